/* The machine against the tree engine, on generated queries and documents.
 * XQFUSE_SEED and XQFUSE_CASES choose other cases, or more. */
#include "tests/forms.h"

#include "backend/eval/runtime.h"
#include "backend/eval/serialize/serializer.h"
#include "backend/mft/plan.h"
#include "frontend/parse.h"
#include "tests/mft/crowds.h"
#include "tests/mft/random_dtd.h"

#include <stdio.h>
#include <stdlib.h>

enum { USUAL_CASES = 3000, QUERY_DEPTH = 4, DOCUMENT_DEPTH = 3 };

/* Here `nodes` are those of the input. */
static const char *const steps[] = {"/~E",
                                    "/*",
                                    "//~E",
                                    "/~E",
                                    "/*",
                                    "/~E[~P]",
                                    "/*[~P]",
                                    "//~E[~P]",
                                    "//*[~P][~P]",
                                    "/text()",
                                    "/node()",
                                    "//text()",
                                    "/descendant::~E[~P]",
                                    "/descendant-or-self::~E",
                                    "/following-sibling::~E",
                                    "/following-sibling::*[~P]",
                                    "/self::~E",
                                    "/(~E | ~E)",
                                    "/(~E, .//~E)",
                                    "/..",
                                    "/parent::~E",
                                    "/ancestor::~E",
                                    "/preceding-sibling::*[~P]",
                                    "/following::~E[1]",
                                    "/p:*",
                                    "/*:a",
                                    "/comment()",
                                    "/processing-instruction()",
                                    "/@k/..",
                                    "/../..",
                                    "/~E~S",
                                    "//~E~S"};
static const char *const predicates[] = {"1",
                                         "@k",
                                         "last()",
                                         "2",
                                         "position() > 1",
                                         "position() = last() - 1",
                                         ".~S",
                                         "not(.~S)",
                                         "@k = \"~W\"",
                                         ". = \"~W\"",
                                         ".~S != \"~W\"",
                                         "starts-with(@k, \"1\")",
                                         "contains(., \"~W\")",
                                         "count(*) > 1",
                                         ".~S > \"~W\"",
                                         "../@k = \"~W\"",
                                         "@k = /r/*/@k",
                                         "@k = following-sibling::*/@k",
                                         "@k = ~$/@k",
                                         "~T",
                                         "@k or .~S",
                                         "lang(\"de\")",
                                         "not(ancestor::~E)",
                                         "count(ancestor-or-self::*) = 3",
                                         "name() = name(..)"};
static const char *const nodes[] = {"~$",
                                    "~$~S",
                                    "/r~S",
                                    "~$~S",
                                    "~$~S~S",
                                    "(~N)~S",
                                    "(~N | ~N)",
                                    "(~N)[~P]",
                                    "(~N, ~N)",
                                    "(~N except ~N)",
                                    "(for ~B in ~N~+ return ~N)",
                                    "(let ~B := ~N~+ return ~N)",
                                    "(if (~T) then ~N else ~N)",
                                    "subsequence(~N, 2, 2)",
                                    "reverse(~N)",
                                    "local:below(~N)",
                                    "(~N) ! root()/*",
                                    "$g",
                                    "local:typed(/r, \"1\")",
                                    "local:global()",
                                    "innermost(~N)",
                                    "filter(~N, function($n) { exists($n/*) })"};
static const char *const tests[] = {"~$/@k",
                                    "~$~S",
                                    "empty(~$~S)",
                                    "~$/ancestor::p:*",
                                    "exists(~N)",
                                    "not(~T)",
                                    "(~T and ~T)",
                                    "(~T or ~T)",
                                    "~N = \"~W\"",
                                    "~N != \"~W\"",
                                    "(~N)/@k = (~N)/@k",
                                    "count(~N) > 1",
                                    "(~N)[1] is (~N)[1]",
                                    "(~N)[1] << (~N)[last()]",
                                    "(some ~B in ~N~+ satisfies ~T)",
                                    "(every ~B in ~N~+ satisfies ~T)",
                                    "~$/@k = $other/r/*/@k",
                                    "deep-equal(~N, ~N)"};
