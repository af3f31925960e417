#include "fusion/rewrite/build.h"

#include "fusion/rewrite/laws.h"

#include <inttypes.h>

enum { MAX_FOLDED_DIGITS = 9 };

bool is_trivial(const Expr *expr) {
    return expr->kind == EXPR_VAR || expr->kind == EXPR_LITERAL || is_empty_sequence(expr) ||
           expr_calls(expr, BUILTIN_fn_true) || expr_calls(expr, BUILTIN_fn_false);
}

bool reads_variable(Builder *b, const Expr *expr, const Var *var) {
    job_check_stack(b->arena->job, expr->span);
    for (size_t i = 0; i < expr->operands.count; i++) {
        if (reads_variable(b, operand(expr, i), var))
            return true;
    }
    return is_reference_to(expr, var);
}

bool has_effect(Builder *b, const Expr *expr) {
    return facts_of(b, expr)->behaviour & DOES_EFFECT;
}

bool is_textual(Builder *b, const Expr *expr) {
    const Facts *facts = facts_of(b, expr);
    if (!facts_only(facts, ALL_NODE_KINDS | ITEMS_ATOMIC))
        return false;
    return !(facts->items & ITEMS_ATOMIC) || facts->atomic == XS_UNTYPED_ATOMIC ||
           schema_type_derives(facts->atomic, XS_STRING);
}

bool integer_value(const Expr *expr, int64_t *value) {
    if (expr->kind != EXPR_LITERAL || expr->literal.type != XS_INTEGER ||
        expr->literal.text.length > MAX_FOLDED_DIGITS)
        return false;
    *value = 0;
    for (size_t i = 0; i < expr->literal.text.length; i++)
        *value = *value * 10 + (expr->literal.text.data[i] - '0');
    return true;
}

Expr *build_node(Builder *b, ExprKind kind, Expr *first, Expr *second) {
    Expr *expr = expr_new(b->arena, kind, b->at);
    size_t count = (first != NULL) + (second != NULL);
    if (count == 0)
        return expr;
    Expr *operands[] = {first, second};
    expr->operands.items = arena_copy(b->arena, operands, count * sizeof(Expr *));
    expr->operands.count = expr->operands.capacity = count;
    return expr;
}

Expr *with_operand(Builder *b, Expr *expr, size_t index, Expr *replacement) {
    if (operand(expr, index) == replacement)
        return expr;
    Expr *copy = expr_shallow_copy(b->arena, expr);
    copy->operands.items[index] = replacement;
    return copy;
}

Var *build_variable(Builder *b, Str name) {
    return var_new(b->arena, (QName){.local = name}, NO_SPAN);
}

Expr *build_reference(Builder *b, Var *var) {
    return expr_reference(b->arena, var, b->at);
}

Expr *build_empty(Builder *b) {
    return build_node(b, EXPR_SEQUENCE, NULL, NULL);
}

Expr *build_string(Builder *b, Str text) {
    return expr_literal(b->arena, XS_STRING, text, b->at);
}

Expr *build_integer(Builder *b, int64_t value) {
    return expr_literal(b->arena, XS_INTEGER, arena_format(b->arena, "%" PRId64, value), b->at);
}

Expr *build_boolean(Builder *b, bool value) {
    return build_builtin(b, value ? BUILTIN_fn_true : BUILTIN_fn_false, NULL, NULL);
}

Expr *build_sequence(Builder *b, ExprList members) {
    Expr *sequence = build_empty(b);
    sequence->operands = members;
    return apply_laws(b, sequence);
}

static Expr *new_call(Builder *b, BuiltinId id, Expr *first, Expr *second) {
    if (!b->builtins[id])
        b->builtins[id] = builtin_get(b->arena, id);
    Expr *call = build_node(b, EXPR_CALL, first, second);
    call->callee = (Callee){b->builtins[id]->name, call->operands.count, b->builtins[id], NULL};
    call->callee.name.prefix = STR("");
    return call;
}

Expr *build_builtin(Builder *b, BuiltinId id, Expr *first, Expr *second) {
    return apply_laws(b, new_call(b, id, first, second));
}

Expr *build_concat(Builder *b, ExprList strings) {
    Expr *call = new_call(b, BUILTIN_fn_concat, NULL, NULL);
    call->operands = strings;
    call->callee.arity = strings.count;
    return apply_laws(b, call);
}

