/* backend/mft/machine/crowd.c: frames with so many states that a node must not be shown to each.
 * Twins are holes in one state that has no parameters. They will all be filled alike, so one new
 * hole does the work, and the twins wait for its forest.
 * Searches in one state that has parameters become a band.
 * A state that waits for one name is parked: the first holes of the frame are sorted by that name,
 * and see only the elements that have it.
 * Invariant: a crowd is thinned between two nodes, in the top frame. */
#include "backend/mft/machine/internal.h"

#include <stdlib.h>

struct Twins {
    size_t count;
    Forest *shared;
    Hole *band; /* of this frame */
};

static bool is_waiting(const Hole *hole) {
    return hole->cell.kind == HOLE_STATE;
}

static Twins *twins_of(const Machine *machine, const Hole *hole) {
    return &machine->twins[hole->state->state->number];
}

static void drop_finished(Machine *machine, Frame *frame) {
    size_t kept = 0;
    for (size_t i = 0; i < frame->states.count; i++) {
        Hole *hole = frame->states.items[i];
        if (is_waiting(hole))
            frame->states.items[kept++] = hole;
        else
            hole_unpin(&machine->forests, hole);
    }
    frame->states.count = kept;
}

static void count_twins(Machine *machine, const Frame *frame) {
    if (!machine->twins)
        machine->twins = ARENA_ARRAY(&machine->arena, Twins, machine->transducer->states.count);
    for (size_t i = 0; i < frame->states.count; i++)
        *twins_of(machine, frame->states.items[i]) = (Twins){0};
    for (size_t i = 0; i < frame->states.count; i++) {
        Hole *hole = frame->states.items[i];
        twins_of(machine, hole)->count++;
        if (hole->state->is_band && hole->descents == 0)
            twins_of(machine, hole)->band = hole;
    }
}

/* The twin leaves the top frame. If it waits in others too, it goes on there afterwards. */
static void wait_for_shared(Forests *forests, Hole *twin, Forest *shared) {
    Hole *share = hole_new(forests, HOLE_SHARE, 1, &twin->cell);
    share->parts[0].forest = shared;
    hole_wait(share, 0);
    if (twin->descents > 0)
        twin->descents--;
    else
        hole_close(forests, twin);
    hole_unpin(forests, twin);
}

static Hole *hole_to_share(Forests *forests, const Dispatch *state, Forest *shared) {
    Hole *hole = hole_new(forests, HOLE_STATE, 0, &shared->head);
    hole->state = state;
    hole->pins++;
    return hole;
}

/* These two give the hole that is to wait in the frame instead, or NULL. */

static Hole *join_twins(Forests *forests, Twins *twins, Hole *hole) {
    Hole *worker = NULL;
    if (twins->shared) {
        twins->shared->holders++;
    } else {
        twins->shared = forest_new(forests);
        worker = hole_to_share(forests, hole->state, twins->shared);
    }
    wait_for_shared(forests, hole, twins->shared);
    return worker;
}

static Hole *join_band(Machine *machine, Twins *twins, Hole *hole) {
    if (hole == twins->band)
        return hole;
    Hole *worker = NULL;
    if (!twins->band)
        worker = twins->band = band_new(machine, hole->state->state);
    band_take(machine, twins->band, hole);
    return worker;
}

/* A shared forest is held until it is complete. So twins are left alone while they are few, and
 * each can feed a call that takes its items as they come. */
static void join_all(Machine *machine, Frame *frame) {
    size_t kept = 0;
    for (size_t i = 0; i < frame->states.count; i++) {
        Hole *hole = frame->states.items[i];
        const Dispatch *state = hole->state;
        Twins *twins = twins_of(machine, hole);
        bool is_crowd = twins->count > frame_room(frame);
        if (is_crowd && state->state->rank == 0)
            hole = join_twins(&machine->forests, twins, hole);
        else if (is_crowd && state->searches && state->is_steady)
            hole = join_band(machine, twins, hole);
        if (hole)
            frame->states.items[kept++] = hole;
    }
    frame->states.count = kept;
}

static uint32_t awaited_key(const Hole *hole) {
    return hole->state->element_key;
}

static int compare_awaited(const void *a, const void *b) {
    uint32_t first = awaited_key(*(Hole *const *)a);
    uint32_t second = awaited_key(*(Hole *const *)b);
    return (first > second) - (first < second);
}

/* ANY_KEY is the highest, so those that cannot be parked come last. */
static void park(Frame *frame) {
    Hole **states = frame->states.items;
    if (frame->states.count <= CROWD)
        return;
    qsort(states, frame->states.count, sizeof(Hole *), compare_awaited);
    while (frame->parked < frame->states.count && awaited_key(states[frame->parked]) != ANY_KEY)
        frame->parked_names |= xml_filter_bit(awaited_key(states[frame->parked++]));
}

void crowd_thin(Machine *machine, Frame *frame) {
    frame->parked = 0;
    frame->parked_names = 0;
    drop_finished(machine, frame);
    count_twins(machine, frame);
    join_all(machine, frame);
    park(frame);
    frame->thinned = frame->states.count;
}

size_t crowd_first_parked(const Frame *frame, uint32_t key) {
    size_t low = 0;
    size_t high = frame->parked;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (awaited_key(frame->states.items[middle]) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
