#include "backend/mft/machine/internal.h"

/* The last holder of a forest takes it, finished or not. The others must wait, and copy. */
static void advance_forest(Forests *forests, Hole *hole) {
    Forest *forest = hole->parts[0].forest;
    if (forest->holders == 1)
        put_forest(forests, &hole->cell, forest);
    else if (forest_is_complete(forest))
        put_tape_copy(forests, &hole->cell, &forest->head.tape);
    else
        return;
    hole_close(forests, hole);
}

/* A condition must not wait for the end of a shared forest, and a count must not see that witness
 * twice. */
static void advance_share(Forests *forests, Hole *hole) {
    Forest *forest = hole->parts[0].forest;
    if (forest->holders == 1) {
        forest->head.tape.witnesses -= hole->has_witnessed;
        advance_forest(forests, hole);
    } else if (forest_is_complete(forest)) {
        Tape rest = forest->head.tape;
        rest.witnesses -= hole->has_witnessed;
        put_tape_copy(forests, &hole->cell, &rest);
        hole_close(forests, hole);
    } else if (forest->head.tape.witnesses > 0 && !hole->has_witnessed) {
        hole->has_witnessed = true;
        put_witnesses(forests, &hole->cell, 1);
    }
}

/* The only records in a forest of witnesses are errors. They take the place of the result. */
static bool pass_on_errors(Forests *forests, Hole *hole) {
    Tape errors = hole->parts[0].forest->head.tape;
    if (!tape_has_records(&errors))
        return false;
    errors.witnesses = 0;
    put_tape_copy(forests, &hole->cell, &errors);
    hole_close(forests, hole);
    return true;
}

static void advance_if(Forests *forests, Hole *hole) {
    const Forest *condition = hole->parts[0].forest;
    bool holds = condition->head.tape.witnesses > 0;
    if (!holds && (pass_on_errors(forests, hole) || !forest_is_complete(condition)))
        return;
    Part *chosen = &hole->parts[holds ? 1 : 2];
    hole_release_part(forests, hole, 0);
    hole_release_part(forests, hole, holds ? 2 : 1);
    hole->parts[0].forest = chosen->forest;
    chosen->forest = NULL;
    hole->cell.kind = HOLE_FOREST;
    hole_wait(hole, 0);
    advance_forest(forests, hole);
}

static void advance_count(Forests *forests, Hole *hole) {
    const Forest *counted = hole->parts[0].forest;
    if (!forest_is_complete(counted) || pass_on_errors(forests, hole))
        return;
    Record count = {.kind = RECORD_INTEGER, .number = counted->head.tape.witnesses};
    put_record(forests, &hole->cell, &count);
    hole_close(forests, hole);
}

static void advance(Machine *machine, Hole *hole) {
    switch (hole->cell.kind) {
    case HOLE_FOREST:
        advance_forest(&machine->forests, hole);
        break;
    case HOLE_SHARE:
        advance_share(&machine->forests, hole);
        break;
    case HOLE_IF:
        advance_if(&machine->forests, hole);
        break;
    case HOLE_COUNT:
        advance_count(&machine->forests, hole);
        break;
    case HOLE_CALL:
        call_advance(machine, hole);
        break;
    default:
        break;
    }
}

static void destroy_abandoned(Forests *forests) {
    while (forests->abandoned.count > 0)
        forest_destroy(forests, vec_pop(&forests->abandoned), call_cancel);
}

/* Oldest first, which is the order of the query: a condition is decided, and the branch that lost
 * is destroyed, before that branch's calls get their turn. */
void settle_now(Machine *machine) {
    Forests *forests = &machine->forests;
    machine->is_settling = true;
    destroy_abandoned(forests);
    for (size_t i = 0; i < forests->queue.count; i++) {
        Hole *hole = forests->queue.items[i];
        hole->queued = false;
        advance(machine, hole);
        hole_unpin(forests, hole);
        destroy_abandoned(forests);
    }
    forests->queue.count = 0;
    machine->is_settling = false;
}
