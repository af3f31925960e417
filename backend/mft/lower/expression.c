#include "backend/mft/lower/lowering.h"

static Rhs text_term(Lowering *l, TermKind kind, Str text, Span span) {
    Term *term = term_new(l->arena, kind, span);
    term->text = text;
    return rhs_of(l->arena, term);
}

static bool is_string_literal(const Expr *expr) {
    return expr->kind == EXPR_LITERAL && expr->literal.type == XS_STRING;
}

static bool lower_literal(Lowering *l, const Expr *literal, Need need, Rhs *out) {
    if (need.kind == NEED_WITNESSES)
        *out = leaf(l, TERM_WITNESS, literal->span);
    else if (is_string_literal(literal))
        *out = text_term(l, TERM_STRING, literal->literal.text, literal->span);
    return need.kind == NEED_WITNESSES || is_string_literal(literal);
}

static bool lower_sequence(Lowering *l, const Expr *sequence, Need need, Env *env, Rhs *out) {
    *out = EMPTY_RHS;
    for (size_t i = 0; i < sequence->operands.count; i++) {
        Rhs member;
        if (!lower(l, operand(sequence, i), need, env, &member))
            return false;
        rhs_append(l->arena, out, behind(l, *out, member, operand(sequence, i)->span));
    }
    return true;
}

/* Names that the evaluator has to check or treat specially are left to it. */
static bool has_plain_name(const Expr *constructor) {
    const QName *name = &constructor->constructor.name;
    if (constructor->constructor.computes_name || str_is(name->uri, NS_XML))
        return false;
    if (constructor->constructor.is_direct)
        return true;
    if (name->uri.length == 0 && constructor->kind == EXPR_ATTRIBUTE)
        return !str_is(name->local, "xmlns");
    Str uri;
    return scope_resolve(constructor->scope, name->prefix, &uri) && str_equal(uri, name->uri) &&
           (name->prefix.length > 0 || constructor->kind == EXPR_ELEMENT);
}

/* Those of the direct constructors around it, and its own. The outermost scope is the prolog's. */
static void add_namespaces(Lowering *l, const Scope *scope, BindingList *list) {
    if (!scope->outer)
        return;
    add_namespaces(l, scope->outer, list);
    for (size_t i = 0; i < scope->namespaces.count; i++)
        vec_push_in(l->arena, list, scope->namespaces.items[i]);
}

static bool lower_content(Lowering *l, const Expr *constructor, Env *env, Rhs *out) {
    Need need = need_of(constructor->kind == EXPR_ELEMENT ? NEED_OUTPUT : NEED_VALUES);
    bool after_atomic = false;
    *out = EMPTY_RHS;
    for (size_t i = 0; i < constructor->operands.count; i++) {
        const Expr *part = operand(constructor, i);
        Rhs content;
        if (is_string_literal(part)) {
            rhs_append(l->arena, out, text_term(l, TERM_TEXT, part->literal.text, part->span));
            after_atomic = false;
            continue;
        }
        if (!lower(l, part, need, env, &content))
            return false;
        bool may_be_atomic =
            need.kind == NEED_VALUES || (facts_of(l, part)->items & (ITEMS_ATOMIC | ITEMS_ARRAY));
        if (after_atomic && may_be_atomic)
            rhs_append(l->arena, out, text_term(l, TERM_TEXT, STR(""), part->span));
        after_atomic |= may_be_atomic;
        rhs_append(l->arena, out, behind(l, *out, content, part->span));
    }
    return true;
}

