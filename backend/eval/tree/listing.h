/* backend/eval/tree/listing.h: some nodes of one tree, and those of them that are on an axis.
 * It takes logarithmic time to find how many there are, and to get any one of them.
 * Invariants:
 *  - The nodes are in document order, and their tree has notes, in which the listing lives.
 *  - For an axis with a scope, they are all children or attributes of that one node. */
#ifndef BACKEND_EVAL_TREE_LISTING_H
#define BACKEND_EVAL_TREE_LISTING_H

#include "backend/eval/tree/notes.h"
#include "frontend/ast.h"

typedef struct Nesting Nesting;

typedef struct {
    VEC(const Node *) nodes;
    const Nesting *nesting; /* only for the axes that need it */
} Listing;

/* The node among whose children and attributes the axis stays; NULL if it may go anywhere. */
const Node *axis_scope(Axis axis, const Node *from);

/* When all the nodes have been added. */
void listing_finish(Listing *listing, Arena *arena, Axis axis);

/* The listed nodes on an axis, without the node that it starts from. */
typedef struct {
    const Listing *listing;
    Axis axis;
    size_t count;
    size_t first;     /* where they are next to each other in the listing */
    size_t innermost; /* else the number of the nearest listed ancestor */
} Excerpt;

Excerpt listing_along(const Listing *listing, Axis axis, const Node *from);
/* In document order. */
const Node *excerpt_node(const Excerpt *excerpt, size_t index);

/* Several excerpts of one tree as one: in order, and each node once. */
typedef struct Cursor Cursor;
typedef struct {
    Cursor *cursors;
    size_t count;
    bool from_end;
} Merger;

Merger merger_make(Arena *arena, const Excerpt *excerpts, size_t count, bool from_end);
/* NULL at the end. */
const Node *merger_next(const Merger *merger);

#endif
