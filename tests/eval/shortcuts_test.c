/* Joins, folded groups, first-n sorts and unsorted paths, against forms of the same query
 * in which the compiler can see none of that. XQFUSE_SEED and XQFUSE_CASES choose other cases. */
#include "tests/eval/evaluating.h"

#include <stdlib.h>

enum { USUAL_CASES = 150, ROW_COUNT = 14, TREE_DEPTH = 3, HOLE_COUNT = 26 };

#define PICK(seed, choices) ((choices)[random_below(seed, COUNT_OF(choices))])

/* In a form, `~A` stands for holes['A' - 'A']. */
typedef struct {
    const char *holes[HOLE_COUNT];
    uint64_t seed;
    Arena arena;
    size_t compared;
} Trial;

static void fill(Trial *trial, char hole, const char *text) {
    trial->holes[hole - 'A'] = text;
}

static const char *expand(Trial *trial, const char *form) {
    Buffer text = buffer_make_in(&trial->arena);
    for (; *form; form++) {
        if (*form == '~')
            buffer_add_text(&text, expand(trial, trial->holes[*++form - 'A']));
        else
            buffer_add_byte(&text, *form);
    }
    return buffer_c_string(&text);
}

static const char prolog[] =
    "declare function local:hide($x) { [$x]?1 }; "
    "declare function local:ids($x) { '(', $x ! string((@n, .)[1]), ')' }; "
    "declare variable $a := ~A; declare variable $b := ~B; ~Q";

/* The quick form may leave out an error, and must not add one. */
static void compare(Trial *trial, const char *quick_form, const char *naive_form) {
    Evaluation naive;
    Evaluation quick;
    fill(trial, 'Q', naive_form);
    evaluation_open(&naive, expand(trial, prolog), NULL);
    fill(trial, 'Q', quick_form);
    evaluation_open(&quick, expand(trial, prolog), NULL);
    bool succeeded = evaluation_run_to_output(&quick);
    if (evaluation_run_to_output(&naive)) {
        trial->compared++;
        if (!succeeded || !str_equal(buffer_str(&quick.output), buffer_str(&naive.output)))
            fail_msg("%s\ngave %s\nnot  %s", quick.text,
                     succeeded ? buffer_c_string(&quick.output) : quick.job->error.message,
                     buffer_c_string(&naive.output));
    }
    job_free(naive.job);
    job_free(quick.job);
}

static void run_trials(void (*one)(Trial *)) {
    const char *seed = getenv("XQFUSE_SEED");
    const char *cases = getenv("XQFUSE_CASES");
    size_t count = cases ? strtoul(cases, NULL, 10) : USUAL_CASES;
    Job *job = job_new();
    Trial trial = {.seed = seed ? strtoull(seed, NULL, 10) : 1, .arena = arena_make(job)};
    for (size_t i = 0; i < count; i++) {
        one(&trial);
        arena_free(&trial.arena);
    }
    job_free(job);
    assert_true(2 * trial.compared > count);
}

/* Data. */

static const char *rows(Trial *trial) {
    static const char *const values[] = {"1", "2", "3", "4", "2.0", "02", "-0", "0", "NaN", "x"};
    uint32_t kinds = 4 + random_below(&trial->seed, COUNT_OF(values) - 3);
    Buffer text = buffer_make_in(&trial->arena);
    buffer_add_text(&text, "<t>");
    for (size_t n = 0; n < ROW_COUNT; n++) {
        buffer_format(&text, "<r n='%zu'", n);
        if (random_below(&trial->seed, 5))
            buffer_format(&text, " k='%s'", values[random_below(&trial->seed, kinds)]);
        buffer_add_text(&text, ">");
        for (uint32_t left = random_below(&trial->seed, 3); left > 0; left--)
            buffer_format(&text, "<v>%s</v>", values[random_below(&trial->seed, kinds)]);
        buffer_add_text(&text, "</r>");
    }
    buffer_add_text(&text, "</t>");
    return buffer_c_string(&text);
}

static void add_element(Trial *trial, Buffer *text, int depth, size_t *number) {
    static const char *const names[] = {"r", "v"};
    static const char *const others[] = {"", "", "1", "<!--2-->"};
    const char *name = PICK(&trial->seed, names);
    buffer_format(text, "<%s n='%zu' k='%u'>", name, (*number)++, random_below(&trial->seed, 3));
    for (uint32_t left = depth ? 1 + random_below(&trial->seed, 3) : 0; left > 0; left--) {
        buffer_add_text(text, PICK(&trial->seed, others));
        add_element(trial, text, depth - 1, number);
    }
    buffer_format(text, "%s</%s>", PICK(&trial->seed, others), name);
}

static const char *tree(Trial *trial) {
    Buffer text = buffer_make_in(&trial->arena);
    size_t number = 0;
    add_element(trial, &text, TREE_DEPTH, &number);
    return buffer_c_string(&text);
}

/* Joins. The naive form has ~C as a call, with operands that are no sequence that stays. */

