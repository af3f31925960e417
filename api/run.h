/* api/run.h: the handle that applies a query to input, and one execution of it.
 * Invariants:
 *  - The handle's job holds only its settings. Each execution has a job of its own, which is freed
 *    when it ends, however it ends.
 *  - An execution runs on a fiber, which pauses only when it has used up a pushed chunk. */
#ifndef API_RUN_H
#define API_RUN_H

#include "api/failure.h"
#include "api/query.h"

enum { STATS_SIZE = 512 };

typedef struct Execution Execution;

typedef struct {
    const char *parser; /* NULL if nothing was read */
    uint64_t input_bytes;
    uint64_t split_bytes; /* those that were read ahead, for any thread to take */
    double seconds;
    size_t peak_nodes, peak_bytes;
} RunFigures;

struct XqfuseRun {
    Job *job;
    Arena arenas[2]; /* the settings are in one, and move to the other when they change */
    unsigned current_arena;
    const XqfuseQuery *query;
    Settings settings;

    XqfuseWrite *write;
    XqfuseMessage *message;
    XqfuseProgress *progress;
    void *write_data, *message_data, *progress_data;

    bool is_pushing;      /* from the first chunk to xqfuse_run_finish() */
    Execution *execution; /* NULL unless it waits for a chunk */
    Failure failure;
    RunFigures figures;
    char stats[STATS_SIZE];
};

/* What an execution reads: `paths`, or else the chunks that are pushed. The paths are borrowed. */
typedef struct {
    const char *const *paths;
    size_t count;
    bool is_pushed;
} RunInputs;

/* These two set run->failure and run->figures, and leave run->execution set if it waits. */
void execution_start(XqfuseRun *run, RunInputs inputs);
/* An empty chunk is the end of the input. */
void execution_feed(XqfuseRun *run, Str chunk);
void execution_abandon(XqfuseRun *run);

#endif
