/* fusion/peval/peval.h: the partial evaluator.
 * It runs the query on Values in place of data. Top-down it carries the demand: what the consumer
 * can observe of the nodes. Bottom-up it returns a Value, which reify() turns into the residual
 * expression once the consumer is one that needs real nodes.
 * Invariants:
 *  - Evaluation follows the text, so the variables in scope are those of the open clauses.
 *  - A residual expression is a graph, in which a variable may have several binders; tidy() makes a
 *    tree of it.
 *  - After give_up(), the round goes on only to find more verdicts. Its result is not used. */
#ifndef FUSION_PEVAL_PEVAL_H
#define FUSION_PEVAL_PEVAL_H

#include "fusion/peval/value.h"

typedef enum {
    DEMAND_OPEN,    /* not known yet: constructors stay virtual */
    DEMAND_CONTENT, /* the nodes are copied or serialized: a source does as well as its copy */
    DEMAND_IDENTITY /* anything may be observed: the very nodes are needed */
} DemandLevel;

typedef struct {
    DemandLevel level;
    Cause cause;              /* of DEMAND_IDENTITY */
    const Namespace *ambient; /* what the element that takes the copies has in scope */
    bool joins_text;  /* the items go as they are into an element, where adjacent text merges */
    bool is_explored; /* and a step may reach into the copies later */
} Demand;

#define OPEN_DEMAND ((Demand){.level = DEMAND_OPEN})
#define CONTENT_DEMAND ((Demand){.level = DEMAND_CONTENT})

static inline Demand identity_demand(Reason reason, const Expr *where) {
    return (Demand){.level = DEMAND_IDENTITY, .cause = {reason, where}};
}

typedef struct {
    Value *item; /* NULL where the residual query has this very focus, and reads it as written */
    Expr *root;  /* NULL if it is to be found from the item */
    Expr *position, *last;
    bool is_real; /* the residual query has this focus too */
} Focus;

/* How much copying of code a round allows itself. */
typedef struct {
    size_t weight;       /* of a view */
    unsigned inlining;   /* calls within calls */
    bool splits_choices; /* a consumer may be repeated for each branch of its source */
} Limits;

/* A value that cannot be had: if the fused query reads it, `owner` is kept. */
typedef struct {
    Verdict *owner;
    const Expr *where;
} Unavailable;

/* Going over a clause costs this much less than making one. */
enum { CLAUSES_PER_FUEL = 8 };

typedef struct Program Program;

/* Where in the source the evaluator stands. */
typedef struct {
    Focus focus;
    Table *verdicts; /* of the function, variable or body that is being evaluated */
    unsigned inlining;
    unsigned try_depth;
    bool is_probing_try; /* in the constructors of a `try` whose failures are looked for first */
} Site;

struct Fuser {
    Builder *b;
    Arena *arena;   /* for what the residual query may come to hold */
    Arena *scratch; /* for the rest: it is freed after the round */
    Program *program;
    Limits limits;
    size_t fuel;
    bool is_for_others; /* the result is printed, for processors that have no hash join */

    Value *nothing;
    Site site;
    Table values;      /* by the Var of the source */
    Table definitions; /* likewise; the expression of its `let` */
    Table try_depths;  /* likewise; the Site's, where it is not zero */

    /* What is open. */
    Table open; /* by Var: the Clause that binds it, or the truth of the branch that tests it */
    VEC(struct Undo) undo;
    const DeweyCode *context; /* of a tree that is constructed here */
    size_t serial;
    unsigned depth;        /* loops, predicates and the like */
    bool is_text_joined;   /* the step that is being taken has a Demand with `joins_text` */
    unsigned branch_depth; /* of share() */

    Table clauses;     /* Clauses by their Expr */
    Table binders;     /* by Var: the first `for` or `let` Clause that binds it */
    Table unavailable; /* by Var: an Unavailable */
    Table learned; /* the flags of Verdicts that this round has set, and the FLWORs that made it */

    VEC(Verdict *) inlined_views; /* of the constructors in the functions that were inlined */
    Table reified;                /* the Verdicts of those that were built after all */

    bool is_hurried; /* rounds are running out, so each learns all that might be needed */
    bool must_retry; /* the result of this round cannot be used */
    bool has_fused;  /* something was read from a node that is not built */
};

