#include "backend/mft/lower/lowering.h"

/* A call under construction: the parts of an expression that read the input are cut out of it. */
typedef struct {
    Lowering *l;
    Env *env;
    QueryCall *call;
    Term *term;
    VEC(Facts) facts; /* of the arguments */
    Table inner;      /* the variables that the expression itself binds */
    bool failed;
} Cutter;

/* Where in the call an expression stands. */
typedef struct {
    NeedKind need;
    bool has_own_focus;
    bool is_certain; /* it is evaluated whenever the call is */
    bool is_in_try; /* its errors must arise in the call, since no catch there sees an argument's */
    bool is_compared;
} Site;

static bool has_unbounded_part(Lowering *l, const Expr *expr) {
    job_check_stack(l->arena->job, expr->span);
    if (expr->kind == EXPR_BINARY && expr->op == OP_RANGE)
        return true;
    if (expr->kind == EXPR_CALL && expr->callee.function && expr->callee.function->body &&
        may_run_long(l, expr->callee.function->body))
        return true;
    for (size_t i = 0; i < expr->operands.count; i++)
        if (may_run_long(l, operand(expr, i)))
            return true;
    return false;
}

bool may_run_long(Lowering *l, const Expr *expr) {
    bool *known = table_get_at(&l->long_runners, expr);
    if (!known) {
        known = ARENA_NEW(l->arena, bool);
        table_put_at(l->arena, &l->long_runners, expr, known);
        *known = (facts_of(l, expr)->behaviour & (DOES_EFFECT | DOES_RECURSE)) ||
                 has_unbounded_part(l, expr);
    }
    return *known;
}

static bool is_atomic_type(const SeqType *type) {
    return type && type->kind == TYPE_ATOMIC;
}

static NeedKind need_of_argument(const Expr *call, size_t index, NeedKind of_result) {
    const Builtin *builtin = call->callee.builtin;
    if (call->callee.function)
        return is_atomic_type(call->callee.function->parameters.items[index]->type) ? NEED_VALUES
                                                                                    : NEED_ARGUMENT;
    if (!builtin || is_atomic_type(builtin_parameter(builtin, index)))
        return NEED_VALUES;
    switch (builtin->id) {
    case BUILTIN_fn_string_1:
    case BUILTIN_fn_data_1:
        return NEED_VALUES;
    case BUILTIN_fn_not:
    case BUILTIN_fn_boolean:
        return NEED_TRUTH;
    case BUILTIN_fn_zero_or_one:
    case BUILTIN_fn_exactly_one:
    case BUILTIN_fn_one_or_more:
    case BUILTIN_fn_head:
    case BUILTIN_fn_tail:
    case BUILTIN_fn_subsequence_2:
    case BUILTIN_fn_subsequence_3:
        return of_result == NEED_VALUES ? NEED_VALUES : NEED_ARGUMENT;
    default:
        return NEED_ARGUMENT;
    }
}

/* NEED_VALUES where nodes may be replaced by their values, and NEED_TRUTH by a boolean. */
static NeedKind need_of_operand(const Expr *expr, size_t index, NeedKind of_result) {
    NeedKind passed_on = of_result == NEED_VALUES ? NEED_VALUES : NEED_ARGUMENT;
    switch (expr->kind) {
    case EXPR_BINARY:
        if (expr->op == OP_AND || expr->op == OP_OR)
            return NEED_TRUTH;
        return expr->op >= OP_UNION || (expr->op >= OP_IS && expr->op <= OP_FOLLOWS) ? NEED_ARGUMENT
                                                                                     : NEED_VALUES;
    case EXPR_CALL:
        return need_of_argument(expr, index, of_result);
    case EXPR_IF:
        return index == 0 ? NEED_TRUTH : passed_on;
    case EXPR_SEQUENCE:
        return passed_on;
    case CLAUSE_WHERE:
        return NEED_TRUTH;
    case EXPR_UNARY:
    case EXPR_CAST:
    case EXPR_CASTABLE:
    case EXPR_STRING_TEMPLATE:
    case EXPR_ATTRIBUTE:
    case EXPR_TEXT:
    case EXPR_COMMENT:
    case CLAUSE_ORDER_KEY:
        return NEED_VALUES;
    default:
        return NEED_ARGUMENT;
    }
}

