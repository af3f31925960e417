#include "backend/mft/lower/lowering.h"

static const Need truth_need = {.kind = NEED_TRUTH};
static const Need witnesses_need = {.kind = NEED_WITNESSES};

Rhs rhs_both(Lowering *l, Rhs first, Rhs second) {
    return rhs_is_true(second) ? first : rhs_if(l->arena, first, second, EMPTY_RHS);
}

static bool is_negation(Rhs condition) {
    if (condition.count != 1 || condition.items[0]->kind != TERM_IF || condition.items[0]->hold)
        return false;
    const Rhs *parts = condition.items[0]->parts.items;
    return parts[1].count == 0 && rhs_is_true(parts[2]);
}

Rhs negated(Lowering *l, Rhs condition) {
    if (is_negation(condition))
        return condition.items[0]->parts.items[0];
    return rhs_if(l->arena, condition, EMPTY_RHS, leaf(l, TERM_WITNESS, NO_SPAN));
}

static bool negate_if(Lowering *l, bool lowered, Rhs *condition) {
    if (lowered)
        *condition = negated(l, *condition);
    return lowered;
}

/* A comparison of the string value of each node of `subject` with a literal. All but the general
 * comparisons take one node at most, and the functions take a missing one for "". */
static bool lower_match(Lowering *l, MatchKind kind, const Expr *subject, const Expr *literal,
                        bool takes_many, Env *env, Rhs *out) {
    Path path;
    if (literal->kind != EXPR_LITERAL || literal->literal.type != XS_STRING ||
        !str_ends_with(literal->scope->module->default_collation, STR("/codepoint")) ||
        (!takes_many && facts_of(l, subject)->may_be_many) || !path_find(l, subject, env, &path))
        return false;
    if (kind != MATCH_EQUALS && kind != MATCH_DIFFERS && literal->literal.text.length == 0)
        return false;
    Term *match = term_new(l->arena, TERM_MATCH, literal->span);
    match->match.kind = kind;
    match->match.text = literal->literal.text;
    match->extent.late = reach_is_vast(path.reach);
    Rhs body = rhs_of(l->arena, match);
    if (match->extent.late)
        body = with_hold(l, body, "all the text of the input", subject->span);
    return path_loop(l, &path, body, truth_need, env, out);
}

static bool lower_comparison(Lowering *l, const Expr *expr, Env *env, Rhs *out) {
    MatchKind kind = expr->op == OP_GENERAL_EQ || expr->op == OP_EQ ? MATCH_EQUALS : MATCH_DIFFERS;
    bool is_general = expr->op == OP_GENERAL_EQ || expr->op == OP_GENERAL_NE;
    return lower_match(l, kind, operand(expr, 0), operand(expr, 1), is_general, env, out) ||
           lower_match(l, kind, operand(expr, 1), operand(expr, 0), is_general, env, out);
}

/* Whether the paths from two nodes of a loop may select the same node. */
static bool may_overlap(const Path *path) {
    for (size_t i = 1; i < path->steps.count; i++) {
        Axis axis = path->steps.items[i]->axis;
        bool descends = axis == AXIS_DESCENDANT || axis == AXIS_DESCENDANT_OR_SELF;
        if (axis == AXIS_FOLLOWING_SIBLING || (descends && path->anchor->reach.lowest >= ANY_LEVEL))
            return true;
    }
    return false;
}

/* `.//price > 5` as `some $p in .//price satisfies $p > 5`. Searches that overlap can share their
 * witnesses, where the call of each would read all the values again. */
static bool lower_item_by_item(Lowering *l, const Expr *comparison, size_t side, Env *env,
                               Rhs *out) {
    const Expr *subject = operand(comparison, side);
    Path path;
    if (operand(comparison, 1 - side)->kind != EXPR_LITERAL || !facts_of(l, subject)->may_be_many ||
        !path_find(l, subject, env, &path) || !may_overlap(&path))
        return false;
    Var *item = var_new(l->arena, (QName){.local = STR("item")}, subject->span);
    kinds_assume(&l->kinds, item, facts_item(facts_of(l, subject)));
    Expr *test = expr_shallow_copy(l->arena, comparison);
    test->operands.items[side] = expr_reference(l->arena, item, subject);
    return lower_loop(l, subject, item, test, truth_need, env, out);
}

