/* Finds that an expression looks only at what lies above a node, so that it has the same value for
 * all the nodes below one ancestor. See cache.h. */
#include "backend/eval/engine/cache.h"

static bool is_start(const Expr *expr, const Var *var) {
    return var ? expr->kind == EXPR_VAR && expr->var == var : expr->kind == EXPR_CONTEXT;
}

/* Whether the step gives the same for all the children of one node. */
static bool leaves_upward(const Expr *step) {
    return step->kind == EXPR_STEP &&
           (step->step.axis == AXIS_PARENT || step->step.axis == AXIS_ANCESTOR);
}

/* If `expr` is the start followed by nothing but steps to the parent: how many. Else -1. */
static int parent_steps(const Expr *expr, const Var *var) {
    for (int steps = 0;; steps++) {
        if (is_start(expr, var))
            return steps;
        const Expr *step = expr->kind == EXPR_PATH ? operand(expr, 1) : expr;
        if (step->kind != EXPR_STEP || step->step.axis != AXIS_PARENT || step->operands.count ||
            step->step.test.kinds != ALL_NODE_KINDS)
            return -1;
        if (step == expr)
            return var ? -1 : steps + 1;
        expr = operand(expr, 0);
    }
}

/* Leaving aside what its operands do. */
static unsigned own_height_from_focus(const Expr *expr) {
    switch (expr->kind) {
    case EXPR_ROOT:
        return HEIGHT_OF_ROOT;
    case EXPR_STEP:
        return leaves_upward(expr);
    case EXPR_FUNCTION_REF:
        return 0;
    case EXPR_CALL:
        if (expr->callee.builtin)
            return expr->callee.builtin->traits & (READS_ITEM | READS_POSITION) ? 0 : HEIGHT_UNREAD;
        return expr->callee.function ? HEIGHT_UNREAD : 0;
    default:
        return HEIGHT_UNREAD;
    }
}

unsigned height_of_reading(Compiler *c, const Expr *expr, const Var *var) {
    job_check_stack(c->arena->job, expr->span);
    if (is_start(expr, var))
        return 0;
    if (!var && !expr_does(c, expr, USES_FOCUS))
        return HEIGHT_UNREAD;
    unsigned height = var ? HEIGHT_UNREAD : own_height_from_focus(expr);
    bool ends_upward = expr->kind == EXPR_PATH && leaves_upward(operand(expr, 1));
    int steps = ends_upward ? parent_steps(operand(expr, 0), var) : -1;
    if (steps >= 0)
        height = (unsigned)steps + 1;
    for (size_t i = steps >= 0; height && i < expr->operands.count; i++) {
        if (!var && operand_has_own_focus(expr, i))
            continue;
        unsigned other = height_of_reading(c, operand(expr, i), var);
        height = other < height ? other : height;
    }
    return height;
}

unsigned axes_in(Compiler *c, const Expr *expr) {
    job_check_stack(c->arena->job, expr->span);
    unsigned axes = expr->kind == EXPR_STEP ? AXIS_BIT(expr->step.axis) : 0;
    for (size_t i = 0; i < expr->operands.count; i++)
        axes |= axes_in(c, operand(expr, i));
    return axes;
}

const Node *anchor_node(Anchor anchor, const Frame *frame) {
    Value start = frame->slots[anchor.slot].value;
    if (start.form != FORM_NODE)
        return NULL;
    if (anchor.height >= HEIGHT_OF_ROOT)
        return node_tree(start.node)->root;
    const Node *node = start.node;
    for (unsigned i = 0; node && i < anchor.height; i++)
        node = node_parent(node);
    return node;
}
