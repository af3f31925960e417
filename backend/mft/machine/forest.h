/* backend/mft/machine/forest.h: output that is not finished, after Nakano and Mu, "A Pushdown
 * Machine for Recursive XML Processing".
 *
 * A forest is a ring of cells: its head, then a hole for each piece that is still unknown. Every
 * cell carries the finished output that follows it, so whoever owns a hole writes to the cell
 * before it. The result of the run is the forest whose head writes straight to the receiver.
 * Invariants:
 *  - A forest is complete exactly when it has no holes.
 *  - A forest lives while some Part holds it. When the last lets go, its holes die, and so the
 *    states that would have filled them stop.
 *  - Nothing here recurses: work that follows from a change is queued. */
#ifndef BACKEND_MFT_MACHINE_FOREST_H
#define BACKEND_MFT_MACHINE_FOREST_H

#include "backend/mft/machine/machine.h"
#include "backend/mft/machine/output.h"
#include "backend/mft/machine/tape.h"
#include "backend/mft/transducer.h"

typedef struct Cell Cell;
typedef struct Forest Forest;
typedef struct Hole Hole;
typedef struct Part Part;
typedef struct Dispatch Dispatch;
typedef struct Caller Caller;

typedef enum {
    CELL_HEAD,
    HOLE_STATE,     /* waits in a frame for its input; its parts are its parameters */
    HOLE_COPIER,    /* is filled as the input goes by */
    HOLE_DOCUMENTS, /* waits for those of a collection; its parts are the parameters */
    HOLE_FOREST,    /* stands for its one part */
    HOLE_SHARE,     /* the same, but passes on the first witness at once */
    HOLE_IF,
    HOLE_COUNT,
    HOLE_CALL,
    HOLE_GONE /* out of its ring, and not yet forgotten by all who pinned it */
} CellKind;

#define NEVER SIZE_MAX

struct Cell {
    Cell *previous, *next;
    Tape tape;
    size_t wake_at; /* a head wakes its waiters when its tape is this long */
    CellKind kind;
};

struct Forest {
    Cell head;
    size_t holders;
    Part *waiters;
};

/* A hole's hold on a forest. */
struct Part {
    Forest *forest;
    Hole *waiter; /* NULL unless it is in the forest's list */
    Part *next, **link;
};

struct Hole {
    Cell cell;
    uint32_t pins; /* its ring, its frame or copier, and the queue have one each */
    bool queued;
    bool has_witnessed;      /* a HOLE_SHARE has passed one on */
    bool may_start;          /* a HOLE_CALL was queued for more than the end of an argument */
    uint32_t complete_parts; /* of a HOLE_CALL: so many are known to be, from the first on */
    uint32_t ends;           /* end tags between it and its tape, which most often is then empty */
    uint32_t descents;       /* frames that it waits in besides its own; see descend() */
    const Dispatch *state;
    const Term *term;
    Caller *caller; /* of a call that is paused */
    size_t part_count;
    Part parts[];
};

typedef struct {
    Job *job;
    Arena arena;
    TapeStore store;
    Output output;
    Forest *result;
    VEC(Hole *) queue;       /* holes for which something has changed */
    VEC(Forest *) abandoned; /* forests that nobody holds */
    VEC(Cell *) spare_holes; /* a list for each number of parts */
    Cell *spare_forests;
} Forests;

void forests_init(Forests *forests, Job *job, const MachineOptions *options);
void forests_free(Forests *forests);

/* Empty, and held once. */
Forest *forest_new(Forests *forests);
void forest_release(Forests *forests, Forest *forest);
void forest_wake(Forests *forests, Forest *forest);
/* Frees an abandoned forest. `cancel` is called first for each of its calls that is paused. */
void forest_destroy(Forests *forests, Forest *forest, void (*cancel)(Caller *));

static inline bool forest_is_complete(const Forest *forest) {
    return forest->head.next == &forest->head;
}

/* Its parts are for the caller to fill. With no `before`, it is in no ring, and only holds them. */
Hole *hole_new(Forests *forests, CellKind kind, size_t part_count, Cell *before);
/* Fills the parts of `hole` with the forests that `parts` hold. */
void hole_share_parts(Hole *hole, const Part *parts);
/* From now on, the hole is queued whenever that part may have become usable. */
void hole_wait(Hole *hole, size_t part);
void hole_enqueue(Forests *forests, Hole *hole);
void hole_release_part(Forests *forests, Hole *hole, size_t part);
/* Takes a hole out of its ring: all that it had to give has been written. */
void hole_close(Forests *forests, Hole *hole);
void hole_unpin(Forests *forests, Hole *hole);

/* Each of these writes just before a cell. Before a head is the end of its forest. */

static inline void put_record(Forests *forests, Cell *before, const Record *record) {
    Cell *cell = before->previous;
    if (cell == &forests->result->head) {
        output_record(&forests->output, record);
        return;
    }
    tape_write(&forests->store, &cell->tape, record);
    if (cell->tape.resident >= cell->wake_at)
        forest_wake(forests, (Forest *)cell);
}

static inline void put_end_tag(Forests *forests, Cell *before) {
    Cell *cell = before->previous;
    if (cell->kind != CELL_HEAD && !tape_has_records(&cell->tape))
        ((Hole *)cell)->ends++;
    else
        put_record(forests, before, &(Record){.kind = RECORD_END});
}

static inline bool is_front_of_result(const Forests *forests, const Cell *before) {
    return before->previous == &forests->result->head;
}

void put_witnesses(Forests *forests, Cell *before, uint64_t count);
void put_tape_copy(Forests *forests, Cell *before, const Tape *tape);
/* Moves the contents of `forest`, holes and all. */
void put_forest(Forests *forests, Cell *before, Forest *forest);

#endif
