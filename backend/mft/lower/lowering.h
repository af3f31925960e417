/* backend/mft/lower/lowering.h: what the parts of lowering share.
 *
 *   environment.c  variables, and how values reach the places that use them
 *   expression.c   sequences, constructors, conditionals and FLWORs
 *   test.c         conditions
 *   path.c         a path as a graph of steps
 *   ancestors.c    counts of ancestors, which a path passes down
 *   siblings.c     joins among siblings, which are better left to a call
 *   sections.c     what a DTD says of the extent of a step
 *   automaton.c    that graph as states
 *   call.c         everything else
 *
 * Lowering an expression may fail, which is no error: the expression around it then becomes a call
 * that includes it. While a query is being lowered, a parameter is known by a number of its own; it
 * gets its place among a state's parameters when the state is closed. */
#ifndef BACKEND_MFT_LOWER_LOWERING_H
#define BACKEND_MFT_LOWER_LOWERING_H

#include "backend/mft/flow/flow.h"
#include "backend/mft/lower/normalize.h"

/* What the forest of an expression is wanted for. */
typedef enum {
    NEED_OUTPUT,    /* its items, to be serialized or copied */
    NEED_VALUES,    /* its items, atomized */
    NEED_WITNESSES, /* a witness for each item */
    NEED_TRUTH,     /* witnesses if its effective boolean value is true */
    NEED_ARGUMENT   /* its items, for a call: atomic values, and projections of input nodes */
} NeedKind;

typedef struct {
    NeedKind kind;
    const FlowNode *point; /* for NEED_ARGUMENT: what the call reads of the nodes */
    bool for_call;
    bool is_compared; /* that call is a general comparison */
} Need;

/* Levels of the input: the document is 0, and its root element 1. All below are records. */
enum { RECORD_LEVEL = 2, ANY_LEVEL = 1 << 20 };

/* The nodes that x0 may be. */
typedef struct {
    NodeKinds kinds;
    unsigned highest, lowest; /* levels */
    const Dtd *dtd;           /* that they are valid against; or NULL */
    Str root;                 /* their name, if it is known and they are root elements */
    bool is_fragment;         /* the document may have any number of elements at its top */
} Reach;

/* A forest that is made once, and passed down as a parameter. */
typedef struct {
    const Expr *expr;
    Need need;
    size_t parameter;
    Rhs value;
} Binding;

typedef struct Path Path;

/* A loop over nodes, a let clause, or a document. */
typedef struct Env Env;
struct Env {
    Env *outer;
    Env *place; /* the loop or the document whose node is x0 here */
    size_t depth;
    const Expr *value;     /* of a let clause */
    Reach reach;           /* of a loop or a document */
    Path *path;            /* that a loop follows, while its states are still to be made; or NULL */
    size_t input;          /* of a document */
    bool is_collection;    /* the document is each of many in turn */
    bool is_focus;         /* its node is the context item */
    bool counts_positions; /* so `position` is a parameter with a witness for each earlier node */
    size_t position;
    VEC(Binding) bindings;
};

typedef struct {
    Arena *arena;
    Transducer *transducer;
    Program *program;
    Kinds kinds;
    Flow *flow;
    Env *top;
    Table envs;         /* by Var */
    Table free;         /* the local variables that an Expr leaves free */
    Table references;   /* how often a Var is used */
    Table long_runners; /* may_run_long() of an Expr */
    Table joined_steps; /* those that siblings.c has left to the evaluator, by Expr */
    bool may_decline_joins;
    size_t parameter_count;
    size_t fuel; /* failed attempts are repeated further out, so their number is capped */
    /* What is being lowered may run though its result is not needed, and so must be sure to end. */
    bool is_speculative;
} Lowering;

static inline Need need_of(NeedKind kind) {
    return (Need){.kind = kind};
}

/* False if there is not that much left. */
static inline bool spend_fuel(Lowering *l, size_t amount) {
    l->fuel = l->fuel > amount ? l->fuel - amount : 0;
    return l->fuel > 0;
}

static inline bool wants_witnesses(Need need) {
    return need.kind == NEED_WITNESSES || need.kind == NEED_TRUTH;
}

static inline const Facts *facts_of(Lowering *l, const Expr *expr) {
    return kinds_of(&l->kinds, expr);
}

/* Whether the node is the document or its root element, and so about as large as the input. */
static inline bool reach_is_vast(Reach reach) {
    return reach.lowest < RECORD_LEVEL &&
           (reach.kinds & (KIND_BIT(NODE_DOCUMENT) | KIND_BIT(NODE_ELEMENT)));
}