static bool lower_constructor(Lowering *l, const Expr *constructor, Need need, Env *env, Rhs *out) {
    const Module *module = constructor->scope->module;
    bool is_element = constructor->kind == EXPR_ELEMENT;
    if (need.kind == NEED_WITNESSES && !(facts_of(l, constructor)->behaviour & DOES_RAISE)) {
        *out = leaf(l, TERM_WITNESS, constructor->span);
        return true;
    }
    Rhs content;
    if (need.kind != NEED_OUTPUT || !has_plain_name(constructor) || !module->copy_preserves ||
        !module->copy_inherits || !lower_content(l, constructor, env, &content))
        return false;
    Term *term = term_new(l->arena, is_element ? TERM_ELEMENT : TERM_ATTRIBUTE, constructor->span);
    term->node.name = transducer_name(l->transducer, &constructor->constructor.name);
    if (is_element)
        add_namespaces(l, constructor->scope, &term->node.namespaces);
    term->extent = rhs_extent(content);
    if (!is_element && term->extent.many)
        content = with_hold(l, content, "the value of an attribute", constructor->span);
    term_add_part(l->arena, term, content);
    *out = rhs_of(l->arena, term);
    return true;
}

/* Without an `otherwise`, that branch is empty. */
static bool lower_choice(Lowering *l, const Expr *condition, const Expr *then,
                         const Expr *otherwise, Need need, Env *env, Rhs *out) {
    Rhs test;
    Rhs first;
    Rhs second = EMPTY_RHS;
    if (!lower(l, condition, need_of(NEED_TRUTH), env, &test) ||
        !lower_speculatively(l, then, need, env, &first) ||
        (otherwise && !lower_speculatively(l, otherwise, need, env, &second)))
        return false;
    *out = rhs_if(l->arena, test, first, second);
    if (extent_piles_up(rhs_extent(test), rhs_extent(*out)))
        *out = with_hold(l, *out, "output that must wait for a condition", condition->span);
    return true;
}

/* The FLWOR without its first clause. One that would begin with `where` is a conditional. */
static const Expr *after_first_clause(Lowering *l, const Expr *flwor) {
    if (flwor->operands.count == 2)
        return operand(flwor, 1);
    Expr *rest = arena_copy(l->arena, flwor, sizeof *flwor);
    rest->operands = (ExprList){flwor->operands.items + 1, flwor->operands.count - 1, 0};
    rest->span.start = operand(rest, 0)->span.start;
    if (operand(rest, 0)->kind != CLAUSE_WHERE)
        return rest;
    Expr *choice = expr_new(l->arena, EXPR_IF, rest);
    expr_add(l->arena, choice, operand(operand(rest, 0), 0));
    expr_add(l->arena, choice, (Expr *)after_first_clause(l, rest));
    expr_add(l->arena, choice, expr_new(l->arena, EXPR_SEQUENCE, rest));
    return choice;
}

/* Whether the clauses after the first can stand by themselves. Those that look at all tuples can,
 * if the first makes only one. */
static bool splits_after_first_clause(const Expr *flwor) {
    bool makes_one = operand(flwor, 0)->kind == CLAUSE_LET;
    ExprKind second = operand(flwor, 1)->kind;
    for (size_t i = 1; i + 1 < flwor->operands.count; i++) {
        ExprKind kind = operand(flwor, i)->kind;
        if (kind == CLAUSE_GROUP_BY)
            return false;
        if ((kind == CLAUSE_ORDER_BY || kind == CLAUSE_COUNT) &&
            !(makes_one && (second == CLAUSE_FOR || second == CLAUSE_LET)))
            return false;
    }
    return true;
}

/* Whether the value is the root element of the right name or else nothing, as /site is. */
static bool fits_if_present(Lowering *l, const Expr *value, const SeqType *type, Env *env) {
    Facts item = facts_item(facts_of(l, value));
    Path path;
    return facts_match(&item, type) && path_find(l, value, env, &path) && path_is_root(&path);
}

/* Checking the root element's type would keep all of it. That it is there is known from its start
 * tag, and if it is not, the clause is given nothing, and raises its own error. */