static const char *const values[] = {
    "\"~W\"",
    "count(~$~S)",
    "data(~$/@k)",
    "count(~N)",
    "data(~N)",
    "(~N) ! name()",
    "(~N)/string()",
    "string-join(~V, \"-\")",
    "sum((~N)/string-length())",
    "boolean(~T)",
    "distinct-values((~N)/@k)",
    "(count(~N) + count(~N))",
    "(~V, ~V)",
    "max((~N)/@k/string())",
    "(~N) ! count(ancestor::*)",
    "(~N)/ancestor::*/@k/string()",
    "(~N) ! path()",
    "(~N)[self::*] ! count(in-scope-prefixes(.))",
    "(for ~B at $i in ~N~+ return ($i, ~V))",
    "(let $n := count(~N) for ~B in ~N~+ return ($n, $n + 1, ~V))"};
static const char *const items[] = {
    "~N",
    "~V",
    "<o>{~N}</o>",
    "~N",
    "(~I, ~I)",
    "<o>{~I}</o>",
    "<o>z{~I}{~I}</o>",
    "<o k=\"{~V}-{~N}\">{~I}</o>",
    "<o>{(~N)[1]/@*, ~I}</o>",
    "<o xmlns:q=\"urn:q\">{~I}</o>",
    "(for ~B in ~N~+ return ~I)",
    "(for ~B in ~$~S~+ return ~I)",
    "(for ~B in ~$~S~+ where ~T return ~I)",
    "(let ~B := ~N~+ return ~I)",
    "(let $e := <e>{~I}</e> return ($e, ~I, $e))",
    "(if (~T) then ~I else ~I)",
    "(for ~B in ~N~+ stable order by string(~$[1]) return ~I)",
    "(for ~B in ~N~+ group by $key := count(~$/*) return <g>{$key, count(~$)}</g>)",
    "(for tumbling window ~B in ~N start at $s when $s mod 2 = 1~+ return <w>{~I}</w>)",
    "text { ~V }",
    "(for $n in ~N return <o xmlns=\"urn:o\">{$n}</o>)",
    "<o>{~I}</o>/node()",
    "array { ~N }?*",
    "$other//*[@k = ~$/@k]",
    "(for $o in $other/r/* return <o>{$o/@k, ~I}</o>)",
    "(try { ~I, error() } catch * { ~I })"};
static const char *const names[] = {"a", "b", "c"};
static const char *const words[] = {"x", "1", "10"};

static const char *const foci[] = {"(/r)", "(/r)", "(/)"};

static const Forms grammar[] = {
    ['S'] = FORMS(steps), ['P'] = FORMS(predicates), ['N'] = FORMS(nodes),
    ['T'] = FORMS(tests), ['V'] = FORMS(values),     ['I'] = FORMS(items),
    ['E'] = FORMS(names), ['W'] = FORMS(words),      ['$'] = FORMS(foci)};

static void add_element(Generator *g, int depth) {
    static const char *const leaves[] = {"x", "1", "10", "x", "<!--x-->", "<?t 1?>"};
    const char *prefix = chance(g, 8) ? "p:" : "";
    const char *name = names[random_below(&g->seed, COUNT_OF(names))];
    buffer_format(&g->text, "<%s%s", prefix, name);
    expand(g, chance(g, 6) ? " xml:lang=\"de\" xmlns:n=\"urn:n\"" : "", 0);
    expand(g, chance(g, 12) ? " xmlns=\"\"" : "", 0);
    expand(g, chance(g, 2) ? " k=\"~W\">" : ">", 0);
    for (uint32_t count = random_below(&g->seed, 4); count > 0; count--) {
        if (depth > 0 && !chance(g, 3))
            add_element(g, depth - 1);
        else
            buffer_add_text(&g->text, leaves[random_below(&g->seed, COUNT_OF(leaves))]);
    }
    buffer_format(&g->text, "</%s%s>", prefix, name);
}