/* peval.c. */
Value *peval(Fuser *f, const Expr *expr, Demand demand);
Expr *residual(Fuser *f, const Expr *expr, Demand demand);
/* For a consumer that atomizes. */
Expr *residual_atoms(Fuser *f, const Expr *expr);
/* An expression with the same effective boolean value. */
Expr *residual_condition(Fuser *f, const Expr *expr);
/* A copy of `expr` with no operands or variables yet. */
Expr *bare_copy(Fuser *f, const Expr *expr);
/* A residual variable for one of the source. */
Var *fresh_var(Fuser *f, const Var *var);
/* Gives `residual` a variable for each one that `source` binds. */
void bind_afresh(Fuser *f, const Expr *source, Expr *residual);
void assign(Fuser *f, const Var *var, Value *value);
Value *lookup(Fuser *f, const Var *var);
/* Binds `var` as `let` does, adding to `*lets`. */
void bind_value(Fuser *f, const Stream **lets, const Var *var, Value *value, bool keeps_let);
/* Fails as too deep if the round has used up its stack or its allowance of work. */
void spend(Fuser *f, size_t fuel);

/* verdict.c. */
Verdict *verdict_for(Fuser *f, const void *view);
/* Of the tree of the first virtual node in `value`. */
Verdict *tree_verdict(const Value *value);
/* Sets a flag of a Verdict for the next round. False if this round has run with it already. */
bool learn(Fuser *f, bool *flag);
void keep(Fuser *f, Verdict *verdict, Cause cause);
/* Keeps the trees of the nodes in `value`, and returns something to go on with. */
Value *give_up(Fuser *f, const Value *value, Reason reason, const Expr *where);
/* Ends the round, and with it fusion. */
_Noreturn void abandon(Fuser *f, Reason reason, const Expr *where);

/* construct.c. */
Value *peval_constructor(Fuser *f, const Expr *constructor, Demand demand);
/* content.c. Fills in what follows from `shape->parts`. */
void describe_content(Fuser *f, const Stream **lets, Shape *shape, Str name);

/* namespaces.c. */
const Namespace *declared_namespaces(Fuser *f, const Shape *shape);
/* What the children of the element at `place` inherit. */
const Namespace *bequeathed(Fuser *f, const Place *place);
const Namespace *joined_namespaces(Fuser *f, const Namespace *first, const Namespace *then);
/* What is sure to be in scope on an element that is built by `element`, under `demand`. */
const Namespace *ambient_inside(Fuser *f, const Expr *element, Demand demand);
/* Makes `element` declare what it would otherwise lose; with NULL, checks that a copy loses none.
 */
void restore_namespaces(Fuser *f, Expr *element, const Place *place, Demand demand);

/* reify.c: what a consumer gets. */
Expr *reify(Fuser *f, Value *value, Demand demand);
/* The result may still hold real nodes, which the consumer atomizes. */
Expr *atoms_of(Fuser *f, Value *value);
Expr *count_of(Fuser *f, Value *value);
Expr *existence_of(Fuser *f, Value *value);
Expr *condition_of(Fuser *f, Value *value);
/* As many items, of no other meaning. */
Expr *tally_of(Fuser *f, Value *value);

/* text.c. */
Expr *string_of_shape(Fuser *f, const Shape *shape);
/* Of enclosed expressions in an element, and in an attribute or a text constructor. */
Expr *string_of_content(Fuser *f, ValueList parts);
Expr *string_of_atoms(Fuser *f, ValueList parts);

/* names.c. */
/* The nodes of `leaf` that pass `test`. */
Value *passing(Fuser *f, Value *leaf, const NodeTest *test, const Expr *where);
/* What name(), local-name(), namespace-uri() or node-name() gives. */
Expr *name_of(Fuser *f, Value *value, const Expr *call, BuiltinId id);
Expr *instance_of(Fuser *f, Value *value, const SeqType *type, const Expr *where);

