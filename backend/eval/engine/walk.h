/* backend/eval/engine/walk.h: what the two ways of taking a step share.
 * walk.c follows the links between nodes. listed.c takes over a step that has passed over the same
 * tree too often, and answers it from a listing of the nodes that it wants.
 * Invariant: both give the same nodes in the same order, and a listing adds no error. */
#ifndef BACKEND_EVAL_ENGINE_WALK_H
#define BACKEND_EVAL_ENGINE_WALK_H

#include "backend/eval/engine/paths.h"

/* A predicate that depends on nothing but its node, unless it is a step's `match`. */
typedef struct Condition Condition;
struct Condition {
    const Condition *earlier; /* is tested first */
    const Op *test;
    size_t slot; /* of the focus */
};

typedef struct {
    Axis axis;
    NodeKinds kinds; /* that the test takes and the axis leads to, the start node apart */
    enum { TEST_KIND, TEST_KEY, TEST_WHOLE } method;
    size_t name;
    const NodeTest *test;
    const Condition *condition; /* or NULL */
    const Sieve *sieve;         /* any node may be left out that does not pass it; or NULL */
    const Condition *match;     /* the sieve's comparison, if the step is to test that too */
    size_t number;              /* in Runtime.listed_steps */
    bool goes_back;  /* a reverse axis is taken nearest node first, and not in document order */
    bool wants_last; /* any node may be left out that another follows */
} Step;

/* One step from one node. */
typedef struct {
    const Relay *relay;
    const Step *step, *last;
    NodeKinds kinds;
    uint32_t key;
    size_t length; /* how many nodes it has come by */
} Walk;

/* walk.c */
/* Takes `step` and the others up to `last`. False if the sink wants no more. */
bool walk_from(const Relay *relay, const Step *step, const Step *last, const Node *node);
bool condition_holds(const Condition *condition, Frame *frame, const Node *node);

static inline bool passes_test(const Walk *walk, const Node *node) {
    if (!(walk->kinds & KIND_BIT(node_kind(node))))
        return false;
    if (walk->step->method == TEST_KEY)
        return ((const NamedNode *)node)->name->key == walk->key;
    return walk->step->method == TEST_KIND || node_matches(node, walk->step->test);
}

static inline bool passes(const Walk *walk, const Condition *condition, const Node *node) {
    return !condition || condition_holds(condition, walk->relay->frame, node);
}

static inline bool go_on_from(const Walk *walk, const Node *node) {
    if (walk->step == walk->last)
        return sink_put(walk->relay->out, item_of_node(node));
    return walk_from(walk->relay, walk->step + 1, walk->last, node);
}

/* For a node that has passed the test. */
static inline bool consider(const Walk *walk, const Node *node) {
    const Step *step = walk->step;
    bool is_wanted = passes(walk, step->condition, node) && passes(walk, step->match, node);
    return !is_wanted || go_on_from(walk, node);
}

static inline bool visit_self(const Walk *walk, const Node *node) {
    return !node_matches(node, walk->step->test) || consider(walk, node);
}

/* listed.c */
/* After a long walk. It may make a listing for the next one. */
void charge_walk(const Walk *walk, const Node *from);
/* False if there is no listing. Else `goes_on` is what walk_from() is to return. */
bool take_listed_step(const Walk *walk, const Node *from, bool *goes_on);

#endif
