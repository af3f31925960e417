/* General comparisons, value comparisons and comparisons of nodes. */
#include "backend/eval/atomic/arithmetic.h"
#include "backend/eval/atomic/compare.h"
#include "backend/eval/engine/join.h"
#include "backend/eval/engine/paths.h"
#include "backend/eval/engine/types.h"

typedef struct {
    Op op;
    const Op *left, *right;
    Operator comparison;
    Collation collation;
    size_t slot; /* of the value of `right`, for a sieve in a streamed `left` */
} CompareOp;

Operator operator_mirrored(Operator op) {
    Operator equal = op < OP_EQ ? OP_GENERAL_EQ : OP_EQ;
    static const Operator mirrors[] = {OP_EQ, OP_NE, OP_GT, OP_GE, OP_LT, OP_LE};
    return equal + (mirrors[op - equal] - OP_EQ);
}

bool is_equality(Operator op) {
    return op == OP_EQ || op == OP_GENERAL_EQ;
}

static inline bool integers_compare(Operator op, int64_t a, int64_t b) {
    switch (op < OP_EQ ? op - OP_GENERAL_EQ + OP_EQ : op) {
    case OP_EQ:
        return a == b;
    case OP_NE:
        return a != b;
    case OP_LT:
        return a < b;
    case OP_LE:
        return a <= b;
    case OP_GT:
        return a > b;
    default:
        return a >= b;
    }
}

static inline bool is_plain_text(Item item) {
    return item.type == XS_UNTYPED_ATOMIC || item.type == XS_STRING;
}

static inline bool atoms_compare(const Context *context, Operator op, Item left, Item right,
                                 Collation collation) {
    if (left.form == FORM_INTEGER && right.form == FORM_INTEGER)
        return integers_compare(op, left.integer, right.integer);
    if (is_equality(op) && is_plain_text(left) && is_plain_text(right))
        return collation_equal(collation, item_str(left), item_str(right));
    return atomic_compare(context, op, left, right, collation);
}

bool values_compare(const Context *context, Operator op, Value left, Value right,
                    Collation collation) {
    if (value_is_item(left) && value_is_item(right))
        return atoms_compare(context, op, left, right, collation);
    if (op >= OP_EQ && (value_is_many(left) || value_is_many(right)))
        raise_error(context, "XPTY0004",
                    "an operand of a comparison must be at most one value, not several");
    Seq a = value_view(&left);
    Seq b = value_view(&right);
    for (size_t i = 0; i < a.count; i++)
        for (size_t j = 0; j < b.count; j++)
            if (atoms_compare(context, op, a.items[i], b.items[j], collation))
                return true;
    return false;
}

/* Two operands that are both at hand. */

static bool stored_test(const Op *base, Frame *frame) {
    const CompareOp *op = (const CompareOp *)base;
    Value left = op_value(op->left, frame);
    Value right = op_value(op->right, frame);
    if (left.form == FORM_INTEGER && right.form == FORM_INTEGER)
        return integers_compare(op->comparison, left.integer, right.integer);
    return values_compare(context_at(base, frame), op->comparison, left, right, op->collation);
}

static Value single_value(const Op *base, Frame *frame) {
    const CompareOp *op = (const CompareOp *)base;
    Value left = op_value(op->left, frame);
    Value right = op_value(op->right, frame);
    if (value_is_empty(left) || value_is_empty(right))
        return EMPTY_VALUE;
    return item_of_boolean(
        atoms_compare(context_at(base, frame), op->comparison, left, right, op->collation));
}

static const OpClass general_class = {.test = stored_test};
static const OpClass single_class = {.value = single_value, .test = stored_test};

/* The right operand at hand, and the left one item by item, up to the first that compares true. */

typedef struct {
    Relay relay;
    Value right;
} CompareSink;

static bool compare_put(Sink *sink, Item item) {
    const CompareSink *self = (const CompareSink *)sink;
    const CompareOp *op = (const CompareOp *)self->relay.op;
    const Context *context = context_at(self->relay.op, self->relay.frame);
    Scratch scratch = scratch_begin(context->call);
    Value atoms = item_is_atomic(item) ? item : value_atomize(context, item);
    bool holds = values_compare(context, op->comparison, atoms, self->right, op->collation);
    scratch_end(context->call, scratch);
    return !holds;
}

static bool range_has(const Context *context, Range range, Item integer) {
    Item offset = atomic_arithmetic(context, OP_SUBTRACT, integer, range.first);
    return offset.form == FORM_INTEGER && offset.integer >= 0 && offset.integer < range.count;
}

/* An integer is compared with a range without listing it. */
static bool range_compares(const CompareOp *op, Frame *frame, CompareSink *sink) {
    Range range = range_of(op->left, frame);
    const Context *context = context_at(&op->op, frame);
    if (!range.count)
        return false;
    Sink *put = &sink->relay.sink;
    if (op->comparison == OP_GENERAL_EQ)
        return range_has(context, range, sink->right);
    return !push_range(op->left, frame, range, 0, 1, put) ||
           !push_range(op->left, frame, range, range.count - 1, range.count, put);
}