/* paths.c. */
Value *peval_context(Fuser *f, const Expr *context);
Value *peval_step(Fuser *f, const Expr *step, Demand demand);
Value *peval_root(Fuser *f, const Expr *root);
Value *peval_path(Fuser *f, const Expr *path, Demand demand);
Value *peval_simple_map(Fuser *f, const Expr *map, Demand demand);
Value *roots_of(Fuser *f, Value *nodes, const Expr *where);
/* axes.c. */
/* The step from each of `nodes`, not yet sorted. */
Value *take_step(Fuser *f, Value *nodes, const Expr *step);
/* The same for `nodes`//`step`, where the step is to children or attributes. */
Value *take_step_below(Fuser *f, Value *nodes, const Expr *step);
/* `step` as the residual query takes it, to nodes that are like the leaf `reached`. */
Expr *residual_step(Fuser *f, const Expr *step, const Value *reached);
/* The attributes, or the children, of `node` that may pass `test`, each at its place. */
Value *nodes_inside(Fuser *f, const Place *node, bool attributes, const NodeTest *test);

/* focus.c. */
typedef struct {
    bool reads_view;    /* a variable that is bound to virtual nodes */
    bool may_make_view; /* a constructor, a binder or a call of a user's function */
} Involvement;
Involvement involvement(Fuser *f, const Expr *expr);
/* Makes the focus of the residual query the present one, by way of variables in `*lets`. */
void capture_focus(Fuser *f, const Stream **lets, const Value *items, unsigned uses);
/* `expr` as the residual query evaluates it for each of `items`, which are plain or copies. */
Expr *residual_in_focus(Fuser *f, const Value *items, const Expr *expr, Demand demand);
Expr *residual_predicate(Fuser *f, const Value *items, const Expr *predicate);
/* `expr` for each item of `items`, as "!" has it. */
Value *map_focus(Fuser *f, Value *items, const Expr *expr, Demand demand);
Value *filter(Fuser *f, Value *items, const Expr *predicate);

/* rows.c: sequences as streams of tuples. */
typedef Value *(*NumberedVisit)(Fuser *f, Value *item, Expr *position, void *data);
typedef Expr *(*Selection)(Fuser *f, Expr *sequence, void *data);
typedef struct {
    const Stream *lets;   /* evaluated once, before the rest */
    const Stream *stream; /* is open */
    bool is_narrow;       /* a source must not bring an `order by`, `group by` or `count` to it */
    bool is_united; /* its tuples stand for rows of several shapes, and each use tells them apart */
} Rows;
/* Where the next `let` goes. */
const Stream **lets_of(Rows *rows);
Value *close_rows(Fuser *f, Opening opening, const Rows *rows, Value *body);
/* Extends `rows` so that it has one tuple for each item of `value`, and returns that item. */
Value *as_rows(Fuser *f, Rows *rows, Value *value, const Var *like, const Expr *where);
/* The position of the one loop of `stream`, if every round of it gives a tuple, in turn. */
Var *own_position(const Stream *stream);
/* Extends `rows`, which had no tuples before `item`'s, with the position of each. */
Expr *row_number(Fuser *f, Rows *rows, Opening before, Value **item, const Expr *where);
Value *map_numbered(Fuser *f, Value *value, const Var *like, NumberedVisit visit, void *data,
                    const Expr *where);
/* The items that `select` takes from any sequence of this length, by their positions alone. */
Value *select_items(Fuser *f, Value *value, Selection select, void *data, bool keeps_order,
                    const Expr *where);

Value *reverse_items(Fuser *f, Value *value, const Expr *where);
/* Whether select_items() would do worse than a test of each item's position. */
bool is_better_numbered(Fuser *f, const Value *value);

/* columns.c. */
typedef struct {
    const Stream *stream;
    VarList variables; /* that replay() gathers; NULL stands for any one item */
    Expr *tuples;      /* a variable for their values in turn, if there are several */
} Columns;
/* Fills in what follows from `columns->stream`. False if that cannot be replayed. */
bool make_columns(Fuser *f, const Stream **lets, Columns *columns, Verdict *owner);
/* The values that `var` has, one for each tuple. */
Expr *column_of(Fuser *f, const Columns *columns, Var *var);
/* Whether `stream` is one loop over a variable, and `let` clauses. */
bool is_plain_visit(const Stream *stream);

/* lookup.c. `flwor`, with its joins made calls of index-of() if it is for other processors. */
Expr *with_lookups(Fuser *f, Expr *flwor);

