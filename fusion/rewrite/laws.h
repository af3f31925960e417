/* fusion/rewrite/laws.h: local equations that remove what partial evaluation leaves behind.
 * Each function takes a node whose operands are already simple, and returns it or its equal. None
 * moves an expression into a loop or under another focus, or drops one that has an effect. */
#ifndef FUSION_REWRITE_LAWS_H
#define FUSION_REWRITE_LAWS_H

#include "fusion/rewrite/build.h"

Expr *apply_laws(Builder *b, Expr *expr);

/* Whether the effective boolean value is known. */
bool known_truth(const Expr *expr, bool *truth);
/* Whether a predicate that yields this can select by position. */
bool selects_by_position(Builder *b, const Expr *predicate);
/* Whether a node of that kind, and of that name if it is known, can pass the test. */
bool may_pass(const Facts *facts, const NodeTest *test);
bool must_pass(const Facts *facts, const NodeTest *test);

/* string_laws.c. */
/* The same items, but strings may stand for untyped values: for a consumer that would cast them. */
Expr *as_string_operand(Builder *b, Expr *expr);
/* The same, for a parameter or a result of `type`, which may be NULL. */
Expr *as_argument(Builder *b, Expr *value, const SeqType *type);
Expr *string_call_laws(Builder *b, Expr *call);
Expr *comparison_laws(Builder *b, Expr *comparison);
Expr *cast_laws(Builder *b, Expr *cast);
Expr *content_laws(Builder *b, Expr *constructor);

/* path_laws.c. */
Expr *path_laws(Builder *b, Expr *path);
Expr *filter_laws(Builder *b, Expr *filter);
/* `expr`, a path of downward steps from `var`, started from `source` instead; or NULL. */
Expr *path_from(Builder *b, Expr *expr, const Var *var, Expr *source);

/* flwor_laws.c. The first keeps the clauses as they are, or drops them; the second, which holds the
 * monad laws, is for a tree in which each variable has one binder and each position is used. */
Expr *flwor_laws(Builder *b, Expr *flwor);
Expr *restructure_flwor(Builder *b, Expr *flwor);
/* exists(for ... where C return X), or with `negated` empty(...), as a quantifier; or NULL. */
Expr *as_quantifier(Builder *b, const Expr *flwor, bool negated);

/* tuples.c. */
typedef struct {
    size_t index, width;
} Column;
Expr *build_column(Builder *b, Expr *tuples, Column column);
/* Whether `expr` is a column of a variable. */
bool reads_column(const Expr *expr, Column *column);
/* The n-th of a column as an item of the tuples. No column can be dropped after that. */
Expr *cell_laws(Builder *b, Expr *filter);
/* How many items `tuples` yields at a time, if any of them may be dropped; or 0. */
size_t tuple_width(Builder *b, const Expr *tuples);
Expr *with_columns(Builder *b, Expr *tuples, const bool *is_kept);

#endif
