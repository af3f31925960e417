#include "backend/mft/parallel/piece.h"

#include "backend/eval/runtime.h"

enum {
    /* Every piece gets its own copy of each parameter. */
    LARGEST_PARAMETER = 64 << 10,
    /* One child may have this many times the output that a piece should, and no more. */
    OUTPUT_OVERRUN = 16
};

/* On the piece's thread. */

static _Noreturn void give_up(const Piece *piece) {
    job_fail(piece->job, ERROR_STOPPED, "", NO_SPAN, "the main thread reads this part");
}

static size_t bytes_held(const Piece *piece) {
    return piece->machine->forests.store.bytes;
}

static void stop_at(const Piece *piece, uint64_t offset) {
    uint32_t depth = piece->machine->streams[0].frames.items[0].depth;
    xml_set_stop(piece->reader, (XmlStop){offset, depth, offset + piece->assignment.slack});
}

static void on_read(void *data, uint64_t offset, uint64_t size) {
    (void)size;
    Piece *piece = data;
    Assignment *assignment = &piece->assignment;
    if (atomic_load_explicit(&piece->task.is_cancelled, memory_order_relaxed) ||
        bytes_held(piece) / OUTPUT_OVERRUN > assignment->most_output + assignment->slack)
        give_up(piece);
    if (piece->start && bytes_held(piece) > assignment->most_output && offset < assignment->to) {
        assignment->to = xml_offset(piece->reader);
        stop_at(piece, assignment->to);
    }
}

static bool is_alone_in(const Forest *forest, const Hole *hole) {
    return forest->head.next == &hole->cell && hole->cell.next == &forest->head;
}

static bool is_steady(const Piece *piece, const Dispatch *const *states_before) {
    const Stream *stream = &piece->machine->streams[0];
    if (stream->height != 1 || xml_depth(piece->reader) != stream->frames.items[0].depth)
        return false;
    for (size_t i = 0; i < piece->holes.count; i++) {
        const Hole *hole = piece->holes.items[i];
        const Forest *forest = piece->forests.items[i];
        if (hole->cell.kind != HOLE_STATE || hole->state != states_before[i] ||
            !is_alone_in(forest, hole) || !tape_is_portable(&forest->head.tape))
            return false;
    }
    return true;
}

static void read_siblings(void *data) {
    Piece *piece = data;
    const Assignment *assignment = &piece->assignment;
    if (!xml_fragment_find(piece->reader, assignment->from, assignment->to, assignment->name)) {
        piece->outcome = PIECE_NO_START;
        return;
    }
    const Dispatch **before = job_alloc(piece->job, piece->holes.count * sizeof *before);
    for (size_t i = 0; i < piece->holes.count; i++)
        before[i] = piece->holes.items[i]->state;
    piece->start = xml_offset(piece->reader);
    stop_at(piece, assignment->to);
    stream_resume(piece->machine, &piece->machine->streams[0]);

    piece->output_bytes = bytes_held(piece);
    piece->name.length = 0;
    buffer_add(&piece->name, xml_next_tag_name(piece->reader));

    const Runtime *runtime = piece->machine->options.runtime;
    if (is_steady(piece, before) && !(runtime && runtime_fork_has_strayed(runtime)) &&
        !piece->machine->has_run_out_of_stack)
        piece->outcome = PIECE_SOUND;
    job_release(piece->job, before);
}

static void run_piece(Task *task) {
    Piece *piece = (Piece *)task;
    piece->outcome = PIECE_SPOILED;
    job_try(piece->job, read_siblings, piece);
}

/* On the main thread. */

bool piece_can_copy(const Hole *state) {
    for (size_t i = 0; i < state->part_count; i++) {
        const Forest *forest = state->parts[i].forest;
        const Tape *tape = &forest->head.tape;
        if (!forest_is_complete(forest) || tape->resident > LARGEST_PARAMETER ||
            !tape_is_portable(tape))
            return false;
    }
    return !state->state->is_band;
}

typedef struct {
    Piece *piece;
    Machine *main;
    const Stream *stream;
    const HoleList *states;
} Setup;

static void build(Piece *piece, const Machine *main, const Stream *stream) {
    Job *job = piece->job;
    piece->out = (Receiver){.markup = main->options.out->markup};
    MachineOptions options = {.names = name_table_new(job),
                              .out = &piece->out,
                              .spill_limit = SIZE_MAX,
                              .most_copies = main->options.most_copies};
    if (main->options.runtime)
        options.runtime = runtime_fork(job, main->options.runtime, options.names);
    piece->machine = machine_make(job, main->transducer, &options);
    piece->machine->documents.count = 0;
    for (size_t i = 0; i < main->documents.count; i++)
        vec_push(job, &piece->machine->documents, main->documents.items[i]);
    piece->reader = xml_fragment_new(job, stream->reader, options.names,
                                     &(SourceHooks){.progress = on_read, .data = piece});
    piece->name = buffer_make(job);
}

