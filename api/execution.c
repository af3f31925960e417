/* One execution of a query: its inputs in turn, each document through every stage, and the result
 * into the serializer. */
#include "api/run.h"

#include "api/batch.h"
#include "api/engine.h"
#include "api/stack.h"
#include "backend/eval/runtime.h"
#include "backend/eval/serialize/serializer.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

enum { RESULT_START_SIZE = 256 };
static const double nanoseconds_per_second = 1e9;

struct Execution {
    Source pushed; /* first, so that its functions can find the rest */
    Str chunk;     /* what is left of the last one */
    bool has_ended;

    XqfuseRun *run;
    Job *job;
    Fiber *fiber;
    Arena scratch;
    RunInputs inputs;
    NameTable *names;
    Serializer *serializer;
    Recording *recording; /* instead, for an execution that runs ahead of the main one */
    Machine **machines;   /* by stage; NULL unless it is running */
    RuntimeOptions options;
    Input input;
    const char *input_name;
    struct timespec start;

    /* For progress: the bytes of all inputs, of those that are done, and of the one at hand. */
    uint64_t total_bytes, earlier_bytes, current_bytes;

    char result_start[RESULT_START_SIZE]; /* of the result of the document at hand */
    size_t result_start_length;
    const XmlName *other_witness; /* of the documents that the query has opened for that result */
    bool has_advised;
};

static _Noreturn void stop(const Execution *e) {
    job_fail(e->job, ERROR_STOPPED, "", NO_SPAN, "stopped by the caller");
}

static void write_result(void *data, const char *bytes, size_t length) {
    Execution *e = data;
    size_t room = sizeof e->result_start - e->result_start_length;
    size_t kept = length < room ? length : room;
    memcpy(e->result_start + e->result_start_length, bytes, kept);
    e->result_start_length += kept;
    if (length > 0 && e->run->write(e->run->write_data, bytes, length) != 0)
        stop(e);
}

static void flush_result(void *data) {
    const Execution *e = data;
    if (e->serializer)
        serializer_flush(e->serializer);
}

/* If it is a later stage that waits, those that feed it are in the middle of a step. */
static void flush_before_waiting(void *data) {
    const Execution *e = data;
    size_t count = e->run->query->stages.count;
    size_t first = count;
    while (first > 0 && !(e->machines[first - 1] && machine_is_busy(e->machines[first - 1])))
        first--;
    for (size_t i = first; i < count; i++)
        if (e->machines[i])
            machine_flush(e->machines[i]);
    flush_result(data);
}

static void warn(void *data, const char *message) {
    const XqfuseRun *run = ((Execution *)data)->run;
    if (run->message && message)
        run->message(run->message_data, XQFUSE_WARNING, message);
}

static void trace(void *data, Str message) {
    Execution *e = data;
    if (!e->run->message)
        return;
    ArenaMark mark = arena_mark(&e->scratch);
    e->run->message(e->run->message_data, XQFUSE_TRACE, arena_str(&e->scratch, message).data);
    arena_release(&e->scratch, mark);
}

static void report_progress(void *data, uint64_t done, uint64_t total) {
    Execution *e = data;
    e->current_bytes = done;
    if (total > 0)
        total += e->earlier_bytes;
    if (total > 0 && e->total_bytes > total)
        total = e->total_bytes;
    if (e->run->progress &&
        e->run->progress(e->run->progress_data, e->earlier_bytes + done, total) != 0)
        stop(e);
}

static void count_as_done(Execution *e) {
    e->earlier_bytes += e->current_bytes;
    e->current_bytes = 0;
}

/* The documents that the query opens count only where there is no context item to measure. */
static void report_other_progress(void *data, uint64_t done, uint64_t total) {
    Execution *e = data;
    if (e->input.reader || e->input.source)
        return;
    if (done < e->current_bytes)
        count_as_done(e);
    report_progress(e, done, total);
    if (done == total)
        count_as_done(e);
}

