/* backend/mft/parallel/piece.h: a run of siblings, read ahead on another thread.
 *
 * If a state comes out of a run of siblings as it went in, with nothing else left open, then what
 * it wrote meanwhile depends on nothing before the run. A piece has a machine of its own on which
 * it tries that, for copies of the states that wait in the main machine.
 * Invariants:
 *  - A piece shares nothing that changes with the main machine.
 *  - It never reports a failure. What goes wrong there goes wrong again when the main machine reads
 *    those bytes itself, unless the piece had guessed its start wrongly. */
#ifndef BACKEND_MFT_PARALLEL_PIECE_H
#define BACKEND_MFT_PARALLEL_PIECE_H

#include "backend/mft/machine/internal.h"
#include "backend/mft/parallel/crew.h"
#include "backend/mft/parallel/rename.h"
#include "backend/xml/split.h"

typedef VEC(Hole *) HoleList;

/* What a piece is to read: from the first child named `name` at or after `from`, to the first child
 * at or after `to`. It gives up if a child runs on for more than `slack` after that. */
typedef struct {
    uint64_t from, to, slack;
    Str name;
    size_t most_output; /* past this many bytes it ends early */
} Assignment;

typedef enum {
    PIECE_UNUSED,   /* it is assigned, and its machine is untouched */
    PIECE_SOUND,    /* it has read from `start` to where its reader is paused */
    PIECE_NO_START, /* it found no such child */
    PIECE_SPOILED   /* its machine is in no state to be used again */
} PieceOutcome;

/* The zeroed piece is ready to be assigned. */
typedef struct {
    Task task;
    Assignment assignment;
    uint64_t planned_end; /* the main thread's copy of `to`, which the piece may lower */
    PieceOutcome outcome;
    uint64_t start;
    size_t output_bytes;

    Job *job;
    Machine *machine;
    Receiver out; /* never called; it tells the machine what the real one can take */
    XmlReader *reader;
    Buffer name;    /* of the child to start at; then of the one that it stopped at, if any */
    HoleList holes; /* one for each state of the main machine */
    VEC(Forest *) forests;   /* that hold them */
    HoleList parameters;     /* hold theirs, so that none can grow in place unnoticed */
    uint64_t first_position; /* of its nodes */
    Renaming renaming;       /* in the main machine's job */
} Piece;

/* Whether a piece can be given a copy of it, with its parameters. */
bool piece_can_copy(const Hole *state);
/* `stream` is paused among the children, for which `states` wait. False if there is no memory. */
bool piece_assign(Piece *piece, Machine *main, const Stream *stream, const HoleList *states,
                  Assignment assignment);
/* Writes what a sound piece has made before each of `states`. */
void piece_deliver(Piece *piece, Machine *main, Stream *stream, const HoleList *states);
/* Leaves it zeroed. */
void piece_free(Piece *piece, Job *main_job);

#endif
