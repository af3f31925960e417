/* A join on a string. Other processors compare every pair, and do that several times as fast inside
 * one function as in a loop:
 *
 *     for $row in $rows where K = P
 *     =>   for $key in P for $i in index-of(for $row in $rows return K, $key) let $row := $rows[$i]
 *
 * The keys are a column already, or hoist() binds them before the outer loop.
 *  (1) K and P are each at most one string or untyped value, so `=` is `eq`. If K may be missing,
 *      "" stands in for it, and the condition is tested again.
 *  (2) P reads nothing of the row, and cannot fail, since it is now evaluated if there are no rows.
 *  (3) P changes with a loop that the view is not in. K does not, is light, and cannot fail. */
#include "fusion/peval/peval.h"
#include "fusion/rewrite/laws.h"

typedef struct {
    Fuser *f;
    const Expr *flwor;
    size_t loop, where; /* with nothing but `let` clauses between them */
    Expr *keys, *probe;
} Join;

static Clause *clause_at(const Join *join, size_t index) {
    return table_get_at(&join->f->clauses, operand(join->flwor, index));
}

static bool is_replayed(const Join *join, size_t index) {
    return clause_at(join, index) && clause_at(join, index)->is_replay;
}

static bool may_fail(Builder *b, const Expr *expr) {
    return facts_of(b, expr)->behaviour & ~USES_FOCUS;
}

static bool reads_row(const Join *join, const Expr *expr) {
    for (size_t i = join->loop; i < join->where; i++) {
        const VarList *bound = &operand(join->flwor, i)->binds;
        for (size_t j = 0; j < bound->count; j++) {
            if (reads_variable(join->f->b, expr, bound->items[j]))
                return true;
        }
    }
    return false;
}

/* Whether `expr` reads a variable that changes in a loop which the view is not in. */
static bool varies_outside(const Join *join, const Expr *expr) {
    VarList free = free_variables(join->f->scratch, expr);
    for (size_t i = 0; i < free.count; i++) {
        const Clause *binder = table_get_at(&join->f->binders, free.items[i]);
        if (binder && binder->depth + (binder->mark != NULL) > clause_at(join, join->loop)->depth)
            return true;
    }
    return false;
}

/* The column that the variable `key` is taken from; or NULL. */
static Expr *column_of_key(const Join *join, const Var *key) {
    const Expr *loop = operand(join->flwor, join->loop);
    if (key == loop->binds.items[0])
        return operand(loop, 0);
    for (size_t i = join->loop + 1; i < join->where; i++) {
        const Expr *let = operand(join->flwor, i);
        const Expr *cell = operand(let, 0);
        if (let->binds.items[0] == key && is_replayed(join, join->loop) && is_replayed(join, i) &&
            cell->kind == EXPR_FILTER && is_trivial(operand(cell, 0)) &&
            is_reference_to(operand(cell, 1), loop->binds.items[1]))
            return operand(cell, 0);
    }
    return NULL;
}

/* A loop that gives `key` for each row; NULL if it could not be hoisted. */
static Expr *loop_of_keys(const Join *join, Expr *key) {
    Builder *b = join->f->b;
    if (facts_of(b, key)->behaviour) /* it may fail, or it reads the focus */
        return NULL;
    Expr *keys = build_builtin(b, BUILTIN_fn_string_1, key, NULL);
    for (size_t i = join->where; --i > join->loop;) {
        Expr *let = operand(join->flwor, i);
        if (!reads_variable(b, keys, let->binds.items[0]))
            continue;
        if (!is_replayed(join, i) && (may_fail(b, let) || !is_light(join->f, operand(let, 0))))
            return NULL;
        keys = build_node(b, EXPR_FLWOR, let, keys);
    }
    keys = build_node(b, EXPR_FLWOR, operand(join->flwor, join->loop), keys);
    return varies_outside(join, keys) ? NULL : keys;
}