static void measure_inputs(Execution *e) {
    for (size_t i = 0; i < e->inputs.count; i++) {
        struct stat file;
        if (stat(e->inputs.paths[i], &file) == 0 && S_ISREG(file.st_mode))
            e->total_bytes += (uint64_t)file.st_size;
    }
}

static size_t read_pushed(Source *source, char *into, size_t capacity) {
    Execution *e = (Execution *)source;
    if (e->chunk.length == 0 && !e->has_ended) {
        flush_before_waiting(e);
        fiber_pause(e->fiber);
    }
    size_t length = e->chunk.length < capacity ? e->chunk.length : capacity;
    memcpy(into, e->chunk.data, length);
    e->chunk = str_slice(e->chunk, length, e->chunk.length);
    report_progress(e, e->current_bytes + length, 0);
    return length;
}

static bool pushed_is_ready(Source *source) {
    const Execution *e = (Execution *)source;
    return e->chunk.length > 0 || e->has_ended;
}

static void close_pushed(Source *source) {
    (void)source;
}

/* A stage, and what it and those before it have held, which they may do at the same time. */
typedef struct {
    Execution *execution;
    size_t index;
    size_t peak_nodes, peak_bytes;
} Step;

static void note_figures(RunFigures *figures, const Step *step, const StageRun *stage) {
    if (step->peak_nodes > figures->peak_nodes)
        figures->peak_nodes = step->peak_nodes;
    if (step->peak_bytes > figures->peak_bytes)
        figures->peak_bytes = step->peak_bytes;
    if (stage->other_parser)
        figures->parser = stage->other_parser;
    figures->input_bytes += stage->other_bytes;
    figures->split_bytes += stage->split_bytes;
}

/* A stage runs the one before it, when it is ready to take its result. */
static void run_step(void *data, Receiver *out) {
    Step *step = data;
    Execution *e = step->execution;
    const XqfuseQuery *query = e->run->query;
    const Stage *stage = &query->stages.items[step->index];
    job_check_stack(e->job, NO_SPAN);
    Step before = {.execution = e, .index = step->index - 1};
    StageRun run = {.job = e->job,
                    .query = query,
                    .settings = &e->run->settings,
                    .stage = stage,
                    .names = e->names,
                    .out = out,
                    .options = &e->options,
                    .machine = &e->machines[step->index],
                    .runtime = runtime_new(e->job, stage->program, e->names, &e->options)};
    if (step->index == 0)
        run.input = &e->input;
    else
        run.producer = (Producer){run_step, &before};
    engine_run(&run);
    step->peak_nodes = before.peak_nodes + run.peak_nodes;
    step->peak_bytes = before.peak_bytes + run.peak_bytes;
    note_figures(&e->run->figures, step, &run);
    runtime_free(run.runtime);
}

static void run_stages(Execution *e) {
    Step last = {.execution = e, .index = e->run->query->stages.count - 1};
    run_step(&last,
             e->recording ? &e->recording->recorder.receiver : serializer_receiver(e->serializer));
}

static void note_other_witness(void *data, const XmlName *witness) {
    Execution *e = data;
    if (!e->other_witness && witness && witness->qname.uri.length > 0)
        e->other_witness = witness;
}

static const XmlName *take_witness(Execution *e) {
    const XmlName *own = e->input.reader ? xml_reader_witness(e->input.reader) : NULL;
    const XmlName *other = e->other_witness;
    e->other_witness = NULL;
    return own && own->qname.uri.length > 0 ? own : other;
}

static void advise_on_namespace(Execution *e, const XmlName *witness) {
    const XqfuseQuery *query = e->run->query;
    Str start = {e->result_start, e->result_start_length};
    e->result_start_length = 0;
    if (!witness || e->has_advised)
        return;
    bool looks_empty = result_looks_empty(start, query->output.method == METHOD_CSV);
    const char *advice =
        survey_missed_namespace(&query->survey, &e->scratch, &witness->qname, looks_empty);
    e->has_advised = advice != NULL;
    warn(e, advice);
}

