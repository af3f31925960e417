#include "backend/eval/tree/builder.h"

#include "backend/eval/engine/call.h"

void tree_begin(TreeBuilder *builder, const Context *context, const TreeOrigin *origin) {
    Runtime *runtime = context->runtime;
    Tree *tree = arena_alloc(context->arena, sizeof *tree);
    uint64_t serial = runtime ? ++runtime->last_serial : 0;
    /* Member by member, because zeroing it all first would take longer than the rest. */
    tree->number = origin->number ? origin->number : serial;
    tree->base_uri = origin->base_uri;
    tree->document_uri = origin->document_uri;
    tree->root = NULL;
    tree->no_namespaces = (NamespaceScope){.tree = tree};
    tree->home = context->arena;
    tree->serial = serial;
    tree->node_count = tree->byte_count = 0;
    tree->shared = NULL;
    tree->walked = 0;
    tree->notes = NULL;
    tree->all_notes = NULL;
    *builder = (TreeBuilder){
        .context = context, .arena = context->arena, .tree = tree, .link = &tree->root};
}

const Node *tree_finish(TreeBuilder *builder) {
    if (builder->context->runtime)
        count_tree(builder->context, builder->tree);
    return builder->tree->root;
}

static inline void *add_node(TreeBuilder *builder, NodeKind kind, size_t size) {
    Node *node = arena_alloc(builder->arena, size);
    *node = (Node){.kind = kind, .is_root = !builder->open, .position = builder->position++};
    if (builder->open)
        node->parent = &builder->open->named.node;
    else
        node->tree = builder->tree;
    *builder->link = node;
    builder->link = &node->next;
    builder->tree->node_count++;
    builder->tree->byte_count += size;
    return node;
}

static inline const Node *open_branch(TreeBuilder *builder, NodeKind kind, const XmlName *name) {
    BranchNode *branch = add_node(builder, kind, sizeof *branch);
    branch->named.name = name;
    branch->first = NULL;
    branch->scope = builder->open ? builder->open->scope : &builder->tree->no_namespaces;
    branch->previous = builder->previous;
    builder->previous = NULL;
    builder->open = branch;
    builder->link = &branch->first;
    return &branch->named.node;
}

void tree_close(TreeBuilder *builder) {
    Node *closed = &builder->open->named.node;
    builder->link = &closed->next;
    builder->previous = closed;
    builder->open = (BranchNode *)node_parent(closed);
}

const Node *tree_open_document(TreeBuilder *builder) {
    return open_branch(builder, NODE_DOCUMENT, NULL);
}

static bool has_own_scope(const TreeBuilder *builder) {
    const Node *parent = node_parent(&builder->open->named.node);
    return builder->open->scope != (parent ? node_scope(parent) : &builder->tree->no_namespaces);
}

/* An element has at most one scope of its own, so a second declaration replaces the first. */
static void declare(TreeBuilder *builder, const NamespaceBinding *added, size_t count) {
    const NamespaceScope *old = builder->open->scope;
    bool is_own = has_own_scope(builder);
    size_t kept = is_own ? old->count : 0;
    NamespaceBinding *bindings = arena_alloc(builder->arena, (kept + count) * sizeof *bindings);
    for (size_t i = 0; i < kept; i++)
        bindings[i] = old->bindings[i];
    for (size_t i = 0; i < count; i++) {
        bindings[kept + i] = (NamespaceBinding){arena_str(builder->arena, added[i].prefix),
                                                arena_str(builder->arena, added[i].uri)};
        builder->tree->byte_count +=
            sizeof *bindings + added[i].prefix.length + added[i].uri.length;
    }
    NamespaceScope scope = {builder->tree, is_own ? old->outer : old, bindings, kept + count};
    builder->open->scope = arena_copy(builder->arena, &scope, sizeof scope);
}

const Node *tree_open_element(TreeBuilder *builder, const XmlName *name,
                              const NamespaceBinding *declared, size_t count) {
    const Node *element = open_branch(builder, NODE_ELEMENT, name);
    if (count)
        declare(builder, declared, count);
    return element;
}

void tree_declare(TreeBuilder *builder, NamespaceBinding binding) {
    declare(builder, &binding, 1);
}

void tree_disinherit(TreeBuilder *builder) {
    NamespaceScope scope = {.tree = builder->tree};
    if (has_own_scope(builder))
        scope = *builder->open->scope;
    scope.outer = NULL;
    builder->open->scope = arena_copy(builder->arena, &scope, sizeof scope);
}

