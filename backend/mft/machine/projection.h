/* backend/mft/machine/projection.h: the automaton that says which nodes a projection keeps.
 * Its states are sets of points in the flow graph. They are made as the input first needs them, so
 * the many that a query allows and no document reaches cost nothing. */
#ifndef BACKEND_MFT_MACHINE_PROJECTION_H
#define BACKEND_MFT_MACHINE_PROJECTION_H

#include "backend/mft/flow/flow.h"
#include "backend/xml/reader.h"

/* What is to be done with one node. */
typedef struct Selection Selection;
struct Selection {
    bool kept;        /* even if nothing in it is */
    bool copied;      /* with all that is in it */
    XmlFilter wanted; /* the children that may matter */
    FlowEdges edges;  /* that lead from it, or from above it, to its attributes and descendants */
    bool has_attribute_edges;
    bool seeks_witness;           /* some of the edges need only one node */
    Table satisfied;              /* what it becomes after a child element of each name */
    Table named[NODE_KIND_COUNT]; /* where its children and attributes lead */
    const Selection *unnamed[NODE_KIND_COUNT]; /* the same, for those that have no name */
};

typedef struct {
    Arena *arena;
    NameTable *names;
    Table by_contents, by_start;
    VEC(const FlowNode *) reached; /* scratch */
    FlowEdges edges;               /* scratch */
    const Selection *text;         /* NULL until it is needed */
} Projections;

Projections projections_make(Arena *arena, NameTable *names);
void projections_free(Projections *projections);

/* For a node at `point`. `name` is NULL for a node without one. */
const Selection *selection_start(Projections *projections, const FlowNode *point, NodeKind kind,
                                 const XmlName *name);
/* For a child or an attribute of a node that has `parent`. */
const Selection *selection_next(Projections *projections, const Selection *parent, NodeKind kind,
                                const XmlName *name);

/* What is left to do for the later children, once a child element has been seen. An existence test
 * has its witness then, and keeps no other. */
const Selection *selection_after(Projections *projections, const Selection *parent,
                                 const XmlName *child);

/* What a copy and a string value need of a node, and what a node that is only passed needs. */
const Selection *selection_of_all(Projections *projections);
const Selection *selection_of_text(Projections *projections);
const Selection *selection_of_nothing(Projections *projections);
const Selection *selection_union(Projections *projections, const Selection *a, const Selection *b);

static inline bool selection_looks_inside(const Selection *selection) {
    return selection->copied || selection->wanted.names || selection->wanted.kinds;
}

static inline bool selection_is_empty(const Selection *selection) {
    return !selection->kept && selection->edges.count == 0;
}

#endif
