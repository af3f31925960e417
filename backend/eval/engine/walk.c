/* The axes. A run of steps is one operation, along with the predicates that depend only on their
 * node. */
#include "backend/eval/engine/walk.h"

#include "backend/eval/engine/sieve.h"

enum { MOST_STEPS_IN_A_WALK = 16 };

typedef struct {
    Op op;
    const Op *input;
    const char *code; /* for an input that is no node */
    size_t count;
    Step steps[];
} WalkOp;

bool condition_holds(const Condition *condition, Frame *frame, const Node *node) {
    if (condition->earlier && !condition_holds(condition->earlier, frame, node))
        return false;
    frame->slots[condition->slot].value = item_of_node(node);
    return op_holds(condition->test, frame);
}

static inline bool is_wanted(Walk *walk, const Node *node) {
    walk->length++;
    return passes_test(walk, node);
}

static inline bool visit(Walk *walk, const Node *node) {
    return !is_wanted(walk, node) || consider(walk, node);
}

static inline bool visit_siblings(Walk *walk, const Node *first) {
    for (const Node *node = first; node; node = node->next)
        if (!visit(walk, node))
            return false;
    return true;
}

static inline bool visit_attributes(Walk *walk, const Node *element) {
    for (const Node *node = node_first_attribute(element); node; node = node_next_attribute(node))
        if (!visit(walk, node))
            return false;
    return true;
}

static inline bool visit_descendants(Walk *walk, const Node *top) {
    for (const Node *node = node_first(top); node; node = node_following(node, top))
        if (is_wanted(walk, node) && !consider(walk, node))
            return false;
    return true;
}

/* By a tour, so that the way up counts towards the length. */
static bool visit_following(Walk *walk, const Node *start) {
    for (Tour tour = {start, node_tree(start)->root, true}; tour_advance(&tour);) {
        if (tour.is_end)
            walk->length++;
        else if (!visit(walk, tour.node))
            return false;
    }
    return true;
}

/* The reverse axes. Nodes link forward, so some must wait in a list to be visited in reverse. */

typedef struct {
    Walk *walk;
    Arena *arena;
    VEC(const Node *) nodes;
} Waiting;

static void add_waiting(Waiting *waiting, const Node *node) {
    vec_push_in(waiting->arena, &waiting->nodes, node);
}

static bool visit_waiting(Waiting *waiting) {
    while (waiting->nodes.count)
        if (!consider(waiting->walk, vec_pop(&waiting->nodes)))
            return false;
    return true;
}

static bool visit_ancestors(Waiting *waiting, const Node *start) {
    Walk *walk = waiting->walk;
    bool has_self = walk->step->axis == AXIS_ANCESTOR_OR_SELF;
    for (const Node *node = start; node; node = node_parent(node)) {
        if (node == start ? has_self && node_matches(node, walk->step->test)
                          : is_wanted(walk, node))
            add_waiting(waiting, node);
        if (walk->step->goes_back && !visit_waiting(waiting))
            return false;
    }
    return visit_waiting(waiting);
}

/* The nearest element among the preceding siblings of a node that has a parent. */
static const Node *element_before(Walk *walk, const Node *node) {
    for (const Node *later = node; later; later = later->next, walk->length++)
        if (node_kind(later) == NODE_ELEMENT)
            return ((const BranchNode *)later)->previous;
    const Node *element = NULL;
    for (const Node *other = node_first(node->parent); other != node; other = other->next) {
        walk->length++;
        if (node_kind(other) == NODE_ELEMENT)
            element = other;
    }
    return element;
}

/* On the axis `preceding`, what a sibling holds comes along with it. */
static const Node *next_before(const Walk *walk, const Node *node) {
    return walk->step->axis == AXIS_PRECEDING ? node_following(node, NULL) : node->next;
}

/* One stretch at a time, from an element up to the next. */
static bool visit_siblings_backward(Waiting *waiting, const Node *node) {
    const Node *first = node_first(node->parent);
    while (node != first) {
        const Node *start = element_before(waiting->walk, node);
        start = start ? start : first;
        for (const Node *at = start; at != node; at = next_before(waiting->walk, at))
            if (is_wanted(waiting->walk, at))
                add_waiting(waiting, at);
        if (!visit_waiting(waiting))
            return false;
        node = start;
    }
    return true;
}

