/* fusion/peval/value.h: a sequence as the partial evaluator knows it.
 * A Value is the expression that would yield the sequence, with its constructors not yet run. Steps
 * and tests are answered from its structure; what nobody asks for is never written out.
 * Invariants:
 *  - Values never change once made, and share their parts.
 *  - An expression in a Value that is bound to a variable reads no focus: it may be moved anywhere
 *    within the scope of its own variables.
 *  - Reading a view twice binds the same variables twice. That is harmless until one reading is
 *    inside the other, so a loop is renamed when it is opened while it is already open.
 *  - A constructed node is known by its Dewey code, which names a loop by its Clause's `mark`. */
#ifndef FUSION_PEVAL_VALUE_H
#define FUSION_PEVAL_VALUE_H

#include "dewey/code.h"
#include "fusion/peval/verdict.h"
#include "fusion/rewrite/build.h"

typedef struct Fuser Fuser;
typedef struct Value Value;
typedef VEC(Value *) ValueList;

/* A namespace that is in scope on a constructed element. A list has each prefix once. */
typedef struct Namespace Namespace;
struct Namespace {
    const Namespace *next;
    NamespaceBinding binding;
    bool is_unknown; /* it stands for any number of bindings that only the run can tell */
    Verdict *origin; /* of the constructor that brings it */
};

/* What a constructor would build. */
typedef struct {
    NodeKind kind;
    const Expr *source;
    Verdict *verdict;
    QName name;
    Expr *computed_name; /* a variable; NULL if the name is `name` */
    bool has_no_prefix;  /* of a computed name */
    ValueList parts;     /* as in the constructor, attributes included */
    Value *attributes;
    Value *children;
    bool has_all_text;   /* `children` has the text too, and nothing but children */
    bool has_exact_text; /* and that text is merged as it would be */
    Expr *string;        /* a variable or a literal; NULL if there may be children besides text */
    const Namespace *declared; /* besides that of its name */
    Var *token;                /* bound where the constructor stands, and never read */
    unsigned behaviour;        /* of the parts */
    size_t weight;
} Shape;

/* Where a node stands in a constructed tree. In a Shape, nodes have neither parent nor code. */
typedef struct Place Place;
struct Place {
    const Shape *shape; /* NULL for a copy */
    const Place *parent;
    const DeweyCode *code;
    const Namespace *inherited;
    bool is_nested; /* in a Shape: it is written in its parent without braces, and so is no copy */
    Expr *source;   /* of a copy: the node that was copied, if it is known */
};

typedef struct {
    Expr *expr;
    /* What stands for its rounds in a Dewey code; NULL if it neither repeats nor reorders. */
    Var *mark;
    bool varies;       /* its variables are not fixed by those before it */
    bool is_replay;    /* it binds again what another clause has gathered */
    bool is_token;     /* it binds that of a Shape */
    bool is_guarded;   /* what is known of its variable holds only in one branch */
    bool is_irregular; /* it stores a field that not each row has once */
    bool is_looked_up; /* a join finds its rows by key, or the engine will */
    unsigned depth;    /* the loops around it, where it was first evaluated */
    Verdict *owner;    /* the view that holds it, once one does */
    size_t emitted;    /* how often the fused query has it */
} Clause;

/* The clauses of a FLWOR, last first. NULL has none. */
typedef struct Stream Stream;
struct Stream {
    const Stream *before;
    const Stream *varying; /* the last cell, up to this one, whose clause varies or has a mark */
    Clause *clause;
    const Clause *first;
    size_t length;
    unsigned behaviour;
    bool is_block; /* nothing but `let` */
    bool may_skip, may_repeat, is_wide, is_grouped;
};

typedef enum {
    VALUE_PLAIN,    /* `expr`, whose nodes are real */
    VALUE_NODE,     /* one node that is not built, at `place` */
    VALUE_COPY,     /* copies of the nodes of `expr`, which are at or below one copied node */
    VALUE_SEQUENCE, /* `members` */
    VALUE_CHOICE,   /* if (`expr`) then members[0] else members[1] */
    VALUE_LOOP      /* `stream` return `body` */
} ValueKind;

struct Value {
    ValueKind kind;
    Facts facts;
    bool is_virtual;     /* it has a VALUE_NODE or a VALUE_COPY */
    bool has_real_nodes; /* it has a VALUE_PLAIN that may yield nodes */
    size_t weight;       /* about the size of the text that it stands for */
    Expr *expr;
    const Place *place;
    /* A copy's nodes are in document order, and at least `depth` levels below the copied node. */
    unsigned depth;
    bool is_depth_exact;
    ValueList members;
    const Stream *stream;
    Value *body;
};

/* What was open before something was entered. */
typedef struct {
    size_t undo;
    const DeweyCode *context;
    unsigned depth;
} Opening;

