#include "backend/eval/engine/program.h"

/* The trees that are held. */

void count_tree(const Context *context, Tree *tree) {
    Runtime *runtime = context->runtime;
    Call *call = context->call;
    if (call && tree->home == &call->arena) {
        tree->older = call->trees;
        call->trees = tree;
    } else if (call && tree->home == &call->argument_arena) {
        tree->older = call->argument_trees;
        call->argument_trees = tree;
    }
    tree->all_notes = &runtime->notes;
    runtime->held.nodes += tree->node_count;
    runtime->held.bytes += tree->byte_count;
    if (runtime->held.nodes > runtime->peak.nodes)
        runtime->peak.nodes = runtime->held.nodes;
    if (runtime->held.bytes > runtime->peak.bytes)
        runtime->peak.bytes = runtime->held.bytes;
}

void forget_tree(Runtime *runtime, const Tree *tree) {
    runtime->held.nodes -= tree->node_count;
    runtime->held.bytes -= tree->byte_count;
    if (tree->notes)
        notes_free(tree->notes);
}

static void forget_trees(Runtime *runtime, const Tree **newest, const Tree *keep) {
    for (; *newest != keep; *newest = (*newest)->older)
        forget_tree(runtime, *newest);
}

void call_forget_trees(Call *call, const Tree *keep) {
    forget_trees(call->context.runtime, &call->trees, keep);
}

/* Side arenas. */

Arena *call_borrow_arena(Call *call) {
    if (call->sides_in_use == call->sides.count) {
        Runtime *runtime = call->context.runtime;
        Arena *arena = ARENA_NEW(&runtime->arena, Arena);
        *arena = arena_make(runtime->job);
        vec_push_in(&runtime->arena, &call->sides, arena);
    }
    return call->sides.items[call->sides_in_use++];
}

void call_return_arena(Call *call) {
    arena_release(call->sides.items[--call->sides_in_use], (ArenaMark){0});
}

/* Failures. */

static uint64_t cache_pins(const Call *call) {
    uint64_t pins = 0;
    for (const CacheScope *scope = call->cache_scopes; scope; scope = scope->outer)
        pins += scope->pins;
    return pins;
}

/* An argument cannot be read twice, so a later reference raises the same error. */
static void remember_failed_arguments(Call *call) {
    for (size_t i = 0; i < call->argument_count; i++) {
        ArgumentState *argument = &call->arguments[i];
        if (argument->state != ARGUMENT_READING)
            continue;
        argument->error = arena_copy(&call->argument_arena, &call_job(call)->error, sizeof(Error));
        argument->state = ARGUMENT_FAILED;
    }
}

static void give_back(Call *call, size_t sides, const TreeReceiver *receivers) {
    while (call->sides_in_use > sides)
        call_return_arena(call);
    if (call->receivers != receivers)
        tree_receivers_abandon(call, receivers);
}

bool call_try(Call *call, void (*body)(void *), void *data) {
    Job *job = call_job(call);
    Arena *arena = call->context.arena;
    size_t sides = call->sides_in_use;
    const TreeReceiver *receivers = call->receivers;
    CacheScope *scopes = call->cache_scopes;
    /* The body may fill a cache that outlives it. */
    uint64_t other_pins = call->pins - cache_pins(call);
    if (job_try(job, body, data))
        return true;
    if (job->error.kind != ERROR_DYNAMIC)
        job_rethrow(job);
    call->context.arena = arena;
    give_back(call, sides, receivers);
    call->cache_scopes = scopes;
    call->pins = other_pins + cache_pins(call);
    remember_failed_arguments(call);
    return false;
}

bool call_attempt(Call *call, void (*body)(void *), void *data) {
    if (call_try(call, body, data))
        return true;
    call->thrown = (Thrown){0};
    return false;
}

void call_in_arena(Call *call, Arena *arena, void (*body)(void *), void *data) {
    Context outer = call->context;
    ArenaMark mark = arena_mark(arena);
    call->context.arena = arena;
    bool succeeded = job_try(call_job(call), body, data);
    call->context = outer;
    if (succeeded)
        return;
    call->thrown.code = NULL;
    arena_release(arena, mark);
    job_rethrow(call_job(call));
}

/* Arguments. */

