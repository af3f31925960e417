#include "backend/eval/tree/listing.h"

/* How a listed node lies in the others. They are numbered from 1, and 0 is around them all. */
struct Nesting {
    uint64_t end;
    size_t depth; /* how many it is inside of, and one for itself */
    size_t outer;
    /* An ancestor chosen as in a skew-binary list, so that any is reached in few jumps. */
    size_t jump;
};

const Node *axis_scope(Axis axis, const Node *from) {
    if (axis == AXIS_CHILD || axis == AXIS_ATTRIBUTE)
        return from;
    if (axis == AXIS_FOLLOWING_SIBLING || axis == AXIS_PRECEDING_SIBLING)
        return node_parent(from);
    return NULL;
}

static bool needs_nesting(Axis axis) {
    return axis == AXIS_ANCESTOR || axis == AXIS_ANCESTOR_OR_SELF || axis == AXIS_PRECEDING;
}

/* Of a node and those around it, the innermost that fits. If one fits, so do all around it. */
typedef bool Fits(const Nesting *nesting, size_t number, uint64_t bound);

static size_t climb(const Nesting *nesting, size_t number, Fits *fits, uint64_t bound) {
    while (!fits(nesting, number, bound)) {
        const Nesting *at = &nesting[number];
        number = fits(nesting, at->jump, bound) ? at->outer : at->jump;
    }
    return number;
}

static bool reaches_past(const Nesting *nesting, size_t number, uint64_t position) {
    return nesting[number].end > position;
}

static bool is_no_deeper(const Nesting *nesting, size_t number, uint64_t depth) {
    return nesting[number].depth <= depth;
}

static bool has_no_more_preceding(const Nesting *nesting, size_t number, uint64_t count) {
    return number - nesting[number].depth <= count;
}

static size_t jump_below(const Nesting *nesting, size_t outer) {
    const Nesting *near = &nesting[outer];
    const Nesting *middle = &nesting[near->jump];
    const Nesting *far = &nesting[middle->jump];
    return near->depth - middle->depth == middle->depth - far->depth ? middle->jump : outer;
}

void listing_finish(Listing *listing, Arena *arena, Axis axis) {
    if (!needs_nesting(axis))
        return;
    Nesting *nesting = ARENA_ARRAY(arena, Nesting, listing->nodes.count + 1);
    nesting[0].end = UINT64_MAX;
    for (size_t i = 0; i < listing->nodes.count; i++) {
        const Node *node = listing->nodes.items[i];
        size_t outer = climb(nesting, i, reaches_past, node->position);
        nesting[i + 1] =
            (Nesting){noted_end(node), nesting[outer].depth + 1, outer, jump_below(nesting, outer)};
    }
    listing->nesting = nesting;
}

static size_t count_before(const Listing *listing, uint64_t position) {
    size_t low = 0;
    size_t high = listing->nodes.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (listing->nodes.items[middle]->position < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static Excerpt between(const Listing *listing, Axis axis, uint64_t start, uint64_t end) {
    size_t first = count_before(listing, start);
    return (Excerpt){listing, axis, count_before(listing, end) - first, .first = first};
}

/* What starts before a node is either an ancestor, or precedes it. */
static Excerpt around_or_before(const Listing *listing, Axis axis, uint64_t position) {
    size_t earlier = count_before(listing, position);
    size_t innermost = climb(listing->nesting, earlier, reaches_past, position);
    size_t ancestors = listing->nesting[innermost].depth;
    size_t count = axis == AXIS_PRECEDING ? earlier - ancestors : ancestors;
    return (Excerpt){listing, axis, count, .innermost = innermost};
}

Excerpt listing_along(const Listing *listing, Axis axis, const Node *from) {
    uint64_t position = from->position;
    switch (axis) {
    case AXIS_CHILD:
    case AXIS_ATTRIBUTE:
        return (Excerpt){listing, axis, .count = listing->nodes.count};
    case AXIS_DESCENDANT:
    case AXIS_DESCENDANT_OR_SELF:
        return between(listing, axis, position + 1, noted_end(from));
    case AXIS_FOLLOWING:
        return between(listing, axis, noted_end(from), UINT64_MAX);
    case AXIS_FOLLOWING_SIBLING:
        if (!node_next_sibling(from))
            return (Excerpt){listing, axis, .count = 0};
        return between(listing, axis, position + 1, UINT64_MAX);
    case AXIS_PRECEDING_SIBLING:
        return between(listing, axis, 0, position);
    default:
        return around_or_before(listing, axis, position);
    }
}

const Node *excerpt_node(const Excerpt *excerpt, size_t index) {
    const Node *const *nodes = excerpt->listing->nodes.items;
    const Nesting *nesting = excerpt->listing->nesting;
    if (!needs_nesting(excerpt->axis))
        return nodes[excerpt->first + index];
    if (excerpt->axis != AXIS_PRECEDING)
        return nodes[climb(nesting, excerpt->innermost, is_no_deeper, index + 1) - 1];
    size_t last_passed = climb(nesting, excerpt->innermost, has_no_more_preceding, index);
    return nodes[index + nesting[last_passed].depth];
}

/* Merging. */

struct Cursor {
    const Excerpt *excerpt;
    size_t left;
    const Node *next; /* NULL at the end */
};

static void advance(Cursor *cursor, bool from_end) {
    cursor->next = NULL;
    if (!cursor->left)
        return;
    size_t index = from_end ? cursor->left - 1 : cursor->excerpt->count - cursor->left;
    cursor->next = excerpt_node(cursor->excerpt, index);
    cursor->left--;
}

Merger merger_make(Arena *arena, const Excerpt *excerpts, size_t count, bool from_end) {
    Merger merger = {ARENA_ARRAY(arena, Cursor, count), count, from_end};
    for (size_t i = 0; i < count; i++) {
        merger.cursors[i] = (Cursor){&excerpts[i], excerpts[i].count, NULL};
        advance(&merger.cursors[i], from_end);
    }
    return merger;
}

const Node *merger_next(const Merger *merger) {
    const Node *nearest = NULL;
    for (size_t i = 0; i < merger->count; i++) {
        const Node *node = merger->cursors[i].next;
        if (node && (!nearest || (node->position > nearest->position) == merger->from_end))
            nearest = node;
    }
    for (size_t i = 0; i < merger->count; i++)
        if (merger->cursors[i].next == nearest)
            advance(&merger->cursors[i], merger->from_end);
    return nearest;
}
