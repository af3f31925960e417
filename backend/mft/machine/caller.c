/* backend/mft/machine/caller.c: calls into the evaluator.
 * A call whose arguments are complete just runs. One whose argument has grown long starts early, on
 * a fiber, and pauses whenever it has read all that has come. That is how a fold takes its items as
 * they arrive, with no second implementation of the fold. */
#include "backend/eval/runtime.h"
#include "backend/mft/machine/internal.h"
#include "backend/mft/machine/recorder.h"

enum {
    BATCH_BYTES = 16 << 10, /* a switch of fibers costs about as much as reading a few items */
    SMALL_STACK = 16 << 20,
    LARGE_STACK = 256 << 20
};

/* A forest that others hold too is read from a copy. */
typedef struct {
    TapeReader reader;
    Tape copy;
    bool is_copied;
} Argument;

struct Caller {
    Arguments arguments;
    Recorder recorder;
    Machine *machine;
    Hole *hole;
    Argument *readers;
    Fiber *fiber; /* NULL unless it started early */
    size_t awaited, batch;
    bool is_cancelled;
    Error *failed_argument; /* or NULL */
};

static Caller *caller_of(Receiver *receiver) {
    return (Caller *)(void *)((char *)receiver - offsetof(Caller, recorder));
}

/* The result. */

static void put(Recorder *recorder, const Record *record) {
    Caller *caller = caller_of(&recorder->receiver);
    put_record(&caller->machine->forests, &caller->hole->cell, record);
}

static void on_item(Receiver *receiver, Item item) {
    Caller *caller = caller_of(receiver);
    Machine *machine = caller->machine;
    Cell *before = &caller->hole->cell;
    if (caller->hole->term->call->gives_witnesses) {
        put_witnesses(&machine->forests, before,
                      item.form == FORM_BOOLEAN ? item.boolean : (uint64_t)item.integer);
    } else if (is_front_of_result(&machine->forests, before)) {
        output_item(&machine->forests.output, item);
    } else {
        recorder_receiver.item(receiver, item);
    }
}

/* The arguments. */

static void await(Caller *caller, size_t index) {
    caller->awaited = index;
    caller->hole->parts[index].forest->head.wake_at = caller->batch;
    fiber_pause(caller->fiber);
    if (caller->is_cancelled)
        job_fail(caller->machine->job, ERROR_STOPPED, "", NO_SPAN, "the result is not needed");
    if (caller->batch < BATCH_BYTES && !caller->machine->options.stops_early)
        caller->batch *= 2;
}

static bool next_record(Caller *caller, size_t index, Record *record) {
    TapeStore *store = &caller->machine->forests.store;
    Argument *argument = &caller->readers[index];
    Forest *forest = caller->hole->parts[index].forest;
    for (;;) {
        if (argument->is_copied)
            return tape_read(store, &argument->reader, &argument->copy, record);
        if (forest->holders == 1 && tape_read(store, &argument->reader, &forest->head.tape, record))
            return true;
        if (!forest_is_complete(forest)) {
            await(caller, index);
        } else if (forest->holders == 1) {
            return false;
        } else {
            tape_copy(store, &argument->copy, &forest->head.tape);
            argument->is_copied = true;
        }
    }
}

const Node *tree_add_record(TreeBuilder *builder, const Record *record) {
    if (record->kind != RECORD_END)
        builder->position = record->number;
    switch (record->kind) {
    case RECORD_DOCUMENT:
        return tree_open_document(builder);
    case RECORD_ELEMENT:
        return tree_open_element(builder, record->name, record->namespaces,
                                 record->namespace_count);
    case RECORD_ATTRIBUTE:
        return tree_add_attribute(builder, record->name, record->text, (AttributeType)record->type);
    case RECORD_TEXT:
        return tree_add_text(builder, record->text);
    case RECORD_COMMENT:
        return tree_add_comment(builder, record->text);
    case RECORD_PI:
        return tree_add_pi(builder, record->name, record->text);
    default:
        tree_close(builder);
        return NULL;
    }
}

