/* backend/eval/engine/compiler.h: what the parts of the compiler share.
 * Each file of this folder holds one family of expressions: how they compile, and how they run.
 * Invariants:
 *  - The query's tree is not changed. A rewrite makes new nodes, and compiles those.
 *  - An expression may be compiled more than once. Each time, its variables get new slots. */
#ifndef BACKEND_EVAL_ENGINE_COMPILER_H
#define BACKEND_EVAL_ENGINE_COMPILER_H

#include "backend/eval/atomic/collation.h"
#include "backend/eval/engine/program.h"

/* What the consumer of an expression does with its items. */
typedef enum {
    USE_OUTPUT, /* sends them to the Receiver of the call */
    USE_FORGET,
    USE_SUMMARY,
    USE_KEEP
} Use;

typedef enum {
    IN_ORDER,
    ANY_ORDER,
    ANY_ORDER_OR_REPEATS /* an item may also come more often than it should */
} Order;

typedef enum {
    NOT_TAIL,
    TAIL_WHOLE, /* the value is the result of the function */
    TAIL_END    /* the value is the end of that result */
} Tail;

typedef struct {
    Use use;
    Order order;
    Tail tail;
    const Op *limit; /* a slice, past whose end no item is looked at; or NULL */
} Demand;

#define KEPT ((Demand){.use = USE_KEEP})
#define FORGOTTEN ((Demand){.use = USE_FORGET})

/* For an expression that feeds the same sink, and is followed by more work. */
static inline Demand demand_part(Demand demand) {
    demand.tail = NOT_TAIL;
    return demand;
}

/* For one whose items pass through another sink on their way to the consumer. */
static inline Demand demand_relayed(Demand demand, Order order) {
    return (Demand){.use = demand.use == USE_OUTPUT ? USE_FORGET : demand.use, .order = order};
}

/* An ancestor of the node in a slot. */
typedef struct {
    size_t slot;
    unsigned height; /* 1 is the parent; 0 stands for no anchor */
} Anchor;

/* The extent of one binding of some variables, or of a focus. It owns the caches of the expressions
 * inside it that depend on nothing bound further in. */
typedef struct Level Level;
struct Level {
    Level *outer;
    Level *barrier; /* the outermost one that may own a cache from here */
    unsigned depth;
    unsigned loops;  /* how many of the levels down to this one repeat */
    bool is_in_loop; /* even one that a cache takes it out of */
    Anchor anchor;   /* of the cache that it fills, if that has one */
    size_t scope_slot;
    VEC(size_t) cache_slots;
};

typedef struct {
    enum { FOCUS_ABSENT, FOCUS_OF_QUERY, FOCUS_IN_FRAME } kind;
    size_t slot; /* of the item; the next one is its place */
    Level *level;
} Focus;

/* A call of an aggregate that `group by` works out, and where it leaves the result. */
typedef struct {
    const Expr *call;
    const Op *op;
    size_t slot;
} Fold;

typedef struct {
    enum {
        BOUND_IN_SLOT,
        BOUND_AS_AGGREGATES, /* only `folds` of it are known, and only they are asked for */
        BOUND_AS_COUNT, /* the slot holds the number of items, which is all that is asked for */
        BOUND_INLINE,   /* `value` is evaluated by the one reference, with `focus` */
        BOUND_ARGUMENT
    } kind;
    size_t slot;
    Level *level;
    uint64_t last_read; /* by Compiler.clock */
    const Expr *value;
    Focus focus;
    ArgumentPlan *argument;
    VEC(Fold) folds;
} Binding;

/* The routine that is being compiled. */
typedef struct {
    Routine *routine;
    const Function *function; /* if it is a declared one */
    bool runs_often;          /* so what depends only on globals is worth keeping */
    bool skips_checks;        /* by a tail call of another function that has a result type */
    Level *top;
    Table bindings;   /* by Var */
    VarList captured; /* the variables of outer routines that it reads */
} Unit;

typedef struct {
    Program *program;
    Arena *arena;
    Kinds kinds;
    Table usage;      /* by Var */
    Table aggregated; /* by call: the variable among whose Usage.aggregates it is */
    Unit *unit;
    Level *level;
    Focus focus;
    unsigned depth;
    uint64_t clock;
    bool is_in_join;                /* compiling what is compiled twice: a key or a probe */
    bool is_in_sieve;               /* the same for a sieve, which leaves joins possible */
    const Expr *step_in_axis_order; /* a reverse step that is not to be turned round */
} Compiler;

#define NEW_OP(c, Type, kind, at) ((Type *)op_new((c)->arena, sizeof(Type), kind, at))

/* An operation with one operand, and one with two. */
typedef struct {
    Op op;
    const Op *operand;
} UnaryOp;

typedef struct {
    Op op;
    const Op *left, *right;
} BinaryOp;

static inline const Op *operand_of(const Op *op) {
    return ((const UnaryOp *)op)->operand;
}

static inline const Facts *facts_of(Compiler *c, const Expr *expr) {
    return kinds_of(&c->kinds, expr);
}

