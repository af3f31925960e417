/* backend/mft/flow/flow.h: where nodes go in a query, and what is read of them on the way.
 *
 * Every expression and variable is a point in a graph. An edge says that the nodes at one point, or
 * the nodes along an axis from them, reach another. So the part of the graph that can be reached
 * from a point is the projection tree of the nodes there, in the sense of Schmidt, Scherzinger and
 * Koch, "Combined Static and Dynamic Analysis for Effective Buffer Minimization in Streaming XQuery
 * Evaluation". It runs through calls of functions; recursion makes it cyclic.
 * Invariants:
 *  - It errs on the side of keeping: the query cannot tell a projected node from the whole one.
 *  - Once analysis is done, all edges lead down or stay. A step that leads up or sideways has
 * become edges from the points above, or else `reads_ancestors`. */
#ifndef BACKEND_MFT_FLOW_H
#define BACKEND_MFT_FLOW_H

#include "frontend/ast.h"
#include "support/table.h"

typedef struct FlowNode FlowNode;

typedef struct {
    size_t number;
    FlowNode *from, *to;
    Axis axis;
    const NodeTest *test; /* NULL takes every node */
} FlowEdge;
typedef VEC(const FlowEdge *) FlowEdges;

struct FlowNode {
    size_t number;
    Span span;
    FlowEdges out, in;
    bool kept;           /* the nodes matter themselves, not only as the way to others */
    bool is_only_tested; /* all that matters is whether there is one */
    bool copied;         /* all that is in them matters */
    /* From here the query goes on to the names or attributes of ancestors. */
    bool reads_ancestors;
    size_t levels_up; /* at most so many of them, from the nearest on; SIZE_MAX for any number */
    /* From here it goes on to more of the surroundings than that, so these nodes cannot be cut out
     * of their document. */
    bool escapes;
};

typedef struct {
    Arena *arena;
    Table points; /* by Expr, Var or Function */
    size_t node_count, edge_count;
    FlowNode *context;  /* the context item, as the global variables see it */
    FlowNode *anywhere; /* what passes through function items and errors */
    FlowNode *text;     /* where atomization takes text nodes */
    FlowEdges upward;
} Flow;

/* Analyses `body`, whose result is output, and all that it uses. */
Flow *flow_analyse(Arena *arena, const Query *query, const Expr *body);
/* Whether nothing is read of the nodes at `point` but names and attributes. */
bool flow_is_shallow(Flow *flow, const FlowNode *point);
/* Whether the query may copy an element that it finds at `point` or below. */
bool flow_copies_elements(Flow *flow, const FlowNode *point);
/* Whether a node at `point`, or one up to `levels` below it, is kept with all that is in it. */
bool flow_copies(Flow *flow, const FlowNode *point, int levels);

/* For building the graph. */

/* The point of an expression, a variable or a function's result. */
FlowNode *flow_point(Flow *flow, const void *key, Span span);
FlowNode *flow_new_point(Flow *flow, Span span);
/* A step on any axis. */
void flow_step(Flow *flow, FlowNode *from, Axis axis, const NodeTest *test, FlowNode *to);
/* Turns the steps that lead up or sideways into what the invariant allows. */
void flow_resolve(Flow *flow);

#endif
