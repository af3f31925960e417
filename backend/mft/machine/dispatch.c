#include "backend/mft/machine/internal.h"

typedef struct {
    size_t parameter, count;
} Uses;

static void count_use(const Term *term, void *data) {
    Uses *uses = data;
    uses->count += term->kind == TERM_PARAMETER && term->parameter == uses->parameter;
}

/* ... q(x2, y1 more, y2 more, ...), where nothing else reads a parameter that gets more. */
static bool ends_in_growing_call(Rhs rhs, size_t rank) {
    const Term *call = vec_last(&rhs);
    if (call->kind != TERM_STATE || call->state.input != ON_SIBLINGS || call->parts.count != rank)
        return false;
    for (size_t i = 0; i < rank; i++) {
        Rhs argument = call->parts.items[i];
        if (argument.count == 0 || argument.items[0]->kind != TERM_PARAMETER ||
            argument.items[0]->parameter != i)
            return false;
        Uses uses = {i, 0};
        if (argument.count > 1)
            rhs_visit(rhs, count_use, &uses);
        if (uses.count > 1)
            return false;
    }
    return true;
}

static Transition transition_for(Machine *machine, const State *state, const Rule *rule) {
    const NodeTest *pattern = &rule->pattern;
    Transition transition = {pattern->kinds, ANY_KEY, .rhs = rule->rhs};
    if (pattern->has_uri && pattern->has_local)
        transition.key = name_intern(machine->options.names, &pattern->name)->key;
    else if (pattern->has_uri || pattern->has_local)
        transition.partial = pattern;
    if (rule->rhs.count > 0 && term_passes_on(vec_last(&rule->rhs), ON_SIBLINGS, state->rank)) {
        transition.next = &machine->dispatch[vec_last(&rule->rhs)->state.target->number];
        transition.rhs.count--;
    } else if (rule->rhs.count > 0 && ends_in_growing_call(rule->rhs, state->rank)) {
        transition.growing_call = vec_last(&rule->rhs);
    }
    return transition;
}

/* q(x2, y...) */
static bool only_moves_on(const Dispatch *state, const Transition *rule) {
    return rule->next == state && rule->rhs.count == 0;
}

/* q(x1, y...) q(x2, y...), where q makes nothing of an empty forest. */
static bool only_searches(const Dispatch *state, const Transition *rule) {
    return rule->next == state && rule->rhs.count == 1 && state->state->at_end.count == 0 &&
           term_passes_on(rule->rhs.items[0], ON_CHILDREN, state->state->rank) &&
           rule->rhs.items[0]->state.target == state->state;
}

static bool takes_any_name(const Transition *rule) {
    return rule->key == ANY_KEY && !rule->partial;
}

static bool is_searching(const Dispatch *state) {
    for (size_t i = 0; i < state->transition_count; i++) {
        const Transition *rule = &state->transitions[i];
        if ((rule->kinds & KIND_BIT(NODE_ELEMENT)) && takes_any_name(rule))
            return only_searches(state, rule);
    }
    return false;
}

static void want(XmlFilter *wanted, NodeKinds kinds, uint32_t key) {
    if (kinds & KIND_BIT(NODE_ELEMENT))
        wanted->names |= key == ANY_KEY ? UINT64_MAX : xml_filter_bit(key);
    wanted->kinds |= kinds & CHILD_KINDS & ~KIND_BIT(NODE_ELEMENT);
}

/* A node that no rule fits is wanted too, because it ends the state. */
static XmlFilter wanted_by(const Dispatch *state) {
    XmlFilter wanted = {0, 0};
    NodeKinds undecided = CHILD_KINDS;
    for (size_t i = 0; i < state->transition_count; i++) {
        const Transition *rule = &state->transitions[i];
        NodeKinds kinds = rule->kinds & undecided;
        bool moves_on = only_moves_on(state, rule);
        bool searches = only_searches(state, rule);
        if (state->searches ? !searches : !moves_on)
            want(&wanted, kinds & KIND_BIT(NODE_ELEMENT), rule->key);
        if (!moves_on && !searches)
            want(&wanted, kinds & ~KIND_BIT(NODE_ELEMENT), rule->key);
        if (takes_any_name(rule))
            undecided &= ~rule->kinds;
    }
    want(&wanted, undecided, ANY_KEY);
    return wanted;
}

