#include "backend/eval/engine/paths.h"

#include "backend/eval/engine/sort.h"

/* A focus for each item. */

bool push_in_focus(const Op *base, Frame *frame, bool (*put)(Sink *, Item), Sink *out) {
    const FocusOp *op = (const FocusOp *)base;
    FocusSink sink = {relay_make(put, base, frame, out), 0, 0};
    if (!op->needs_size)
        return op_push(op->source, frame, &sink.relay.sink);
    Value items = op_value(op->source, frame);
    sink.size = (int64_t)value_count(items);
    return sink_put_value(&sink.relay.sink, items);
}

static bool map_put(Sink *sink, Item item) {
    const Relay *relay = (const Relay *)sink;
    const FocusOp *op = focus_enter(sink, item);
    if (item.form != FORM_NODE && relay->op->at->kind == EXPR_PATH)
        require_node(relay->op, relay->frame, item, "XPTY0019", "each item before '/'");
    Scratch scratch = scratch_begin(relay->frame->call);
    bool goes_on = op_push(op->body, relay->frame, relay->out);
    scratch_end(relay->frame->call, scratch);
    return goes_on;
}

static bool map_push(const Op *op, Frame *frame, Sink *sink) {
    return push_in_focus(op, frame, map_put, sink);
}

static const OpClass map_class = {.push = map_push};

bool op_is_mapping(const Op *op) {
    return op->kind == &map_class;
}

/* The right operand for each item of the left one, which is compiled for `left_order`. */
static const Op *compile_mapping(Compiler *c, const Expr *expr, Order left_order, Demand demand) {
    const Expr *left = operand(expr, 0);
    const Expr *right = operand(expr, 1);
    if (expr_does(c, right, USES_POSITION | USES_LAST))
        left_order = IN_ORDER;
    FocusOp *op = NEW_OP(c, FocusOp, &map_class, expr);
    op->needs_size = expr_does(c, right, USES_LAST);
    op->source = compile(c, left, op->needs_size ? KEPT : demand_relayed(demand, left_order));
    Focus outer = focus_begin(c, facts_of(c, left)->may_be_many);
    op->slot = c->focus.slot;
    op->body = focus_end(c, outer, compile(c, right, demand_part(demand)));
    return &op->op;
}

/* Repeats in what is mapped could multiply, step after step. */
static Order without_repeats(Order order) {
    return order == IN_ORDER ? IN_ORDER : ANY_ORDER;
}

const Op *compile_simple_map(Compiler *c, const Expr *expr, Demand demand) {
    return compile_mapping(c, expr, without_repeats(demand.order), demand);
}

/* Document order. */

/* Below this many, repeats are left in until the end. */
enum { NODES_WORTH_THINNING = 1 << 16 };

typedef struct {
    Relay relay;
    ItemList nodes;
    size_t thinned; /* how many there were after the last sorting */
    bool has_values;
    uint64_t pins;
} NodeSet;

static bool node_set_put(Sink *sink, Item item) {
    NodeSet *set = (NodeSet *)sink;
    const Op *op = set->relay.op;
    Frame *frame = set->relay.frame;
    if (op->at->kind != EXPR_PATH)
        require_node(op, frame, item, "XPTY0004", "each item of a union, intersect or except");
    set->has_values |= item.form != FORM_NODE;
    if (set->has_values && (set->nodes.count || item.form == FORM_NODE))
        raise_error(context_at(op, frame), "XPTY0018",
                    "the last step of a path gives both nodes and other items");
    if (set->has_values)
        return sink_put(set->relay.out, item);

    if (set->nodes.count == 2 * set->thinned + NODES_WORTH_THINNING)
        set->thinned = set->nodes.count =
            sort_nodes(frame->call, set->nodes.items, set->nodes.count);
    vec_push_in(frame_arena(frame), &set->nodes, item);
    call_pin(frame->call, &set->pins);
    return true;
}