/* environment.c */
void count_references(Lowering *l, const Expr *expr);
const VarList *free_locals(Lowering *l, const Expr *expr);
/* With no `var`, the loop's node is the context item. */
Env *env_loop(Lowering *l, Env *outer, const Var *var, Reach reach);
Env *env_let(Lowering *l, Env *outer, const Var *var, const Expr *value);
Env *env_of(const Lowering *l, const Var *var);
Env *env_focus(Env *env);
/* The innermost of the loops, clauses and documents that `expr` reads; or NULL. */
Env *env_needed_by(Lowering *l, const Expr *expr, Env *env);
/* Makes the forest of `expr` at `home`, and refers to it from `env`. */
bool lower_as_parameter(Lowering *l, const Expr *expr, Need need, Env *home, Env *env, Rhs *out);
bool lower_let_variable(Lowering *l, const Var *var, Need need, Env *env, Rhs *out);
/* Puts the bindings that `env` has gathered around `body`. */
Rhs env_close(Lowering *l, Env *env, Rhs body);

typedef VEC(size_t) ParameterList;
void gather_parameters(Lowering *l, Rhs rhs, ParameterList *list);
/* Gives each parameter in `rhs` its index in `list`. */
Rhs number_parameters(Lowering *l, Rhs rhs, const ParameterList *list);
/* A call on x0 of a new state whose right-hand side is `rhs`. */
Rhs as_stay_move(Lowering *l, Rhs rhs, Span span);
Rhs with_hold(Lowering *l, Rhs rhs, const char *what, Span span);
/* `second`, with a note if it would pile up behind `first`. */
Rhs behind(Lowering *l, Rhs first, Rhs second, Span span);
Rhs leaf(Lowering *l, TermKind kind, Span span);

/* expression.c */
bool lower(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out);
/* The same, but it fails rather than make the whole of `expr` a call. */
bool lower_structure(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out);
bool lower_speculatively(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out);
/* Whether a `for` clause has no position, no `allowing empty` and no type to check. */
bool is_plain_for(Lowering *l, const Expr *clause);

/* test.c */
bool lower_test(Lowering *l, const Expr *expr, Env *env, Rhs *out);
Rhs rhs_both(Lowering *l, Rhs first, Rhs second);
Rhs negated(Lowering *l, Rhs condition);

/* path.c */
typedef struct Step Step;
typedef VEC(Step *) StepList;

struct Step {
    size_t number;
    Axis axis;
    NodeTest test;
    const Expr *source; /* the step, with its predicates; a filter; or NULL for the start */
    Env *env;           /* where it is written */
    Picking picking;
    StepList next;
    bool is_final;
    Reach reach;
    Extent crossing; /* late if it looks through the input, not through one record */
    bool repeats;    /* it, or a step before it, may select from any number of records */
    Rhs filter;      /* the predicates that read no position */
    Rhs pick;        /* the one that does */
    size_t position; /* the parameter that counts, for PICKS_BY_COUNTING */
};

/* A parameter with a witness for each ancestor that passes the test. */
typedef struct {
    NodeTest test;
    size_t parameter;
} Lineage;

struct Path {
    const Expr *expr;
    Env *anchor;
    StepList steps; /* each after those that lead to it; the first is the anchor itself */
    Reach reach;    /* of the result */
    VEC(Lineage) lineages;
};

/* False unless `expr` is made of forward steps and filters from one node of the input. */
bool path_find(Lowering *l, const Expr *expr, Env *env, Path *path);
/* Whether it is one step, without a predicate, from a document to its root element. */
bool path_is_root(const Path *path);
/* Whether it selects from one record at most. */
bool path_is_local(const Path *path);
/* Applies `body` to each node of the path, in document order. */
bool path_loop(Lowering *l, Path *path, Rhs body, Need need, Env *env, Rhs *out);
/* What `need` wants of the node x0. */
bool lower_node(Lowering *l, Reach reach, Need need, Span span, Rhs *out);
/* `body` for each item of `source`, which is `var` or else the context item. */
bool lower_loop(Lowering *l, const Expr *source, const Var *var, const Expr *body, Need need,
                Env *env, Rhs *out);

/* ancestors.c */
/* A witness for each node of `expr`, if that is one step to the ancestors of a loop's node. */
bool lower_ancestors(Lowering *l, const Expr *expr, Env *env, Rhs *out);

/* siblings.c */
/* For a path whose predicates have been lowered. */
bool declines_as_join(Lowering *l, const Path *path, Rhs body, Need need, const Env *env);

/* sections.c */
/* Empty unless the test is for the elements of one name, in no namespace. */
Str plain_element_name(const NodeTest *test);
/* Of a step that looks through the input. */
Extent crossing_extent(Reach from, Axis axis, const NodeTest *test);

/* automaton.c */
bool path_states(Lowering *l, const Path *path, Rhs body, Rhs *out);

/* call.c */
bool lower_call(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out);
/* The whole of a query as one call, on a projection of the context item. */
Rhs call_on_context(Lowering *l, const Expr *body, bool reads_context);
bool may_run_long(Lowering *l, const Expr *expr);

#endif
