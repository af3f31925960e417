/* Paths of which it only matters whether they are empty. In `.//a/b`, all that comes after the far
 * step can be a predicate of it, `.//a[b]`. A listing for that step then leaves out the nodes that
 * lead nowhere, so they are not tried again from the next context node. Where it matters whether a
 * path has a value that changes with the context node, the far step gets a sieve instead. */
#include "backend/eval/engine/cache.h"
#include "backend/eval/engine/sieve.h"

/* The predicates that are still to be placed, the first to be tested first. */
typedef struct Pending Pending;
struct Pending {
    const Expr *predicate;
    const Pending *later;
};

static bool is_nodes(Compiler *c, const Expr *expr) {
    return facts_only(facts_of(c, expr), ALL_NODE_KINDS);
}

bool has_far_step(Compiler *c, const Expr *expr) {
    job_check_stack(c->arena->job, expr->span);
    if (expr->kind == EXPR_STEP)
        return axis_is_far(expr->step.axis);
    if (expr->kind == EXPR_PATH && has_far_step(c, operand(expr, 1)))
        return true;
    return (expr->kind == EXPR_PATH || expr->kind == EXPR_FILTER) &&
           has_far_step(c, operand(expr, 0));
}

static const Expr *filtered(Compiler *c, const Expr *base, const Pending *pending) {
    for (; pending; pending = pending->later)
        base = make_expr(c, EXPR_FILTER, pending->predicate, base, pending->predicate);
    return base;
}

/* Only what stands alone is moved, so no join is taken apart. */
static const Expr *search_in(Compiler *c, const Expr *expr, const Pending *pending) {
    job_check_stack(c->arena->job, expr->span);
    if (expr->kind == EXPR_FILTER && stands_alone(c, operand(expr, 1)))
        return search_in(c, operand(expr, 0), &(Pending){operand(expr, 1), pending});
    if (expr->kind != EXPR_PATH)
        return filtered(c, expr, pending);
    const Expr *simpler = simplified_path(c, expr);
    if (simpler)
        return search_in(c, simpler, pending);
    const Expr *left = operand(expr, 0);
    const Expr *right = operand(expr, 1);
    if (!is_nodes(c, left) || !is_nodes(c, right) || !has_far_step(c, left) ||
        !stands_alone(c, right))
        return filtered(c, expr, pending);
    return search_in(c, left, &(Pending){filtered(c, right, pending), NULL});
}

static bool may_search_often(Compiler *c, const Expr *expr) {
    return place_may_repeat(c) && is_nodes(c, expr) && has_far_step(c, expr) &&
           !dependence_is_invariant(c, dependence_of(c, expr));
}

const Expr *as_search(Compiler *c, const Expr *expr) {
    return may_search_often(c, expr) ? search_in(c, expr, NULL) : expr;
}

/* `P = C` is `P[. = C]`, where C is the same for the whole run. */
const Expr *comparison_as_search(Compiler *c, const Expr *comparison) {
    for (size_t side = 0; side < 2; side++) {
        const Expr *path = operand(comparison, side);
        const Expr *other = operand(comparison, 1 - side);
        if (expr_does(c, other, USES_FOCUS | DOES_CONSTRUCT) || !may_search_often(c, path))
            continue;
        Expr *test = expr_shallow_copy(c->arena, comparison);
        test->operands.items[side] = expr_new(c->arena, EXPR_CONTEXT, path);
        if (stands_alone(c, test))
            return make_expr(c, EXPR_FILTER, comparison, path, test);
    }
    return NULL;
}

/* Whether its nodes are near, and differ from one round to the next. */
static bool is_near(Compiler *c, const Expr *expr) {
    return is_nodes(c, expr) && !has_far_step(c, expr) && !is_anchored(c, expr) &&
           !dependence_is_invariant(c, dependence_of(c, expr));
}

/* The left operand is then read whole, which must not bring out an error or hold up a stream. */
bool is_search_on_right(Compiler *c, const Expr *comparison) {
    return comparison->op != OP_GENERAL_NE && c->level->is_in_loop &&
           !expr_does(c, comparison, DOES_FAIL | DOES_EFFECT) &&
           may_search_often(c, operand(comparison, 1)) && is_near(c, operand(comparison, 0));
}

/* In `preceding::a/name()`, the right operand is the key. */
static const Op *mapping_for_search(Compiler *c, const FocusOp *mapping, Sieve sieve) {
    if (!key_stands_alone(c, operand(mapping->op.at, 1), NULL))
        return NULL;
    sieve.key = mapping->body;
    sieve.slot = mapping->slot;
    FocusOp *sifted = arena_copy(c->arena, mapping, sizeof *mapping);
    sifted->source =
        walk_with_sieve(c, mapping->source, arena_copy(c->arena, &sieve, sizeof sieve));
    return sifted->source ? &sifted->op : NULL;
}

const Op *path_with_sieve(Compiler *c, const Op *path, Sieve sieve) {
    if (op_is_mapping(path))
        return mapping_for_search(c, (const FocusOp *)path, sieve);
    return walk_for_search(c, path, sieve);
}
