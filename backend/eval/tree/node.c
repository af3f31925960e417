#include "backend/eval/tree/node.h"

const Node *node_attribute(const Node *node, Str uri, Str local) {
    QName wanted = {.uri = uri, .local = local};
    const Node *attribute = node_first_attribute(node);
    while (attribute && !qname_equal(&node_name(attribute)->qname, &wanted))
        attribute = node_next_attribute(attribute);
    return attribute;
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
