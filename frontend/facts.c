/* The algebra of Facts: what follows from types, and from putting values together. */
#include "frontend/kinds.h"

Facts facts_of_type(const SeqType *type) {
    Facts facts = {.items = ITEMS_ANY, .atomic = XS_ANY_ATOMIC};
    Occurrence occurrence = type ? type->occurrence : OCCURS_ANY;
    facts.may_be_empty = occurrence != OCCURS_ONCE && occurrence != OCCURS_ONE_OR_MORE;
    facts.may_be_many = occurrence == OCCURS_ANY || occurrence == OCCURS_ONE_OR_MORE;
    if (!type)
        return facts;
    switch (type->kind) {
    case TYPE_ITEM:
        break;
    case TYPE_ATOMIC:
        facts.items = ITEMS_ATOMIC;
        if (schema_type_derives(type->atomic, XS_ANY_ATOMIC))
            facts.atomic = type->atomic;
        break;
    case TYPE_NODE:
        facts.items = type->node->kinds;
        if (type->node->has_uri && type->node->has_local)
            facts.name = &type->node->name;
        break;
    case TYPE_FUNCTION:
        facts.items = ITEMS_FUNCTION | ITEMS_MAP | ITEMS_ARRAY;
        break;
    case TYPE_MAP:
        facts.items = ITEMS_MAP;
        break;
    case TYPE_ARRAY:
        facts.items = ITEMS_ARRAY;
        break;
    }
    if (occurrence == OCCURS_NEVER)
        facts.items = 0;
    facts.is_sorted = facts.is_disjoint = !facts.may_be_many;
    return facts;
}

static SchemaType common_type(SchemaType a, SchemaType b) {
    if (schema_type_derives(a, b))
        return b;
    if (schema_type_derives(b, a))
        return a;
    if (schema_type_derives(a, XS_NUMERIC) && schema_type_derives(b, XS_NUMERIC))
        return XS_NUMERIC;
    return XS_ANY_ATOMIC;
}

Facts facts_either(const Facts *a, const Facts *b) {
    Facts facts = *a;
    facts.items |= b->items;
    if (b->items & ITEMS_ATOMIC)
        facts.atomic = a->items & ITEMS_ATOMIC ? common_type(a->atomic, b->atomic) : b->atomic;
    if (!(a->items & ALL_NODE_KINDS))
        facts.name = b->name;
    else if ((b->items & ALL_NODE_KINDS) && !(a->name && b->name && qname_equal(a->name, b->name)))
        facts.name = NULL;
    facts.may_be_empty |= b->may_be_empty;
    facts.may_be_many |= b->may_be_many;
    facts.is_sorted &= b->is_sorted;
    facts.is_disjoint &= b->is_disjoint;
    facts.is_shallow &= b->is_shallow;
    facts.behaviour |= b->behaviour;
    return facts;
}

Facts facts_sequence(const Facts *a, const Facts *b) {
    Facts facts = facts_either(a, b);
    facts.may_be_empty = a->may_be_empty && b->may_be_empty;
    if (a->items && b->items) {
        facts.may_be_many = true;
        facts.is_sorted = facts.is_disjoint = false;
    }
    return facts;
}

Facts facts_item(const Facts *facts) {
    return (Facts){.items = facts->items,
                   .atomic = facts->atomic,
                   .name = facts->name,
                   .is_sorted = true,
                   .is_disjoint = true};
}

Facts facts_atomized(const Facts *facts) {
    const unsigned strings = KIND_BIT(NODE_COMMENT) | KIND_BIT(NODE_PI) | KIND_BIT(NODE_NAMESPACE);
    Facts atoms = *facts;
    atoms.items = facts->items ? ITEMS_ATOMIC : 0;
    atoms.name = NULL;
    if (facts->items & ALL_NODE_KINDS) {
        SchemaType of_nodes = XS_ANY_ATOMIC;
        if (!(facts->items & strings))
            of_nodes = XS_UNTYPED_ATOMIC;
        atoms.atomic =
            facts->items & ITEMS_ATOMIC ? common_type(facts->atomic, of_nodes) : of_nodes;
    }
    if (facts->items & (ITEMS_MAP | ITEMS_ARRAY | ITEMS_FUNCTION)) {
        atoms.atomic = XS_ANY_ATOMIC;
        atoms.may_be_empty = atoms.may_be_many = true;
        atoms.behaviour |= DOES_FAIL;
    }
    return atoms;
}

static bool nodes_match(const Facts *facts, const NodeTest *test) {
    if (!facts_only(facts, test->kinds) || test->has_type || test->element)
        return false;
    if (!test->has_uri && !test->has_local)
        return true;
    if (!facts->name)
        return false;
    return (!test->has_uri || str_equal(test->name.uri, facts->name->uri)) &&
           (!test->has_local || str_equal(test->name.local, facts->name->local));
}

bool facts_match(const Facts *facts, const SeqType *type) {
    if (!type)
        return true;
    Facts allowed = facts_of_type(type);
    if ((facts->may_be_empty && !allowed.may_be_empty) ||
        (facts->may_be_many && !allowed.may_be_many) || !facts_only(facts, allowed.items))
        return false;
    if (!facts->items)
        return true;
    switch (type->kind) {
    case TYPE_ITEM:
        return true;
    case TYPE_ATOMIC:
        return schema_type_derives(facts->atomic, type->atomic);
    case TYPE_NODE:
        return nodes_match(facts, type->node);
    default:
        return !type->result;
    }
}

bool facts_may_be_numeric(const Facts *facts) {
    return (facts->items & ITEMS_ATOMIC) &&
           (facts->atomic == XS_ANY_ATOMIC || schema_type_derives(facts->atomic, XS_NUMERIC));
}

typedef struct {
    Arena *arena;
    Table seen; /* the variables that are bound, or already listed */
    VarList found;
} FreeVariables;

static void find_free_variables(FreeVariables *walk, const Expr *expr) {
    job_check_stack(walk->arena->job, expr->span);
    for (size_t i = 0; i < expr->binds.count; i++) {
        if (expr->binds.items[i])
            table_put_at(walk->arena, &walk->seen, expr->binds.items[i], expr->binds.items[i]);
    }
    if (expr->kind == EXPR_VAR && !table_get_at(&walk->seen, expr->var)) {
        table_put_at(walk->arena, &walk->seen, expr->var, expr->var);
        vec_push_in(walk->arena, &walk->found, expr->var);
    }
    for (size_t i = 0; i < expr->operands.count; i++)
        find_free_variables(walk, operand(expr, i));
}

VarList free_variables(Arena *arena, const Expr *expr) {
    FreeVariables walk = {.arena = arena};
    find_free_variables(&walk, expr);
    return walk.found;
}

bool has_subscript(Job *job, const Expr *expr, const Var *index) {
    job_check_stack(job, expr->span);
    if (expr->kind == EXPR_FILTER && operand(expr, 0)->kind == EXPR_VAR &&
        operand(expr, 1)->kind == EXPR_VAR && operand(expr, 1)->var == index)
        return true;
    for (size_t i = 0; i < expr->operands.count; i++) {
        if (has_subscript(job, operand(expr, i), index))
            return true;
    }
    return false;
}
