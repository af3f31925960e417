/* for $a in A for $b in /x/y ...   =>   let $y := /x/y for $a in A for $b in $y ...
 *  (1) The source is a path that cannot fail and makes no nodes, since it is now evaluated even if
 *      the outer loop has no rounds. So are the keys that peval/lookup.c gives to index-of().
 *  (2) It reads nothing that is bound inside the outer loop, and has the same focus.
 *  (3) The outer FLWOR has no `group by`, which would rebind the new variable. */
#include "fusion/rewrite/passes.h"

/* The outermost loop around an expression. */
typedef struct {
    Table inner; /* the variables that are bound in it */
    ExprList lets;
} Loop;

static Expr *hoist_within(Builder *b, Expr *expr, Loop *loop);

static void note_variables(Builder *b, const Expr *binder, Loop *loop) {
    for (size_t i = 0; loop && i < binder->binds.count; i++) {
        if (binder->binds.items[i])
            table_put_at(b->arena, &loop->inner, binder->binds.items[i], loop);
    }
}

static bool is_invariant(Builder *b, const Expr *source, const Loop *loop) {
    VarList variables = free_variables(b->arena, source);
    for (size_t i = 0; i < variables.count; i++) {
        if (table_get_at(&loop->inner, variables.items[i]))
            return false;
    }
    return true;
}

/* Whether the first operand of `expr` is a sequence that may be evaluated ahead of its time. */
static bool has_safe_source(Builder *b, const Expr *expr) {
    if (expr_calls(expr, BUILTIN_fn_index_of_2))
        return !expr->span.source && operand(expr, 0)->kind == EXPR_FLWOR;
    return expr->kind == CLAUSE_FOR && operand(expr, 0)->kind == EXPR_PATH &&
           !(facts_of(b, operand(expr, 0))->behaviour & ~USES_FOCUS);
}

static Expr *hoist_source(Builder *b, Expr *clause, Loop *loop) {
    Expr *source = operand(clause, 0);
    const QName *name = facts_of(b, source)->name;
    b->at = source;
    Str plain_name = clause->kind == CLAUSE_FOR ? STR("items") : STR("keys");
    Var *var = build_variable(b, name ? arena_format(b->arena, "all-%.*s", STR_ARG(name->local))
                                      : plain_name);
    Expr *let = build_binder(b, CLAUSE_LET, var, source);
    vec_push_in(b->arena, &loop->lets, let);
    return with_operand(b, clause, 0, build_reference(b, var));
}

static Expr *hoist_operands(Builder *b, Expr *expr, size_t first, Loop *loop) {
    Expr *result = expr;
    for (size_t i = first; i < expr->operands.count; i++) {
        bool is_apart = operand_has_own_focus(expr, i);
        Expr *hoisted = hoist_within(b, operand(expr, i), is_apart ? NULL : loop);
        if (hoisted != operand(expr, i) && result == expr)
            result = expr_shallow_copy(b->arena, expr);
        if (result != expr)
            result->operands.items[i] = hoisted;
    }
    return result;
}

/* The index of the first loop of `flwor`, if anything may be put before it. */
static bool find_first_loop(Builder *b, const Expr *flwor, size_t *index) {
    bool is_found = false;
    for (size_t i = flwor->operands.count - 1; i-- > 0;) {
        const Expr *clause = operand(flwor, i);
        if (clause->kind == CLAUSE_GROUP_BY)
            return false;
        if (clause->kind == CLAUSE_FOR && facts_of(b, operand(clause, 0))->may_be_many) {
            *index = i;
            is_found = true;
        }
    }
    return is_found;
}

static Expr *hoist_out_of(Builder *b, Expr *flwor, size_t first) {
    Loop loop = {0};
    note_variables(b, operand(flwor, first), &loop);
    Expr *inside = hoist_operands(b, flwor, first + 1, &loop);
    Expr *result = expr_new(b->arena, EXPR_FLWOR, flwor);
    for (size_t i = 0; i < flwor->operands.count; i++) {
        for (size_t j = 0; i == first && j < loop.lets.count; j++)
            expr_add(b->arena, result, loop.lets.items[j]);
        expr_add(b->arena, result,
                 i <= first ? hoist_within(b, operand(flwor, i), NULL) : operand(inside, i));
    }
    return result;
}

static Expr *hoist_within(Builder *b, Expr *expr, Loop *loop) {
    job_check_stack(b->arena->job, expr->span);
    size_t first = 0;
    if (!loop && expr->kind == EXPR_FLWOR && find_first_loop(b, expr, &first))
        return hoist_out_of(b, expr, first);
    note_variables(b, expr, loop);
    if (loop && has_safe_source(b, expr) && is_invariant(b, operand(expr, 0), loop))
        return hoist_source(b, expr, loop);
    return hoist_operands(b, expr, 0, loop);
}

Expr *hoist(Builder *b, Expr *expr) {
    facts_of(b, expr);
    return hoist_within(b, expr, NULL);
}
