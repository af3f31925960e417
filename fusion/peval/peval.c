/* The evaluator's dispatch, its variables, and what each plain operator demands of its operands. */
#include "fusion/peval/program.h"
#include "fusion/rewrite/laws.h"

void spend(Fuser *f, size_t fuel) {
    job_check_stack(f->arena->job, f->b->at->span);
    if (fuel > f->fuel)
        job_fail_depth(f->arena->job, f->b->at->span);
    f->fuel -= fuel;
}

Expr *bare_copy(Fuser *f, const Expr *expr) {
    Expr *copy = arena_copy(f->arena, expr, sizeof *expr);
    copy->operands = (ExprList){0};
    copy->binds = (VarList){0};
    return copy;
}

Var *fresh_var(Fuser *f, const Var *var) {
    Var *fresh = var_new(f->arena, var->name, var->span);
    fresh->type = var->type;
    return fresh;
}

void assign(Fuser *f, const Var *var, Value *value) {
    table_put_at(f->scratch, &f->values, var, value);
    if (value->is_virtual && (f->site.try_depth > 0 || f->try_depths.count > 0))
        table_put_at(f->scratch, &f->try_depths, var,
                     arena_copy(f->arena, &f->site.try_depth, sizeof f->site.try_depth));
}

void bind_afresh(Fuser *f, const Expr *source, Expr *residual) {
    for (size_t i = 0; i < source->binds.count; i++) {
        const Var *var = source->binds.items[i];
        Var *fresh = var ? fresh_var(f, var) : NULL;
        vec_push_in(f->arena, &residual->binds, fresh);
        if (!var)
            continue;
        kinds_assume(&f->b->kinds, fresh, *kinds_of_var(&f->b->kinds, var));
        assign(f, var, value_plain(f, build_reference(f->b, fresh)));
    }
}

Value *lookup(Fuser *f, const Var *var) {
    Value *value = table_get_at(&f->values, var);
    return value ? value : value_of_global(f, (Var *)var);
}

/* What a view leaves to its readers must not fail inside a `try` that the view is not in. */
static Value *peval_variable(Fuser *f, const Expr *reference) {
    Value *value = lookup(f, reference->var);
    if (!value->is_virtual || f->site.try_depth == 0 || !(value->facts.behaviour & DOES_FAIL))
        return value;
    const unsigned *depth = table_get_at(&f->try_depths, reference->var);
    return depth && *depth == f->site.try_depth ? value : give_up(f, value, REASON_TRY, reference);
}

static Value *bind_plain(Fuser *f, const Stream **lets, const Var *var, Expr *expr,
                         bool keeps_let) {
    bool matches = facts_match(facts_of(f->b, expr), var->type);
    if (matches &&
        (keeps_let ? expr->kind == EXPR_VAR || is_empty_sequence(expr) : is_trivial(expr)))
        return value_plain(f, expr);
    Var *fresh = fresh_var(f, var);
    if (!keeps_let) {
        fresh->span = NO_SPAN;
        fresh->type = matches ? NULL : var->type;
    }
    *lets = stream_add(f, *lets, clause_let(f, fresh, expr));
    return value_plain(f, build_reference(f->b, fresh));
}

/* How many parts of `value` yield real nodes that they may have made. */
static size_t count_built_parts(Fuser *f, const Value *value) {
    spend(f, 0);
    if (value->kind == VALUE_LOOP)
        return count_built_parts(f, value->body);
    size_t count =
        is_leaf(value) && value->has_real_nodes && (value->facts.behaviour & DOES_CONSTRUCT);
    for (size_t i = 0; i < value->members.count; i++) {
        size_t own = count_built_parts(f, value->members.items[i]);
        count = value->kind == VALUE_SEQUENCE ? count + own : count > own ? count : own;
    }
    return count;
}

/* A variable stays virtual if evaluating its loops again at each use cannot be told from keeping
 * their result:
 *  (1) they have no effect;
 *  (2) they yield no real node that they may have made themselves;
 *  (3) at most one part is a real tree. Several, each in a `let`, might be built in any order. */
