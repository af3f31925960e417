#include "backend/mft/machine/forest.h"

/* How far a witness looks for its head. Past that it is found when the holes before it close. */
enum { WITNESS_REACH = 8 };

void forests_init(Forests *forests, Job *job, const MachineOptions *options) {
    *forests = (Forests){.job = job, .arena = arena_make(job)};
    tape_store_init(&forests->store, job, options->spill_limit);
    output_init(&forests->output, job, options->runtime, options->out);
    forests->result = forest_new(forests);
}

void forests_free(Forests *forests) {
    output_free(&forests->output);
    tape_store_free(&forests->store);
    vec_free(forests->job, &forests->queue);
    vec_free(forests->job, &forests->abandoned);
    vec_free(forests->job, &forests->spare_holes);
    arena_free(&forests->arena);
}

Forest *forest_new(Forests *forests) {
    Forest *forest = (Forest *)forests->spare_forests;
    if (forest)
        forests->spare_forests = forest->head.next;
    else
        forest = arena_alloc(&forests->arena, sizeof *forest);
    *forest = (Forest){{&forest->head, &forest->head, {0}, NEVER, CELL_HEAD}, 1, NULL};
    return forest;
}

static void recycle_forest(Forests *forests, Forest *forest) {
    if (tape_has_records(&forest->head.tape))
        tape_clear(&forests->store, &forest->head.tape);
    forest->head.next = forests->spare_forests;
    forests->spare_forests = &forest->head;
}

void forest_wake(Forests *forests, Forest *forest) {
    forest->head.wake_at = NEVER;
    for (Part *part = forest->waiters; part; part = part->next) {
        part->waiter->may_start |= !forest_is_complete(forest);
        hole_enqueue(forests, part->waiter);
    }
}

/* The last holder is woken because it may now take the forest instead of copying it. */
void forest_release(Forests *forests, Forest *forest) {
    if (--forest->holders == 1)
        forest_wake(forests, forest);
    else if (forest->holders == 0 && forest_is_complete(forest))
        recycle_forest(forests, forest);
    else if (forest->holders == 0)
        vec_push(forests->job, &forests->abandoned, forest);
}

static Cell **spare_list(Forests *forests, size_t part_count) {
    while (forests->spare_holes.count <= part_count)
        vec_push(forests->job, &forests->spare_holes, NULL);
    return &forests->spare_holes.items[part_count];
}

Hole *hole_new(Forests *forests, CellKind kind, size_t part_count, Cell *before) {
    Cell **spare = spare_list(forests, part_count);
    Hole *hole = (Hole *)*spare;
    if (hole)
        *spare = hole->cell.next;
    else
        hole = arena_alloc(&forests->arena, sizeof *hole + part_count * sizeof(Part));
    hole->cell = (Cell){before ? before->previous : NULL, before, {0}, NEVER, kind};
    hole->pins = 1;
    hole->queued = hole->has_witnessed = hole->may_start = false;
    hole->ends = hole->descents = 0;
    hole->caller = NULL;
    hole->part_count = part_count;
    for (size_t i = 0; i < part_count; i++)
        hole->parts[i].waiter = NULL;
    if (before) {
        before->previous->next = &hole->cell;
        before->previous = &hole->cell;
    }
    return hole;
}

void hole_unpin(Forests *forests, Hole *hole) {
    if (--hole->pins > 0)
        return;
    Cell **spare = &forests->spare_holes.items[hole->part_count];
    hole->cell.next = *spare;
    *spare = &hole->cell;
}

void hole_share_parts(Hole *hole, const Part *parts) {
    for (size_t i = 0; i < hole->part_count; i++) {
        hole->parts[i].forest = parts[i].forest;
        hole->parts[i].forest->holders++;
    }
}

