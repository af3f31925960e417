/* What picks items by position alone: [3], [position() < $n], [last()], head, tail, subsequence. */
#include "backend/eval/atomic/compare.h"
#include "backend/eval/engine/paths.h"
#include "backend/eval/engine/sort.h"
#include "backend/eval/engine/types.h"

#include <math.h>

/* Positions count from 1, and both ends are included. */
typedef struct {
    int64_t first, last;
} Bounds;

#define ALL_POSITIONS ((Bounds){1, NO_LIMIT})
#define NO_POSITIONS ((Bounds){1, 0})

typedef struct SliceOp SliceOp;
struct SliceOp {
    Op op;
    const Op *base; /* NULL in a bare limit */
    Bounds (*find)(const SliceOp *op, Frame *frame);
    const Op *start, *length; /* for `find` */
    Operator comparison;
    Bounds fixed;
    bool may_fail; /* so the bounds are not looked for until there is an item */
    size_t slot;   /* for the bounds, once they are found; until then the first is 0 */
};

/* Finding the bounds. */

/* A whole number, which is not NaN, as a position that can still be counted up by one. */
static int64_t clamped(double position) {
    if (position <= 0)
        return 0;
    return position >= (double)(NO_LIMIT / 2) ? NO_LIMIT / 2 : (int64_t)position;
}

static Bounds between(int64_t first, int64_t last) {
    return (Bounds){first < 1 ? 1 : first, last >= NO_LIMIT / 2 - 1 ? NO_LIMIT : last};
}

/* The positions p for which `p op bound` holds. A double finds the edge to within one, and the
 * comparison itself, which also raises the errors, settles it. */
static Bounds compared_with(const Context *context, Operator op, Item bound) {
    if (bound.form == FORM_INTEGER && op == OP_EQ)
        return bound.integer < 1 ? NO_POSITIONS : (Bounds){bound.integer, bound.integer};
    atomic_compare(context, op, item_of_integer(1), bound, COLLATION_CODEPOINT);
    double number = atomic_is_numeric(bound) ? numeric_to_double(bound)
                                             : text_to_double(context, item_str(bound));
    if (isnan(number))
        return NO_POSITIONS;
    Operator kind = op < OP_EQ ? op - OP_GENERAL_EQ + OP_EQ : op;
    bool is_lower = kind == OP_GT || kind == OP_GE;
    int64_t edge = clamped(is_lower ? ceil(number) : floor(number));
    bool holds = atomic_compare(context, op, item_of_integer(edge), bound, COLLATION_CODEPOINT);
    if (kind == OP_EQ)
        return holds ? between(edge, edge) : NO_POSITIONS;
    return is_lower ? between(edge + !holds, NO_LIMIT) : between(1, edge - !holds);
}

static Bounds find_fixed(const SliceOp *op, Frame *frame) {
    (void)frame;
    return op->fixed;
}

static Bounds find_by_predicate(const SliceOp *op, Frame *frame) {
    Value value = op_value(op->start, frame);
    const Context *context = context_at(op->start, frame);
    if (atomic_is_numeric(value))
        return compared_with(context, OP_EQ, value);
    return value_truth(context, value) ? ALL_POSITIONS : NO_POSITIONS;
}

/* Several bounds come only with an inequality, so their positions are one run. */
static Bounds find_by_comparison(const SliceOp *op, Frame *frame) {
    Value value = op_value(op->start, frame);
    Seq bounds = value_view(&value);
    Bounds all = NO_POSITIONS;
    for (size_t i = 0; i < bounds.count; i++) {
        Bounds one = compared_with(context_at(op->start, frame), op->comparison, bounds.items[i]);
        if (all.first > all.last ||
            (one.first <= one.last && (one.first < all.first || one.last > all.last)))
            all = one;
    }
    return all;
}

static Bounds find_by_range(const SliceOp *op, Frame *frame) {
    Range range = range_of(op->start, frame);
    if (!range.count)
        return NO_POSITIONS;
    double first = numeric_to_double(range.first);
    return between(clamped(first), clamped(first + (double)(range.count - 1)));
}

static double rounded(double number) {
    double below = floor(number);
    return number - below >= 0.5 ? below + 1 : below;
}

/* `length` may be empty. */
static Bounds subsequence_bounds(Item start, Value length) {
    double first = rounded(start.number);
    double end = value_is_empty(length) ? INFINITY : first + rounded(length.number);
    if (isnan(first) || isnan(end))
        return NO_POSITIONS;
    return between(clamped(first), clamped(end) - 1);
}

static Bounds find_by_subsequence(const SliceOp *op, Frame *frame) {
    Item start = op_value(op->start, frame);
    return subsequence_bounds(start, op->length ? op_value(op->length, frame) : EMPTY_VALUE);
}

/* Taking the items. */

static Bounds bounds_of(const SliceOp *op, Frame *frame) {
    Slot *slot = &frame->slots[op->slot];
    if (!slot->place.position) {
        Bounds bounds = op->find(op, frame);
        slot->place.position = bounds.first;
        slot->place.size = bounds.last;
    }
    return (Bounds){slot->place.position, slot->place.size};
}