static Seq node_set_finish(NodeSet *set) {
    Call *call = set->relay.frame->call;
    call_unpin(call, set->pins);
    return (Seq){set->nodes.items, sort_nodes(call, set->nodes.items, set->nodes.count)};
}

/* Items that are no nodes go straight through. */
static bool in_order_push(const Op *op, Frame *frame, Sink *sink) {
    NodeSet set = {.relay = relay_make(node_set_put, op, frame, sink)};
    bool goes_on = op_push(operand_of(op), frame, &set.relay.sink);
    return sink_put_seq(sink, node_set_finish(&set)) && goes_on;
}

static const OpClass in_document_order_class = {.push = in_order_push};

static Seq node_set_of(const Op *op, Frame *frame, const Op *first, const Op *second) {
    NodeSet set = {.relay = relay_make(node_set_put, op, frame, NULL)};
    op_push(first, frame, &set.relay.sink);
    if (second)
        op_push(second, frame, &set.relay.sink);
    return node_set_finish(&set);
}

static Value set_operation_value(const Op *base, Frame *frame) {
    const BinaryOp *op = (const BinaryOp *)base;
    if (base->at->op == OP_UNION)
        return value_of_seq(node_set_of(base, frame, op->left, op->right));
    Seq left = node_set_of(base, frame, op->left, NULL);
    Seq right = node_set_of(base, frame, op->right, NULL);
    Item *kept = (Item *)left.items;
    size_t count = 0;
    for (size_t i = 0, other = 0; i < left.count; i++) {
        const Node *node = left.items[i].node;
        while (other < right.count && node_compare(right.items[other].node, node) < 0)
            other++;
        bool is_shared = other < right.count && node_same(right.items[other].node, node);
        if (is_shared == (base->at->op == OP_INTERSECT))
            kept[count++] = left.items[i];
    }
    return value_of_seq((Seq){kept, count});
}

static const OpClass set_operation_class = {.value = set_operation_value};

const Op *compile_set_operation(Compiler *c, const Expr *expr) {
    const Op **operands =
        compile_operands(c, expr, (Demand){.use = USE_KEEP, .order = ANY_ORDER_OR_REPEATS});
    return binary_op(c, &set_operation_class, expr, operands[0], operands[1]);
}

/* Of nodes in document order, those that are inside no other. A descendant step from these finds
 * the same nodes as from all, in order and each once. */

typedef struct {
    Relay relay;
    uint64_t document, end; /* where the last one that was passed on ends */
} OutermostSink;

static uint64_t last_position_in(const Node *node) {
    for (const Node *inner = node_first(node); inner; inner = node_first(node))
        for (node = inner; node->next;)
            node = node->next;
    return node->position;
}

static bool outermost_put(Sink *sink, Item item) {
    OutermostSink *self = (OutermostSink *)sink;
    if (item.form == FORM_NODE) {
        uint64_t document = node_tree(item.node)->number;
        if (document == self->document && item.node->position <= self->end)
            return true;
        self->document = document;
        self->end = last_position_in(item.node);
    }
    return sink_put(self->relay.out, item);
}

static bool outermost_push(const Op *op, Frame *frame, Sink *out) {
    OutermostSink sink = {.relay = relay_make(outermost_put, op, frame, out)};
    return op_push(operand_of(op), frame, &sink.relay.sink);
}

static const OpClass outermost_class = {.push = outermost_push};

/* Of a run of siblings in document order, the first. All that follows the others follows it too,
 * and to walk from each of them would take quadratic time. */

typedef struct {
    Relay relay;
    uint64_t document, parent; /* of the last one that was passed on */
} EldestSink;

static bool eldest_put(Sink *sink, Item item) {
    EldestSink *self = (EldestSink *)sink;
    if (item.form == FORM_NODE && node_parent(item.node) &&
        node_kind(item.node) != NODE_ATTRIBUTE) {
        uint64_t document = node_tree(item.node)->number;
        if (document == self->document && node_parent(item.node)->position == self->parent)
            return true;
        self->document = document;
        self->parent = node_parent(item.node)->position;
    }
    return sink_put(self->relay.out, item);
}

