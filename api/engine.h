/* api/engine.h: the one place that knows how a stage is run.
 * The rest of the library asks here to prepare a stage, to run it, or to describe it. */
#ifndef API_ENGINE_H
#define API_ENGINE_H

#include "api/input.h"
#include "api/query.h"

typedef struct {
    bool streams; /* on the transducer machine, and not on the tree */
    MemoryClass memory;
    size_t states, calls;
} EngineFacts;

/* One stage's work on one context item. */
typedef struct {
    Job *job;
    const XqfuseQuery *query;
    const Settings *settings; /* the run's */
    const Stage *stage;
    NameTable *names;
    Runtime *runtime;
    /* The first stage has `input`. A later one has `producer`, which runs the stage before it. */
    Input *input;
    Producer producer;
    const Node *document; /* the context item, once the tree engine has it */
    Receiver *out;
    const RuntimeOptions *options;
    Machine **machine; /* where the machine that is running can be found, to be flushed */
    /* Set by engine_run(). */
    size_t peak_nodes, peak_bytes;
    const char *other_parser; /* of the documents that the query names, if it streamed any */
    uint64_t other_bytes;
    uint64_t split_bytes;
} StageRun;

typedef enum { DETAIL_SUMMARY, DETAIL_PROJECTION, DETAIL_MFT, DETAIL_PLAN } EngineDetail;

/* Plans every stage. Fails under --require-streaming, unless their memory is bounded. */
void engine_prepare(XqfuseQuery *query);
void engine_run(StageRun *run);

EngineFacts engine_facts(const Stage *stage);
/* A summary is whole lines of text, or one JSON object; it is never asked for as DOT. */
void engine_explain(Buffer *out, const Stage *stage, EngineDetail detail, DumpFormat format);

#endif