typedef enum { ON_TREE, ON_MACHINE, ON_PLAIN_MACHINE, ON_SHARING_MACHINE } Engine;

typedef struct {
    Job *job;
    Arena arena;
    Str query, document;
    Engine engine;
    XmlReader *reader;
    Buffer result;
    size_t most_copies; /* for ON_SHARING_MACHINE */
    size_t bytes_held;
    bool is_bounded;
    const Dtd *dtd; /* or NULL */
} Trial;

static void generate(Trial *trial, uint64_t seed) {
    Generator g = {grammar, seed, buffer_make(trial->job), .variables = 0};
    expand(&g,
           "declare namespace p = \"urn:p\"; declare variable $g := /r~S;\n"
           "declare function local:typed($r as element(r), $k as xs:string) as element()* {\n"
           "  $r//*[@k = $k] };\n"
           "declare variable $other := doc(\"tests/mft/other.xml\");\n"
           "declare function local:global() { $g/.. };\n"
           "declare function local:below($n) { for $c in $n/* return ($c/@k/.., local:below($c/a)) "
           "};\n",
           0);
    choose(&g, grammar['I'], 1 + (int)random_below(&g.seed, QUERY_DEPTH));
    trial->query = buffer_str(&g.text);
    g.text = buffer_make(trial->job);
    buffer_add_text(&g.text, "<!--x--><r k=\"1\" xmlns:p=\"urn:p\">");
    for (int i = 0; i < 3; i++)
        add_element(&g, DOCUMENT_DEPTH);
    buffer_add_text(&g.text, "</r><?t x?>");
    trial->document = buffer_str(&g.text);
}

static void collect(void *data, const char *bytes, size_t length) {
    buffer_add(data, (Str){bytes, length});
}

static bool load(void *data, Context *context, Item *item) {
    *item = item_of_node(tree_read_document(context, data, &(TreeOrigin){0}));
    return true;
}

static void run_trial(void *data) {
    Trial *trial = data;
    Job *job = trial->job;
    Arena *arena = job_alloc(job, sizeof *arena);
    *arena = arena_make(job);
    Query *query = parse_query(arena, "test", NULL, trial->query, &(ParseOptions){0});
    Program *program = program_new(query);
    const Code *code = program_add(program, query->main->body, &(VarList){0});
    const Plan *plan = plan_new(query, program, &(LowerOptions){.dtd = trial->dtd},
                                trial->engine != ON_PLAIN_MACHINE);
    trial->is_bounded = plan->memory == MEMORY_BOUNDED;
    NameTable *table = name_table_new(job);
    RuntimeOptions options = {0};
    Runtime *runtime = runtime_new(job, program, table, &options);
    OutputOptions output = output_options_of_query(query, true);
    trial->result = buffer_make(trial->arena.job);
    Serializer *serializer =
        serializer_new(job, table, &output, (WriteTarget){collect, &trial->result}, NULL);
    XmlReader *reader = xml_reader_open(job, source_of_bytes(job, "input", trial->document), table,
                                        &(ReaderOptions){.dtd = trial->dtd});
    Machine *machine = NULL;
    PlanRun run = {job,
                   table,
                   runtime,
                   &options,
                   reader,
                   .out = serializer_receiver(serializer),
                   .most_copies = trial->engine == ON_SHARING_MACHINE ? trial->most_copies : 0,
                   .current = &machine};
    if (trial->engine == ON_TREE) {
        runtime_set_context(runtime, load, reader);
        eval_call(runtime, code, NULL, run.out);
    } else {
        plan_run(plan, &run);
    }
    trial->bytes_held = run.stats.bytes_held;
    serializer_finish(serializer);
}

static void compare_with_tree(Trial *trial, Engine engine, Str expected, uint64_t seed) {
    trial->engine = engine;
    bool succeeded = job_try(trial->job, run_trial, trial);
    Str got = succeeded ? buffer_str(&trial->result) : str_of(trial->job->error.message);
    if (succeeded && str_equal(got, expected) && trial->bytes_held == 0)
        return;
    fprintf(stderr, "%.*s\non %.*s\ntree: %.*s\nmachine: %.*s\n", STR_ARG(trial->query),
            STR_ARG(trial->document), STR_ARG(expected), STR_ARG(got));
    fail_msg("seed %llu, engine %d, %zu bytes left", (unsigned long long)seed, engine,
             trial->bytes_held);
}

