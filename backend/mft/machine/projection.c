#include "backend/mft/machine/projection.h"

#include <stdlib.h>

/* A node, as tests see it. */
typedef struct {
    NodeKind kind;
    const QName *name;
} Label;

Projections projections_make(Arena *arena, NameTable *names) {
    return (Projections){.arena = arena, .names = names};
}

void projections_free(Projections *projections) {
    vec_free(projections->arena->job, &projections->reached);
    vec_free(projections->arena->job, &projections->edges);
}

static bool passes(const FlowEdge *edge, Label label) {
    return !edge->test || node_test_accepts(edge->test, label.kind, label.name);
}

static void reach(Projections *projections, const FlowNode *point) {
    for (size_t i = 0; i < projections->reached.count; i++)
        if (projections->reached.items[i] == point)
            return;
    vec_push(projections->arena->job, &projections->reached, point);
}

static void add_edge(Projections *projections, const FlowEdge *edge) {
    for (size_t i = 0; i < projections->edges.count; i++)
        if (projections->edges.items[i] == edge)
            return;
    vec_push(projections->arena->job, &projections->edges, edge);
}

static int compare_edges(const void *a, const void *b) {
    size_t first = (*(const FlowEdge *const *)a)->number;
    size_t second = (*(const FlowEdge *const *)b)->number;
    return (first > second) - (first < second);
}

static bool descends(const FlowEdge *edge) {
    return edge->axis == AXIS_DESCENDANT || edge->axis == AXIS_DESCENDANT_OR_SELF;
}

static void want(Projections *projections, XmlFilter *wanted, const FlowEdge *edge) {
    const NodeTest *test = edge->test;
    NodeKinds kinds = test ? test->kinds : ALL_NODE_KINDS;
    wanted->kinds |= kinds & (KIND_BIT(NODE_TEXT) | KIND_BIT(NODE_COMMENT) | KIND_BIT(NODE_PI));
    bool takes_elements = (kinds & KIND_BIT(NODE_ELEMENT)) != 0;
    if (!descends(edge) && takes_elements && test && test->has_uri && test->has_local)
        wanted->names |= xml_filter_bit(name_intern(projections->names, &test->name)->key);
    else if (descends(edge) || takes_elements)
        wanted->names = UINT64_MAX;
}

static Selection *selection_new(Projections *projections, bool kept, bool copied) {
    Selection *selection = ARENA_NEW(projections->arena, Selection);
    selection->kept = kept || copied;
    selection->copied = copied;
    for (size_t i = 0; i < projections->edges.count; i++) {
        const FlowEdge *edge = projections->edges.items[i];
        vec_push_in(projections->arena, &selection->edges, edge);
        selection->seeks_witness |= edge->to->is_only_tested;
        if (edge->axis == AXIS_ATTRIBUTE)
            selection->has_attribute_edges = true;
        else
            want(projections, &selection->wanted, edge);
    }
    return selection;
}

/* Equal selections are one, or a recursive document would make new ones at every level. */
static const Selection *intern(Projections *projections, bool kept, bool copied) {
    Arena *arena = projections->arena;
    if (copied)
        projections->edges.count = 0;
    size_t count = projections->edges.count;
    if (count > 1)
        qsort(projections->edges.items, count, sizeof(const FlowEdge *), compare_edges);
    size_t size = count * sizeof(const FlowEdge *);
    ArenaMark mark = arena_mark(arena);
    char *contents = arena_alloc(arena, size + 1);
    if (size)
        memcpy(contents, projections->edges.items, size);
    contents[size] = (char)(copied ? 2 : kept);
    Selection *selection = table_get(&projections->by_contents, (Str){contents, size + 1});
    if (selection) {
        arena_release(arena, mark);
        return selection;
    }
    selection = selection_new(projections, kept, copied);
    table_put(arena, &projections->by_contents, (Str){contents, size + 1}, selection);
    return selection;
}

/* Follows the edges that stay on the node, and gathers those that leave it. */
static const Selection *close_over(Projections *projections, Label label) {
    bool kept = false;
    bool copied = false;
    for (size_t i = 0; i < projections->reached.count; i++) {
        const FlowNode *point = projections->reached.items[i];
        kept |= point->kept;
        copied |= point->copied;
        for (size_t j = 0; j < point->out.count; j++) {
            const FlowEdge *edge = point->out.items[j];
            bool stays = edge->axis == AXIS_SELF || edge->axis == AXIS_DESCENDANT_OR_SELF;
            if (stays && passes(edge, label))
                reach(projections, edge->to);
            if (edge->axis != AXIS_SELF)
                add_edge(projections, edge);
        }
    }
    if (label.kind != NODE_ELEMENT && label.kind != NODE_DOCUMENT)
        projections->edges.count = 0;
    return intern(projections, kept, copied);
}

