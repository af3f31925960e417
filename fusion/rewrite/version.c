/* The fused query must run wherever the original did, so it uses no newer XQuery. */
#include "fusion/rewrite/laws.h"
#include "fusion/rewrite/passes.h"

enum { MAX_NESTED_FILTERS = 4 };

/* In XQuery 1.0: `for` and `let`, then at most one `where`, then at most one `order by`. */
static bool is_old_flwor(const Expr *flwor) {
    ExprKind previous = CLAUSE_FOR;
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        const Expr *clause = operand(flwor, i);
        bool binds =
            clause->kind == CLAUSE_LET || (clause->kind == CLAUSE_FOR && !clause->allowing_empty);
        if (binds ? previous > CLAUSE_LET : clause->kind <= previous)
            return false;
        if (!binds && clause->kind != CLAUSE_WHERE && clause->kind != CLAUSE_ORDER_BY)
            return false;
        previous = clause->kind;
    }
    return true;
}

static Version version_of_call(const Builtin *builtin) {
    if (!builtin)
        return XQUERY_1_0;
    bool has_arrays = str_is(builtin->name.uri, NS_MAP) || str_is(builtin->name.uri, NS_ARRAY) ||
                      str_is(builtin->name.local, "parse-json") ||
                      str_is(builtin->name.local, "json-doc");
    if (has_arrays)
        return XQUERY_3_1;
    return builtin->id == BUILTIN_fn_string_join_1 ? XQUERY_3_0 : XQUERY_1_0;
}

static Version version_of_node(const Expr *expr) {
    if (expr->as_arrow)
        return XQUERY_3_1;
    switch (expr->kind) {
    case EXPR_MAP:
    case EXPR_SQUARE_ARRAY:
    case EXPR_CURLY_ARRAY:
    case EXPR_LOOKUP:
    case EXPR_STRING_TEMPLATE:
        return XQUERY_3_1;
    case EXPR_SIMPLE_MAP:
    case EXPR_SWITCH:
    case EXPR_TRY:
    case EXPR_FUNCTION_REF:
    case EXPR_INLINE_FUNCTION:
    case EXPR_DYNAMIC_CALL:
    case EXPR_NAMESPACE:
        return XQUERY_3_0;
    case EXPR_BINARY:
        return expr->op == OP_CONCAT ? XQUERY_3_0 : XQUERY_1_0;
    case EXPR_FLWOR:
        return is_old_flwor(expr) ? XQUERY_1_0 : XQUERY_3_0;
    case EXPR_CALL:
        return version_of_call(expr->callee.builtin);
    default:
        return XQUERY_1_0;
    }
}

static void raise_version(const Expr *expr, void *data) {
    Version *version = data;
    Version needed = version_of_node(expr);
    *version = needed > *version ? needed : *version;
}

Version version_of(Arena *arena, const Module *module) {
    if (module->version.length)
        return str_is(module->version, "1.0")   ? XQUERY_1_0
               : str_is(module->version, "3.0") ? XQUERY_3_0
                                                : XQUERY_3_1;
    Version version = XQUERY_1_0;
    visit_module(arena->job, module, raise_version, &version);
    return version;
}

static bool may_fail(Builder *b, const Expr *expr) {
    return facts_of(b, expr)->behaviour & (DOES_FAIL | DOES_EFFECT);
}

/* `and` may evaluate its second operand first. */
static Expr *both(Builder *b, Expr *first, Expr *second) {
    if (!first)
        return second;
    if (!may_fail(b, second))
        return build_binary(b, OP_AND, first, second);
    return build_if(b, first, second, build_boolean(b, false));
}

