#include "backend/mft/lower/lowering.h"

void count_references(Lowering *l, const Expr *expr) {
    job_check_stack(l->arena->job, expr->span);
    if (expr->kind == EXPR_VAR) {
        size_t *count = table_get_at(&l->references, expr->var);
        if (!count) {
            count = ARENA_NEW(l->arena, size_t);
            table_put_at(l->arena, &l->references, expr->var, count);
        }
        ++*count;
    }
    for (size_t i = 0; i < expr->operands.count; i++)
        count_references(l, operand(expr, i));
}

static bool holds_var(const VarList *list, const Var *var) {
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == var)
            return true;
    return false;
}

/* A clause's variables are in scope beyond the clause, so it is its parent that binds them. */
static void note_bound(Lowering *l, const Expr *expr, Table *bound) {
    for (size_t i = 0; i < expr->binds.count; i++)
        if (expr->binds.items[i])
            table_put_at(l->arena, bound, expr->binds.items[i], bound);
}

const VarList *free_locals(Lowering *l, const Expr *expr) {
    VarList *list = table_get_at(&l->free, expr);
    if (list)
        return list;
    job_check_stack(l->arena->job, expr->span);
    list = ARENA_NEW(l->arena, VarList);
    if (expr->kind == EXPR_VAR && expr->var->kind == VAR_LOCAL)
        vec_push_in(l->arena, list, expr->var);
    Table bound = {0};
    if (expr->kind == EXPR_INLINE_FUNCTION)
        note_bound(l, expr, &bound);
    for (size_t i = 0; i < expr->operands.count; i++) {
        if (operand(expr, i)->kind >= CLAUSE_FOR)
            note_bound(l, operand(expr, i), &bound);
        const VarList *inner = free_locals(l, operand(expr, i));
        for (size_t j = 0; j < inner->count; j++)
            if (!table_get_at(&bound, inner->items[j]) && !holds_var(list, inner->items[j]))
                vec_push_in(l->arena, list, inner->items[j]);
    }
    table_put_at(l->arena, &l->free, expr, list);
    return list;
}

static Env *env_new(Lowering *l, Env *outer, const Var *var) {
    Env *env = ARENA_NEW(l->arena, Env);
    env->outer = outer;
    env->depth = outer ? outer->depth + 1 : 0;
    if (var)
        table_put_at(l->arena, &l->envs, var, env);
    return env;
}

Env *env_loop(Lowering *l, Env *outer, const Var *var, Reach reach) {
    Env *env = env_new(l, outer, var);
    env->place = env;
    env->reach = reach;
    env->is_focus = var == NULL;
    return env;
}

Env *env_let(Lowering *l, Env *outer, const Var *var, const Expr *value) {
    Env *env = env_new(l, outer, var);
    env->place = outer->place;
    env->value = value;
    return env;
}

Env *env_of(const Lowering *l, const Var *var) {
    return table_get_at(&l->envs, var);
}

Env *env_focus(Env *env) {
    while (env && !env->is_focus)
        env = env->outer;
    return env;
}

static Env *inner_of(Env *a, Env *b) {
    return !a || (b && b->depth > a->depth) ? b : a;
}

/* All documents are at home at the top. */
Env *env_needed_by(Lowering *l, const Expr *expr, Env *env) {
    Env *needed = (facts_of(l, expr)->behaviour & USES_FOCUS) ? env_focus(env) : NULL;
    const VarList *vars = free_locals(l, expr);
    for (size_t i = 0; i < vars->count; i++)
        needed = inner_of(needed, env_of(l, vars->items[i]));
    return needed && needed->depth == 0 ? l->top : needed;
}

/* A call in a loop would read the forest again each time round. If that is a join, the evaluator
 * does better with the whole loop, so only what is small may be passed. */
static bool may_enter_loop(Lowering *l, const Expr *expr, Need need, Env *home) {
    const Facts *facts = facts_of(l, expr);
    bool is_small =
        need.kind == NEED_VALUES ||
        facts_only(facts, ITEMS_ATOMIC | KIND_BIT(NODE_ATTRIBUTE) | KIND_BIT(NODE_TEXT));
    Path path;
    if (!need.for_call || wants_witnesses(need) || (is_small && !facts->may_be_many))
        return true;
    if (need.kind == NEED_ARGUMENT && flow_is_shallow(l->flow, need.point) && !facts->may_be_many)
        return true;
    return is_small && path_find(l, expr, home, &path) && reach_is_vast(path.anchor->reach) &&
           path_is_local(&path);
}

static const Binding *find_binding(const Env *home, const Expr *expr, Need need) {
    for (size_t i = 0; i < home->bindings.count; i++) {
        const Binding *binding = &home->bindings.items[i];
        if (binding->expr == expr && binding->need.kind == need.kind &&
            binding->need.point == need.point)
            return binding;
    }
    return NULL;
}

