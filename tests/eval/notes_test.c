/* Steps, caches and string values that are answered from the notes of a tree, against the same on a
 * new tree for each node, which is never walked enough to get notes. And the work that they save.
 * XQFUSE_SEED and XQFUSE_CASES choose other cases. */
#include "tests/eval/evaluating.h"
#include "tests/forms.h"

#include "backend/eval/engine/call.h"

#include <stdio.h>
#include <stdlib.h>

enum { USUAL_CASES = 150, ELEMENT_COUNT = 140, QUERY_DEPTH = 3 };

static const char *const axes[] = {"descendant",       "following-sibling",  "preceding-sibling",
                                   "following",        "preceding",          "ancestor",
                                   "ancestor-or-self", "descendant-or-self", "child"};
static const char *const tests[] = {"a", "b", "*", "node()", "text()", "comment()"};
static const char *const predicates[] = {"",         "[1]",          "[@k = 1]",       "[last()]",
                                         "[b]",      "[@k][not(*)]", "[2][@k]",        "[@k = $k]",
                                         "[~A::~T]", "[. = 'x']",    "[6 idiv @k > 2]"};
static const char *const paths[] = {"~A::~T~P",       "../~T~P", "~A::~T~P",   "~A::~T~P/@k",
                                    "../../~A::~T~P", "/*/~T~P", "~A::~T~P/~T"};
static const char *const uses[] = {"count(~N)",
                                   "boolean(~N)",
                                   "(~N)[1]/local:id(.)",
                                   "(~N)[last()]/local:id(.)",
                                   "string-join((~N) ! local:id(.))",
                                   "~N = '1'",
                                   "'xx' = ~N",
                                   "~N = @k",
                                   "sum(~N/@n)",
                                   "count((~N)[@n = $k * 7])",
                                   "(let $x := . return count($x/../*[@k = $x/@n]))",
                                   "(string(..), string())"};

static const Forms grammar[] = {['A'] = FORMS(axes),
                                ['T'] = FORMS(tests),
                                ['P'] = FORMS(predicates),
                                ['N'] = FORMS(paths),
                                ['U'] = FORMS(uses)};

/* Wide in some places and deep in others. The `b`s are rare, so that searches for them are long. */
static void add_document(Generator *g) {
    static const char *const leaves[] = {"", "", "", "x", "<!--1-->"};
    char open[ELEMENT_COUNT];
    size_t depth = 0;
    uint32_t descends_one_in = 0;
    buffer_add_text(&g->text, "document { <r>");
    for (size_t n = 0; n < ELEMENT_COUNT; n++) {
        if (n % (ELEMENT_COUNT / 2) == 0)
            descends_one_in = chance(g, 2) ? 1 : 2 + random_below(&g->seed, 60);
        open[depth] = chance(g, 25) ? 'b' : 'a';
        buffer_format(&g->text, "%s<%c n='%zu'", leaves[random_below(&g->seed, COUNT_OF(leaves))],
                      open[depth++], n);
        if (chance(g, 6))
            buffer_format(&g->text, " k='%u'", random_below(&g->seed, 4));
        buffer_add_text(&g->text, ">");
        size_t ends = chance(g, 50) ? random_below(&g->seed, (uint32_t)depth) : 0;
        for (ends += !chance(g, descends_one_in); ends > 0; ends--)
            buffer_format(&g->text, "</%c>", open[--depth]);
    }
    while (depth > 0)
        buffer_format(&g->text, "</%c>", open[--depth]);
    buffer_add_text(&g->text, "</r> }");
}

/* Each use is `try`d, since one that fails on some nodes must still be right on the others. */
static const char same_tree[] =
    "declare variable $tree := local:tree(); "
    "for $i in local:numbers() return local:use(local:nodes($tree)[$i], $i mod 3)";
static const char new_trees[] =
    "for $i in local:numbers() return local:use(local:nodes(local:tree())[$i], $i mod 3)";

static const char *query_of(Job *job, uint64_t seed, const char *body) {
    Generator g = {grammar, seed, buffer_make(job), .variables = 0};
    buffer_add_text(&g.text, "declare function local:tree() { ");
    add_document(&g);
    expand(&g,
           " }; declare function local:nodes($tree) { $tree//node() | $tree//@k };"
           "declare function local:numbers() { let $all := 1 to count(local:nodes(local:tree())) "
           "  return (0, 1, 2) ! (let $turn := . return $all[. mod 3 = $turn]) };"
           "declare function local:id($node) { $node/concat('[', @n, ' ', ../@n, name(), ']') };"
           "declare function local:use($node, $k) { try { $node ! ~U } catch * { 'error' } };",
           QUERY_DEPTH);
    buffer_add_text(&g.text, body);
    return buffer_c_string(&g.text);
}

static uint64_t setting(const char *name, uint64_t usual) {
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 0) : usual;
}

