/* Threads must change nothing: the same output, messages and first error as one thread gives. The
 * pieces are made tiny, and the documents are full of things that look like the start of a record.
 */
#include "api/run.h"
#include "support/buffer.h"
#include "tests/testing.h"

#include <inttypes.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { DOCUMENTS = 12, RECORDS = 500, FILES = 12, MOST_TRIES = 200 };

typedef struct {
    const char *text;
    bool splits; /* it must be seen to use pieces */
    const char *method;
} QueryCase;

static const QueryCase queries[] = {
    {"/*/nothing", .splits = true},
    {"count(//*:rec), count(//@*)", .splits = true},
    {"/*/*/*:rec", .splits = true},
    {"//*:rec, count(//*:rec[string-length() > 3])", .splits = true},
    {"//*:rec/*:v/string()", .splits = true},
    {"sum(//*:v ! xs:double(.)), avg(//@id)", .splits = true},
    {"for $r in /*/*/*:rec where $r/@id mod 7 = 0 return <o k='{$r/@kind}'>{$r/*:t}</o>",
     .splits = true},
    {"for $s in /*/* for $r in $s/*:rec return concat($s/@n, ':', $r/@id)", .splits = true},
    {"for $r in /*/*/*:rec return map { 'id': string($r/@id), 'v': array { $r/*:v } }", true,
     "jsonl"},
    {"for $r in /*/*/*:rec return map { 'id': string($r/@id), 'f': '=1' }", true, "csv"},
    {"for $r in //*:rec order by string($r/*:v[1]), $r/@id return string($r/@id)", .splits = true},
    {"(reverse(//*:v) | //*:t)[position() mod 5 = 0] ! name()", .splits = true},
    {"for $r in /*/*/*:rec return if ($r/@kind) then 1 idiv ($r/@id - 777) else 0", .splits = true},
    {"let $all := //*:rec return count($all[@id > 40] except $all[*:t])", .splits = false},
    {"exists(//*:rec[@id = 600]), (//*:rec)[300]/@id/string()", .splits = false},
    {"/*[*/*:rec/@id = 900]/*/*:rec/@id/string()", .splits = false},
    {"/*/*/*:rec[@id = 400]/following-sibling::*[1]/@id/string()", .splits = false},
    {"//*:v[. > 0.99]/../@id/string()", .splits = false},
    {"/*/*/*:rec[@id mod 200 = 0] ! trace(string(@id), 'id')", .splits = false},
    {"/*/*/(text(), comment()) ! string-length()", .splits = false},
    {"/", .splits = false},
    {"mft 1\nTop(%) -> Sections(x1)\nSections(*) -> Marks(x1, ()) Sections(x2)\n"
     "Marks(processing-instruction(), seen) -> Marks(x2, seen copy())\n"
     "Marks(%, seen) -> Marks(x2, seen)\nMarks((), seen) -> marks<seen>\n",
     .splits = true},
};

static void add_record(Buffer *xml, uint64_t *seed, unsigned id, bool has_dtd) {
    static const char *const decoys[] = {
        "<!-- <rec id='-1'><v>9</v></rec> <rec id='-2'> -->",
        "<![CDATA[<rec id='-3'/></s><rec id='-4'/>]]>",
        "<?pi <rec id='-5'/> ?>",
        "<t><rec id='-6'><v>1</v></rec><rec id='-7'/></t>",
        "<t xmlns:p='urn:inner'><p:x>Київ &amp; 東京</p:x></t>",
        "<t>line\r\nline\rline\n</t>",
        "<p:x p:a='1'/>",
    };
    buffer_format(xml, "<rec id='%u'>", id);
    for (uint32_t count = random_below(seed, 3); count > 0; count--)
        buffer_format(xml, "<v>0.%" PRIu32 "</v>", random_below(seed, 100000));
    if (has_dtd && random_below(seed, 4) == 0)
        buffer_add_text(xml, "&m;");
    bool is_inside = random_below(seed, 2);
    buffer_add_text(xml, is_inside ? "" : "</rec>");
    if (random_below(seed, 4) == 0)
        buffer_add_text(xml, decoys[random_below(seed, COUNT_OF(decoys))]);
    buffer_add_text(xml, is_inside ? "</rec>" : "");
    buffer_add_text(xml, random_below(seed, 3) ? "" : "\n");
}