void bind_value(Fuser *f, const Stream **lets, const Var *var, Value *value, bool keeps_let) {
    if (!value->is_virtual) {
        assign(f, var, bind_plain(f, lets, var, settled(f, value)->expr, keeps_let));
        return;
    }
    Verdict *verdict = verdict_for(f, var);
    if (count_built_parts(f, value) > 1)
        give_up(f, value, REASON_ORDER, f->b->at);
    value = share(f, lets, value, var->name.local, verdict);
    unsigned behaviour = value->facts.behaviour;
    if (verdict->kept.reason != REASON_NONE)
        value = give_up(f, value, verdict->kept.reason, verdict->kept.where);
    else if ((behaviour & DOES_EFFECT) || ((behaviour & DOES_CONSTRUCT) && value->has_real_nodes))
        value = give_up(f, value, REASON_EFFECT, f->b->at);
    assign(f, var, checked(f, lets, value, var->type, var->name.local, f->b->at));
}

static Value *peval_sequence(Fuser *f, const Expr *sequence, Demand demand) {
    ValueList members = {0};
    for (size_t i = 0; i < sequence->operands.count; i++) {
        Value *member = peval(f, operand(sequence, i), demand);
        vec_push_in(f->scratch, &members, member);
    }
    return value_sequence(f, members);
}

/* What a map or an array holds is seen as the map or the array is. */
static Demand stored_demand(const Expr *holder, Demand demand) {
    return demand.level == DEMAND_CONTENT ? CONTENT_DEMAND : identity_demand(REASON_STORED, holder);
}

static Expr *residual_operand(Fuser *f, const Expr *expr, size_t index, Demand demand) {
    const Expr *part = operand(expr, index);
    switch (expr->kind) {
    case EXPR_BINARY:
        return expr->op <= OP_AND ? residual_condition(f, part) : residual_atoms(f, part);
    case EXPR_MAP:
        return index % 2 ? residual(f, part, stored_demand(expr, demand)) : residual_atoms(f, part);
    case EXPR_SQUARE_ARRAY:
    case EXPR_CURLY_ARRAY:
        return residual(f, part, stored_demand(expr, demand));
    case EXPR_LOOKUP:
        return index ? residual_atoms(f, part)
                     : residual(f, part, identity_demand(REASON_STORED, expr));
    case EXPR_DYNAMIC_CALL:
        return residual(f, part, identity_demand(REASON_STORED, expr));
    case EXPR_ORDERED:
    case EXPR_UNORDERED:
    case EXPR_EXTENSION:
        return residual(f, part,
                        demand.level == DEMAND_OPEN || expr->kind == EXPR_EXTENSION
                            ? identity_demand(REASON_UNSUPPORTED, expr)
                            : demand);
    default:
        return residual_atoms(f, part);
    }
}

static Value *peval_operator(Fuser *f, const Expr *expr, Demand demand) {
    if (expr->operands.count == 0)
        return value_plain(f, (Expr *)expr);
    Expr *copy = bare_copy(f, expr);
    for (size_t i = 0; i < expr->operands.count; i++)
        expr_add(f->arena, copy, residual_operand(f, expr, i, demand));
    return value_plain(f, apply_laws(f->b, copy));
}

static Value *peval_binary(Fuser *f, const Expr *expr, Demand demand) {
    bool compares = expr->op >= OP_IS && expr->op <= OP_FOLLOWS;
    if (!compares && expr->op < OP_UNION)
        return peval_operator(f, expr, demand);
    Value *left = peval(f, operand(expr, 0), OPEN_DEMAND);
    Value *right = peval(f, operand(expr, 1), OPEN_DEMAND);
    if (!left->is_virtual && !right->is_virtual)
        return value_plain(
            f, build_binary(f->b, expr->op, settled(f, left)->expr, settled(f, right)->expr));
    return compares ? compare_nodes(f, left, right, expr) : combine_nodes(f, left, right, expr);
}

static Value *peval_treat(Fuser *f, const Expr *treat, Demand demand) {
    Value *value = peval(f, operand(treat, 0), demand);
    if (value->is_virtual && facts_match(&value->facts, treat->type))
        return value;
    if (demand.level == DEMAND_OPEN)
        demand = identity_demand(REASON_TYPE, treat);
    Expr *copy = bare_copy(f, treat);
    expr_add(f->arena, copy, reify(f, value, demand));
    return value_plain(f, copy);
}

static Value *peval_inline_function(Fuser *f, const Expr *function) {
    Expr *copy = bare_copy(f, function);
    bind_afresh(f, function, copy);
    Site site = f->site;
    f->site.focus = (Focus){.is_real = true};
    f->depth++;
    const SeqType *result = function->inline_function.result;
    const Expr *body = operand(function, 0);
    expr_add(f->arena, copy,
             result && result->kind == TYPE_ATOMIC
                 ? residual_atoms(f, body)
                 : residual(f, body, identity_demand(REASON_STORED, function)));
    f->depth--;
    f->site = site;
    return value_plain(f, copy);
}

