/* One step of the general code: what stands around the root element, comments and processing
 * instructions, and the choice among the rest. */
#include "backend/xml/parse/doctype.h"
#include "backend/xml/scan/scanner.h"

#include <strings.h>

void scanner_fail_unfinished(const Scanner *scanner, const char *what) {
    const Window *window = &scanner->reader.window;
    window_check_limit(window);
    if (window->anchor)
        window_fail(window, window->limit, "%s is not closed", what);
    window_fail(window, window->limit, "the input ends inside %s; is the file cut short?", what);
}

/* Moves the cursor to the next `closer`, of two bytes. With `keep`, the reader's text is what lay
 * before it. */
static void scan_until(Scanner *scanner, const char *closer, bool keep, const char *what) {
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    reader->text.length = 0;
    for (;;) {
        if (!window_peek(window, 1))
            scanner_fail_unfinished(scanner, what);
        const char *last = window->limit - 1;
        const char *at = window->cursor;
        while ((at = memchr(at, closer[0], (size_t)(last - at))) && at[1] != closer[1])
            at++;
        if (keep)
            reader_add_normalized(reader, window->cursor, at ? at : last);
        window->cursor = at ? at : last;
        if (at)
            return;
    }
}

static const XmlEvent *scan_comment(Scanner *scanner, bool wanted) {
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    window->cursor += strlen("<!--");
    scan_until(scanner, "--", wanted, "a comment");
    if (!window_peek(window, strlen("--")))
        scanner_fail_unfinished(scanner, "a comment");
    if (!window_has(window, 0, "-->"))
        window_fail(window, window->cursor, "a comment cannot hold --");
    window->cursor += strlen("-->");
    return wanted ? reader_event(reader, XML_COMMENT, buffer_str(&reader->text)) : NULL;
}

static void skip_space(Window *window) {
    while (is_xml_space(window_peek(window, 0)))
        window->cursor++;
}

static void check_target(const XmlReader *reader, Str target) {
    const Window *window = &reader->window;
    if (!is_ncname(target))
        window_fail(window, target.data, "expected a name without a colon after <?");
    if (str_is(target, "xml"))
        reader_fail_late_declaration(reader, window->cursor);
    if (target.length == strlen("xml") && strncasecmp(target.data, "xml", target.length) == 0)
        window_fail(window, target.data, "the XML declaration is written <?xml, in lower case");
}

static const XmlEvent *scan_pi(Scanner *scanner, bool wanted) {
    static const char what[] = "a processing instruction";
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    size_t start = strlen("<?");
    size_t length = peek_name(window, start);
    if (!window_peek(window, start + length))
        scanner_fail_unfinished(scanner, what);
    Str target = {window->cursor + start, length};
    check_target(reader, target);
    if (wanted)
        reader->event.name = reader_intern(reader, &(QName){.local = target});
    window->cursor += start + length;
    if (!is_xml_space(*window->cursor) && !window_has(window, 0, "?>"))
        window_fail(window, window->cursor, "expected white space or ?> after the name of %s",
                    what);
    skip_space(window);
    scan_until(scanner, "?>", wanted, what);
    window->cursor += strlen("?>");
    return wanted ? reader_event(reader, XML_PI, buffer_str(&reader->text)) : NULL;
}

/* The prolog, which expat reads. */

static void give_to_expat(XmlReader *reader, Str markup) {
    const Window *window = &reader->window;
    if (!reader->session.parser)
        session_open(reader);
    if (!session_feed(reader, window_offset(window, window->cursor), markup, false))
        session_fail(reader);
}

static bool at_declaration(Window *window) {
    return window_has(window, 0, "<?xml") && !is_name_byte(window_peek(window, strlen("<?xml")));
}

static void scan_declaration(Scanner *scanner) {
    Window *window = &scanner->reader.window;
    size_t end = 0;
    for (; window_peek(window, end) != '>'; end++)
        if (!window_peek(window, end))
            scanner_fail_unfinished(scanner, "the XML declaration");
    if (window->cursor[end - 1] != '?')
        window_fail(window, window->cursor + end, "the XML declaration must end with ?>");
    give_to_expat(&scanner->reader, (Str){window->cursor, end + 1});
    window->cursor += end + 1;
}

static void scan_doctype(XmlReader *reader) {
    Window *window = &reader->window;
    size_t length = doctype_length(reader);
    reader->dtd.present = true;
    give_to_expat(reader, (Str){window->cursor, length});
    window->cursor += length;
    if (!reader->dtd.complete) {
        session_feed(reader, window_offset(window, window->cursor), STR(""), true);
        session_fail(reader);
    }
}

void scanner_prepare(Scanner *scanner) {
    XmlReader *reader = &scanner->reader;
    if (!scanner->cache.entries || reader->dtd.elements.count)
        name_cache_reset(reader->job, &scanner->cache);
    reader_clear_declarations(reader);
    scanner->long_names.job = reader->job;
    scanner->key_count = name_table_key_count(reader->names);
}

void scanner_start_document(XmlReader *reader) {
    scanner_prepare((Scanner *)reader);
    if (at_declaration(&reader->window))
        scan_declaration((Scanner *)reader);
}

static const XmlEvent *scan_root(Scanner *scanner, XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    if (reader->dtd_path && !reader->dtd.present)
        give_to_expat(reader, STR("<!DOCTYPE any>"));
    session_close(reader);
    if (reader->later_document && reader->dtd.elements.count)
        name_cache_reset(reader->job, &scanner->cache);
    return scan_start_tag(scanner, filter);
}