static bool is_always_evaluated(const Expr *expr, size_t index) {
    switch (expr->kind) {
    case EXPR_BINARY:
        return index == 0 || (expr->op != OP_AND && expr->op != OP_OR);
    case EXPR_SEQUENCE:
    case EXPR_ELEMENT:
    case EXPR_ATTRIBUTE:
    case EXPR_MAP:
    case EXPR_SQUARE_ARRAY:
        return true;
    case EXPR_CALL:
        return expr->callee.builtin &&
               is_atomic_type(builtin_parameter(expr->callee.builtin, index));
    default:
        return false;
    }
}

static bool is_open(Cutter *cutter, const Expr *expr, Site site) {
    if (site.has_own_focus && (facts_of(cutter->l, expr)->behaviour & USES_FOCUS))
        return true;
    const VarList *vars = free_locals(cutter->l, expr);
    for (size_t i = 0; i < vars->count; i++)
        if (table_get_at(&cutter->inner, vars->items[i]))
            return true;
    return false;
}

/* Whether the rest of the call could be left as it is. */
static bool reads_environment(Cutter *cutter, const Expr *expr, Site site) {
    if (!site.has_own_focus && (facts_of(cutter->l, expr)->behaviour & USES_FOCUS))
        return true;
    const VarList *vars = free_locals(cutter->l, expr);
    for (size_t i = 0; i < vars->count; i++)
        if (!table_get_at(&cutter->inner, vars->items[i]))
            return true;
    return false;
}

/* `facts` are those of the forest as the call gets it. */
static Expr *add_argument(Cutter *cutter, const Expr *expr, Rhs forest, Facts facts) {
    Arena *arena = cutter->l->arena;
    Str name = arena_format(arena, "a%zu", cutter->call->arguments.count + 1);
    Var *var = var_new(arena, (QName){.local = name}, expr->span);
    facts.behaviour = 0;
    facts.is_shallow = false;
    vec_push_in(arena, &cutter->call->arguments, var);
    vec_push_in(arena, &cutter->facts, facts);
    term_add_part(arena, cutter->term, forest);
    return expr_reference(arena, var, expr);
}

static Expr *wrapped(Lowering *l, BuiltinId function, Expr *argument) {
    Expr *call = expr_call(l->arena, function, argument);
    expr_add(l->arena, call, argument);
    return call;
}

/* A condition arrives as a string, or as nothing. */
static Expr *add_condition(Cutter *cutter, const Expr *expr, Rhs condition) {
    Lowering *l = cutter->l;
    Term *yes = term_new(l->arena, TERM_STRING, expr->span);
    yes->text = STR("true");
    Rhs forest = rhs_if(l->arena, condition, rhs_of(l->arena, yes), EMPTY_RHS);
    Facts facts = {.items = ITEMS_ATOMIC, .atomic = XS_STRING, .may_be_empty = true};
    return wrapped(l, BUILTIN_fn_exists, add_argument(cutter, expr, forest, facts));
}

static bool sorts(const Expr *expr) {
    for (size_t i = 0; expr->kind == EXPR_FLWOR && i < expr->operands.count; i++)
        if (operand(expr, i)->kind == CLAUSE_ORDER_BY)
            return true;
    return expr_calls(expr, BUILTIN_fn_sort_1) || expr_calls(expr, BUILTIN_fn_sort_2) ||
           expr_calls(expr, BUILTIN_fn_sort_3);
}

/* Within one record, one call is cheaper than two. Across the input, each fold must be a call of
 * its own, so that they all take their items as they come. A sort stays with its consumer, which
 * may want only the first few. */
static bool lower_piece(Cutter *cutter, const Expr *expr, Need need, Site site, bool may_be_call,
                        Rhs *out) {
    Lowering *l = cutter->l;
    bool was_speculative = l->is_speculative;
    l->is_speculative |= !site.is_certain;
    may_be_call &= reach_is_vast(cutter->env->place->reach) && !site.is_in_try && !sorts(expr);
    bool lowered = (may_be_call ? lower : lower_structure)(l, expr, need, cutter->env, out);
    l->is_speculative = was_speculative;
    return lowered;
}

