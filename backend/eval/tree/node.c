#include "backend/eval/tree/node.h"

#include "frontend/ast.h"

const Node *node_attribute(const Node *node, Str uri, Str local) {
    QName wanted = {.uri = uri, .local = local};
    const Node *attribute = node_first_attribute(node);
    while (attribute && !qname_equal(&node_name(attribute)->qname, &wanted))
        attribute = node_next_attribute(attribute);
    return attribute;
}

bool node_resolve_prefix(const Node *element, Str prefix, Str *uri) {
    if (str_is(prefix, "xml")) {
        *uri = STR(NS_XML);
        return true;
    }
    *uri = STR("");
    for (const NamespaceScope *scope = node_scope(element); scope; scope = scope->outer) {
        for (size_t i = scope->count; i-- > 0;) {
            if (str_equal(scope->bindings[i].prefix, prefix)) {
                *uri = scope->bindings[i].uri;
                return uri->length > 0;
            }
        }
    }
    return false;
}

Namespaces node_namespaces(Arena *arena, const Node *element) {
    BindingList innermost = {0};
    for (const NamespaceScope *scope = node_scope(element); scope; scope = scope->outer)
        for (size_t i = scope->count; i-- > 0;)
            if (!binds_prefix(&innermost, scope->bindings[i].prefix))
                vec_push_in(arena, &innermost, scope->bindings[i]);

    BindingList bound = {0};
    while (innermost.count) {
        NamespaceBinding binding = vec_pop(&innermost);
        if (binding.uri.length && !str_is(binding.prefix, "xml"))
            vec_push_in(arena, &bound, binding);
    }
    return (Namespaces){bound.items, bound.count};
}

Namespaces node_declared_namespaces(Arena *arena, const Node *element) {
    const Node *parent = node_parent(element);
    if (!parent)
        return node_namespaces(arena, element);
    const NamespaceScope *scope = node_scope(element);
    if (scope == node_scope(parent))
        return (Namespaces){0};
    if (scope->outer == node_scope(parent))
        return (Namespaces){scope->bindings, scope->count};

    /* It does not inherit. */
    BindingList changes = {0};
    Namespaces inherited = node_namespaces(arena, parent);
    for (size_t i = 0; i < inherited.count; i++) {
        Str uri;
        if (!node_resolve_prefix(element, inherited.items[i].prefix, &uri))
            vec_push_in(arena, &changes, (NamespaceBinding){inherited.items[i].prefix, STR("")});
    }
    Namespaces own = node_namespaces(arena, element);
    for (size_t i = 0; i < own.count; i++)
        vec_push_in(arena, &changes, own.items[i]);
    return (Namespaces){changes.items, changes.count};
}

/* Without a schema, an element is xs:untyped and an attribute xs:untypedAtomic. */
static bool passes_own_test(const Node *node, const NodeTest *test) {
    const XmlName *name = node_name(node);
    if (!node_test_accepts(test, node_kind(node), name ? &name->qname : NULL))
        return false;
    SchemaType annotation = node_kind(node) == NODE_ELEMENT ? XS_UNTYPED : XS_UNTYPED_ATOMIC;
    return !test->has_type || schema_type_derives(annotation, test->type);
}

/* NULL unless the document has one element and no text. */
static const Node *only_element(const Node *document) {
    const Node *element = NULL;
    for (const Node *child = node_first_child(document); child; child = child->next) {
        if (node_kind(child) == NODE_TEXT || (element && node_kind(child) == NODE_ELEMENT))
            return NULL;
        if (node_kind(child) == NODE_ELEMENT)
            element = child;
    }
    return element;
}

bool node_matches(const Node *node, const NodeTest *test) {
    if (!passes_own_test(node, test))
        return false;
    if (!test->element)
        return true;
    const Node *element = only_element(node);
    return element && passes_own_test(element, test->element);
}
