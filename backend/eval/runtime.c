#include "backend/eval/engine/program.h"

enum { SECONDS_PER_MINUTE = 60 };

static void read_clock(Runtime *runtime) {
    clock_gettime(CLOCK_REALTIME, &runtime->now);
    struct tm local;
    if (localtime_r(&runtime->now.tv_sec, &local))
        runtime->timezone = (int)(local.tm_gmtoff / SECONDS_PER_MINUTE);
}

Runtime *runtime_new(Job *job, const Program *program, NameTable *names,
                     const RuntimeOptions *options) {
    Runtime *runtime = job_zalloc(job, sizeof *runtime);
    runtime->job = job;
    runtime->program = program;
    runtime->options = *options;
    runtime->arena = arena_make(job);
    runtime->names = names;
    read_clock(runtime);

    runtime->program_names = ARENA_ARRAY(&runtime->arena, const XmlName *, program->names.count);
    for (size_t i = 0; i < program->names.count; i++)
        runtime->program_names[i] = name_intern(names, &program->names.items[i]);
    runtime->lasting = ARENA_ARRAY(&runtime->arena, Lasting, program->lasting_count);
    for (size_t i = 0; i < program->lasting_count; i++)
        runtime->lasting[i].arena = arena_make(job);
    runtime->listed_steps = ARENA_ARRAY(&runtime->arena, bool, program->step_count);
    return runtime;
}

Runtime *runtime_fork(Job *job, const Runtime *original, NameTable *names) {
    RuntimeOptions options = original->options;
    options.reader.hooks = (SourceHooks){0};
    Runtime *runtime = runtime_new(job, original->program, names, &options);
    runtime->is_fork = true;
    runtime->now = original->now;
    runtime->timezone = original->timezone;
    runtime->last_serial = original->last_serial;
    return runtime;
}

void runtime_require_original(Runtime *runtime) {
    runtime->has_strayed = runtime->is_fork;
    if (runtime->is_fork)
        job_fail(runtime->job, ERROR_STOPPED, "", NO_SPAN, "only the main thread may do this");
}

bool runtime_fork_has_strayed(const Runtime *runtime) {
    return runtime->has_strayed;
}

void runtime_free(Runtime *runtime) {
    if (!runtime)
        return;
    while (runtime->cleanups.count)
        job_clean(runtime->job, vec_pop(&runtime->cleanups));
    calls_free(runtime);
    tree_receivers_free(runtime);
    documents_free(runtime);
    while (runtime->notes)
        notes_free(runtime->notes);
    for (size_t i = 0; i < runtime->program->lasting_count; i++)
        arena_free(&runtime->lasting[i].arena);
    arena_free(&runtime->arena);
    job_release(runtime->job, runtime);
}

void runtime_set_context(Runtime *runtime, bool (*load)(void *data, Context *context, Item *item),
                         void *data) {
    runtime->load_context = load;
    runtime->context_data = data;
}

void runtime_set_loader(Runtime *runtime, DocumentLoader *load, void *data) {
    runtime->load_document = load;
    runtime->loader_data = data;
}

NameTable *runtime_names(const Runtime *runtime) {
    return runtime->names;
}

Arena *runtime_arena(Runtime *runtime) {
    return &runtime->arena;
}

void **runtime_cache(Runtime *runtime, const void *owner) {
    void **place = table_get_at(&runtime->caches, owner);
    if (!place) {
        place = ARENA_NEW(&runtime->arena, void *);
        table_put_at(&runtime->arena, &runtime->caches, owner, place);
    }
    return place;
}

void runtime_defer(Runtime *runtime, void (*action)(void *), void *data) {
    Cleanup *cleanup = job_defer(runtime->job, action, data);
    vec_push_in(&runtime->arena, &runtime->cleanups, cleanup);
}

struct timespec runtime_now(const Runtime *runtime) {
    return runtime->now;
}

bool runtime_allows_files(const Runtime *runtime) {
    return !runtime->options.no_files;
}

const ReaderOptions *runtime_reader_options(const Runtime *runtime) {
    return &runtime->options.reader;
}

uint64_t runtime_new_document_number(Runtime *runtime) {
    return ++runtime->last_serial;
}

TreeUsage runtime_peak(const Runtime *runtime) {
    return runtime->peak;
}
