#include "tests/testing.h"

#include "support/buffer.h"
#include "support/fiber.h"
#include "support/table.h"
#include "support/utf8.h"

static int make_job(void **state) {
    *state = job_new();
    return *state == NULL;
}

static int free_job(void **state) {
    job_free(*state);
    return 0;
}

static void allocate_a_megabyte(void *job) {
    job_alloc(job, 1 << 20);
}

static void the_memory_limit_is_an_error(void **state) {
    Job *job = *state;
    job->limit = 1000;
    assert_false(job_try(job, allocate_a_megabyte, job));
    assert_int_equal(job->error.kind, ERROR_MEMORY);
}

static void a_released_arena_does_not_grow(void **state) {
    Job *job = *state;
    Arena arena = arena_make(job);
    for (int i = 0; i < 10000; i++) {
        ArenaMark mark = arena_mark(&arena);
        arena_alloc(&arena, 3000);
        arena_alloc(&arena, 3000);
        arena_release(&arena, mark);
    }
    assert_true(job->peak < 4 << 20);
    arena_free(&arena);
    assert_int_equal(job->used, 0);
}

static void count_end(const void *count) {
    ++*(int *)count;
}

static void a_lease_ends_with_the_memory_around_it(void **state) {
    Arena arena = arena_make(*state);
    int ended[3] = {0};
    arena_lease(&arena, count_end, &ended[0]);
    ArenaMark mark = arena_mark(&arena);
    arena_lease(&arena, count_end, &ended[1]);
    arena_alloc(&arena, 100000);
    arena_lease(&arena, count_end, &ended[2]);
    arena_release(&arena, arena_mark(&arena));
    assert_int_equal(ended[2], 0);
    arena_release(&arena, mark);
    assert_true(ended[0] == 0 && ended[1] == 1 && ended[2] == 1);
    arena_free(&arena);
    assert_true(ended[0] == 1 && ended[1] == 1 && ended[2] == 1);
}

static void tables_find_what_was_put(void **state) {
    Arena arena = arena_make(*state);
    Table by_text = {0};
    Table by_address = {0};
    static int values[500];
    for (int i = 0; i < 500; i++) {
        table_put(&arena, &by_text, arena_format(&arena, "%d", i), &values[i]);
        table_put_at(&arena, &by_address, &values[i], &values[499 - i]);
    }
    assert_ptr_equal(table_get(&by_text, STR("123")), &values[123]);
    assert_null(table_get(&by_text, STR("500")));
    assert_ptr_equal(table_get_at(&by_address, &values[9]), &values[490]);
}

static void utf8_round_trips_and_refuses_malformed_bytes(void **state) {
    Buffer buffer = buffer_make(*state);
    const uint32_t characters[] = {'a', 0xE9, 0x20AC, 0x10FFFF};
    size_t at = 0;
    for (size_t i = 0; i < COUNT_OF(characters); i++) {
        buffer_add_code_point(&buffer, characters[i]);
        assert_int_equal(utf8_next(buffer_str(&buffer), &at), characters[i]);
    }
    const char *malformed[] = {"\xC0\x80", "\xED\xA0\x80", "\xE2\x82", "\xF4\x90\x80\x80"};
    for (size_t i = 0; i < COUNT_OF(malformed); i++) {
        at = 0;
        assert_int_equal(utf8_next(str_of(malformed[i]), &at), UTF8_INVALID);
    }
}

typedef struct {
    Job *job;
    Fiber *fiber;
    int pauses;
} Turns;

static size_t descend(Job *job, size_t depth) {
    volatile size_t frame = depth;
    job_check_stack(job, NO_SPAN);
    return depth == SIZE_MAX ? 0 : descend(job, depth + 1) + frame;
}

static void pause_then_overflow(void *data) {
    Turns *turns = data;
    fiber_pause(turns->fiber);
    descend(turns->job, 0);
}

static void resume_to_the_end(void *data) {
    Turns *turns = data;
    while (!fiber_resume(turns->fiber))
        turns->pauses++;
}

static void a_fiber_passes_its_failure_on(void **state) {
    Turns turns = {*state, fiber_new(*state, 1 << 20), 0};
    fiber_prepare(turns.fiber, pause_then_overflow, &turns);
    assert_false(job_try(turns.job, resume_to_the_end, &turns));
    assert_int_equal(turns.pauses, 1);
    assert_int_equal(turns.job->error.kind, ERROR_DEPTH);
}

static void searching_and_counting_agree_with_plain_loops(void **state) {
    enum { LONGEST = 400, LONGEST_NEEDLE = 24 };
    (void)state;
    for (uint64_t round = 1; round <= 20000; round++) {
        uint64_t seed = round;
        char bytes[LONGEST + LONGEST_NEEDLE];
        uint32_t rarity = 2 + random_below(&seed, 30);
        for (size_t i = 0; i < sizeof bytes; i++)
            bytes[i] = random_below(&seed, rarity) ? 'a' : '\x80';
        Str text = {bytes, random_below(&seed, LONGEST)};
        Str needle = {bytes + LONGEST, 1 + random_below(&seed, LONGEST_NEEDLE)};
        const char *found = memmem(text.data, text.length, needle.data, needle.length);
        assert_int_equal(str_find(text, needle), found ? (size_t)(found - bytes) : STR_NOT_FOUND);
        size_t characters = 0;
        for (size_t i = 0; i < text.length; i++)
            characters += bytes[i] == 'a';
        assert_int_equal(utf8_length(text), characters);
    }
}

/* Each text comes to lie where the last one did, and has the same number of bytes. */
static void a_bookmark_goes_with_its_text(void **state) {
    enum { BYTES = 3000, ROUNDS = 40, SEEKS = 50 };
    Job *job = *state;
    Arena arena = arena_make(job);
    arena_alloc(&arena, 1);
    for (uint64_t round = 1; round <= ROUNDS; round++) {
        uint64_t seed = round;
        ArenaMark mark = round % 2 ? arena_mark(&arena) : (ArenaMark){0};
        char *bytes = arena_alloc(&arena, BYTES);
        size_t starts[BYTES];
        size_t count = 0;
        for (size_t i = 0; i < BYTES; i++) {
            bytes[i] = i == 0 || random_below(&seed, 3) ? 'a' : '\x80';
            if (bytes[i] == 'a')
                starts[count++] = i;
        }
        Str text = {bytes, BYTES};
        for (int i = 0; i < SEEKS; i++) {
            size_t wanted = random_below(&seed, BYTES);
            assert_int_equal(bookmarks_seek(&job->bookmarks, text, wanted),
                             wanted < count ? starts[wanted] : BYTES);
        }
        assert_int_equal(bookmarks_measure(&job->bookmarks, text), count);
        arena_release(&arena, mark);
    }
}

int main(void) {
#define TEST(name) cmocka_unit_test_setup_teardown(name, make_job, free_job)
    const struct CMUnitTest tests[] = {
        TEST(the_memory_limit_is_an_error),
        TEST(a_released_arena_does_not_grow),
        TEST(a_lease_ends_with_the_memory_around_it),
        TEST(tables_find_what_was_put),
        TEST(utf8_round_trips_and_refuses_malformed_bytes),
        TEST(a_bookmark_goes_with_its_text),
        TEST(a_fiber_passes_its_failure_on),
        cmocka_unit_test(searching_and_counting_agree_with_plain_loops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