int64_t limit_of(const Op *limit, Frame *frame) {
    const SliceOp *op = (const SliceOp *)limit;
    return (op->base ? bounds_of(op, frame) : op->find(op, frame)).last;
}

/* The same run as offsets into `count` items, the end not included. */
static Bounds as_offsets(Bounds bounds, int64_t count) {
    int64_t end = bounds.last < count ? bounds.last : count;
    return bounds.first <= end ? (Bounds){bounds.first - 1, end} : (Bounds){0, 0};
}

static Bounds offsets_in(const SliceOp *op, Frame *frame, int64_t count) {
    return as_offsets(count ? op->find(op, frame) : NO_POSITIONS, count);
}

static Seq part_of(Seq seq, Bounds bounds) {
    Bounds run = as_offsets(bounds, (int64_t)seq.count);
    if (run.first == run.last)
        return EMPTY_SEQ;
    return (Seq){seq.items + run.first, (size_t)(run.last - run.first)};
}

static Value stored_slice_value(const Op *base, Frame *frame) {
    const SliceOp *op = (const SliceOp *)base;
    Value value = op_value(op->base, frame);
    if (value_is_empty(value))
        return value;
    return value_of_seq(part_of(value_view(&value), op->find(op, frame)));
}

Seq fn_subsequence(Context *context, const Seq *arguments, size_t count) {
    (void)context;
    Value length = count > 2 ? arguments[2].items[0] : EMPTY_VALUE;
    return part_of(arguments[0], subsequence_bounds(arguments[1].items[0], length));
}

Seq fn_head(Context *context, const Seq *arguments, size_t count) {
    (void)context;
    (void)count;
    return part_of(arguments[0], (Bounds){1, 1});
}

Seq fn_tail(Context *context, const Seq *arguments, size_t count) {
    (void)context;
    (void)count;
    return part_of(arguments[0], (Bounds){2, NO_LIMIT});
}

static bool range_slice_push(const Op *base, Frame *frame, Sink *sink) {
    const SliceOp *op = (const SliceOp *)base;
    Range range = range_of(op->base, frame);
    Bounds run = offsets_in(op, frame, range.count);
    return push_range(op->base, frame, range, run.first, run.last, sink);
}

static int64_t range_slice_count(const Op *base, Frame *frame) {
    const SliceOp *op = (const SliceOp *)base;
    Bounds run = offsets_in(op, frame, range_of(op->base, frame).count);
    return run.last - run.first;
}

typedef struct {
    Relay relay;
    int64_t position;
    bool goes_on;
} SliceSink;

static bool slice_put(Sink *sink, Item item) {
    SliceSink *self = (SliceSink *)sink;
    Bounds bounds = bounds_of((const SliceOp *)self->relay.op, self->relay.frame);
    if (++self->position >= bounds.first && self->position <= bounds.last)
        self->goes_on = sink_put(self->relay.out, item);
    return self->goes_on && self->position < bounds.last;
}

static bool slice_push(const Op *base, Frame *frame, Sink *out) {
    const SliceOp *op = (const SliceOp *)base;
    frame->slots[op->slot].place.position = 0;
    if (!op->may_fail)
        bounds_of(op, frame);
    SliceSink sink = {relay_make(slice_put, base, frame, out), 0, true};
    op_push(op->base, frame, &sink.relay.sink);
    return sink.goes_on;
}

static const OpClass slice_class = {.push = slice_push};
static const OpClass stored_slice_class = {.value = stored_slice_value, .is_stored = true};
static const OpClass range_slice_class = {.push = range_slice_push, .count = range_slice_count};

static const Op *compile_slice(Compiler *c, const Expr *at, SliceOp plan, bool has_end,
                               Demand demand) {
    SliceOp *op = NEW_OP(c, SliceOp, &slice_class, at);
    plan.op = op->op;
    *op = plan;
    op->slot = new_slot(c);
    /* Whatever the consumer keeps, it is no more than the slice. */
    Demand inner = has_end ? FORGOTTEN : demand_relayed(demand, IN_ORDER);
    inner.limit = has_end ? &op->op : NULL;
    op->base = compile(c, operand(at, 0), inner);
    if (op->base->run.is_stored)
        op->op = *(const Op *)NEW_OP(c, Op, &stored_slice_class, at);
    else if (op_is_range(op->base))
        op->op = *(const Op *)NEW_OP(c, Op, &range_slice_class, at);
    return &op->op;
}

const Op *compile_slice_call(Compiler *c, const Expr *call, Demand demand) {
    SliceOp plan = {.find = find_fixed, .fixed = {1, 1}};
    if (expr_calls(call, BUILTIN_fn_tail))
        plan.fixed = (Bounds){2, NO_LIMIT};
    if (call->operands.count > 1) {
        const SeqType *number = call->callee.builtin->parameters[1];
        plan.find = find_by_subsequence;
        plan.start =
            compile_converted(c, operand(call, 1), number, "the start of subsequence()", KEPT);
        if (call->operands.count > 2)
            plan.length =
                compile_converted(c, operand(call, 2), number, "the length of subsequence()", KEPT);
    }
    return compile_slice(c, call, plan, plan.length || expr_calls(call, BUILTIN_fn_head), demand);
}