/* Before XQuery 3.1, string-join() takes nothing but strings and what converts to them. */
static Expr *as_strings(Builder *b, Expr *items) {
    if (is_textual(b, items))
        return items;
    if (facts_is_one(facts_of(b, items)))
        return build_builtin(b, BUILTIN_fn_string_1, items, NULL);
    if (items->kind == EXPR_IF)
        return build_if(b, operand(items, 0), as_strings(b, operand(items, 1)),
                        as_strings(b, operand(items, 2)));
    if (items->kind == EXPR_FLWOR)
        return with_operand(b, items, items->operands.count - 1,
                            as_strings(b, last_operand(items)));
    Var *item = build_variable(b, STR("item"));
    Expr *clause = build_binder(b, CLAUSE_FOR, item, items);
    return build_one_clause(b, clause,
                            build_builtin(b, BUILTIN_fn_string_1, build_reference(b, item), NULL));
}

Expr *build_join(Builder *b, Expr *items, Str separator) {
    const Facts *facts = facts_of(b, items);
    bool has_arrays = b->version == XQUERY_3_1 && (facts->items & ITEMS_ARRAY);
    if (!facts->may_be_many && !has_arrays)
        return build_builtin(b, BUILTIN_fn_string_1, items, NULL);
    return build_builtin(b, BUILTIN_fn_string_join_2,
                         b->version == XQUERY_3_1 ? items : as_strings(b, items),
                         build_string(b, separator));
}

Expr *build_binary(Builder *b, Operator op, Expr *left, Expr *right) {
    Expr *expr = build_node(b, EXPR_BINARY, left, right);
    expr->op = op;
    return apply_laws(b, expr);
}

Expr *build_if(Builder *b, Expr *condition, Expr *then, Expr *otherwise) {
    Expr *expr = build_node(b, EXPR_IF, condition, then);
    expr_add(b->arena, expr, otherwise);
    return apply_laws(b, expr);
}

Expr *build_path(Builder *b, Expr *left, Expr *right) {
    return apply_laws(b, build_node(b, EXPR_PATH, left, right));
}

Expr *build_step(Builder *b, Axis axis, NodeTest test) {
    Expr *step = build_node(b, EXPR_STEP, NULL, NULL);
    step->step.axis = axis;
    step->step.test = test;
    return step;
}

Expr *build_filter(Builder *b, Expr *base, Expr *predicate) {
    return apply_laws(b, build_node(b, EXPR_FILTER, base, predicate));
}

Expr *build_cast(Builder *b, Expr *value, SchemaType type, Occurrence occurrence) {
    Expr *cast = build_node(b, EXPR_CAST, value, NULL);
    cast->type = atomic_type(b, type, occurrence);
    cast->as_constructor_function = occurrence == OCCURS_OPTIONAL;
    return apply_laws(b, cast);
}

Expr *build_instance_of(Builder *b, Expr *value, const SeqType *type) {
    Expr *test = build_node(b, EXPR_INSTANCE_OF, value, NULL);
    test->type = type;
    return apply_laws(b, test);
}

Expr *build_binder(Builder *b, ExprKind kind, Var *var, Expr *value) {
    Expr *clause = build_node(b, kind, value, NULL);
    vec_push_in(b->arena, &clause->binds, var);
    facts_of(b, clause);
    return clause;
}

Expr *build_guard(Builder *b, Expr *condition) {
    Expr *once = build_if(b, condition, build_integer(b, 1), build_empty(b));
    return build_binder(b, CLAUSE_FOR, build_variable(b, STR("passes")), once);
}

Expr *build_one_clause(Builder *b, Expr *clause, Expr *result) {
    return apply_laws(b, build_node(b, EXPR_FLWOR, clause, result));
}

const SeqType *atomic_type(Builder *b, SchemaType type, Occurrence occurrence) {
    SeqType atomic = {.kind = TYPE_ATOMIC, .occurrence = occurrence, .atomic = type};
    return arena_copy(b->arena, &atomic, sizeof atomic);
}

NodeTest kind_test(NodeKinds kinds) {
    return (NodeTest){.kinds = kinds, .is_kind_test = true};
}

const SeqType *node_type(Builder *b, NodeKinds kinds) {
    NodeTest test = kind_test(kinds);
    SeqType type = {.kind = TYPE_NODE, .occurrence = OCCURS_ONCE};
    type.node = arena_copy(b->arena, &test, sizeof test);
    return arena_copy(b->arena, &type, sizeof type);
}
