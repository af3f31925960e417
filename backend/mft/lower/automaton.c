/* backend/mft/lower/automaton.c: the states that follow a path.
 * A state is the set of steps on whose axis the next node lies, so a node that several routes lead
 * to is still selected once. A predicate is often undecided when the node's children or siblings
 * arrive. The step that depends on it is then in the set under a condition, which is a parameter.
 */
#include "backend/mft/lower/lowering.h"

enum { MOST_STATES = 300 };

/* How a step is in a state: one letter for each step makes the state's key. */
enum { ABSENT = '-', CERTAIN = 'y', CONDITIONAL = '?' };

/* Where the nodes are. Of a document's children, only one is an element. */
typedef enum {
    AMONG_CHILDREN = 'c',
    AMONG_TOP_NODES = 't',
    AMONG_ATTRIBUTES = 'a',
    AT_ANCHOR = 's'
} Level;

/* The steps that go on to some input. An empty condition means that the step does not. */
typedef struct {
    Rhs *conditions;
    Rhs *counts; /* of the earlier siblings that passed, for PICKS_BY_COUNTING */
} StepSet;

typedef struct {
    State *state;
    Str key; /* the letters, then the Level */
} Pending;

typedef struct {
    Lowering *l;
    const Path *path;
    Rhs body;
    ParameterList shared;   /* those of the body and the predicates, which every state passes on */
    size_t first_condition; /* step i's condition is this parameter plus i */
    Table states;           /* by key */
    VEC(Pending) pending;
} Automaton;

/* One rule under construction. */
typedef struct {
    const NodeTest *label; /* what is known of the node: one kind, and perhaps its name */
    Rhs *here;             /* for each step, the condition under which it is to test this node */
    Rhs selected;
    StepSet attributes, children, siblings;
} Move;

static Rhs either(Automaton *a, Rhs first, Rhs second) {
    if (rhs_is_true(first) || rhs_is_true(second))
        return rhs_is_true(first) ? first : second;
    return rhs_concat(a->l->arena, first, second);
}

static void join(Automaton *a, Rhs *condition, Rhs more) {
    *condition = either(a, *condition, more);
}

static Rhs parameter(Automaton *a, size_t number) {
    return rhs_of(a->l->arena, term_parameter(a->l->arena, number));
}

static StepSet set_new(Automaton *a) {
    size_t count = a->path->steps.count;
    return (StepSet){ARENA_ARRAY(a->l->arena, Rhs, count), ARENA_ARRAY(a->l->arena, Rhs, count)};
}

static ParameterList parameters_of(Automaton *a, Str key) {
    ParameterList list = {0};
    for (size_t i = 0; i < a->shared.count; i++)
        vec_push_in(a->l->arena, &list, a->shared.items[i]);
    for (size_t i = 0; i < a->path->steps.count; i++) {
        if (key.data[i] == CONDITIONAL)
            vec_push_in(a->l->arena, &list, a->first_condition + i);
        if (key.data[i] != ABSENT && a->path->steps.items[i]->picking == PICKS_BY_COUNTING)
            vec_push_in(a->l->arena, &list, a->path->steps.items[i]->position);
    }
    return list;
}

static State *state_for(Automaton *a, Str key) {
    State *state = table_get(&a->states, key);
    if (!state) {
        state = state_new(a->l->transducer, parameters_of(a, key).count, a->path->expr->span);
        table_put(a->l->arena, &a->states, key, state);
        vec_push_in(a->l->arena, &a->pending, (Pending){state, key});
    }
    return state;
}

/* The one condition that all steps of the set share; empty if they differ, or if there are none. */
static Rhs common_condition(const Automaton *a, const StepSet *set) {
    Rhs common = EMPTY_RHS;
    for (size_t i = 0; i < a->path->steps.count; i++) {
        if (set->conditions[i].count == 0)
            continue;
        if (common.count > 0 && !rhs_equal(common, set->conditions[i]))
            return EMPTY_RHS;
        common = set->conditions[i];
    }
    return common;
}