static void clear_states(Piece *piece) {
    Forests *forests = &piece->machine->forests;
    Stream *stream = &piece->machine->streams[0];
    Frame *frame = &stream->frames.items[0];
    for (size_t i = 0; i < piece->forests.count; i++)
        forest_release(forests, piece->forests.items[i]);
    while (piece->parameters.count > 0)
        hole_close(forests, vec_pop(&piece->parameters));
    settle(piece->machine);
    for (size_t i = 0; i < piece->holes.count; i++)
        hole_unpin(forests, piece->holes.items[i]);
    while (frame->states.count > 0)
        hole_unpin(forests, vec_pop(&frame->states));
    frame_reset(frame);
    piece->holes.count = piece->forests.count = stream->height = 0;
}

static Forest *copy_parameter(Machine *to, Machine *from, const Forest *parameter) {
    TapeStore *store = &from->forests.store;
    Forest *copy = forest_new(&to->forests);
    Tape tape = {0};
    TapeReader reader = {0};
    tape_copy(store, &tape, &parameter->head.tape);
    copy->head.tape.witnesses = tape.witnesses;
    for (Record record; tape_read(store, &reader, &tape, &record);) {
        if (record.name)
            record.name = name_intern(to->options.names, &record.name->qname);
        put_record(&to->forests, &copy->head, &record);
    }
    tape_reader_close(store, &reader);
    return copy;
}

static void copy_state(Piece *piece, Machine *main, const Hole *state) {
    Machine *machine = piece->machine;
    Forest *forest = forest_new(&machine->forests);
    Hole *hole = hole_new(&machine->forests, HOLE_STATE, state->part_count, &forest->head);
    hole->state = &machine->dispatch[state->state->state->number];
    hole->pins++;
    for (size_t i = 0; i < state->part_count; i++)
        hole->parts[i].forest = copy_parameter(machine, main, state->parts[i].forest);
    Hole *parameters = hole_new(&machine->forests, HOLE_STATE, state->part_count, NULL);
    hole_share_parts(parameters, hole->parts);
    vec_push(piece->job, &piece->parameters, parameters);
    frame_add(machine, &machine->streams[0].frames.items[0], hole);
    vec_push(piece->job, &piece->forests, forest);
    vec_push(piece->job, &piece->holes, hole);
}

static void set_up(void *data) {
    const Setup *setup = data;
    Piece *piece = setup->piece;
    if (!piece->machine)
        build(piece, setup->main, setup->stream);
    clear_states(piece);
    for (size_t i = 0; i < setup->states->count; i++)
        copy_state(piece, setup->main, setup->states->items[i]);

    Stream *stream = &piece->machine->streams[0];
    stream->reader = piece->reader;
    stream->document = setup->stream->document;
    stream->next_position = piece->first_position = setup->stream->next_position;
    stream_push_frame(piece->machine, stream, xml_depth(setup->stream->reader));
    xml_fragment_enter(piece->reader, setup->stream->reader);
    piece->name.length = 0;
    buffer_add(&piece->name, piece->assignment.name);
    piece->assignment.name = buffer_str(&piece->name);
}

bool piece_assign(Piece *piece, Machine *main, const Stream *stream, const HoleList *states,
                  Assignment assignment) {
    if (piece->outcome == PIECE_SPOILED)
        piece_free(piece, main->job);
    if (!piece->job)
        piece->job = job_new();
    piece->task.run = run_piece;
    piece->assignment = assignment;
    piece->start = 0;
    bool is_ready =
        piece->job && job_try(piece->job, set_up, &(Setup){piece, main, stream, states});
    piece->outcome = is_ready ? PIECE_UNUSED : PIECE_SPOILED;
    return is_ready;
}

static bool has_position(RecordKind kind) {
    return kind <= RECORD_PI || kind == RECORD_TARGET;
}

/* The piece numbered its nodes from where the main machine stood when it was assigned. Lower
 * positions, and other documents, come from its parameters. */
static void deliver_tape(Piece *piece, Tape *tape, Machine *main, const Stream *stream,
                         Hole *state) {
    TapeStore *store = &piece->machine->forests.store;
    TapeReader reader = {0};
    uint64_t document = stream->document;
    put_witnesses(&main->forests, &state->cell, tape->witnesses);
    for (Record record; tape_read(store, &reader, tape, &record);) {
        if (record.kind == RECORD_INPUT)
            document = record.number;
        if (record.number >= piece->first_position && has_position(record.kind) &&
            document == stream->document)
            record.number += stream->next_position - piece->first_position;
        record.name = renamed(&piece->renaming, record.name);
        put_record(&main->forests, &state->cell, &record);
    }
    tape_reader_close(store, &reader);
}

void piece_deliver(Piece *piece, Machine *main, Stream *stream, const HoleList *states) {
    renaming_update(main->job, &piece->renaming, piece->machine->options.names,
                    main->options.names);
    for (size_t i = 0; i < states->count; i++) {
        Hole *state = states->items[i];
        if (state->cell.kind != HOLE_STATE)
            continue; /* what an earlier one delivered has made it needless */
        deliver_tape(piece, &piece->forests.items[i]->head.tape, main, stream, state);
        settle(main);
    }
    stream->next_position += piece->machine->streams[0].next_position - piece->first_position;
}

void piece_free(Piece *piece, Job *main_job) {
    job_free(piece->job);
    vec_free(main_job, &piece->renaming);
    memset(piece, 0, sizeof *piece);
}
