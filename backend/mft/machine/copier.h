/* backend/mft/machine/copier.h: the states that every transducer would otherwise need: one that
 * copies a node, one that gathers its text, and one that copies its projection. They see the input
 * as it passes, and need no frame and no hole for the nodes inside.
 * Invariants:
 *  - A copier is alive until its hole is closed or destroyed.
 *  - It has seen a node before any state does, and so before a copier starts at that node. */
#ifndef BACKEND_MFT_MACHINE_COPIER_H
#define BACKEND_MFT_MACHINE_COPIER_H

#include "backend/mft/machine/internal.h"

typedef struct Share Share;

/* An open element that a projection is looking into. */
typedef struct {
    const Selection *selection;
    const XmlName *name;
    uint64_t position;
} Level;

struct Copier {
    Hole *hole;
    TermKind kind;  /* that of its hole's term; but a share always projects */
    uint32_t depth; /* of the children of its node */
    Buffer text;
    bool transcribes;
    uint64_t place; /* in the transcript, of the first byte that it still needs */

    /* For projections. */
    VEC(Level) levels;
    /* Levels from here on are only the way to nodes that may turn up, and are not written yet. */
    size_t written;
    size_t ancestors;   /* written before its node */
    size_t sleeps_from; /* the height of the stream at which it has nothing to see */
    Share *share;       /* NULL unless it works for many holes */
};

static inline bool is_branch(NodeKind kind) {
    return kind == NODE_ELEMENT || kind == NODE_DOCUMENT;
}

static inline bool copier_is_alive(const Copier *copier) {
    return copier->hole->cell.kind == HOLE_COPIER;
}

static inline bool reads_ancestors(const Term *term) {
    return term->kind == TERM_PROJECT && term->projection->reads_ancestors;
}

/* Of a projection: the depth of the nodes that it will look at next. */
static inline uint32_t depth_looked_at(const Copier *copier) {
    return copier->depth + (uint32_t)copier->levels.count - 1;
}

/* The open elements around a node. An attribute is written with its element. */
static inline size_t elements_above(const Cursor *node) {
    return node->event->depth + (node->kind == NODE_ATTRIBUTE);
}

/* How much of a start tag is written. */
typedef struct {
    bool is_outermost;          /* it needs all the namespaces in scope, not only its own */
    uint64_t position;          /* 0 outside projections */
    const Selection *selection; /* of the attributes; NULL for all */
} Detail;

/* copier.c */
Copier *copier_new(Machine *machine, const Term *term, const Cursor *node, Cell *before);
void put_start(Machine *machine, const XmlEvent *event, Detail detail, Cell *before);
void put_end(Machine *machine, Cell *before);
/* `position` is 0 outside projections. */
void put_leaf(Machine *machine, const Cursor *node, uint64_t position, Cell *before);
/* What a TERM_VALUE or a TERM_MATCH makes of the string value of a node. */
void put_value(Machine *machine, const Term *term, NodeKind kind, Str text, Cell *before);

/* projector.c */
bool keeps_attribute(Machine *machine, const Selection *element, const XmlName *name);
/* Of those that a projection of `node` would begin with. */
uint64_t weight_of_ancestors(const Cursor *node, const FlowNode *projection);
void projection_start(Machine *machine, const Term *term, const Cursor *node, Cell *before);
void projection_see(Machine *machine, Copier *copier, const Cursor *node);
void projection_see_end(Machine *machine, Copier *copier, uint32_t depth);
/* Writes the start tags of the first `count` levels, as far as they are not written yet. */
void projection_write_way(Machine *machine, Copier *copier, const Stream *stream, size_t count);

/* share.c */
/* Has a share do the work of copier_start(), if that would be too much for a copier of its own. */
bool share_takes(Machine *machine, const Term *term, const Cursor *node, Cell *before);
/* Before it sees a node, and after it has seen an end. It may finish. */
void share_check(Machine *machine, Copier *copier, const Stream *stream);
/* Finishes it, unless it is inside a node that it works for. */
void share_flush(Machine *machine, Copier *copier);
void share_free(Machine *machine, Share *share);

#endif
