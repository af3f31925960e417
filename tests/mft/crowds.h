/* tests/mft/crowds.h: queries and documents that leave very many states or copiers waiting at once:
 * long runs of siblings, deep nests, and records with many fields. */
#ifndef TESTS_MFT_CROWDS_H
#define TESTS_MFT_CROWDS_H

#include "tests/forms.h"

enum { CROWDED_RUN = 170, CROWDED_FIELDS = 150, CROWDED_DEPTH = 3 };

static const char *const crowded_searches[] = {
    "following-sibling::b",
    ".//b",
    "following-sibling::b[1]",
    "following-sibling::*[@k = 1]",
    "following-sibling::*[b]",
    "following-sibling::b[@k][1]",
    "following-sibling::b[last()]",
    "following-sibling::*//b",
    ".//b[1]",
    ".//*[@k = 1]/@n",
    ".//b[. = 'x']",
    "descendant::*[~S]",
    "descendant-or-self::*[.//*/@n > 150 or 160 = following-sibling::*/@n]",
    "ancestor::b"};
static const char *const crowded_queries[] = {
    "//a[~S]/@n/string()",
    "//a ! count(~S)",
    "//a[not(~S)]/@n/string()",
    "//*[~S and @k]/@n/string()",
    "//a ! <o>{(~S) ! string(@n), count(~S)}</o>",
    "count(//a[~S][~S]//b)",
    "//*[. = 'x' or starts-with(., 'xx')]/@n/string()",
    "//*[~S] ! string-length(.)",
    "//a ! local:read(.)",
    "for $x in //a return count($x/~S[@n mod 3 = $x/@n mod 3])",
    "for $x in //a where $x/~S[@n > $x/@n + 9]/@k return string($x/@n)",
    "for $x in //a[~S] return <o>{$x//b/*[@k or $x/@k] ! string(@n)}</o>",
    "(//a[~S])[last()], (//a)[position() mod 50 = 0] ! count(~S)",
    "//*[b/@n or ancestor::*/@k = @k][not(*/*/*)]",
    "//node() ! string-join(ancestor::*[position() mod 40 = 1]/@n)",
    "for tumbling window $w in //a start at $s when $s mod 30 = 1 return count($w/~S)",
    "(for $x in //* order by count($x/~S), $x/@n return $x)[position() < 3] ! string()",
    "//a[not(.//b)] ! (string(), local:read(.))"};
/* Here # is the number of a field. */
static const char *const crowded_reads[] = {"f#",
                                            "data(@f#)",
                                            "f#[1]",
                                            "count(f#)",
                                            "f#[2]",
                                            "f#[@k]",
                                            "f#[last()]",
                                            "string(@f#)",
                                            "f#/f#",
                                            "(f# | b)",
                                            "f#/text()",
                                            "@f# = 'x'",
                                            "f#/following-sibling::*[1]"};

static const Forms crowded_grammar[] = {
    ['S'] = FORMS(crowded_searches), ['Q'] = FORMS(crowded_queries)};

static bool is_about_fields(uint64_t seed) {
    return seed % 4 == 0;
}

static void add_field_reads(Generator *g) {
    bool is_array = chance(g, 2);
    buffer_add_text(&g->text, is_array ? "/r/e ! <o>{[1" : "/r/e ! <o>{(1");
    for (size_t field = 0; field < CROWDED_FIELDS; field++) {
        const char *read = crowded_reads[random_below(&g->seed, COUNT_OF(crowded_reads))];
        for (buffer_add_text(&g->text, ", "); *read; read++) {
            if (*read == '#')
                buffer_format(&g->text, "%zu", field);
            else
                buffer_add_byte(&g->text, *read);
        }
    }
    buffer_add_text(&g->text, is_array ? "]}</o>" : ")}</o>");
}

static Str crowded_query(Job *job, uint64_t seed) {
    Generator g = {crowded_grammar, seed, buffer_make(job), .variables = 0};
    buffer_add_text(&g.text, "declare function local:read($e) { "
                             "if ($e/@z) then local:read($e/z) else $e/*/text()[1]/string() }; ");
    if (is_about_fields(seed))
        add_field_reads(&g);
    else
        choose(&g, crowded_grammar['Q'], CROWDED_DEPTH);
    return buffer_str(&g.text);
}

static void add_wide_record(Generator *g) {
    buffer_add_text(&g->text, "<e");
    for (size_t field = CROWDED_FIELDS; field-- > 0;)
        if (chance(g, 2))
            buffer_format(&g->text, " f%zu='%s'", field, chance(g, 2) ? "x" : "y");
    buffer_add_text(&g->text, ">");
    for (size_t n = 0; n < CROWDED_RUN; n++) {
        uint32_t field = random_below(&g->seed, CROWDED_FIELDS);
        buffer_format(&g->text, "<f%u%s>%zu</f%u>", field, chance(g, 2) ? " k='1'" : "", n, field);
    }
    buffer_add_text(&g->text, "<b/></e>");
}

static void add_run(Generator *g) {
    char open[CROWDED_RUN];
    size_t depth = 0;
    uint32_t ends_one_in = chance(g, 2) ? 1 : 8;
    for (size_t n = 0; n < CROWDED_RUN; n++) {
        open[depth] = chance(g, 70) ? 'b' : 'a';
        buffer_format(&g->text, "<%c n='%zu'%s>%s", open[depth++], n, chance(g, 40) ? " k='1'" : "",
                      chance(g, 30) ? "x" : "");
        if (chance(g, ends_one_in) && !chance(g, 60))
            buffer_format(&g->text, "</%c>", open[--depth]);
    }
    while (depth > 0)
        buffer_format(&g->text, "%s</%c>", chance(g, 60) ? "<b>x</b>" : "", open[--depth]);
}

static Str crowded_document(Job *job, uint64_t seed) {
    Generator g = {crowded_grammar, ~seed, buffer_make(job), .variables = 0};
    buffer_add_text(&g.text, "<r>");
    for (int i = 0; i < 2; i++)
        (is_about_fields(seed) ? add_wide_record : add_run)(&g);
    buffer_add_text(&g.text, "</r>");
    return buffer_str(&g.text);
}

#endif