static const Expr *if_present(Lowering *l, const Expr *clause, const Expr *body) {
    Expr *failing = expr_new(l->arena, EXPR_FLWOR, clause);
    Expr *given_nothing = expr_shallow_copy(l->arena, clause);
    given_nothing->operands.items[0] = expr_new(l->arena, EXPR_SEQUENCE, operand(clause, 0));
    expr_add(l->arena, failing, given_nothing);
    expr_add(l->arena, failing, expr_reference(l->arena, clause->binds.items[0], clause));
    Expr *choice = expr_new(l->arena, EXPR_IF, body);
    expr_add(l->arena, choice, operand(clause, 0));
    expr_add(l->arena, choice, (Expr *)body);
    expr_add(l->arena, choice, expr_copy(l->arena, failing));
    return choice;
}

static bool lower_let(Lowering *l, const Expr *clause, const Expr *body, Need need, Env *env,
                      Rhs *out) {
    const Var *var = clause->binds.items[0];
    const Facts *facts = facts_of(l, operand(clause, 0));
    if (facts->behaviour & DOES_EFFECT)
        return false;
    if (!facts_match(facts, var->type)) {
        if (!fits_if_present(l, operand(clause, 0), var->type, env))
            return false;
        if (!facts_match(&(Facts){.may_be_empty = true}, var->type))
            body = if_present(l, clause, body);
    }
    Env *inner = env_let(l, env, var, operand(clause, 0));
    if (!lower(l, body, need, inner, out))
        return false;
    *out = env_close(l, inner, *out);
    return true;
}

static bool lower_flwor(Lowering *l, const Expr *flwor, Need need, Env *env, Rhs *out) {
    const Expr *clause = operand(flwor, 0);
    if (!splits_after_first_clause(flwor))
        return false;
    if (clause->kind == CLAUSE_LET)
        return lower_let(l, clause, after_first_clause(l, flwor), need, env, out);
    return is_plain_for(l, clause) && lower_loop(l, operand(clause, 0), clause->binds.items[0],
                                                 after_first_clause(l, flwor), need, env, out);
}

bool is_plain_for(Lowering *l, const Expr *clause) {
    if (clause->kind != CLAUSE_FOR || clause->allowing_empty ||
        (clause->binds.count > 1 && clause->binds.items[1]))
        return false;
    Facts item = facts_item(facts_of(l, operand(clause, 0)));
    return facts_match(&item, clause->binds.items[0]->type);
}

/* Whether left/right is left!right: nothing to sort, and no node twice. New trees may be in any
 * order, so theirs is the order in which they are made. */
static bool path_needs_no_sort(Lowering *l, const Expr *path) {
    const Facts *left = facts_of(l, operand(path, 0));
    const Expr *right = operand(path, 1);
    if (!facts_only(left, ALL_NODE_KINDS))
        return false;
    if (facts_only(facts_of(l, right), ITEMS_ATOMIC) || right->kind == EXPR_ELEMENT)
        return true;
    if (!left->is_sorted || !left->is_disjoint || !facts_of(l, right)->is_sorted)
        return false;
    while (right->kind == EXPR_FILTER)
        right = operand(right, 0);
    if (right->kind == EXPR_PATH && operand(right, 0)->kind == EXPR_CONTEXT)
        right = operand(right, 1);
    return right->kind == EXPR_STEP && right->step.axis <= AXIS_DESCENDANT_OR_SELF;
}

static bool lower_nodes(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out) {
    Path path;
    Rhs each;
    if (path_find(l, expr, env, &path))
        return lower_node(l, path.reach, need, expr->span, &each) &&
               path_loop(l, &path, each, need, env, out);
    if (wants_witnesses(need) && lower_ancestors(l, expr, env, out))
        return true;
    bool is_loop = expr->kind == EXPR_SIMPLE_MAP ||
                   (expr->kind == EXPR_PATH && operand(expr, 1)->kind != EXPR_STEP &&
                    path_needs_no_sort(l, expr));
    return is_loop && lower_loop(l, operand(expr, 0), NULL, operand(expr, 1), need, env, out);
}

