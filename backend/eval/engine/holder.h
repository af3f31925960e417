/* backend/eval/engine/holder.h: keeps a few values out of many, in flat memory.
 * Pinning one item keeps all that the arena holds below it. An operation that lets go of items as
 * it takes new ones (the last item, a window, the first n of a sort) copies them instead, into one
 * of two side arenas, and now and then copies the live ones over to the other.
 * Invariants:
 *  - A copy of a node is the same node: its whole tree is copied, with its number and positions.
 *  - A tree that is older than the operation, or lives elsewhere, is not copied. A shared one is
 *    lent to the arena that would have had the copy.
 *  - A value with a map, an array or a function in it is never copied, but pinned. So is a small
 *    part of a large tree. */
#ifndef BACKEND_EVAL_ENGINE_HOLDER_H
#define BACKEND_EVAL_ENGINE_HOLDER_H

#include "backend/eval/engine/op.h"

/* Copies values so that they no longer need what `from` has gained since some moment. */
typedef struct {
    Call *call;
    const Arena *from;
    Arena *to;
    uint64_t since; /* Runtime.last_serial at that moment */
    Table copies;   /* of trees, by serial */
    size_t bytes;   /* about how many it has allocated */
} Mover;

Value mover_move(Mover *mover, Value value);

typedef struct {
    Mover intake;
    Arena *spare;
    size_t crowded_at;
    uint64_t pins;
} Holder;

void holder_open(Holder *holder, Call *call);
void holder_close(Holder *holder);
/* The same value, which stays valid until the next collection. */
Value holder_take(Holder *holder, Value value);
/* Memory that lasts as long. */
void *holder_alloc(Holder *holder, size_t size);

static inline bool holder_is_crowded(const Holder *holder) {
    return holder->intake.bytes > holder->crowded_at;
}

/* Between these two, the owner moves all that it still needs with the Mover. */
Mover holder_begin_collection(Holder *holder);
void holder_end_collection(Holder *holder, const Mover *mover);
/* For values that are to be passed on: it moves them to the call's arena. */
Mover holder_exporter(const Holder *holder);

/* For a loop that carries some values from one round to the next, and nothing else. */
typedef struct {
    Scratch start;
    uint64_t since;
    size_t crowded_at; /* by Job.used */
} Carrier;

Carrier carrier_begin(const Call *call);
/* Now and then gives back all the memory of the rounds so far, except that of `values`. */
void carrier_compact(Carrier *carrier, Call *call, Value *values, size_t count);

#endif
