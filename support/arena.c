#include "support/arena.h"

#include <stdio.h>
#include <sys/mman.h>

enum { FIRST_CHUNK_SIZE = 4 << 10, LARGEST_CHUNK_SIZE = 1 << 20 };

struct ArenaChunk {
    ArenaChunk *previous;
    size_t size;
    char bytes[];
};

static ArenaChunk *chunk_for(Arena *arena, size_t needed) {
    ArenaChunk *chunk = arena->spare;
    if (chunk && chunk->size >= needed) {
        arena->spare = NULL;
        return chunk;
    }
    size_t size = arena->chunk ? 2 * arena->chunk->size : FIRST_CHUNK_SIZE;
    if (size > LARGEST_CHUNK_SIZE)
        size = LARGEST_CHUNK_SIZE;
    if (size < needed)
        size = needed;
    chunk = job_alloc(arena->job, sizeof *chunk + size);
    chunk->size = size;
    return chunk;
}

void *arena_alloc_in_new_chunk(Arena *arena, size_t size) {
    if (size > SIZE_MAX / 4)
        job_fail_memory(arena->job);
    size = (size + ARENA_ALIGNMENT - 1) & ~(size_t)(ARENA_ALIGNMENT - 1);
    ArenaChunk *chunk = chunk_for(arena, size);
    chunk->previous = arena->chunk;
    arena->chunk = chunk;
    arena->next = chunk->bytes + size;
    arena->end = chunk->bytes + chunk->size;
    return chunk->bytes;
}

void arena_expect(Arena *arena, size_t size) {
    arena->next = arena_alloc_in_new_chunk(arena, size);
#ifdef MADV_HUGEPAGE
    enum { HUGE_PAGE_SIZE = 2 << 20 };
    size_t before = -(uintptr_t)arena->next % HUGE_PAGE_SIZE;
    if (size > before)
        madvise(arena->next + before, (size - before) / HUGE_PAGE_SIZE * HUGE_PAGE_SIZE,
                MADV_HUGEPAGE);
#endif
}

void *arena_array(Arena *arena, size_t count, size_t size) {
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total))
        job_fail_memory(arena->job);
    return memset(arena_alloc(arena, total), 0, total);
}

void *arena_copy(Arena *arena, const void *data, size_t size) {
    void *copy = arena_alloc(arena, size);
    return size ? memcpy(copy, data, size) : copy;
}

Str arena_str(Arena *arena, Str text) {
    char *copy = arena_alloc(arena, text.length + 1);
    if (text.length)
        memcpy(copy, text.data, text.length);
    copy[text.length] = '\0';
    return (Str){copy, text.length};
}

Str arena_format(Arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (length < 0)
        job_fail_memory(arena->job);
    char *text = arena_alloc(arena, (size_t)length + 1);
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return (Str){text, (size_t)length};
}

void arena_lease(Arena *arena, void (*end)(const void *object), const void *object) {
    arena->lease = arena_copy(arena, &(Lease){end, object, arena->lease}, sizeof(Lease));
}

void arena_end_leases(Arena *arena, const char *start, const char *end) {
    while (arena->lease && (uintptr_t)arena->lease >= (uintptr_t)start &&
           (uintptr_t)arena->lease < (uintptr_t)end) {
        const Lease *lease = arena->lease;
        arena->lease = lease->older;
        lease->end(lease->object);
    }
}

/* The largest chunk of ordinary size becomes the spare. */
static void retire(Arena *arena, ArenaChunk *chunk) {
    if (chunk->size > LARGEST_CHUNK_SIZE || (arena->spare && arena->spare->size >= chunk->size)) {
        job_release(arena->job, chunk);
        return;
    }
    job_release(arena->job, arena->spare);
    arena->spare = chunk;
}

void arena_release_chunks(Arena *arena, ArenaChunk *keep) {
    while (arena->chunk != keep) {
        ArenaChunk *chunk = arena->chunk;
        arena_spoil(arena, chunk->bytes, chunk->bytes + chunk->size);
        arena->chunk = chunk->previous;
        retire(arena, chunk);
    }
    arena->end = keep ? keep->bytes + keep->size : NULL;
}

void arena_free(Arena *arena) {
    arena_release_chunks(arena, NULL);
    job_release(arena->job, arena->spare);
    *arena = arena_make(arena->job);
}
