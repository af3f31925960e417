#include "backend/mft/lower/lowering.h"

enum { MOST_STEPS = 200 };

static const NodeKinds parent_kinds = KIND_BIT(NODE_DOCUMENT) | KIND_BIT(NODE_ELEMENT);

/* Where a part of a path is written, and what "." is there. */
typedef struct {
    Env *env;
    const StepList *context; /* the steps that lead to it; NULL when it is the focus of `env` */
    bool is_sorted_later;    /* so a sequence may be taken for a union */
} Setting;

static NodeKinds kinds_along(Axis axis, NodeKinds from) {
    NodeKinds children = (from & parent_kinds) ? CHILD_KINDS : 0;
    switch (axis) {
    case AXIS_SELF:
        return from;
    case AXIS_DESCENDANT_OR_SELF:
        return from | children;
    case AXIS_ATTRIBUTE:
        return (from & KIND_BIT(NODE_ELEMENT)) ? KIND_BIT(NODE_ATTRIBUTE) : 0;
    case AXIS_FOLLOWING_SIBLING:
        return (from & CHILD_KINDS) ? CHILD_KINDS : 0;
    default:
        return children;
    }
}

static Reach reach_along(Reach from, Axis axis, const NodeTest *test) {
    Reach to = from;
    to.kinds = kinds_along(axis, from.kinds) & test->kinds;
    if (axis != AXIS_SELF)
        to.root = axis == AXIS_CHILD && from.lowest == 0 ? plain_element_name(test) : STR("");
    if (axis == AXIS_CHILD || axis == AXIS_DESCENDANT)
        to.highest++;
    if (axis == AXIS_CHILD)
        to.lowest++;
    if (axis == AXIS_DESCENDANT || axis == AXIS_DESCENDANT_OR_SELF)
        to.lowest = ANY_LEVEL;
    if (to.highest == 0 && !(to.kinds & KIND_BIT(NODE_DOCUMENT)))
        to.highest = 1;
    to.is_fragment = from.is_fragment;
    return to;
}

static void widen(Reach *reach, Reach more) {
    bool is_first = reach->kinds == 0;
    reach->kinds |= more.kinds;
    reach->is_fragment |= more.is_fragment;
    reach->dtd = more.dtd;
    reach->root = is_first || str_equal(reach->root, more.root) ? more.root : STR("");
    if (is_first || more.highest < reach->highest)
        reach->highest = more.highest;
    if (is_first || more.lowest > reach->lowest)
        reach->lowest = more.lowest;
}

/* A step to the root element ends with that element's start tag, since there can be no other. */
static bool crosses_records(const Step *from, const Step *step) {
    if (step->axis == AXIS_SELF || step->axis == AXIS_ATTRIBUTE)
        return false;
    if (step->axis == AXIS_FOLLOWING_SIBLING)
        return from->reach.highest <= RECORD_LEVEL;
    if (step->axis == AXIS_CHILD && from->reach.lowest == 0 && !from->reach.is_fragment)
        return step->test.kinds != KIND_BIT(NODE_ELEMENT);
    return reach_is_vast(from->reach) || from->reach.highest == 0;
}

static Step *add_step(Lowering *l, Path *path, Axis axis, NodeTest test, const StepList *from) {
    Step *step = ARENA_NEW(l->arena, Step);
    *step = (Step){.number = path->steps.count, .axis = axis, .test = test};
    step->filter = step->pick = leaf(l, TERM_WITNESS, NO_SPAN);
    vec_push_in(l->arena, &path->steps, step);
    for (size_t i = 0; from && i < from->count; i++) {
        Step *previous = from->items[i];
        vec_push_in(l->arena, &previous->next, step);
        widen(&step->reach, reach_along(previous->reach, axis, &test));
        if (crosses_records(previous, step))
            step->crossing =
                extent_join(step->crossing, crossing_extent(previous->reach, axis, &test));
        step->repeats |= previous->repeats;
    }
    return step;
}

static bool start_at(Lowering *l, Path *path, Env *anchor, StepList *ends) {
    if (!anchor || (path->anchor && path->anchor != anchor))
        return false;
    if (!path->anchor) {
        path->anchor = anchor;
        add_step(l, path, AXIS_SELF, (NodeTest){.kinds = ALL_NODE_KINDS}, NULL)->reach =
            anchor->reach;
    }
    vec_push_in(l->arena, ends, path->steps.items[0]);
    return true;
}

