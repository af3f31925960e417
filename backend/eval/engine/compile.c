/* Sends each kind of expression to the file that knows it. */
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/engine/cache.h"
#include "backend/eval/engine/flwor.h"
#include "backend/eval/engine/functions.h"
#include "backend/eval/engine/paths.h"
#include "backend/eval/engine/types.h"

/* So many levels of operations fit in what a stack keeps in reserve. */
enum { LEVELS_BETWEEN_CHECKS = 64 };

const Op *unary_op(Compiler *c, const OpClass *kind, const Expr *at, const Op *operand) {
    UnaryOp *op = NEW_OP(c, UnaryOp, kind, at);
    op->operand = operand;
    return &op->op;
}

const Op *binary_op(Compiler *c, const OpClass *kind, const Expr *at, const Op *left,
                    const Op *right) {
    BinaryOp *op = NEW_OP(c, BinaryOp, kind, at);
    op->left = left;
    op->right = right;
    return &op->op;
}

Expr *make_expr(Compiler *c, ExprKind kind, const Expr *origin, const Expr *first,
                const Expr *second) {
    Expr *expr = expr_new(c->arena, kind, origin);
    if (first)
        expr_add(c->arena, expr, (Expr *)first);
    if (second)
        expr_add(c->arena, expr, (Expr *)second);
    return expr;
}

Collation collation_at(const Expr *at, Str uri) {
    Collation collation = COLLATION_CODEPOINT;
    collation_find(uri.length ? uri : at->scope->module->default_collation, &collation);
    return collation;
}

/* Constants, and expressions that can only fail. */

typedef struct {
    Op op;
    Value value;
} ConstantOp;

static Value constant_value(const Op *op, Frame *frame) {
    (void)frame;
    return ((const ConstantOp *)op)->value;
}

static const OpClass constant_class = {.value = constant_value, .is_stored = true};

const Op *constant_op(Compiler *c, const Expr *at, Value value) {
    ConstantOp *op = NEW_OP(c, ConstantOp, &constant_class, at);
    op->value = value;
    return &op->op;
}

bool op_is_constant(const Op *op, Value *value) {
    if (op->kind != &constant_class)
        return false;
    *value = ((const ConstantOp *)op)->value;
    return true;
}

typedef struct {
    Op op;
    const char *code, *message;
} FailingOp;

static Value failing_value(const Op *base, Frame *frame) {
    const FailingOp *op = (const FailingOp *)base;
    raise_error(context_at(base, frame), op->code, "%s", op->message);
}

static const OpClass failing_class = {.value = failing_value};

const Op *failing_op(Compiler *c, const Expr *at, const char *code, const char *message) {
    FailingOp *op = NEW_OP(c, FailingOp, &failing_class, at);
    op->code = code;
    op->message = message;
    return &op->op;
}

typedef struct {
    Context context;
    Item item;
} Literal;

static void read_literal(void *data) {
    Literal *literal = data;
    const Expr *expr = literal->context.at;
    literal->item = atomic_of_literal(&literal->context, expr->literal.type, expr->literal.text);
}

/* A number that is out of range is an error only if it is evaluated. */
static const Op *compile_literal(Compiler *c, const Expr *expr) {
    Job *job = c->arena->job;
    Literal literal = {.context = {.arena = c->arena, .at = expr}};
    if (job_try(job, read_literal, &literal))
        return constant_op(c, expr, literal.item);
    if (job->error.kind != ERROR_DYNAMIC)
        job_rethrow(job);
    return failing_op(c, expr, arena_str(c->arena, str_of(job->error.code)).data,
                      arena_str(c->arena, str_of(job->error.message)).data);
}

/* Checks of the stack: on the way down to the operands, and on the way up through their sinks. */

static void check_stack(const Op *op, const Frame *frame) {
    job_check_stack(call_job(frame->call), op->at->span);
}

static bool guard_put(Sink *sink, Item item) {
    Relay *relay = (Relay *)sink;
    check_stack(relay->op, relay->frame);
    return sink_put(relay->out, item);
}

static bool guard_push(const Op *op, Frame *frame, Sink *sink) {
    check_stack(op, frame);
    Relay relay = {{guard_put, sink->receiver}, op, frame, sink};
    return op_push(operand_of(op), frame, &relay.sink);
}

static Value guard_value(const Op *op, Frame *frame) {
    check_stack(op, frame);
    return op_value(operand_of(op), frame);
}

static const OpClass guard_class = {.push = guard_push, .value = guard_value};

