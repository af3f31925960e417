/* Words for a syntax error. The usual slips are known by the text at the fault; anything else is
 * told as what was expected and what was found. */
#include "frontend/parse/recognize.h"

#include "support/buffer.h"
#include "support/suggest.h"
#include "support/utf8.h"

enum { MOST_ALTERNATIVES = 6, LONGEST_QUOTE = 40 };

typedef struct {
    Arena *arena;
    const SyntaxFault *fault;
    Str previous;
    Str rest;   /* the text from the offending token on */
    Span place; /* that token */
    bool follows_space;
} Diagnosis;

/* A slip: what stands before the fault, at it, and what could have stood there. NULL matches all.
 */
typedef struct {
    const char *previous, *found, *expected, *message;
} Slip;

#define NO_UPDATE "XQuery Update is not supported"
#define NO_FULL_TEXT "XQuery Full Text is not supported"
#define AMPERSAND                                                                                  \
    "`&` must open a reference such as &lt; or &#160;; write &amp; for the sign itself"
#define NO_DOLLAR "expected a variable, which starts with `$`"
#define NO_MAP                                                                                     \
    "braces cannot stand here; a map is written map { \"key\": value }, and a group ( ... )"
#define OPEN_STRING "this string is never closed"

static const Slip slips[] = {
    {NULL, "&", "reference", AMPERSAND},
    {NULL, "}", "reference", "a lone `}` is not allowed in text; write `}}`"},
    {"<", "!--", NULL, "an XML comment must end with `-->`, and cannot hold `--`"},
    {"<", "![CDATA[", NULL, "a CDATA section must be inside an element, and end with `]]>`"},
    {"<", "!DOCTYPE", NULL, "a query cannot hold a DOCTYPE; is this an XML document, not a query?"},
    {NULL, "<", "reference", "`<` is not allowed in an attribute; write &lt;"},
    {"(", ":", NULL, "this comment is never closed with `:)`"},
    {NULL, "(:", "or", "this comment is never closed with `:)`"},
    {"(", "#", NULL, "this pragma is never closed with `#)`"},
    {NULL, "\"", "string_literal", OPEN_STRING},
    {NULL, "'", "string_literal", OPEN_STRING},
    {NULL, "\xE2\x80\x9C", "string_literal", "a string needs straight quotes, not curly ones"},
    {NULL, "\xE2\x80\x98", "string_literal", "a string needs straight quotes, not curly ones"},
    {NULL, "\xC2\xA0", NULL, "this is a no-break space (U+00A0); use an ordinary one"},
    {"=", "=", NULL, "there is no `==`; compare with `=` or `eq`"},
    {NULL, "&&", "and", "there is no `&&`; write `and`"},
    {"!", "{", NULL, NO_MAP},
    {"return", "{", NULL, NO_MAP},
    {"<", ">", "..", "there is no `<>`; compare with `!=` or `ne`"},
    {"/", ">", "..", "unexpected `/>`; is a comma missing before this element?"},
    {"=", "{", "'", "an attribute's value needs quotes, even around braces: name=\"{...}\""},
    {"}", "", "`", "an expression in a string constructor must end with }`"},
    {"for", "", "#", NO_DOLLAR},
    {"let", "", "#", NO_DOLLAR},
    {"some", "", "#", NO_DOLLAR},
    {"every", "", "#", NO_DOLLAR},
    {"if", "", "#", "the condition of `if` needs parentheses"},
    {"return", "", "#", "`return` needs a `for` or a `let` before it"},
    {"namespace", "::", NULL, "XQuery has no namespace axis; use in-scope-prefixes()"},
    {"insert", "node", NULL, NO_UPDATE},
    {"delete", "node", NULL, NO_UPDATE},
    {"rename", "node", NULL, NO_UPDATE},
    {"replace", "node", NULL, NO_UPDATE},
    {"replace", "value", NULL, NO_UPDATE},
    {"copy", "$", NULL, NO_UPDATE},
    {"declare", "updating", NULL, NO_UPDATE},
    {"declare", "revalidation", NULL, NO_UPDATE},
    {NULL, "transform with", "or", NO_UPDATE},
    {"declare", "ft-option", NULL, NO_FULL_TEXT},
    {NULL, "contains text", "or", NO_FULL_TEXT},
    {NULL, "score $", "in", NO_FULL_TEXT},
};

/* Tokens that are valid after nearly any expression, so that naming them helps nobody. */
static const char continuations[] =
    " or and = != < <= > >= eq ne lt le gt ge is << >> || to + - * div idiv mod union | intersect"
    " except instance treat castable cast => ! / // [ ( ? # ascending descending empty collation ";
static const char clause_openers[] = " for let where group order stable count , ";
static const char loose_keywords[] = " if for let some every switch typeswitch try ";
static const char *const opening_keywords[] = {"for",     "let",       "some",   "every",
                                               "declare", "import",    "module", "xquery",
                                               "element", "attribute", "map"};
static const char closers[] = " ) ] } ";

static const struct {
    const char *token, *words;
} descriptions[] = {
    {"name", "a name"},
    {"ncname", "a name"},
    {"string_literal", "a string"},
    {"integer_literal", "an integer"},
    {"decimal_literal", "a number"},
};

