/* backend/mft/lower/ancestors.c: how many ancestors of a node pass a test.
 * The states of a path from a document come by all the ancestors of its nodes, and can pass down a
 * parameter with a witness for each. A call would need a copy of them all for every node. */
#include "backend/mft/lower/lowering.h"

static Env *loop_of(Lowering *l, const Expr *start, Env *env) {
    if (start->kind == EXPR_CONTEXT)
        return env_focus(env);
    return start->kind == EXPR_VAR ? env_of(l, start->var) : NULL;
}

static bool is_plain_step_up(const Expr *step) {
    return step->kind == EXPR_STEP && step->operands.count == 0 &&
           (step->step.axis == AXIS_ANCESTOR || step->step.axis == AXIS_ANCESTOR_OR_SELF) &&
           !step->step.test.has_type && !step->step.test.element;
}

static bool lower_self(Lowering *l, const Expr *expr, Env *env, Rhs *out) {
    Expr *path = expr_shallow_copy(l->arena, expr);
    Expr *step = expr_shallow_copy(l->arena, operand(expr, 1));
    step->step.axis = AXIS_SELF;
    path->operands.items[1] = step;
    return lower_structure(l, path, need_of(NEED_WITNESSES), env, out);
}

bool lower_ancestors(Lowering *l, const Expr *expr, Env *env, Rhs *out) {
    if (expr->kind != EXPR_PATH || !is_plain_step_up(operand(expr, 1)))
        return false;
    const Env *loop = loop_of(l, operand(expr, 0), env);
    Path *path = loop ? loop->path : NULL;
    if (!path || path->anchor->depth > 0 || path->steps.count == 1)
        return false;
    const Expr *step = operand(expr, 1);
    Rhs self = EMPTY_RHS;
    if (step->step.axis == AXIS_ANCESTOR_OR_SELF && !lower_self(l, expr, env, &self))
        return false;
    Lineage lineage = {step->step.test, l->parameter_count++};
    vec_push_in(l->arena, &path->lineages, lineage);
    *out = rhs_of(l->arena, term_parameter(l->arena, lineage.parameter));
    rhs_append(l->arena, out, self);
    return true;
}
