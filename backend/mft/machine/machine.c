#include "backend/mft/machine/primitives.h"
#include "backend/mft/parallel/splitter.h"

enum { USUAL_COPIES = 16 };

Machine *machine_make(Job *job, const Transducer *transducer, const MachineOptions *options) {
    Machine *machine = job_zalloc(job, sizeof *machine);
    machine->job = job;
    machine->transducer = transducer;
    machine->options = *options;
    if (options->most_copies == 0)
        machine->options.most_copies = USUAL_COPIES;
    machine->arena = arena_make(job);
    machine->packed = buffer_make(job);
    forests_init(&machine->forests, job, options);
    machine->projections = projections_make(&machine->arena, options->names);
    dispatch_build(machine);
    machine->streams = ARENA_ARRAY(&machine->arena, Stream, transducer->inputs.count);
    for (size_t i = 0; i < transducer->inputs.count; i++) {
        stream_init(machine, &machine->streams[i], i);
        vec_push(job, &machine->documents,
                 options->origins ? options->origins[i] : (TreeOrigin){0});
    }
    return machine;
}

Machine *machine_new(Job *job, const Transducer *transducer, const MachineOptions *options) {
    Machine *machine = machine_make(job, transducer, options);
    Cursor document = {.stream = &machine->streams[0], .kind = NODE_DOCUMENT};
    apply_either(machine, transducer->start, machine->native.start, &document, NULL,
                 &machine->forests.result->head);
    settle(machine);
    return machine;
}

void machine_free(Machine *machine) {
    Job *job = machine->job;
    for (size_t i = 0; i < machine->transducer->inputs.count; i++)
        stream_free(machine, &machine->streams[i]);
    for (size_t i = 0; i < machine->spare_copiers.count; i++)
        copier_free(machine, machine->spare_copiers.items[i]);
    for (size_t i = 0; i < machine->spare_fibers.count; i++)
        fiber_free(machine->spare_fibers.items[i]);
    vec_free(job, &machine->spare_copiers);
    vec_free(job, &machine->spare_fibers);
    vec_free(job, &machine->streaming_calls);
    vec_free(job, &machine->documents);
    buffer_free(&machine->packed);
    projections_free(&machine->projections);
    forests_free(&machine->forests);
    arena_free(&machine->arena);
    job_release(job, machine);
}

bool machine_needs(const Machine *machine, size_t input) {
    const Stream *stream = &machine->streams[input];
    const Frame *frame = &stream->frames.items[0];
    for (size_t i = 0; i < frame->states.count; i++)
        if (frame->states.items[i]->cell.kind == HOLE_STATE)
            return true;
    for (size_t i = 0; i < stream->repeated.count; i++)
        if (stream->repeated.items[i]->cell.kind == HOLE_DOCUMENTS)
            return true;
    return copiers_are_needed(stream);
}

typedef struct {
    Machine *machine;
    Stream *stream;
} Pass;

static void read_stream(void *data) {
    Machine *machine = ((Pass *)data)->machine;
    Stream *stream = ((Pass *)data)->stream;
    stream_push_frame(machine, stream, 0);
    Splitter *splitter = splitter_new(machine, stream);
    while (stream_resume(machine, stream))
        splitter_step(splitter);
    if (splitter)
        splitter_free(splitter);
}

/* At a fault in the input, the calls catch up first. Otherwise the output before the message, and
 * which error comes first, would depend on where their batches happened to end. */
bool machine_read(Machine *machine, size_t input, XmlReader *reader) {
    Job *job = machine->job;
    Stream *stream = &machine->streams[input];
    stream->reader = reader;
    if (job_try(job, read_stream, &(Pass){machine, stream}))
        return stream->height == 0;
    Error error = job->error;
    if (error.kind == ERROR_INPUT && stream->is_in_reader)
        machine_flush(machine);
    job->error = error;
    job_rethrow(job);
}

void machine_next_document(Machine *machine, size_t input, const TreeOrigin *origin) {
    Stream *stream = &machine->streams[input];
    Cursor document = {.stream = stream, .kind = NODE_DOCUMENT};
    stream->document = machine->documents.count;
    if (origin)
        vec_push(machine->job, &machine->documents, *origin);
    for (size_t i = 0; i < stream->repeated.count; i++) {
        Hole *hole = stream->repeated.items[i];
        if (hole->cell.kind == HOLE_DOCUMENTS && origin)
            apply_either(machine, hole->term->parts.items[0], hole->state->code, &document,
                         hole->parts, &hole->cell);
        else if (hole->cell.kind == HOLE_DOCUMENTS)
            hole_close(&machine->forests, hole);
        settle(machine);
    }
}

/* A call may itself read a document, and so come back here while it runs. */
void machine_flush(Machine *machine) {
    if (machine->is_settling)
        return;
    for (size_t i = 0; i < machine->transducer->inputs.count; i++)
        copiers_flush(machine, &machine->streams[i]);
    calls_flush(machine);
    settle(machine);
}

MachineStats machine_stats(const Machine *machine) {
    const TapeStore *store = &machine->forests.store;
    return (MachineStats){store->peak_bytes + machine->peak_text, store->peak_nodes,
                          store->spilled_bytes, machine->split_bytes, store->bytes};
}
