/* Start and end tags in full: any name, any length, namespace declarations. What is learned of a
 * name goes into the cache, so that the quick loop can take the next tag like this one. */
#include "backend/xml/scan/scanner.h"

#include <stdlib.h>

enum { FIRST_FRAME_COUNT = 64, FEW_ATTRIBUTES = 8 };

typedef struct {
    Str lexical;
    const char *end; /* after the `>` */
    bool is_empty;
} Tag;

/* The syntax of a start tag. These functions give NULL where the window ends too soon. */

static const char *after_space(const char *at) {
    while (is_xml_space(*at))
        at++;
    return at;
}

static const char *expected(const Window *window, const char *at, const char *what) {
    if (at < window->limit)
        window_fail(window, at, "expected %s", what);
    return NULL;
}

static const char *lex_attribute(Scanner *scanner, const char *at) {
    XmlReader *reader = &scanner->reader;
    const Window *window = &reader->window;
    Str name = name_at(at);
    if (name.length == 0)
        return expected(window, at, "an attribute or the end of the tag");
    at = after_space(at + name.length);
    if (*at != '=')
        return expected(window, at, "= and a value after the name of an attribute");
    at = after_space(at + 1);
    if (*at != '"' && *at != '\'')
        return expected(window, at, "a quote before the value of an attribute");
    const char *value = at + 1;
    const char *end = memchr(value, *at, (size_t)(window->limit - value));
    const char *stray = memchr(value, '<', (size_t)((end ? end : window->limit) - value));
    if (stray)
        window_fail(window, stray,
                    "< must be written &lt; in an attribute value; or is a quote missing?");
    if (!end)
        return NULL;
    vec_push(reader->job, &scanner->raw,
             (RawAttribute){.lexical = name, .value = {value, (size_t)(end - value)}});
    reader_check_element(reader, scanner->raw.count);
    return end + 1;
}

static const char *lex_tag(Scanner *scanner, Tag *tag) {
    const Window *window = &scanner->reader.window;
    const char *at = window->cursor + 1;
    scanner->raw.count = 0;
    tag->lexical = name_at(at);
    if (tag->lexical.length == 0)
        return expected(window, at, "a name after <; in text, < must be written &lt;");
    for (at += tag->lexical.length; at;) {
        const char *next = after_space(at);
        tag->is_empty = *next == '/';
        if (next[tag->is_empty] == '>')
            return next + tag->is_empty + 1;
        if (tag->is_empty)
            return expected(window, next + 1, "> after /");
        if (next == at)
            return expected(window, at, "white space or the end of the tag");
        at = lex_attribute(scanner, next);
    }
    return NULL;
}

/* Reads on to the end of the tag, or to a sure fault, so that a huge tag is lexed only twice. It
 * stops short of a bad character, since an earlier fault in the tag should be reported first. */
static void await_tag(Window *window) {
    char quote = 0;
    for (size_t i = 1; window->cursor + i < window->limit || window_try_more(window); i++) {
        char byte = window->cursor[i];
        if (byte == '<' || (byte == '>' && !quote))
            return;
        if (byte == quote)
            quote = 0;
        else if (!quote && (byte == '"' || byte == '\''))
            quote = byte;
    }
}

static Tag read_tag(Scanner *scanner) {
    Tag tag = {0};
    tag.end = lex_tag(scanner, &tag);
    if (!tag.end) {
        await_tag(&scanner->reader.window);
        tag.end = lex_tag(scanner, &tag);
    }
    if (!tag.end)
        scanner_fail_unfinished(scanner, "a start tag");
    return tag;
}

/* Namespaces. */

/* Defaults are in the DTD's memory, so their faults are shown at the tag. */
static const char *place_of(const Scanner *scanner, const RawAttribute *attribute) {
    return attribute->is_default ? scanner->reader.window.cursor : attribute->lexical.data;
}

