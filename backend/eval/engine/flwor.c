#include "backend/eval/engine/flwor.h"

#include "backend/eval/engine/functions.h"
#include "backend/eval/engine/join.h"
#include "backend/eval/engine/types.h"

/* Making trees. */

Expr *make_clause(Compiler *c, ExprKind kind, Var *var, const Expr *value) {
    Expr *clause = make_expr(c, kind, value, value, NULL);
    if (var)
        vec_push_in(c->arena, &clause->binds, var);
    return clause;
}

Expr *make_call(Compiler *c, BuiltinId id, const Expr *origin, const Expr *argument) {
    Expr *call = expr_call(c->arena, id, origin);
    if (argument)
        expr_add(c->arena, call, (Expr *)argument);
    return call;
}

const Expr *flwor_of(Compiler *c, const Expr *flwor, size_t first, size_t end, const Expr *result) {
    if (first == end)
        return result;
    Expr *part = expr_new(c->arena, EXPR_FLWOR, flwor);
    for (size_t i = first; i < end; i++)
        expr_add(c->arena, part, operand(flwor, i));
    expr_add(c->arena, part, (Expr *)result);
    return part;
}

/* for */

typedef struct {
    Op op;
    const Op *source, *body;
    size_t slot, position_slot;
    const SeqType *type;
    const char *role;
} ForOp;

typedef struct {
    Relay relay;
    int64_t position;
} ForSink;

static inline bool run_body(const Relay *relay, Value item, int64_t position) {
    const ForOp *op = (const ForOp *)relay->op;
    Frame *frame = relay->frame;
    Scratch scratch = scratch_begin(frame->call);
    if (op->type)
        value_check(context_at(relay->op, frame), item, op->type, op->role);
    frame->slots[op->position_slot].value = item_of_integer(position);
    frame->slots[op->slot].value = item;
    bool goes_on = op_push(op->body, frame, relay->out);
    scratch_end(frame->call, scratch);
    return goes_on;
}

static bool for_put(Sink *sink, Item item) {
    ForSink *self = (ForSink *)sink;
    return run_body(&self->relay, item, ++self->position);
}

static bool for_push(const Op *op, Frame *frame, Sink *out) {
    ForSink sink = {relay_make(for_put, op, frame, out), 0};
    if (!op_push(((const ForOp *)op)->source, frame, &sink.relay.sink))
        return false;
    return sink.position || !op->at->allowing_empty || run_body(&sink.relay, EMPTY_VALUE, 0);
}

static const OpClass for_class = {.push = for_push};

static bool is_bound_in(const Expr *flwor, const Var *var) {
    for (size_t i = 0; i < flwor->operands.count; i++)
        for (size_t place = 0; place < operand(flwor, i)->binds.count; place++)
            if (bound_by(operand(flwor, i), place) == var)
                return true;
    return false;
}

const Expr *upper_bound_of(const Pipeline *pipeline, size_t index, const Var *var, Operator *op) {
    if (!var || index >= pipeline->end || operand(pipeline->flwor, index)->kind != CLAUSE_WHERE)
        return NULL;
    const Expr *test = operand(operand(pipeline->flwor, index), 0);
    if (test->kind != EXPR_BINARY || (test->op != OP_LT && test->op != OP_LE &&
                                      test->op != OP_GENERAL_LT && test->op != OP_GENERAL_LE))
        return NULL;
    const Expr *bound = operand(test, 1);
    bool is_fixed = bound->kind == EXPR_LITERAL ||
                    (bound->kind == EXPR_VAR && !is_bound_in(pipeline->flwor, bound->var));
    *op = test->op;
    return is_fixed && operand(test, 0)->kind == EXPR_VAR && operand(test, 0)->var == var ? bound
                                                                                          : NULL;
}

/* `for $x at $i in S where $i <= N` needs no more of S than S[position() <= N]. */
static const Expr *source_of(Compiler *c, const Pipeline *pipeline, size_t index) {
    const Expr *clause = operand(pipeline->flwor, index);
    const Expr *source = operand(clause, 0);
    Operator op = OP_LE;
    const Expr *bound = upper_bound_of(pipeline, index + 1, bound_by(clause, 1), &op);
    if (!bound || clause->allowing_empty || !facts_of(c, source)->may_be_many)
        return source;
    Expr *test =
        make_expr(c, EXPR_BINARY, bound, make_call(c, BUILTIN_fn_position, bound, NULL), bound);
    test->op = op;
    return make_expr(c, EXPR_FILTER, source, source, test);
}

/* Whether the consumer cannot tell in what order the tuples of a `for` came. */
static bool ignores_order(const Pipeline *pipeline, size_t index, Demand demand) {
    if (demand.order == IN_ORDER || bound_by(operand(pipeline->flwor, index), 1))
        return false;
    for (size_t i = index + 1; i < pipeline->end; i++)
        if (operand(pipeline->flwor, i)->kind == CLAUSE_COUNT)
            return false;
    return true;
}