static bool streamed_test(const Op *base, Frame *frame) {
    const CompareOp *op = (const CompareOp *)base;
    CompareSink sink = {relay_make(compare_put, base, frame, NULL), op_value(op->right, frame)};
    frame->slots[op->slot].value = sink.right;
    if (op_is_range(op->left) && value_is_item(sink.right) &&
        schema_type_derives(sink.right.type, XS_INTEGER))
        return range_compares(op, frame, &sink);
    return !op_push(op->left, frame, &sink.relay.sink);
}

static const OpClass streamed_class = {.test = streamed_test};

/* Nodes. */

static Value node_comparison_value(const Op *base, Frame *frame) {
    const BinaryOp *op = (const BinaryOp *)base;
    Value left = op_value(op->left, frame);
    Value right = op_value(op->right, frame);
    if (value_is_empty(left) || value_is_empty(right))
        return EMPTY_VALUE;
    int order = node_compare(left.node, right.node);
    if (base->at->op == OP_IS)
        return item_of_boolean(order == 0);
    return item_of_boolean(base->at->op == OP_PRECEDES ? order < 0 : order > 0);
}

static const OpClass node_comparison_class = {.value = node_comparison_value};

static const Op *compile_node_comparison(Compiler *c, const Expr *expr) {
    static const NodeTest any = {.kinds = ALL_NODE_KINDS, .is_kind_test = true};
    static const SeqType node = {.kind = TYPE_NODE, .occurrence = OCCURS_OPTIONAL, .node = &any};
    const char *role = "an operand of a node comparison";
    const Op *left = compile_checked(c, operand(expr, 0), &node, role, FORGOTTEN);
    return binary_op(c, &node_comparison_class, expr, left,
                     compile_checked(c, operand(expr, 1), &node, role, FORGOTTEN));
}

/* How much there is to gain by not storing an operand. */
static int laziness(Compiler *c, const Expr *expr) {
    if (!facts_of(c, expr)->may_be_many || expr->kind == EXPR_SEQUENCE)
        return 0;
    if (expr->kind != EXPR_VAR || expr->var->kind != VAR_LOCAL)
        return expr->kind == EXPR_VAR ? 0 : 1;
    const Binding *binding = binding_of(c, expr->var);
    return binding->kind == BOUND_IN_SLOT ? 0 : 2;
}

static bool streams_right_operand(Compiler *c, const Expr *comparison) {
    int left = laziness(c, operand(comparison, 0));
    int right = laziness(c, operand(comparison, 1));
    return right > left || (right && right == left && is_search_on_right(c, comparison));
}

/* The right operand is the probe for a far step in the left one. */
static void offer_sieve(Compiler *c, CompareOp *op) {
    op->slot = new_slot(c);
    Sieve sieve = {op->op.at, op->comparison, .probe = slot_op(c, op->op.at, op->slot)};
    const Op *sifted = op->comparison == OP_GENERAL_NE ? NULL : path_with_sieve(c, op->left, sieve);
    if (sifted)
        op->left = sifted;
}

static const Op *compile_general(Compiler *c, const Expr *expr) {
    const Expr *search = comparison_as_search(c, expr);
    if (search)
        return compile(c, make_call(c, BUILTIN_fn_exists, expr, search), FORGOTTEN);
    const Op *membership = expr->op == OP_GENERAL_EQ ? compile_membership(c, expr) : NULL;
    if (membership)
        return membership;
    bool swaps = streams_right_operand(c, expr);
    const Expr *left = operand(expr, swaps);
    bool streams = laziness(c, left) > 0;
    CompareOp *op = NEW_OP(c, CompareOp, streams ? &streamed_class : &general_class, expr);
    op->comparison = swaps ? operator_mirrored(expr->op) : expr->op;
    op->collation = collation_at(expr, STR(""));
    Demand all = {.use = USE_KEEP, .order = ANY_ORDER_OR_REPEATS};
    Demand each = {.use = USE_FORGET, .order = ANY_ORDER_OR_REPEATS};
    op->left = streams ? compile(c, left, each) : compile_atomized(c, left, all);
    op->right = compile_atomized(c, operand(expr, !swaps), all);
    if (streams)
        offer_sieve(c, op);
    return &op->op;
}

const Op *compile_comparison(Compiler *c, const Expr *expr) {
    if (expr->op >= OP_IS)
        return compile_node_comparison(c, expr);
    if (expr->op < OP_EQ)
        return compile_general(c, expr);
    CompareOp *op = NEW_OP(c, CompareOp, &single_class, expr);
    op->comparison = expr->op;
    op->collation = collation_at(expr, STR(""));
    op->left = compile_atom(c, operand(expr, 0), "an operand of a comparison");
    op->right = compile_atom(c, operand(expr, 1), "an operand of a comparison");
    return &op->op;
}
