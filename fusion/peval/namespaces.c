/* A copy of an element inherits the namespaces of its new parent, and they show when it is
 * serialized. So a node can stand for its copy only if the copy would have gained none, or gains
 * the same ones from where it goes now. */
#include "fusion/peval/program.h"

static const Namespace *find(const Namespace *list, const Namespace *like) {
    while (list && !(list->is_unknown == like->is_unknown &&
                     str_equal(list->binding.prefix, like->binding.prefix)))
        list = list->next;
    return list;
}

/* `list` with one more, unless that prefix is taken. */
static const Namespace *with(Fuser *f, const Namespace *list, Namespace more) {
    if (find(list, &more) || str_is(more.binding.prefix, "xml"))
        return list;
    more.next = list;
    return arena_copy(f->arena, &more, sizeof more);
}

static const Namespace *with_binding(Fuser *f, const Namespace *list, NamespaceBinding binding,
                                     Verdict *origin) {
    return with(f, list, (Namespace){.binding = binding, .origin = origin});
}

static const Namespace *with_unknown(Fuser *f, const Namespace *list, Verdict *origin) {
    return with(f, list, (Namespace){.is_unknown = true, .origin = origin});
}

const Namespace *joined_namespaces(Fuser *f, const Namespace *first, const Namespace *then) {
    if (!first)
        return then;
    for (; then; then = then->next)
        first = with(f, first, *then);
    return first;
}

/* The single node at which a path of downward steps starts, and whether it takes only attributes.
 */
static const Var *path_origin(Fuser *f, const Expr *expr, bool *only_attributes) {
    while (expr->kind == EXPR_VAR && is_generated(expr->var)) {
        const Clause *binder = table_get_at(&f->binders, expr->var);
        if (!binder)
            return NULL;
        expr = operand(binder->expr, 0);
    }
    *only_attributes = expr->kind == EXPR_PATH;
    for (; expr->kind == EXPR_PATH; expr = operand(expr, 0)) {
        const Expr *step = operand(expr, 1);
        if (step->kind != EXPR_STEP || step->step.axis > AXIS_DESCENDANT_OR_SELF)
            return NULL;
        *only_attributes &= step->step.axis == AXIS_ATTRIBUTE;
    }
    return expr->kind == EXPR_VAR && !facts_of(f->b, expr)->may_be_many ? expr->var : NULL;
}

/* In <t>{ $e/@*, $e/a }</t>, whatever prefixes the attributes bring, `a` has them already. */
static bool children_know_prefixes(Fuser *f, const Shape *shape, const Value *attributes) {
    bool only_attributes = false;
    const Var *element =
        attributes->kind == VALUE_COPY ? path_origin(f, attributes->expr, &only_attributes) : NULL;
    if (!element || !only_attributes)
        return false;
    LeafList children = {0};
    collect_leaves(f, shape->children, &children);
    for (size_t i = 0; i < children.count; i++) {
        const Value *child = children.items[i];
        if ((child->facts.items & KIND_BIT(NODE_ELEMENT)) &&
            (child->kind != VALUE_COPY || path_origin(f, child->expr, &only_attributes) != element))
            return false;
    }
    return true;
}

static const Namespace *attribute_prefixes(Fuser *f, const Shape *shape) {
    const Namespace *list = NULL;
    LeafList attributes = {0};
    collect_leaves(f, shape->attributes, &attributes);
    for (size_t i = 0; i < attributes.count; i++) {
        const Value *attribute = attributes.items[i];
        const QName *name = attribute->facts.name;
        bool is_node = attribute->kind == VALUE_NODE;
        if (name ? !name->uri.length || str_is(name->uri, NS_XML)
                 : is_node && attribute->place->shape->has_no_prefix)
            continue;
        if (name && is_node && name->prefix.length)
            list =
                with_binding(f, list, (NamespaceBinding){name->prefix, name->uri}, shape->verdict);
        else if (!children_know_prefixes(f, shape, attribute))
            list = with_unknown(f, list, shape->verdict);
    }
    return list;
}

const Namespace *declared_namespaces(Fuser *f, const Shape *shape) {
    const Namespace *list = NULL;
    for (const Scope *scope = shape->source->scope; scope->outer; scope = scope->outer) {
        for (size_t i = scope->namespaces.count; i-- > 0;)
            list = with_binding(f, list, scope->namespaces.items[i], shape->verdict);
    }
    return joined_namespaces(f, list, attribute_prefixes(f, shape));
}