static Rhs counted(Lowering *l, Rhs witnesses, Span span) {
    Term *count = term_new(l->arena, TERM_COUNT, span);
    count->extent = extent_of_summary(rhs_extent(witnesses));
    term_add_part(l->arena, count, witnesses);
    return rhs_of(l->arena, count);
}

static bool lower_builtin(Lowering *l, const Expr *call, Need need, Env *env, Rhs *out) {
    if (wants_witnesses(need))
        return false;
    if (expr_calls(call, BUILTIN_fn_data_1))
        return lower_structure(l, operand(call, 0),
                               (Need){NEED_VALUES, NULL, need.for_call, need.is_compared}, env,
                               out);
    const Env *focus = env_focus(env);
    Rhs witnesses;
    if (expr_calls(call, BUILTIN_fn_position) && focus && focus->counts_positions)
        witnesses =
            rhs_concat(l->arena, rhs_of(l->arena, term_parameter(l->arena, focus->position)),
                       leaf(l, TERM_WITNESS, call->span));
    else if (!expr_calls(call, BUILTIN_fn_count) ||
             !lower_structure(l, operand(call, 0), need_of(NEED_WITNESSES), env, &witnesses))
        return false;
    *out = counted(l, witnesses, call->span);
    return true;
}

static bool lower_by_kind(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out) {
    if (expr->kind == EXPR_VAR && env_of(l, expr->var) && env_of(l, expr->var)->value)
        return lower_let_variable(l, expr->var, need, env, out);
    if (expr->kind == EXPR_IF)
        return lower_choice(l, operand(expr, 0), operand(expr, 1), operand(expr, 2), need, env,
                            out);
    if (need.kind == NEED_TRUTH)
        return lower_test(l, expr, env, out);
    switch (expr->kind) {
    case EXPR_LITERAL:
        return lower_literal(l, expr, need, out);
    case EXPR_SEQUENCE:
        return lower_sequence(l, expr, need, env, out);
    case EXPR_ELEMENT:
    case EXPR_ATTRIBUTE:
        return lower_constructor(l, expr, need, env, out);
    case EXPR_FLWOR:
        return lower_flwor(l, expr, need, env, out);
    case EXPR_CALL:
        return lower_builtin(l, expr, need, env, out);
    default:
        return lower_nodes(l, expr, need, env, out);
    }
}

static bool is_fixed_markup(const Expr *expr) {
    if (expr->kind != EXPR_SEQUENCE && expr->kind != EXPR_ELEMENT && expr->kind != EXPR_ATTRIBUTE)
        return is_string_literal(expr) || expr_calls(expr, BUILTIN_fn_true) ||
               expr_calls(expr, BUILTIN_fn_false);
    for (size_t i = 0; i < expr->operands.count; i++)
        if (!is_fixed_markup(operand(expr, i)))
            return false;
    return true;
}

/* What reads no input gains nothing from being split into states and calls. What reads only nodes
 * outside the loop must be made there, where they pass by. */
bool lower_structure(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out) {
    job_check_stack(l->arena->job, expr->span);
    if (!spend_fuel(l, 1))
        return false;
    Env *home = env_needed_by(l, expr, env);
    if (!home && !is_fixed_markup(expr) && expr->kind != EXPR_LITERAL)
        return false;
    bool is_let_variable = expr->kind == EXPR_VAR && home && home->value;
    if (home && home->place != env->place && !is_let_variable)
        return lower_as_parameter(l, expr, need, home, env, out);
    return lower_by_kind(l, expr, need, env, out);
}

bool lower(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out) {
    return lower_structure(l, expr, need, env, out) ||
           (l->fuel > 0 && lower_call(l, expr, need, env, out));
}

bool lower_speculatively(Lowering *l, const Expr *expr, Need need, Env *env, Rhs *out) {
    bool was_speculative = l->is_speculative;
    l->is_speculative = true;
    bool lowered = lower(l, expr, need, env, out);
    l->is_speculative = was_speculative;
    return lowered;
}
