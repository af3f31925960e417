/* backend/mft/machine/internal.h: what the parts of the machine share.
 *
 *   pushdown.c  the frames: which states wait at which depth, and what the reader may skip
 *   crowd.c     frames with very many states
 *   band.c      very many searches that differ in their parameters
 *   dispatch.c  the rules of each state, keyed by this run's names
 *   rules.c     applies right-hand sides, by way of primitives.h
 *   settle.c    conditionals, counts and parameters whose forests have changed
 *   copier.c    copies and values of input nodes
 *   projector.c  their projections
 *   share.c     one copy for the many nodes of a deep nest
 *   transcript.c  copies that are written as XML at once
 *   passage.c   states that copy all but a few names
 *   caller.c    calls into the evaluator
 *   lockstep.c  takes its input from another stage */
#ifndef BACKEND_MFT_MACHINE_INTERNAL_H
#define BACKEND_MFT_MACHINE_INTERNAL_H

#include "backend/mft/machine/forest.h"
#include "backend/mft/machine/machine.h"
#include "backend/mft/machine/projection.h"
#include "backend/mft/native.h"
#include "support/fiber.h"

#define ANY_KEY UINT32_MAX

enum {
    MOST_FIBERS = 64, /* further calls wait until their arguments are complete */
    CROWD = 64,       /* so many states, copiers or attributes are still gone through one by one */
    DEEP_CROWD = 8,   /* the same for states, more than a CROWD of elements down */
    NODE_WEIGHT = 64  /* to copy a node costs about as much as so many bytes */
};

typedef struct {
    NodeKinds kinds;
    uint32_t key;            /* of the name that it asks for, or ANY_KEY */
    const NodeTest *partial; /* if it asks for half a name */
    Rhs rhs;
    /* If the rule ends by calling a state on x2 with the parameters as they are, `rhs` leaves that
     * call out, and the hole goes on in this state. */
    const Dispatch *next;
    bool descends; /* a call of the same steady state on x1 comes before it, and is left out too */
    /* Or that last call, if it only adds to the ends of parameters which the rule does not
     * otherwise read. Those may grow in place. */
    const Term *growing_call;
} Transition;

struct Dispatch {
    const State *state;
    NativeFunction *code; /* runs in place of the transitions; or NULL */
    Transition *transitions;
    size_t transition_count;
    XmlFilter wanted;           /* any other node leaves the state as it is */
    uint64_t wanted_attributes; /* likewise, as bits of a filter */
    /* The one name among elements, and among attributes, that does not leave it as it is; or
     * ANY_KEY. */
    uint32_t element_key, attribute_key;
    bool is_steady;
    /* It searches: an unwanted element only makes it look at the children and then go on. */
    bool searches;
    bool is_band;      /* it is a copy, in which a band's hole waits */
    bool has_end_rule; /* the empty forest gives something */
    bool passes;       /* it copies text, and elements other than its `exceptions` */
    uint64_t exceptions;
};

/* The states that wait for the next child of one open element. */
typedef struct {
    VEC(Hole *) states;
    uint32_t depth;    /* of those children */
    uint32_t searches; /* how many of the states do */
    XmlFilter children, deeper;
    size_t parked; /* so many of the states, from the first on; see crowd.c */
    uint64_t parked_names;
    size_t thinned; /* how many states were left when it was last thinned */
} Frame;

/* The start tag of an open element, for projections that read ancestors. */
typedef struct {
    XmlEvent event;
    uint64_t position;
    size_t declaring; /* how many open tags there are, down to the last that declares a namespace */
    uint64_t weight;  /* of it and its ancestors: their text, and NODE_WEIGHT for each node */
    ArenaMark mark;
} OpenTag;

typedef struct Copier Copier;
typedef struct Twins Twins;
typedef struct Transcript Transcript;

/* Some bytes of a transcript, and how many came before them. */
typedef struct {
    uint64_t place;
    Str bytes;
} Stretch;

