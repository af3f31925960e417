/* Predicates that are tried on each item. */
#include "backend/eval/atomic/compare.h"
#include "backend/eval/engine/cache.h"
#include "backend/eval/engine/join.h"
#include "backend/eval/engine/sieve.h"

bool is_positional(Compiler *c, const Expr *predicate) {
    return facts_may_be_numeric(facts_of(c, predicate)) ||
           expr_does(c, predicate, USES_POSITION | USES_LAST);
}

bool key_stands_alone(Compiler *c, const Expr *key, const Var *var) {
    if (expr_does(c, key, USES_POSITION | USES_LAST | DOES_EFFECT | DOES_RECURSE))
        return false;
    Dependence dependence = {0};
    dependence_add(c, &dependence, key, var ? c->focus : (Focus){0}, var);
    return !dependence.level;
}

bool stands_alone(Compiler *c, const Expr *predicate) {
    return !is_positional(c, predicate) && key_stands_alone(c, predicate, NULL);
}

static bool test_put(Sink *sink, Item item) {
    const Relay *relay = (const Relay *)sink;
    const FocusOp *op = focus_enter(sink, item);
    return !op_holds(op->body, relay->frame) || sink_put(relay->out, item);
}

/* For a predicate that may turn out to be a number. */
static bool select_put(Sink *sink, Item item) {
    const FocusSink *self = (const FocusSink *)sink;
    const FocusOp *op = focus_enter(sink, item);
    Frame *frame = self->relay.frame;
    Scratch scratch = scratch_begin(frame->call);
    Value value = op_value(op->body, frame);
    const Context *context = context_at(op->body, frame);
    bool holds = atomic_is_numeric(value)
                     ? atomic_compare(context, OP_EQ, value, item_of_integer(self->position),
                                      COLLATION_CODEPOINT)
                     : value_truth(context, value);
    scratch_end(frame->call, scratch);
    return !holds || sink_put(self->relay.out, item);
}

static bool test_push(const Op *op, Frame *frame, Sink *sink) {
    return push_in_focus(op, frame, test_put, sink);
}

static bool select_push(const Op *op, Frame *frame, Sink *sink) {
    return push_in_focus(op, frame, select_put, sink);
}

static const OpClass test_class = {.push = test_push};
static const OpClass select_class = {.push = select_push};

/* If the sieve is the whole predicate, the walk takes it over, and can then count its nodes. */
static const Op *sifted_filter(Compiler *c, FocusOp *op, const Sieve *sieve) {
    const Op *walk = walk_with_sieve(c, op->source, sieve);
    if (!walk)
        return &op->op;
    if (sieve->comparison == operand(op->op.at, 1))
        return walk_with_condition(c, walk, op->body, op->slot);
    op->source = walk;
    return &op->op;
}

const Op *compile_filter(Compiler *c, const Expr *expr, Demand demand) {
    const Op *slice = compile_positional_filter(c, expr, demand);
    if (slice)
        return slice;
    const Expr *predicate = operand(expr, 1);
    Join join = is_positional(c, predicate) ? (Join){0} : compile_predicate_join(c, expr);
    if (join.settled == predicate)
        return join.op;

    bool may_select = facts_may_be_numeric(facts_of(c, predicate));
    FocusOp *op = NEW_OP(c, FocusOp, may_select ? &select_class : &test_class, expr);
    op->needs_size = expr_does(c, predicate, USES_LAST);
    Demand each = demand_relayed(demand, is_positional(c, predicate) ? IN_ORDER : demand.order);
    op->source = join.op ? join.op : compile(c, operand(expr, 0), op->needs_size ? KEPT : each);

    Focus outer = focus_begin(c, true);
    op->slot = c->focus.slot;
    op->body =
        focus_end(c, outer, may_select ? compile(c, predicate, KEPT) : compile_test(c, predicate));
    if (op_is_open_walk(op->source) && stands_alone(c, predicate))
        return walk_with_condition(c, op->source, op->body, op->slot);
    return join.sieve ? sifted_filter(c, op, join.sieve) : &op->op;
}