static Value read_argument(Call *call, size_t index) {
    Item first;
    Item item;
    if (!call->source->next(call->source, index, &call->context, &first))
        return EMPTY_VALUE;
    ItemList items = {0};
    while (call->source->next(call->source, index, &call->context, &item)) {
        if (!items.count)
            vec_push_in(&call->argument_arena, &items, first);
        vec_push_in(&call->argument_arena, &items, item);
    }
    return items.count ? value_of_seq(seq_of_list(&items)) : first;
}

Value call_argument(Call *call, size_t index) {
    ArgumentState *argument = &call->arguments[index];
    if (argument->state == ARGUMENT_READ)
        return argument->value;
    if (argument->state == ARGUMENT_FAILED) {
        call_job(call)->error = *argument->error;
        job_rethrow(call_job(call));
    }
    Arena *arena = call->context.arena;
    call->context.arena = &call->argument_arena;
    argument->state = ARGUMENT_READING;
    argument->value = read_argument(call, index);
    argument->state = ARGUMENT_READ;
    call->context.arena = arena;
    return argument->value;
}

/* The life of a call. An idle one keeps the first chunk of each arena. */

static ArenaMark start_arena(Arena *arena, Job *job) {
    *arena = arena_make(job);
    arena_alloc(arena, 1);
    return arena_mark(arena);
}

static Call *take_call(Runtime *runtime) {
    Call *call = runtime->idle_calls;
    if (call) {
        runtime->idle_calls = call->next_idle;
        return call;
    }
    call = ARENA_NEW(&runtime->arena, Call);
    call->context = (Context){&call->arena, NULL, runtime, runtime->timezone, call};
    call->names = runtime->program_names;
    call->listed_steps = runtime->listed_steps;
    call->bottom = start_arena(&call->arena, runtime->job);
    call->argument_bottom = start_arena(&call->argument_arena, runtime->job);
    vec_push_in(&runtime->arena, &runtime->calls, call);
    return call;
}

static void end_call(Runtime *runtime, Call *call) {
    call_forget_trees(call, NULL);
    forget_trees(runtime, &call->argument_trees, NULL);
    arena_release(&call->arena, call->bottom);
    arena_release(&call->argument_arena, call->argument_bottom);
    call->next_idle = runtime->idle_calls;
    runtime->idle_calls = call;
}

static void clean_failed_call(Call *call) {
    give_back(call, 0, NULL);
    call->context.arena = &call->arena;
    call->cache_scopes = NULL;
    call->tries = 0;
    call->thrown = (Thrown){0};
}

typedef struct {
    Call *call;
    const Code *code;
    Receiver *out;
} Request;

static void run_request(void *data) {
    const Request *request = data;
    const Code *code = request->code;
    Call *call = request->call;
    call->arguments = arena_alloc(&call->arena, code->argument_count * sizeof *call->arguments);
    call->argument_count = code->argument_count;
    for (size_t i = 0; i < code->argument_count; i++)
        call->arguments[i].state = ARGUMENT_UNREAD;
    DECLARE_FRAME(frame, call, &code->routine);
    Sink sink = sink_of_receiver(request->out);
    op_push(code->routine.body, frame, &sink);
}

void eval_call(Runtime *runtime, const Code *code, Arguments *arguments, Receiver *out) {
    Call *call = take_call(runtime);
    call->source = arguments;
    Request request = {call, code, out};
    bool succeeded = job_try(runtime->job, run_request, &request);
    if (!succeeded)
        clean_failed_call(call);
    end_call(runtime, call);
    if (!succeeded)
        job_rethrow(runtime->job);
}

void calls_free(Runtime *runtime) {
    for (size_t i = 0; i < runtime->calls.count; i++) {
        Call *call = runtime->calls.items[i];
        tree_receivers_abandon(call, NULL);
        arena_free(&call->arena);
        arena_free(&call->argument_arena);
        for (size_t side = 0; side < call->sides.count; side++)
            arena_free(call->sides.items[side]);
    }
}

ArgumentUse code_argument_use(const Code *code, size_t index) {
    const ArgumentPlan *plan = &code->arguments[index];
    if (!plan->references)
        return READS_AND_FORGETS;
    return argument_is_streamed(plan) ? plan->use : KEEPS_ALL;
}