static const Op *compile_for(Compiler *c, const Pipeline *pipeline, size_t index, Demand demand) {
    const Expr *clause = operand(pipeline->flwor, index);
    const Var *var = bound_by(clause, 0);
    ForOp *op = NEW_OP(c, ForOp, &for_class, clause);
    Join join = compile_where_join(c, pipeline, index);
    Order order = ignores_order(pipeline, index, demand) ? ANY_ORDER : IN_ORDER;
    op->source = join.op ? join.op
                         : compile(c, source_of(c, pipeline, index), demand_relayed(demand, order));
    const Op *sifted = join.sieve ? walk_with_sieve(c, op->source, join.sieve) : NULL;
    if (sifted)
        op->source = sifted;
    op->type = var->type;
    op->role = var->type ? variable_role(c, var) : NULL;

    level_begin(c, facts_of(c, operand(clause, 0))->may_be_many);
    op->position_slot = op->slot = bind_variable(c, var)->slot;
    if (bound_by(clause, 1))
        *(join.op ? join.position_slot : &op->position_slot) =
            bind_variable(c, bound_by(clause, 1))->slot;
    bool skips_where =
        join.settled && join.settled == operand(operand(pipeline->flwor, index + 1), 0);
    op->body =
        level_end(c, compile_clauses(c, pipeline, index + 1 + skips_where, demand_part(demand)));

    size_t result = 0;
    bool is_identity = op_is_slot(op->body, &result) && result == op->slot && !op->type;
    return is_identity ? op->source : &op->op;
}

/* let */

typedef struct {
    Op op;
    const Op *value, *body;
    size_t slot;
} LetOp;

static inline const Op *bind_let(const Op *base, Frame *frame) {
    const LetOp *op = (const LetOp *)base;
    frame->slots[op->slot].value = op_value(op->value, frame);
    return op->body;
}

static bool let_push(const Op *op, Frame *frame, Sink *sink) {
    return op_push(bind_let(op, frame), frame, sink);
}

static Value let_value(const Op *op, Frame *frame) {
    return op_value(bind_let(op, frame), frame);
}

static int64_t let_count(const Op *op, Frame *frame) {
    return op_count(bind_let(op, frame), frame);
}

static const OpClass let_class = {.push = let_push, .value = let_value, .count = let_count};

static const Op *let_op(Compiler *c, size_t slot, const Op *value, const Op *body) {
    LetOp *op = NEW_OP(c, LetOp, &let_class, body->at);
    op->slot = slot;
    op->value = value;
    op->body = body;
    return &op->op;
}

/* A value that one reference reads once is evaluated there, where it can stream. One that is only
 * counted is never stored. */
static void choose_binding(Compiler *c, const Var *var, const Expr *value, Binding *binding) {
    const Usage *usage = usage_of(c, var);
    if (!usage || !facts_match(facts_of(c, value), var->type))
        return;
    unsigned must_run = usage->references ? DOES_EFFECT : DOES_EFFECT | DOES_RAISE;
    if (usage->references <= 1 && !usage->is_repeated && !expr_does(c, value, must_run)) {
        binding->kind = BOUND_INLINE;
        binding->value = value;
        binding->focus = c->focus;
    } else if (usage->counted == usage->references) {
        binding->kind = BOUND_AS_COUNT;
    }
}

static const Op *compile_let(Compiler *c, const Pipeline *pipeline, size_t index, Demand demand) {
    const Expr *clause = operand(pipeline->flwor, index);
    const Var *var = bound_by(clause, 0);
    const Expr *value = operand(clause, 0);
    Binding *binding = bind_variable(c, var);
    choose_binding(c, var, value, binding);
    if (binding->kind == BOUND_INLINE)
        return compile_clauses(c, pipeline, index + 1, demand);

    const Op *op = NULL;
    if (binding->kind == BOUND_AS_COUNT)
        op = compile_count_of(c, value);
    else
        op = compile_checked(c, value, var->type, var->type ? variable_role(c, var) : NULL, KEPT);
    level_begin(c, false);
    binding->level = level_of_value(c, value, op);
    const Op *body = level_end(c, compile_clauses(c, pipeline, index + 1, demand));
    return let_op(c, binding->slot, op, body);
}

/* where */

static bool where_push(const Op *base, Frame *frame, Sink *sink) {
    const BinaryOp *op = (const BinaryOp *)base;
    return !op_holds(op->left, frame) || op_push(op->right, frame, sink);
}

static Value where_value(const Op *base, Frame *frame) {
    const BinaryOp *op = (const BinaryOp *)base;
    return op_holds(op->left, frame) ? op_value(op->right, frame) : EMPTY_VALUE;
}

static const OpClass where_class = {.push = where_push, .value = where_value};

