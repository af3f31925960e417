/* frontend/kinds.h: what is known of an expression's value before the query runs.
 * Invariants:
 *  - Facts hold on every evaluation that does not fail, for input that has no schema types.
 *  - They do not depend on where the expression stands: "." is one item of any kind.
 *  - Each node is looked at once, so a tree must not change after it has been asked about.
 *  - A local variable is known once its binder has been seen, so ask about a whole body before
 *    asking about its parts. Until then, only its declared type is known. */
#ifndef FRONTEND_KINDS_H
#define FRONTEND_KINDS_H

#include "frontend/ast.h"
#include "support/table.h"

/* A set of item kinds: the KIND_BITs of nodes, and these. */
enum {
    ITEMS_ATOMIC = KIND_BIT(NODE_KIND_COUNT),
    ITEMS_MAP = ITEMS_ATOMIC << 1,
    ITEMS_ARRAY = ITEMS_ATOMIC << 2,
    ITEMS_FUNCTION = ITEMS_ATOMIC << 3, /* other than maps and arrays */
    ITEMS_ANY = (ITEMS_FUNCTION << 1) - 1
};

/* What evaluating an expression may do, through the functions that it calls too. Reading a variable
 * does none of these. */
typedef enum {
    USES_ITEM = 1 << 0,     /* the context item; "/" sets USES_ROOT instead */
    USES_ROOT = 1 << 1,     /* the root of the context item */
    USES_POSITION = 1 << 2, /* position() */
    USES_LAST = 1 << 3,     /* last() */
    USES_FOCUS = USES_ITEM | USES_ROOT | USES_POSITION | USES_LAST,
    DOES_CONSTRUCT = 1 << 4, /* make new nodes, whether or not it returns them */
    DOES_FAIL = 1 << 5,      /* raise a dynamic error */
    DOES_RAISE = 1 << 6,     /* call error() */
    DOES_EFFECT = 1 << 7,    /* call trace(), or a function that we cannot see */
    DOES_RECURSE = 1 << 8    /* call a recursive function */
} Behaviour;

typedef struct {
    unsigned items; /* the kinds that it can yield; none if it is always empty, or always fails */
    SchemaType atomic; /* every atomic item is of this type or of one derived from it */
    const QName *name; /* the name of every node in it; NULL when not known */
    bool may_be_empty, may_be_many;
    bool is_sorted;   /* its nodes are in document order, each of them once */
    bool is_disjoint; /* none of its nodes is, or contains, another */
    bool is_shallow;  /* its nodes are children or attributes of the context item */
    unsigned behaviour;
} Facts;

/* The memory of the analysis. */
typedef struct {
    Arena *arena;
    Table known; /* Facts by Expr, Var or Function */
} Kinds;

static inline Kinds kinds_make(Arena *arena) {
    return (Kinds){.arena = arena};
}

/* Of a clause, only `behaviour` has a meaning; asking makes the clause's variables known. */
const Facts *kinds_of(Kinds *kinds, const Expr *expr);
const Facts *kinds_of_var(Kinds *kinds, const Var *var);
/* Of a call of `function`, with any arguments. */
const Facts *kinds_of_function(Kinds *kinds, const Function *function);

/* Records what the caller knows of a variable, in place of what its binder has shown. */
void kinds_assume(Kinds *kinds, const Var *var, Facts facts);

/* The variables, global ones too, that `expr` reads and does not bind, in the order of their first
 * use. It does not look into called functions. Not remembered: it walks `expr`. */
VarList free_variables(Arena *arena, const Expr *expr);
/* Whether `expr` has a $sequence[$index] in it. */
bool has_subscript(Job *job, const Expr *expr, const Var *index);

/* NULL stands for item()*. */
Facts facts_of_type(const SeqType *type);
/* Of `a` followed by `b`, and of one or the other. */
Facts facts_sequence(const Facts *a, const Facts *b);
Facts facts_either(const Facts *a, const Facts *b);
/* Of any one of its items. */
Facts facts_item(const Facts *facts);
Facts facts_atomized(const Facts *facts);
/* Whether the value is sure to be an instance of `type`. */
bool facts_match(const Facts *facts, const SeqType *type);
/* Whether it may be a number, and so select by position when it is a predicate. */
bool facts_may_be_numeric(const Facts *facts);

static inline bool facts_only(const Facts *facts, unsigned items) {
    return !(facts->items & ~items);
}

static inline bool facts_is_one(const Facts *facts) {
    return facts->items && !facts->may_be_empty && !facts->may_be_many;
}

static inline bool facts_all_atomic(const Facts *facts, SchemaType type) {
    return facts->items == ITEMS_ATOMIC && schema_type_derives(facts->atomic, type);
}

#endif