static _Noreturn PRINTF_LIKE(2, 3) void fail(const Diagnosis *d, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    job_vfail(d->arena->job, ERROR_STATIC, "XPST0003", d->place, format, arguments);
}

static bool expects(const Diagnosis *d, const char *token) {
    for (size_t i = 0; i < d->fault->expected.count; i++) {
        if (str_is(d->fault->expected.items[i].token, token))
            return true;
    }
    return false;
}

static bool is_listed(const Diagnosis *d, const char *list, Str token) {
    return strstr(list, arena_format(d->arena, " %.*s ", STR_ARG(token)).data) != NULL;
}

/* A word or a number, or else one character. */
static size_t token_length(Str text) {
    size_t end = 0;
    for (size_t next = 0; end < text.length && end < LONGEST_QUOTE; end = next) {
        uint32_t c = utf8_next(text, &next);
        if (!is_name_char(c) && !(c == '$' && end == 0))
            return end > 0 ? end : next;
    }
    return end;
}

static Str found_text(const Diagnosis *d) {
    return str_slice(d->rest, 0, d->place.end - d->place.start);
}

static void check_slips(Diagnosis *d) {
    for (const Slip *slip = slips; slip < slips + COUNT_OF(slips); slip++) {
        if (!str_starts_with(d->rest, str_of(slip->found)) ||
            (slip->previous && !str_is(d->previous, slip->previous)) ||
            (slip->expected && !expects(d, slip->expected)))
            continue;
        if (slip->previous && d->rest.length > 0)
            d->place.start = d->fault->previous.start;
        fail(d, "%s", slip->message);
    }
}

static void check_number(const Diagnosis *d) {
    bool is_digit = d->rest.length > 0 && d->rest.data[0] >= '0' && d->rest.data[0] <= '9';
    if (is_digit && expects(d, "decimal_literal"))
        fail(d, "`%.*s` is not a number; a space must stand between a number and a word",
             STR_ARG(found_text(d)));
}

static void check_axis(Diagnosis *d) {
    if (!str_starts_with(d->rest, STR("::")) || !expects(d, "#"))
        return;
    d->place = d->fault->previous;
    fail(d, "`%.*s` is not an axis", STR_ARG(d->previous));
}

/* A word that opens a construct is a name to the parser, unless it is spelled just so. */
static void check_keyword(Diagnosis *d) {
    if (expects(d, "..") && is_listed(d, loose_keywords, found_text(d)))
        fail(d, "an expression that starts with `%.*s` needs parentheses here",
             STR_ARG(found_text(d)));
    Suggestion nearest = suggestion_for(d->previous);
    for (size_t i = 0; i < COUNT_OF(opening_keywords); i++)
        suggestion_offer(&nearest, str_of(opening_keywords[i]));
    bool opens = token_length(d->rest) > 1 || str_starts_with(d->rest, STR("{"));
    if (!expects(d, "#") || !opens || nearest.best.length == 0 ||
        str_equal(nearest.best, d->previous))
        return;
    Str found = found_text(d);
    d->place = d->fault->previous;
    fail(d, "unexpected `%.*s` after the name `%.*s`; did you mean `%.*s`?", STR_ARG(found),
         STR_ARG(d->previous), STR_ARG(nearest.best));
}

static void check_document(Diagnosis *d, const SourceText *source) {
    if (str_starts_with(source->text, STR("<?xml "))) {
        d->place = (Span){source, 0, (uint32_t)strlen("<?xml")};
        fail(d, "this is an XML document, not a query; the query comes first, then the input");
    }
    Span start = d->fault->start_tag;
    if (!start.source)
        return;
    d->place = d->fault->end_tag;
    fail(d, "expected </%.*s>, to close the element of line %llu",
         STR_ARG(str_slice(source->text, start.start, start.end)),
         (unsigned long long)span_position(start).line);
}

static void check_tag(const Diagnosis *d) {
    if (str_is(d->previous, "<") && !expects(d, "$")) {
        if (str_starts_with(d->rest, STR("?")))
            fail(d, "a processing instruction is written <?name text?>");
        fail(d, "expected the name of an element right after `<`");
    }
    if (str_is(d->previous, "</") && d->follows_space)
        fail(d, "expected the name of an element right after `</`");
    if (expects(d, "/>") && !expects(d, "name") && is_ncname(found_text(d)))
        fail(d, "expected a space before this attribute");
}

static void check_open_text(Diagnosis *d) {
    if (expects(d, "]``"))
        fail(d, "the string constructor is never closed with ]``");
    if (!expects(d, "reference") || d->rest.length > 0)
        return;
    Span name = d->place = d->fault->opener;
    Str element = str_slice(name.source->text, name.start, name.end);
    if (expects(d, "</"))
        fail(d, "<%.*s> is never closed with </%.*s>", STR_ARG(element), STR_ARG(element));
    fail(d, "an attribute of <%.*s> has no closing quote", STR_ARG(element));
}

typedef VEC(Str) Alternatives;

