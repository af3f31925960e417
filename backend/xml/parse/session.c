#include "backend/xml/parse/session.h"

#include "backend/xml/parse/state.h"

static void free_parser(void *parser) {
    XML_ParserFree(parser);
}

Cleanup *expat_own(Job *job, XML_Parser parser) {
    if (!parser)
        job_fail_memory(job);
    return job_defer(job, free_parser, parser);
}

const char *expat_message(enum XML_Error code) {
    switch (code) {
    case XML_ERROR_SYNTAX:
        return "this does not belong here";
    case XML_ERROR_XML_DECL:
        return "the XML declaration is malformed; it should look like "
               "<?xml version=\"1.0\" encoding=\"UTF-8\"?>";
    case XML_ERROR_PUBLICID:
        return "a public identifier cannot hold this character";
    case XML_ERROR_PARAM_ENTITY_REF:
        return "in the internal subset, a parameter entity may stand only between declarations";
    case XML_ERROR_INVALID_TOKEN:
        return "this character cannot stand here";
    case XML_ERROR_UNCLOSED_TOKEN:
    case XML_ERROR_UNCLOSED_CDATA_SECTION:
    case XML_ERROR_PARTIAL_CHAR:
        return "the input ends inside this markup; is the file cut short?";
    case XML_ERROR_TAG_MISMATCH:
        return "this end tag does not match the open element";
    case XML_ERROR_MISPLACED_XML_PI:
        return "an XML declaration must be the very first thing in its file";
    case XML_ERROR_AMPLIFICATION_LIMIT_BREACH:
        return EXPANSION_MESSAGE;
    case XML_ERROR_EXTERNAL_ENTITY_HANDLING:
        return "this entity " EXTERNAL_ENTITY_MESSAGE;
    case XML_ERROR_UNDEFINED_ENTITY:
        return "an entity is not defined; give its DTD with --dtd, or use --lenient for HTML's "
               "entities";
    case XML_ERROR_UNBOUND_PREFIX:
        return "a namespace prefix in this tag is not declared";
    default:
        return XML_ErrorString(code);
    }
}

/* The first byte of a piece of a file that is not UTF-8, or 0. The bytes at either end are not
 * judged, since their characters may lie partly in another piece. */
static unsigned char first_bad_byte(Str text) {
    enum { LONGEST_TAIL = 3 };
    for (size_t at = 0; at + LONGEST_TAIL < text.length;) {
        size_t start = at;
        if (utf8_next(text, &at) == UTF8_INVALID && start >= LONGEST_TAIL)
            return (unsigned char)text.data[start];
    }
    return 0;
}

Position expat_position(XML_Parser parser) {
    return (Position){XML_GetCurrentLineNumber(parser), XML_GetCurrentColumnNumber(parser) + 1};
}

void expat_fail_in_dtd_file(Job *job, XML_Parser parser, const char *name, Str piece) {
    enum XML_Error code = XML_GetErrorCode(parser);
    unsigned char bad_byte = code == XML_ERROR_INVALID_TOKEN ? first_bad_byte(piece) : 0;
    if (bad_byte)
        job_fail_input(
            job, name, expat_position(parser),
            "in the DTD: byte 0x%02X, here or further on, is not valid UTF-8; save the file "
            "as UTF-8, or open it with a line such as <?xml encoding=\"ISO-8859-1\"?>",
            bad_byte);
    job_fail_input(job, name, expat_position(parser), "in the DTD: %s", expat_message(code));
}

void session_open(XmlReader *reader) {
    session_close(reader);
    Session *session = &reader->session;
    XML_Parser parser = XML_ParserCreateNS("UTF-8", NAME_SEPARATOR);
    session->cleanup = expat_own(reader->job, parser);
    session->parser = session->current = parser;
    XML_SetUserData(parser, reader);
    XML_SetBillionLaughsAttackProtectionActivationThreshold(parser, FREE_EXPANSION_BYTES);
    XML_SetBillionLaughsAttackProtectionMaximumAmplification(parser, MAX_EXPANSION_FACTOR);
#ifdef HAVE_REPARSE_DEFERRAL
    /* It would hold back events on a pipe. Our callers keep huge tokens linear themselves. */
    XML_SetReparseDeferralEnabled(parser, XML_FALSE);
#endif
    reader_listen_for_declarations(reader);
}