typedef Value *(*Visit)(Fuser *f, Value *part, void *data);
typedef Expr *(*Render)(Fuser *f, Value *leaf, void *data);

static inline bool is_leaf(const Value *value) {
    return value->kind <= VALUE_COPY;
}

static inline bool is_nothing(const Value *value) {
    return value->kind == VALUE_PLAIN && is_empty_sequence(value->expr);
}

static inline bool is_block(const Value *value) {
    return value->kind == VALUE_LOOP && value->stream->is_block;
}

/* The cell before `cell` whose clause varies or has a mark. */
static inline const Stream *previous_varying(const Stream *cell) {
    return cell->before ? cell->before->varying : NULL;
}

/* value.c: making values. */
Value *value_plain(Fuser *f, Expr *expr);
Value *value_nothing(Fuser *f);
Value *value_node(Fuser *f, const Place *place);
/* A leaf like `leaf`, a copy or a plain one, for the items of `expr`. */
Value *value_like(Fuser *f, const Value *leaf, Expr *expr);
/* `leaf`, a node or a copy of one item, at `place`. */
Value *value_at(Fuser *f, const Value *leaf, Place place);
Value *value_sequence(Fuser *f, ValueList members);
Value *value_choice(Fuser *f, Expr *condition, Value *then, Value *otherwise);
Value *value_when(Fuser *f, Expr *condition, Value *then);
Value *value_loop(Fuser *f, const Stream *stream, Value *body);
/* The first node or copy in it. */
const Value *first_virtual(const Value *value);
/* The expression for `value`, given one for each of its leaves. */
Expr *render(Fuser *f, Value *value, Render leaf, void *data);

/* stream.c: clauses and their scopes. */
Clause *clause_new(Fuser *f, Expr *expr);
Clause *clause_let(Fuser *f, Var *var, Expr *value);
/* Its position is bound too, in case someone asks. */
Clause *clause_for(Fuser *f, Var *var, Expr *source);
Clause *clause_where(Fuser *f, Expr *condition);
/* The `let` that defines `expr`, if that is a variable which no replay has bound; or NULL. */
const Clause *definition_of(Fuser *f, const Expr *expr);
const Stream *stream_add(Fuser *f, const Stream *stream, Clause *clause);
const Stream *stream_append(Fuser *f, const Stream *stream, const Stream *more);
/* Its clauses, first to last. */
Clause **stream_clauses(Fuser *f, const Stream *stream);
/* The FLWOR of `stream` and `result`. */
Expr *stream_expr(Fuser *f, const Stream *stream, Expr *result);
/* `value` itself if it is trivial, and else a variable for it, whose `let` is added to `*lets`. */
Expr *let_bind(Fuser *f, const Stream **lets, Str name, Expr *value);
Opening opening(const Fuser *f);
void enter_clause(Fuser *f, const Clause *clause);
void enter_stream(Fuser *f, const Stream *stream);
/* Adds a clause and enters it. */
void extend(Fuser *f, const Stream **stream, Clause *clause);
void enter_branch(Fuser *f, const Expr *condition, bool truth);
/* Whether `condition` is constant, or an open branch has decided it. */
bool is_decided(Fuser *f, const Expr *condition, bool *truth);
bool is_open(const Fuser *f, const Var *var);
void leave(Fuser *f, Opening opening);
/* Leaves `stream`, which was entered after `opening`, and puts it around `body`. */
Value *close_loop(Fuser *f, Opening opening, const Stream *stream, Value *body);

/* rename.c. `value`, with new variables if it is a loop that is open already. */
Value *unshadowed(Fuser *f, Value *value);

/* map.c. Each puts what `visit` makes of a part of `value` in the place of that part. */
Value *map_leaves(Fuser *f, Value *value, Visit visit, void *data);
/* The parts are single items: a variable, a node, or a choice of such. `like` names the variables
 * of the loops that this takes; it may be NULL. */
Value *map_items(Fuser *f, Value *value, const Var *like, Visit visit, void *data);
/* Of a value that is no leaf: its members, its branches or its body, each in its scope. */
Value *map_inside(Fuser *f, Value *value, Visit visit, void *data);
/* The Visit that changes nothing. */
Value *same_value(Fuser *f, Value *value, void *data);
/* One item of `leaf`. If a loop or a `let` is needed for it, that is entered and added. */
Value *take_item(Fuser *f, const Stream **stream, Value *leaf, const Var *like);

/* share.c. */
/* `value` in a form that can be read many times; what is computed once is added to `*lets`. */
Value *share(Fuser *f, const Stream **lets, Value *value, Str name, Verdict *owner);
/* The leaf for a value that has nothing virtual in it. */
Value *settled(Fuser *f, Value *value);

#endif