static void try_join(Trial *trial) {
    static const char *const keys[] = {
        "@k",
        "v",
        "@k",
        "v/string()",
        "number(@k)",
        "v/number()",
        "xs:integer(@n) idiv 3",
        "xs:decimal(@n) div 2",
        "(xs:integer(@n), number(@k))",
        "xs:float(@k)",
        "(xs:date('2020-01-01') + xs:dayTimeDuration('P1D') * count(v))"};
    static const char *const operators[] = {"=", "=", "=", "<", "<=", ">", ">=", "eq", "lt", "ge"};
    static const char *const forms[] = {
        "for $p in $a/r return local:ids(for $t in $b/r where ~C return $t)",
        "for $p in $a/r let $m := for $t in $b/r where ~C return $t return count($m)",
        "for $p in $a/r, $t in $b/r where $t/@n > 2 and ~C return local:ids(($p, $t))",
        "for $p in $a/r, $t in $b/r, $u in $a/r where $u/@n = $t/@n + 1 and ~C return "
        "string($u/@n)",
        "for $p in $a/r, $t at $i in $b/r where ~C return ($i, local:ids($t))",
        "for $p in $a/r, $t at $i in $b/r where $i > 2 and ~C return ($i, local:ids($t))",
        "let $all := $b/r for $p in $a/r, $u at $i in $all let $t := $all[$i + 1] where ~C return "
        "($i, local:ids($u))",
        "let $all := $b/r for $p in $a/r, $i in 1 to count($all) let $t := $all[$i] where ~C "
        "return $i",
        "for $p in $a/r let $all := $b/r return some $t in $all satisfies ~C",
        "for $s in ($a, $b), $p in $a/r, $t in $s/r where $t/v where ~C return string($t/@n)",
        "for $p in $a/r return try { count(for $t in $b/r where ~C return $t) + 0 } catch err:X { "
        "0 }"};
    const char *key = PICK(&trial->seed, keys);
    fill(trial, 'A', rows(trial));
    fill(trial, 'B', rows(trial));
    fill(trial, 'K', key);
    fill(trial, 'P', random_below(&trial->seed, 2) ? key : PICK(&trial->seed, keys));
    fill(trial, 'O', PICK(&trial->seed, operators));
    fill(trial, 'N', "function($x, $y) { $x ~O $y }");

    const char *form = PICK(&trial->seed, forms);
    bool key_is_first = random_below(&trial->seed, 2);
    fill(trial, 'C', key_is_first ? "$t/(~K) ~O $p/(~P)" : "$p/(~P) ~O $t/(~K)");
    const char *quick = expand(trial, form);
    fill(trial, 'C', key_is_first ? "(~N)($t/(~K), $p/(~P))" : "(~N)($p/(~P), $t/(~K))");
    compare(trial, quick, expand(trial, form));
    compare(trial, "for $p in $a/r return local:ids($b/r[~K ~O $p/(~P)])",
            "for $p in $a/r return local:ids($b/r[(~N)(~K, $p/(~P))])");
    compare(trial, "let $all := $b/r/(~K) for $p in $a/r/(~P) return (0, index-of($all, $p))",
            "let $all := $b/r/(~K) for $p in $a/r/(~P) return (0, index-of#2($all, $p))");
    compare(trial, "local:ids($a/r[~P = $b/r/(~K)])",
            "local:ids($a/r[function($x, $y) { $x = $y }(~P, $b/r/(~K))])");
}

static void joins_give_what_loops_give(void **state) {
    (void)state;
    run_trials(try_join);
}

/* Groups. The nodes of different tuples may be the same, or inside one another. */

static void try_group(Trial *trial) {
    static const char *const tuples[] = {"for $x in $a/*",
                                         "for $x in $a//*",
                                         "for $x in ($a/*, $a/*)",
                                         "for $y in $a//r, $x in $y/*",
                                         "for $y in $a//r, $x in $y//*",
                                         "for $x in $a//r, $y in $x/*",
                                         "for $y in $a//* let $x := $y/..",
                                         "for $y in $a/* let $x := $y/* where $x"};
    static const char *const aggregates[] = {"count", "sum",    "avg",  "min",
                                             "max",   "exists", "empty"};
    static const char *const arguments[] = {"~X/@n",
                                            "~X/*/@n",
                                            "~X//@n",
                                            "~X/../@n",
                                            "~X ! ../@n",
                                            "~X[@k = 1]/@n",
                                            "~X[2]/@n",
                                            "~X/.//r/number(@n)",
                                            "~X/(1 idiv @k)",
                                            "~X[count(~X) > 1]/@n",
                                            "for $e in ~X where $e/* return $e//@k"};
    static const char *const results[] = {"return ($k, ~G(~E))",
                                          "order by count(~X), $k descending return ($k, ~G(~E))",
                                          "where $k > 0 return ($k, ~G(~E), count(~X))"};
    fill(trial, 'A', tree(trial));
    fill(trial, 'B', "()");
    fill(trial, 'T', PICK(&trial->seed, tuples));
    fill(trial, 'G', PICK(&trial->seed, aggregates));
    fill(trial, 'E', PICK(&trial->seed, arguments));
    fill(trial, 'R', PICK(&trial->seed, results));
    const char *form = "~T group by $k := $x[1]/@k ~R";
    fill(trial, 'X', "$x");
    const char *quick = expand(trial, form);
    fill(trial, 'X', "local:hide($x)");
    compare(trial, quick, form);
}