static inline bool expr_does(Compiler *c, const Expr *expr, unsigned behaviour) {
    return facts_of(c, expr)->behaviour & behaviour;
}

static inline const Expr *last_operand(const Expr *expr) {
    return operand(expr, expr->operands.count - 1);
}

/* compile.c */
const Op *compile(Compiler *c, const Expr *expr, Demand demand);
/* For its effective boolean value. */
const Op *compile_test(Compiler *c, const Expr *expr);
/* For whether it has any item. */
const Op *compile_for_existence(Compiler *c, const Expr *expr);
const Op **compile_operands(Compiler *c, const Expr *expr, Demand demand);
/* Bracket a step of recursion in the compiler, so that the stack is checked then and at run time.
 */
void descend(Compiler *c, const Expr *at);
const Op *ascend(Compiler *c, const Op *op);
const Op *unary_op(Compiler *c, const OpClass *kind, const Expr *at, const Op *operand);
const Op *binary_op(Compiler *c, const OpClass *kind, const Expr *at, const Op *left,
                    const Op *right);
const Op *constant_op(Compiler *c, const Expr *at, Value value);
bool op_is_constant(const Op *op, Value *value);
/* Raises an error when it is evaluated. */
const Op *failing_op(Compiler *c, const Expr *at, const char *code, const char *message);
/* A new node of the tree, with up to two operands. */
Expr *make_expr(Compiler *c, ExprKind kind, const Expr *origin, const Expr *first,
                const Expr *second);
/* An empty `uri` is the default collation at `at`. */
Collation collation_at(const Expr *at, Str uri);

/* program.c */
/* The index of a name in Call.names. */
size_t name_index(Compiler *c, const QName *name);

typedef struct {
    Unit *unit;
    Level *level;
    Focus focus;
} OuterUnit;

/* Bracket the compiling of a routine. It starts without a focus. */
OuterUnit unit_begin(Compiler *c, Unit *unit, Routine *routine);
void unit_end(Compiler *c, OuterUnit outer, const Op *body);

/* variables.c */
size_t new_slot(Compiler *c);
/* Gives `var` a new slot, at the current level. */
Binding *bind_variable(Compiler *c, const Var *var);
void bind_as(Compiler *c, const Var *var, Binding *binding);
Binding *binding_of(Compiler *c, const Var *var);
const char *variable_role(Compiler *c, const Var *var);
const Op *slot_op(Compiler *c, const Expr *at, size_t slot);
bool op_is_slot(const Op *op, size_t *slot);
const Op *compile_variable(Compiler *c, const Expr *expr, Demand demand);
/* Opens a repeating or a single level with a new focus. Returns the focus that it replaces. */
Focus focus_begin(Compiler *c, bool repeats);
const Op *focus_end(Compiler *c, Focus outer, const Op *body);

typedef enum { FOCUS_ITEM, FOCUS_POSITION, FOCUS_SIZE } FocusPart;
/* Raises XPDY0002 if there is no focus; or, if `may_be_absent`, is empty then. */
const Op *compile_focus(Compiler *c, const Expr *at, FocusPart part, bool may_be_absent);

/* usage.c: how a local variable is referred to. */
typedef struct {
    size_t references;
    size_t counted;   /* the references that are all of the argument of count, exists or empty */
    bool is_repeated; /* one may be evaluated more often than the binding, or under a `try` */
    VEC(const Expr *) aggregates; /* the calls that aggregate over its items, one at a time */
    unsigned loops, functions;    /* around its binder */
} Usage;

void find_usage(Compiler *c, const Expr *body);
/* NULL for a variable that the compiler made. */
const Usage *usage_of(const Compiler *c, const Var *var);

/* Whether `var` is free in `expr`. */
bool expr_reads(Compiler *c, const Expr *expr, const Var *var);

/* The other families. */
const Op *compile_binary(Compiler *c, const Expr *expr);
const Op *compile_unary(Compiler *c, const Expr *expr);
const Op *compile_comparison(Compiler *c, const Expr *expr);
/* A general or a value comparison of atomized values. False if a value comparison is empty. */
bool values_compare(const Context *context, Operator op, Value left, Value right,
                    Collation collation);
/* The operator that gives the same answer with its operands swapped. */
Operator operator_mirrored(Operator op);
bool is_equality(Operator op);
const Op *compile_sequence(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_if(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_switch(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_typeswitch(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_try(Compiler *c, const Expr *expr);
const Op *compile_flwor(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_quantifier(Compiler *c, const Expr *expr);
const Op *compile_constructor(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_container(Compiler *c, const Expr *expr);
const Op *compile_lookup(Compiler *c, const Expr *expr, Demand demand);
const Op *compile_template(Compiler *c, const Expr *expr);

/* operators.c: `a to b`, for those who need not list it. */
typedef struct {
    Item first;
    int64_t count;
} Range;

bool op_is_range(const Op *op);
Range range_of(const Op *op, Frame *frame);
/* The items at the offsets `start` up to, and not including, `end`. */
bool push_range(const Op *op, Frame *frame, Range range, int64_t start, int64_t end, Sink *sink);

#endif
