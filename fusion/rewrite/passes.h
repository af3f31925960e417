/* fusion/rewrite/passes.h: the passes that make a residual expression fit to read and to run.
 * Each returns a new expression and leaves its argument as it was. */
#ifndef FUSION_REWRITE_PASSES_H
#define FUSION_REWRITE_PASSES_H

#include "fusion/rewrite/build.h"

typedef struct {
    const Expr *clause;
    const Expr *flwor;
    unsigned depth; /* the loops and predicates around it */
    bool is_in_condition;
} Emitted;

/* Who wants to know what the fused query really holds, once its dead code is gone. */
typedef struct {
    void (*on_clause)(void *data, const Emitted *emitted);
    void (*on_free_variable)(void *data, Var *var);
    void *data;
    unsigned depth;   /* at the start */
    size_t allowance; /* of nodes, for all the calls; beyond it the job fails as too deep */
} Watch;

/* tidy.c. A tree, in which each variable has one binder, for the graph `expr`. What is not read is
 * gone, a variable of ours that is read once is inlined, and the laws have been applied. */
Expr *tidy(Builder *b, Expr *expr, Watch *watch);

/* `for $p in $p` is right, and hard to read. This one changes the variables themselves. */
void rename_hiding_loops(Builder *b, const Expr *expr);

/* hoist.c. Binds the source of an inner loop before the outer one, if it does not depend on it. */
Expr *hoist(Builder *b, Expr *expr);

/* portable.c. Steers clear of the known faults of other processors. */
Expr *make_portable(Builder *b, Expr *expr);

/* guard.c. Keeps Saxon from moving a `let` into a loop. It comes last, and needs no newer XQuery.
 */
Expr *guard_conditions(Builder *b, Expr *expr);

/* version.c. The version that `module` declares, or else the oldest that has all that it uses. */
Version version_of(Arena *arena, const Module *module);
/* `expr` with its FLWORs in the form that the builder's version allows. */
Expr *fit_to_version(Builder *b, Expr *expr);

/* walk.c. */
typedef Expr *(*Rewriter)(Builder *b, Expr *expr, void *data);
/* Applies `rewrite` to each node, after its operands. */
Expr *rewrite_upwards(Builder *b, Expr *expr, Rewriter rewrite, void *data);
typedef void (*Visitor)(const Expr *expr, void *data);
void visit_expr(Job *job, const Expr *expr, Visitor visit, void *data);
/* All the expressions of the prolog and the body. */
void visit_module(Job *job, const Module *module, Visitor visit, void *data);
size_t count_nodes(Job *job, const Expr *expr);

#endif