static bool eldest_push(const Op *op, Frame *frame, Sink *out) {
    EldestSink sink = {.relay = relay_make(eldest_put, op, frame, out)};
    return op_push(operand_of(op), frame, &sink.relay.sink);
}

static const OpClass eldest_class = {.push = eldest_push};

/* Steps. */

static bool is_step_on(const Expr *expr, Axis axis) {
    return expr->kind == EXPR_STEP && expr->step.axis == axis;
}

static bool is_bare_step(const Expr *expr) {
    return expr->kind == EXPR_STEP && !expr->operands.count;
}

static Expr *step_with(Compiler *c, const Expr *step, size_t predicate_count) {
    Expr *copy = expr_shallow_copy(c->arena, step);
    copy->operands.count = predicate_count;
    return copy;
}

static const Expr *filtered_by(Compiler *c, const Expr *base, const Expr *step, size_t first) {
    for (size_t i = first; i < step->operands.count; i++)
        base = make_expr(c, EXPR_FILTER, step, base, operand(step, i));
    return base;
}

/* How many of its predicates there are up to the last positional one. */
static size_t positional_count(Compiler *c, const Expr *step) {
    size_t count = step->operands.count;
    while (count && !is_positional(c, operand(step, count - 1)))
        count--;
    return count;
}

static bool reverse_push(const Op *op, Frame *frame, Sink *sink) {
    Value value = op_value(operand_of(op), frame);
    Seq seq = value_view(&value);
    for (size_t i = seq.count; i-- > 0;)
        if (!sink_put(sink, seq.items[i]))
            return false;
    return true;
}

static const OpClass reverse_class = {.push = reverse_push};

const Op *compile_step(Compiler *c, const Expr *expr, Demand demand) {
    if (!expr->operands.count)
        return walk_op(c, expr, compile_focus(c, expr, FOCUS_ITEM, false), expr, demand.order,
                       expr == c->step_in_axis_order);
    const Expr *bare = step_with(c, expr, 0);
    const Expr *filters = filtered_by(c, bare, expr, 0);
    if (!axis_is_reverse(expr->step.axis) || !positional_count(c, expr))
        return compile(c, filters, demand);

    const Expr *outer = c->step_in_axis_order;
    c->step_in_axis_order = bare;
    const Op *op = compile(c, filters, demand_relayed(demand, IN_ORDER));
    c->step_in_axis_order = outer;
    bool needs_turning = demand.order == IN_ORDER && facts_of(c, expr)->may_be_many;
    return needs_turning ? unary_op(c, &reverse_class, expr, op) : op;
}

/* Paths. */

bool stays_inside(Compiler *c, const Expr *expr) {
    job_check_stack(c->arena->job, expr->span);
    switch (expr->kind) {
    case EXPR_CONTEXT:
        return true;
    case EXPR_STEP:
        return expr->step.axis <= AXIS_DESCENDANT_OR_SELF;
    case EXPR_FILTER:
        return stays_inside(c, operand(expr, 0));
    case EXPR_BINARY:
    case EXPR_PATH:
    case EXPR_SIMPLE_MAP:
        return (expr->kind != EXPR_BINARY || expr->op >= OP_UNION) &&
               stays_inside(c, operand(expr, 0)) && stays_inside(c, operand(expr, 1));
    default:
        return false;
    }
}

const Expr *simplified_path(Compiler *c, const Expr *path) {
    const Expr *left = operand(path, 0);
    const Expr *step = operand(path, 1);
    if (step->kind != EXPR_STEP)
        return NULL;
    bool is_one_run = !facts_of(c, left)->may_be_many && !axis_is_reverse(step->step.axis);
    size_t inner = is_one_run ? 0 : positional_count(c, step);
    if (inner < step->operands.count)
        return filtered_by(c, make_expr(c, EXPR_PATH, path, left, step_with(c, step, inner)), step,
                           inner);

    if (inner || step->step.axis != AXIS_CHILD || left->kind != EXPR_PATH)
        return NULL;
    const Expr *before = operand(left, 1);
    if (!is_bare_step(before) || before->step.axis != AXIS_DESCENDANT_OR_SELF ||
        before->step.test.kinds != ALL_NODE_KINDS)
        return NULL;
    Expr *descendant = step_with(c, step, 0);
    descendant->step.axis = AXIS_DESCENDANT;
    return make_expr(c, EXPR_PATH, path, operand(left, 0), descendant);
}

