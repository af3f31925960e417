/* backend/eval/engine/op.h: compiled expressions, and the three ways to evaluate one.
 * An expression compiles to a tree of operations. Each can push its items into a sink, return them
 * as a value, or give their effective boolean value. A kind of operation writes the ways that come
 * naturally to it, and op_new() derives the others.
 * Invariants:
 *  - An operation never changes once compiled. Its state is on the C stack or in the frame.
 *  - Each variable and each focus has a slot of its own in the frame of its function, so a sink may
 *    run while the operation that feeds it is under way.
 *  - An item is valid while `put` runs. A sink that keeps it pins the arena (see call.h). */
#ifndef BACKEND_EVAL_ENGINE_OP_H
#define BACKEND_EVAL_ENGINE_OP_H

#include "backend/eval/engine/call.h"
#include "backend/eval/sequence.h"

typedef struct Op Op;
typedef struct Sink Sink;
typedef struct TailCall TailCall;

typedef union {
    Value value;
    void *state;
    struct {
        int64_t position, size;
    } place; /* of a focus */
} Slot;

typedef struct {
    Call *call;
    TailCall *tail;
    Slot slots[];
} Frame;

struct Sink {
    /* False when it wants no more. */
    bool (*put)(Sink *self, Item item);
    /* If set, the items only go there, so a constructor may send events instead of a node. */
    Receiver *receiver;
};

typedef struct {
    /* False if the sink wanted no more. */
    bool (*push)(const Op *op, Frame *frame, Sink *sink);
    Value (*value)(const Op *op, Frame *frame);
    bool (*test)(const Op *op, Frame *frame);
    /* The number of items, where that is quicker than pushing them. */
    int64_t (*count)(const Op *op, Frame *frame);
    bool is_stored; /* `value` takes no time, however long the sequence */
} OpClass;

struct Op {
    OpClass run;
    const OpClass *kind;
    const Expr *at;
};

/* `size` is that of a struct that starts with an Op. The rest of it is zeroed. */
void *op_new(Arena *arena, size_t size, const OpClass *kind, const Expr *at);

static inline bool op_push(const Op *op, Frame *frame, Sink *sink) {
    return op->run.push(op, frame, sink);
}

static inline Value op_value(const Op *op, Frame *frame) {
    return op->run.value(op, frame);
}

static inline bool op_test(const Op *op, Frame *frame) {
    return op->run.test(op, frame);
}

static inline int64_t op_count(const Op *op, Frame *frame) {
    return op->run.count(op, frame);
}

/* op_test(), leaving no memory behind. */
static inline bool op_holds(const Op *op, Frame *frame) {
    Scratch scratch = scratch_begin(frame->call);
    bool holds = op_test(op, frame);
    scratch_end(frame->call, scratch);
    return holds;
}

/* The context, with its errors placed at `op`. */
static inline Context *context_at(const Op *op, const Frame *frame) {
    frame->call->context.at = op->at;
    return &frame->call->context;
}

static inline Arena *frame_arena(const Frame *frame) {
    return frame->call->context.arena;
}

static inline bool sink_put(Sink *sink, Item item) {
    return sink->put(sink, item);
}

bool sink_put_seq(Sink *sink, Seq seq);

static inline bool sink_put_value(Sink *sink, Value value) {
    return value_is_item(value) ? sink_put(sink, value) : sink_put_seq(sink, value_view(&value));
}

/* Wants nothing, so a push into it is false exactly when there is an item. */
bool put_nowhere(Sink *sink, Item item);

static inline bool op_exists(const Op *op, Frame *frame) {
    Sink nowhere = {put_nowhere, NULL};
    return !op_push(op, frame, &nowhere);
}

typedef struct {
    Sink sink;
    int64_t count;
} Counter;

bool put_for_count(Sink *sink, Item item);

/* NULL unless the sink only counts. One who knows how many items it has may just add that. */
static inline Counter *sink_as_counter(Sink *sink) {
    return sink->put == put_for_count ? (Counter *)sink : NULL;
}

bool value_truth(const Context *context, Value value);
/* The derived ways, for an operation that has a quicker one only some of the time. */
Value op_collect(const Op *op, Frame *frame);
int64_t op_count_by_pushing(const Op *op, Frame *frame);

/* The start of a sink that works for an operation, and passes items on to `out`. */
typedef struct {
    Sink sink;
    const Op *op;
    Frame *frame;
    Sink *out;
} Relay;

static inline Relay relay_make(bool (*put)(Sink *, Item), const Op *op, Frame *frame, Sink *out) {
    return (Relay){{put, NULL}, op, frame, out};
}

/* A sink that keeps all that it is given. */
typedef struct {
    Sink sink;
    Call *call;
    uint64_t pins;
    Value first;
    ItemList items; /* all of them, from the second one on */
} Collector;

bool collector_put(Sink *sink, Item item);

static inline Collector collector_make(Call *call) {
    return (Collector){.sink = {collector_put, NULL}, .call = call, .first = EMPTY_VALUE};
}

static inline Value collector_finish(Collector *collector) {
    call_unpin(collector->call, collector->pins);
    return collector->items.count ? value_of_seq(seq_of_list(&collector->items)) : collector->first;
}

Sink sink_of_receiver(Receiver *receiver);

/* A body that runs in a frame of its own: of a function, a global variable or a Code. */
typedef struct {
    const Op *body;
    size_t slot_count;
    size_t arity;           /* the parameters are the first slots */
    const SeqType *checked; /* the type to which the result must still be converted; or NULL */
    const char *role;       /* of the result, for messages */
    bool only_pushes;       /* it may yield items and then make a tail call */
} Routine;

/* Declares `name`, a frame on the C stack, whose slots are not initialized. */
#define DECLARE_FRAME(name, owner, routine)                                                        \
    Frame *name = __builtin_alloca(frame_size(owner, routine));                                    \
    (name)->call = (owner);                                                                        \
    (name)->tail = NULL

static inline size_t frame_size(const Call *call, const Routine *routine) {
    size_t size = sizeof(Frame) + routine->slot_count * sizeof(Slot);
    if ((uintptr_t)__builtin_frame_address(0) < call_job(call)->stack_limit + size)
        job_fail_depth(call_job(call), routine->body->at->span);
    return size;
}

#endif