bool lower_as_parameter(Lowering *l, const Expr *expr, Need need, Env *home, Env *env, Rhs *out) {
    Env *written = expr == home->value ? home->outer : home;
    if (home->place != env->place && !may_enter_loop(l, expr, need, written))
        return false;
    const Binding *binding = find_binding(home, expr, need);
    if (!binding) {
        Rhs value;
        if (!lower_speculatively(l, expr, need, written, &value))
            return false;
        if (rhs_extent(value).many)
            value = with_hold(l, value, "a sequence that is used again", expr->span);
        vec_push_in(l->arena, &home->bindings, (Binding){expr, need, l->parameter_count++, value});
        binding = &vec_last(&home->bindings);
    }
    Term *reference = term_parameter(l->arena, binding->parameter);
    reference->extent = rhs_extent(binding->value);
    reference->span = expr->span;
    *out = rhs_of(l->arena, reference);
    return true;
}

/* A path costs less to follow twice than to keep. */
bool lower_let_variable(Lowering *l, const Var *var, Need need, Env *env, Rhs *out) {
    Env *clause = env_of(l, var);
    const size_t *references = table_get_at(&l->references, var);
    Path path;
    if (clause->place == env->place &&
        (*references == 1 || path_find(l, clause->value, clause->outer, &path)))
        return lower(l, clause->value, need, clause->outer, out);
    if (facts_only(facts_of(l, clause->value), ITEMS_ATOMIC) && !wants_witnesses(need))
        need = (Need){NEED_VALUES, .for_call = need.for_call};
    return lower_as_parameter(l, clause->value, need, clause, env, out);
}

static size_t index_in(const ParameterList *list, size_t parameter) {
    size_t index = 0;
    while (index < list->count && list->items[index] != parameter)
        index++;
    return index;
}

typedef struct {
    Arena *arena;
    ParameterList *list;
} Numbering;

static void gather(const Term *term, void *data) {
    Numbering *numbering = data;
    if (term->kind == TERM_PARAMETER &&
        index_in(numbering->list, term->parameter) == numbering->list->count)
        vec_push_in(numbering->arena, numbering->list, term->parameter);
}

void gather_parameters(Lowering *l, Rhs rhs, ParameterList *list) {
    rhs_visit(rhs, gather, &(Numbering){l->arena, list});
}

static Rhs numbered(const Term *term, void *data) {
    Numbering *numbering = data;
    if (term->kind != TERM_PARAMETER)
        return rhs_of(numbering->arena, term);
    Term *copy = arena_copy(numbering->arena, term, sizeof *term);
    copy->parameter = index_in(numbering->list, term->parameter);
    return rhs_of(numbering->arena, copy);
}

Rhs number_parameters(Lowering *l, Rhs rhs, const ParameterList *list) {
    return rhs_rewrite(l->arena, rhs, numbered, &(Numbering){l->arena, (ParameterList *)list});
}

/* With a `binding`, its value is the argument for its parameter. */
static Rhs stay_move(Lowering *l, Rhs rhs, Span span, const Binding *binding) {
    ParameterList parameters = {0};
    gather_parameters(l, rhs, &parameters);
    if (binding && index_in(&parameters, binding->parameter) == parameters.count)
        return rhs;
    State *state = state_new(l->transducer, parameters.count, span);
    state->stays = true;
    state->at_end = number_parameters(l, rhs, &parameters);
    Term *call = term_state(l->arena, state, ON_SELF);
    call->extent = rhs_extent(rhs);
    for (size_t i = 0; i < parameters.count; i++) {
        bool is_bound = binding && parameters.items[i] == binding->parameter;
        term_add_part(l->arena, call,
                      is_bound ? binding->value
                               : rhs_of(l->arena, term_parameter(l->arena, parameters.items[i])));
    }
    return rhs_of(l->arena, call);
}

Rhs as_stay_move(Lowering *l, Rhs rhs, Span span) {
    return rhs.count == 0 || rhs_is_true(rhs) ? rhs : stay_move(l, rhs, span, NULL);
}

Rhs env_close(Lowering *l, Env *env, Rhs body) {
    for (size_t i = env->bindings.count; i-- > 0;)
        body = stay_move(l, body, env->bindings.items[i].expr->span, &env->bindings.items[i]);
    return body;
}

Rhs with_hold(Lowering *l, Rhs rhs, const char *what, Span span) {
    if (rhs.count == 0 || rhs.items[0]->hold)
        return rhs;
    Term *first = arena_copy(l->arena, rhs.items[0], sizeof *first);
    first->hold = arena_copy(l->arena, &(Hold){.what = what, .span = span}, sizeof(Hold));
    rhs = rhs_concat(l->arena, rhs, EMPTY_RHS);
    rhs.items[0] = first;
    return rhs;
}

Rhs behind(Lowering *l, Rhs first, Rhs second, Span span) {
    if (extent_piles_up(rhs_extent(first), rhs_extent(second)))
        return with_hold(l, second, "output that must wait for what comes before it", span);
    return second;
}

Rhs leaf(Lowering *l, TermKind kind, Span span) {
    return rhs_of(l->arena, term_new(l->arena, kind, span));
}