static void end_result(Execution *e, const XmlName *witness) {
    if (e->recording) {
        recording_end_result(e->recording, witness);
        return;
    }
    serializer_finish(e->serializer);
    advise_on_namespace(e, witness);
}

static void note_reading(Execution *e) {
    if (e->input.reader) {
        e->run->figures.parser = xml_reader_parser(e->input.reader);
        e->run->figures.input_bytes += xml_reader_bytes(e->input.reader);
    }
}

static void run_on_input(Execution *e, Input input) {
    input.job = e->job;
    input.names = e->names;
    input.options = e->options.reader;
    input.options.multi = e->run->settings.multi;
    input.options.is_for_query = false;
    input.options.note_witness = NULL;
    input.options.dtd = e->run->query->dtd;
    input.options.hooks.progress = report_progress;
    e->input = input;
    e->input_name = NULL;
    if (input.path && !input.is_optional)
        e->input.source = source_open(e->job, input.path, &input.options.hooks);
    e->input_name =
        e->input.source ? arena_str(&e->scratch, str_of(e->input.source->name)).data : NULL;
    do {
        run_stages(e);
        end_result(e, take_witness(e));
    } while (input_next_document(&e->input, e->run->settings.stop_early));
    note_reading(e);
    input_close(&e->input);
    count_as_done(e);
}

static RuntimeOptions runtime_options(Execution *e) {
    const Settings *settings = &e->run->settings;
    SourceHooks hooks = {.will_block = flush_before_waiting,
                         .progress = report_other_progress,
                         .warn = warn,
                         .data = e};
    return (RuntimeOptions){.bindings = settings->bindings.items,
                            .binding_count = settings->bindings.count,
                            .collection = e->inputs.paths,
                            .collection_count = e->inputs.count,
                            .no_files = settings->no_files,
                            .reader = {.use_expat = settings->use_expat,
                                       .kernel = settings->kernel,
                                       .lenient = settings->lenient,
                                       .encoding = settings->encoding,
                                       .threads = settings->jobs,
                                       .no_files = settings->no_files,
                                       .is_for_query = true,
                                       .hooks = hooks,
                                       .note_witness = note_other_witness},
                            .trace = trace,
                            .trace_data = e};
}

static void prepare(Execution *e) {
    const XqfuseQuery *query = e->run->query;
    e->job->bundle = query->job->bundle;
    e->options = runtime_options(e);
    e->machines = ARENA_ARRAY(&e->scratch, Machine *, query->stages.count);
    e->names = name_table_new(e->job);
}

static void record(void *data) {
    Execution *e = data;
    prepare(e);
    e->recording->names = e->names;
    run_on_input(e, (Input){.path = e->recording->path});
}

bool execution_record(Recording *recording) {
    Execution e = {.run = &recording->run,
                   .job = recording->job,
                   .scratch = arena_make(recording->job),
                   .inputs = recording->inputs,
                   .recording = recording};
    return try_on_large_stack(e.job, record, &e);
}

static void replay(Execution *e, Recording *recording) {
    const RunFigures *figures = &recording->run.figures;
    Runtime *runtime =
        runtime_new(e->job, vec_last(&e->run->query->stages).program, e->names, &e->options);
    Output output;
    output_init(&output, e->job, runtime, serializer_receiver(e->serializer));
    e->input_name = recording->path;
    for (const XmlName *witness = NULL; recording_replay(recording, &output, &witness);)
        end_result(e, witness);
    output_free(&output);
    runtime_free(runtime);
    note_figures(&e->run->figures,
                 &(Step){.peak_nodes = figures->peak_nodes, .peak_bytes = figures->peak_bytes},
                 &(StageRun){.other_parser = figures->parser,
                             .other_bytes = figures->input_bytes,
                             .split_bytes = figures->input_bytes});
    report_progress(e, recording->size, recording->size);
    count_as_done(e);
}