static bool is_boolean(Lowering *l, const Expr *expr) {
    return facts_is_one(facts_of(l, expr)) && facts_all_atomic(facts_of(l, expr), XS_BOOLEAN);
}

/* NULL if the transducer cannot make the forest of `expr`. */
static Expr *cut_out(Cutter *cutter, const Expr *expr, Site site) {
    Lowering *l = cutter->l;
    const Facts *facts = facts_of(l, expr);
    Rhs forest;
    if (site.is_in_try && (facts->behaviour & (DOES_FAIL | DOES_RAISE)))
        return NULL;
    if (site.need == NEED_TRUTH || is_boolean(l, expr)) {
        Need need = {NEED_TRUTH, .for_call = true};
        bool lowered = lower_piece(cutter, expr, need, site, true, &forest);
        return lowered ? add_condition(cutter, expr, forest) : NULL;
    }
    if (!facts_only(facts, ALL_NODE_KINDS | ITEMS_ATOMIC))
        return NULL;
    Need need = {NEED_VALUES, .for_call = true, .is_compared = site.is_compared};
    if (site.need != NEED_VALUES && !facts_only(facts, ITEMS_ATOMIC))
        need = (Need){NEED_ARGUMENT, flow_point(l->flow, expr, expr->span), .for_call = true};
    if (!lower_piece(cutter, expr, need, site, facts_only(facts, ITEMS_ATOMIC), &forest))
        return NULL;
    return add_argument(cutter, expr, forest,
                        need.kind == NEED_VALUES ? facts_atomized(facts) : *facts);
}

static void note_binds(Cutter *cutter, const Expr *expr) {
    for (size_t i = 0; i < expr->binds.count; i++)
        if (expr->binds.items[i])
            table_put_at(cutter->l->arena, &cutter->inner, expr->binds.items[i], cutter);
}

static bool reads_focus_itself(const Expr *expr) {
    if (expr->kind == EXPR_CALL || expr->kind == EXPR_FUNCTION_REF)
        return expr->callee.builtin &&
               (expr->callee.builtin->traits & (READS_ITEM | READS_POSITION));
    return expr->kind == EXPR_CONTEXT || expr->kind == EXPR_ROOT;
}

static Expr *cut(Cutter *cutter, const Expr *expr, Site site);

static Expr *cut_operands(Cutter *cutter, const Expr *expr, Site site) {
    Lowering *l = cutter->l;
    if (expr->kind == EXPR_VAR || (!site.has_own_focus && reads_focus_itself(expr)))
        cutter->failed = true;
    Expr *copy = expr_shallow_copy(l->arena, expr);
    for (size_t i = 0; i < expr->operands.count && !cutter->failed; i++) {
        Site inner = {need_of_operand(expr, i, site.need),
                      site.has_own_focus || operand_has_own_focus(expr, i),
                      site.is_certain && is_always_evaluated(expr, i),
                      site.is_in_try || expr->kind == EXPR_TRY, is_general_comparison(expr)};
        if (inner.need == NEED_VALUES && (facts_of(l, operand(expr, i))->items & ITEMS_ARRAY))
            inner.need = NEED_ARGUMENT;
        copy->operands.items[i] = cut(cutter, operand(expr, i), inner);
    }
    return copy;
}

static Expr *cut(Cutter *cutter, const Expr *expr, Site site) {
    job_check_stack(cutter->l->arena->job, expr->span);
    note_binds(cutter, expr);
    if (!reads_environment(cutter, expr, site))
        return (Expr *)expr;
    Expr *argument = NULL;
    if (expr->kind < CLAUSE_FOR && !is_open(cutter, expr, site))
        argument = cut_out(cutter, expr, site);
    return argument ? argument : cut_operands(cutter, expr, site);
}

static const char *what_is_kept(ArgumentUse use, bool another_is_late) {
    if (use == KEEPS_ALL)
        return "what the query reads of each of these items";
    if (use == KEEPS_A_SUMMARY)
        return "the groups, distinct values or joined text of these items";
    return another_is_late ? "these items, until another part of the input has been read" : NULL;
}