static Str make_document(Job *job, uint64_t seed, unsigned records) {
    static const char *const faults[] = {"\x01", "</x>", "&none;", "<q:x/>", "<rec a='' a=''/>"};
    Buffer xml = buffer_make(job);
    bool has_dtd = random_below(&seed, 2);
    unsigned faulty = random_below(&seed, 3) ? 0 : records + random_below(&seed, 2 * records);
    buffer_add_text(&xml, random_below(&seed, 3) ? "" : "\xEF\xBB\xBF");
    if (has_dtd)
        buffer_add_text(&xml, "<!DOCTYPE r SYSTEM 'absent.dtd' [<!ENTITY m '<t>&#252;</t>'>"
                              "<!ATTLIST rec kind CDATA 'usual'>]>");
    buffer_format(&xml, "<r xmlns:p='urn:p'%s>", random_below(&seed, 2) ? " xmlns='urn:d'" : "");
    for (unsigned section = 0, id = 1; section < 3; section++) {
        buffer_format(&xml, "<s n='%u' xmlns:z='urn:%u'>", section, section);
        for (unsigned i = 0; i < records; i++, id++) {
            add_record(&xml, &seed, id, has_dtd);
            if (id == faulty)
                buffer_add_text(&xml, faults[random_below(&seed, COUNT_OF(faults))]);
        }
        buffer_add_text(&xml, "</s>");
    }
    buffer_add_text(&xml, "</r>");
    return buffer_str(&xml);
}

static char *save(Job *job, Str text) {
    static const char pattern[] = "/tmp/xqfuse-parallel-XXXXXX";
    char *path = memcpy(job_alloc(job, sizeof pattern), pattern, sizeof pattern);
    int file = mkstemp(path);
    assert_int_equal(write(file, text.data, text.length), text.length);
    close(file);
    return path;
}

static XqfuseQuery *compile(const QueryCase *query_case) {
    XqfuseCompiler *compiler = xqfuse_compiler_new();
    if (query_case->method)
        assert_int_equal(xqfuse_compiler_set(compiler, "method", query_case->method), XQFUSE_OK);
    const char *name = str_starts_with(str_of(query_case->text), STR("mft")) ? "q.mft" : "q";
    xqfuse_compiler_add_text(compiler, name, query_case->text, strlen(query_case->text));
    XqfuseQuery *query = xqfuse_compile(compiler);
    assert_non_null(query);
    xqfuse_compiler_free(compiler);
    return query;
}

typedef struct {
    Buffer output, messages;
    uint64_t split_bytes;
} Outcome;

static int keep_output(void *data, const char *bytes, size_t length) {
    buffer_add(data, (Str){bytes, length});
    return 0;
}

static void keep_message(void *data, XqfuseMessageKind kind, const char *text) {
    buffer_format(data, "%d %s\n", (int)kind, text);
}

/* Gives the other threads time to start, on a machine with few cores. */
static int dawdle(void *data, uint64_t done, uint64_t total) {
    (void)data, (void)done, (void)total;
    sched_yield();
    return 0;
}

typedef struct {
    const char *const *paths;
    size_t count;
} Files;

static Outcome run_with(Job *job, const XqfuseQuery *query, Files files, unsigned jobs,
                        uint64_t grain) {
    Outcome outcome = {buffer_make(job), buffer_make(job), 0};
    XqfuseRun *run = xqfuse_run_new(query, keep_output, &outcome.output);
    xqfuse_run_on_message(run, keep_message, &outcome.messages);
    xqfuse_run_on_progress(run, dawdle, NULL);
    run->settings.jobs = jobs;
    run->settings.split_grain = grain;
    run->settings.most_copies = grain % 2;
    if (xqfuse_run_files(run, files.paths, files.count) != XQFUSE_OK) {
        const XqfuseError *error = xqfuse_run_error(run);
        buffer_format(&outcome.messages, "%s:%" PRIu64 ":%" PRIu64 ": %s", error->file,
                      (uint64_t)error->line, (uint64_t)error->column, error->message);
    }
    outcome.split_bytes = run->figures.split_bytes;
    xqfuse_run_free(run);
    return outcome;
}