void session_close(XmlReader *reader) {
    if (reader->session.parser)
        job_clean(reader->job, reader->session.cleanup);
    reader->session = (Session){0};
}

bool session_feed(XmlReader *reader, uint64_t offset, Str bytes, bool last) {
    Session *session = &reader->session;
    session->origin = offset - session->fed;
    session->fed += bytes.length;
    enum XML_Status status = XML_Parse(session->parser, bytes.data, (int)bytes.length, last);
    return status == XML_STATUS_OK && !session->handler_failed;
}

void session_guard(XmlReader *reader, void (*work)(void *), void *data) {
    Session *session = &reader->session;
    if (!session->handler_failed && !job_try(reader->job, work, data)) {
        session->handler_failed = true;
        session->failure = reader->job->error;
        XML_StopParser(session->current, XML_FALSE);
    }
}

const char *session_place(const XmlReader *reader) {
    const Window *window = &reader->window;
    XML_Index index = XML_GetCurrentByteIndex(reader->session.parser);
    uint64_t distance = reader->session.origin + (uint64_t)index - window->offset;
    bool inside = index >= 0 && distance <= (uint64_t)(window->limit - window->begin);
    return inside ? window->begin + distance : window->cursor;
}

/* Expat points at the byte that spoils a reference, not at its start. */
static bool follows_ampersand(const Window *window, const char *at) {
    while (at > window->begin && is_name_char((unsigned char)at[-1]))
        at--;
    return at[-1] == '&';
}

/* Expat stands at the reference, or at the tag or literal around it, and does not give its name. */
static void name_undefined_entity(XmlReader *reader, const char *at) {
    reader_check_references(reader, at, (Str){at, (size_t)(reader->window.limit - at)});
}

static _Noreturn void fail_in_doctype(const XmlReader *reader, const char *at,
                                      enum XML_Error code) {
    if (code == XML_ERROR_NO_ELEMENTS)
        code = XML_ERROR_UNCLOSED_TOKEN;
    const char *cause = expat_message(code);
    bool can_skip = reader->dtd.has_internal_subset && !reader->options.lenient &&
                    code != XML_ERROR_AMPLIFICATION_LIMIT_BREACH && !strstr(cause, "--lenient");
    window_fail(&reader->window, at, "in the DTD: %s%s", cause,
                can_skip ? " (--lenient skips broken declarations)" : "");
}

void session_fail(XmlReader *reader) {
    if (reader->session.handler_failed) {
        reader->job->error = reader->session.failure;
        job_rethrow(reader->job);
    }
    const Window *window = &reader->window;
    const char *at = session_place(reader);
    enum XML_Error code = XML_GetErrorCode(reader->session.parser);
    if (code == XML_ERROR_NO_MEMORY)
        window_fail(window, at, "expat has reached its limit on memory");
    if (at < window->limit)
        window_check_character(window, at);
    if (code == XML_ERROR_UNDEFINED_ENTITY && *at != '%')
        name_undefined_entity(reader, at);
    if (reader->dtd.present && !reader->dtd.complete)
        fail_in_doctype(reader, at, code);
    if (code == XML_ERROR_JUNK_AFTER_DOC_ELEMENT)
        reader_fail_after_root(reader, at);
    if (code == XML_ERROR_MISPLACED_XML_PI)
        reader_fail_late_declaration(reader, at);
    if (code == XML_ERROR_NO_ELEMENTS && !reader->root)
        window_fail(window, at, NO_ROOT_MESSAGE);
    if (code == XML_ERROR_NO_ELEMENTS)
        window_fail(window, at, "the input ends inside an element; is the file cut short?");
    if (code == XML_ERROR_INVALID_TOKEN && follows_ampersand(window, at))
        window_fail(window, at, BARE_AMPERSAND_MESSAGE);
    window_fail(window, at, "%s", expat_message(code));
}