/* The pushdown of one input. An element in which states only search has no frame. */
typedef struct {
    XmlReader *reader;
    bool is_in_reader;
    size_t document;      /* in the machine's `documents` */
    VEC(Hole *) repeated; /* of a collection: the TERM_INPUTs that wait for each document */
    VEC(Frame) frames;    /* the first `height` are in use, and there is always one more */
    size_t height;
    VEC(Copier *) copiers;
    VEC(Copier *) sleepers; /* a stack of those that want nothing in some open element */
    /* By key: where it was last seen among more than a CROWD of attributes. */
    VEC(size_t) attribute_places;
    Transcript *transcript; /* NULL until a copier needs it */
    uint64_t next_position;
    VEC(OpenTag) open_tags;
    Arena tag_arena;
    uint64_t copied_ancestors; /* by weight; see share.c */
} Stream;

/* Of the outermost `count`. */
static inline uint64_t weight_of_tags(const Stream *stream, size_t count) {
    return count > 0 ? stream->open_tags.items[count - 1].weight : 0;
}

/* x0. An attribute's `event` is the start of its element. */
typedef struct {
    Stream *stream;
    bool at_end; /* the forest is empty, and there is no node */
    NodeKind kind;
    const XmlName *name;
    Str text;
    const XmlEvent *event;
    size_t attribute;
    uint64_t position;
} Cursor;

/* A forest that a compiled state is writing, and the place where it wrote until then. */
typedef struct {
    Forest *forest;
    Cell *outer;
} OpenArgument;

/* What compiled states need. It is zero if there are none. */
typedef struct {
    NativeFunction *start;
    const Term *const *sites;
    int *names; /* by key: its number in the code, or NATIVE_OTHER_NAME */
    size_t key_count;
    VEC(OpenArgument) arguments; /* a stack, in the machine's arena */
} NativeRun;

struct Machine {
    Job *job;
    const Transducer *transducer;
    MachineOptions options;
    Forests forests;
    Arena arena;
    Dispatch *dispatch;    /* by state number */
    const XmlName **names; /* the transducer's, interned */
    Twins *twins;          /* by state number; NULL until there is a crowd */
    NativeRun native;
    Stream *streams;
    VEC(TreeOrigin) documents; /* one for each input, then those of a collection */
    Projections projections;
    bool keeps_open_tags; /* then no element is passed unseen on the way to a node */
    bool is_settling, is_fed, has_passages;
    bool has_run_out_of_stack; /* in a call, which on another thread might not have */
    uint64_t split_bytes;
    VEC(Copier *) spare_copiers;
    VEC(Hole *) streaming_calls;
    VEC(Fiber *) spare_fibers;
    size_t busy_fibers;
    Buffer packed;
    size_t peak_text; /* the most that a copier has gathered */
};

/* machine.c */
/* machine_new(), without the start of the transducer. */
Machine *machine_make(Job *job, const Transducer *transducer, const MachineOptions *options);

/* dispatch.c */
void dispatch_build(Machine *machine);

/* NULL when no rule fits. */
static inline const Transition *dispatch_find(const Dispatch *state, const Cursor *node) {
    for (size_t i = 0; i < state->transition_count; i++) {
        const Transition *rule = &state->transitions[i];
        if (!(rule->kinds & KIND_BIT(node->kind)))
            continue;
        if (rule->key != ANY_KEY && (!node->name || node->name->key != rule->key))
            continue;
        if (!rule->partial ||
            node_test_accepts(rule->partial, node->kind, node->name ? &node->name->qname : NULL))
            return rule;
    }
    return NULL;
}

/* The last of `count` declarations that is for `prefix`; or NULL. */
static inline const NamespaceBinding *last_binding(const NamespaceBinding *bindings, size_t count,
                                                   Str prefix) {
    while (count-- > 0)
        if (str_equal(bindings[count].prefix, prefix))
            return &bindings[count];
    return NULL;
}

static inline void filter_add(XmlFilter *filter, XmlFilter more) {
    filter->names |= more.names;
    filter->kinds |= more.kinds;
}

/* pushdown.c */
void frame_add(Machine *machine, Frame *frame, Hole *state);
/* The frame in which `hole` waits has ended. */
void frame_leave(Machine *machine, Hole *hole, const Cursor *end);
/* For one that has no states any more. */
void frame_reset(Frame *frame);
void stream_init(Machine *machine, Stream *stream, size_t index);
void stream_free(Machine *machine, Stream *stream);
void stream_push_frame(Machine *machine, Stream *stream, uint32_t depth);
/* Reads until the stream has no frame, or the run may stop early; or until a pause, and then gives
 * true. */