/* Whether `key` = `probe` can be looked up. */
static bool take_comparison(Join *join, Expr *key, Expr *probe) {
    Builder *b = join->f->b;
    const Facts *facts = facts_of(b, key);
    if (facts->items != ITEMS_ATOMIC || facts->may_be_many || !is_textual(b, key) ||
        facts_of(b, probe)->may_be_many || !is_textual(b, probe) || may_fail(b, probe) ||
        !reads_row(join, key) || reads_row(join, probe))
        return false;
    join->probe = probe;
    join->keys =
        key->kind == EXPR_VAR && facts_is_one(facts) ? column_of_key(join, key->var) : NULL;
    if (!join->keys && varies_outside(join, probe))
        join->keys = loop_of_keys(join, key);
    return join->keys != NULL;
}

/* `condition` without what a lookup answers; NULL if it has no comparison that can be looked up. */
static Expr *other_conditions(Join *join, Expr *condition) {
    Builder *b = join->f->b;
    spend(join->f, 1);
    if (condition->kind != EXPR_BINARY)
        return NULL;
    bool is_equality = condition->op == OP_EQ || condition->op == OP_GENERAL_EQ;
    for (size_t side = 0; side < 2; side++) {
        Expr *own = operand(condition, side);
        Expr *rest = condition->op == OP_AND ? other_conditions(join, own) : NULL;
        if (rest)
            return apply_laws(b, with_operand(b, condition, side, rest));
        if (is_equality && take_comparison(join, own, operand(condition, 1 - side)))
            return facts_of(b, own)->may_be_empty ? condition : build_boolean(b, true);
    }
    return NULL;
}

static void add_lookup(const Join *join, Expr *flwor) {
    Builder *b = join->f->b;
    const Expr *loop = operand(join->flwor, join->loop);
    Var *row = loop->binds.items[0];
    Var *position = loop->binds.items[1];
    Expr *key = join->probe;
    if (facts_of(b, key)->may_be_empty) {
        Var *var = build_variable(b, STR("key"));
        expr_add(b->arena, flwor, build_binder(b, CLAUSE_FOR, var, key));
        key = build_reference(b, var);
    }
    Expr *found = build_builtin(b, BUILTIN_fn_index_of_2, join->keys, key);
    if (!is_trivial(join->keys))
        found->span = NO_SPAN; /* by which hoist() knows that they cannot fail */
    expr_add(b->arena, flwor, build_binder(b, CLAUSE_FOR, position, found));
    Facts known = *kinds_of_var(&b->kinds, row);
    Expr *item = build_filter(b, operand(loop, 0), build_reference(b, position));
    expr_add(b->arena, flwor, build_binder(b, CLAUSE_LET, row, item));
    kinds_assume(&b->kinds, row, known);
}

/* Finds the `where` of the loop at `join->loop`. Returns what is left of its condition, or NULL. */
static Expr *find_join(Join *join) {
    const Expr *loop = operand(join->flwor, join->loop);
    const Clause *clause = loop->kind == CLAUSE_FOR ? clause_at(join, join->loop) : NULL;
    if (!clause || !clause->owner || !clause->mark || operand(loop, 0)->kind != EXPR_VAR ||
        loop->allowing_empty || loop->binds.items[0]->type)
        return NULL;
    join->where = join->loop + 1;
    while (operand(join->flwor, join->where)->kind == CLAUSE_LET)
        join->where++;
    const Expr *where = operand(join->flwor, join->where);
    return where->kind == CLAUSE_WHERE ? other_conditions(join, operand(where, 0)) : NULL;
}

Expr *with_lookups(Fuser *f, Expr *flwor) {
    for (size_t loop = 0; loop < flwor->operands.count; loop++) {
        Join join = {f, flwor, .loop = loop};
        Expr *rest = find_join(&join);
        if (rest && !f->is_for_others)
            clause_at(&join, loop)->is_looked_up = true;
        if (!rest || !f->is_for_others)
            continue;
        flwor = expr_new(f->arena, EXPR_FLWOR, join.flwor);
        for (size_t i = 0; i < join.flwor->operands.count; i++) {
            if (i == loop)
                add_lookup(&join, flwor);
            else if (i == join.where)
                expr_add(f->arena, flwor, build_node(f->b, CLAUSE_WHERE, rest, NULL));
            else
                expr_add(f->arena, flwor, operand(join.flwor, i));
        }
    }
    return flwor;
}
