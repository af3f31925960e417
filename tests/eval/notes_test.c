/* Steps, caches and string values that are answered from the notes of a tree, against the same on a
 * new tree for each node, which is never walked enough to get notes. And the work that they save.
 * XQFUSE_SEED and XQFUSE_CASES choose other cases. */
#include "tests/eval/evaluating.h"
#include "tests/forms.h"

#include "backend/eval/engine/call.h"

#include <stdio.h>
#include <stdlib.h>

enum { USUAL_CASES = 150, ELEMENT_COUNT = 140, QUERY_DEPTH = 4 };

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

/* Keys along an axis, against probes that change with the start. Some of each fail, are NaN, are
 * several values, or are of a type that the other cannot be compared with. */
static const char *const far_steps[] = {"~A::a", "~A::*", "~A::node()", "~A::a[@n mod 3 > 0]"};
static const char *const keys[] = {"@n",
                                   "@k",
                                   "@*",
                                   "*/@n",
                                   "number(@k)",
                                   "(@n mod 20)",
                                   "name()",
                                   "string(@n)",
                                   "text()",
                                   "(6 idiv @k)",
                                   "(xs:integer(@n) idiv 9)"};
static const char *const probes[] = {
    "$x/@n",       "$x/@k",       "$x/*/@n",          "number($x/@k)",
    "($x/@n - 9)", "$k",          "($k, $k + 7, $k)", "string($k)",
    "name($x)",    "(6 idiv $k)", "$x/text()"};
static const char *const operators[] = {"=", "=", "=", "=", "eq", "<", ">=", "gt", "!="};
static const char *const sifted_paths[] = {"~F[~K ~O ~V]",
                                           "$x/~F[~V ~O ~K]",
                                           "~F[~K ~O ~V and *]",
                                           "~F[~K ~O ~V][2]",
                                           "~F[~K ~O ~V][@k]",
                                           "~F[~K ~O ~V]/@n",
                                           "(for $y in ~F where $y/~K ~O ~V return $y)"};
static const char *const searches[] = {"count(~W)",
                                       "(~W)[last()]/local:id(.)",
                                       "string-join((~W) ! local:id(.))",
                                       "boolean(~W)",
                                       "~F/~K = ~V",
                                       "~V ~O ~F/~K",
                                       "~K = ~F/~K",
                                       "some $y in ~F satisfies ~V ~O $y/~K"};

static const char *const climbs[] = {
    "(lang('en'), lang('de'))",
    "base-uri()",
    "path()",
    "outermost((., $node/ancestor::*[last() - 1], /*/*[1]))/local:id(.)",
    "innermost((., /*/*[1]))/local:id(.)",
    "(self::* ! (let $e := . return in-scope-prefixes(.) ! (., namespace-uri-for-prefix(., $e))))",
    "self::*/namespace-uri-from-QName(resolve-QName('n', .))"};

static const Forms grammar[] = {
    ['A'] = FORMS(axes),       ['C'] = FORMS(climbs),   ['F'] = FORMS(far_steps),
    ['K'] = FORMS(keys),       ['N'] = FORMS(paths),    ['O'] = FORMS(operators),
    ['P'] = FORMS(predicates), ['S'] = FORMS(searches), ['T'] = FORMS(tests),
    ['U'] = FORMS(uses),       ['V'] = FORMS(probes),   ['W'] = FORMS(sifted_paths)};

/* What the cases of one test are made of. */
typedef struct {
    const char *use;
    bool has_heritage; /* its elements have namespaces and `xml:` attributes */
    uint64_t cases;
    unsigned rounds; /* over all the nodes, for notes that come late */
} Family;

static void add_heritage(Generator *g) {
    static const char *const rare[] = {
        " xml:lang='en-GB'",           " xml:lang='de'",  " xml:base='d/'", " xml:base='../e/f'",
        " xml:base='http://e.org/g/'", " xmlns:rare='v'", " xmlns='w'",     " xmlns=''"};
    if (chance(g, 12))
        buffer_add_text(&g->text, rare[random_below(&g->seed, COUNT_OF(rare))]);
    if (chance(g, 8))
        return;
    uint32_t prefix = random_below(&g->seed, chance(g, 2) ? 2 : ELEMENT_COUNT);
    buffer_format(&g->text, " xmlns:p%u='u%u'", prefix, random_below(&g->seed, 3));
}

