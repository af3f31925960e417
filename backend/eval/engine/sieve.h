/* backend/eval/engine/sieve.h: a far step of which only the nodes with certain keys are wanted.
 * In `preceding-sibling::a[@id = $x/@id]`, each start has other nodes and another probe, but the
 * keys stay. So the listing of the step gets an index, and is split by key into smaller listings.
 * Invariants:
 *  - A key depends on nothing but its node, so what is noted holds for every call.
 *  - No error is added. If a key or the probe fails, or the index declines, no node is left out. */
#ifndef BACKEND_EVAL_ENGINE_SIEVE_H
#define BACKEND_EVAL_ENGINE_SIEVE_H

#include "backend/eval/engine/paths.h"
#include "backend/eval/tree/listing.h"

struct Sieve {
    const Expr *comparison;
    Operator op;           /* with the key on its left; not != or ne */
    const Op *key, *probe; /* which need not be atomized */
    size_t slot;           /* of the node, for `key` */
};

/* One step from one node, and all the nodes that the step has listed. */
typedef struct {
    const Sieve *sieve;
    Frame *frame;
    const Listing *listing;
    Axis axis;
    const Node *from;
} Sifting;

/* The nodes on the axis that pass the sieve, in a few parts. */
typedef struct {
    VEC(Excerpt) parts;
    bool may_overlap;
} Sifted;

/* False if the nodes have to be gone through. `side` is an arena that the caller has borrowed. */
bool sift(const Sifting *sifting, Arena *side, Sifted *sifted);
/* After going through many. It may read their keys for the next time. */
void charge_sieve(const Sifting *sifting, uint64_t steps);

#endif