static const Selection *follow(Projections *projections, const Selection *parent, Label label) {
    projections->reached.count = projections->edges.count = 0;
    for (size_t i = 0; i < parent->edges.count; i++) {
        const FlowEdge *edge = parent->edges.items[i];
        if ((edge->axis == AXIS_ATTRIBUTE) != (label.kind == NODE_ATTRIBUTE))
            continue;
        if (passes(edge, label))
            reach(projections, edge->to);
        if (descends(edge))
            add_edge(projections, edge);
    }
    return close_over(projections, label);
}

static const Selection *recall(const Selection *from, NodeKind kind, const XmlName *name) {
    return name ? table_get_at(&from->named[kind], name) : from->unnamed[kind];
}

/* Selections are constant but for these tables, which only remember. */
static const Selection *remember(Projections *projections, const Selection *from, NodeKind kind,
                                 const XmlName *name, const Selection *to) {
    Selection *memory = (Selection *)from;
    if (name)
        table_put_at(projections->arena, &memory->named[kind], name, (Selection *)to);
    else
        memory->unnamed[kind] = to;
    return to;
}

const Selection *selection_next(Projections *projections, const Selection *parent, NodeKind kind,
                                const XmlName *name) {
    if (parent->copied)
        return parent;
    const Selection *known = recall(parent, kind, name);
    if (known)
        return known;
    Label label = {kind, name ? &name->qname : NULL};
    return remember(projections, parent, kind, name, follow(projections, parent, label));
}

const Selection *selection_after(Projections *projections, const Selection *parent,
                                 const XmlName *child) {
    const Selection *rest =
        parent->seeks_witness ? table_get_at(&parent->satisfied, child) : parent;
    if (rest)
        return rest;
    projections->edges.count = 0;
    for (size_t i = 0; i < parent->edges.count; i++) {
        const FlowEdge *edge = parent->edges.items[i];
        if (!edge->to->is_only_tested || edge->axis == AXIS_ATTRIBUTE ||
            !passes(edge, (Label){NODE_ELEMENT, &child->qname}))
            add_edge(projections, edge);
    }
    rest = intern(projections, parent->kept, false);
    table_put_at(projections->arena, (Table *)&parent->satisfied, child, (Selection *)rest);
    return rest;
}

const Selection *selection_start(Projections *projections, const FlowNode *point, NodeKind kind,
                                 const XmlName *name) {
    Selection *start = table_get_at(&projections->by_start, point);
    if (!start) {
        start = ARENA_NEW(projections->arena, Selection);
        table_put_at(projections->arena, &projections->by_start, point, start);
    }
    const Selection *known = recall(start, kind, name);
    if (known)
        return known;
    projections->reached.count = projections->edges.count = 0;
    reach(projections, point);
    Label label = {kind, name ? &name->qname : NULL};
    return remember(projections, start, kind, name, close_over(projections, label));
}

const Selection *selection_of_all(Projections *projections) {
    return intern(projections, true, true);
}

const Selection *selection_of_nothing(Projections *projections) {
    projections->edges.count = 0;
    return intern(projections, false, false);
}

const Selection *selection_of_text(Projections *projections) {
    static const NodeTest texts = {.kinds = KIND_BIT(NODE_TEXT)};
    if (projections->text)
        return projections->text;
    FlowEdge *edge = ARENA_NEW(projections->arena, FlowEdge);
    *edge = (FlowEdge){
        .to = ARENA_NEW(projections->arena, FlowNode), .axis = AXIS_DESCENDANT, .test = &texts};
    edge->to->kept = true;
    projections->edges.count = 0;
    add_edge(projections, edge);
    return projections->text = intern(projections, true, false);
}

const Selection *selection_union(Projections *projections, const Selection *a, const Selection *b) {
    projections->edges.count = 0;
    for (size_t i = 0; i < a->edges.count; i++)
        add_edge(projections, a->edges.items[i]);
    for (size_t i = 0; i < b->edges.count; i++)
        add_edge(projections, b->edges.items[i]);
    return intern(projections, a->kept || b->kept, a->copied || b->copied);
}
