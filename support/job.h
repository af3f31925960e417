/* support/job.h: one piece of work (a compilation, a run), the memory that it owns, and the error
 * that ends it.
 * Invariants:
 *  - Failure is a jump to the nearest job_try(), as in Lua. Allocation never returns NULL.
 *  - job_free() releases every block and runs every cleanup, so a failure leaks nothing.
 *  - One thread at a time uses a job. What a finished job built may be read by many. */
#ifndef SUPPORT_JOB_H
#define SUPPORT_JOB_H

#include "support/bookmark.h"
#include "support/error.h"

#include <stdarg.h>

#define PRINTF_LIKE(format_index, first) __attribute__((format(printf, format_index, first)))

typedef struct JobBlock JobBlock;
typedef struct JobHandler JobHandler;
typedef struct Cleanup Cleanup;
typedef struct Bundle Bundle;

typedef struct {
    Error error;           /* the last failure */
    JobHandler *handler;   /* the innermost job_try() */
    uintptr_t stack_limit; /* job_check_stack() fails below this address */
    size_t used, peak;     /* bytes in blocks */
    size_t limit;          /* on `used` */
    JobBlock *blocks;
    Cleanup *cleanups;
    Bundle *bundle; /* of a query that is compiled to C; or NULL */
    Bookmarks bookmarks;
} Job;

/* NULL when there is no memory. */
Job *job_new(void);
void job_free(Job *job);

/* Calls `body(data)`. False if it failed; job->error then says why. */
bool job_try(Job *job, void (*body)(void *), void *data);

/* `code` is a W3C code, or "". */
_Noreturn void job_fail(Job *job, ErrorKind kind, const char *code, Span span, const char *format,
                        ...) PRINTF_LIKE(5, 6);
_Noreturn void job_vfail(Job *job, ErrorKind kind, const char *code, Span span, const char *format,
                         va_list arguments) PRINTF_LIKE(5, 0);
_Noreturn void job_fail_input(Job *job, const char *file, Position position, const char *format,
                              ...) PRINTF_LIKE(4, 5);
_Noreturn void job_fail_memory(Job *job);
_Noreturn void job_fail_depth(Job *job, Span span);
/* Fails with job->error as it stands. */
_Noreturn void job_rethrow(Job *job);

/* Every function that recurses on something a user wrote calls this first. */
static inline void job_check_stack(Job *job, Span span) {
    if ((uintptr_t)__builtin_frame_address(0) < job->stack_limit)
        job_fail_depth(job, span);
}

/* Blocks are aligned for any type. */
void *job_alloc(Job *job, size_t size);
void *job_zalloc(Job *job, size_t size);
void *job_realloc(Job *job, void *block, size_t size);
void job_release(Job *job, void *block);

/* For what is not our memory: files, parsers, compiled patterns. job_free() runs the cleanups that
 * remain, newest first, while the blocks are still there. A cleanup must not fail. If there is no
 * memory to note it, `action` runs at once and the job fails. */
Cleanup *job_defer(Job *job, void (*action)(void *), void *data);
/* Runs a cleanup now, and forgets it. */
void job_clean(Job *job, Cleanup *cleanup);

#endif
