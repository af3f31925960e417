/* FLWOR expressions and quantifiers.
 * A `for` over virtual nodes takes the loops of its source as its own, and its variable stands for
 * the node in each: the rest of the FLWOR is evaluated once for each part of the source. Ahead of
 * an `order by`, `group by` or `count`, the source must be one stream of rows instead. */
#include "fusion/peval/peval.h"
#include "fusion/rewrite/laws.h"

typedef struct {
    const Expr *flwor;
    Demand demand;
    size_t next;     /* the clause to evaluate */
    size_t wide_end; /* just past the last clause that looks at all tuples */
} Rest;

static Value *evaluate_rest(Fuser *f, Rest rest);

static Var *position_variable(const Expr *clause) {
    return clause->binds.count > 1 ? clause->binds.items[1] : NULL;
}

static void add_plain_for(Fuser *f, Rows *rows, const Expr *clause, Expr *source) {
    const Var *position = position_variable(clause);
    Expr *loop = bare_copy(f, clause);
    expr_add(f->arena, loop, source);
    vec_push_in(f->arena, &loop->binds, fresh_var(f, clause->binds.items[0]));
    vec_push_in(f->arena, &loop->binds,
                position ? fresh_var(f, position) : build_variable(f->b, STR("i")));
    extend(f, &rows->stream, clause_new(f, loop));
    for (size_t i = 0; i < (position ? 2 : 1); i++)
        assign(f, clause->binds.items[i],
               value_plain(f, build_reference(f->b, loop->binds.items[i])));
}

static void bind_item(Fuser *f, const Stream **lets, const Expr *clause, Value *item,
                      Expr *position) {
    const Var *var = clause->binds.items[0];
    assign(f, var, checked(f, lets, item, var->type, var->name.local, clause));
    if (!position)
        return;
    /* A position of our own making takes the author's name. */
    if (position->kind == EXPR_VAR && is_generated(position->var))
        position->var->name = position_variable(clause)->name;
    assign(f, position_variable(clause), value_plain(f, position));
}

static Value *visit_numbered(Fuser *f, Value *item, Expr *position, void *data) {
    Rest rest = *(const Rest *)data;
    Opening before = opening(f);
    const Stream *lets = NULL;
    bind_item(f, &lets, operand(rest.flwor, rest.next++), item, position);
    return close_loop(f, before, lets, evaluate_rest(f, rest));
}

static Value *visit_item(Fuser *f, Value *item, void *data) {
    return visit_numbered(f, item, NULL, data);
}

static bool has_order_by(const Rest *rest) {
    for (size_t i = rest->next; i < rest->wide_end; i++) {
        if (operand(rest->flwor, i)->kind == CLAUSE_ORDER_BY)
            return true;
    }
    return false;
}

static void add_rows(Fuser *f, Rows *rows, const Rest *rest, Value *source) {
    const Expr *clause = operand(rest->flwor, rest->next);
    Opening before = opening(f);
    /* A FLWOR of XQuery 1.0 sorts only once. */
    Rows own = {.is_narrow = rows->stream || (f->b->version == XQUERY_1_0 && has_order_by(rest))};
    bool is_joined = is_read_in_loop(f, source);
    Value *item = as_rows(f, &own, source, clause->binds.items[0], clause);
    if (is_joined && own.is_united)
        item = give_up(f, item, REASON_COST, clause);
    Expr *position = position_variable(clause) ? row_number(f, &own, before, &item, clause) : NULL;
    *lets_of(rows) = stream_append(f, *lets_of(rows), own.lets);
    rows->stream = stream_append(f, rows->stream, own.stream);
    bind_item(f, lets_of(rows), clause, item, position);
}

static Value *for_each_item(Fuser *f, Rest *rest, Value *source) {
    const Expr *clause = operand(rest->flwor, rest->next);
    if (position_variable(clause))
        return map_numbered(f, source, clause->binds.items[0], visit_numbered, rest, clause);
    return map_items(f, source, clause->binds.items[0], visit_item, rest);
}

/* With `allowing empty`, the rest is evaluated once more, for a source that has no items. */
static Value *outer_join(Fuser *f, Rest *rest, Value *source) {
    const Expr *clause = operand(rest->flwor, rest->next);
    Value *matched = for_each_item(f, rest, source);
    Expr *position = position_variable(clause) ? build_integer(f->b, 0) : NULL;
    Value *unmatched = visit_numbered(f, value_nothing(f), position, rest);
    return value_choice(f, existence_of(f, source), matched, unmatched);
}