/* Either side of `or` may supply the witness. */
static bool lower_connective(Lowering *l, const Expr *expr, Env *env, Rhs *out) {
    Rhs left;
    Rhs right;
    if (!lower(l, operand(expr, 0), truth_need, env, &left) ||
        !lower_speculatively(l, operand(expr, 1), truth_need, env, &right))
        return false;
    *out = expr->op == OP_AND ? rhs_both(l, left, right) : rhs_concat(l->arena, left, right);
    return true;
}

/* `every` is true unless some binding fails the test. */
static bool lower_quantifier(Lowering *l, const Expr *expr, Env *env, Rhs *out) {
    const Expr *clause = operand(expr, 0);
    Expr *body = operand(expr, 1);
    if (!is_plain_for(l, clause))
        return false;
    if (expr->operands.count > 2) {
        body = arena_copy(l->arena, expr, sizeof *expr);
        body->operands = (ExprList){expr->operands.items + 1, expr->operands.count - 1, 0};
    }
    if (expr->kind == EXPR_EVERY) {
        Expr *negation = expr_call(l->arena, BUILTIN_fn_not, body);
        expr_add(l->arena, negation, body);
        body = negation;
    }
    bool lowered =
        lower_loop(l, operand(clause, 0), clause->binds.items[0], body, truth_need, env, out);
    return expr->kind == EXPR_EVERY ? negate_if(l, lowered, out) : lowered;
}

static bool lower_boolean_function(Lowering *l, const Expr *call, Env *env, Rhs *out) {
    switch (call->callee.builtin->id) {
    case BUILTIN_fn_true:
        *out = leaf(l, TERM_WITNESS, call->span);
        return true;
    case BUILTIN_fn_false:
        *out = EMPTY_RHS;
        return true;
    case BUILTIN_fn_boolean:
        return lower_structure(l, operand(call, 0), truth_need, env, out);
    case BUILTIN_fn_not:
        return negate_if(l, lower_structure(l, operand(call, 0), truth_need, env, out), out);
    case BUILTIN_fn_exists:
        return lower_structure(l, operand(call, 0), witnesses_need, env, out);
    case BUILTIN_fn_empty:
        return negate_if(l, lower_structure(l, operand(call, 0), witnesses_need, env, out), out);
    case BUILTIN_fn_starts_with_2:
        return lower_match(l, MATCH_STARTS_WITH, operand(call, 0), operand(call, 1), false, env,
                           out);
    case BUILTIN_fn_contains_2:
        return lower_match(l, MATCH_CONTAINS, operand(call, 0), operand(call, 1), false, env, out);
    default:
        return false;
    }
}

bool lower_test(Lowering *l, const Expr *expr, Env *env, Rhs *out) {
    if (facts_only(facts_of(l, expr), ALL_NODE_KINDS))
        return lower_structure(l, expr, witnesses_need, env, out);
    if (expr->kind == EXPR_SOME || expr->kind == EXPR_EVERY)
        return lower_quantifier(l, expr, env, out);
    if (expr->kind == EXPR_CALL && expr->callee.builtin)
        return lower_boolean_function(l, expr, env, out);
    if (expr->kind != EXPR_BINARY)
        return false;
    if (expr->op == OP_AND || expr->op == OP_OR)
        return lower_connective(l, expr, env, out);
    bool is_equality = expr->op == OP_GENERAL_EQ || expr->op == OP_GENERAL_NE ||
                       expr->op == OP_EQ || expr->op == OP_NE;
    if (is_equality && lower_comparison(l, expr, env, out))
        return true;
    return is_general_comparison(expr) &&
           (lower_item_by_item(l, expr, 0, env, out) || lower_item_by_item(l, expr, 1, env, out));
}