static void notes_change_no_answer(void **state) {
    (void)state;
    uint64_t first = setting("XQFUSE_SEED", 1);
    uint64_t count = setting("XQFUSE_CASES", USUAL_CASES);
    uint64_t with_notes = 0;
    for (uint64_t seed = first; seed < first + count; seed++) {
        Job *job = job_new();
        Evaluation noted;
        Evaluation plain;
        evaluation_open(&noted, query_of(job, seed, same_tree), NULL);
        evaluation_open(&plain, query_of(job, seed, new_trees), NULL);
        assert_true(evaluation_run_to_output(&noted) && evaluation_run_to_output(&plain));
        if (!str_equal(buffer_str(&noted.output), buffer_str(&plain.output)))
            fail_msg("seed %llu: %s", (unsigned long long)seed, strstr(noted.text, "try"));
        with_notes += noted.runtime->notes != NULL;
        assert_null(plain.runtime->notes);
        job_free(noted.job);
        job_free(plain.job);
        job_free(job);
    }
    assert_true(3 * with_notes >= count);
}

/* The work. */

typedef struct {
    Receiver receiver;
    Evaluation evaluation;
    double passes; /* of long walks over the tree of the last node in the result */
} Meter;

static void read_meter(Receiver *receiver, Item item) {
    if (item.form != FORM_NODE)
        return;
    const Tree *tree = node_tree(item.node);
    ((Meter *)receiver)->passes = (double)tree->walked / (double)tree->node_count;
}

static void run_meter(void *data) {
    Meter *meter = data;
    eval_call(meter->evaluation.runtime, meter->evaluation.code, NULL, &meter->receiver);
}

static void check_passes(const char *markup, const char *const *queries, size_t count) {
    enum { MOST_PASSES = 40 }; /* without notes there would be thousands */
    for (size_t i = 0; i < count; i++) {
        char text[512];
        snprintf(text, sizeof text,
                 "declare function local:times($text) { string-join((1 to 5000) ! $text) };"
                 "declare variable $tree := parse-xml(%s); $tree ! count(%s), $tree",
                 markup, queries[i]);
        Meter meter = {.receiver = {.item = read_meter}};
        evaluation_open(&meter.evaluation, text, NULL);
        assert_true(job_try(meter.evaluation.job, run_meter, &meter));
        if (meter.passes > MOST_PASSES)
            fail_msg("%s makes %.0f passes", queries[i], meter.passes);
        job_free(meter.evaluation.job);
    }
}

static void many_siblings_are_passed_a_few_times(void **state) {
    static const char *const queries[] = {"/r/a[following-sibling::b]",
                                          "/r/a[preceding::b]",
                                          "/r/a/preceding-sibling::b[1]",
                                          "/r/a/following-sibling::a[last()]",
                                          "/r/a[following-sibling::a/@k = 'x']",
                                          "/r/a[count(preceding-sibling::a) = 7]",
                                          "/r/a/preceding-sibling::a",
                                          "/r/a/following::a",
                                          "/r/a[../b]",
                                          "/r/a[/r/b = 'x']",
                                          "/r/a[@k = max(../a/@k)]",
                                          "/r/a[@id = ../a/@k]"};
    (void)state;
    check_passes("'<r>' || local:times('<a k=\"1\"/>') || '</r>'", queries, COUNT_OF(queries));
}

/* What is kept for longer than a parent must not be worked out again for each. */
static void many_parents_share_what_is_above_them(void **state) {
    static const char *const queries[] = {"//a[../b = /r/*/a/@k]", "//a[../b = $tree//a/@k]",
                                          "//a[count(../b) = count(/r/*)]",
                                          "let $all := //a/@k return //a[../b = $all]"};
    (void)state;
    check_passes("'<r>' || local:times('<p><a k=\"1\"/><b/></p>') || '</r>'", queries,
                 COUNT_OF(queries));
}

static void a_deep_tree_is_passed_a_few_times(void **state) {
    static const char *const queries[] = {"//a[.//b]",
                                          "//a[ancestor::b]",
                                          "//a[. = 'x']",
                                          "//a[count(.//a) = 7]",
                                          "//a/ancestor::*",
                                          "//a[following::b]",
                                          "//a[preceding::a]",
                                          "//a//a[1]",
                                          "//a[ancestor::a/@k = 'x']"};
    (void)state;
    check_passes("local:times('<a>x') || local:times('</a>')", queries, COUNT_OF(queries));
}

int main(void) {
    const struct CMUnitTest all[] = {cmocka_unit_test(notes_change_no_answer),
                                     cmocka_unit_test(many_siblings_are_passed_a_few_times),
                                     cmocka_unit_test(many_parents_share_what_is_above_them),
                                     cmocka_unit_test(a_deep_tree_is_passed_a_few_times)};
    return cmocka_run_group_tests(all, NULL, NULL);
}
