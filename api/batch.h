/* api/batch.h: runs a query on several files at once, with the result of one after another.
 * Other threads run it on later files, and record what they would have given to the serializer.
 * Invariants:
 *  - The caller's callbacks are called only on the caller's thread.
 *  - A recording is used only if it is whole. After any failure the main thread runs that file
 *    itself, and so writes the same output and the same message as it would have alone. */
#ifndef API_BATCH_H
#define API_BATCH_H

#include "api/run.h"
#include "backend/mft/machine/output.h"
#include "backend/mft/machine/recorder.h"
#include "backend/mft/parallel/crew.h"
#include "backend/mft/parallel/rename.h"

/* All that came of one file. */
typedef struct {
    Task task;
    size_t index; /* among the inputs */
    const char *path;
    uint64_t size;
    XqfuseRun run; /* the caller's, with callbacks that record, and figures of its own */
    RunInputs inputs;
    bool takes_markup, is_whole;

    Job *job;
    NameTable *names;
    Recorder recorder;
    Arena scratch;
    Buffer packed;
    TapeStore store;
    Tape results, messages;
    TapeReader reader;
    Renaming renaming; /* in the main thread's job */
} Recording;

/* Defined by the execution: runs the query on the file, into the recorder. False on a failure. */
bool execution_record(Recording *recording);
/* Ends the result for one document, whose `witness` (see reader.h) may be NULL. */
void recording_end_result(Recording *recording, const XmlName *witness);

typedef struct Batch Batch;

/* NULL if threads are not allowed, or would not pay. `out` is what the results are for. */
Batch *batch_new(Job *job, const XqfuseRun *run, RunInputs inputs, const Receiver *out);
void batch_free(Batch *batch);

/* For each input in turn: its recording, which lasts until the next call, with its messages passed
 * on and its names put in `names`; or NULL, if the caller is to run it. */
Recording *batch_take(Batch *batch, size_t index, NameTable *names);
/* Sends the next result to `output`, and gives its witness. False when there are no more. */
bool recording_replay(Recording *recording, Output *output, const XmlName **witness);

#endif