static const Node *read_tree(Caller *caller, size_t index, Context *context, size_t document) {
    TreeBuilder builder;
    tree_begin(&builder, context, &caller->machine->documents.items[document]);
    const Node *item = NULL;
    uint64_t target = 0;
    size_t open = 0;
    Record record;
    while (next_record(caller, index, &record)) {
        if (record.kind == RECORD_TARGET) {
            target = record.number;
            continue;
        }
        const Node *node = tree_add_record(&builder, &record);
        if (node && !item && record.number >= target)
            item = node;
        open += record.kind == RECORD_DOCUMENT || record.kind == RECORD_ELEMENT;
        open -= record.kind == RECORD_END;
        if (open == 0)
            break;
    }
    tree_finish(&builder);
    return item;
}

/* The argument was written outside any try of the call, so its error must pass their catches. */
static _Noreturn void fail_with_argument(Caller *caller, const Record *error) {
    Job *job = caller->machine->job;
    caller->failed_argument =
        memcpy(job_alloc(job, sizeof(Error)), error->text.data, sizeof(Error));
    job_fail(job, ERROR_STOPPED, "", NO_SPAN, "an argument has failed");
}

static bool next_item(Arguments *arguments, size_t index, Context *context, Item *item) {
    Caller *caller = (Caller *)arguments;
    Record record;
    if (!next_record(caller, index, &record))
        return false;
    if (record.kind == RECORD_ERROR)
        fail_with_argument(caller, &record);
    if (record.kind == RECORD_INPUT) {
        *item = item_of_node(read_tree(caller, index, context, record.number));
        return true;
    }
    if (record.kind == RECORD_STRING)
        record.text.data = arena_copy(context->arena, record.text.data, record.text.length);
    *item = record_item(context, &record);
    return true;
}

static bool load_context(void *data, Context *context, Item *item) {
    Caller *caller = data;
    return next_item(&caller->arguments, caller->hole->part_count - 1, context, item);
}

/* Running. */

static void evaluate(void *data) {
    Caller *caller = data;
    Runtime *runtime = caller->machine->options.runtime;
    const QueryCall *call = caller->hole->term->call;
    if (call->takes_context)
        runtime_set_context(runtime, load_context, caller);
    eval_call(runtime, call->code, &caller->arguments, &caller->recorder.receiver);
}

/* These are the query's own failures. Any other ends the run, whoever needs the result. */
static bool can_wait(const Error *error) {
    return error->kind == ERROR_DYNAMIC || error->kind == ERROR_DEPTH ||
           error->kind == ERROR_INPUT || error->kind == ERROR_STATIC;
}

/* How much of an argument must have come for the call to start early. */
static size_t threshold(const Hole *hole) {
    return hole->term->call->takes_stream ? 1 : BATCH_BYTES;
}

static void run(Machine *machine, Hole *hole, Fiber *fiber) {
    Job *job = machine->job;
    Argument readers[hole->part_count + 1];
    memset(readers, 0, hole->part_count * sizeof *readers);
    Caller caller = {{next_item},
                     {recorder_receiver, put, &machine->forests.output.scratch, &machine->packed},
                     machine,
                     hole,
                     readers,
                     fiber,
                     .batch = threshold(hole)};
    caller.recorder.receiver.item = on_item;
    hole->caller = &caller;
    bool succeeded = job_try(job, evaluate, &caller);
    hole->caller = NULL;
    if (caller.failed_argument) {
        job->error = *caller.failed_argument;
        job_release(job, caller.failed_argument);
    }
    for (size_t i = 0; i < hole->part_count; i++) {
        tape_reader_close(&machine->forests.store, &readers[i].reader);
        if (readers[i].is_copied)
            tape_clear(&machine->forests.store, &readers[i].copy);
    }
    if (caller.is_cancelled)
        return;
    if (!succeeded && !can_wait(&job->error))
        job_rethrow(job);
    if (!succeeded) {
        Error error = job->error;
        machine->has_run_out_of_stack |= error.kind == ERROR_DEPTH;
        put(&caller.recorder, &(Record){RECORD_ERROR, .text = {(char *)&error, sizeof error}});
    }
    hole_close(&machine->forests, hole);
}

