#include "backend/xml/parse/state.h"

#include <stdio.h>

enum { LONGEST_SHOWN = 120 };

XmlReader *reader_new(Job *job, const Parser *parser, NameTable *names,
                      const ReaderOptions *options) {
    XmlReader *reader = job_zalloc(job, parser->size);
    reader->parser = parser;
    reader->job = job;
    reader->names = names;
    reader->options = *options;
    reader->text = buffer_make(job);
    reader->scratch = arena_make(job);
    reader->dtd.arena = arena_make(job);
    namespaces_open(&reader->namespaces, job);
    return reader;
}

int reader_shown_length(Str text) {
    if (text.length <= LONGEST_SHOWN)
        return (int)text.length;
    int length = LONGEST_SHOWN;
    while (length > 0 && utf8_is_continuation(text.data[length]))
        length--;
    return length;
}

const XmlName *reader_intern(XmlReader *reader, const QName *name) {
    const XmlName *interned = name_intern(reader->names, name);
    if (name_table_size(reader->names) > MAX_NAMES)
        window_fail(&reader->window, reader->window.cursor,
                    "the input has more distinct names than the limit of %d", MAX_NAMES);
    return interned;
}

void reader_add_text(XmlReader *reader, Str text) {
    if (reader->text.length + text.length > MAX_TOKEN_BYTES)
        window_fail(&reader->window, reader->window.cursor,
                    "this text is longer than the limit of %d MB", MAX_TOKEN_BYTES / MEGABYTE);
    buffer_add(&reader->text, text);
}

void reader_check_element(const XmlReader *reader, size_t attribute_count) {
    const Window *window = &reader->window;
    if (reader->depth >= MAX_DEPTH)
        window_fail(window, window->cursor, "elements are nested deeper than the limit of %d",
                    MAX_DEPTH);
    if (attribute_count > MAX_ATTRIBUTES)
        window_fail(window, window->cursor, "this element has more attributes than the limit of %d",
                    MAX_ATTRIBUTES);
}

static bool is_ascii(Str text) {
    uint64_t all = 0;
    size_t at = 0;
    for (uint64_t word = 0; at + sizeof word <= text.length; at += sizeof word) {
        memcpy(&word, text.data + at, sizeof word);
        all |= word;
    }
    for (; at < text.length; at++)
        all |= (unsigned char)text.data[at];
    return (all & 0x8080808080808080U) == 0;
}

/* is_ncname() for name bytes other than the colon. In ASCII, only the first can be wrong. */
static bool is_name_part(Str text) {
    return text.length > 0 && is_ascii(text) ? text.data[0] >= 'A' : is_ncname(text);
}

QName reader_split_name(const XmlReader *reader, const char *at, Str lexical) {
    QName name = {STR(""), lexical, STR("")};
    const char *colon = lexical.length ? memchr(lexical.data, ':', lexical.length) : NULL;
    if (colon) {
        name.prefix = (Str){lexical.data, (size_t)(colon - lexical.data)};
        name.local = str_slice(lexical, name.prefix.length + 1, lexical.length);
    }
    bool is_legal = is_name_part(name.local);
    if (is_legal && colon)
        is_legal = is_name_part(name.prefix) && !memchr(name.local.data, ':', name.local.length);
    if (!is_legal)
        window_fail(&reader->window, at, "\"%.*s\" is not a legal name", SHOWN(lexical));
    return name;
}

bool reader_at_document(XmlReader *reader) {
    Window *window = &reader->window;
    return reader->options.multi &&
           (window_has(window, 0, BYTE_ORDER_MARK) ||
            (window_peek(window, 0) == '<' && window_peek(window, 1) != '/'));
}

void reader_fail_after_root(const XmlReader *reader, const char *at) {
    const Window *window = &reader->window;
    if (reader->options.multi)
        window_fail(window, at, "this stands outside every document's root element");
    if (*at != '<' &&
        !str_starts_with((Str){at, (size_t)(window->limit - at)}, STR(BYTE_ORDER_MARK)))
        window_fail(window, at, "text follows the root element, where only comments may stand");
    if (reader->options.is_for_query)
        window_fail(window, at,
                    "more follows the root element; XML that the query itself opens or parses must "
                    "be one document, even with --multi");
    window_fail(window, at,
                "more follows the root element; if the input is several documents in a row, "
                "use --multi");
}

void reader_fail_late_declaration(const XmlReader *reader, const char *at) {
    const Window *window = &reader->window;
    if (reader->depth > 0)
        window_fail(window, at,
                    "an XML declaration stands inside an element; was a document cut short before "
                    "it, or pasted into another?");
    if (reader->root)
        reader_fail_after_root(reader, at);
    window_fail(window, at, "the XML declaration must be the very first thing in a document%s",
                reader->options.lenient ? "" : "; --lenient accepts blank lines before it");
}

void reader_warn(XmlReader *reader, const char *format, ...) {
    const SourceHooks *hooks = &reader->options.hooks;
    if (!hooks->warn)
        return;
    char message[sizeof reader->job->error.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    ArenaMark mark = arena_mark(&reader->scratch);
    hooks->warn(hooks->data,
                arena_format(&reader->scratch, "%s: %s", reader->source->name, message).data);
    arena_release(&reader->scratch, mark);
}