/* Whether the right operand, taken for each item of the left one in turn, gives document order. */
static bool keeps_order(Compiler *c, const Expr *left, const Expr *right) {
    if (right->kind >= EXPR_DOCUMENT && right->kind <= EXPR_NAMESPACE)
        return true; /* trees are in the order in which they are made */
    const Facts *from = facts_of(c, left);
    if (!facts_of(c, right)->is_sorted || !from->is_sorted)
        return false;
    if (!from->may_be_many || right->kind == EXPR_CONTEXT || is_step_on(right, AXIS_SELF) ||
        is_step_on(right, AXIS_ATTRIBUTE))
        return true;
    return from->is_disjoint && stays_inside(c, right);
}

static bool finds_each_once(Compiler *c, const Expr *left, const Expr *right) {
    return facts_of(c, left)->is_sorted && facts_of(c, right)->is_shallow &&
           facts_of(c, right)->is_sorted;
}

static const Op *compile_unsorted(Compiler *c, const Expr *path, Order left_order, Demand demand) {
    const Expr *right = operand(path, 1);
    if (!is_bare_step(right))
        return compile_mapping(c, path, left_order, demand);
    bool is_kept_as_set = demand.use == USE_KEEP && demand.order == ANY_ORDER_OR_REPEATS;
    const Op *sweep = is_kept_as_set ? compile_sweep(c, path) : NULL;
    if (sweep)
        return sweep;
    const Facts *from = facts_of(c, operand(path, 0));
    bool looks_ahead =
        from->may_be_many && from->is_sorted &&
        (is_step_on(right, AXIS_FOLLOWING_SIBLING) || is_step_on(right, AXIS_FOLLOWING));
    const Op *input =
        compile(c, operand(path, 0), demand_relayed(demand, looks_ahead ? IN_ORDER : left_order));
    if (looks_ahead)
        input = unary_op(c, &eldest_class, path, input);
    return walk_op(c, path, input, right, demand.order, false);
}

const Op *compile_path(Compiler *c, const Expr *expr, Demand demand) {
    const Expr *simpler = simplified_path(c, expr);
    if (simpler)
        return compile(c, simpler, demand);
    const Expr *left = operand(expr, 0);
    const Expr *right = operand(expr, 1);
    const Facts *facts = facts_of(c, expr);
    bool is_nodes = facts_only(facts, ALL_NODE_KINDS);
    bool is_one_item = !facts->may_be_many;
    if (!(facts->items & ALL_NODE_KINDS) || is_one_item ||
        (is_nodes && keeps_order(c, left, right)))
        return compile_unsorted(c, expr, without_repeats(demand.order), demand);

    if (is_bare_step(right) && right->step.axis == AXIS_DESCENDANT &&
        facts_of(c, left)->is_sorted) {
        const Op *input = compile(c, left, demand_relayed(demand, IN_ORDER));
        return walk_op(c, expr, unary_op(c, &outermost_class, expr, input), right, IN_ORDER, false);
    }
    if (is_nodes && (demand.order == ANY_ORDER_OR_REPEATS ||
                     (demand.order == ANY_ORDER && finds_each_once(c, left, right))))
        return compile_unsorted(c, expr, ANY_ORDER, demand);

    bool makes_nodes = expr_does(c, right, DOES_CONSTRUCT);
    Demand inner = {.use = USE_KEEP,
                    .order = is_nodes && !makes_nodes ? ANY_ORDER_OR_REPEATS : IN_ORDER};
    return unary_op(c, &in_document_order_class, expr,
                    compile_unsorted(c, expr, without_repeats(inner.order), inner));
}