static bool extend(Lowering *l, Path *path, const Expr *source, const StepList *from, Env *env,
                   StepList *ends) {
    bool is_filter = source->kind == EXPR_FILTER;
    Axis axis = is_filter ? AXIS_SELF : source->step.axis;
    NodeTest test = is_filter ? (NodeTest){.kinds = ALL_NODE_KINDS} : source->step.test;
    Picking picking = is_filter ? PICKS_ALL : step_picking(&l->kinds, source);
    if (axis > AXIS_FOLLOWING_SIBLING || test.has_type || test.element ||
        picking == PICKS_OTHERWISE || path->steps.count >= MOST_STEPS ||
        table_get_at(&l->joined_steps, source))
        return false;
    Step *step = add_step(l, path, axis, test, from);
    step->source = source;
    step->env = env;
    step->picking = picking;
    step->repeats |= step->crossing.many && picking != PICKS_FIRST && picking != PICKS_LAST;
    vec_push_in(l->arena, ends, step);
    return true;
}

/* Adds the steps of `expr` to the path, and those that select its result to `ends`. */
static bool follow(Lowering *l, Path *path, const Expr *expr, Setting at, StepList *ends);

static bool follow_variable(Lowering *l, Path *path, const Var *var, Setting at, StepList *ends) {
    Env *env = env_of(l, var);
    if (env && env->value)
        return follow(l, path, env->value, (Setting){env->outer, NULL, at.is_sorted_later}, ends);
    return start_at(l, path, env, ends);
}

static bool follow_path(Lowering *l, Path *path, const Expr *expr, Setting at, StepList *ends) {
    StepList left = {0};
    const Expr *right = operand(expr, 1);
    if (!follow(l, path, operand(expr, 0), (Setting){at.env, at.context, true}, &left))
        return false;
    if (right->kind == EXPR_STEP)
        return extend(l, path, right, &left, at.env, ends);
    return follow(l, path, right, (Setting){at.env, &left, true}, ends);
}

static bool follow_each(Lowering *l, Path *path, const Expr *expr, Setting at, StepList *ends) {
    at.is_sorted_later = true;
    for (size_t i = 0; i < expr->operands.count; i++)
        if (!follow(l, path, operand(expr, i), at, ends))
            return false;
    return expr->operands.count > 0;
}

static bool follow(Lowering *l, Path *path, const Expr *expr, Setting at, StepList *ends) {
    StepList base = {0};
    job_check_stack(l->arena->job, expr->span);
    if (ends->count > MOST_STEPS || !spend_fuel(l, 1))
        return false;
    switch (expr->kind) {
    case EXPR_VAR:
        /* On the right of a path, a variable is selected only if the left is not empty. */
        return !at.context && follow_variable(l, path, expr->var, at, ends);
    case EXPR_CONTEXT:
        for (size_t i = 0; at.context && i < at.context->count; i++)
            vec_push_in(l->arena, ends, at.context->items[i]);
        return at.context || start_at(l, path, env_focus(at.env), ends);
    case EXPR_PATH:
        return follow_path(l, path, expr, at, ends);
    case EXPR_FILTER:
        return !picks_by_position(&l->kinds, operand(expr, 1)) &&
               follow(l, path, operand(expr, 0), at, &base) &&
               extend(l, path, expr, &base, at.env, ends);
    case EXPR_BINARY:
        return expr->op == OP_UNION && follow_each(l, path, expr, at, ends);
    case EXPR_SEQUENCE:
        return at.is_sorted_later && follow_each(l, path, expr, at, ends);
    default:
        return false;
    }
}

bool path_find(Lowering *l, const Expr *expr, Env *env, Path *path) {
    StepList ends = {0};
    *path = (Path){.expr = expr};
    if (!follow(l, path, expr, (Setting){env, NULL, false}, &ends))
        return false;
    for (size_t i = 0; i < ends.count; i++) {
        ends.items[i]->is_final = true;
        widen(&path->reach, ends.items[i]->reach);
    }
    return true;
}

