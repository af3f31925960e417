/* backend/eval/tree/notes.h: what is remembered about a tree that is walked again and again.
 * Long walks are charged to their tree. Once they add up to several times its size, the tree gets
 * notes, in which an operation may keep what saves it the next walk. So a query that passes over a
 * tree a few times pays nothing, and one that would take quadratic time soon stops doing so.
 * Invariants:
 *  - Notes are reached only through their tree, and last at least as long. So they may point into
 *    it, and a value may borrow from them as it may from the tree.
 *  - Nothing in them is given back before they are freed.
 *  - A tree belongs to one run, and so to one thread. */
#ifndef BACKEND_EVAL_TREE_NOTES_H
#define BACKEND_EVAL_TREE_NOTES_H

#include "backend/eval/tree/node.h"
#include "support/table.h"

/* A walk of up to so many nodes costs no more than to look for a note. */
enum { SHORT_WALK = 32 };

/* What one owner remembers about one node, or about the whole tree. It starts as zeros. */
typedef struct Note Note;
struct Note {
    const void *owner;
    const Node *node;
    uint64_t cost; /* of doing without `data` so far, in the owner's own measure */
    void *data;
    Arena arena; /* for an owner who evaluates a query's expression into the note */
    Note *older;
};

struct Notes {
    Arena arena;
    Table by_key;
    Note *newest;
    Notes *next, **link; /* in the list of the run */
};

/* Charges a long walk. False if that is no reason yet to take notes. */
bool tree_charge(const Tree *tree, uint64_t steps);

/* NULL if there is none. A NULL `node` is the whole tree. */
Note *note_find(const Tree *tree, const void *owner, const Node *node);
/* Finds it or makes it, once tree_charge() has been true. */
Note *note_take(const Tree *tree, const void *owner, const Node *node);

void notes_free(Notes *notes);

/* A position after all that `node` holds, and not after any later node. The tree has notes. */
uint64_t noted_end(const Node *node);

/* Something that a node takes from its parent, and may change. */
typedef struct {
    /* Of `node`, given that of its parent. `above` is NULL at the root. */
    const void *(*pass_down)(Arena *arena, const void *above, const Node *node);
} Heritage;

/* For each step of a walk that has taken `steps` so far: whether to ask the notes instead. */
static inline bool walk_is_too_long(const Node *node, size_t steps) {
    return steps >= SHORT_WALK && tree_charge(node_tree(node), 1);
}

/* Works it out once for the node and each of its ancestors. The tree has notes. */
const void *noted_heritage(const Heritage *heritage, const Node *node);

#endif
