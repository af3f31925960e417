/* backend/mft/machine/machine.h: runs a transducer on streams of XML.
 * Invariants:
 *  - Output goes to the receiver as soon as nothing unknown stands before it.
 *  - Each input is read once. The first is read to its end, unless `stops_early`; another is opened
 *    only if some state still waits for it.
 *  - Nothing recurses on the depth of the input.
 *  - An error in a call is raised only if the call's result turns out to be needed. */
#ifndef BACKEND_MFT_MACHINE_MACHINE_H
#define BACKEND_MFT_MACHINE_MACHINE_H

#include "backend/eval/eval.h"
#include "backend/eval/tree/builder.h"
#include "backend/mft/transducer.h"

typedef struct Machine Machine;

enum { DEFAULT_SPILL_LIMIT = 64 << 20 };

typedef struct {
    NameTable *names;
    Runtime *runtime; /* may be NULL for a transducer without calls */
    Receiver *out;
    const TreeOrigin *origins; /* one for each input; needed only with calls */
    size_t spill_limit;        /* bytes of waiting output to keep in memory */
    bool stops_early;
    unsigned threads;     /* above 1, a large file may be shared among this many */
    uint64_t split_grain; /* scales the parts that they take; 0 for the usual size */
    size_t most_copies;   /* of one node, past which copies are shared; 0 for the usual number */
} MachineOptions;

typedef struct {
    size_t peak_bytes, peak_nodes;
    uint64_t spilled_bytes;
    uint64_t split_bytes; /* of input that was read ahead, and used */
    size_t bytes_held;    /* now; none once the result is complete */
} MachineStats;

/* Applies the start of the transducer, which may already write output. */
Machine *machine_new(Job *job, const Transducer *transducer, const MachineOptions *options);
void machine_free(Machine *machine);

/* Whether some state still waits for that input. */
bool machine_needs(const Machine *machine, size_t input);
/* Runs that input through the machine; or, of a collection, its next document. False if it
 * stopped early. */
bool machine_read(Machine *machine, size_t input, XmlReader *reader);
/* Something that writes a sequence to a receiver, once. */
typedef struct {
    void (*produce)(void *data, Receiver *out);
    void *data;
} Producer;

/* Runs `document { that sequence }` through the machine as its first input, while it is made. */
void machine_feed(Machine *machine, Producer producer);
/* Whether it is in the middle of a step, so that what feeds it is in the middle of one too. */
bool machine_is_busy(const Machine *machine);
/* Says what the next document of a collection is, or with NULL that there are no more. */
void machine_next_document(Machine *machine, size_t input, const TreeOrigin *origin);
/* Lets the calls that take their arguments in batches catch up. For when reading is about to wait.
 */
void machine_flush(Machine *machine);
MachineStats machine_stats(const Machine *machine);

#endif