static void add_namespace_defaults(Scanner *scanner, const DeclaredElement *element) {
    uint64_t tag = ++scanner->tag_number;
    for (size_t i = 0; i < scanner->raw.count; i++) {
        DeclaredAttribute *given = table_get(&element->attributes, scanner->raw.items[i].lexical);
        if (given)
            given->last_tag = tag;
    }
    for (size_t i = 0; i < element->defaults.count; i++) {
        const DeclaredAttribute *declared = element->defaults.items[i];
        RawAttribute raw = {
            .lexical = declared->name, .value = declared->value, .is_default = true};
        if (declared->uses_namespaces && declared->last_tag != tag)
            vec_push(scanner->reader.job, &scanner->raw, raw);
    }
}

static Str declared_uri(Scanner *scanner, const RawAttribute *attribute,
                        const DeclaredElement *element) {
    if (attribute->is_default)
        return attribute->value;
    Str uri = scanner_decode_value(scanner, attribute->value, true);
    const DeclaredAttribute *declared =
        element ? table_get(&element->attributes, attribute->lexical) : NULL;
    return declared && declared->tokenized ? scan_token_list(&scanner->reader.scratch, uri) : uri;
}

static void declare(XmlReader *reader, const char *place, Str prefix, Str uri) {
    const Window *window = &reader->window;
    bool is_xml = str_equal(prefix, STR("xml"));
    if (str_equal(prefix, STR("xmlns")) || str_equal(uri, STR(NS_XMLNS)))
        window_fail(window, place, "the prefix xmlns and its namespace cannot be declared");
    if (is_xml != str_equal(uri, STR(NS_XML)))
        window_fail(window, place, "the prefix xml and " NS_XML " belong only to each other");
    if (prefix.length && uri.length == 0)
        window_fail(window, place, "the prefix %.*s cannot be bound to an empty URI",
                    SHOWN(prefix));
    if (!is_xml)
        namespaces_declare(&reader->namespaces, prefix, uri);
}

static void read_declarations(Scanner *scanner, const DeclaredElement *element) {
    XmlReader *reader = &scanner->reader;
    for (size_t i = 0; i < scanner->raw.count; i++) {
        RawAttribute *attribute = &scanner->raw.items[i];
        const char *place = place_of(scanner, attribute);
        QName name = reader_split_name(reader, place, attribute->lexical);
        attribute->is_declaration = is_namespace_declaration(&name);
        if (attribute->is_declaration) {
            name = (QName){STR(NS_XMLNS), name.prefix.length ? name.local : STR(""), STR("")};
            declare(reader, place, name.local, declared_uri(scanner, attribute, element));
        }
        attribute->name = name;
    }
}

static void resolve(const XmlReader *reader, const char *place, QName *name) {
    name->uri = namespaces_find(&reader->namespaces, name->prefix);
    if (name->prefix.length && name->uri.length == 0)
        window_fail(&reader->window, place,
                    "the prefix %.*s is not declared; an xmlns:%.*s attribute is missing",
                    SHOWN(name->prefix), SHOWN(name->prefix));
}

/* Attributes. */

static void refuse_duplicate(const Scanner *scanner, const RawAttribute *first,
                             const RawAttribute *second) {
    if (qname_equal(&first->name, &second->name))
        window_fail(&scanner->reader.window, place_of(scanner, second),
                    "the attribute %.*s is given twice%s", SHOWN(second->lexical),
                    str_equal(first->lexical, second->lexical) ? "" : ", under two prefixes");
}

static int compare_attributes(const void *left, const void *right) {
    const RawAttribute *a = *(const RawAttribute *const *)left;
    const RawAttribute *b = *(const RawAttribute *const *)right;
    int order = str_compare(a->name.local, b->name.local);
    if (order == 0)
        order = str_compare(a->name.uri, b->name.uri);
    return order ? order : (a > b) - (a < b);
}