static uint64_t attributes_wanted_by(const Dispatch *state) {
    uint64_t wanted = 0;
    for (size_t i = 0; i < state->transition_count; i++) {
        const Transition *rule = &state->transitions[i];
        if (!(rule->kinds & KIND_BIT(NODE_ATTRIBUTE)))
            continue;
        if (!only_moves_on(state, rule))
            wanted |= rule->key == ANY_KEY ? UINT64_MAX : xml_filter_bit(rule->key);
        if (takes_any_name(rule))
            return wanted;
    }
    return UINT64_MAX;
}

/* The one name for which the state does more than move on, among nodes of these kinds. */
static uint32_t only_key(const Dispatch *state, NodeKinds undecided) {
    uint32_t key = ANY_KEY;
    for (size_t i = 0; i < state->transition_count; i++) {
        const Transition *rule = &state->transitions[i];
        if ((rule->kinds & undecided) && !only_moves_on(state, rule)) {
            if (rule->key == ANY_KEY || key != ANY_KEY)
                return ANY_KEY;
            key = rule->key;
        }
        if (takes_any_name(rule))
            undecided &= ~rule->kinds;
    }
    return undecided ? ANY_KEY : key;
}

static void note_descents(Dispatch *state) {
    state->is_steady = state_is_steady(state->state);
    for (size_t i = 0; state->is_steady && i < state->transition_count; i++) {
        Transition *rule = &state->transitions[i];
        rule->descends = rhs_descends(rule->rhs, state->state);
        rule->rhs.count -= rule->descends;
    }
}

static void build_state(Machine *machine, const State *state) {
    Dispatch *dispatch = &machine->dispatch[state->number];
    Rule always = {{.kinds = ALL_NODE_KINDS}, state->at_end};
    size_t count = state->stays ? 1 : state->rules.count;
    dispatch->state = state;
    dispatch->has_end_rule = state->at_end.count > 0;
    dispatch->transitions = ARENA_ARRAY(&machine->arena, Transition, count);
    dispatch->transition_count = count;
    for (size_t i = 0; i < count; i++)
        dispatch->transitions[i] =
            transition_for(machine, state, state->stays ? &always : &state->rules.items[i]);
    dispatch->searches = is_searching(dispatch);
    dispatch->wanted = wanted_by(dispatch);
    dispatch->wanted_attributes = attributes_wanted_by(dispatch);
    dispatch->element_key = dispatch->wanted.kinds ? ANY_KEY : only_key(dispatch, CHILD_KINDS);
    dispatch->attribute_key = only_key(dispatch, KIND_BIT(NODE_ATTRIBUTE));
    note_descents(dispatch);
    if (dispatch->searches && machine->keeps_open_tags)
        dispatch->wanted.names = UINT64_MAX;
}

static void note_projection(const Term *term, void *data) {
    Machine *machine = data;
    if (term->kind == TERM_PROJECT && term->projection->reads_ancestors)
        machine->keeps_open_tags = true;
}

static void attach_native(Machine *machine, const Native *native) {
    NativeRun *run = &machine->native;
    size_t count = machine->transducer->states.count;
    for (size_t i = 0; i < count; i++)
        machine->dispatch[i].code = native->states[i].apply;
    run->start = native->states[count].apply;
    run->sites = native->sites.items;
    for (size_t i = 0; i < native->names.count; i++) {
        size_t key = name_intern(machine->options.names, native->names.items[i])->key;
        run->key_count = key < run->key_count ? run->key_count : key + 1;
    }
    run->names = ARENA_ARRAY(&machine->arena, int, run->key_count);
    for (size_t key = 0; key < run->key_count; key++)
        run->names[key] = NATIVE_OTHER_NAME;
    for (size_t i = 0; i < native->names.count; i++)
        run->names[name_intern(machine->options.names, native->names.items[i])->key] = (int)i;
}

/* The names in patterns are interned first, so that they get the keys that filters tell apart. */
void dispatch_build(Machine *machine) {
    const Transducer *transducer = machine->transducer;
    transducer_visit(transducer, note_projection, machine);
    machine->dispatch = ARENA_ARRAY(&machine->arena, Dispatch, transducer->states.count);
    for (size_t i = 0; i < transducer->states.count; i++)
        build_state(machine, transducer->states.items[i]);
    passages_find(machine);
    if (transducer->native)
        attach_native(machine, transducer->native);
    machine->names = ARENA_ARRAY(&machine->arena, const XmlName *, transducer->names.count);
    for (size_t i = 0; i < transducer->names.count; i++)
        machine->names[i] = name_intern(machine->options.names, &transducer->names.items[i]);
}
