#include "frontend/ast.h"

#include "support/table.h"

Expr *expr_new(Arena *arena, ExprKind kind, const Expr *origin) {
    Expr *expr = ARENA_NEW(arena, Expr);
    expr->kind = kind;
    expr->span = origin->span;
    expr->scope = origin->scope;
    return expr;
}

void expr_add(Arena *arena, Expr *expr, Expr *operand) {
    vec_push_in(arena, &expr->operands, operand);
}

Expr *expr_shallow_copy(Arena *arena, const Expr *expr) {
    Expr *copy = arena_copy(arena, expr, sizeof *expr);
    size_t operands = expr->operands.count;
    size_t binds = expr->binds.count;
    copy->operands.items = arena_copy(arena, expr->operands.items, operands * sizeof(Expr *));
    copy->operands.capacity = operands;
    copy->binds.items = arena_copy(arena, expr->binds.items, binds * sizeof(Var *));
    copy->binds.capacity = binds;
    return copy;
}

static Expr *copy_renaming(Arena *arena, const Expr *expr, Table *fresh) {
    job_check_stack(arena->job, expr->span);
    Expr *copy = expr_shallow_copy(arena, expr);
    for (size_t i = 0; i < expr->binds.count; i++) {
        const Var *var = expr->binds.items[i];
        if (!var)
            continue;
        copy->binds.items[i] = arena_copy(arena, var, sizeof *var);
        table_put_at(arena, fresh, var, copy->binds.items[i]);
    }
    Var *renamed = expr->kind == EXPR_VAR ? table_get_at(fresh, expr->var) : NULL;
    if (renamed)
        copy->var = renamed;
    for (size_t i = 0; i < expr->operands.count; i++)
        copy->operands.items[i] = copy_renaming(arena, operand(expr, i), fresh);
    return copy;
}

Expr *expr_copy(Arena *arena, const Expr *expr) {
    Table fresh = {0};
    return copy_renaming(arena, expr, &fresh);
}

Expr *expr_reference(Arena *arena, Var *var, const Expr *origin) {
    Expr *expr = expr_new(arena, EXPR_VAR, origin);
    expr->var = var;
    return expr;
}

Expr *expr_literal(Arena *arena, SchemaType type, Str text, const Expr *origin) {
    Expr *expr = expr_new(arena, EXPR_LITERAL, origin);
    expr->literal.type = type;
    expr->literal.text = text;
    return expr;
}

Expr *expr_call(Arena *arena, BuiltinId id, const Expr *origin) {
    const Builtin *builtin = builtin_get(arena, id);
    Expr *expr = expr_new(arena, EXPR_CALL, origin);
    expr->callee = (Callee){builtin->name, builtin->arity, builtin, NULL};
    if (str_is(builtin->name.uri, NS_FN))
        expr->callee.name.prefix = STR(""); /* as people write them */
    return expr;
}

Var *var_new(Arena *arena, QName name, Span span) {
    Var *var = ARENA_NEW(arena, Var);
    var->name = name;
    var->span = span;
    return var;
}

bool operand_has_own_focus(const Expr *expr, size_t index) {
    switch (expr->kind) {
    case EXPR_STEP:
    case EXPR_INLINE_FUNCTION:
        return true;
    case EXPR_PATH:
    case EXPR_SIMPLE_MAP:
    case EXPR_FILTER:
        return index == 1;
    default:
        return false;
    }
}

bool scope_resolve(const Scope *scope, Str prefix, Str *uri) {
    *uri = STR("");
    for (; scope; scope = scope->outer) {
        for (size_t i = scope->namespaces.count; i-- > 0;) {
            if (str_equal(scope->namespaces.items[i].prefix, prefix)) {
                *uri = scope->namespaces.items[i].uri;
                return uri->length > 0 || prefix.length == 0;
            }
        }
    }
    return prefix.length == 0;
}

bool has_prefix_in_tag(const Expr *element) {
    bool has_prefix = element->constructor.name.prefix.length > 0;
    for (size_t i = 0; i < element->operands.count && operand(element, i)->kind == EXPR_ATTRIBUTE;
         i++)
        has_prefix |= operand(element, i)->constructor.name.prefix.length > 0;
    return has_prefix;
}

bool binds_prefix(const BindingList *bindings, Str prefix) {
    for (size_t i = 0; i < bindings->count; i++) {
        if (str_equal(bindings->items[i].prefix, prefix))
            return true;
    }
    return false;
}