/* Returns the value of the whole rest, if it has been evaluated inside the source. */
static Value *evaluate_for(Fuser *f, Rows *rows, Rest *rest) {
    const Expr *clause = operand(rest->flwor, rest->next);
    Value *source = peval(f, operand(clause, 0), OPEN_DEMAND);
    if (source->is_virtual && clause->allowing_empty) {
        source = share(f, lets_of(rows), source, STR("items"), NULL);
        if (rest->next >= rest->wide_end && !(source->facts.behaviour & DOES_EFFECT))
            return outer_join(f, rest, source);
        source = give_up(f, source, REASON_ROWS, clause);
    }
    if (!source->is_virtual)
        add_plain_for(f, rows, clause, settled(f, source)->expr);
    else if (rest->next < rest->wide_end)
        add_rows(f, rows, rest, source);
    else
        return for_each_item(f, rest, source);
    return NULL;
}

static Expr *residual_clause(Fuser *f, const Expr *clause) {
    Expr *copy = bare_copy(f, clause);
    size_t i = 0;
    if (clause->kind == CLAUSE_WINDOW)
        expr_add(f->arena, copy,
                 residual(f, operand(clause, i++), identity_demand(REASON_ROWS, clause)));
    bind_afresh(f, clause, copy);
    for (; i < clause->operands.count; i++) {
        const Expr *part = operand(clause, i);
        if (clause->kind == CLAUSE_WINDOW) {
            expr_add(f->arena, copy, residual_condition(f, part));
            continue;
        }
        Expr *key = bare_copy(f, part);
        expr_add(f->arena, key, residual_atoms(f, operand(part, 0)));
        expr_add(f->arena, copy, key);
    }
    return copy;
}

/* False if no tuple can pass. */
static bool add_where(Fuser *f, Rows *rows, const Expr *clause) {
    Expr *condition = residual_condition(f, operand(clause, 0));
    bool truth;
    if (is_decided(f, condition, &truth))
        return truth;
    extend(f, &rows->stream, clause_where(f, condition));
    return true;
}

static Value *evaluate_result(Fuser *f, const Rest *rest) {
    const Expr *result = last_operand(rest->flwor);
    if (rest->flwor->kind == EXPR_FLWOR)
        return peval(f, result, rest->demand);
    /* A quantifier looks for a witness, or for a counterexample. */
    Expr *test = residual_condition(f, result);
    if (rest->flwor->kind == EXPR_EVERY)
        test = build_builtin(f->b, BUILTIN_fn_not, test, NULL);
    return value_when(f, test, value_plain(f, build_integer(f->b, 1)));
}

static Value *evaluate_rest(Fuser *f, Rest rest) {
    Opening before = opening(f);
    Rows rows = {0};
    Value *body = NULL;
    const Expr *outer = f->b->at;
    for (; !body && rest.next + 1 < rest.flwor->operands.count; rest.next++) {
        const Expr *clause = f->b->at = operand(rest.flwor, rest.next);
        if (clause->kind == CLAUSE_FOR) {
            body = evaluate_for(f, &rows, &rest);
        } else if (clause->kind == CLAUSE_LET) {
            Value *value = peval(f, operand(clause, 0), OPEN_DEMAND);
            bind_value(f, lets_of(&rows), clause->binds.items[0], value, true);
            table_put_at(f->scratch, &f->definitions, clause->binds.items[0], operand(clause, 0));
        } else if (clause->kind == CLAUSE_WHERE) {
            body = add_where(f, &rows, clause) ? NULL : value_nothing(f);
        } else if (clause->kind == CLAUSE_GROUP_BY) {
            peval_group_by(f, &rows, before, clause);
        } else {
            extend(f, &rows.stream, clause_new(f, residual_clause(f, clause)));
        }
    }
    f->b->at = outer;
    return close_rows(f, before, &rows, body ? body : evaluate_result(f, &rest));
}

Value *peval_flwor(Fuser *f, const Expr *flwor, Demand demand) {
    Rest rest = {.flwor = flwor, .demand = demand};
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        if (is_stream_wide(operand(flwor, i)))
            rest.wide_end = i + 1;
    }
    return evaluate_rest(f, rest);
}

Value *peval_quantifier(Fuser *f, const Expr *quantifier) {
    Value *found = evaluate_rest(f, (Rest){.flwor = quantifier});
    BuiltinId test = quantifier->kind == EXPR_SOME ? BUILTIN_fn_exists : BUILTIN_fn_empty;
    return value_plain(f, build_builtin(f->b, test, settled(f, found)->expr, NULL));
}