static uint64_t setting(const char *name, uint64_t usual) {
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 0) : usual;
}

/* Where the tree engine raises an error, the machine may have had no need to. */
static void compare_engines(void (*make)(Trial *, uint64_t seed), uint64_t count) {
    uint64_t first = setting("XQFUSE_SEED", 1);
    uint64_t compared = 0;
    for (uint64_t seed = first; seed < first + count; seed++) {
        Trial trial = {.job = job_new(), .engine = ON_TREE, .most_copies = 1 + seed % 2};
        trial.arena = arena_make(trial.job);
        make(&trial, seed);
        if (job_try(trial.job, run_trial, &trial)) {
            Str expected = buffer_str(&trial.result);
            compare_with_tree(&trial, ON_MACHINE, expected, seed);
            compare_with_tree(&trial, ON_PLAIN_MACHINE, expected, seed);
            compare_with_tree(&trial, ON_SHARING_MACHINE, expected, seed);
            compared++;
        } else if (trial.job->error.kind != ERROR_DYNAMIC) {
            fail_msg("%.*s: %s", STR_ARG(trial.query), trial.job->error.message);
        }
        job_free(trial.job);
    }
    assert_true(4 * compared >= 3 * count);
}

static void the_machine_agrees_with_the_tree_engine(void **state) {
    (void)state;
    compare_engines(generate, setting("XQFUSE_CASES", USUAL_CASES));
}

static void generate_with_dtd(Trial *trial, uint64_t seed) {
    generate(trial, seed);
    trial->dtd = random_dtd(&trial->arena, seed, &trial->document);
}

static void it_agrees_when_it_relies_on_a_dtd(void **state) {
    (void)state;
    compare_engines(generate_with_dtd, setting("XQFUSE_CASES", USUAL_CASES));
}

static void generate_crowded(Trial *trial, uint64_t seed) {
    trial->query = crowded_query(trial->job, seed);
    trial->document = crowded_document(trial->job, seed);
}

static void it_agrees_when_very_many_states_wait(void **state) {
    enum { CASES_FOR_ONE = 10 };
    (void)state;
    compare_engines(generate_crowded, setting("XQFUSE_CASES", USUAL_CASES) / CASES_FOR_ONE);
}

/* The children of the root, over and over. */
static Str repeated(Arena *arena, Str document, size_t size) {
    size_t start = str_find(document, STR("urn:p\">")) + strlen("urn:p\">");
    size_t end = str_find(document, STR("</r>"));
    Buffer longer = buffer_make_in(arena);
    buffer_add(&longer, str_slice(document, 0, start));
    while (longer.length < size)
        buffer_add(&longer, str_slice(document, start, end));
    buffer_add(&longer, str_slice(document, end, document.length));
    return buffer_str(&longer);
}

/* All the memory of a run on the machine, which has a job of its own for that. */
static size_t peak_on(Trial trial, Engine engine, Str document) {
    trial.job = job_new();
    trial.document = document;
    trial.engine = engine;
    job_try(trial.job, run_trial, &trial);
    size_t peak = trial.job->peak;
    job_free(trial.job);
    return peak;
}

