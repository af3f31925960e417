/* Fused against unfused, on generated queries and documents; and the growth of long pipelines.
 * XQFUSE_SEED and XQFUSE_CASES choose other cases, or more. */
#include "tests/testing.h"

#include "api/xqfuse.h"
#include "frontend/parse.h"
#include "fusion/rewrite/passes.h"
#include "tests/fusion/generator.h"

#include <stdio.h>
#include <stdlib.h>

enum { USUAL_CASES = 1000 };

static int collect(void *data, const char *bytes, size_t length) {
    buffer_add(data, (Str){bytes, length});
    return 0;
}

static XqfuseCompiler *compiler_for(const char *query) {
    XqfuseCompiler *compiler = xqfuse_compiler_new();
    xqfuse_compiler_add_text(compiler, "query", query, strlen(query));
    return compiler;
}

static void reject(const XqfuseCompiler *compiler, const char *query) {
    fprintf(stderr, "%s\n", query);
    fail_msg("%s", xqfuse_compiler_error(compiler)->message);
}

static const char *printed(Job *job, const char *query, bool is_fused) {
    XqfuseCompiler *compiler = compiler_for(query);
    if (!is_fused)
        xqfuse_compiler_set(compiler, "no-fuse", NULL);
    Buffer text = buffer_make(job);
    if (xqfuse_fuse(compiler, collect, &text) != XQFUSE_OK)
        reject(compiler, query);
    xqfuse_compiler_free(compiler);
    return buffer_c_string(&text);
}

/* The result; or NULL, and then `*failure`. Without `is_fused` it is the reference engine's. */
static const char *result_of(Job *job, const char *query, const char *document, bool is_fused,
                             const char **failure) {
    XqfuseCompiler *compiler = compiler_for(query);
    xqfuse_compiler_set(compiler, "method", "xml");
    xqfuse_compiler_set(compiler, "engine", "tree");
    if (!is_fused)
        xqfuse_compiler_set(compiler, "no-fuse", NULL);
    XqfuseQuery *compiled = xqfuse_compile(compiler);
    if (!compiled)
        reject(compiler, query);
    Buffer result = buffer_make(job);
    XqfuseRun *run = xqfuse_run_new(compiled, collect, &result);
    xqfuse_run_push(run, document, strlen(document));
    bool has_failed = xqfuse_run_finish(run) != XQFUSE_OK;
    if (has_failed) {
        result.length = 0;
        buffer_add_text(&result, xqfuse_run_error(run)->message);
        *failure = buffer_c_string(&result);
    }
    xqfuse_run_free(run);
    xqfuse_query_free(compiled);
    xqfuse_compiler_free(compiler);
    return has_failed ? NULL : buffer_c_string(&result);
}

/* The order of the namespace declarations in a tag means nothing, so they are sorted. */
static const char *canonical(Job *job, const char *result) {
    static const char *const declarations[] = {" xmlns=\"\"", " xmlns=\"urn:d\"",
                                               " xmlns:p=\"urn:p\"", " xmlns:z=\"urn:z\""};
    Buffer text = buffer_make(job);
    while (*result) {
        bool is_present[COUNT_OF(declarations)] = {false};
        for (size_t i = 0; i < COUNT_OF(declarations);) {
            bool is_next = strncmp(result, declarations[i], strlen(declarations[i])) == 0;
            result += is_next ? strlen(declarations[i]) : 0;
            is_present[i] |= is_next;
            i = is_next ? 0 : i + 1;
        }
        for (size_t i = 0; i < COUNT_OF(declarations); i++)
            buffer_add_text(&text, is_present[i] ? declarations[i] : "");
        if (*result)
            buffer_add_byte(&text, *result++);
    }
    return buffer_c_string(&text);
}

static uint64_t setting(const char *name, uint64_t usual) {
    const char *value = getenv(name);
    return value ? strtoull(value, NULL, 0) : usual;
}

static bool is_old(Job *job, const char *query) {
    Arena arena = arena_make(job);
    const Query *parsed = parse_query(&arena, "query", NULL, str_of(query), &(ParseOptions){0});
    return version_of(&arena, parsed->main) == XQUERY_1_0;
}

typedef struct {
    uint64_t compared, changed, unsettled, wrong;
} Tally;

