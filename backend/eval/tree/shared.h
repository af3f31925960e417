/* backend/eval/tree/shared.h: a tree that belongs to no call, and lives while anyone holds it.
 * Invariants:
 *  - It is alone in its arena.
 *  - A call holds it through a lease in one of the call's arenas. So its nodes last exactly as long
 *    as if they had been built there. */
#ifndef BACKEND_EVAL_TREE_SHARED_H
#define BACKEND_EVAL_TREE_SHARED_H

#include "backend/eval/tree/builder.h"

/* As tree_begin(). The tree is held once, and must be finished. `runtime` may be NULL. */
void tree_begin_shared(TreeBuilder *builder, Job *job, Runtime *runtime, const TreeOrigin *origin);
void tree_hold(const Tree *tree);
void tree_release(const Tree *tree);
/* Holds it until `arena` is released to below this point. False if its newest lease does so. */
bool tree_lend(const Tree *tree, Arena *arena);

#endif