bool stream_resume(Machine *machine, Stream *stream);
/* For a stream without a reader. It must see every element in which it waits for anything. */
void stream_open(Machine *machine, Stream *stream);
void stream_see(Machine *machine, Stream *stream, const XmlEvent *event);
bool stream_waits(const Stream *stream);
bool stream_wants_text(const Stream *stream);

/* crowd.c */
/* How many states a frame may have without being a crowd. A frame far down has many others around
 * it, which will have been as full. */
static inline size_t frame_room(const Frame *frame) {
    return frame->depth > CROWD ? DEEP_CROWD : CROWD;
}

void crowd_thin(Machine *machine, Frame *frame);
/* The index of the first parked state that waits for `key` or a higher one. */
size_t crowd_first_parked(const Frame *frame, uint32_t key);

/* band.c */
/* Its hole is pinned for a frame. */
Hole *band_new(Machine *machine, const State *state);
/* The band takes the place of `other` in its frame. That may be one band of an outer frame. */
void band_take(Machine *machine, const Hole *hole, Hole *other);
void band_fire(Machine *machine, Hole *hole, const Cursor *node);
void band_end(Machine *machine, const Hole *hole, const Cursor *end);

/* rules.c */
void apply_rhs(Machine *machine, Rhs rhs, const Cursor *node, const Part *parameters, Cell *before);
/* Applies a rule that has a `growing_call`, as state_apply() does. */
const Dispatch *apply_growing(Machine *machine, const Transition *rule, const Cursor *node,
                              const Part *parameters, Cell *before);

/* settle.c */
void settle_now(Machine *machine);

/* Works through all that follows from what has been written. */
static inline void settle(Machine *machine) {
    if (machine->forests.queue.count > 0 || machine->forests.abandoned.count > 0)
        settle_now(machine);
}

/* copier.c */
/* The start of an element, with its attributes; the start of a document; or a leaf. */
void put_node(Machine *machine, const Cursor *node, Cell *before);
/* For TERM_COPY, TERM_VALUE, TERM_MATCH and TERM_PROJECT. */
void copier_start(Machine *machine, const Term *term, const Cursor *node, Cell *before);
/* Adds what the copiers want to see in `frame`. True if that is every event. */
bool copiers_want(const Stream *stream, const Frame *frame, XmlFilter *children, XmlFilter *deeper);
void copiers_see(Machine *machine, const Cursor *node);
void copiers_see_end(Machine *machine, Stream *stream, uint32_t depth);
/* As xml_seek() for the states of `frame`, but the copiers get all that it skips. NULL if some
 * copier has no transcript, and so needs a frame for each element. */
const XmlEvent *copiers_seek(Stream *stream, const Frame *frame);
void copiers_take_markup(Machine *machine, const Stream *stream, Stretch stretch);
void copiers_flush(Machine *machine, const Stream *stream);
bool copiers_are_needed(const Stream *stream);
void copier_free(Machine *machine, Copier *copier);

/* projector.c */
/* After a frame was pushed for an element, and after one was popped. */
void copiers_sleep(Machine *machine, Stream *stream);
void copiers_wake(Machine *machine, Stream *stream);

/* transcript.c */
/* Whether the content of a copy of this element reads the same wherever the copy is put. */
bool can_transcribe(const Machine *machine, const XmlEvent *start);
Transcript *transcript_new(Machine *machine, const Stream *stream);
/* Drops what earlier copies have left behind. */
void transcript_restart(Transcript *transcript);
/* The place where the content of the element that has just started will begin. */
uint64_t transcript_next_content(const Transcript *transcript);
Stretch transcript_unflushed(const Transcript *transcript);
void transcript_add(Transcript *transcript, const XmlEvent *event);
void transcript_add_verbatim(Transcript *transcript, const XmlVerbatim *passed);
void transcript_flush(Transcript *transcript);
void transcript_free(Transcript *transcript);

/* passage.c */
void passages_find(Machine *machine);
/* Writes the next children of `frame`, if one state would copy them and no other wants them. */
void passage_take(Machine *machine, Stream *stream, const Frame *frame);

/* caller.c */
/* Adds a record of a projected tree. NULL for an end. */
const Node *tree_add_record(TreeBuilder *builder, const Record *record);
void call_wait(Machine *machine, Hole *hole);
void call_advance(Machine *machine, Hole *hole);
void call_cancel(Caller *caller);
void calls_flush(Machine *machine);

#endif
