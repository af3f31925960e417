/* backend/mft/flow/graph.c: the flow graph, and the removal of its upward steps. */
#include "backend/mft/flow/flow.h"

FlowNode *flow_new_point(Flow *flow, Span span) {
    FlowNode *point = ARENA_NEW(flow->arena, FlowNode);
    point->number = flow->node_count++;
    point->span = span;
    return point;
}

FlowNode *flow_point(Flow *flow, const void *key, Span span) {
    FlowNode *point = table_get_at(&flow->points, key);
    if (!point) {
        point = flow_new_point(flow, span);
        table_put_at(flow->arena, &flow->points, key, point);
    }
    return point;
}

static bool leads_up(Axis axis) {
    return axis == AXIS_PARENT || axis == AXIS_ANCESTOR;
}

static void add_edge(Flow *flow, FlowNode *from, Axis axis, const NodeTest *test, FlowNode *to) {
    for (size_t i = 0; i < to->in.count; i++) {
        const FlowEdge *known = to->in.items[i];
        if (known->from == from && known->axis == axis && known->test == test)
            return;
    }
    FlowEdge *edge = ARENA_NEW(flow->arena, FlowEdge);
    *edge = (FlowEdge){flow->edge_count++, from, to, axis, test};
    vec_push_in(flow->arena, &from->out, edge);
    vec_push_in(flow->arena, &to->in, edge);
    if (leads_up(axis)) {
        from->kept = true;
        vec_push_in(flow->arena, &flow->upward, edge);
    }
}

static void go_up_then_down(Flow *flow, FlowNode *from, Axis up, Axis down, const NodeTest *test,
                            FlowNode *to) {
    FlowNode *above = flow_new_point(flow, to->span);
    add_edge(flow, from, up, NULL, above);
    add_edge(flow, above, down, test, to);
}

void flow_step(Flow *flow, FlowNode *from, Axis axis, const NodeTest *test, FlowNode *to) {
    switch (axis) {
    case AXIS_FOLLOWING_SIBLING:
    case AXIS_PRECEDING_SIBLING:
        go_up_then_down(flow, from, AXIS_PARENT, AXIS_CHILD, test, to);
        break;
    case AXIS_FOLLOWING:
    case AXIS_PRECEDING:
        go_up_then_down(flow, from, AXIS_ANCESTOR, AXIS_DESCENDANT, test, to);
        break;
    case AXIS_ANCESTOR_OR_SELF:
        add_edge(flow, from, AXIS_SELF, test, to);
        add_edge(flow, from, AXIS_ANCESTOR, test, to);
        break;
    default:
        add_edge(flow, from, axis, test, to);
    }
}

/* A search of the graph. Each point can be seen in two ways, which the search tells apart. */
typedef struct {
    FlowNode *point;
    bool way;
} Visit;

typedef struct {
    Arena arena;
    Table seen[2];
    VEC(Visit) pending;
} Search;

static void visit(Search *search, FlowNode *point, bool way) {
    if (table_get_at(&search->seen[way], point))
        return;
    table_put_at(&search->arena, &search->seen[way], point, point);
    vec_push_in(&search->arena, &search->pending, (Visit){point, way});
}

static Search search_from(const Flow *flow, const FlowNode *point, bool way) {
    Search search = {.arena = arena_make(flow->arena->job)};
    visit(&search, (FlowNode *)point, way);
    return search;
}

/* The way says whether the nodes are attributes, which have nothing in them. */
bool flow_is_shallow(Flow *flow, const FlowNode *point) {
    Search search = search_from(flow, point, false);
    bool shallow = true;
    while (shallow && search.pending.count > 0) {
        Visit at = vec_pop(&search.pending);
        shallow = at.way || !at.point->copied;
        for (size_t i = 0; i < at.point->out.count; i++) {
            const FlowEdge *edge = at.point->out.items[i];
            if (edge->axis == AXIS_ATTRIBUTE || leads_up(edge->axis))
                visit(&search, edge->to, edge->axis == AXIS_ATTRIBUTE);
            else if (edge->axis == AXIS_SELF || (at.way && edge->axis == AXIS_DESCENDANT_OR_SELF))
                visit(&search, edge->to, at.way);
            else if (!at.way)
                shallow = false;
        }
    }
    arena_free(&search.arena);
    return shallow;
}

bool flow_copies_elements(Flow *flow, const FlowNode *point) {
    Search search = search_from(flow, point, false);
    bool copies = false;
    while (!copies && search.pending.count > 0) {
        const FlowNode *at = vec_pop(&search.pending).point;
        copies = at->copied;
        for (size_t i = 0; i < at->out.count; i++) {
            const FlowEdge *edge = at->out.items[i];
            if (edge->axis != AXIS_ATTRIBUTE &&
                (!edge->test || (edge->test->kinds & KIND_BIT(NODE_ELEMENT))))
                visit(&search, edge->to, false);
        }
    }
    arena_free(&search.arena);
    return copies;
}