/* The longer documents also make calls start early, and tapes span many chunks. */
static void a_bounded_plan_holds_no_more_of_a_longer_input(void **state) {
    enum { CASES_FOR_ONE = 20, SHORTER = 300 << 10, LONGER = 1200 << 10, SLACK = 100 << 10 };
    (void)state;
    uint64_t first = setting("XQFUSE_SEED", 1);
    uint64_t count = setting("XQFUSE_CASES", USUAL_CASES) / CASES_FOR_ONE;
    uint64_t measured = 0;
    for (uint64_t seed = first; seed < first + count; seed++) {
        Trial trial = {.job = job_new(), .engine = ON_TREE, .most_copies = 1};
        Engine engine = seed % 2 ? ON_SHARING_MACHINE : ON_MACHINE;
        trial.arena = arena_make(trial.job);
        generate(&trial, seed);
        if (job_try(trial.job, run_trial, &trial) && trial.is_bounded) {
            Str longer = repeated(&trial.arena, trial.document, LONGER);
            trial.document = repeated(&trial.arena, trial.document, SHORTER);
            if (peak_on(trial, engine, longer) > peak_on(trial, engine, trial.document) + SLACK)
                fail_msg("seed %llu grows: %.*s", (unsigned long long)seed, STR_ARG(trial.query));
            if (job_try(trial.job, run_trial, &trial))
                compare_with_tree(&trial, engine, buffer_str(&trial.result), seed);
            measured++;
        }
        job_free(trial.job);
    }
    assert_true(4 * measured >= count);
}

static const char *const nest_queries[] = {
    "(//a)[last()]",
    "//a[b]",
    "//a[b]/string()",
    "sum(//a/string-length())",
    "count(//a[. = 'x'])",
    "count(//a[ancestor::a/@k = 1])",
    "(//text()[ancestor::a/@k = 1])[last()]",
    "for $a at $i in //a where $i = 7 return count($a/ancestor::*/@k)",
    "sum(for $a in //a return count($a//b[@k = $a/@k]))",
    "(for $a in //a order by count($a//a) return $a)[1]",
    "sum(for tumbling window $w in //a start at $s when $s mod 50 = 1 return count($w//b))"};

static Str nests(Arena *arena, size_t count, size_t depth) {
    Buffer xml = buffer_make_in(arena);
    buffer_add_text(&xml, "<r>");
    while (count-- > 0) {
        for (size_t level = 0; level < depth; level++)
            buffer_add_text(&xml, "<a k='1'>x");
        buffer_add_text(&xml, "<b k='1'/>");
        for (size_t level = 0; level < depth; level++)
            buffer_add_text(&xml, "</a>");
    }
    buffer_add_text(&xml, "</r>");
    return buffer_str(&xml);
}

/* Four times the depth would take sixteen times the memory if each node had its own copy. */
static void memory_grows_with_the_depth_of_a_nest_and_not_with_their_number(void **state) {
    enum { DEPTH = 500, MOST_GROWTH = 6, FEW = 10, SLACK = 1 << 20 };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(nest_queries); i++) {
        Trial trial = {.job = job_new(), .query = str_of(nest_queries[i]), .engine = ON_TREE};
        Arena *arena = &trial.arena;
        *arena = arena_make(trial.job);
        trial.document = nests(arena, FEW, DEPTH);
        assert_true(job_try(trial.job, run_trial, &trial));
        compare_with_tree(&trial, ON_MACHINE, buffer_str(&trial.result), i);
        if (peak_on(trial, ON_MACHINE, nests(arena, 1, 4 * (size_t)DEPTH)) >
            MOST_GROWTH * peak_on(trial, ON_MACHINE, nests(arena, 1, DEPTH)))
            fail_msg("%s grows faster than the depth", nest_queries[i]);
        if (peak_on(trial, ON_MACHINE, nests(arena, 4 * (size_t)FEW, DEPTH)) >
            peak_on(trial, ON_MACHINE, trial.document) + SLACK)
            fail_msg("%s grows with the number of nests", nest_queries[i]);
        job_free(trial.job);
    }
}

int main(void) {
    const struct CMUnitTest all[] = {
        cmocka_unit_test(the_machine_agrees_with_the_tree_engine),
        cmocka_unit_test(it_agrees_when_it_relies_on_a_dtd),
        cmocka_unit_test(it_agrees_when_very_many_states_wait),
        cmocka_unit_test(a_bounded_plan_holds_no_more_of_a_longer_input),
        cmocka_unit_test(memory_grows_with_the_depth_of_a_nest_and_not_with_their_number)};
    return cmocka_run_group_tests(all, NULL, NULL);
}
