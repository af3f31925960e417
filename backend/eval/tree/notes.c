#include "backend/eval/tree/notes.h"

enum { FREE_PASSES = 4, FREE_STEPS = 4096 };

static Notes *notes_new(Job *job, Notes **list) {
    Notes *notes = job_alloc(job, sizeof *notes);
    *notes = (Notes){.arena = arena_make(job), .next = *list, .link = list};
    if (notes->next)
        notes->next->link = &notes->next;
    *list = notes;
    return notes;
}

void notes_free(Notes *notes) {
    Job *job = notes->arena.job;
    *notes->link = notes->next;
    if (notes->next)
        notes->next->link = notes->link;
    for (Note *note = notes->newest; note; note = note->older)
        arena_free(&note->arena);
    arena_free(&notes->arena);
    job_release(job, notes);
}

bool tree_charge(const Tree *tree, uint64_t steps) {
    Tree *charged = (Tree *)tree;
    charged->walked += steps;
    if (!tree->notes && tree->all_notes &&
        tree->walked > FREE_PASSES * tree->node_count + FREE_STEPS)
        charged->notes = notes_new(tree->home->job, tree->all_notes);
    return tree->notes;
}

static Str key_of(const Note *note) {
    return (Str){(const char *)note, offsetof(Note, cost)};
}

Note *note_find(const Tree *tree, const void *owner, const Node *node) {
    if (!tree->notes)
        return NULL;
    return table_get(&tree->notes->by_key, key_of(&(Note){.owner = owner, .node = node}));
}

Note *note_take(const Tree *tree, const void *owner, const Node *node) {
    Note *note = note_find(tree, owner, node);
    if (note)
        return note;
    Notes *notes = tree->notes;
    note = arena_alloc(&notes->arena, sizeof *note);
    *note = (Note){owner, node, .arena = arena_make(notes->arena.job), .older = notes->newest};
    notes->newest = note;
    table_put(&notes->arena, &notes->by_key, key_of(note), note);
    return note;
}

/* Ends. To find the node after a last child is a climb, which may be as long as the tree is deep.
 * A long one leaves notes on its way, each with the ancestor at which it stopped. */

static const char climbs = 0;

static bool ends_with_parent(const Node *node) {
    return !node->next && !node->is_root;
}

static void note_climb(const Tree *tree, const Node *node, size_t steps, const Node *top) {
    for (size_t i = 0; i < steps; i++, node = node->parent)
        if (i % SHORT_WALK == 0)
            note_take(tree, &climbs, node)->data = (void *)top;
}

uint64_t noted_end(const Node *node) {
    const Tree *tree = node_tree(node);
    const Node *top = node;
    size_t steps = 0;
    for (; ends_with_parent(top); steps++) {
        const Note *note = note_find(tree, &climbs, top);
        top = note ? note->data : top->parent;
    }
    if (steps > SHORT_WALK)
        note_climb(tree, node, steps, top);
    return top->next ? top->next->position : UINT64_MAX;
}

/* Heritage. The way up leaves empty notes, whose list from the newest is the way down. */

const void *noted_heritage(const Heritage *heritage, const Node *node) {
    const Tree *tree = node_tree(node);
    const Note *known = NULL;
    size_t steps = 0;
    for (; node; node = node_parent(node), steps++) {
        known = note_find(tree, heritage, node);
        if (known)
            break;
        note_take(tree, heritage, node);
    }
    const void *value = known ? known->data : NULL;
    for (Note *note = tree->notes->newest; steps > 0; note = note->older, steps--) {
        value = heritage->pass_down(&tree->notes->arena, value, note->node);
        note->data = (void *)value;
    }
    return value;
}