static inline uint32_t length_of(const TreeBuilder *builder, Str text) {
    if (text.length > UINT32_MAX)
        raise_error(builder->context, "XPDY0130", "the text of a node is longer than 4 GB");
    return (uint32_t)text.length;
}

static inline const Node *add_text(TreeBuilder *builder, NodeKind kind, Str text) {
    uint32_t length = length_of(builder, text);
    TextNode *node = add_node(builder, kind, offsetof(TextNode, text) + length);
    node->length = length;
    if (length == 1) /* the line ends between tags */
        node->text[0] = text.data[0];
    else if (length)
        memcpy(node->text, text.data, length);
    return &node->node;
}

static inline Node *add_value(TreeBuilder *builder, NodeKind kind, const XmlName *name, Str text) {
    uint32_t length = length_of(builder, text);
    ValueNode *node = add_node(builder, kind, offsetof(ValueNode, text) + length);
    node->named.name = name;
    node->length = length;
    if (length)
        memcpy(node->text, text.data, length);
    return &node->named.node;
}

const Node *tree_add_attribute(TreeBuilder *builder, const XmlName *name, Str value,
                               AttributeType type) {
    Node *attribute = add_value(builder, NODE_ATTRIBUTE, name, value);
    attribute->attribute_type = type;
    return attribute;
}

const Node *tree_add_text(TreeBuilder *builder, Str text) {
    return add_text(builder, NODE_TEXT, text);
}

const Node *tree_add_comment(TreeBuilder *builder, Str text) {
    return add_text(builder, NODE_COMMENT, text);
}

const Node *tree_add_pi(TreeBuilder *builder, const XmlName *target, Str text) {
    return add_value(builder, NODE_PI, target, text);
}

const Node *tree_add_namespace(TreeBuilder *builder, const XmlName *prefix, Str uri) {
    return add_value(builder, NODE_NAMESPACE, prefix, uri);
}

const Node *tree_add_like(TreeBuilder *builder, const Node *node, Namespaces declared) {
    switch (node_kind(node)) {
    case NODE_DOCUMENT:
        return tree_open_document(builder);
    case NODE_ELEMENT:
        return tree_open_element(builder, node_name(node), declared.items, declared.count);
    case NODE_ATTRIBUTE:
        return tree_add_attribute(builder, node_name(node), node_text(node), node->attribute_type);
    case NODE_TEXT:
    case NODE_COMMENT:
        return add_text(builder, node_kind(node), node_text(node));
    default:
        return add_value(builder, node_kind(node), node_name(node), node_text(node));
    }
}

static const Node *add_start_tag(TreeBuilder *builder, const XmlEvent *tag) {
    size_t count = builder->open ? tag->declared_count : tag->namespace_count;
    const NamespaceBinding *own = count ? tag->namespaces + tag->namespace_count - count : NULL;
    const Node *element = tree_open_element(builder, tag->name, own, count);
    for (size_t i = 0; i < tag->attribute_count; i++) {
        const XmlAttribute *attribute = &tag->attributes[i];
        tree_add_attribute(builder, attribute->name, attribute->value, attribute->type);
    }
    return element;
}

const Node *tree_add_event(TreeBuilder *builder, const XmlEvent *event) {
    switch (event->kind) {
    case XML_START:
        return add_start_tag(builder, event);
    case XML_TEXT:
        return tree_add_text(builder, event->text);
    case XML_COMMENT:
        return tree_add_comment(builder, event->text);
    case XML_PI:
        return tree_add_pi(builder, event->name, event->text);
    case XML_END:
        tree_close(builder);
        return NULL;
    default:
        return NULL;
    }
}

/* Half of the time of loading a large document would go to page faults. */
static void make_room(const TreeBuilder *builder) {
    enum { LITTLE_ROOM = 4 << 10, LARGE_TREE = 8 << 20, LARGEST_STEP = 32 << 20 };
    size_t bytes = builder->tree->byte_count;
    if (arena_room(builder->arena) < LITTLE_ROOM && bytes > LARGE_TREE)
        arena_expect(builder->arena, bytes / 2 < LARGEST_STEP ? bytes / 2 : LARGEST_STEP);
}

const Node *tree_read_document(const Context *context, XmlReader *reader,
                               const TreeOrigin *origin) {
    TreeBuilder builder;
    tree_begin(&builder, context, origin);
    tree_open_document(&builder);
    for (;;) {
        const XmlEvent *event = xml_next(reader);
        if (event->kind == XML_END_OF_DOCUMENT)
            return tree_finish(&builder);
        make_room(&builder);
        tree_add_event(&builder, event);
    }
}