void hole_wait(Hole *hole, size_t part) {
    Part *waiting = &hole->parts[part];
    Forest *forest = waiting->forest;
    *waiting = (Part){forest, hole, forest->waiters, &forest->waiters};
    if (waiting->next)
        waiting->next->link = &waiting->next;
    forest->waiters = waiting;
}

void hole_enqueue(Forests *forests, Hole *hole) {
    if (hole->queued)
        return;
    hole->queued = true;
    hole->pins++;
    vec_push(forests->job, &forests->queue, hole);
}

void hole_release_part(Forests *forests, Hole *hole, size_t part) {
    Part *held = &hole->parts[part];
    if (held->waiter) {
        *held->link = held->next;
        if (held->next)
            held->next->link = held->link;
    }
    if (held->forest)
        forest_release(forests, held->forest);
    held->forest = NULL;
    held->waiter = NULL;
}

static void retire(Forests *forests, Hole *hole) {
    for (size_t i = 0; i < hole->part_count; i++)
        hole_release_part(forests, hole, i);
    hole->cell.kind = HOLE_GONE;
    hole_unpin(forests, hole);
}

void forest_destroy(Forests *forests, Forest *forest, void (*cancel)(Caller *)) {
    for (Cell *cell = forest->head.next, *next = NULL; cell != &forest->head; cell = next) {
        Hole *hole = (Hole *)cell;
        next = cell->next;
        if (hole->caller)
            cancel(hole->caller);
        tape_clear(&forests->store, &cell->tape);
        retire(forests, hole);
    }
    recycle_forest(forests, forest);
}

static void send_tape(Forests *forests, Tape *tape) {
    TapeReader reader = {0};
    Record record;
    while (tape_read(&forests->store, &reader, tape, &record))
        output_record(&forests->output, &record);
    tape_reader_close(&forests->store, &reader);
}

static void append_tape(Forests *forests, Cell *cell, Tape *tape) {
    if (!tape_has_records(tape) && tape->witnesses == 0)
        return;
    if (cell == &forests->result->head) {
        send_tape(forests, tape);
        return;
    }
    bool first_witness = tape->witnesses > 0 && cell->tape.witnesses == 0;
    tape_move(&forests->store, &cell->tape, tape);
    if (cell->kind == CELL_HEAD && (first_witness || cell->tape.resident >= cell->wake_at))
        forest_wake(forests, (Forest *)cell);
}

void hole_close(Forests *forests, Hole *hole) {
    Cell *previous = hole->cell.previous;
    if (previous) {
        for (; hole->ends > 0; hole->ends--)
            put_end_tag(forests, &hole->cell);
        previous->next = hole->cell.next;
        previous->next->previous = previous;
        append_tape(forests, previous, &hole->cell.tape);
        if (previous->next == previous)
            forest_wake(forests, (Forest *)previous);
    }
    retire(forests, hole);
}

/* Witnesses have no order, so one goes to the head, where it decides a condition at once. */
void put_witnesses(Forests *forests, Cell *before, uint64_t count) {
    Cell *cell = before->previous;
    for (int steps = 0; cell->kind != CELL_HEAD && steps < WITNESS_REACH; steps++)
        cell = cell->previous;
    bool is_first = cell->tape.witnesses == 0 && count > 0;
    cell->tape.witnesses += count;
    if (is_first && cell->kind == CELL_HEAD)
        forest_wake(forests, (Forest *)cell);
}

void put_tape_copy(Forests *forests, Cell *before, const Tape *tape) {
    Tape copy = {0};
    tape_copy(&forests->store, &copy, tape);
    append_tape(forests, before->previous, &copy);
}

void put_forest(Forests *forests, Cell *before, Forest *forest) {
    Cell *head = &forest->head;
    append_tape(forests, before->previous, &head->tape);
    if (forest_is_complete(forest))
        return;
    head->next->previous = before->previous;
    before->previous->next = head->next;
    head->previous->next = before;
    before->previous = head->previous;
    head->next = head->previous = head;
}
