/* fn:path. Where the children of one parent keep being counted, all their places are noted. */
#include "backend/eval/functions/text.h"
#include "backend/eval/tree/listing.h"
#include "support/buffer.h"

typedef struct {
    Listing children;
    VEC(size_t) places; /* of each among its namesakes */
} Places;

typedef struct {
    uint64_t label;
    size_t count;
} Namesakes;

static const char noted_places = 0;

/* The same for all nodes of one kind and name. */
static uint64_t label_of(const Node *node) {
    uint64_t key = node_name(node) ? node_name(node)->key : 0;
    return key * NODE_KIND_COUNT + node_kind(node);
}

static Namesakes *namesakes_of(Arena *arena, Table *by_label, const Node *node) {
    uint64_t label = label_of(node);
    Namesakes *namesakes = table_get(by_label, (Str){(const char *)&label, sizeof label});
    if (!namesakes) {
        namesakes = arena_copy(arena, &(Namesakes){label, 0}, sizeof *namesakes);
        table_put(arena, by_label, (Str){(const char *)&namesakes->label, sizeof label}, namesakes);
    }
    return namesakes;
}

static Places *places_in(Arena *arena, const Node *parent) {
    Places *places = ARENA_NEW(arena, Places);
    Table by_label = {0};
    for (const Node *child = node_first_child(parent); child; child = child->next) {
        size_t place = ++namesakes_of(arena, &by_label, child)->count;
        vec_push_in(arena, &places->children.nodes, child);
        vec_push_in(arena, &places->places, place);
    }
    return places;
}

static size_t noted_place(const Node *node) {
    const Tree *tree = node_tree(node);
    Note *note = note_take(tree, &noted_places, node->parent);
    if (!note->data)
        note->data = places_in(&tree->notes->arena, node->parent);
    const Places *places = note->data;
    return places->places
        .items[listing_along(&places->children, AXIS_PRECEDING_SIBLING, node).count];
}

static size_t place_among_namesakes(const Node *node) {
    size_t place = 1;
    size_t steps = 0;
    for (const Node *other = node_first(node->parent); other != node; other = other->next) {
        if (walk_is_too_long(node, steps++))
            return noted_place(node);
        place += label_of(other) == label_of(node);
    }
    return place;
}

static void add_path_step(Buffer *path, const Node *node) {
    const XmlName *name = node_name(node);
    bool is_attribute = node_kind(node) == NODE_ATTRIBUTE;
    buffer_add_text(path, is_attribute ? "/@" : "/");
    if (!name) {
        buffer_add_text(path, node_kind(node) == NODE_TEXT ? "text()" : "comment()");
    } else if (node_kind(node) == NODE_PI) {
        buffer_format(path, "processing-instruction(%.*s)", STR_ARG(name->qname.local));
    } else {
        if (!is_attribute || name->qname.uri.length)
            buffer_format(path, "Q{%.*s}", STR_ARG(name->qname.uri));
        buffer_add(path, name->qname.local);
    }
    if (!is_attribute)
        buffer_format(path, "[%zu]", place_among_namesakes(node));
}

Seq fn_path(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    if (arguments[0].count == 0)
        return EMPTY_SEQ;
    const Node *node = arguments[0].items[0].node;
    VEC(const Node *) steps = {0};
    for (; !node->is_root; node = node->parent)
        vec_push_in(context->arena, &steps, node);
    Buffer path = buffer_make_in(context->arena);
    if (node_kind(node) != NODE_DOCUMENT)
        buffer_add_text(&path, "Q{" NS_FN "}root()");
    while (steps.count)
        add_path_step(&path, vec_pop(&steps));
    return seq_of_string(context, path.length ? buffer_str(&path) : STR("/"));
}

/* innermost and outermost. In document order, what a node holds comes right after it. */