/* What stands for the many tokens that can open one construct; empty if there is none. */
static Str expected_construct(const Diagnosis *d) {
    if (expects(d, ".."))
        return expects(d, "-") || expects(d, "validate") ? STR("an expression") : STR("a step");
    if (expects(d, "document-node"))
        return expects(d, "item") ? STR("a type") : STR("a name or a node test");
    return STR("");
}

static Str describe(const Diagnosis *d, const Expectation *expected) {
    if (expected->is_literal)
        return str_is(expected->token, "$")
                   ? STR("a variable")
                   : arena_format(d->arena, "`%.*s`", STR_ARG(expected->token));
    for (size_t i = 0; i < COUNT_OF(descriptions); i++) {
        if (str_is(expected->token, descriptions[i].token))
            return str_of(descriptions[i].words);
    }
    return STR("");
}

static Alternatives list_alternatives(const Diagnosis *d) {
    Alternatives list = {0};
    Str construct = expected_construct(d);
    if (construct.length > 0)
        vec_push_in(d->arena, &list, construct);
    bool after_expression = expects(d, "or");
    bool after_clause = expects(d, "where");
    if (after_expression && expects(d, ",") && !after_clause)
        vec_push_in(d->arena, &list, STR("an operator"));
    for (size_t i = 0; i < d->fault->expected.count; i++) {
        const Expectation *expected = &d->fault->expected.items[i];
        if ((construct.length > 0 && !is_listed(d, closers, expected->token)) ||
            (after_expression && is_listed(d, continuations, expected->token)) ||
            (after_clause && is_listed(d, clause_openers, expected->token)))
            continue;
        Str words = describe(d, expected);
        if (words.length > 0)
            vec_push_in(d->arena, &list, words);
    }
    if (after_clause)
        vec_push_in(d->arena, &list, STR("another clause"));
    if (d->fault->may_end)
        vec_push_in(d->arena, &list, STR("the end of the query"));
    return list;
}

static void add_alternatives(Buffer *out, const Alternatives *list) {
    for (size_t i = 0; i < list->count; i++) {
        if (i > 0)
            buffer_add_text(out, i + 1 < list->count ? ", " : " or ");
        buffer_add(out, list->items[i]);
    }
}

static void add_nearest_keyword(Buffer *out, const Diagnosis *d) {
    Suggestion nearest = suggestion_for(found_text(d));
    for (size_t i = 0; i < d->fault->expected.count; i++) {
        const Expectation *expected = &d->fault->expected.items[i];
        if (expected->is_literal && is_ncname(expected->token))
            suggestion_offer(&nearest, expected->token);
    }
    if (nearest.best.length > 0 && !str_equal(nearest.best, nearest.wanted))
        buffer_format(out, "; did you mean `%.*s`?", STR_ARG(nearest.best));
}

static void add_opener(Buffer *out, const Diagnosis *d) {
    Span opener = d->fault->opener;
    if (!opener.source || !strchr("([{", opener.source->text.data[opener.start]))
        return;
    bool may_close = expects(d, ")") || expects(d, "]");
    Position position = span_position(opener);
    if (d->rest.length == 0 || expects(d, "}") ||
        (may_close && position.line != span_position(d->place).line))
        buffer_format(out, " (the `%c` at line %llu, column %llu is still open)",
                      opener.source->text.data[opener.start], (unsigned long long)position.line,
                      (unsigned long long)position.column);
}

static _Noreturn void fail_with_expectations(const Diagnosis *d) {
    Buffer out = buffer_make_in(d->arena);
    Alternatives list = list_alternatives(d);
    bool is_short = list.count > 0 && list.count <= MOST_ALTERNATIVES;
    if (is_short) {
        buffer_add_text(&out, "expected ");
        add_alternatives(&out, &list);
    }
    if (d->rest.length == 0)
        buffer_add_text(&out, is_short ? ", but the query ends" : "the query ends too soon");
    else
        buffer_format(&out, is_short ? ", found `%.*s`" : "unexpected `%.*s`",
                      STR_ARG(found_text(d)));
    add_opener(&out, d);
    add_nearest_keyword(&out, d);
    fail(d, "%s", buffer_c_string(&out));
}

void fail_with_fault(Arena *arena, const SourceText *source, const SyntaxFault *fault) {
    Str text = source->text;
    uint32_t start = fault->offset;
    while (start < text.length && is_xml_space(text.data[start]))
        start++;
    Diagnosis d = {
        .arena = arena,
        .fault = fault,
        .previous = str_slice(text, fault->previous.start, fault->previous.end),
        .rest = str_slice(text, start, text.length),
        .follows_space = start > fault->offset,
    };
    d.place = (Span){source, start, start + (uint32_t)token_length(d.rest)};
    if (d.rest.length == 0)
        d.place.start = d.place.end = fault->previous.end;
    if (d.rest.length == 0 && d.previous.length == 0)
        fail(&d, "the query is empty");
    check_document(&d, source);
    check_slips(&d);
    check_keyword(&d);
    check_number(&d);
    check_axis(&d);
    check_tag(&d);
    check_open_text(&d);
    fail_with_expectations(&d);
}
