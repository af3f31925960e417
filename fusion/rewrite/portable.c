/* Forms that mean the same, and that a known fault of another processor does not reach.
 *
 * BaseX 9.7 runs `for $a in //a return $a/b` as `//a/b`, which has another order if one `a` is
 * inside another. It does not if the loop's position is used, so the loop gets `at $i where $i`.
 *
 * Saxon 9.9 takes nothing out of a loop that has `at $i`, and a join then takes three times as
 * long. So a loop over rows in columns runs over positions: `for $i in 1 to count($s) let $x :=
 * $s[$i]`.
 */
#include "fusion/rewrite/passes.h"

/* Whether `expr` is `var`, then a step to children, then any others; or a union with such. */
static bool goes_to_children(const Expr *expr, const Var *var) {
    for (; expr->kind == EXPR_BINARY && expr->op >= OP_UNION; expr = operand(expr, 0)) {
        if (operand(expr, 1)->kind == EXPR_PATH && goes_to_children(operand(expr, 1), var))
            return true;
    }
    for (; expr->kind == EXPR_PATH; expr = operand(expr, 0)) {
        const Expr *step = operand(expr, 1);
        if (is_reference_to(operand(expr, 0), var))
            return step->kind == EXPR_STEP && step->step.axis == AXIS_CHILD;
    }
    return false;
}

/* A loop over a loop that the author wrote was at risk before fusion too, and is left alone. */
static bool is_at_risk(Builder *b, const Expr *flwor, size_t index) {
    const Expr *loop = operand(flwor, index);
    if (loop->kind != CLAUSE_FOR || (loop->binds.count > 1 && loop->binds.items[1]))
        return false;
    const Facts *source = facts_of(b, operand(loop, 0));
    if (!source->is_sorted || source->is_disjoint || !facts_only(source, ALL_NODE_KINDS))
        return false;
    const Var *var = loop->binds.items[0];
    while (operand(flwor, ++index)->kind == CLAUSE_WHERE)
        continue;
    const Expr *next = operand(flwor, index);
    if (next->kind == CLAUSE_FOR)
        return is_generated(var) && goes_to_children(operand(next, 0), var);
    return goes_to_children(next, var);
}

static Expr *guard_loops(Builder *b, Expr *expr, void *data) {
    (void)data;
    if (expr->kind != EXPR_FLWOR)
        return expr;
    Expr *guarded = expr_new(b->arena, EXPR_FLWOR, expr);
    for (size_t i = 0; i < expr->operands.count; i++) {
        if (!is_at_risk(b, expr, i)) {
            expr_add(b->arena, guarded, operand(expr, i));
            continue;
        }
        Expr *loop = expr_shallow_copy(b->arena, operand(expr, i));
        Var *position = build_variable(b, STR("i"));
        loop->binds.count = 1;
        vec_push_in(b->arena, &loop->binds, position);
        expr_add(b->arena, guarded, loop);
        expr_add(b->arena, guarded,
                 build_node(b, CLAUSE_WHERE, build_reference(b, position), NULL));
    }
    return guarded;
}

/* Whether `loop`, a part of `flwor`, visits rows that we keep in columns. */
static bool visits_columns(Builder *b, const Expr *flwor, const Expr *loop) {
    const Var *position =
        loop->kind == CLAUSE_FOR && loop->binds.count > 1 ? loop->binds.items[1] : NULL;
    return position && is_generated(position) && !loop->binds.items[0]->type &&
           !loop->allowing_empty && operand(loop, 0)->kind == EXPR_VAR &&
           has_subscript(b->arena->job, flwor, position);
}

static void add_position_loop(Builder *b, Expr *flwor, const Expr *loop, bool is_item_read) {
    Expr *source = operand(loop, 0);
    Var *position = loop->binds.items[1];
    Expr *positions = build_binary(b, OP_RANGE, build_integer(b, 1),
                                   build_builtin(b, BUILTIN_fn_count, source, NULL));
    expr_add(b->arena, flwor, build_binder(b, CLAUSE_FOR, position, positions));
    Expr *item = build_filter(b, source, build_reference(b, position));
    if (is_item_read)
        expr_add(b->arena, flwor, build_binder(b, CLAUSE_LET, loop->binds.items[0], item));
}

static Expr *loop_over_positions(Builder *b, Expr *expr, void *data) {
    (void)data;
    if (expr->kind != EXPR_FLWOR)
        return expr;
    Expr *flwor = expr_new(b->arena, EXPR_FLWOR, expr);
    for (size_t i = 0; i < expr->operands.count; i++) {
        Expr *part = operand(expr, i);
        if (visits_columns(b, expr, part))
            add_position_loop(b, flwor, part, reads_variable(b, expr, part->binds.items[0]));
        else
            expr_add(b->arena, flwor, part);
    }
    return flwor;
}

Expr *make_portable(Builder *b, Expr *expr) {
    facts_of(b, expr);
    expr = rewrite_upwards(b, expr, loop_over_positions, NULL);
    return rewrite_upwards(b, expr, guard_loops, NULL);
}