static SliceOp comparison_plan(Compiler *c, Operator op, const Expr *bound) {
    SliceOp plan = {.find = find_by_comparison, .comparison = op};
    plan.start = op >= OP_EQ ? compile_atom(c, bound, "an operand of a comparison")
                             : compile_atomized(c, bound, KEPT);
    plan.may_fail =
        expr_does(c, bound, DOES_FAIL) || !facts_all_atomic(facts_of(c, bound), XS_NUMERIC);
    return plan;
}

const Op *compile_limit(Compiler *c, Operator op, const Expr *bound) {
    SliceOp plan = comparison_plan(c, op, bound);
    plan.op = *(const Op *)NEW_OP(c, Op, &slice_class, bound);
    return arena_copy(c->arena, &plan, sizeof plan);
}

/* The last item. */

typedef struct {
    Sink sink;
    Holder holder;
    Value last;
} LastSink;

static bool last_put(Sink *sink, Item item) {
    LastSink *self = (LastSink *)sink;
    self->last = holder_take(&self->holder, item);
    if (holder_is_crowded(&self->holder)) {
        Mover mover = holder_begin_collection(&self->holder);
        self->last = mover_move(&mover, self->last);
        holder_end_collection(&self->holder, &mover);
    }
    return true;
}

static void push_last_candidates(const Op *base, Frame *frame, Sink *sink) {
    if (!op_is_range(base)) {
        op_push(base, frame, sink);
        return;
    }
    Range range = range_of(base, frame);
    if (range.count)
        push_range(base, frame, range, range.count - 1, range.count, sink);
}

static Value last_value(const Op *op, Frame *frame) {
    if (operand_of(op)->run.is_stored) {
        Value value = op_value(operand_of(op), frame);
        return value_is_many(value) ? value_view(&value).items[value.length - 1] : value;
    }
    LastSink sink = {.sink = {last_put, NULL}, .last = EMPTY_VALUE};
    holder_open(&sink.holder, frame->call);
    push_last_candidates(operand_of(op), frame, &sink.sink);
    Mover exporter = holder_exporter(&sink.holder);
    Value last = mover_move(&exporter, sink.last);
    holder_close(&sink.holder);
    return last;
}

static const OpClass last_class = {.value = last_value};

static const Op *compile_last(Compiler *c, const Expr *filter) {
    const Op *base = compile(c, operand(filter, 0), FORGOTTEN);
    return unary_op(c, &last_class, filter, op_is_walk(base) ? walk_for_last(c, base) : base);
}

/* Predicates. */

static bool is_same_for_all(Compiler *c, const Expr *expr) {
    return !expr_does(c, expr, USES_FOCUS | DOES_EFFECT);
}

/* Of `position() op E`, or the same the other way round: E. Else NULL. */
static const Expr *compared_position(const Expr *predicate, Operator *op) {
    if (predicate->kind != EXPR_BINARY || predicate->op < OP_GENERAL_EQ || predicate->op > OP_GE ||
        predicate->op == OP_GENERAL_NE || predicate->op == OP_NE)
        return NULL;
    for (size_t side = 0; side < 2; side++) {
        *op = side ? operator_mirrored(predicate->op) : predicate->op;
        if (expr_calls(operand(predicate, side), BUILTIN_fn_position))
            return operand(predicate, 1 - side);
    }
    return NULL;
}

static const Op *compile_compared(Compiler *c, const Expr *filter, Operator op, const Expr *bound,
                                  Demand demand) {
    if (op != OP_GENERAL_EQ || !facts_atomized(facts_of(c, bound)).may_be_many) {
        bool has_end = op != OP_GT && op != OP_GE && op != OP_GENERAL_GT && op != OP_GENERAL_GE;
        return compile_slice(c, filter, comparison_plan(c, op, bound), has_end, demand);
    }
    if (bound->kind != EXPR_BINARY || bound->op != OP_RANGE)
        return NULL;
    SliceOp plan = {.find = find_by_range, .may_fail = true};
    plan.start = compile_binary(c, bound);
    return compile_slice(c, filter, plan, true, demand);
}

const Op *compile_positional_filter(Compiler *c, const Expr *filter, Demand demand) {
    const Expr *predicate = operand(filter, 1);
    if (is_same_for_all(c, predicate)) {
        SliceOp plan = {.find = find_by_predicate, .start = compile(c, predicate, KEPT)};
        plan.may_fail = predicate->kind != EXPR_LITERAL;
        bool is_number = facts_all_atomic(facts_of(c, predicate), XS_NUMERIC);
        return compile_slice(c, filter, plan, is_number, demand);
    }
    Operator op = OP_EQ;
    const Expr *bound =
        expr_calls(predicate, BUILTIN_fn_last) ? predicate : compared_position(predicate, &op);
    if (!bound)
        return NULL;
    if (expr_calls(bound, BUILTIN_fn_last) && (op == OP_EQ || op == OP_GENERAL_EQ))
        return compile_last(c, filter);
    return is_same_for_all(c, bound) ? compile_compared(c, filter, op, bound, demand) : NULL;
}
