/* The laws of paths and predicates. */
#include "fusion/rewrite/laws.h"

static bool is_step_on(const Expr *expr, Axis axis) {
    return expr->kind == EXPR_STEP && expr->step.axis == axis;
}

static bool has_positional_predicate(Builder *b, const Expr *step) {
    for (size_t i = 0; i < step->operands.count; i++) {
        if (selects_by_position(b, operand(step, i)))
            return true;
    }
    return false;
}

/* The step that `expr` is, or ends in. */
static Expr *final_step(Expr *expr) {
    Expr *step = expr->kind == EXPR_PATH ? operand(expr, 1) : expr;
    return step->kind == EXPR_STEP ? step : NULL;
}

static Expr *with_final_step(Builder *b, Expr *expr, Expr *step) {
    return expr->kind == EXPR_PATH ? with_operand(b, expr, 1, step) : step;
}

/* E/child::node()/self::a is E/child::a. */
static Expr *narrow_final_step(Builder *b, Expr *nodes, const Expr *self) {
    Expr *step = final_step(nodes);
    if (!step || step->step.axis == AXIS_ATTRIBUTE || self->operands.count ||
        has_positional_predicate(b, step))
        return NULL;
    const NodeTest *wide = &step->step.test;
    const NodeTest *narrow = &self->step.test;
    if (wide->has_local || wide->has_uri || wide->has_type || wide->element ||
        (narrow->kinds & ~wide->kinds) || narrow->kinds == KIND_BIT(NODE_ATTRIBUTE))
        return NULL;
    step = expr_shallow_copy(b->arena, step);
    step->step.test = *narrow;
    return with_final_step(b, nodes, step);
}

/* (for $x in E return $x/a)/. is E/a. */
static Expr *sorted_loop(Builder *b, Expr *path) {
    const Expr *flwor = operand(path, 0);
    if (flwor->kind != EXPR_FLWOR || flwor->operands.count != 2)
        return path;
    const Expr *loop = operand(flwor, 0);
    if (loop->kind != CLAUSE_FOR || loop->allowing_empty || loop->binds.items[0]->type ||
        (loop->binds.count > 1 && loop->binds.items[1]) || operand(flwor, 1)->kind != EXPR_PATH)
        return path;
    Expr *direct = path_from(b, operand(flwor, 1), loop->binds.items[0], operand(loop, 0));
    return direct ? direct : path;
}

Expr *path_laws(Builder *b, Expr *path) {
    Expr *left = operand(path, 0);
    Expr *right = operand(path, 1);
    if (is_empty_sequence(left))
        return left;
    if (left->kind == EXPR_CONTEXT && right->kind == EXPR_STEP)
        return right;
    const Facts *facts = facts_of(b, left);
    bool is_normal = facts->is_sorted && facts_only(facts, ALL_NODE_KINDS);
    if (right->kind == EXPR_CONTEXT)
        return is_normal ? left : sorted_loop(b, path);
    if (!is_step_on(right, AXIS_SELF))
        return path;
    if (is_normal && !right->operands.count && must_pass(facts, &right->step.test))
        return left;
    Expr *narrowed = narrow_final_step(b, left, right);
    return narrowed ? narrowed : path;
}

/* A step from what is left would be a type error, which a processor may raise without running it.
 */
static bool seeks_nodes_in_vain(Builder *b, const Expr *base, const Expr *predicate) {
    if (predicate->kind != EXPR_INSTANCE_OF || operand(predicate, 0)->kind != EXPR_CONTEXT ||
        predicate->type->kind != TYPE_NODE)
        return false;
    return !may_pass(facts_of(b, base), predicate->type->node) &&
           !(facts_of(b, base)->behaviour & (DOES_EFFECT | DOES_RAISE));
}

Expr *filter_laws(Builder *b, Expr *filter) {
    Expr *base = operand(filter, 0);
    Expr *predicate = operand(filter, 1);
    if (seeks_nodes_in_vain(b, base, predicate))
        return build_empty(b);
    if (is_empty_sequence(base) || expr_calls(predicate, BUILTIN_fn_true))
        return base;
    Expr *step = final_step(base);
    if (!step)
        return filter;
    Expr *narrowed =
        is_step_on(predicate, AXIS_SELF) ? narrow_final_step(b, base, predicate) : NULL;
    if (narrowed)
        return narrowed;
    /* A step counts positions for each context node, and backwards on a reverse axis. */
    bool has_one_context = base == step || !facts_of(b, operand(base, 0))->may_be_many;
    if (selects_by_position(b, predicate) && (!has_one_context || axis_is_reverse(step->step.axis)))
        return filter;
    step = expr_shallow_copy(b->arena, step);
    expr_add(b->arena, step, predicate);
    return with_final_step(b, base, step);
}

Expr *path_from(Builder *b, Expr *expr, const Var *var, Expr *source) {
    job_check_stack(b->arena->job, expr->span);
    if (is_reference_to(expr, var))
        return source;
    if (expr->kind != EXPR_PATH)
        return NULL;
    Expr *step = operand(expr, 1);
    if (step->kind != EXPR_STEP || step->step.axis > AXIS_DESCENDANT_OR_SELF ||
        reads_variable(b, step, var))
        return NULL;
    Expr *left = path_from(b, operand(expr, 0), var, source);
    return left ? build_path(b, left, step) : NULL;
}