/* Gives the bytes that were read ahead. */
static uint64_t compare(const XqfuseQuery *query, const char *text, Files files, uint64_t seed) {
    Job *job = job_new();
    Outcome alone = run_with(job, query, files, 1, 0);
    Outcome shared = run_with(job, query, files, 2 + seed % 3, 40 + random_below(&seed, 1000));
    assert_int_equal(alone.split_bytes, 0);
    if (!str_equal(buffer_str(&alone.output), buffer_str(&shared.output)))
        fail_msg("the output of %s on %s differs", text, files.paths[0]);
    assert_string_equal(buffer_c_string(&alone.messages), buffer_c_string(&shared.messages));
    job_free(job);
    return shared.split_bytes;
}

/* Whether a thread gets to a piece in time is up to the system, so a query is tried until one has.
 */
static void check_query(const QueryCase *query_case, const char *const *paths, size_t count,
                        size_t files_at_once) {
    XqfuseQuery *query = compile(query_case);
    size_t choices = count - files_at_once + 1;
    bool must_split = query_case->splits || files_at_once > 1;
    uint64_t split_bytes = 0;
    for (size_t i = 0; i < choices || (must_split && split_bytes == 0 && i < MOST_TRIES); i++)
        split_bytes +=
            compare(query, query_case->text, (Files){paths + i % choices, files_at_once}, i);
    if (must_split && split_bytes == 0)
        fail_msg("%s was never shared among threads", query_case->text);
    xqfuse_query_free(query);
}

static void check_queries(size_t count, unsigned records, size_t files_at_once) {
    Job *job = job_new();
    const char **paths = job_alloc(job, count * sizeof *paths);
    for (size_t i = 0; i < count; i++)
        paths[i] = save(job, make_document(job, i + 1, records));
    for (size_t i = 0; i < COUNT_OF(queries); i++)
        check_query(&queries[i], paths, count, files_at_once);
    for (size_t i = 0; i < count; i++)
        unlink(paths[i]);
    job_free(job);
}

static void one_file_in_pieces_gives_the_same(void **state) {
    (void)state;
    check_queries(DOCUMENTS, RECORDS, 1);
}

static void several_files_at_once_give_the_same(void **state) {
    (void)state;
    check_queries(FILES, RECORDS / 5, 4);
}

static void small_inputs_start_no_threads(void **state) {
    (void)state;
    Job *job = job_new();
    const char *path = save(job, STR("<r><s><rec/></s></r>"));
    const char *paths[] = {path, path, path};
    XqfuseQuery *query = compile(&queries[1]);
    assert_int_equal(run_with(job, query, (Files){paths, COUNT_OF(paths)}, 4, 0).split_bytes, 0);
    xqfuse_query_free(query);
    unlink(path);
    job_free(job);
}

static void generated_ids_keep_a_query_on_one_thread(void **state) {
    (void)state;
    static const QueryCase generates = {.text = "count(/*/*/*:rec/<o/>), generate-id(<last/>)"};
    Job *job = job_new();
    const char *path = save(job, make_document(job, 1, RECORDS));
    const char *paths[] = {path, path, path, path};
    XqfuseQuery *query = compile(&generates);
    assert_true(query->survey.generates_ids);
    for (size_t count = 1; count <= COUNT_OF(paths); count++)
        assert_int_equal(compare(query, generates.text, (Files){paths, count}, count), 0);
    xqfuse_query_free(query);
    unlink(path);
    job_free(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_file_in_pieces_gives_the_same),
        cmocka_unit_test(several_files_at_once_give_the_same),
        cmocka_unit_test(generated_ids_keep_a_query_on_one_thread),
        cmocka_unit_test(small_inputs_start_no_threads),
    };
    return cmocka_run_group_tests_name("parallel", tests, NULL, NULL);
}
