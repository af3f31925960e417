/* backend/mft/transducer.h: macro forest transducers, after Hakuta, Maneth, Nakano and Iwasaki,
 * "XQuery Streaming by Forest Transducers".
 *
 * A state is a function from an input forest and some parameters to an output forest. Its rules
 * look at the first node of the input (x0), and call states on that node's attributes (xa),
 * children (x1) or following siblings (x2).
 *
 * Besides nodes, an output forest may hold atomic values, and witnesses. A witness stands for an
 * item that is only counted, so a forest of witnesses is also a condition: true unless it is empty.
 * Invariants:
 *  - Terms never change once made, so rules may share them.
 *  - A call of a state has one part for each of its parameters.
 *  - Everything lives in the transducer's arena. */
#ifndef BACKEND_MFT_TRANSDUCER_H
#define BACKEND_MFT_TRANSDUCER_H

#include "backend/eval/eval.h"
#include "frontend/ast.h"

typedef struct Term Term;
typedef struct State State;
typedef struct FlowNode FlowNode;
typedef struct Native Native;

/* A right-hand side: its terms' forests, one after the other. */
typedef VEC(const Term *) Rhs;
typedef VEC(Rhs) RhsList;

#define CHILD_KINDS                                                                                \
    (KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_TEXT) | KIND_BIT(NODE_COMMENT) | KIND_BIT(NODE_PI))

typedef enum { ON_SELF, ON_ATTRIBUTES, ON_CHILDREN, ON_SIBLINGS } InputVariable;

/* Beside each kind: its parts; then what else it uses. */
typedef enum {
    TERM_STATE,     /* the arguments; `state` */
    TERM_PARAMETER, /* none; `parameter` */
    TERM_ELEMENT,   /* content; `node` */
    TERM_ATTRIBUTE, /* text and atomic values; `node` */
    TERM_TEXT,      /* none; `text`. Empty text keeps atomic values apart. */
    TERM_STRING,    /* none; `text`, as an xs:string */
    TERM_LABEL,     /* content: x0 with its attributes, and this content for its children */
    TERM_COPY,      /* none: x0 and all that is in it */
    TERM_VALUE,     /* none: x0, atomized */
    TERM_WITNESS,   /* none */
    TERM_MATCH,     /* none; `match`: a witness if the string value of x0 passes */
    TERM_IF,        /* condition, then, else */
    TERM_COUNT,     /* witnesses: their number, as an xs:integer */
    TERM_PROJECT,   /* none; `projection`: x0 as the argument of a call */
    TERM_CALL,      /* the arguments; `call` */
    TERM_INPUT /* a right-hand side whose x0 is another document; `input`. Only at the start. */
} TermKind;

typedef enum { MATCH_EQUALS, MATCH_DIFFERS, MATCH_STARTS_WITH, MATCH_CONTAINS } MatchKind;

/* A piece of the query that the evaluator runs. */
typedef struct {
    const Expr *expr;
    VarList arguments;
    const Code *code;
    bool gives_witnesses; /* its result is a boolean or a count, and becomes that many witnesses */
    bool takes_context;   /* its last part is the query's context item, and has no variable */
    bool takes_stream;    /* an argument runs through the whole input */
    bool may_run_long;    /* it recurses, or calls functions that we cannot see */
} QueryCall;

/* A set of names of the root element's children. Only a DTD puts any into it. */
typedef uint64_t Sections;

/* How a term's forest relates to the size of the input. It decides the memory class, and when a
 * call starts; never the result. */
typedef struct {
    bool late;            /* it may stay unfinished from one record to the next */
    bool many;            /* it may grow with the number of records */
    Sections done_before; /* if late: it is finished when one of these starts */
    Sections idle_in;     /* if many: it does not grow while one of these is read */
} Extent;

/* What stands at the top of a document. The result of a stage need not be what a file can hold. */
typedef enum {
    SHAPE_ONE_ROOT, /* one element, perhaps among comments and PIs */
    SHAPE_RECORDS,  /* any nodes, none of which grows with the number of records */
    SHAPE_ANY
} Shape;

/* Something that a plan keeps in memory beyond one record, and the place that causes it. */
typedef struct {
    const char *what;
    Span span;
    bool is_projection; /* of the document or of its root element */
    bool is_whole_input;
} Hold;
typedef VEC(const Hold *) HoldList;

/* What a plan's memory depends on, from least to most. */
typedef enum {
    MEMORY_BOUNDED, /* the depth of the input, and the largest record held */
    MEMORY_GROWING, /* a projection of the input, or output that must wait */
    MEMORY_WHOLE    /* the whole input */
} MemoryClass;
MemoryClass memory_class_of(HoldList holds);