static const Op *compile_where(Compiler *c, const Pipeline *pipeline, size_t index, Demand demand) {
    const Expr *clause = operand(pipeline->flwor, index);
    const Op *test = compile_test(c, operand(clause, 0));
    return binary_op(c, &where_class, clause, test,
                     compile_clauses(c, pipeline, index + 1, demand));
}

/* count */

typedef struct {
    Op op;
    size_t counter;
} NextOp;

static Value next_value(const Op *op, Frame *frame) {
    return item_of_integer(++frame->slots[((const NextOp *)op)->counter].value.integer);
}

static const OpClass next_class = {.value = next_value};

static const Op *compile_count(Compiler *c, const Pipeline *pipeline, size_t index, Demand demand) {
    const Expr *clause = operand(pipeline->flwor, index);
    NextOp *next = NEW_OP(c, NextOp, &next_class, clause);
    next->counter = pipeline->counters[index];
    level_begin(c, false);
    size_t slot = bind_variable(c, bound_by(clause, 0))->slot;
    const Op *body = level_end(c, compile_clauses(c, pipeline, index + 1, demand));
    return let_op(c, slot, &next->op, body);
}

/* The whole. */

static const Op *compile_clause(Compiler *c, const Pipeline *pipeline, size_t index,
                                Demand demand) {
    switch (operand(pipeline->flwor, index)->kind) {
    case CLAUSE_FOR:
        return compile_for(c, pipeline, index, demand);
    case CLAUSE_LET:
        return compile_let(c, pipeline, index, demand);
    case CLAUSE_WHERE:
        return compile_where(c, pipeline, index, demand);
    case CLAUSE_COUNT:
        return compile_count(c, pipeline, index, demand);
    default:
        return compile_window(c, pipeline, index, demand);
    }
}

const Op *compile_clauses(Compiler *c, const Pipeline *pipeline, size_t first, Demand demand) {
    if (first == pipeline->end)
        return pipeline->finish(c, pipeline, demand);
    descend(c, operand(pipeline->flwor, first));
    return ascend(c, compile_clause(c, pipeline, first, demand));
}

/* The index of the last clause before `end` that sorts or groups; else `end`. */
static size_t last_barrier(const Expr *flwor, size_t end) {
    for (size_t i = end; i-- > 0;)
        if (operand(flwor, i)->kind == CLAUSE_ORDER_BY ||
            operand(flwor, i)->kind == CLAUSE_GROUP_BY)
            return i;
    return end;
}

const Op *compile_pipeline(Compiler *c, const Pipeline *pipeline, Demand demand) {
    size_t index = last_barrier(pipeline->flwor, pipeline->end);
    if (index == pipeline->end)
        return compile_clauses(c, pipeline, 0, demand);
    const Expr *clause = operand(pipeline->flwor, index);
    descend(c, clause);
    return ascend(c, clause->kind == CLAUSE_ORDER_BY
                         ? compile_order_by(c, pipeline, index, demand)
                         : compile_group_by(c, pipeline, index, demand));
}

static const Op *compile_result(Compiler *c, const Pipeline *pipeline, Demand demand) {
    return compile(c, last_operand(pipeline->flwor), demand);
}

const Op *compile_flwor(Compiler *c, const Expr *expr, Demand demand) {
    facts_of(c, expr);
    size_t end = expr->operands.count - 1;
    size_t lets = 0;
    while (lets < end && operand(expr, lets)->kind == CLAUSE_LET)
        lets++;
    /* Variables that are the same in all tuples need not be stored with each. */
    if (lets && last_barrier(expr, end) < end)
        return compile(c,
                       flwor_of(c, expr, 0, lets, flwor_of(c, expr, lets, end, last_operand(expr))),
                       demand);

    size_t *counters = ARENA_ARRAY(c->arena, size_t, end);
    for (size_t i = 0; i < end; i++)
        if (operand(expr, i)->kind == CLAUSE_COUNT)
            counters[i] = new_slot(c);
    const Op *op =
        compile_pipeline(c, &(Pipeline){expr, end, counters, compile_result, NULL}, demand);
    for (size_t i = 0; i < end; i++)
        if (operand(expr, i)->kind == CLAUSE_COUNT)
            op = let_op(c, counters[i], constant_op(c, expr, item_of_integer(0)), op);
    return op;
}

/* A quantifier looks for a tuple that settles it, and so has the joins of a FLWOR. */
const Op *compile_quantifier(Compiler *c, const Expr *expr) {
    bool is_every = expr->kind == EXPR_EVERY;
    const Expr *test = last_operand(expr);
    if (is_every)
        test = make_call(c, BUILTIN_fn_not, test, test);
    Expr *search = (Expr *)flwor_of(c, expr, 0, expr->operands.count - 1,
                                    make_clause(c, CLAUSE_WHERE, NULL, test));
    expr_add(c->arena, search, make_call(c, BUILTIN_fn_true, expr, NULL));
    return compile(c, make_call(c, is_every ? BUILTIN_fn_empty : BUILTIN_fn_exists, expr, search),
                   FORGOTTEN);
}
