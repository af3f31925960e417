/* A step from many nodes whose axes overlap. To take it from each would find the same nodes again
 * and again, so it is taken only from those that add something. */
#include "backend/eval/engine/paths.h"
#include "backend/eval/engine/sort.h"

/* Some nodes of one tree, in document order and each once. */
typedef struct {
    const Item *items;
    size_t count;
    Sink *out;
} Starts;

static bool pass_on(const Starts *starts, const Node *node) {
    return sink_put(starts->out, item_of_node(node));
}

/* The innermost node that is, or holds, both this start and the one before. The climbs from all of
 * the starts pass no node twice. */
static const Node *meeting_point(const Starts *starts, size_t index) {
    const Node *node = starts->items[index].node;
    while (node->position > starts->items[index - 1].node->position)
        node = node->parent;
    return node;
}

/* An attribute is no descendant, so it may have to stand for itself. */
static bool pass_outermost(const Starts *starts) {
    const Node *outer = NULL;
    for (size_t i = 0; i < starts->count; i++) {
        const Node *node = starts->items[i].node;
        if (!outer || meeting_point(starts, i)->position < outer->position)
            outer = node;
        if ((node == outer || node_kind(node) == NODE_ATTRIBUTE) && !pass_on(starts, node))
            return false;
    }
    return true;
}

static bool pass_first_to_end(const Starts *starts) {
    size_t i = 0;
    while (i + 1 < starts->count && meeting_point(starts, i + 1) == starts->items[i].node)
        i++;
    return pass_on(starts, starts->items[i].node);
}

/* Not the starts, but the nodes on their axes. Of the ancestors of a start, those that come before
 * the previous start are its ancestors too. */
static bool pass_ancestors(const Starts *starts, bool with_self) {
    uint64_t first_new = 0;
    for (size_t i = 0; i < starts->count; i++) {
        const Node *start = starts->items[i].node;
        const Node *node = with_self ? start : node_parent(start);
        for (; node && node->position >= first_new; node = node_parent(node))
            if (!pass_on(starts, node))
                return false;
        first_new = (uint64_t)start->position + with_self;
    }
    return true;
}

/* The first child of each parent, or the last. */
static bool pass_one_per_parent(const Starts *starts, Arena *arena, bool from_end) {
    Table parents = {0};
    const Node *last_parent = NULL;
    for (size_t i = 0; i < starts->count; i++) {
        const Node *node = starts->items[from_end ? starts->count - 1 - i : i].node;
        if (node->is_root || node_kind(node) == NODE_ATTRIBUTE || node->parent == last_parent)
            continue;
        last_parent = node->parent;
        if (table_get_at(&parents, last_parent))
            continue;
        table_put_at(arena, &parents, last_parent, (void *)node);
        if (!pass_on(starts, node))
            return false;
    }
    return true;
}

static bool pass_starts(const Starts *starts, Axis axis, Arena *arena) {
    switch (axis) {
    case AXIS_FOLLOWING:
        return pass_first_to_end(starts);
    case AXIS_PRECEDING:
        return pass_on(starts, starts->items[starts->count - 1].node);
    case AXIS_FOLLOWING_SIBLING:
    case AXIS_PRECEDING_SIBLING:
        return pass_one_per_parent(starts, arena, axis == AXIS_PRECEDING_SIBLING);
    case AXIS_ANCESTOR:
    case AXIS_ANCESTOR_OR_SELF:
        return pass_ancestors(starts, axis == AXIS_ANCESTOR_OR_SELF);
    default:
        return pass_outermost(starts);
    }
}

static size_t count_in_first_tree(const Item *nodes, size_t count) {
    size_t same = 1;
    while (same < count && node_tree(nodes[same].node) == node_tree(nodes[0].node))
        same++;
    return same;
}

static bool sweep_push(const Op *op, Frame *frame, Sink *out) {
    Value input = op_value(operand_of(op), frame);
    Seq seq = value_view(&input);
    for (size_t i = 0; i < seq.count; i++)
        require_node(op, frame, seq.items[i], "XPTY0019", "the start of a step");
    Arena *side = call_borrow_arena(frame->call);
    Item *nodes = arena_copy(side, seq.items, seq.count * sizeof *nodes);
    size_t count = sort_nodes(frame->call, nodes, seq.count);
    bool goes_on = true;
    for (size_t done = 0; goes_on && done < count;) {
        Starts starts = {nodes + done, count_in_first_tree(nodes + done, count - done), out};
        goes_on = pass_starts(&starts, operand(op->at, 1)->step.axis, side);
        done += starts.count;
    }
    call_return_arena(frame->call);
    return goes_on;
}

static const OpClass sweep_class = {.push = sweep_push};

const Op *compile_sweep(Compiler *c, const Expr *path) {
    const Facts *from = facts_of(c, operand(path, 0));
    const Expr *step = operand(path, 1);
    Axis axis = step->step.axis;
    if (!from->may_be_many || !axis_is_far(axis) || (from->is_disjoint && stays_inside(c, step)))
        return NULL;
    if (axis == AXIS_ANCESTOR || axis == AXIS_ANCESTOR_OR_SELF) {
        Expr *self = expr_shallow_copy(c->arena, step);
        self->step.axis = AXIS_SELF;
        step = self;
    }
    const Op *input = compile(c, operand(path, 0), (Demand){.use = USE_KEEP, .order = ANY_ORDER});
    return walk_op(c, path, unary_op(c, &sweep_class, path, input), step, IN_ORDER, false);
}