static bool accepts(const NodeTest *test, const NodeTest *label) {
    return (test->kinds & label->kinds) &&
           (!test->has_uri || (label->has_uri && str_equal(test->name.uri, label->name.uri))) &&
           (!test->has_local ||
            (label->has_local && str_equal(test->name.local, label->name.local)));
}

/* What a call from a rule for `label` gives for a shared parameter. The call on the anchor has no
 * label. */
static Rhs shared_argument(Automaton *a, size_t number, const NodeTest *label,
                           InputVariable input) {
    for (size_t i = 0; i < a->path->lineages.count; i++) {
        const Lineage *lineage = &a->path->lineages.items[i];
        if (lineage->parameter != number)
            continue;
        if (!label)
            return EMPTY_RHS;
        if (input != ON_SIBLINGS && accepts(&lineage->test, label))
            return rhs_concat(a->l->arena, parameter(a, number), leaf(a->l, TERM_WITNESS, NO_SPAN));
    }
    return parameter(a, number);
}

/* A shared condition goes around the call, where it can stop the state altogether. */
static Rhs call_on(Automaton *a, const StepSet *set, const NodeTest *label, InputVariable input,
                   Level level) {
    Arena *arena = a->l->arena;
    size_t count = a->path->steps.count;
    Rhs common = common_condition(a, set);
    char *key = arena_alloc(arena, count + 1);
    RhsList arguments = {0};
    bool is_empty = true;
    for (size_t i = 0; i < a->shared.count; i++)
        vec_push_in(arena, &arguments, shared_argument(a, a->shared.items[i], label, input));
    for (size_t i = 0; i < count; i++) {
        Rhs condition = set->conditions[i];
        bool is_certain = common.count > 0 || rhs_is_true(condition);
        key[i] = (char)(condition.count == 0 ? ABSENT : is_certain ? CERTAIN : CONDITIONAL);
        is_empty &= key[i] == ABSENT;
        if (key[i] == CONDITIONAL)
            vec_push_in(arena, &arguments, condition);
        if (key[i] != ABSENT && a->path->steps.items[i]->picking == PICKS_BY_COUNTING)
            vec_push_in(arena, &arguments, set->counts[i]);
    }
    if (is_empty)
        return EMPTY_RHS;
    key[count] = (char)level;
    Term *call = term_state(arena, state_for(a, (Str){key, count + 1}), input);
    call->parts = arguments;
    Rhs rhs = rhs_of(arena, call);
    return common.count > 0 ? rhs_if(arena, common, rhs, EMPTY_RHS) : rhs;
}

static bool descends(const Step *step) {
    return step->axis == AXIS_DESCENDANT || step->axis == AXIS_DESCENDANT_OR_SELF;
}

/* `step` has selected the node, if `condition` holds. */
static void go_on_from(Automaton *a, Move *move, const Step *step, Rhs condition) {
    if (step->is_final)
        join(a, &move->selected, condition);
    for (size_t i = 0; i < step->next.count; i++) {
        const Step *next = step->next.items[i];
        if (next->axis == AXIS_SELF || next->axis == AXIS_DESCENDANT_OR_SELF)
            join(a, &move->here[next->number], condition);
        if (next->axis == AXIS_CHILD || descends(next))
            join(a, &move->children.conditions[next->number], condition);
        if (next->axis == AXIS_ATTRIBUTE)
            join(a, &move->attributes.conditions[next->number], condition);
        if (next->axis == AXIS_FOLLOWING_SIBLING && (move->label->kinds & CHILD_KINDS))
            join(a, &move->siblings.conditions[next->number], condition);
    }
}