void descend(Compiler *c, const Expr *at) {
    job_check_stack(c->arena->job, at->span);
    c->depth++;
}

const Op *ascend(Compiler *c, const Op *op) {
    return c->depth-- % LEVELS_BETWEEN_CHECKS ? op : unary_op(c, &guard_class, op->at, op);
}

static const Op *compile_kind(Compiler *c, const Expr *expr, Demand demand) {
    switch (expr->kind) {
    case EXPR_LITERAL:
        return compile_literal(c, expr);
    case EXPR_VAR:
        return compile_variable(c, expr, demand);
    case EXPR_CONTEXT:
        return compile_focus(c, expr, FOCUS_ITEM, false);
    case EXPR_ROOT:
        return compile_root(c, expr);
    case EXPR_SEQUENCE:
        return compile_sequence(c, expr, demand);
    case EXPR_STEP:
        return compile_step(c, expr, demand);
    case EXPR_PATH:
        return compile_path(c, expr, demand);
    case EXPR_SIMPLE_MAP:
        return compile_simple_map(c, expr, demand);
    case EXPR_FILTER:
        return compile_filter(c, expr, demand);
    case EXPR_BINARY:
        return compile_binary(c, expr);
    case EXPR_UNARY:
        return compile_unary(c, expr);
    case EXPR_IF:
        return compile_if(c, expr, demand);
    case EXPR_FLWOR:
        return compile_flwor(c, expr, demand);
    case EXPR_SOME:
    case EXPR_EVERY:
        return compile_quantifier(c, expr);
    case EXPR_SWITCH:
        return compile_switch(c, expr, demand);
    case EXPR_TYPESWITCH:
        return compile_typeswitch(c, expr, demand);
    case EXPR_TRY:
        return compile_try(c, expr);
    case EXPR_INSTANCE_OF:
        return compile_instance_of(c, expr);
    case EXPR_TREAT:
        return compile_treat(c, expr, demand);
    case EXPR_CAST:
    case EXPR_CASTABLE:
        return compile_cast(c, expr);
    case EXPR_CALL:
        if (expr->callee.builtin)
            return compile_builtin_call(c, expr, demand);
        return compile_user_call(c, expr, demand);
    case EXPR_FUNCTION_REF:
        return compile_function_reference(c, expr);
    case EXPR_INLINE_FUNCTION:
        return compile_inline_function(c, expr);
    case EXPR_DYNAMIC_CALL:
        return compile_dynamic_call(c, expr);
    case EXPR_MAP:
    case EXPR_SQUARE_ARRAY:
    case EXPR_CURLY_ARRAY:
        return compile_container(c, expr);
    case EXPR_LOOKUP:
        return compile_lookup(c, expr, demand);
    case EXPR_STRING_TEMPLATE:
        return compile_template(c, expr);
    case EXPR_ORDERED:
    case EXPR_UNORDERED:
    case EXPR_EXTENSION:
        return compile(c, operand(expr, 0), demand);
    case EXPR_VALIDATE:
        return failing_op(c, expr, "XQST0075", "validation by a schema is not supported");
    default:
        return compile_constructor(c, expr, demand);
    }
}

const Op *compile(Compiler *c, const Expr *expr, Demand demand) {
    descend(c, expr);
    const Op *op = expr->kind == EXPR_CALL ? compile_folded_call(c, expr) : NULL;
    if (!op)
        op = compile_invariant(c, expr, demand);
    if (!op)
        op = compile_kind(c, expr, demand);
    return ascend(c, op);
}

const Op *compile_test(Compiler *c, const Expr *expr) {
    if (!facts_only(facts_of(c, expr), ALL_NODE_KINDS))
        return compile(c, expr, FORGOTTEN);
    if (facts_of(c, expr)->may_be_many && is_anchored(c, expr)) /* only one item is remembered */
        return compile(c, make_call(c, BUILTIN_fn_exists, expr, expr), FORGOTTEN);
    return compile_for_existence(c, expr);
}

const Op *compile_for_existence(Compiler *c, const Expr *expr) {
    Demand any = {.use = USE_FORGET, .order = ANY_ORDER_OR_REPEATS};
    return compile(c, as_search(c, expr), any);
}

const Op **compile_operands(Compiler *c, const Expr *expr, Demand demand) {
    const Op **ops = ARENA_ARRAY(c->arena, const Op *, expr->operands.count);
    for (size_t i = 0; i < expr->operands.count; i++)
        ops[i] = compile(c, operand(expr, i), demand);
    return ops;
}
