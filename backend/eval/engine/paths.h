/* backend/eval/engine/paths.h: steps, paths, predicates and the set operators.
 * Invariant: nodes are sorted only where the facts cannot prove their order, and only if the
 * consumer can tell. */
#ifndef BACKEND_EVAL_ENGINE_PATHS_H
#define BACKEND_EVAL_ENGINE_PATHS_H

#include "backend/eval/engine/compiler.h"

/* Whether the axes of different nodes may have many nodes in common. */
static inline bool axis_is_far(Axis axis) {
    return axis != AXIS_CHILD && axis != AXIS_ATTRIBUTE && axis != AXIS_SELF && axis != AXIS_PARENT;
}

typedef struct Sieve Sieve;

/* walk.c */
/* Takes `step`, which has no predicates, from each item of `input` in turn. A reverse axis gives
 * its nodes `in_axis_order` or else in document order. `at` is the path, or the step if it starts
 * from the context item. */
const Op *walk_op(Compiler *c, const Expr *at, const Op *input, const Expr *step, Order order,
                  bool in_axis_order);
bool op_is_walk(const Op *op);
/* The same walk, but only to the nodes for which `test` holds, with the node in `slot`. The test
 * must be of a predicate that stands alone, or be the comparison of the last step's sieve. */
const Op *walk_with_condition(Compiler *c, const Op *walk, const Op *test, size_t slot);
/* Whether it is a walk, and its last step has no sieve. */
bool op_is_open_walk(const Op *op);
/* The same walk, which may leave out nodes that do not pass the sieve; the consumer still tests
 * them. NULL unless `op` is an open walk that ends in a far step. */
const Op *walk_with_sieve(Compiler *c, const Op *op, const Sieve *sieve);
/* path_with_sieve(), for what may be a walk. */
const Op *walk_for_search(Compiler *c, const Op *op, Sieve sieve);
/* The same walk, for one who keeps only its last node. */
const Op *walk_for_last(Compiler *c, const Op *walk);
const Op *compile_root(Compiler *c, const Expr *expr);
/* Raises `code` unless the item is a node. */
void require_node(const Op *op, Frame *frame, Item item, const char *code, const char *role);

/* sweep.c */
/* For a path that ends in a step without predicates: its nodes in any order, and perhaps repeated.
 * It keeps all of the left operand. NULL if nothing is gained by that. */
const Op *compile_sweep(Compiler *c, const Expr *path);

/* search.c */
/* An expression that is empty exactly when `expr` is, and may be quicker to ask. */
const Expr *as_search(Compiler *c, const Expr *expr);
/* For a general comparison: one that is empty exactly when it is false; or NULL. */
const Expr *comparison_as_search(Compiler *c, const Expr *comparison);
/* Whether a general comparison does better to go through its right operand than its left one. */
bool is_search_on_right(Compiler *c, const Expr *comparison);
/* For a general comparison that goes through `path`: the same with the sieve on a far step, and
 * all that follows the step as its key. NULL if it has no such step. */
const Op *path_with_sieve(Compiler *c, const Op *path, Sieve sieve);
bool has_far_step(Compiler *c, const Expr *expr);

/* paths.c */
/* x/descendant-or-self::node()/child::a is x/descendant::a, and predicates that need not be applied
 * step by step filter the whole path. NULL if neither applies. */
const Expr *simplified_path(Compiler *c, const Expr *path);
const Op *compile_step(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_path(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_simple_map(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_set_operation(Compiler *c, const Expr *expr);
/* Whether all of its nodes are the context item or inside it. */
bool stays_inside(Compiler *c, const Expr *expr);

/* Evaluates `body` with each item of `source` as the focus. */
typedef struct {
    Op op;
    const Op *source, *body;
    size_t slot;
    bool needs_size;
} FocusOp;

typedef struct {
    Relay relay;
    int64_t position, size;
} FocusSink;

/* Whether it is the FocusOp of a path or a simple map. */
bool op_is_mapping(const Op *op);

/* `put` calls focus_enter() first. */
bool push_in_focus(const Op *op, Frame *frame, bool (*put)(Sink *, Item), Sink *out);

static inline const FocusOp *focus_enter(Sink *sink, Item item) {
    FocusSink *self = (FocusSink *)sink;
    const FocusOp *op = (const FocusOp *)self->relay.op;
    Slot *slots = &self->relay.frame->slots[op->slot];
    slots[0].value = item;
    slots[1].place.position = ++self->position;
    slots[1].place.size = self->size;
    return op;
}

/* filter.c */
const Op *compile_filter(Compiler *c, const Expr *expr, Demand demand);
/* Whether a predicate may depend on where the item stands among the others. */
bool is_positional(Compiler *c, const Expr *predicate);
/* Whether it depends on nothing but its item, and can be tried on any without harm. */
bool stands_alone(Compiler *c, const Expr *predicate);
/* The same for a key, whose item is in `var`, or else is the focus. */
bool key_stands_alone(Compiler *c, const Expr *key, const Var *var);

/* slice.c */
/* NULL unless the filter picks one run of positions, or the last. */
const Op *compile_positional_filter(Compiler *c, const Expr *filter, Demand demand);
/* head(), tail() or subsequence(). */
const Op *compile_slice_call(Compiler *c, const Expr *call, Demand demand);
/* A limit for a Demand: the last position p for which `p op bound` holds. */
const Op *compile_limit(Compiler *c, Operator op, const Expr *bound);
/* The position of the last item that a Demand's limit wants. */
int64_t limit_of(const Op *limit, Frame *frame);

#endif