bool path_is_root(const Path *path) {
    const Step *last = vec_last(&path->steps);
    return path->steps.count == 2 && last->axis == AXIS_CHILD && last->picking == PICKS_ALL &&
           path->anchor->reach.lowest == 0 && !path->anchor->is_collection &&
           !last->reach.is_fragment && last->test.kinds == KIND_BIT(NODE_ELEMENT);
}

bool path_is_local(const Path *path) {
    for (size_t i = 0; i < path->steps.count; i++)
        if (path->steps.items[i]->repeats)
            return false;
    return true;
}

/* A predicate's node is not x0 of any loop that the predicate's variables belong to, so it is a
 * loop of its own. */
static bool lower_predicate(Lowering *l, Path *path, Step *step, const Expr *predicate, bool counts,
                            Rhs *out) {
    Env *focus = env_loop(l, step->env, NULL, step->reach);
    focus->path = path;
    focus->counts_positions = counts;
    focus->position = step->position;
    if (counts && facts_may_be_numeric(facts_of(l, predicate))) {
        Expr *comparison = expr_new(l->arena, EXPR_BINARY, predicate);
        comparison->op = OP_GENERAL_EQ;
        expr_add(l->arena, comparison, expr_call(l->arena, BUILTIN_fn_position, predicate));
        expr_add(l->arena, comparison, (Expr *)predicate);
        predicate = comparison;
    }
    if (!lower_speculatively(l, predicate, need_of(NEED_TRUTH), focus, out))
        return false;
    *out = env_close(l, focus, *out);
    return true;
}

/* The last is the one that no other follows. It is known as soon as another comes, so it does not
 * count as late. */
static bool lower_last(Lowering *l, Step *step) {
    Env *here = env_loop(l, step->env, NULL, step->reach);
    Path rest = {.expr = step->source};
    StepList start = {0};
    start_at(l, &rest, here, &start);
    Step *next = add_step(l, &rest, AXIS_FOLLOWING_SIBLING, step->test, &start);
    next->is_final = true;
    next->filter = step->filter;
    next->picking = PICKS_FIRST;
    Rhs follows;
    if (!path_states(l, &rest, leaf(l, TERM_WITNESS, step->source->span), &follows))
        return false;
    step->pick = negated(l, follows);
    return true;
}

static bool lower_predicates(Lowering *l, Path *path, Step *step) {
    const Expr *source = step->source;
    if (!source)
        return true;
    size_t first = source->kind == EXPR_FILTER ? 1 : 0;
    size_t end = source->operands.count - (step->picking != PICKS_ALL);
    for (size_t i = end; i-- > first;) {
        Rhs test;
        if (!lower_predicate(l, path, step, operand(source, i), false, &test))
            return false;
        step->filter = rhs_both(l, test, step->filter);
    }
    if (step->picking == PICKS_LAST)
        return lower_last(l, step);
    step->position = l->parameter_count++;
    return step->picking != PICKS_BY_COUNTING ||
           lower_predicate(l, path, step, vec_last(&source->operands), true, &step->pick);
}

/* As `/r | /r//a` does: the one node holds up all that are in it. */
static bool selects_root_and_more(const Path *path) {
    for (size_t i = 0; i < path->steps.count; i++) {
        const Step *step = path->steps.items[i];
        if (step->is_final && reach_is_vast(step->reach) && step->reach.lowest < path->reach.lowest)
            return true;
    }
    return false;
}

/* The states that follow a path hold nothing themselves. Records pile up when each one waits. */
static Rhs with_extent(Lowering *l, const Path *path, Rhs entry, Rhs body, bool counts_only) {
    Extent each = rhs_extent(body);
    Extent crossing = {0};
    Extent predicates = {0};
    const Step *undecided = NULL;
    bool repeats = !path_is_local(path);
    for (size_t i = 0; i < path->steps.count; i++) {
        const Step *step = path->steps.items[i];
        Extent tests = extent_join(rhs_extent(step->filter), rhs_extent(step->pick));
        if (tests.late)
            undecided = undecided && undecided->repeats ? undecided : step;
        predicates = extent_join(predicates, extent_of_summary(tests));
        crossing = extent_join(crossing, step->crossing);
    }
    crossing.many = repeats;
    Extent extent = extent_join(extent_join(each, predicates),
                                counts_only ? extent_of_summary(crossing) : crossing);
    Rhs result = EMPTY_RHS;
    for (size_t i = 0; i < entry.count; i++) {
        Term *term = arena_copy(l->arena, entry.items[i], sizeof *term);
        term->extent = extent;
        vec_push_in(l->arena, &result, term);
    }
    if (undecided &&
        extent_piles_up(predicates, undecided->repeats ? extent_join(extent, crossing) : extent))
        return with_hold(l, result, "records that must wait for a predicate",
                         undecided->source->span);
    if (extent_piles_up(each, crossing) || (!counts_only && selects_root_and_more(path)))
        return with_hold(l, result, "records that must wait for later input", path->expr->span);
    return result;
}