static void check_duplicates(Scanner *scanner) {
    const RawAttribute *raw = scanner->raw.items;
    size_t count = scanner->raw.count;
    if (count <= FEW_ATTRIBUTES) {
        for (size_t i = 1; i < count; i++)
            for (size_t j = 0; j < i; j++)
                refuse_duplicate(scanner, &raw[j], &raw[i]);
        return;
    }
    const RawAttribute **sorted = arena_array(&scanner->reader.scratch, count, sizeof(void *));
    for (size_t i = 0; i < count; i++)
        sorted[i] = &raw[i];
    qsort(sorted, count, sizeof(void *), compare_attributes);
    for (size_t i = 1; i < count; i++)
        refuse_duplicate(scanner, sorted[i - 1], sorted[i]);
}

static void cache_name(Scanner *scanner, Str spelling, CachedName entry) {
    entry.stamp = scanner->reader.namespaces.stamps[entry.stamp_slot];
    name_cache_put(scanner->reader.job, &scanner->cache, spelling, entry);
}

static void cache_attribute(Scanner *scanner, const RawAttribute *attribute, const XmlName *name) {
    Str spelling = {attribute->lexical.data, attribute->lexical.length + 1};
    if (spelling.data[spelling.length - 1] != '=')
        return;
    CachedName entry = {.name = name, .stamp_slot = CONSTANT_STAMP_SLOT};
    if (attribute->name.prefix.length) {
        entry.has_prefix = true;
        entry.stamp_slot = stamp_slot(attribute->name.prefix);
        entry.bit = (uint8_t)(str_hash(attribute->name.local) % XML_FILTER_KEYS);
    }
    cache_name(scanner, spelling, entry);
}

/* With `report`, it leaves the written attributes in the reader, their values still raw. */
static void read_attributes(Scanner *scanner, bool report) {
    XmlReader *reader = &scanner->reader;
    reader->attributes.count = 0;
    for (size_t i = 0; i < scanner->raw.count; i++) {
        RawAttribute *attribute = &scanner->raw.items[i];
        if (attribute->name.prefix.length)
            resolve(reader, place_of(scanner, attribute), &attribute->name);
        if (attribute->is_declaration || attribute->is_default)
            continue;
        const XmlName *name = report ? reader_intern(reader, &attribute->name) : NULL;
        if (report)
            vec_push(reader->job, &reader->attributes,
                     (XmlAttribute){name, attribute->value, ATTRIBUTE_PLAIN});
        else
            scanner_decode_value(scanner, attribute->value, false);
        cache_attribute(scanner, attribute, name);
    }
    check_duplicates(scanner);
}

/* Elements. */

void scanner_grow_frames(Scanner *scanner) {
    size_t count = 2 * (size_t)scanner->reader.depth + FIRST_FRAME_COUNT;
    if (count > MAX_DEPTH)
        count = MAX_DEPTH;
    scanner->frames =
        job_realloc(scanner->reader.job, scanner->frames, (count + 1) * sizeof(Frame));
    scanner->last_frame = scanner->frames + count;
}

static void open_element(Scanner *scanner, Str name, size_t declared_count) {
    XmlReader *reader = &scanner->reader;
    if (!scanner->frames || scanner->frames + reader->depth == scanner->last_frame)
        scanner_grow_frames(scanner);
    Frame *frame = &scanner->frames[++reader->depth];
    *frame = (Frame){.quick_length = NOT_QUICK,
                     .length = (uint32_t)name.length,
                     .declared_count = (uint32_t)declared_count};
    if (name.length >= SPELLING_BYTES) {
        buffer_add(&scanner->long_names, name);
        return;
    }
    frame->spelling = spelling_of(name);
    if (declared_count == 0 && reader->depth > 1)
        frame->quick_length = frame->length;
}

Str scanner_open_element_name(const Scanner *scanner) {
    const Frame *frame = &scanner->frames[scanner->reader.depth];
    size_t length = frame->quick_length == NOT_QUICK ? frame->length : frame->quick_length;
    if (length < SPELLING_BYTES)
        return (Str){frame->spelling.bytes, length};
    if (frame->quick_length != NOT_QUICK)
        return (Str){stand_in_text(&frame->spelling), length};
    return (Str){scanner->long_names.data + scanner->long_names.length - length, length};
}