static bool visit_siblings_before(Walk *walk, const Node *node) {
    for (const Node *at = node_first(node->parent); at != node; at = next_before(walk, at))
        if (!visit(walk, at))
            return false;
    return true;
}

static bool visit_preceding(Waiting *waiting, const Node *node) {
    Walk *walk = waiting->walk;
    for (; !node->is_root; node = node->parent) {
        walk->length++;
        if (!walk->step->goes_back)
            add_waiting(waiting, node);
        else if (!visit_siblings_backward(waiting, node))
            return false;
        if (walk->step->axis == AXIS_PRECEDING_SIBLING)
            break;
    }
    while (waiting->nodes.count)
        if (!visit_siblings_before(walk, vec_pop(&waiting->nodes)))
            return false;
    return true;
}

static bool visit_backward(Walk *walk, const Node *node) {
    Call *call = walk->relay->frame->call;
    Waiting waiting = {walk, call_borrow_arena(call), {0}};
    bool goes_on = walk->step->axis >= AXIS_PRECEDING_SIBLING ? visit_preceding(&waiting, node)
                                                              : visit_ancestors(&waiting, node);
    call_return_arena(call);
    return goes_on;
}

static inline bool visit_axis(Walk *walk, const Node *node) {
    Axis axis = walk->step->axis;
    if (axis == AXIS_CHILD)
        return visit_siblings(walk, node_first(node));
    switch (axis) {
    case AXIS_ATTRIBUTE:
        return visit_attributes(walk, node);
    case AXIS_DESCENDANT_OR_SELF:
    case AXIS_DESCENDANT:
        return (axis == AXIS_DESCENDANT || visit_self(walk, node)) && visit_descendants(walk, node);
    case AXIS_SELF:
        return visit_self(walk, node);
    case AXIS_FOLLOWING_SIBLING:
        return visit_siblings(walk, node_next_sibling(node));
    case AXIS_FOLLOWING:
        return visit_following(walk, node);
    case AXIS_PARENT:
        return node->is_root || visit(walk, node->parent);
    default:
        return visit_backward(walk, node);
    }
}

bool walk_from(const Relay *relay, const Step *step, const Step *last, const Node *node) {
    const Call *call = relay->frame->call;
    uint32_t key = step->method == TEST_KEY ? call->names[step->name]->key : 0;
    Walk walk = {relay, step, last, step->kinds, key, 0};
    bool goes_on;
    if (call->listed_steps[step->number] && take_listed_step(&walk, node, &goes_on))
        return goes_on;
    goes_on = visit_axis(&walk, node);
    if (walk.length > SHORT_WALK)
        charge_walk(&walk, node);
    return goes_on;
}

void require_node(const Op *op, Frame *frame, Item item, const char *code, const char *role) {
    if (item.form != FORM_NODE)
        raise_error(context_at(op, frame), code, "%s must be a node, but is %s", role,
                    item_describe(frame_arena(frame), item));
}

static bool walk_put(Sink *sink, Item item) {
    const Relay *relay = (const Relay *)sink;
    const WalkOp *op = (const WalkOp *)relay->op;
    if (item.form != FORM_NODE)
        require_node(relay->op, relay->frame, item, op->code, "the start of a step");
    return walk_from(relay, op->steps, &op->steps[op->count - 1], item.node);
}

static bool walk_push(const Op *base, Frame *frame, Sink *sink) {
    const Op *input = ((const WalkOp *)base)->input;
    Relay relay = relay_make(walk_put, base, frame, sink);
    if (!input->run.is_stored)
        return op_push(input, frame, &relay.sink);
    Value start = op_value(input, frame);
    return value_is_item(start) ? walk_put(&relay.sink, start) : sink_put_value(&relay.sink, start);
}

static const OpClass walk_class = {.push = walk_push};

static Step plan_step(Compiler *c, const Expr *expr, Order order, bool in_axis_order) {
    const NodeTest *test = &expr->step.test;
    Step step = {.axis = expr->step.axis, .kinds = test->kinds, .method = TEST_WHOLE, .test = test};
    if (step.axis != AXIS_ATTRIBUTE)
        step.kinds &= ~KIND_BIT(NODE_ATTRIBUTE);
    if (!test->has_type && !test->element && test->has_uri == test->has_local)
        step.method = test->has_local ? TEST_KEY : TEST_KIND;
    if (step.method == TEST_KEY)
        step.name = name_index(c, &test->name);
    step.number = c->program->step_count++;
    step.goes_back = in_axis_order || order != IN_ORDER;
    return step;
}

