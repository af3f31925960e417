/* String values. Where those of nested nodes keep being asked for, all the text of the tree is
 * joined once, and each is then a slice of that. */
#include "backend/eval/tree/listing.h"

/* The joined text is a second copy, so the tree must have been read more often than usual. */
enum { PASSES_BEFORE_JOINING = 16 };

typedef struct {
    Listing texts;
    size_t *starts; /* of each in `bytes`, and then the end */
    char *bytes;
} JoinedText;

static const char joined_texts = 0;

static const Node *next_text(const Node *node, const Node *top) {
    do
        node = node_following(node, top);
    while (node && node_kind(node) != NODE_TEXT);
    return node;
}

static char *join_from(Arena *arena, const Node *first, const Node *top, size_t length) {
    char *joined = arena_alloc(arena, length);
    char *end = joined;
    for (const Node *text = first; text; text = next_text(text, top)) {
        Str piece = node_text(text);
        memcpy(end, piece.data, piece.length);
        end += piece.length;
    }
    return joined;
}

static JoinedText *join_all(Arena *arena, const Node *root) {
    JoinedText *joined = ARENA_NEW(arena, JoinedText);
    const Node *first = next_text(root, root);
    for (const Node *text = first; text; text = next_text(text, root))
        vec_push_in(arena, &joined->texts.nodes, text);
    size_t count = joined->texts.nodes.count;
    joined->starts = ARENA_ARRAY(arena, size_t, count + 1);
    for (size_t i = 0; i < count; i++)
        joined->starts[i + 1] = joined->starts[i] + node_text(joined->texts.nodes.items[i]).length;
    joined->bytes = join_from(arena, first, root, joined->starts[count]);
    return joined;
}

static void charge_reading(const Tree *tree, size_t steps) {
    if (!tree_charge(tree, steps))
        return;
    Note *note = note_take(tree, &joined_texts, NULL);
    note->cost += steps;
    if (note->cost > PASSES_BEFORE_JOINING * tree->node_count)
        note->data = join_all(&tree->notes->arena, tree->root);
}

/* False if the tree's text has not been joined. */
static bool slice_of_joined(const Node *branch, Str *text) {
    const Note *note = note_find(node_tree(branch), &joined_texts, NULL);
    if (!note || !note->data)
        return false;
    const JoinedText *joined = note->data;
    Excerpt inside = listing_along(&joined->texts, AXIS_DESCENDANT, branch);
    size_t start = joined->starts[inside.first];
    *text = (Str){joined->bytes + start, joined->starts[inside.first + inside.count] - start};
    return true;
}

Str node_string(Arena *arena, const Node *node) {
    if (!node_is_branch(node))
        return node_text(node);
    const Node *first = NULL;
    size_t length = 0;
    size_t steps = 0;
    Str slice;
    for (const Node *inner = node_first(node); inner; inner = node_following(inner, node)) {
        if (++steps == SHORT_WALK && slice_of_joined(node, &slice))
            return slice;
        if (node_kind(inner) != NODE_TEXT)
            continue;
        first = first ? first : inner;
        length += node_text(inner).length;
    }
    if (steps > SHORT_WALK)
        charge_reading(node_tree(node), steps);
    if (!first)
        return STR("");
    if (length == node_text(first).length)
        return node_text(first);
    return (Str){join_from(arena, first, node, length), length};
}
