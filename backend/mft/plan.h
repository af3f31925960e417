/* backend/mft/plan.h: a query as a transducer, ready to run, and what it will hold in memory.
 * A plan never changes once made, and may be shared between threads. */
#ifndef BACKEND_MFT_PLAN_H
#define BACKEND_MFT_PLAN_H

#include "backend/mft/lower/lower.h"
#include "backend/mft/machine/machine.h"

typedef struct {
    const Transducer *transducer;
    HoldList holds;
    MemoryClass memory;
    bool reads_context;
    size_t calls;
    bool relies_on_dtd; /* so the result is right only if all of the input is validated */
} Plan;

const Plan *plan_new(const Query *query, Program *program, const LowerOptions *options,
                     bool optimizes);
/* For a transducer without calls that was written by hand or composed, which it takes over.
 * `dtd` is as in LowerOptions. */
Plan *plan_of_transducer(Transducer *transducer, Shape context, const Dtd *dtd, bool optimizes);
/* One plan for two in a row. NULL if there is none, or if it would hold more than they do;
 * `*obstacle` is then as for transducer_compose(). */
const Plan *plan_compose(const Plan *first, const Plan *second, Shape context, bool optimizes,
                         const char **obstacle);
/* What stands at the top of its result. */
Shape plan_result_shape(const Plan *plan, Shape context);
const char *memory_class_name(MemoryClass memory);

typedef struct {
    Job *job;
    NameTable *names;
    Runtime *runtime;
    const RuntimeOptions *options; /* that the runtime was made with */
    XmlReader *context;            /* NULL if the plan does not read it */
    const char *context_path;      /* NULL unless it is a file */
    Producer producer;             /* of the context, in a stage that is not the first */
    Str base_uri;                  /* of what the producer makes */
    Receiver *out;
    bool stops_early;
    unsigned threads; /* that may share one file */
    uint64_t split_grain;
    size_t most_copies;
    Machine **current; /* set to the machine while it runs, for machine_flush() */

    /* What came of it. */
    MachineStats stats;
    bool has_read_context; /* to its end */
    const char *parser;    /* of the other documents; NULL if there were none */
    uint64_t other_bytes;
} PlanRun;

/* False if a variable is not bound as it was when the plan was made, or the collection is missing.
 */
bool plan_can_run(const Plan *plan, const RuntimeOptions *options);
void plan_run(const Plan *plan, PlanRun *run);

#endif