const Op *walk_op(Compiler *c, const Expr *at, const Op *input, const Expr *step, Order order,
                  bool in_axis_order) {
    const WalkOp *before = op_is_walk(input) ? (const WalkOp *)input : NULL;
    size_t count = before && before->count < MOST_STEPS_IN_A_WALK ? before->count : 0;
    size_t size = sizeof(WalkOp) + (count + 1) * sizeof(Step);
    WalkOp *op = op_new(c->arena, size, &walk_class, count ? input->at : at);
    op->input = count ? before->input : input;
    op->code = op->op.at->kind == EXPR_STEP ? "XPTY0020" : "XPTY0019";
    for (; op->count < count; op->count++)
        op->steps[op->count] = before->steps[op->count];
    op->steps[op->count++] = plan_step(c, step, order, in_axis_order);
    return &op->op;
}

bool op_is_walk(const Op *op) {
    return op->kind == &walk_class;
}

static WalkOp *copy_walk(Compiler *c, const Op *walk) {
    size_t count = ((const WalkOp *)walk)->count;
    return arena_copy(c->arena, walk, sizeof(WalkOp) + count * sizeof(Step));
}

const Op *walk_with_condition(Compiler *c, const Op *walk, const Op *test, size_t slot) {
    WalkOp *op = copy_walk(c, walk);
    Step *last = &op->steps[op->count - 1];
    const Condition **place = last->sieve ? &last->match : &last->condition;
    Condition condition = {*place, test, slot};
    *place = arena_copy(c->arena, &condition, sizeof condition);
    return &op->op;
}

bool op_is_open_walk(const Op *op) {
    const WalkOp *walk = (const WalkOp *)op;
    return op_is_walk(op) && !walk->steps[walk->count - 1].sieve;
}

const Op *walk_with_sieve(Compiler *c, const Op *op, const Sieve *sieve) {
    if (!op_is_open_walk(op))
        return NULL;
    WalkOp *walk = copy_walk(c, op);
    Step *last = &walk->steps[walk->count - 1];
    last->sieve = sieve;
    return axis_is_far(last->axis) ? &walk->op : NULL;
}

/* The steps from `first` on, taken from the node in `slot`. */
static const Op *rest_of_walk(Compiler *c, const WalkOp *walk, size_t first, size_t slot) {
    const Op *start = slot_op(c, walk->op.at, slot);
    if (first == walk->count)
        return start;
    WalkOp *rest = copy_walk(c, &walk->op);
    rest->input = start;
    rest->count -= first;
    memcpy(rest->steps, walk->steps + first, rest->count * sizeof(Step));
    return &rest->op;
}

const Op *walk_for_search(Compiler *c, const Op *op, Sieve sieve) {
    if (!op_is_walk(op))
        return NULL;
    WalkOp *walk = copy_walk(c, op);
    size_t end = walk->count;
    while (end && !axis_is_far(walk->steps[end - 1].axis))
        end--;
    if (!end || walk->steps[end - 1].sieve)
        return NULL;
    sieve.slot = new_slot(c);
    sieve.key = rest_of_walk(c, walk, end, sieve.slot);
    walk->steps[end - 1].sieve = arena_copy(c->arena, &sieve, sizeof sieve);
    return &walk->op;
}

const Op *walk_for_last(Compiler *c, const Op *walk) {
    WalkOp *op = copy_walk(c, walk);
    op->steps[op->count - 1].wants_last = true;
    return &op->op;
}

static Value root_value(const Op *op, Frame *frame) {
    Item item = op_value(operand_of(op), frame);
    require_node(op, frame, item, "XPTY0020", "the context item of '/'");
    const Node *root = node_tree(item.node)->root;
    if (node_kind(root) != NODE_DOCUMENT)
        raise_error(context_at(op, frame), "XPDY0050",
                    "'/' needs a document, but the root of the context item is %s",
                    item_describe(frame_arena(frame), item_of_node(root)));
    return item_of_node(root);
}

static const OpClass root_class = {.value = root_value, .is_stored = true};

const Op *compile_root(Compiler *c, const Expr *expr) {
    return unary_op(c, &root_class, expr, compile_focus(c, expr, FOCUS_ITEM, false));
}