static void run_on_each_input(Execution *e) {
    Batch *batch = batch_new(e->job, e->run, e->inputs, serializer_receiver(e->serializer));
    for (size_t i = 0; i < e->inputs.count; i++) {
        Recording *recording = batch ? batch_take(batch, i, e->names) : NULL;
        if (recording)
            replay(e, recording);
        else
            run_on_input(e, (Input){.path = e->inputs.paths[i]});
    }
    if (batch)
        batch_free(batch);
}

static void run_on_inputs(Execution *e) {
    const RunInputs *inputs = &e->inputs;
    if (inputs->is_pushed) {
        run_on_input(e, (Input){.source = &e->pushed});
    } else if (inputs->count == 0) {
        run_on_input(
            e, (Input){.path = e->run->settings.reads_stdin ? "-" : NULL, .is_optional = true});
    } else if (e->run->query->survey.calls_collection) {
        run_on_input(
            e, (Input){.path = inputs->count == 1 ? inputs->paths[0] : NULL, .is_optional = true});
    } else {
        run_on_each_input(e);
    }
}

static void execute(void *data) {
    Execution *e = data;
    const XqfuseQuery *query = e->run->query;
    prepare(e);
    e->serializer = serializer_new(e->job, e->names, &query->output, (WriteTarget){write_result, e},
                                   &e->options.reader.hooks);
    for (size_t i = 0; i < e->options.binding_count; i++)
        warn(e, survey_unused_binding(&query->survey, &e->scratch, e->options.bindings[i].name));
    if (query->has_stale_code)
        warn(e,
             "the compiled states do not fit the plan that this version of the library makes, so "
             "the query is interpreted; compile it again");
    if (e->run->progress)
        measure_inputs(e);
    run_on_inputs(e);
}

static double seconds_since(struct timespec start) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)(now.tv_sec - start.tv_sec) +
           (double)(now.tv_nsec - start.tv_nsec) / nanoseconds_per_second;
}

void execution_abandon(XqfuseRun *run) {
    Execution *e = run->execution;
    if (!e)
        return;
    run->figures.seconds = seconds_since(e->start);
    run->execution = NULL;
    job_free(e->job);
    free(e);
}

static void resume(void *data) {
    Execution *e = data;
    if (!e->fiber) {
        e->fiber = large_fiber_new(e->job);
        fiber_prepare(e->fiber, execute, e);
    }
    if (fiber_resume(e->fiber))
        e->fiber = NULL;
}

/* What came before a fault is written, so that it does not depend on the size of a buffer. */
static void note_failure(Execution *e) {
    Failure *failure = &e->run->failure;
    if (e->serializer)
        serializer_place_error(e->serializer, &e->job->error);
    XqfuseStatus status = failure_set(failure, &e->job->error, XQFUSE_DYNAMIC_ERROR);
    failure_name_input(failure, e->input_name ? e->input_name : "");
    note_reading(e);
    if (status != XQFUSE_STOPPED)
        job_try(e->job, flush_result, e);
}

static void advance(Execution *e) {
    bool succeeded = job_try(e->job, resume, e);
    if (!succeeded)
        note_failure(e);
    if (!succeeded || !e->fiber)
        execution_abandon(e->run);
}

void execution_start(XqfuseRun *run, RunInputs inputs) {
    Execution *e = calloc(1, sizeof *e);
    Job *job = job_new();
    run->figures = (RunFigures){0};
    failure_clear(&run->failure);
    if (!e || !job) {
        free(e);
        job_free(job);
        failure_set_no_memory(&run->failure);
        return;
    }
    if (run->settings.max_memory > 0)
        job->limit = run->settings.max_memory;
    e->pushed = (Source){
        .read = read_pushed, .close = close_pushed, .ready = pushed_is_ready, .name = "<input>"};
    e->run = run;
    e->job = job;
    e->scratch = arena_make(job);
    e->inputs = inputs;
    clock_gettime(CLOCK_MONOTONIC, &e->start);
    run->execution = e;
    advance(e);
}

void execution_feed(XqfuseRun *run, Str chunk) {
    run->execution->chunk = chunk;
    run->execution->has_ended = chunk.length == 0;
    advance(run->execution);
}