static const XmlEvent *step_before_root(Scanner *scanner, XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    char next = window_peek(window, 0);
    if (!next)
        window_fail(window, window->cursor, NO_ROOT_MESSAGE);
    if (next != '<')
        window_fail(window, window->cursor, "text stands before the root element; is this XML?");
    if (window_peek(window, 1) != '!')
        return scan_root(scanner, filter);
    if (reader->dtd.present || !window_has(window, 0, "<!DOCTYPE"))
        window_fail(window, window->cursor,
                    "before the root element, <! starts a comment or the one <!DOCTYPE");
    scan_doctype(reader);
    return NULL;
}

static const XmlEvent *step_after_root(XmlReader *reader) {
    Window *window = &reader->window;
    reader->another_document = reader_at_document(reader);
    if (!reader->another_document && window_peek(window, 0))
        reader_fail_after_root(reader, window->cursor);
    return reader_event(reader, XML_END_OF_DOCUMENT, STR(""));
}

static const XmlEvent *step_outside_root(Scanner *scanner, XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    skip_space(window);
    if (window_has(window, 0, "<!--"))
        return scan_comment(scanner, filter_takes(filter, NODE_COMMENT));
    if (window_has(window, 0, "<?") && !(reader->root && at_declaration(window)))
        return scan_pi(scanner, filter_takes(filter, NODE_PI));
    return reader->root ? step_after_root(reader) : step_before_root(scanner, filter);
}

/* After an element has closed. */
static const XmlEvent *end_event(XmlReader *reader, uint32_t depth) {
    return reader->depth + 1 == depth ? reader_event(reader, XML_END, STR("")) : NULL;
}

static bool is_at_stop(const Scanner *scanner) {
    const Window *window = &scanner->reader.window;
    uint64_t offset = window_offset(window, window->cursor);
    return offset >= window->stop && !window->anchor &&
           (scanner->reader.depth <= scanner->stop_depth || offset >= scanner->last_stop);
}

static const XmlEvent *step_inside_root(Scanner *scanner, uint32_t depth, XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    if (*window->cursor != '<' || window_has(window, 0, "<![CDATA[")) {
        scan_text(scanner, filter_takes(filter, NODE_TEXT));
        Str text = buffer_str(&reader->text);
        return text.length ? reader_event(reader, XML_TEXT, text) : NULL;
    }
    switch (window_peek(window, 1)) {
    case '/':
        if (reader->depth == scanner->outer_depth && !window->anchor)
            return reader_event(reader, XML_PAUSE, STR(""));
        scan_end_tag(scanner);
        return end_event(reader, depth);
    case '?':
        return scan_pi(scanner, filter_takes(filter, NODE_PI));
    case '!':
        if (window_has(window, 0, "<!--"))
            return scan_comment(scanner, filter_takes(filter, NODE_COMMENT));
        window_fail(window, window->cursor,
                    "inside an element, <! starts a comment or a CDATA section");
    default:
        if (is_at_stop(scanner))
            return reader_event(reader, XML_PAUSE, STR(""));
        return scan_start_tag(scanner, filter);
    }
}

/* The quick loop knows nothing of stops. Past one, it may still run inside an element that is too
 * deep for a pause, once the end tag of that element is reserved for the general code. */
static bool cannot_miss_stop(Scanner *scanner) {
    const Window *window = &scanner->reader.window;
    uint64_t limit = window_offset(window, window->limit);
    if (limit <= window->stop)
        return true;
    if (limit > scanner->last_stop || scanner->reader.depth <= scanner->stop_depth)
        return false;
    Frame *frame = &scanner->frames[scanner->stop_depth + 1];
    if (frame->quick_length < SPELLING_BYTES) {
        frame->length = frame->quick_length;
        frame->declared_count = 0;
        frame->quick_length = NOT_QUICK;
    }
    return frame->quick_length == NOT_QUICK;
}

const XmlEvent *scan_step(Scanner *scanner, uint32_t depth, XmlFilter filter) {
    XmlReader *reader = &scanner->reader;
    Window *window = &reader->window;
    const XmlEvent *event = NULL;
    if (scanner->pending_end) {
        scanner->pending_end = false;
        scanner_close_element(scanner);
        event = end_event(reader, depth);
    } else if (reader->depth == 0) {
        event = step_outside_root(scanner, filter);
    } else {
        event = step_inside_root(scanner, depth, filter);
    }
    scanner->quick = reader->depth > 0 && !scanner->pending_end && window_find_mark(window) &&
                     cannot_miss_stop(scanner);
    return event;
}

void scanner_notice_names(Scanner *scanner) {
    /* A name that is added after the filter's bits are used up keeps the bit that it had. */
    if (scanner->cached_key_count < XML_FILTER_KEYS)
        name_cache_drop_unkeyed(&scanner->cache);
    scanner->cached_key_count = *scanner->key_count;
}

void scanner_close(XmlReader *reader) {
    Scanner *scanner = (Scanner *)reader;
    name_cache_free(reader->job, &scanner->cache);
    job_release(reader->job, scanner->frames);
    job_release(reader->job, scanner->long_names.data);
    vec_free(reader->job, &scanner->raw);
    vec_free(reader->job, &scanner->entities);
}
