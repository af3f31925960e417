#include "api/batch.h"

#include "api/engine.h"

#include <sys/stat.h>

enum {
    SMALLEST_BATCH = 1 << 20,  /* bytes of files, as they are stored */
    RECORDINGS_PER_THREAD = 2, /* so that none waits for work */
    RECORDING_IN_MEMORY = 256 << 10,
    /* If memory grows with the input, larger files are run one at a time. */
    LARGEST_HELD_FILE = 8 << 20
};

/* No receiver makes this kind of record. */
#define RECORD_END_OF_RESULT RECORD_INPUT

struct Batch {
    Job *job;
    const XqfuseRun *run;
    RunInputs inputs;
    bool takes_markup, is_bounded;
    Crew *crew;
    Cleanup *cleanup;
    size_t next_input; /* the first that has not been considered */
    /* A ring, of which `count` from `first` on are in use. */
    size_t capacity, first, count;
    Recording recordings[];
};

/* On any thread. */

static void put(Recorder *recorder, const Record *record) {
    Recording *recording = (Recording *)(void *)((char *)recorder - offsetof(Recording, recorder));
    tape_write(&recording->store, &recording->results, record);
}

void recording_end_result(Recording *recording, const XmlName *witness) {
    put(&recording->recorder, &(Record){RECORD_END_OF_RESULT, .name = witness});
}

static void record_message(void *data, XqfuseMessageKind kind, const char *text) {
    Recording *recording = data;
    Record record = {RECORD_STRING, (uint8_t)kind, .text = {text, strlen(text) + 1}};
    tape_write(&recording->store, &recording->messages, &record);
}

static int stop_if_cancelled(void *data, uint64_t done, uint64_t total) {
    (void)done, (void)total;
    return atomic_load_explicit(&((Task *)data)->is_cancelled, memory_order_relaxed);
}

static void record_file(Task *task) {
    Recording *recording = (Recording *)task;
    Job *job = recording->job = job_new();
    if (!job)
        return;
    recording->scratch = arena_make(job);
    recording->packed = buffer_make(job);
    recording->recorder =
        (Recorder){recorder_receiver, put, &recording->scratch, &recording->packed};
    if (recording->takes_markup)
        recording->recorder.receiver.markup = recorder_markup;
    tape_store_init(&recording->store, job, RECORDING_IN_MEMORY);
    recording->is_whole = execution_record(recording);
}

/* On the main thread. */

/* 0 unless it is a regular file, which alone can be read a second time. */
static uint64_t size_of_file(const char *path) {
    struct stat status;
    bool is_regular = strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return is_regular ? (uint64_t)status.st_size : 0;
}

static bool is_worth_threads(const XqfuseRun *run, RunInputs inputs) {
    uint64_t least = run->settings.split_grain ? run->settings.split_grain : SMALLEST_BATCH;
    uint64_t total = 0;
    for (size_t i = 1; i < inputs.count && total < least; i++)
        total += size_of_file(inputs.paths[i]);
    return total >= least;
}

static Recording *recording_at(Batch *batch, size_t index) {
    return &batch->recordings[(batch->first + index) % batch->capacity];
}

static void discard(Batch *batch, Recording *recording) {
    crew_cancel(batch->crew, &recording->task);
    job_free(recording->job);
    vec_free(batch->job, &recording->renaming);
    batch->count--;
}

static void discard_first(Batch *batch) {
    discard(batch, recording_at(batch, 0));
    batch->first++;
}

static void dismiss_crew(void *data) {
    Batch *batch = data;
    while (batch->count > 0)
        discard(batch, recording_at(batch, batch->count - 1));
    if (batch->crew)
        crew_free(batch->crew);
}

Batch *batch_new(Job *job, const XqfuseRun *run, RunInputs inputs, const Receiver *out) {
    unsigned threads = crew_size(job, run->settings.jobs);
    if (threads == 1 || run->query->survey.generates_ids || !is_worth_threads(run, inputs))
        return NULL;
    size_t capacity = (size_t)threads * RECORDINGS_PER_THREAD;
    Batch *batch = job_zalloc(job, sizeof *batch + capacity * sizeof(Recording));
    batch->job = job;
    batch->run = run;
    batch->inputs = inputs;
    batch->capacity = capacity;
    batch->takes_markup = out->markup != NULL;
    batch->is_bounded = run->query->stages.count == 1 &&
                        engine_facts(&run->query->stages.items[0]).memory == MEMORY_BOUNDED;
    batch->cleanup = job_defer(job, dismiss_crew, batch);
    batch->crew = crew_new(job, threads);
    return batch;
}

void batch_free(Batch *batch) {
    job_clean(batch->job, batch->cleanup);
    job_release(batch->job, batch);
}

static void consider(Batch *batch, size_t index) {
    const char *path = batch->inputs.paths[index];
    uint64_t size = size_of_file(path);
    if (size == 0 || (!batch->is_bounded && size > LARGEST_HELD_FILE))
        return;
    Recording *recording = recording_at(batch, batch->count++);
    *recording = (Recording){.task.run = record_file,
                             .index = index,
                             .path = path,
                             .size = size,
                             .run = {.query = batch->run->query,
                                     .settings = batch->run->settings,
                                     .message = batch->run->message ? record_message : NULL,
                                     .message_data = recording,
                                     .progress = stop_if_cancelled,
                                     .progress_data = recording},
                             .inputs = batch->inputs,
                             .takes_markup = batch->takes_markup};
    recording->run.settings.jobs = 1;
    crew_add(batch->crew, &recording->task);
}

/* The job of a recording has no handler by now, so a failure to read its file is moved to ours. */
typedef struct {
    Recording *recording;
    Tape *tape;
    Record record;
    bool has_record;
} Fetch;

static void fetch_in_its_job(void *data) {
    Fetch *fetch = data;
    Recording *recording = fetch->recording;
    fetch->has_record =
        tape_read(&recording->store, &recording->reader, fetch->tape, &fetch->record);
}

static bool next_record(Job *job, Recording *recording, Tape *tape, Record *record) {
    Fetch fetch = {recording, tape, .has_record = false};
    if (!job_try(recording->job, fetch_in_its_job, &fetch)) {
        job->error = recording->job->error;
        job_rethrow(job);
    }
    *record = fetch.record;
    return fetch.has_record;
}

Recording *batch_take(Batch *batch, size_t index, NameTable *names) {
    if (batch->count > 0 && recording_at(batch, 0)->index < index)
        discard_first(batch);
    if (batch->next_input <= index)
        batch->next_input = index + 1;
    while (batch->count < batch->capacity && batch->next_input < batch->inputs.count)
        consider(batch, batch->next_input++);

    Recording *recording = recording_at(batch, 0);
    if (batch->count == 0 || recording->index != index ||
        crew_withdraw(batch->crew, &recording->task))
        return NULL;
    crew_finish(batch->crew, &recording->task);
    if (!recording->is_whole)
        return NULL;
    const XqfuseRun *run = batch->run;
    for (Record record; next_record(batch->job, recording, &recording->messages, &record);)
        run->message(run->message_data, (XqfuseMessageKind)record.type, record.text.data);
    renaming_update(batch->job, &recording->renaming, recording->names, names);
    return recording;
}

bool recording_replay(Recording *recording, Output *output, const XmlName **witness) {
    for (Record record;
         next_record(output->scratch.job, recording, &recording->results, &record);) {
        record.name = renamed(&recording->renaming, record.name);
        if (record.kind == RECORD_END_OF_RESULT) {
            *witness = record.name;
            return true;
        }
        output_record(output, &record);
    }
    return false;
}