/* What `step`, which is in the state under `condition`, leaves for the later nodes. */
static void carry(Automaton *a, Move *move, const Step *step, Rhs condition, Level level) {
    Lowering *l = a->l;
    bool passes = accepts(&step->test, move->label);
    bool is_element = move->label->kinds == KIND_BIT(NODE_ELEMENT);
    if (descends(step))
        join(a, &move->children.conditions[step->number], condition);
    if (level == AMONG_TOP_NODES && is_element && step->test.kinds == KIND_BIT(NODE_ELEMENT))
        return;
    if (level == AMONG_ATTRIBUTES && passes && step->test.has_uri && step->test.has_local)
        return;
    if (passes && step->picking == PICKS_FIRST)
        condition = rhs_both(l, condition, negated(l, step->filter));
    join(a, &move->siblings.conditions[step->number], condition);
    if (step->picking != PICKS_BY_COUNTING)
        return;
    Rhs one = rhs_if(l->arena, step->filter, leaf(l, TERM_WITNESS, NO_SPAN), EMPTY_RHS);
    move->siblings.counts[step->number] =
        rhs_concat(l->arena, parameter(a, step->position), passes ? one : EMPTY_RHS);
}

static Rhs rhs_for(Automaton *a, Str key, const NodeTest *label) {
    Lowering *l = a->l;
    size_t count = a->path->steps.count;
    Level level = (Level)key.data[count];
    Move move = {label,     ARENA_ARRAY(l->arena, Rhs, count), EMPTY_RHS, set_new(a), set_new(a),
                 set_new(a)};
    for (size_t i = 0; i < count; i++) {
        const Step *step = a->path->steps.items[i];
        if (key.data[i] != ABSENT) {
            Rhs condition = key.data[i] == CERTAIN ? leaf(l, TERM_WITNESS, NO_SPAN)
                                                   : parameter(a, a->first_condition + i);
            join(a, &move.here[i], condition);
            if (level != AT_ANCHOR)
                carry(a, &move, step, condition, level);
        }
        if (move.here[i].count > 0 && accepts(&step->test, label))
            go_on_from(a, &move, step,
                       rhs_both(l, move.here[i], rhs_both(l, step->filter, step->pick)));
    }
    Rhs rhs = rhs_concat(l->arena, rhs_if(l->arena, move.selected, a->body, EMPTY_RHS), EMPTY_RHS);
    bool is_document = label->kinds == KIND_BIT(NODE_DOCUMENT);
    if (label->kinds == KIND_BIT(NODE_ELEMENT))
        rhs_append(l->arena, &rhs,
                   call_on(a, &move.attributes, label, ON_ATTRIBUTES, AMONG_ATTRIBUTES));
    if (label->kinds == KIND_BIT(NODE_ELEMENT) || is_document)
        rhs_append(l->arena, &rhs,
                   call_on(a, &move.children, label, ON_CHILDREN,
                           is_document && !a->path->anchor->reach.is_fragment ? AMONG_TOP_NODES
                                                                              : AMONG_CHILDREN));
    rhs_append(l->arena, &rhs,
               call_on(a, &move.siblings, label, ON_SIBLINGS,
                       level == AT_ANCHOR ? AMONG_CHILDREN : level));
    return rhs;
}

typedef VEC(NodeTest) Labels;

static void add_label(Automaton *a, Labels *labels, NodeTest label) {
    for (size_t i = 0; i < labels->count; i++)
        if (accepts(&labels->items[i], &label) && accepts(&label, &labels->items[i]))
            return;
    vec_push_in(a->l->arena, labels, label);
}

/* The nodes of one kind that the path's tests tell apart, the most specific first. */
static Labels labels_of_kind(Automaton *a, NodeKind kind) {
    const StepList *steps = &a->path->steps;
    Labels labels = {0};
    Labels halves = {0};
    for (size_t i = 0; i < steps->count + a->path->lineages.count; i++) {
        NodeTest test = i < steps->count ? steps->items[i]->test
                                         : a->path->lineages.items[i - steps->count].test;
        if (test.kinds == KIND_BIT(kind) && (test.has_uri || test.has_local))
            add_label(a, test.has_uri && test.has_local ? &labels : &halves, test);
    }
    for (size_t i = 0; i < halves.count; i++) {
        for (size_t j = 0; halves.items[i].has_uri && j < halves.count; j++) {
            NodeTest both = halves.items[i];
            both.has_local = true;
            both.name.local = halves.items[j].name.local;
            if (halves.items[j].has_local)
                add_label(a, &labels, both);
        }
    }
    for (size_t i = 0; i < halves.count; i++)
        add_label(a, &labels, halves.items[i]);
    add_label(a, &labels, (NodeTest){.kinds = KIND_BIT(kind)});
    return labels;
}

