/* backend/eval/engine/join.h: comparisons inside loops, answered from an index.
 * In `for $t in S where K op P`, or in S[K op P], where the key K depends on the item and the probe
 * P does not, S is evaluated and indexed once for as long as what S and K depend on stays the same.
 * Invariants:
 *  - Items come in the order of S.
 *  - No error is added. A comparison that other conditions guard only narrows the items, and is
 *    then evaluated in its own place; if its key or its probe fails, it narrows nothing. */
#ifndef BACKEND_EVAL_ENGINE_JOIN_H
#define BACKEND_EVAL_ENGINE_JOIN_H

#include "backend/eval/engine/flwor.h"
#include "backend/eval/engine/sieve.h"

typedef struct {
    const Op *op;        /* in place of the source; NULL if there is no join */
    const Expr *settled; /* a condition that holds for all of its items; or NULL */
    size_t
        *position_slot; /* for `at $i`, the caller says here where `op` is to put each position */
    const Sieve *sieve; /* where there is no join: one for the last step of the source; or NULL */
} Join;

/* For the `for` clause at `index`. What it settles is the whole of the next clause. */
Join compile_where_join(Compiler *c, const Pipeline *pipeline, size_t index);
/* For a filter whose predicate is not positional. */
Join compile_predicate_join(Compiler *c, const Expr *filter);
/* For a general `=` of which one side is a sequence that stays the same. NULL if it is not. */
const Op *compile_membership(Compiler *c, const Expr *comparison);
/* For index-of() on a sequence that stays the same. NULL if it does not. */
const Op *compile_index_of(Compiler *c, const Expr *call, Demand demand);

#endif
