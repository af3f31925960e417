/* fusion/rewrite/build.h: making expressions, with the local laws applied as they are made.
 * Invariants:
 *  - What a function here returns means the same as the plain node would, errors aside that an
 *    optimizer may drop.
 *  - No expression is changed once it is made, so expressions may be shared.
 *  - Nothing is made that needs a newer XQuery than `version`. */
#ifndef FUSION_REWRITE_BUILD_H
#define FUSION_REWRITE_BUILD_H

#include "frontend/kinds.h"

typedef enum { XQUERY_1_0, XQUERY_3_0, XQUERY_3_1 } Version;

typedef struct {
    Arena *arena;
    Kinds kinds;
    Version version;
    bool compares_code_points; /* the default collation does */
    const Expr *at;            /* new nodes take its span and scope */
    const Builtin *builtins[BUILTIN_COUNT];
} Builder;

static inline const Facts *facts_of(Builder *b, const Expr *expr) {
    return kinds_of(&b->kinds, expr);
}

static inline Expr *last_operand(const Expr *expr) {
    return operand(expr, expr->operands.count - 1);
}

static inline bool is_empty_sequence(const Expr *expr) {
    return expr->kind == EXPR_SEQUENCE && expr->operands.count == 0;
}

static inline bool is_string_literal(const Expr *expr) {
    return expr->kind == EXPR_LITERAL && expr->literal.type == XS_STRING;
}

static inline bool is_reference_to(const Expr *expr, const Var *var) {
    return expr->kind == EXPR_VAR && expr->var == var;
}

static inline bool is_constructor(const Expr *expr) {
    return expr->kind >= EXPR_DOCUMENT && expr->kind <= EXPR_NAMESPACE;
}

/* Whether the clause looks at all the tuples of its FLWOR, and not at one at a time. */
static inline bool is_stream_wide(const Expr *clause) {
    return clause->kind == CLAUSE_ORDER_BY || clause->kind == CLAUSE_GROUP_BY ||
           clause->kind == CLAUSE_COUNT;
}

/* A variable of ours, which may be inlined; the author's keep their `let`. */
static inline bool is_generated(const Var *var) {
    return !var->span.source;
}

/* Whether it costs nothing to repeat, and means the same under any focus. */
bool is_trivial(const Expr *expr);
bool reads_variable(Builder *b, const Expr *expr, const Var *var);
bool has_effect(Builder *b, const Expr *expr);
/* Whether its items, atomized, are strings or untyped. */
bool is_textual(Builder *b, const Expr *expr);
/* The value of a small integer literal. */
bool integer_value(const Expr *expr, int64_t *value);

/* A node with up to two operands, to which no law is applied. */
Expr *build_node(Builder *b, ExprKind kind, Expr *first, Expr *second);
/* `expr` with another operand at `index`; `expr` itself if that is the same. No law is applied. */
Expr *with_operand(Builder *b, Expr *expr, size_t index, Expr *replacement);

Var *build_variable(Builder *b, Str name);
Expr *build_reference(Builder *b, Var *var);
Expr *build_empty(Builder *b);
Expr *build_string(Builder *b, Str text);
Expr *build_integer(Builder *b, int64_t value);
Expr *build_boolean(Builder *b, bool value);
Expr *build_sequence(Builder *b, ExprList members);
/* With the arguments that are not NULL. */
Expr *build_builtin(Builder *b, BuiltinId id, Expr *first, Expr *second);
Expr *build_concat(Builder *b, ExprList strings);
/* The string values of the items, with `separator` between them. */
Expr *build_join(Builder *b, Expr *items, Str separator);
Expr *build_binary(Builder *b, Operator op, Expr *left, Expr *right);
Expr *build_if(Builder *b, Expr *condition, Expr *then, Expr *otherwise);
Expr *build_path(Builder *b, Expr *left, Expr *right);
Expr *build_step(Builder *b, Axis axis, NodeTest test);
Expr *build_filter(Builder *b, Expr *base, Expr *predicate);
Expr *build_cast(Builder *b, Expr *value, SchemaType type, Occurrence occurrence);
Expr *build_instance_of(Builder *b, Expr *value, const SeqType *type);
/* A CLAUSE_FOR or CLAUSE_LET, whose variable is then known to facts_of(). */
Expr *build_binder(Builder *b, ExprKind kind, Var *var, Expr *value);
/* A `for` clause that does what `where condition` does. */
Expr *build_guard(Builder *b, Expr *condition);
/* A FLWOR of one clause. */
Expr *build_one_clause(Builder *b, Expr *clause, Expr *result);

const SeqType *atomic_type(Builder *b, SchemaType type, Occurrence occurrence);
const SeqType *node_type(Builder *b, NodeKinds kinds);
NodeTest kind_test(NodeKinds kinds);

#endif