static void folded_groups_give_what_stored_ones_give(void **state) {
    (void)state;
    run_trials(try_group);
}

static void try_first(Trial *trial) {
    static const char *const sorts[] = {
        "for $x in $a/r order by $x/@k return $x",
        "for $x in $a/r order by number($x/@k) descending empty greatest, count($x/v) return $x",
        "for $x in $a/r let $c := <c>{$x/v}</c> order by $x/@k return ($c/v, $x)",
        "for $x in $a/r order by $x/@k return $x/v",
        "for $x in $a/r order by $x/@k where $x/v count $c return $c * $x/@n",
        "for $x in $a/r group by $k := $x/@k order by count($x) return $k",
        "sort($a/r, (), function($x) { $x/v ! string() })"};
    static const char *const slices[] = {"(~S)[position() <= ~N]",
                                         "(~S)[~N]",
                                         "head(~S)",
                                         "subsequence(~S, ~N, 2)",
                                         "(~S)[position() = 2 to xs:integer(~N)]",
                                         "(~S)[~N > position()]",
                                         "(~S)[position() > ~N]"};
    static const char *const numbers[] = {"0", "1", "2", "3", "2.5", "-1", "7", "40"};
    fill(trial, 'A', rows(trial));
    fill(trial, 'B', "()");
    fill(trial, 'N', PICK(&trial->seed, numbers));
    fill(trial, 'F', PICK(&trial->seed, sorts));
    fill(trial, 'L', PICK(&trial->seed, slices));
    fill(trial, 'S', "~F");
    const char *quick = expand(trial, "local:ids(~L)");
    fill(trial, 'S', "local:hide(~F)");
    compare(trial, quick, "local:ids(~L)");
    compare(trial, "local:ids((~F)[position() < ~N])", "local:ids((~S)[boolean(position() < ~N)])");
}

static void the_first_of_a_sort_are_those_of_the_whole(void **state) {
    (void)state;
    run_trials(try_first);
}

/* Paths. The naive form picks each step's nodes out of all nodes by the definition of the axis. */

static void try_path(Trial *trial) {
    static const struct {
        const char *name, *definition;
        bool is_reverse;
    } axes[] = {{"child", "$n/.. is $c", false},
                {"descendant", "$n/ancestor::node()[. is $c]", false},
                {"descendant-or-self", "$n is $c or $n/ancestor::node()[. is $c]", false},
                {"following-sibling", "$n/.. is $c/.. and $n >> $c", false},
                {"following", "$n >> $c and not($n/ancestor::node()[. is $c])", false},
                {"parent", "$n is $c/..", true},
                {"ancestor", "$n//node()[. is $c]", true},
                {"ancestor-or-self", "$n is $c or $n//node()[. is $c]", true},
                {"preceding-sibling", "$n/.. is $c/.. and $n << $c", true},
                {"preceding", "$n << $c and not($n//node()[. is $c])", true}};
    static const char *const tests[] = {"*", "r", "node()", "text()"};
    static const char *const predicates[] = {"",         "",         "[1]",
                                             "[last()]", "[@k = 1]", "[position() < 3][@k]"};
    static const char *const uses[] = {"~P ! path()", "count(~P)", "(~P)[2] ! path()",
                                       "exists(~P)"};
    const char *quick = "$a/descendant::v";
    const char *naive = "$b[self::v][..]";
    for (uint32_t left = 1 + random_below(&trial->seed, 2); left > 0; left--) {
        size_t axis = random_below(&trial->seed, COUNT_OF(axes));
        const char *test = PICK(&trial->seed, tests);
        const char *predicate = PICK(&trial->seed, predicates);
        quick = arena_format(&trial->arena, "%s/%s::%s%s", quick, axes[axis].name, test, predicate)
                    .data;
        naive = arena_format(&trial->arena,
                             "((for $c in %s return %s(for $n in $b where $n/self::%s and (%s) "
                             "return $n)%s) | ())",
                             naive, axes[axis].is_reverse ? "reverse" : "", test,
                             axes[axis].definition, predicate)
                    .data;
    }
    fill(trial, 'A', tree(trial));
    fill(trial, 'B', "$a/descendant-or-self::node()");
    const char *use = PICK(&trial->seed, uses);
    fill(trial, 'P', quick);
    quick = expand(trial, use);
    fill(trial, 'P', naive);
    compare(trial, quick, use);
}

static void paths_follow_the_definitions_of_the_axes(void **state) {
    (void)state;
    run_trials(try_path);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(joins_give_what_loops_give),
        cmocka_unit_test(folded_groups_give_what_stored_ones_give),
        cmocka_unit_test(the_first_of_a_sort_are_those_of_the_whole),
        cmocka_unit_test(paths_follow_the_definitions_of_the_axes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
