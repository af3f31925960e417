/* What a consumer gets of a Value: its nodes, its atomized values, or only how many there are. */
#include "fusion/peval/peval.h"
#include "fusion/rewrite/laws.h"

static Expr *reify_leaf(Fuser *f, Value *leaf, void *data);

static Expr *new_constructor(Fuser *f, const Shape *shape, bool is_direct) {
    Expr *constructor = expr_new(f->arena, EXPR_DOCUMENT + shape->kind, shape->source);
    table_put_at(f->scratch, &f->reified, shape->verdict, constructor);
    constructor->constructor.name = shape->name;
    constructor->constructor.is_direct = is_direct;
    constructor->constructor.computes_name = shape->computed_name != NULL;
    if (shape->computed_name)
        expr_add(f->arena, constructor, shape->computed_name);
    return constructor;
}

static Expr *reify_attribute(Fuser *f, const Shape *shape, bool is_direct) {
    Expr *attribute = new_constructor(f, shape, is_direct);
    expr_add(f->arena, attribute, shape->string);
    return apply_laws(f->b, attribute);
}

static bool fits_start_tag(const Expr *element, const Value *part) {
    if (part->kind != VALUE_NODE || part->place->shape->kind != NODE_ATTRIBUTE)
        return false;
    const Shape *attribute = part->place->shape;
    /* The prefix of one from elsewhere may mean something else here. */
    return element->constructor.is_direct && !attribute->computed_name &&
           (!attribute->name.uri.length || attribute->source->scope == element->scope);
}

static Expr *reify_element(Fuser *f, const Place *place, Demand demand) {
    const Shape *shape = place->shape;
    const Expr *source = shape->source;
    Expr *element = new_constructor(f, shape, source->constructor.is_direct);
    element->constructor.is_nested = place->is_nested;
    const BindingList *declared = &source->constructor.namespaces;
    for (size_t i = 0; i < declared->count; i++)
        vec_push_in(f->arena, &element->constructor.namespaces, declared->items[i]);
    Value **parts = shape->parts.items;
    size_t i = 0;
    for (; i < shape->parts.count && fits_start_tag(element, parts[i]); i++)
        expr_add(f->arena, element, reify_attribute(f, parts[i]->place->shape, true));
    if (shape->kind == NODE_ELEMENT)
        restore_namespaces(f, element, place, demand);
    demand.ambient = ambient_inside(f, element, demand);
    /* Others may read the string too, and it is then computed once. */
    if (i + 1 == shape->parts.count &&
        (parts[i]->facts.items == ITEMS_ATOMIC || parts[i]->facts.items == KIND_BIT(NODE_TEXT))) {
        expr_add(f->arena, element, shape->string);
        i++;
    }
    for (; i < shape->parts.count; i++)
        expr_add(f->arena, element, render(f, parts[i], reify_leaf, &demand));
    return apply_laws(f->b, element);
}

static Expr *reify_leaf(Fuser *f, Value *leaf, void *data) {
    const Demand *demand = data;
    if (leaf->kind == VALUE_PLAIN)
        return leaf->expr;
    if (leaf->kind == VALUE_COPY) {
        if (leaf->facts.items & KIND_BIT(NODE_ELEMENT))
            restore_namespaces(f, NULL, leaf->place, *demand);
        return leaf->expr;
    }
    const Shape *shape = leaf->place->shape;
    if (shape->kind == NODE_ATTRIBUTE)
        return reify_attribute(f, shape, false);
    if (shape->kind == NODE_TEXT)
        return build_node(f->b, EXPR_TEXT, shape->string, NULL);
    return reify_element(f, leaf->place, *demand);
}

Expr *reify(Fuser *f, Value *value, Demand demand) {
    if (value->is_virtual && demand.level == DEMAND_IDENTITY)
        return give_up(f, value, demand.cause.reason, demand.cause.where)->expr;
    return render(f, value, reify_leaf, &demand);
}

static Expr *render_atoms(Fuser *f, Value *leaf, void *data) {
    (void)data;
    f->has_fused |= leaf->is_virtual;
    if (leaf->kind != VALUE_NODE)
        return leaf->expr;
    return build_cast(f->b, string_of_shape(f, leaf->place->shape), XS_UNTYPED_ATOMIC,
                      OCCURS_OPTIONAL);
}

Expr *atoms_of(Fuser *f, Value *value) {
    return render(f, value, render_atoms, NULL);
}

static Expr *render_tally(Fuser *f, Value *leaf, void *data) {
    (void)data;
    f->has_fused |= leaf->is_virtual;
    bool is_known =
        leaf->kind == VALUE_NODE || (facts_is_one(&leaf->facts) && is_trivial(leaf->expr));
    return is_known ? build_integer(f->b, 1) : leaf->expr;
}

Expr *tally_of(Fuser *f, Value *value) {
    return value->is_virtual ? render(f, value, render_tally, NULL) : settled(f, value)->expr;
}

typedef Expr *(*Measure)(Fuser *f, Value *value);

/* A count or a test of existence goes through `let`, `if` and commas to where the items are. */
static Expr *measure(Fuser *f, Value *value, Measure whole, Operator combine, BuiltinId id) {
    spend(f, 1);
    Value **members = value->members.items;
    if (value->is_virtual && is_block(value))
        return stream_expr(f, value->stream, whole(f, value->body));
    if (value->is_virtual && value->kind == VALUE_CHOICE)
        return build_if(f->b, value->expr, whole(f, members[0]), whole(f, members[1]));
    if (!value->is_virtual || value->kind != VALUE_SEQUENCE)
        return build_builtin(f->b, id, tally_of(f, value), NULL);
    Expr *total = whole(f, members[0]);
    for (size_t i = 1; i < value->members.count; i++)
        total = build_binary(f->b, combine, total, whole(f, members[i]));
    return total;
}

Expr *count_of(Fuser *f, Value *value) {
    return measure(f, value, count_of, OP_ADD, BUILTIN_fn_count);
}

Expr *existence_of(Fuser *f, Value *value) {
    return measure(f, value, existence_of, OP_OR, BUILTIN_fn_exists);
}

/* All that matters is whether the first item is a node, so any node will do. */
static Expr *render_any_node(Fuser *f, Value *leaf, void *data) {
    (void)data;
    f->has_fused |= leaf->is_virtual;
    if (leaf->kind != VALUE_NODE)
        return leaf->expr;
    return build_node(f->b, EXPR_TEXT, build_string(f->b, STR("")), NULL);
}

Expr *condition_of(Fuser *f, Value *value) {
    bool are_nodes = value->is_virtual && facts_only(&value->facts, ALL_NODE_KINDS);
    return are_nodes ? existence_of(f, value) : render(f, value, render_any_node, NULL);
}