/* A condition that must hold before the clauses that follow, without a `where`. */
static void add_guard(Builder *b, Expr *head, Expr *condition) {
    Expr *loop = last_operand(head);
    if (loop->kind == CLAUSE_FOR && loop->binds.count == 1) {
        Expr *passing =
            build_node(b, EXPR_FLWOR, loop, build_node(b, CLAUSE_WHERE, condition, NULL));
        expr_add(b->arena, passing, build_reference(b, loop->binds.items[0]));
        vec_last(&head->operands) = with_operand(b, loop, 0, expr_copy(b->arena, passing));
        return;
    }
    expr_add(b->arena, head, build_guard(b, condition));
}

/* Puts the clauses from `first` to `end` in one FLWOR, with one `where` after them. */
static void add_flat(Builder *b, Expr *head, const Expr *flwor, size_t first, size_t end) {
    Expr *condition = NULL;
    size_t conditions = 0;
    for (size_t i = first; i < end; i++) {
        Expr *clause = operand(flwor, i);
        if (clause->kind == CLAUSE_WHERE) {
            condition = both(b, condition, operand(clause, 0));
            conditions++;
        }
        bool must_guard = clause->kind == CLAUSE_WHERE
                              ? conditions > MAX_NESTED_FILTERS
                              : clause->kind == CLAUSE_FOR || may_fail(b, clause);
        if (condition && must_guard) {
            add_guard(b, head, condition);
            condition = NULL;
            conditions = 0;
        }
        if (clause->kind != CLAUSE_WHERE)
            expr_add(b->arena, head, clause);
    }
    if (condition)
        expr_add(b->arena, head, build_node(b, CLAUSE_WHERE, condition, NULL));
}

static size_t find_clause(const Expr *flwor, size_t first, ExprKind kind) {
    while (first + 1 < flwor->operands.count && operand(flwor, first)->kind != kind)
        first++;
    return first;
}

/* Each `where` ends a FLWOR, and the rest is its result. But what comes before an `order by` must
 * be in the same FLWOR, and a long pipeline would be nested too deeply to read. */
static Expr *nested(Builder *b, const Expr *flwor, size_t first) {
    size_t count = flwor->operands.count - 1;
    if (first == count)
        return last_operand(flwor);
    job_check_stack(b->arena->job, flwor->span);
    if (operand(flwor, first)->kind == CLAUSE_WHERE)
        return build_if(b, operand(operand(flwor, first), 0), nested(b, flwor, first + 1),
                        build_empty(b));
    size_t sort = find_clause(flwor, first, CLAUSE_ORDER_BY);
    size_t end = find_clause(flwor, first, CLAUSE_WHERE);
    end += end < count;
    size_t filters = 0;
    for (size_t i = first; i < count; i++)
        filters += operand(flwor, i)->kind == CLAUSE_WHERE;
    if (sort < count || filters > MAX_NESTED_FILTERS)
        end = sort;
    Expr *head = expr_new(b->arena, EXPR_FLWOR, flwor);
    add_flat(b, head, flwor, first, end);
    if (sort < count)
        expr_add(b->arena, head, operand(flwor, end++));
    expr_add(b->arena, head, nested(b, flwor, end));
    return head;
}

/* A query may declare 1.0 and still use more, which processors mostly allow. */
static bool can_be_old(const Expr *flwor) {
    size_t sorts = 0;
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        ExprKind kind = operand(flwor, i)->kind;
        sorts += kind == CLAUSE_ORDER_BY;
        if (sorts > 1 || (kind > CLAUSE_WHERE && kind != CLAUSE_ORDER_BY))
            return false;
    }
    return true;
}

static Expr *fit_flwor(Builder *b, Expr *expr, void *data) {
    (void)data;
    bool is_too_new = expr->kind == EXPR_FLWOR && !is_old_flwor(expr) && can_be_old(expr);
    return is_too_new ? nested(b, expr, 0) : expr;
}

Expr *fit_to_version(Builder *b, Expr *expr) {
    if (b->version > XQUERY_1_0)
        return expr;
    facts_of(b, expr);
    return rewrite_upwards(b, expr, fit_flwor, NULL);
}
