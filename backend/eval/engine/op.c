#include "backend/eval/engine/op.h"

#include "backend/eval/atomic/atomic.h"

bool sink_put_seq(Sink *sink, Seq seq) {
    for (size_t i = 0; i < seq.count; i++)
        if (!sink_put(sink, seq.items[i]))
            return false;
    return true;
}

bool put_nowhere(Sink *sink, Item item) {
    (void)sink;
    (void)item;
    return false;
}

static bool put_to_receiver(Sink *sink, Item item) {
    sink->receiver->item(sink->receiver, item);
    return true;
}

Sink sink_of_receiver(Receiver *receiver) {
    return (Sink){put_to_receiver, receiver};
}

bool collector_put(Sink *sink, Item item) {
    Collector *collector = (Collector *)sink;
    ItemList *items = &collector->items;
    bool uses_arena = !value_is_immediate(item);
    if (value_is_empty(collector->first)) {
        collector->first = item;
    } else {
        Arena *arena = collector->call->context.arena;
        uses_arena |= items->count == items->capacity;
        if (!items->count)
            vec_push_in(arena, items, collector->first);
        vec_push_in(arena, items, item);
    }
    if (uses_arena)
        call_pin(collector->call, &collector->pins);
    return true;
}

bool value_truth(const Context *context, Value value) {
    if (value.form == FORM_BOOLEAN)
        return value.boolean;
    return seq_truth(context, value_view(&value));
}

/* The ways of evaluation that an operation does not write itself. */

static bool push_value(const Op *op, Frame *frame, Sink *sink) {
    return sink_put_value(sink, op_value(op, frame));
}

Value op_collect(const Op *op, Frame *frame) {
    Collector collector = collector_make(frame->call);
    op_push(op, frame, &collector.sink);
    return collector_finish(&collector);
}

static Value value_of_test(const Op *op, Frame *frame) {
    return item_of_boolean(op_test(op, frame));
}

static bool test_value(const Op *op, Frame *frame) {
    Value value = op_value(op, frame);
    return value_truth(context_at(op, frame), value);
}

typedef struct {
    Relay relay;
    bool has_item, truth;
} TruthSink;

static bool put_for_truth(Sink *sink, Item item) {
    TruthSink *self = (TruthSink *)sink;
    Context *context = context_at(self->relay.op, self->relay.frame);
    if (self->has_item)
        raise_error(context, "FORG0006",
                    "a sequence of several items is true or false only if it starts with a node");
    self->has_item = true;
    self->truth = value_truth(context, item);
    return item.form != FORM_NODE;
}

static bool test_by_pushing(const Op *op, Frame *frame) {
    TruthSink sink = {.relay = relay_make(put_for_truth, op, frame, NULL)};
    op_push(op, frame, &sink.relay.sink);
    return sink.truth;
}

bool put_for_count(Sink *sink, Item item) {
    (void)item;
    ((Counter *)sink)->count++;
    return true;
}

int64_t op_count_by_pushing(const Op *op, Frame *frame) {
    Counter counter = {{put_for_count, NULL}, 0};
    op_push(op, frame, &counter.sink);
    return counter.count;
}

static int64_t count_value(const Op *op, Frame *frame) {
    return (int64_t)value_count(op_value(op, frame));
}

void *op_new(Arena *arena, size_t size, const OpClass *kind, const Expr *at) {
    Op *op = arena_array(arena, 1, size);
    *op = (Op){*kind, kind, at};
    bool is_lazy = kind->push && !kind->is_stored;
    if (!kind->push)
        op->run.push = push_value;
    if (!kind->value)
        op->run.value = kind->push ? op_collect : value_of_test;
    if (!kind->test)
        op->run.test = is_lazy ? test_by_pushing : test_value;
    if (!kind->count)
        op->run.count = is_lazy ? op_count_by_pushing : count_value;
    return op;
}