struct Term {
    TermKind kind;
    RhsList parts;
    Span span;
    Extent extent;
    const Hold *hold; /* or NULL */
    union {
        struct {
            State *target;
            InputVariable input;
        } state;
        size_t parameter;
        struct {
            size_t name; /* in the transducer's `names` */
            BindingList namespaces;
        } node;
        Str text;
        struct {
            MatchKind kind;
            Str text;
        } match;
        struct {
            const FlowNode *projection;
            bool inherits; /* the call can tell which namespaces x0 has from its ancestors */
        };
        const QueryCall *call;
        size_t input; /* in the transducer's `inputs` */
    };
};

typedef struct {
    NodeTest pattern; /* its kinds, which may be several, and its name */
    Rhs rhs;
} Rule;

struct State {
    size_t number;   /* its place in the transducer's `states` */
    Str name;        /* empty unless the author gave one */
    Span span;       /* what it was made for */
    size_t rank;     /* the number of parameters */
    VEC(Rule) rules; /* the first that fits applies; if none does, the result is empty */
    Rhs at_end;      /* for the empty forest */
    bool stays;      /* it has no rules, and `at_end` applies to every forest */
};

/* A document that is read as a stream. The first is the context item. */
typedef struct {
    const Expr *call;   /* doc("literal") or collection(); or NULL */
    const Var *var;     /* bound by --doc; or NULL */
    bool is_collection; /* TERM_INPUT applies to each of its documents in turn */
} StreamedInput;

typedef struct {
    Arena *arena;
    VEC(State *) states;
    Rhs start; /* its x0 is the document node of the first input */
    VEC(QName) names;
    VEC(StreamedInput) inputs;
    const Native *native; /* its states, if they are compiled to C; or NULL */
} Transducer;

Transducer *transducer_new(Arena *arena);
State *state_new(Transducer *transducer, size_t rank, Span span);
/* The index of an output name, prefix included. */
size_t transducer_name(Transducer *transducer, const QName *name);

Term *term_new(Arena *arena, TermKind kind, Span span);
void term_add_part(Arena *arena, Term *term, Rhs part);
Term *term_parameter(Arena *arena, size_t index);
/* A call that has no arguments yet. */
Term *term_state(Arena *arena, State *target, InputVariable input);
/* A conditional; one of its branches, if the condition is empty or begins with a witness. */
Rhs rhs_if(Arena *arena, Rhs condition, Rhs then, Rhs otherwise);

#define EMPTY_RHS ((Rhs){NULL, 0, 0})
Rhs rhs_of(Arena *arena, const Term *term);
/* For a right-hand side that is being built, and that nobody shares yet. */
void rhs_append(Arena *arena, Rhs *rhs, Rhs more);
/* A new right-hand side; neither operand changes. */
Rhs rhs_concat(Arena *arena, Rhs first, Rhs second);
bool rhs_equal(Rhs a, Rhs b);
size_t rhs_size(Rhs rhs);
Extent rhs_extent(Rhs rhs);
/* Of two forests together. */
Extent extent_join(Extent a, Extent b);
/* Of something small that is finished when the forest is. */
Extent extent_of_summary(Extent forest);
/* Whether `waiting` may grow with the input while `awaited` is unfinished. */
bool extent_piles_up(Extent awaited, Extent waiting);
/* Whether it always holds a witness. */
bool rhs_is_true(Rhs rhs);
/* Whether `term` calls a state on `input`, and passes on parameters 0 to rank - 1 as they are. */
bool term_passes_on(const Term *term, InputVariable input, size_t rank);
/* Whether it goes on after every node as it was, and gives nothing at the end. */
bool state_is_steady(const State *state);
/* Whether `rhs` ends by calling `state` on x1, with the parameters as they are. */
bool rhs_descends(Rhs rhs, const State *state);

/* Whether a TERM_MATCH passes that string value. */
bool text_matches(const Term *match, Str text);

/* Calls `visit` on every term, outer ones first. */
void rhs_visit(Rhs rhs, void (*visit)(const Term *term, void *data), void *data);
/* The same, on the start and on every rule of every state. */
void transducer_visit(const Transducer *transducer, void (*visit)(const Term *term, void *data),
                      void *data);

/* Rebuilds `rhs`, inner terms first. `rewrite` gets each term with its parts already rebuilt, and
 * returns what stands in its place. */
Rhs rhs_rewrite(Arena *arena, Rhs rhs, Rhs (*rewrite)(const Term *term, void *data), void *data);
/* Replaces parameter i by arguments.items[i]. */
Rhs rhs_substitute(Arena *arena, Rhs rhs, RhsList arguments);

/* The right-hand sides of a state are numbered 0 to rules.count; the last is `at_end`. */
static inline Rhs *state_rhs(State *state, size_t index) {
    return index < state->rules.count ? &state->rules.items[index].rhs : &state->at_end;
}

/* How many different calls into the evaluator it has. With none, it is a pure transducer. */
size_t transducer_count_calls(const Transducer *transducer);

#endif
