/* Saxon 9.9 inlines a `let` that is read once, and overlooks that the `where` of an inner FLWOR is
 * in a loop. Mostly it takes the value out again. Where it does not, it computes the value for each
 * tuple. It does see that a `for` is in a loop:
 *
 *     let $mean := E return <t>{ for ... group by ... where C > $mean return ... }</t>
 *     =>   ... for $passes in (if (C > $mean) then 1 else ()) ...
 *
 *  (1) The condition has the only reference to a variable from a `let` outside its FLWOR.
 *  (2) The FLWOR groups, counts or numbers its tuples, or the condition has an `if` in it. */
#include "fusion/rewrite/passes.h"

typedef struct {
    Arena *arena;
    Table references; /* a count for each variable of a `let` that is not trivial */
} Definitions;

static void note_definitions(const Expr *expr, void *data) {
    Definitions *all = data;
    size_t *count = expr->kind == EXPR_VAR ? table_get_at(&all->references, expr->var) : NULL;
    if (count)
        ++*count;
    for (size_t i = 0; expr->kind == EXPR_FLWOR && i < expr->operands.count; i++) {
        const Expr *let = operand(expr, i);
        if (let->kind == CLAUSE_LET && !is_trivial(operand(let, 0)))
            table_put_at(all->arena, &all->references, let->binds.items[0],
                         ARENA_NEW(all->arena, size_t));
    }
}

static bool binds(const Expr *flwor, const Var *var) {
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        if (operand(flwor, i)->kind == CLAUSE_LET && operand(flwor, i)->binds.items[0] == var)
            return true;
    }
    return false;
}

static bool reads_outer_value(const Definitions *all, const Expr *flwor, const Expr *condition) {
    VarList free = free_variables(all->arena, condition);
    for (size_t i = 0; i < free.count; i++) {
        const size_t *count = table_get_at(&all->references, free.items[i]);
        if (count && *count == 1 && !binds(flwor, free.items[i]))
            return true;
    }
    return false;
}

static void note_choice(const Expr *expr, void *data) {
    *(bool *)data |= expr->kind == EXPR_IF;
}

static bool has_choice(Builder *b, const Expr *expr) {
    bool is_found = false;
    visit_expr(b->arena->job, expr, note_choice, &is_found);
    return is_found;
}

static bool stops_lifting(const Expr *clause) {
    return clause->kind == CLAUSE_GROUP_BY || clause->kind == CLAUSE_COUNT ||
           clause->kind == CLAUSE_WINDOW ||
           (clause->kind == CLAUSE_FOR && clause->binds.count > 1 && clause->binds.items[1]);
}

static Expr *guard_flwor(Builder *b, Expr *expr, void *data) {
    if (expr->kind != EXPR_FLWOR)
        return expr;
    Expr *guarded = expr_new(b->arena, EXPR_FLWOR, expr);
    bool is_stuck = false;
    for (size_t i = 0; i < expr->operands.count; i++) {
        Expr *part = operand(expr, i);
        is_stuck |= stops_lifting(part);
        if (part->kind == CLAUSE_WHERE && (is_stuck || has_choice(b, part)) &&
            reads_outer_value(data, expr, operand(part, 0)))
            part = build_guard(b, operand(part, 0));
        expr_add(b->arena, guarded, part);
    }
    return guarded;
}

Expr *guard_conditions(Builder *b, Expr *expr) {
    Definitions all = {.arena = b->arena};
    visit_expr(b->arena->job, expr, note_definitions, &all);
    return rewrite_upwards(b, expr, guard_flwor, &all);
}