static const Namespace *own_namespaces(Fuser *f, const Shape *shape) {
    NamespaceBinding binding = {shape->name.prefix, shape->name.uri};
    if (shape->computed_name)
        scope_resolve(shape->source->scope, STR(""), &binding.uri);
    const Namespace *list = shape->computed_name && !shape->has_no_prefix
                                ? with_unknown(f, NULL, shape->verdict)
                                : with_binding(f, NULL, binding, shape->verdict);
    return joined_namespaces(f, list, shape->declared);
}

const Namespace *bequeathed(Fuser *f, const Place *place) {
    const Module *module = f->program->query->main;
    const Shape *shape = place->shape;
    if (!module->copy_preserves)
        return with_unknown(f, NULL, shape->verdict);
    if (!module->copy_inherits || shape->kind != NODE_ELEMENT)
        return NULL;
    const Namespace *all = joined_namespaces(f, own_namespaces(f, shape), place->inherited);
    const Namespace *bound = NULL;
    for (; all; all = all->next) {
        if (all->is_unknown || all->binding.uri.length)
            bound = with(f, bound, *all);
    }
    return bound;
}

const Namespace *ambient_inside(Fuser *f, const Expr *element, Demand demand) {
    if (element->kind != EXPR_ELEMENT || element->constructor.computes_name ||
        !f->program->query->main->copy_inherits)
        return NULL;
    const QName *name = &element->constructor.name;
    const Namespace *list =
        with_binding(f, NULL, (NamespaceBinding){name->prefix, name->uri}, NULL);
    const BindingList *declared = &element->constructor.namespaces;
    for (size_t i = 0; i < declared->count; i++)
        list = with_binding(f, list, declared->items[i], NULL);
    /* A nested element lacks the prefixes that only the names around it use. */
    bool may_lack = element->constructor.is_nested && demand.is_explored;
    return may_lack ? list : joined_namespaces(f, list, demand.ambient);
}

static bool is_provided(const Namespace *wanted, const Namespace *provided) {
    const Namespace *found = wanted->is_unknown ? NULL : find(provided, wanted);
    return found && str_equal(found->binding.uri, wanted->binding.uri);
}

/* Whether `element` has the prefix for its name or for an attribute. */
static bool uses_prefix(const Expr *element, const Shape *shape, Str prefix) {
    if (shape->computed_name ? shape->has_no_prefix && !prefix.length
                             : str_equal(prefix, shape->name.prefix))
        return true;
    for (size_t i = 0; prefix.length && i < element->operands.count; i++) {
        const Expr *part = operand(element, i);
        if (part->kind == EXPR_ATTRIBUTE && str_equal(part->constructor.name.prefix, prefix))
            return true;
    }
    return false;
}

/* All that is inside a copy has what the copy inherited. Nested elements get it only if it is
 * declared, which shows once a step takes them out. */
static bool must_hand_down(const Place *place, const Namespace *namespace, Demand demand) {
    return demand.is_explored && place->shape->source->constructor.is_direct &&
           namespace->binding.prefix.length && is_provided(namespace, place->inherited);
}

static void declare(Fuser *f, Expr *element, NamespaceBinding binding) {
    Scope scope = {.outer = element->scope, .module = element->scope->module};
    vec_push_in(f->arena, &scope.namespaces, binding);
    element->scope = arena_copy(f->arena, &scope, sizeof scope);
    vec_push_in(f->arena, &element->constructor.namespaces, binding);
    element->constructor.is_direct = true;
}

void restore_namespaces(Fuser *f, Expr *element, const Place *place, Demand demand) {
    const Shape *shape = place->shape;
    Cause cause = {REASON_NAMESPACES, f->b->at};
    for (const Namespace *n = place->inherited; n; n = n->next) {
        if (n->is_unknown || (!element && !is_provided(n, demand.ambient)))
            keep(f, n->origin, cause);
    }
    if (!element)
        return;
    const Namespace *all = joined_namespaces(f, own_namespaces(f, shape), place->inherited);
    for (const Namespace *n = all; n; n = n->next) {
        if (n->is_unknown || !n->binding.uri.length ||
            binds_prefix(&element->constructor.namespaces, n->binding.prefix) ||
            is_provided(n, demand.ambient))
            continue;
        if (uses_prefix(element, shape, n->binding.prefix) && !must_hand_down(place, n, demand))
            continue;
        if (shape->computed_name) {
            keep(f, n->origin, cause);
            continue;
        }
        declare(f, element, n->binding);
    }
}
