/* Calls of built-in functions. Most go to the body that their row names, with all of each argument.
 * Those that can stop early, or need not hold their argument, are operations of their own. */
#include "backend/eval/engine/functions.h"
#include "backend/eval/engine/join.h"
#include "backend/eval/engine/paths.h"
#include "backend/eval/engine/types.h"

BuiltinBody *builtin_body(BuiltinId id) {
    static BuiltinBody *const bodies[BUILTIN_COUNT] = {
#define BUILTIN_ROW(constant, body, signature, traits) [constant] = (body),
#include "frontend/builtins.def"
    };
    return bodies[id];
}

typedef struct {
    Op op;
    BuiltinBody *body;
    size_t count;
    const Op **arguments;
} BuiltinOp;

static Value builtin_value(const Op *base, Frame *frame) {
    const BuiltinOp *op = (const BuiltinOp *)base;
    Arena *arena = frame_arena(frame);
    Seq *arguments = arena_alloc(arena, op->count * (sizeof(Seq) + sizeof(Value)));
    Value *values = (Value *)(arguments + op->count);
    for (size_t i = 0; i < op->count; i++) {
        values[i] = op_value(op->arguments[i], frame);
        arguments[i] = value_view(&values[i]);
    }
    return value_of_seq(op->body(context_at(base, frame), arguments, op->count));
}

static const OpClass builtin_call_class = {.value = builtin_value};

const Op *compile_argument(Compiler *c, const Expr *call, size_t index, Demand demand) {
    const Builtin *builtin = call->callee.builtin;
    const SeqType *type = builtin_parameter(builtin, index);
    Str role = arena_format(c->arena, "argument %zu of " QNAME_FORMAT "()", index + 1,
                            QNAME_ARG(call->callee.name));
    return compile_converted(c, operand(call, index), type, role.data, demand);
}

static const Op *compile_plain_call(Compiler *c, const Expr *call) {
    const Builtin *builtin = call->callee.builtin;
    BuiltinOp *op = NEW_OP(c, BuiltinOp, &builtin_call_class, call);
    op->body = builtin_body(builtin->id);
    op->arguments = ARENA_ARRAY(c->arena, const Op *, call->operands.count + 1);
    for (; op->count < call->operands.count; op->count++)
        op->arguments[op->count] = compile_argument(c, call, op->count, KEPT);
    if (builtin->traits & READS_ITEM)
        op->arguments[op->count++] =
            compile_converted(c, expr_new(c->arena, EXPR_CONTEXT, call),
                              builtin->parameters[builtin->arity], "the context item", KEPT);
    return &op->op;
}

static bool boolean_test(const Op *op, Frame *frame) {
    return op_test(operand_of(op), frame);
}

static bool not_test(const Op *op, Frame *frame) {
    return !op_test(operand_of(op), frame);
}

static bool exists_test(const Op *op, Frame *frame) {
    return op_exists(operand_of(op), frame);
}

static bool empty_test(const Op *op, Frame *frame) {
    return !op_exists(operand_of(op), frame);
}

static Value count_value(const Op *op, Frame *frame) {
    Scratch scratch = scratch_begin(frame->call);
    int64_t count = op_count(operand_of(op), frame);
    scratch_end(frame->call, scratch);
    return item_of_integer(count);
}

static const OpClass boolean_class = {.test = boolean_test};
static const OpClass not_class = {.test = not_test};
static const OpClass exists_class = {.test = exists_test};
static const OpClass empty_class = {.test = empty_test};
static const OpClass count_class = {.value = count_value};

const Op *compile_count_of(Compiler *c, const Expr *expr) {
    return unary_op(c, &count_class, expr,
                    compile(c, expr, (Demand){.use = USE_FORGET, .order = ANY_ORDER}));
}

static const Op *compile_existence(Compiler *c, const OpClass *kind, const Expr *call) {
    return unary_op(c, kind, call, compile_for_existence(c, operand(call, 0)));
}

const Op *compile_builtin_call(Compiler *c, const Expr *call, Demand demand) {
    switch (call->callee.builtin->id) {
    case BUILTIN_fn_true:
    case BUILTIN_fn_false:
        return constant_op(c, call, item_of_boolean(expr_calls(call, BUILTIN_fn_true)));
    case BUILTIN_fn_position:
        return compile_focus(c, call, FOCUS_POSITION, false);
    case BUILTIN_fn_last:
        return compile_focus(c, call, FOCUS_SIZE, false);
    case BUILTIN_fn_function_lookup:
        return compile_function_lookup(c, call);
    case BUILTIN_fn_boolean:
        return unary_op(c, &boolean_class, call, compile_test(c, operand(call, 0)));
    case BUILTIN_fn_not:
        return unary_op(c, &not_class, call, compile_test(c, operand(call, 0)));
    case BUILTIN_fn_exists:
        return compile_existence(c, &exists_class, call);
    case BUILTIN_fn_empty:
        return compile_existence(c, &empty_class, call);
    case BUILTIN_fn_count:
        return compile_count_of(c, operand(call, 0));
    case BUILTIN_fn_data_1:
        return compile_atomized(c, operand(call, 0), demand_part(demand));
    case BUILTIN_fn_unordered:
        return compile(c, operand(call, 0), demand);
    case BUILTIN_fn_zero_or_one:
        return compile_counted(c, call, "FORG0003", demand);
    case BUILTIN_fn_one_or_more:
        return compile_counted(c, call, "FORG0004", demand);
    case BUILTIN_fn_exactly_one:
        return compile_counted(c, call, "FORG0005", demand);
    case BUILTIN_fn_head:
    case BUILTIN_fn_tail:
    case BUILTIN_fn_subsequence_2:
    case BUILTIN_fn_subsequence_3:
        return compile_slice_call(c, call, demand);
    case BUILTIN_fn_index_of_2: {
        const Op *join = compile_index_of(c, call, demand);
        return join ? join : compile_plain_call(c, call);
    }
    default: {
        const Op *fold = compile_fold(c, call, demand);
        return fold ? fold : compile_plain_call(c, call);
    }
    }
}
