/* support/arena.h: bump allocation, released all at once or back to a mark.
 * Invariants:
 *  - Memory is aligned for pointers and 64-bit numbers, and never moves.
 *  - Chunks belong to the job, so an arena that is abandoned by a failure does not leak. */
#ifndef SUPPORT_ARENA_H
#define SUPPORT_ARENA_H

#include "support/job.h"

typedef struct ArenaChunk ArenaChunk;

/* A hold on something outside an arena, which ends when this record in the arena is released. */
typedef struct Lease Lease;
struct Lease {
    void (*end)(const void *object);
    const void *object;
    const Lease *older;
};

typedef struct {
    Job *job;
    char *next, *end;
    ArenaChunk *chunk;  /* the newest */
    ArenaChunk *spare;  /* kept by a release, so that a loop does not call malloc each time round */
    const Lease *lease; /* the newest */
} Arena;

typedef struct {
    ArenaChunk *chunk;
    char *next;
} ArenaMark;

enum { ARENA_ALIGNMENT = 8 };

static inline Arena arena_make(Job *job) {
    return (Arena){.job = job};
}

void *arena_alloc_in_new_chunk(Arena *arena, size_t size);

/* Not zeroed, and never NULL. */
static inline void *arena_alloc(Arena *arena, size_t size) {
    if (size >= (size_t)((uintptr_t)arena->end - (uintptr_t)arena->next))
        return arena_alloc_in_new_chunk(arena, size);
    void *memory = arena->next;
    arena->next += (size + ARENA_ALIGNMENT - 1) & ~(size_t)(ARENA_ALIGNMENT - 1);
    return memory;
}

static inline size_t arena_room(const Arena *arena) {
    return (size_t)((uintptr_t)arena->end - (uintptr_t)arena->next);
}

/* For one who is about to allocate megabytes in small pieces: goes on in one chunk of `size` bytes,
 * which the system may back with huge pages. */
void arena_expect(Arena *arena, size_t size);

/* Zeroed. */
void *arena_array(Arena *arena, size_t count, size_t size);
#define ARENA_NEW(arena, Type) ((Type *)memset(arena_alloc(arena, sizeof(Type)), 0, sizeof(Type)))
#define ARENA_ARRAY(arena, Type, count) ((Type *)arena_array(arena, count, sizeof(Type)))

void *arena_copy(Arena *arena, const void *data, size_t size);
/* These two put a NUL after the text. */
Str arena_str(Arena *arena, Str text);
Str arena_format(Arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);

static inline ArenaMark arena_mark(const Arena *arena) {
    return (ArenaMark){arena->chunk, arena->next};
}

/* `end` is not called if the whole job is freed first. */
void arena_lease(Arena *arena, void (*end)(const void *object), const void *object);

void arena_release_chunks(Arena *arena, ArenaChunk *keep);
void arena_end_leases(Arena *arena, const char *start, const char *end);

/* For memory that is about to be released. AddressSanitizer cannot see it being used afterwards,
 * unless it is overwritten. */
/* NOLINTNEXTLINE(readability-non-const-parameter) */
static inline void arena_spoil(Arena *arena, char *start, const char *end) {
    if (arena->lease)
        arena_end_leases(arena, start, end);
    if (arena->job->bookmarks.count > 0)
        bookmarks_drop(&arena->job->bookmarks, start, end);
#ifdef __SANITIZE_ADDRESS__
    enum { NO_VALID_BYTE = 0xDD };
    if (start)
        memset(start, NO_VALID_BYTE, (size_t)(end - start));
#endif
}

/* Frees all that was allocated since `mark`. */
static inline void arena_release(Arena *arena, ArenaMark mark) {
    bool is_same_chunk = arena->chunk == mark.chunk;
    if (!is_same_chunk)
        arena_release_chunks(arena, mark.chunk);
    arena_spoil(arena, mark.next, is_same_chunk ? arena->next : arena->end);
    arena->next = mark.next;
}

/* Gives everything back to the job. The arena can be used again. */
void arena_free(Arena *arena);

#endif