/* cost.c. */
/* Whether evaluating `expr` again costs about as much as reading it from a built node. */
bool is_light(Fuser *f, const Expr *expr);
/* Whether `value` has rows of a view, and is read inside a loop that the view is not in. */
bool is_read_in_loop(Fuser *f, const Value *value);
/* False if taking rows by position here would be slower than from a built view. */
bool may_select_from(Fuser *f, const Stream *stream);

/* replay.c. */
/* Gives the values that `var` has, one for each tuple; for NULL, any one item for each. */
typedef Expr *(*Gather)(Fuser *f, Var *var, void *data);
/* A stream that binds the variables of `stream` again, from what `gather` gives. What cannot be
 * bound again costs `owner` its fusion if it is read. NULL if it cannot be done at all. */
const Stream *replay(Fuser *f, const Stream **lets, const Stream *stream, Gather gather, void *data,
                     Verdict *owner);
/* The same, of the tuples that `select` takes; all of them if it is NULL. */
const Stream *replay_selected(Fuser *f, const Stream **lets, const Stream *stream, Selection select,
                              void *data, Verdict *owner);
/* An expression that the fused query must not come to need, or `owner` is kept. */
Expr *unavailable(Fuser *f, Verdict *owner);
/* Where the items of a value stand, as far as can be said without their own codes. */
typedef struct {
    bool is_ordered; /* in document order, and none inside another */
    const DeweyCode *prefix;
} Whereabouts;
Whereabouts whereabouts(Fuser *f, Value *value);
/* Gives `item` a code for the rounds of `stream`, which visits such items anew. */
Value *relocated(Fuser *f, Value *item, const Stream *stream, Whereabouts before);

/* order.c. */
typedef VEC(const Value *) LeafList;
void collect_leaves(Fuser *f, const Value *value, LeafList *leaves);
/* `code`, as far as it is the same for all the rounds of the loops that are not open. */
const DeweyCode *fixed_prefix(const Fuser *f, const DeweyCode *code);
/* With `apart`, no node may contain another either. */
bool is_in_order(Fuser *f, Value *value, bool apart);
/* Whether each member of a sequence comes wholly before the next. */
bool members_are_in_order(Fuser *f, const Value *sequence, bool apart);
/* Enters and returns the longest first part of `stream` whose rounds give nodes in order, whatever
 * each one gives. */
const Stream *ordering_prefix(Fuser *f, const Stream *stream, const Value *body);
/* Whether the node at `a` is, precedes or follows that at `b`, as `op` asks; their loops are open.
 * NULL if the codes cannot tell. */
Expr *relation(Fuser *f, const DeweyCode *a, const DeweyCode *b, Operator op);
Value *compare_nodes(Fuser *f, Value *left, Value *right, const Expr *comparison);
/* sort.c. */
Value *in_document_order(Fuser *f, Value *nodes, const Expr *where);
Value *combine_nodes(Fuser *f, Value *left, Value *right, const Expr *operation);

/* flwor.c. */
Value *peval_flwor(Fuser *f, const Expr *flwor, Demand demand);
Value *peval_quantifier(Fuser *f, const Expr *quantifier);
/* group.c. */
void peval_group_by(Fuser *f, Rows *rows, Opening before, const Expr *clause);

/* branches.c. */
Value *peval_if(Fuser *f, const Expr *expr, Demand demand);
Value *peval_switch(Fuser *f, const Expr *expr, Demand demand);
Value *peval_typeswitch(Fuser *f, const Expr *expr, Demand demand);
Value *peval_try(Fuser *f, const Expr *expr, Demand demand);

/* calls.c. */
Value *peval_builtin(Fuser *f, const Expr *call, Demand demand);
/* inline.c. */
Value *peval_user_call(Fuser *f, const Expr *call, Demand demand);
/* A call of a function that is written in it, or in the `let` of its variable; NULL for any other.
 */
Value *peval_dynamic_call(Fuser *f, const Expr *call, Demand demand);
/* for-each() or filter() with a function that is written in the call; NULL for any other call. */
Value *peval_higher_order(Fuser *f, const Expr *call, Demand demand);
/* `value`, which must match `type`. The checks that the run must make are added to `*lets`. */
Value *checked(Fuser *f, const Stream **lets, Value *value, const SeqType *type, Str name,
               const Expr *where);

#endif