/* Both the printed text and the tree that `run` fuses must give the result of the original. */
static void compare(Job *job, uint64_t seed, Tally *tally) {
    const char *query;
    const char *document;
    const char *failure = NULL;
    generate(job, seed, &query, &document);
    const char *fused = printed(job, query, true);
    const char *expected = result_of(job, query, document, false, &failure);
    if (!expected) /* fusion may drop an error */
        return;
    tally->compared++;
    tally->changed += strcmp(fused, printed(job, query, false)) != 0;
    const char *again = printed(job, fused, true);
    if (strcmp(fused, again) != 0) {
        fprintf(stderr, "seed %llu\n%s\nfused:\n%sfused again:\n%s\n", (unsigned long long)seed,
                query + strlen(prolog), fused, again);
        tally->unsettled++;
    }
    if (is_old(job, query) && !is_old(job, fused))
        fail_msg("seed %llu is no longer XQuery 1.0:\n%s", (unsigned long long)seed, fused);
    for (int is_tree = 0; is_tree < 2; is_tree++) {
        const char *got = result_of(job, is_tree ? query : fused, document, is_tree, &failure);
        if (got && strcmp(canonical(job, got), canonical(job, expected)) == 0)
            continue;
        fprintf(stderr, "seed %llu\n%s\non %s\nfused:\n%swanted: %s\ngot: %s\n\n",
                (unsigned long long)seed, query + strlen(prolog), document, fused, expected,
                got ? got : failure);
        tally->wrong++;
        return;
    }
}

static void fusion_keeps_the_result(void **state) {
    (void)state;
    uint64_t first = setting("XQFUSE_SEED", 1);
    uint64_t count = setting("XQFUSE_CASES", USUAL_CASES);
    Tally tally = {0};
    for (uint64_t seed = first; seed < first + count; seed++) {
        Job *job = job_new();
        compare(job, seed, &tally);
        job_free(job);
    }
    print_message("%llu compared, %llu of them fused\n", (unsigned long long)tally.compared,
                  (unsigned long long)tally.changed);
    assert_int_equal(tally.wrong, 0);
    assert_true(2 * tally.compared >= count);
    assert_true(2 * tally.changed >= tally.compared);
    assert_int_equal(tally.unsettled, 0);
}

/* A pipeline in which each stage is `stage`, with "#" for the view before it. */
static const char *pipeline(Job *job, const char *stage, int stages) {
    Buffer text = buffer_make(job);
    buffer_add_text(&text,
                    "let $v0 := <t>{for $a in /r/a return <u><k>{string($a/@k)}</k></u>}</t>\n");
    for (int i = 1; i <= stages; i++) {
        buffer_format(&text, "let $v%d := ", i);
        for (const char *c = stage; *c; c++) {
            if (*c == '#')
                buffer_format(&text, "$v%d", i - 1);
            else
                buffer_add_byte(&text, *c);
        }
        buffer_add_byte(&text, '\n');
    }
    buffer_format(&text, "return data($v%d/u/k)", stages);
    return buffer_c_string(&text);
}

static void long_pipelines_do_not_blow_up(void **state) {
    (void)state;
    static const struct {
        const char *stage;
        bool goes_entirely;
    } cases[] = {
        {"<t>{for $u in #/u return <u><k>{($u/k * $u/k + 1) mod 7}</k></u>}</t>", true},
        {"<t>{for $u in #/u where $u/k < 9 return if ($u/k > 2) then <u><k>{$u/k - 1}</k></u> else "
         "<u><k>{$u/k + 2}</k></u>}</t>",
         true},
        {"<t>{#/u[k > 1], #/u[k <= 1]}</t>", false},
        {"<t>{for $u in #/u return <u><k>{count(#/u[k <= $u/k])}</k></u>}</t>", false},
        {"<t>{for $u in #/u order by $u/k descending return <u><k>{($u/k + count(#/u)) mod "
         "5}</k></u>}</t>",
         false},
    };
    enum { STAGES = 60, GROWTH = 10 };
    const char *document = "<r><a k='1'/><a k='2'/><a k='3'/></r>";
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        Job *job = job_new();
        const char *failure = "";
        const char *query = pipeline(job, cases[i].stage, STAGES);
        const char *fused = printed(job, query, true);
        assert_true(strlen(fused) < GROWTH * strlen(query));
        assert_true(!cases[i].goes_entirely || !strstr(fused, "<u>"));
        const char *expected = result_of(job, query, document, false, &failure);
        const char *got = result_of(job, fused, document, false, &failure);
        assert_string_equal(failure, "");
        assert_string_equal(got, expected);
        job_free(job);
    }
}

int main(void) {
    const struct CMUnitTest all[] = {
        cmocka_unit_test(fusion_keeps_the_result),
        cmocka_unit_test(long_pipelines_do_not_blow_up),
    };
    return cmocka_run_group_tests(all, NULL, NULL);
}
