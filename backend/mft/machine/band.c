/* backend/mft/machine/band.c: many holes that search in one state, each with its own parameters.
 * In a nest, each would wait in every frame below its own. A band is one hole that does so for them
 * all, and applies a rule for each member only when the search finds a node.
 * Invariants:
 *  - The state is steady, so every member takes the same rule and stays in it.
 *  - A band has taken its members' places in its own frame, and ends with that frame. */
#include "backend/mft/machine/primitives.h"

typedef struct Band Band;
struct Band {
    Dispatch state; /* first, so that its hole can find the rest */
    VEC(Hole *) members;
    Hole *replaced; /* the band of an outer frame, whose place it has taken too; or NULL */
    Band *outer;    /* the nearest of those further out that may still have members */
};

static Band *band_of(const Hole *hole) {
    return (Band *)hole->state;
}

Hole *band_new(Machine *machine, const State *state) {
    Band *band = job_zalloc(machine->job, sizeof *band);
    band->state = machine->dispatch[state->number];
    band->state.is_band = true;
    Hole *hole = hole_new(&machine->forests, HOLE_STATE, 0, NULL);
    hole->state = &band->state;
    hole->pins++;
    return hole;
}

void band_take(Machine *machine, const Hole *hole, Hole *other) {
    Band *band = band_of(hole);
    if (other->state->is_band) {
        band->replaced = other;
        band->outer = band_of(other);
    } else {
        vec_push(machine->job, &band->members, other);
    }
}

static void apply_to_members(Machine *machine, Band *band, Rhs rhs, const Cursor *node) {
    size_t kept = 0;
    for (size_t i = 0; i < band->members.count; i++) {
        Hole *member = band->members.items[i];
        if (member->cell.kind != HOLE_STATE) {
            hole_unpin(&machine->forests, member);
            continue;
        }
        band->members.items[kept++] = member;
        apply_rhs(machine, rhs, node, member->parts, &member->cell);
        settle(machine);
    }
    band->members.count = kept;
}

void band_fire(Machine *machine, Hole *hole, const Cursor *node) {
    const Transition *rule = dispatch_find(hole->state, node);
    for (Band *band = band_of(hole); band && rule->rhs.count > 0; band = band->outer) {
        apply_to_members(machine, band, rule->rhs, node);
        while (band->outer && band->outer->members.count == 0)
            band->outer = band->outer->outer;
    }
    if (rule->descends)
        descend(machine, hole->state, node, hole->parts, &hole->cell);
}

void band_end(Machine *machine, const Hole *hole, const Cursor *end) {
    Band *band = band_of(hole);
    for (size_t i = 0; i < band->members.count; i++)
        frame_leave(machine, band->members.items[i], end);
    if (band->replaced)
        frame_leave(machine, band->replaced, end);
    vec_free(machine->job, &band->members);
    job_release(machine->job, band);
}