/* The way says whether the search has gone down to any depth, where a name is that of a record. */
bool flow_copies(Flow *flow, const FlowNode *point, int levels) {
    Search search = search_from(flow, point, false);
    bool copies = false;
    while (!copies && search.pending.count > 0) {
        bool is_anywhere = vec_last(&search.pending).way;
        const FlowNode *at = vec_pop(&search.pending).point;
        copies = at->copied;
        for (size_t i = 0; i < at->out.count && !copies; i++) {
            const FlowEdge *edge = at->out.items[i];
            bool takes_all = !edge->test || !edge->test->has_local;
            bool takes_elements = !edge->test || (edge->test->kinds & KIND_BIT(NODE_ELEMENT));
            if (edge->axis == AXIS_SELF || edge->axis == AXIS_DESCENDANT_OR_SELF)
                visit(&search, edge->to, is_anywhere || edge->axis != AXIS_SELF);
            else if (levels > 0 && takes_elements && edge->axis != AXIS_ATTRIBUTE &&
                     (takes_all || (edge->axis == AXIS_CHILD && !is_anywhere)))
                copies = flow_copies(flow, edge->to, levels - 1);
        }
    }
    arena_free(&search.arena);
    return copies;
}

/* The parents of the nodes at a point are known from the edges that lead there. */
static void answer_from_above(Flow *flow, const FlowEdge *up) {
    Search search = search_from(flow, up->from, false);
    while (search.pending.count > 0) {
        FlowNode *point = vec_pop(&search.pending).point;
        point->escapes = true;
        for (size_t i = 0; i < point->in.count; i++) {
            const FlowEdge *edge = point->in.items[i];
            if (leads_up(edge->axis))
                continue;
            bool may_stay = edge->axis == AXIS_SELF || edge->axis == AXIS_DESCENDANT_OR_SELF;
            if (may_stay || up->axis == AXIS_ANCESTOR)
                visit(&search, edge->from, false);
            if (edge->axis == AXIS_CHILD || edge->axis == AXIS_ATTRIBUTE)
                add_edge(flow, edge->from, AXIS_SELF, up->test, up->to);
            else if (edge->axis != AXIS_SELF)
                add_edge(flow, edge->from, AXIS_DESCENDANT_OR_SELF, up->test, up->to);
        }
    }
    arena_free(&search.arena);
}

/* Whether the nodes that `edge` reaches may come round to take it again. */
static bool is_in_cycle(Flow *flow, const FlowEdge *edge) {
    Search search = search_from(flow, edge->to, false);
    while (search.pending.count > 0) {
        const FlowNode *point = vec_pop(&search.pending).point;
        for (size_t i = 0; i < point->out.count; i++)
            visit(&search, point->out.items[i]->to, false);
    }
    bool is_found = table_get_at(&search.seen[false], edge->from);
    arena_free(&search.arena);
    return is_found;
}

/* How far up the query can get, if it takes each step to a parent in turn. */
static size_t most_levels_up(Flow *flow) {
    for (size_t i = 0; i < flow->upward.count; i++)
        if (flow->upward.items[i]->axis != AXIS_PARENT || is_in_cycle(flow, flow->upward.items[i]))
            return SIZE_MAX;
    return flow->upward.count;
}

static void mark_readers_of_ancestors(Flow *flow, FlowNode *start, size_t levels) {
    Search search = search_from(flow, start, false);
    while (search.pending.count > 0) {
        FlowNode *point = vec_pop(&search.pending).point;
        if (point->reads_ancestors)
            continue;
        point->reads_ancestors = true;
        point->levels_up = levels;
        for (size_t i = 0; i < point->in.count; i++)
            visit(&search, point->in.items[i]->from, false);
    }
    arena_free(&search.arena);
}

static void remove_from_graph(const FlowEdge *edge) {
    FlowEdges *out = &edge->from->out;
    size_t kept = 0;
    for (size_t i = 0; i < out->count; i++)
        if (out->items[i] != edge)
            out->items[kept++] = out->items[i];
    out->count = kept;
}

/* An answer is a new edge, which may lead to further answers, and make a step that looked shallow
 * deep. So this goes round until no edge is added. */
void flow_resolve(Flow *flow) {
    for (size_t edges = 0; edges != flow->edge_count;) {
        edges = flow->edge_count;
        for (size_t i = 0; i < flow->upward.count; i++)
            if (!flow_is_shallow(flow, flow->upward.items[i]->to))
                answer_from_above(flow, flow->upward.items[i]);
    }
    size_t levels = most_levels_up(flow);
    for (size_t i = 0; i < flow->upward.count; i++)
        if (flow_is_shallow(flow, flow->upward.items[i]->to))
            mark_readers_of_ancestors(flow, flow->upward.items[i]->from, levels);
    for (size_t i = 0; i < flow->upward.count; i++)
        remove_from_graph(flow->upward.items[i]);
}