typedef struct {
    Machine *machine;
    Hole *hole;
    Fiber *fiber;
} Start;

static void run_on_fiber(void *data) {
    Start start = *(Start *)data;
    run(start.machine, start.hole, start.fiber);
}

static void resume(Machine *machine, Fiber *fiber, const QueryCall *call) {
    if (!fiber_resume(fiber))
        return;
    machine->busy_fibers--;
    if (call->may_run_long)
        fiber_free(fiber);
    else
        vec_push(machine->job, &machine->spare_fibers, fiber);
}

static void start_early(Machine *machine, Hole *hole) {
    const QueryCall *call = hole->term->call;
    Start start = {machine, hole, NULL};
    if (!call->may_run_long && machine->spare_fibers.count > 0)
        start.fiber = vec_pop(&machine->spare_fibers);
    else
        start.fiber = fiber_new(machine->job, call->may_run_long ? LARGE_STACK : SMALL_STACK);
    machine->busy_fibers++;
    fiber_prepare(start.fiber, run_on_fiber, &start);
    resume(machine, start.fiber, call);
}

void call_cancel(Caller *caller) {
    caller->is_cancelled = true;
    resume(caller->machine, caller->fiber, caller->hole->term->call);
}

static bool has_enough(const Hole *hole, const Forest *forest) {
    return forest->holders == 1 && tape_has_records(&forest->head.tape) &&
           forest->head.tape.resident >= threshold(hole);
}

static bool has_all_arguments(Hole *hole) {
    while (hole->complete_parts < hole->part_count &&
           forest_is_complete(hole->parts[hole->complete_parts].forest))
        hole->complete_parts++;
    return hole->complete_parts == hole->part_count;
}

/* Each argument that is still short is set to wake the call when it is not. */
static bool has_long_argument(Hole *hole) {
    bool is_long = false;
    for (size_t i = hole->complete_parts; i < hole->part_count; i++) {
        Forest *forest = hole->parts[i].forest;
        if (forest_is_complete(forest))
            continue;
        if (has_enough(hole, forest))
            is_long = true;
        else
            forest->head.wake_at = threshold(hole);
    }
    return is_long;
}

void call_advance(Machine *machine, Hole *hole) {
    Caller *caller = hole->caller;
    if (caller) {
        const Forest *awaited = hole->parts[caller->awaited].forest;
        if (forest_is_complete(awaited) || tape_has_records(&awaited->head.tape))
            resume(machine, caller->fiber, hole->term->call);
        return;
    }
    /* To look at a crowd of arguments whenever one of them ends would take quadratic time. */
    bool may_start = hole->may_start || hole->part_count <= CROWD;
    hole->may_start = false;
    if (has_all_arguments(hole))
        run(machine, hole, NULL);
    else if (may_start && has_long_argument(hole) && machine->busy_fibers < MOST_FIBERS)
        start_early(machine, hole);
}

static void forget_finished_calls(Machine *machine) {
    size_t kept = 0;
    for (size_t i = 0; i < machine->streaming_calls.count; i++) {
        Hole *hole = machine->streaming_calls.items[i];
        if (hole->cell.kind == HOLE_CALL)
            machine->streaming_calls.items[kept++] = hole;
        else
            hole_unpin(&machine->forests, hole);
    }
    machine->streaming_calls.count = kept;
}

void call_wait(Machine *machine, Hole *hole) {
    for (size_t i = 0; i < hole->part_count; i++)
        hole_wait(hole, i);
    hole->complete_parts = 0;
    hole->may_start = true;
    hole_enqueue(&machine->forests, hole);
    if (!hole->term->call->takes_stream)
        return;
    if (machine->streaming_calls.count == machine->streaming_calls.capacity)
        forget_finished_calls(machine);
    hole->pins++;
    vec_push(machine->job, &machine->streaming_calls, hole);
}

void calls_flush(Machine *machine) {
    forget_finished_calls(machine);
    for (size_t i = 0; i < machine->streaming_calls.count; i++) {
        machine->streaming_calls.items[i]->may_start = true;
        hole_enqueue(&machine->forests, machine->streaming_calls.items[i]);
    }
}
