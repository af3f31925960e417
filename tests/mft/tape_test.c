#include "tests/testing.h"

#include "backend/eval/tree/shared.h"
#include "backend/mft/machine/tape.h"

#include <stdlib.h>

enum { RECORDS = 40000, SPILL_LIMIT = 300 << 10, LONGEST_TEXT = 200 };

typedef struct {
    TapeStore store;
    Tape tape;
} Fixture;

static int set_up(void **state) {
    Job *job = job_new();
    Fixture *fixture = *state = job_zalloc(job, sizeof *fixture);
    tape_store_init(&fixture->store, job, SPILL_LIMIT);
    return unsetenv("TMPDIR");
}

static int tear_down(void **state) {
    job_free(((Fixture *)*state)->store.job);
    return 0;
}

static Str text_of(uint64_t number) {
    static const char filler[LONGEST_TEXT] = "some text";
    return (Str){filler, number % LONGEST_TEXT};
}

static void write_number(Fixture *fixture, Tape *tape, uint64_t number) {
    tape_write(&fixture->store, tape,
               &(Record){RECORD_TEXT, .text = text_of(number), .number = number});
}

static void write_all(void *data) {
    Fixture *fixture = data;
    for (uint64_t number = 0; number < RECORDS; number++)
        write_number(fixture, &fixture->tape, number);
}

static void expect_all(Fixture *fixture, Tape *tape) {
    TapeReader reader = {0};
    Record record;
    for (uint64_t number = 0; number < RECORDS; number++) {
        assert_true(tape_read(&fixture->store, &reader, tape, &record));
        assert_int_equal(record.number, number);
        assert_true(str_equal(record.text, text_of(number)));
    }
    assert_false(tape_read(&fixture->store, &reader, tape, &record));
}

static void expect_spilled_and_empty(const TapeStore *store) {
    assert_true(store->spilled_bytes > SPILL_LIMIT);
    assert_true(store->peak_bytes < 3 * (size_t)SPILL_LIMIT);
    assert_int_equal(store->bytes, 0);
    assert_int_equal(store->extents, 0);
}

static void a_long_tape_and_its_copy_come_back_from_the_file(void **state) {
    Fixture *fixture = *state;
    Tape copy = {0};
    write_all(fixture);
    tape_copy(&fixture->store, &copy, &fixture->tape);
    expect_all(fixture, &fixture->tape);
    expect_all(fixture, &copy);
    expect_spilled_and_empty(&fixture->store);
}

/* As a reversal builds its result. */
static void a_tape_that_grows_at_the_front_spills_too(void **state) {
    Fixture *fixture = *state;
    for (uint64_t number = RECORDS; number-- > 0;) {
        Tape longer = {0};
        write_number(fixture, &longer, number);
        tape_move(&fixture->store, &longer, &fixture->tape);
        fixture->tape = longer;
    }
    expect_all(fixture, &fixture->tape);
    assert_true(fixture->store.peak_bytes < 4 * (size_t)SPILL_LIMIT);
    assert_int_equal(fixture->store.bytes, 0);
}

static void a_shared_tree_lasts_until_its_last_record_is_read(void **state) {
    enum { LARGE_TEXT = 4 << 20 };
    Fixture *fixture = *state;
    TapeStore *store = &fixture->store;
    Str text = {job_zalloc(store->job, LARGE_TEXT), LARGE_TEXT};
    size_t without_tree = store->job->used;
    TreeBuilder builder;
    tree_begin_shared(&builder, store->job, NULL, &(TreeOrigin){0});
    const Node *node = tree_add_text(&builder, text);
    Record record = {RECORD_SHARED, .text = {(const char *)&node, sizeof(const Node *)}};
    tape_write(store, &fixture->tape, &record);
    tree_release(node_tree(tree_finish(&builder)));
    assert_false(tape_is_portable(&fixture->tape));
    write_all(fixture);

    Tape copy = {0};
    TapeReader reader = {0};
    tape_copy(store, &copy, &fixture->tape);
    tape_clear(store, &fixture->tape);
    assert_true(tape_read(store, &reader, &copy, &record));
    assert_true(store->job->used > without_tree + LARGE_TEXT);
    assert_true(str_equal(node_text(record_shared_node(&record)), text));
    while (tape_read(store, &reader, &copy, &record))
        assert_int_equal(record.kind, RECORD_TEXT);
    assert_true(store->job->used < without_tree + LARGE_TEXT);
    expect_spilled_and_empty(store);
}

static void a_folder_without_room_is_named(void **state) {
    Fixture *fixture = *state;
    setenv("TMPDIR", "/no/such/folder", 1);
    assert_false(job_try(fixture->store.job, write_all, fixture));
    assert_int_equal(fixture->store.job->error.kind, ERROR_OUTPUT);
    assert_non_null(strstr(fixture->store.job->error.message, "/no/such/folder"));
}

int main(void) {
#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(a_long_tape_and_its_copy_come_back_from_the_file),
        TEST(a_tape_that_grows_at_the_front_spills_too),
        TEST(a_shared_tree_lasts_until_its_last_record_is_read),
        TEST(a_folder_without_room_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