void scanner_close_element(Scanner *scanner) {
    Namespaces *namespaces = &scanner->reader.namespaces;
    const Frame *frame = &scanner->frames[scanner->reader.depth--];
    if (frame->quick_length != NOT_QUICK)
        return;
    if (frame->length >= SPELLING_BYTES)
        scanner->long_names.length -= frame->length;
    namespaces_keep(namespaces, namespaces->bindings.count - frame->declared_count);
}

/* The element's interned name if `filter` takes it, or else NULL. */
static const XmlName *identify(Scanner *scanner, Str lexical, const DeclaredElement *declared,
                               XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    QName name = reader_split_name(reader, lexical.data, lexical);
    resolve(reader, lexical.data, &name);
    uint32_t key = name_find_key(reader->names, name.uri, name.local);
    bool wanted = filter.names & xml_filter_bit(key);
    const XmlName *interned = wanted || reader->depth == 0 ? reader_intern(reader, &name) : NULL;
    reader_note_element(reader, &name);
    if (!declared || !declared->affects_namespaces) {
        uint64_t bit = xml_filter_bit(interned ? interned->key : key);
        cache_name(scanner, lexical,
                   (CachedName){.name = interned,
                                .declared = declared,
                                .stamp_slot = stamp_slot(name.prefix),
                                .bit = (uint8_t)__builtin_ctzll(bit)});
    }
    return wanted ? interned : NULL;
}

const XmlEvent *scan_start_tag(Scanner *scanner, XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    Tag tag = read_tag(scanner);
    reader_check_element(reader, scanner->raw.count);
    reader_clear_scratch(reader);

    const DeclaredElement *declared = table_get(&reader->dtd.elements, tag.lexical);
    if (declared && !declared->affected)
        declared = NULL;
    if (declared && declared->affects_namespaces)
        add_namespace_defaults(scanner, declared);
    size_t outer_bindings = reader->namespaces.bindings.count;
    read_declarations(scanner, declared);
    size_t declared_count = reader->namespaces.bindings.count - outer_bindings;

    const XmlName *name = identify(scanner, tag.lexical, declared, filter);
    read_attributes(scanner, name != NULL);
    if (name)
        scanner_finish_attributes(scanner, true, declared);
    open_element(scanner, tag.lexical, declared_count);
    reader->window.cursor = tag.end;
    if (name) {
        scanner->pending_end = tag.is_empty;
        return reader_start_event(reader, name, declared_count);
    }
    if (tag.is_empty)
        scanner_close_element(scanner);
    return NULL;
}

void scan_end_tag(Scanner *scanner) {
    Window *window = &scanner->reader.window;
    if (window->anchor && vec_last(&scanner->entities).depth == scanner->reader.depth)
        window_fail(window, window->cursor,
                    "this end tag closes an element from outside the entity");
    size_t start = strlen("</");
    Str open = scanner_open_element_name(scanner);
    Str rest = {window->cursor + start, (size_t)(window->limit - window->cursor) - start};
    size_t matched = str_starts_with(rest, open) ? open.length : 0;
    size_t length = matched + peek_name(window, start + matched);
    size_t end = start + length;
    while (is_xml_space(window_peek(window, end)))
        end++;
    if (!window_peek(window, end))
        scanner_fail_unfinished(scanner, "an end tag");
    Str name = {window->cursor + start, length};
    if (!str_equal(name, open))
        window_fail(window, window->cursor, "found </%.*s> where </%.*s> should close the element",
                    SHOWN(name), SHOWN(open));
    if (window->cursor[end] != '>')
        window_fail(window, window->cursor + end, "expected > at the end of the tag");
    window->cursor += end + 1;
    scanner_close_element(scanner);
}