static void note_extent(Cutter *cutter, bool result_may_grow) {
    Term *term = cutter->term;
    size_t late = 0;
    for (size_t i = 0; i < term->parts.count; i++) {
        Extent argument = rhs_extent(term->parts.items[i]);
        late += argument.late;
        term->extent = extent_join(term->extent, extent_of_summary(argument));
    }
    for (size_t i = 0; i < term->parts.count; i++) {
        if (!rhs_extent(term->parts.items[i]).many)
            continue;
        cutter->call->takes_stream = true;
        term->extent.many = result_may_grow;
        const char *what = what_is_kept(code_argument_use(cutter->call->code, i), late > 1);
        if (what)
            term->parts.items[i] = with_hold(cutter->l, term->parts.items[i], what,
                                             cutter->call->arguments.items[i]->span);
    }
}

static Cutter cutter_for(Lowering *l, const Expr *expr, Env *env) {
    Cutter cutter = {l, env, ARENA_NEW(l->arena, QueryCall),
                     term_new(l->arena, TERM_CALL, expr->span), .failed = false};
    cutter.term->call = cutter.call;
    cutter.call->may_run_long = may_run_long(l, expr);
    return cutter;
}

static Rhs finish(Cutter *cutter, const Expr *rest, bool result_may_grow) {
    QueryCall *call = cutter->call;
    const Expr *expr = call->expr = with_bare_steps(cutter->l->arena, rest);
    call->code =
        program_add_knowing(cutter->l->program, expr, &call->arguments, cutter->facts.items);
    note_extent(cutter, result_may_grow);
    return rhs_of(cutter->l->arena, cutter->term);
}

/* A test that the transducer can make itself needs a call only to become a boolean. */
static Expr *cut_root(Cutter *cutter, const Expr *expr, Need need) {
    Lowering *l = cutter->l;
    Site site = {need.kind == NEED_VALUES ? NEED_VALUES : NEED_ARGUMENT, .is_certain = true};
    Rhs condition;
    note_binds(cutter, expr);
    if (!reads_environment(cutter, expr, site))
        return (Expr *)expr;
    if (need.kind != NEED_TRUTH && is_boolean(l, expr) &&
        lower_structure(l, expr, (Need){NEED_TRUTH, .for_call = true}, cutter->env, &condition))
        return add_condition(cutter, expr, condition);
    return cut_operands(cutter, expr, site);
}

bool lower_call(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out) {
    const Facts *facts = facts_of(l, expr);
    bool is_atomic = facts_only(facts, ITEMS_ATOMIC);
    if ((need.kind == NEED_ARGUMENT && !is_atomic) || (l->is_speculative && may_run_long(l, expr)))
        return false;
    Cutter cutter = cutter_for(l, expr, env);
    Expr *rest = cut_root(&cutter, expr, need);
    if (cutter.failed)
        return false;
    if (need.kind == NEED_VALUES && !is_atomic)
        rest = wrapped(l, BUILTIN_fn_data_1, rest);
    else if (need.kind == NEED_WITNESSES)
        rest = wrapped(l, BUILTIN_fn_count, rest);
    else if (need.kind == NEED_TRUTH && !is_boolean(l, expr))
        rest = wrapped(l, BUILTIN_fn_boolean, rest);
    cutter.call->gives_witnesses = wants_witnesses(need);
    bool may_grow = facts->may_be_many || (facts->behaviour & DOES_CONSTRUCT);
    *out = finish(&cutter, rest, may_grow && !wants_witnesses(need));
    return true;
}

Rhs call_on_context(Lowering *l, const Expr *body, bool reads_context) {
    Cutter cutter = cutter_for(l, body, l->top);
    Rhs context;
    if (reads_context) {
        lower_node(l, l->top->reach, (Need){NEED_ARGUMENT, l->flow->context, .for_call = true},
                   body->span, &context);
        term_add_part(l->arena, cutter.term, context);
        cutter.call->takes_context = true;
    }
    return finish(&cutter, body, false);
}
