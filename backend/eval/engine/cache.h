/* backend/eval/engine/cache.h: work that is done once for as long as what it depends on stays.
 * A cache belongs to the innermost level that binds something which its expressions read, and is
 * emptied whenever that level is entered. One that reads only globals and documents lasts for the
 * run. It is filled at its first use, in the place where the query has it, so no error is added.
 * If all that they read of that level lies above one node, as in `sum(../a)`, the cache has an
 * anchor. When filling it for the same ancestor has been slow a few times, it moves to the notes of
 * that ancestor's tree, and stays filled. */
#ifndef BACKEND_EVAL_ENGINE_CACHE_H
#define BACKEND_EVAL_ENGINE_CACHE_H

#include "backend/eval/engine/compiler.h"

/* Bracket the compiling of what is evaluated under a new binding. */
void level_begin(Compiler *c, bool repeats);
const Op *level_end(Compiler *c, const Op *body);

/* Whether the current place may be reached more than once, so that a cache could pay. */
bool place_may_repeat(const Compiler *c);

#define HEIGHT_OF_ROOT (UINT32_MAX - 1)
#define HEIGHT_UNREAD UINT32_MAX

#define AXIS_BIT(axis) (1U << (axis))
/* Those on which a step passes few nodes. */
#define SHORT_AXES (AXIS_BIT(AXIS_PARENT) | AXIS_BIT(AXIS_ATTRIBUTE) | AXIS_BIT(AXIS_SELF))

/* anchor.c */
/* How far `expr` goes up from `var`, or from the focus if that is NULL, before it looks at
 * anything.
 */
unsigned height_of_reading(Compiler *c, const Expr *expr, const Var *var);
/* The axes of all the steps in `expr`, as a set. */
unsigned axes_in(Compiler *c, const Expr *expr);
/* NULL if the slot does not hold one node, or that has no such ancestor. */
const Node *anchor_node(Anchor anchor, const Frame *frame);

/* What some expressions depend on. */
typedef struct {
    Level *level;       /* the innermost that binds any of it; NULL if there is none */
    unsigned behaviour; /* of the expressions */
    Anchor anchor;      /* if they depend on nothing else that is bound */
} Dependence;

/* Adds `expr`, as it would be with that focus, leaving out the variable `ignored`. */
void dependence_add(Compiler *c, Dependence *dependence, const Expr *expr, Focus focus,
                    const Var *ignored);
Dependence dependence_of(Compiler *c, const Expr *expr);
/* Whether `a` is bound further in than `b`, so that it can change while `b` stays. */
bool dependence_is_deeper(Dependence a, Dependence b);
/* Whether the current place may be reached several times with the same value for it. */
bool dependence_is_invariant(const Compiler *c, Dependence dependence);
/* Whether it may be reached several times with the same node for its anchor. */
bool dependence_is_anchored(const Compiler *c, Dependence dependence);
bool is_anchored(Compiler *c, const Expr *expr);

typedef struct {
    bool is_lasting;
    size_t index; /* in Runtime.lasting, or in the frame */
    size_t scope_slot;
    Anchor anchor;
    size_t place_slot; /* with an anchor: where the cache is under this binding, once that is
                          settled */
} Cache;

/* For something invariant or anchored. It must stay at one address. */
Cache cache_new(Compiler *c, Dependence dependence);
/* Opens a level for what fills such a cache, which runs only as often as the cache is emptied. */
void level_begin_filling(Compiler *c, Dependence dependence);
/* compile(), inside such a level. */
const Op *compile_filling(Compiler *c, Dependence dependence, const Expr *expr, Demand demand);

void **anchored_place(const Cache *cache, Frame *frame);

/* NULL while the cache is empty. */
static inline void **cache_place(const Cache *cache, Frame *frame) {
    if (cache->is_lasting)
        return &frame->call->context.runtime->lasting[cache->index].data;
    if (cache->anchor.height)
        return anchored_place(cache, frame);
    return &frame->slots[cache->index].state;
}

/* Calls `fill`. What it allocates in the context's arena lasts as long as the cache. */
void cache_fill(const Cache *cache, Frame *frame, void (*fill)(void *), void *data);

/* The level on which a variable depends, if `op` is its compiled `value`. */
Level *level_of_value(Compiler *c, const Expr *value, const Op *op);

/* `expr` with a cache, if it is invariant and worth one; else NULL. */
const Op *compile_invariant(Compiler *c, const Expr *expr, Demand demand);

#endif