static bool has_name(const NodeTest *label) {
    return label->has_uri || label->has_local;
}

/* Kinds whose rules agree share one. */
static void add_general_rule(Automaton *a, State *state, Rule rule) {
    for (size_t i = 0; i < state->rules.count; i++) {
        Rule known = state->rules.items[i];
        if (has_name(&known.pattern) || !rhs_equal(known.rhs, rule.rhs))
            continue;
        rule.pattern.kinds |= known.pattern.kinds;
        memmove(&state->rules.items[i], &state->rules.items[i + 1],
                (--state->rules.count - i) * sizeof rule);
        break;
    }
    vec_push_in(a->l->arena, &state->rules, rule);
}

/* A name needs no rule if it is treated as any other; but it must not fall to half a name's rule.
 */
static void add_rules_of_kind(Automaton *a, const Pending *pending, NodeKind kind) {
    ParameterList parameters = parameters_of(a, pending->key);
    Labels labels = labels_of_kind(a, kind);
    NodeTest any = vec_pop(&labels);
    bool has_halves = labels.count > 0 && vec_last(&labels).has_uri != vec_last(&labels).has_local;
    Rule general = {any, number_parameters(a->l, rhs_for(a, pending->key, &any), &parameters)};
    for (size_t i = 0; i < labels.count; i++) {
        Rhs rhs = number_parameters(a->l, rhs_for(a, pending->key, &labels.items[i]), &parameters);
        if (has_halves || !rhs_equal(rhs, general.rhs))
            vec_push_in(a->l->arena, &pending->state->rules, (Rule){labels.items[i], rhs});
    }
    add_general_rule(a, pending->state, general);
}

static void add_rules(Automaton *a, Pending pending) {
    State *state = pending.state;
    Level level = (Level)pending.key.data[a->path->steps.count];
    NodeKinds kinds = level == AT_ANCHOR          ? a->path->anchor->reach.kinds
                      : level == AMONG_ATTRIBUTES ? KIND_BIT(NODE_ATTRIBUTE)
                                                  : CHILD_KINDS;
    for (NodeKind kind = 0; kind < NODE_KIND_COUNT; kind++)
        if (kinds & KIND_BIT(kind))
            add_rules_of_kind(a, &pending, kind);
    if (level == AT_ANCHOR && state->rules.count == 1) {
        state->stays = true;
        state->at_end = vec_pop(&state->rules).rhs;
    }
}

/* A step's count is a parameter of the states that have the step, not of them all. */
static void find_shared_parameters(Automaton *a) {
    const StepList *steps = &a->path->steps;
    ParameterList all = {0};
    gather_parameters(a->l, a->body, &all);
    for (size_t i = 0; i < steps->count; i++) {
        gather_parameters(a->l, steps->items[i]->filter, &all);
        gather_parameters(a->l, steps->items[i]->pick, &all);
    }
    for (size_t i = 0; i < all.count; i++) {
        bool is_count = false;
        for (size_t j = 0; j < steps->count; j++)
            is_count |= steps->items[j]->picking == PICKS_BY_COUNTING &&
                        steps->items[j]->position == all.items[i];
        if (!is_count)
            vec_push_in(a->l->arena, &a->shared, all.items[i]);
    }
}

bool path_states(Lowering *l, const Path *path, Rhs body, Rhs *out) {
    if (path->steps.count == 1) {
        *out = body;
        return true;
    }
    Automaton a = {.l = l, .path = path, .body = body, .first_condition = l->parameter_count};
    l->parameter_count += path->steps.count;
    find_shared_parameters(&a);
    StepSet start = set_new(&a);
    start.conditions[0] = leaf(l, TERM_WITNESS, NO_SPAN);
    *out = call_on(&a, &start, NULL, ON_SELF, AT_ANCHOR);
    for (size_t i = 0; i < a.pending.count; i++) {
        if (i == MOST_STATES || !spend_fuel(l, path->steps.count))
            return false;
        add_rules(&a, a.pending.items[i]);
    }
    return true;
}