static Rhs on_input(Lowering *l, const Env *anchor, Rhs rhs, Span span) {
    if (anchor->input == 0 || rhs.count == 0)
        return rhs;
    Term *term = term_new(l->arena, TERM_INPUT, span);
    term->input = anchor->input;
    term->extent.many = rhs_extent(rhs).many;
    term->extent.late = rhs_extent(rhs).late || anchor->is_collection;
    term_add_part(l->arena, term, rhs);
    return rhs_of(l->arena, term);
}

bool path_loop(Lowering *l, Path *path, Rhs body, Need need, Env *env, Rhs *out) {
    Env *home = path->anchor->depth == 0 ? l->top : path->anchor;
    if (home != env->place)
        return false;
    for (size_t i = 0; i < path->steps.count; i++)
        if (!lower_predicates(l, path, path->steps.items[i]))
            return false;
    if (declines_as_join(l, path, body, need, env) ||
        !path_states(l, path, as_stay_move(l, body, path->expr->span), out))
        return false;
    *out = with_extent(l, path, *out, body, wants_witnesses(need));
    *out = on_input(l, path->anchor, *out, path->expr->span);
    return true;
}

static Rhs lower_projection(Lowering *l, Reach reach, const FlowNode *point, Span span) {
    Term *term = term_new(l->arena, TERM_PROJECT, span);
    term->projection = point;
    term->inherits = flow_copies_elements(l->flow, point);
    if (reach_is_vast(reach) && !flow_is_shallow(l->flow, point)) {
        bool is_whole = flow_copies(l->flow, point, reach.lowest == 0 ? 1 : 0);
        Hold hold = {is_whole ? "the whole input" : "a projection of the input", span, true,
                     is_whole};
        term->hold = arena_copy(l->arena, &hold, sizeof hold);
        term->extent.late = true;
    }
    return rhs_of(l->arena, term);
}

bool lower_node(Lowering *l, Reach reach, Need need, Span span, Rhs *out) {
    bool is_vast = reach_is_vast(reach);
    if (wants_witnesses(need)) {
        *out = leaf(l, TERM_WITNESS, span);
        return true;
    }
    if (need.kind == NEED_ARGUMENT) {
        *out = lower_projection(l, reach, need.point, span);
        return !need.point->escapes || reach.lowest == 0;
    }
    Term *term = term_new(l->arena, need.kind == NEED_OUTPUT ? TERM_COPY : TERM_VALUE, span);
    term->extent = (Extent){.late = is_vast, .many = is_vast && need.kind == NEED_OUTPUT};
    *out = rhs_of(l->arena, term);
    if (is_vast && need.kind == NEED_VALUES)
        *out = with_hold(l, *out, "all the text of the input", span);
    return true;
}

static bool has_predicates(const Path *path) {
    for (size_t i = 1; i < path->steps.count; i++)
        if (path->steps.items[i]->source->operands.count > 0)
            return true;
    return false;
}

bool lower_loop(Lowering *l, const Expr *source, const Var *var, const Expr *body, Need need,
                Env *env, Rhs *out) {
    Path path;
    if (!path_find(l, source, env, &path))
        return false;
    Env *loop = env_loop(l, env, var, path.reach);
    loop->path = &path;
    Rhs each;
    bool may_be_unneeded = has_predicates(&path) || wants_witnesses(need);
    if (!(may_be_unneeded ? lower_speculatively : lower)(l, body, need, loop, &each))
        return false;
    return path_loop(l, &path, env_close(l, loop, each), need, env, out);
}
