#include "api/run.h"

#include "api/engine.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MICROSECONDS = 1000000 };

XqfuseRun *xqfuse_run_new(const XqfuseQuery *query, XqfuseWrite *write, void *data) {
    XqfuseRun *run = calloc(1, sizeof *run);
    Job *job = job_new();
    if (!run || !job) {
        free(run);
        job_free(job);
        return NULL;
    }
    run->job = job;
    run->arenas[0] = run->arenas[1] = arena_make(job);
    run->query = query;
    run->settings = query->settings;
    run->write = write;
    run->write_data = data;
    failure_clear(&run->failure);
    return run;
}

void xqfuse_run_free(XqfuseRun *run) {
    if (!run)
        return;
    execution_abandon(run);
    job_free(run->job);
    free(run);
}

const XqfuseError *xqfuse_run_error(const XqfuseRun *run) {
    return &run->failure.shown;
}

static XqfuseStatus refuse_while_pushing(XqfuseRun *run) {
    execution_abandon(run);
    return failure_set_message(&run->failure, ERROR_USAGE,
                               "the pushed input has to be finished first");
}

/* An option with its value, or else a binding. */
typedef struct {
    XqfuseRun *run;
    const char *option, *value;
    ExternalBinding binding;
} Change;

/* Moving the settings leaves old values behind, so that binding anew for each of many inputs takes
 * no more memory. It also keeps the query's own settings from being written. */
static void change_settings(void *data) {
    const Change *change = data;
    XqfuseRun *run = change->run;
    Arena *arena = &run->arenas[!run->current_arena];
    arena_free(arena);
    Settings settings = settings_copy(arena, &run->settings);
    if (change->option)
        settings_set(arena, &settings, FOR_RUN, change->option, change->value);
    else
        settings_bind(arena, &settings, change->binding);
    run->settings = settings;
    run->current_arena = !run->current_arena;
}

static XqfuseStatus apply_change(Change change) {
    XqfuseRun *run = change.run;
    if (run->is_pushing)
        return refuse_while_pushing(run);
    if (job_try(run->job, change_settings, &change))
        return failure_clear(&run->failure);
    return failure_set(&run->failure, &run->job->error, XQFUSE_DYNAMIC_ERROR);
}

XqfuseStatus xqfuse_run_set(XqfuseRun *run, const char *option, const char *value) {
    return apply_change((Change){.run = run, .option = option, .value = value});
}

XqfuseStatus xqfuse_run_bind(XqfuseRun *run, const char *name, const char *value) {
    return apply_change((Change){.run = run, .binding = {str_of(name), str_of(value), false}});
}

XqfuseStatus xqfuse_run_bind_document(XqfuseRun *run, const char *name, const char *path) {
    return apply_change((Change){.run = run, .binding = {str_of(name), str_of(path), true}});
}

void xqfuse_run_on_message(XqfuseRun *run, XqfuseMessage *message, void *data) {
    run->message = message;
    run->message_data = data;
}

void xqfuse_run_on_progress(XqfuseRun *run, XqfuseProgress *progress, void *data) {
    run->progress = progress;
    run->progress_data = data;
}

XqfuseStatus xqfuse_run_files(XqfuseRun *run, const char *const *paths, size_t count) {
    if (run->is_pushing)
        return refuse_while_pushing(run);
    execution_start(run, (RunInputs){.paths = paths, .count = count});
    return run->failure.shown.status;
}

static void start_pushing(XqfuseRun *run) {
    if (!run->is_pushing)
        execution_start(run, (RunInputs){.is_pushed = true});
    run->is_pushing = true;
}

XqfuseStatus xqfuse_run_push(XqfuseRun *run, const void *bytes, size_t length) {
    start_pushing(run);
    if (run->execution && length > 0)
        execution_feed(run, (Str){bytes, length});
    return run->failure.shown.status;
}

XqfuseStatus xqfuse_run_finish(XqfuseRun *run) {
    start_pushing(run);
    if (run->execution)
        execution_feed(run, STR(""));
    run->is_pushing = false;
    return run->failure.shown.status;
}

static EngineFacts facts_of_all_stages(const XqfuseQuery *query) {
    EngineFacts all = {.streams = true};
    for (size_t i = 0; i < query->stages.count; i++) {
        EngineFacts facts = engine_facts(&query->stages.items[i]);
        all.streams &= facts.streams;
        all.memory = facts.memory > all.memory ? facts.memory : all.memory;
        all.states += facts.states;
        all.calls += facts.calls;
    }
    return all;
}

const char *xqfuse_run_stats(XqfuseRun *run) {
    const RunFigures *figures = &run->figures;
    EngineFacts facts = facts_of_all_stages(run->query);
    const char *parser = figures->parser;
    if (!parser)
        parser = run->settings.kernel ? run->settings.kernel : xml_kernel_name(0);
    /* In integers, because the caller's locale may have a decimal comma. */
    uint64_t micros = (uint64_t)(figures->seconds * MICROSECONDS);
    snprintf(run->stats, sizeof run->stats,
             "{\"engine\":\"%s\",\"parser\":\"%s\",\"memory_class\":\"%s\",\"states\":%zu,"
             "\"calls\":%zu,\"input_bytes\":%" PRIu64 ",\"seconds\":%" PRIu64 ".%06" PRIu64
             ",\"peak_buffered_nodes\":%zu,\"peak_buffered_bytes\":%zu}",
             facts.streams ? "mft" : "tree", run->settings.use_expat ? "expat" : parser,
             memory_class_name(facts.memory), facts.states, facts.calls, figures->input_bytes,
             micros / MICROSECONDS, micros % MICROSECONDS, figures->peak_nodes,
             figures->peak_bytes);
    return run->stats;
}