/* Wide in some places and deep in others. The `b`s are rare, so that searches for them are long. */
static void add_document(Generator *g, const Family *family) {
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
        if (family->has_heritage)
            add_heritage(g);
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
    "for $round in 1 to $rounds "
    "for $i in local:numbers() return local:use(local:nodes($tree)[$i], $i mod 3)";
static const char new_trees[] = "let $all := for $i in local:numbers() "
                                "  return local:use(local:nodes(local:tree())[$i], $i mod 3) "
                                "for $round in 1 to $rounds return $all";

static const char *query_of(Job *job, const Family *family, uint64_t seed, const char *body) {
    Generator g = {grammar, seed, buffer_make(job), .variables = 0};
    buffer_format(&g.text, "declare variable $rounds := %u; ", family->rounds);
    buffer_add_text(&g.text, "declare function local:tree() { ");
    add_document(&g, family);
    buffer_add_text(
        &g.text,
        " }; declare function local:nodes($tree) { $tree//node() | $tree//@k };"
        "declare function local:numbers() { let $all := 1 to count(local:nodes(local:tree())) "
        "  return (0, 1, 2) ! (let $turn := . return $all[. mod 3 = $turn]) };"
        "declare function local:id($node) { $node/concat('[', @n, ' ', ../@n, name(), ']') };"
        "declare function local:use($node, $k) { try { $node ! (");
    expand(&g, family->use, QUERY_DEPTH);
    buffer_add_text(&g.text, ") } catch * { 'error' } };");
    buffer_add_text(&g.text, body);
    return buffer_c_string(&g.text);
}

static uint64_t setting(const char *name, uint64_t usual) {
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 0) : usual;
}

static void compare_with_new_trees(const Family *family) {
    uint64_t first = setting("XQFUSE_SEED", 1);
    uint64_t count = setting("XQFUSE_CASES", family->cases);
    uint64_t with_notes = 0;
    for (uint64_t seed = first; seed < first + count; seed++) {
        Job *job = job_new();
        Evaluation noted;
        Evaluation plain;
        evaluation_open(&noted, query_of(job, family, seed, same_tree), NULL);
        evaluation_open(&plain, query_of(job, family, seed, new_trees), NULL);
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

static void notes_change_no_answer(void **state) {
    (void)state;
    compare_with_new_trees(&(Family){"~U", .cases = USUAL_CASES, .rounds = 1});
}

static void sieves_change_no_answer(void **state) {
    (void)state;
    compare_with_new_trees(&(Family){"let $x := . return ~S", .cases = USUAL_CASES, .rounds = 6});
}

static void heritage_is_what_a_climb_finds(void **state) {
    (void)state;
    compare_with_new_trees(
        &(Family){"~C, ~C", .has_heritage = true, .cases = USUAL_CASES / 5, .rounds = 3});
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
                 "declare function local:times($text) { "
                 "  string-join((1 to 5000) ! replace($text, '#', string())) };"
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
                                          "/r/a/path()",
                                          "/r/a[/r/b = 'x']",
                                          "/r/a[@k = max(../a/@k)]",
                                          "/r/a[@id = ../a/@k]"};
    (void)state;
    check_passes("'<r>' || local:times('<a k=\"1\"/>') || '</r>'", queries, COUNT_OF(queries));
}

static void keys_along_an_axis_are_read_a_few_times(void **state) {
    static const char *const among_siblings[] = {
        "/r/a[not(@id = preceding-sibling::a/@id)]",
        "/r/a[not(. = preceding::a)]",
        "/r/a[b = following-sibling::a/b]",
        "/r/a[following::a/number(@id) = @id]",
        "/r/a[number(@id) < preceding-sibling::a/@id]",
        "for $x in /r/a return count($x/preceding-sibling::a[@k = $x/@k])",
        "for $x in /r/a return $x/following-sibling::a[b and @id eq $x/@id][1]",
        "for $x in /r/a return some $y in $x/preceding-sibling::a satisfies $y/@id = $x/@id"};
    static const char *const in_a_nest[] = {
        "//a[ancestor::a/@id = @id]", "//a[.//a/@id = @id]",
        "for $x in //a return count($x/ancestor::a[@k = $x/@k])"};
    (void)state;
    check_passes("'<r>' || local:times('<a id=\"#\" k=\"1\"><b>#</b></a>') || '</r>'",
                 among_siblings, COUNT_OF(among_siblings));
    check_passes("local:times('<a id=\"#\" k=\"1\">') || local:times('</a>')", in_a_nest,
                 COUNT_OF(in_a_nest));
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
                                          "//a[ancestor::a/@k = 'x']",
                                          "//a[lang('en')]",
                                          "//a/base-uri()",
                                          "//a/in-scope-prefixes(.)",
                                          "//a/resolve-QName('n', .)",
                                          "//a/outermost((., /*))"};
    (void)state;
    check_passes("local:times('<a xmlns:p=\"u\">x') || local:times('</a>')", queries,
                 COUNT_OF(queries));
}

int main(void) {
    const struct CMUnitTest all[] = {cmocka_unit_test(notes_change_no_answer),
                                     cmocka_unit_test(sieves_change_no_answer),
                                     cmocka_unit_test(heritage_is_what_a_climb_finds),
                                     cmocka_unit_test(many_siblings_are_passed_a_few_times),
                                     cmocka_unit_test(keys_along_an_axis_are_read_a_few_times),
                                     cmocka_unit_test(many_parents_share_what_is_above_them),
                                     cmocka_unit_test(a_deep_tree_is_passed_a_few_times)};
    return cmocka_run_group_tests(all, NULL, NULL);
}
