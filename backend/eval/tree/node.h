/* backend/eval/tree/node.h: nodes, and the ways to read them.
 * Invariants:
 *  - The nodes of a finished tree never change, and borrow nothing but names.
 *  - Identity and order are (document number, position), never addresses: one node of the input may
 *    have been copied into several trees. Use node_compare() and node_same().
 *  - Positions rise in document order within a tree.
 *  - An element's attributes and children are one list, the attributes first.
 *  - Nothing here recurses, so a tree may be of any depth. */
#ifndef BACKEND_EVAL_TREE_NODE_H
#define BACKEND_EVAL_TREE_NODE_H

#include "backend/eval/item.h"
#include "backend/xml/names.h"
#include "support/vec.h"

typedef struct Tree Tree;
typedef struct Notes Notes;
typedef struct SharedHome SharedHome;

/* The namespaces of an element: those that it declares, then those of `outer`. Elements that
 * declare none share their parent's. Within `bindings` the last of a prefix wins, and an empty URI
 * undeclares. */
typedef struct NamespaceScope NamespaceScope;
struct NamespaceScope {
    const Tree *tree;
    const NamespaceScope *outer;
    const NamespaceBinding *bindings;
    size_t count;
};

struct Tree {
    uint64_t number; /* of the document that it is, or is a part of */
    Str base_uri, document_uri;
    const Node *root;
    NamespaceScope no_namespaces;

    /* For the evaluator's management of memory. */
    const Arena *home;
    uint64_t serial; /* trees of one run count up as they are begun */
    size_t node_count, byte_count;
    const Tree *older;  /* in the same home */
    SharedHome *shared; /* NULL unless it is one of shared.h */

    /* For notes.h, and all that changes in a finished tree. */
    uint64_t walked;
    Notes *notes;
    Notes **all_notes; /* of the run; NULL if it may have none */
};

enum { NODE_POSITION_BITS = 58 };

/* What every node starts with. The rest depends on its kind. */
struct Node {
    uint64_t kind : 3;           /* a NodeKind */
    uint64_t is_root : 1;        /* so `tree` is set, and not `parent` */
    uint64_t attribute_type : 2; /* an AttributeType */
    uint64_t position : NODE_POSITION_BITS;
    union {
        const Node *parent;
        const Tree *tree;
    };
    const Node *next; /* the parent's next attribute or child */
};

typedef struct {
    Node node;
    const XmlName *name;
} NamedNode;

/* A document, whose name is NULL, or an element. */
typedef struct {
    NamedNode named;
    const Node *first;
    const NamespaceScope *scope;
    const Node *previous; /* the nearest element among its preceding siblings */
} BranchNode;

/* A text or a comment. */
typedef struct {
    Node node;
    uint32_t length;
    char text[];
} TextNode;

/* An attribute, a processing instruction, or a namespace node, whose local name is its prefix. */
typedef struct {
    NamedNode named;
    uint32_t length;
    char text[];
} ValueNode;

static inline NodeKind node_kind(const Node *node) {
    return (NodeKind)node->kind;
}

static inline bool node_is_branch(const Node *node) {
    return node_kind(node) <= NODE_ELEMENT;
}

static inline const Node *node_parent(const Node *node) {
    return node->is_root ? NULL : node->parent;
}

/* NULL for a document, a text or a comment. */
static inline const XmlName *node_name(const Node *node) {
    if (node_kind(node) == NODE_TEXT || node_kind(node) == NODE_COMMENT)
        return NULL;
    return ((const NamedNode *)node)->name;
}

/* The text of a node that is no branch. */
static inline Str node_text(const Node *node) {
    if (node_kind(node) == NODE_TEXT || node_kind(node) == NODE_COMMENT)
        return (Str){((const TextNode *)node)->text, ((const TextNode *)node)->length};
    return (Str){((const ValueNode *)node)->text, ((const ValueNode *)node)->length};
}

/* The first attribute or, failing that, the first child. */
static inline const Node *node_first(const Node *node) {
    return node_is_branch(node) ? ((const BranchNode *)node)->first : NULL;
}

static inline const Node *node_first_attribute(const Node *node) {
    const Node *first = node_first(node);
    return first && node_kind(first) == NODE_ATTRIBUTE ? first : NULL;
}

static inline const Node *node_next_attribute(const Node *attribute) {
    const Node *next = attribute->next;
    return next && node_kind(next) == NODE_ATTRIBUTE ? next : NULL;
}

static inline const Node *node_first_child(const Node *node) {
    const Node *child = node_first(node);
    while (child && node_kind(child) == NODE_ATTRIBUTE)
        child = child->next;
    return child;
}

static inline const Node *node_next_sibling(const Node *node) {
    return node_kind(node) == NODE_ATTRIBUTE ? NULL : node->next;
}

/* The first node after `node` and all that it holds, attributes included, that is still inside
 * `top`. A NULL `top` is the whole tree. */
static inline const Node *node_after(const Node *node, const Node *top) {
    for (; node != top; node = node_parent(node))
        if (node->next)
            return node->next;
    return NULL;
}

/* The next node in document order inside `top`, attributes included. */
static inline const Node *node_following(const Node *node, const Node *top) {
    const Node *first = node_first(node);
    return first ? first : node_after(node, top);
}

/* A visit to every node of a subtree in document order, which also tells where branches end. */
typedef struct {
    const Node *node, *top;
    bool is_end; /* of the branch `node` */
} Tour;

static inline Tour tour_of(const Node *top) {
    return (Tour){top, top, false};
}

/* False when the tour is over. */
static inline bool tour_advance(Tour *tour) {
    const Node *node = tour->node;
    if (!tour->is_end && node_is_branch(node)) {
        tour->is_end = !node_first(node);
        tour->node = tour->is_end ? node : node_first(node);
        return true;
    }
    if (node == tour->top)
        return false;
    tour->is_end = !node->next;
    tour->node = tour->is_end ? node->parent : node->next;
    return true;
}

/* Of a branch. */
static inline const NamespaceScope *node_scope(const Node *branch) {
    return ((const BranchNode *)branch)->scope;
}

static inline const Tree *node_tree(const Node *node) {
    if (node->is_root)
        return node->tree;
    return node_scope(node_is_branch(node) ? node : node->parent)->tree;
}

/* Document order: negative, zero for the same node, or positive. */
static inline int node_compare(const Node *a, const Node *b) {
    uint64_t left = node_tree(a)->number;
    uint64_t right = node_tree(b)->number;
    if (left == right) {
        left = a->position;
        right = b->position;
    }
    return (left > right) - (left < right);
}

static inline bool node_same(const Node *a, const Node *b) {
    return node_compare(a, b) == 0;
}

/* The string value. It borrows from the tree when it can. */
Str node_string(Arena *arena, const Node *node);
/* NULL when the node has no such attribute. */
const Node *node_attribute(const Node *node, Str uri, Str local);

/* The URI that `prefix` has on an element. False if it has none. "xml" always has one. */
bool node_resolve_prefix(const Node *element, Str prefix, Str *uri);

typedef struct {
    const NamespaceBinding *items;
    size_t count;
} Namespaces;

/* Those in scope on an element, outermost first: each prefix once, and without "xml". */
Namespaces node_namespaces(Arena *arena, const Node *element);
/* What an element changes in the namespaces of its parent, undeclarations included. */
Namespaces node_declared_namespaces(Arena *arena, const Node *element);

/* Whether the node passes a name test or a kind test. */
bool node_matches(const Node *node, const NodeTest *test);

#endif