static Value *peval_function_reference(Fuser *f, const Expr *reference) {
    if (reference->callee.function)
        need_function(f, reference->callee.function, identity_demand(REASON_STORED, reference));
    if ((facts_of(f->b, reference)->behaviour & USES_FOCUS) && f->site.focus.item)
        abandon(f, REASON_UNSUPPORTED, reference);
    return value_plain(f, (Expr *)reference);
}

static Value *dispatch(Fuser *f, const Expr *expr, Demand demand) {
    switch (expr->kind) {
    case EXPR_VAR:
        return peval_variable(f, expr);
    case EXPR_CONTEXT:
        return peval_context(f, expr);
    case EXPR_ROOT:
        return peval_root(f, expr);
    case EXPR_SEQUENCE:
        return peval_sequence(f, expr, demand);
    case EXPR_STEP:
        return peval_step(f, expr, demand);
    case EXPR_PATH:
        return peval_path(f, expr, demand);
    case EXPR_SIMPLE_MAP:
        return peval_simple_map(f, expr, demand);
    case EXPR_FILTER:
        return filter(f, peval(f, operand(expr, 0), OPEN_DEMAND), operand(expr, 1));
    case EXPR_BINARY:
        return peval_binary(f, expr, demand);
    case EXPR_IF:
        return peval_if(f, expr, demand);
    case EXPR_FLWOR:
        return peval_flwor(f, expr, demand);
    case EXPR_SOME:
    case EXPR_EVERY:
        return peval_quantifier(f, expr);
    case EXPR_SWITCH:
        return peval_switch(f, expr, demand);
    case EXPR_TYPESWITCH:
        return peval_typeswitch(f, expr, demand);
    case EXPR_TRY:
        return peval_try(f, expr, demand);
    case EXPR_INSTANCE_OF:
        return value_plain(
            f, instance_of(f, peval(f, operand(expr, 0), OPEN_DEMAND), expr->type, expr));
    case EXPR_TREAT:
        return peval_treat(f, expr, demand);
    case EXPR_CALL:
        return expr->callee.builtin ? peval_builtin(f, expr, demand)
                                    : peval_user_call(f, expr, demand);
    case EXPR_DYNAMIC_CALL: {
        Value *inlined = peval_dynamic_call(f, expr, demand);
        return inlined ? inlined : peval_operator(f, expr, demand);
    }
    case EXPR_FUNCTION_REF:
        return peval_function_reference(f, expr);
    case EXPR_INLINE_FUNCTION:
        return peval_inline_function(f, expr);
    case EXPR_VALIDATE:
        abandon(f, REASON_UNSUPPORTED, expr);
    default:
        return is_constructor(expr) ? peval_constructor(f, expr, demand)
                                    : peval_operator(f, expr, demand);
    }
}

/* Whether no item that a part of `expr` gives to its result is counted or looked at on the way. */
static bool hands_items_on(const Expr *expr) {
    return expr->kind == EXPR_SEQUENCE || expr->kind == EXPR_IF || expr->kind == EXPR_FLWOR ||
           expr->kind == EXPR_SIMPLE_MAP || expr->kind == EXPR_PATH || expr->kind == EXPR_STEP;
}

Value *peval(Fuser *f, const Expr *expr, Demand demand) {
    const Expr *outer = f->b->at;
    bool was_probing = f->site.is_probing_try;
    f->b->at = expr;
    demand.joins_text &= hands_items_on(expr);
    f->site.is_probing_try &= is_constructor(expr);
    spend(f, 1);
    Value *value = dispatch(f, expr, demand);
    f->site.is_probing_try = was_probing;
    f->b->at = outer;
    return value;
}

Expr *residual(Fuser *f, const Expr *expr, Demand demand) {
    Value *value = peval(f, expr, demand);
    const Expr *outer = f->b->at;
    f->b->at = expr;
    Expr *result = reify(f, value, demand);
    f->b->at = outer;
    return result;
}

Expr *residual_atoms(Fuser *f, const Expr *expr) {
    return atoms_of(f, peval(f, expr, OPEN_DEMAND));
}

Expr *residual_condition(Fuser *f, const Expr *expr) {
    return condition_of(f, peval(f, expr, OPEN_DEMAND));
}
