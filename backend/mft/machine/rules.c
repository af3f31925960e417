/* The interpreter of right-hand sides. emit/statements.c writes the same steps as C. */
#include "backend/mft/machine/primitives.h"

/* A finished parameter up to this long is copied at once. A longer one is moved if it can be. */
enum { SHORT_FOREST = 128 };

static const Dispatch *target_of(const Machine *machine, const Term *call) {
    return &machine->dispatch[call->state.target->number];
}

/* Most conditions test an attribute, and can be decided without making a forest. */

static Verdict decide(Machine *machine, Rhs rhs, const Cursor *node, const Part *parameters);

static Verdict decide_on_attributes(Machine *machine, const Dispatch *state,
                                    const Cursor *element) {
    const XmlEvent *tag = element->event;
    for (size_t i = 0; (i = wanted_attribute(state, element, i)) < tag->attribute_count; i++) {
        Cursor node = attribute_at(element, i);
        const Transition *rule = dispatch_find(state, &node);
        Verdict verdict = rule ? decide(machine, rule->rhs, &node, NULL) : FALSE_NOW;
        if (verdict != FALSE_NOW || !rule || !rule->next)
            return verdict;
        state = rule->next;
    }
    return decide_at_end(state);
}

static Verdict decide_term(Machine *machine, const Term *term, const Cursor *node,
                           const Part *parameters) {
    switch (term->kind) {
    case TERM_WITNESS:
        return TRUE_NOW;
    case TERM_PARAMETER:
        return parameters ? decide_forest(parameters[term->parameter].forest) : UNDECIDED;
    case TERM_MATCH:
        return decide_match(term, node);
    case TERM_IF: {
        Verdict verdict = decide(machine, term->parts.items[0], node, parameters);
        if (verdict == UNDECIDED)
            return UNDECIDED;
        return decide(machine, term->parts.items[verdict == TRUE_NOW ? 1 : 2], node, parameters);
    }
    case TERM_STATE:
        if (term->state.input != ON_ATTRIBUTES || term->parts.count > 0 || node->at_end ||
            node->kind != NODE_ELEMENT)
            return UNDECIDED;
        return decide_on_attributes(machine, target_of(machine, term), node);
    default:
        return UNDECIDED;
    }
}

static Verdict decide(Machine *machine, Rhs rhs, const Cursor *node, const Part *parameters) {
    for (size_t i = 0; i < rhs.count; i++) {
        Verdict verdict = decide_term(machine, rhs.items[i], node, parameters);
        if (verdict != FALSE_NOW)
            return verdict;
    }
    return FALSE_NOW;
}

/* A part that is just a parameter shares that forest. */
static Forest *forest_of(Machine *machine, Rhs rhs, const Cursor *node, const Part *parameters) {
    if (rhs.count == 1 && rhs.items[0]->kind == TERM_PARAMETER) {
        Forest *shared = parameters[rhs.items[0]->parameter].forest;
        shared->holders++;
        return shared;
    }
    Forest *forest = forest_new(&machine->forests);
    apply_rhs(machine, rhs, node, parameters, &forest->head);
    return forest;
}

static Hole *hole_for(Machine *machine, CellKind kind, const Term *term, const Cursor *node,
                      const Part *parameters, Cell *before) {
    Hole *hole = hole_new(&machine->forests, kind, term->parts.count, before);
    hole->term = term;
    for (size_t i = 0; i < term->parts.count; i++)
        hole->parts[i].forest = forest_of(machine, term->parts.items[i], node, parameters);
    return hole;
}

/* Gives the state that meets the end of the attributes, or NULL. */
static const Dispatch *run_on_attributes(Machine *machine, const Dispatch *state,
                                         const Cursor *node, size_t first, const Part *parameters,
                                         Cell *before) {
    const XmlEvent *tag = node->event;
    for (size_t i = first; state && (i = wanted_attribute(state, node, i)) < tag->attribute_count;
         i++) {
        Cursor attribute = attribute_at(node, i);
        state = state_apply(machine, state, &attribute, parameters, before);
    }
    return state;
}

void run_now(Machine *machine, const Dispatch *state, const Cursor *node, InputVariable input,
             const Hole *arguments, Cell *before) {
    const Part *parameters = arguments ? arguments->parts : NULL;
    if (input == ON_SELF && !node->at_end) {
        state = state_apply(machine, state, node, parameters, before);
        input = ON_SIBLINGS;
    }
    if (state && lies_ahead(node, input)) {
        Hole *rest = hole_new(&machine->forests, HOLE_STATE, state->state->rank, before);
        hole_share_parts(rest, parameters);
        suspend(machine, rest, state, node, input);
        return;
    }
    if (!node->at_end && input == ON_ATTRIBUTES && node->kind == NODE_ELEMENT)
        state = run_on_attributes(machine, state, node, 0, parameters, before);
    else if (!node->at_end && input == ON_SIBLINGS && node->kind == NODE_ATTRIBUTE)
        state = run_on_attributes(machine, state, node, node->attribute + 1, parameters, before);
    if (state && state->has_end_rule)
        state_finish(machine, state, &(Cursor){node->stream, .at_end = true}, parameters, before);
}

static void apply_state(Machine *machine, const Term *term, const Cursor *node,
                        const Part *parameters, Cell *before) {
    if (lies_ahead(node, term->state.input)) {
        Hole *hole = hole_for(machine, HOLE_STATE, term, node, parameters, before);
        suspend(machine, hole, target_of(machine, term), node, term->state.input);
        return;
    }
    job_check_stack(machine->job, term->span);
    Hole *arguments =
        term->parts.count ? hole_for(machine, HOLE_STATE, term, node, parameters, NULL) : NULL;
    run_now(machine, target_of(machine, term), node, term->state.input, arguments, before);
    if (arguments)
        hole_close(&machine->forests, arguments);
}

void put_parameter(Machine *machine, Forest *forest, Cell *before) {
    const Tape *tape = &forest->head.tape;
    if (forest_is_complete(forest) && tape->resident <= SHORT_FOREST) {
        put_tape_copy(&machine->forests, before, tape);
        return;
    }
    Hole *hole = hole_new(&machine->forests, HOLE_FOREST, 1, before);
    hole->parts[0].forest = forest;
    forest->holders++;
    hole_wait(hole, 0);
    hole_enqueue(&machine->forests, hole);
}

void wait_for_first_part(Machine *machine, Hole *hole) {
    const Forest *forest = hole->parts[0].forest;
    hole_wait(hole, 0);
    if (forest_is_complete(forest) || forest->head.tape.witnesses > 0)
        hole_enqueue(&machine->forests, hole);
}

/* Both branches start now, because the input that they read will not come again. */
static void apply_if(Machine *machine, const Term *term, const Cursor *node, const Part *parameters,
                     Cell *before) {
    Verdict verdict = decide(machine, term->parts.items[0], node, parameters);
    if (verdict == UNDECIDED)
        wait_for_first_part(machine, hole_for(machine, HOLE_IF, term, node, parameters, before));
    else
        apply_rhs(machine, term->parts.items[verdict == TRUE_NOW ? 1 : 2], node, parameters,
                  before);
}

static void apply_node(Machine *machine, const Term *term, const Cursor *node,
                       const Part *parameters, Cell *before) {
    if (!put_start_of(machine, term, node, before))
        return;
    apply_rhs(machine, term->parts.items[0], node, parameters, before);
    put_end_of(machine, term, before);
}

static void note_rank(const Term *term, void *data) {
    size_t *rank = data;
    if (term->kind == TERM_PARAMETER && term->parameter >= *rank)
        *rank = term->parameter + 1;
}

void put_input(Machine *machine, const Term *term, NativeFunction *code, const Part *parameters,
               Cell *before) {
    Stream *stream = &machine->streams[term->input];
    if (!machine->transducer->inputs.items[term->input].is_collection) {
        apply_either(machine, term->parts.items[0], code, &(Cursor){stream, .kind = NODE_DOCUMENT},
                     parameters, before);
        return;
    }
    size_t rank = 0;
    rhs_visit(term->parts.items[0], note_rank, &rank);
    Hole *hole = hole_new(&machine->forests, HOLE_DOCUMENTS, rank, before);
    hole_share_parts(hole, parameters);
    hole->term = term;
    hole->state = arena_copy(&machine->arena, &(Dispatch){.code = code}, sizeof(Dispatch));
    hole->pins++;
    vec_push(machine->job, &stream->repeated, hole);
}

static void apply_term(Machine *machine, const Term *term, const Cursor *node,
                       const Part *parameters, Cell *before) {
    Forests *forests = &machine->forests;
    switch (term->kind) {
    case TERM_STATE:
        apply_state(machine, term, node, parameters, before);
        break;
    case TERM_PARAMETER:
        put_parameter(machine, parameters[term->parameter].forest, before);
        break;
    case TERM_ELEMENT:
    case TERM_ATTRIBUTE:
    case TERM_LABEL:
        apply_node(machine, term, node, parameters, before);
        break;
    case TERM_TEXT:
        put_text(machine, term->text, before);
        break;
    case TERM_STRING:
        put_string(machine, term->text, before);
        break;
    case TERM_WITNESS:
        put_witnesses(forests, before, 1);
        break;
    case TERM_IF:
        apply_if(machine, term, node, parameters, before);
        break;
    case TERM_COUNT:
        wait_for_first_part(machine, hole_for(machine, HOLE_COUNT, term, node, parameters, before));
        break;
    case TERM_CALL:
        call_wait(machine, hole_for(machine, HOLE_CALL, term, node, parameters, before));
        break;
    case TERM_INPUT:
        put_input(machine, term, NULL, parameters, before);
        break;
    case TERM_COPY:
    case TERM_VALUE:
    case TERM_MATCH:
    case TERM_PROJECT:
        if (!node->at_end)
            copier_start(machine, term, node, before);
        break;
    }
}

void apply_rhs(Machine *machine, Rhs rhs, const Cursor *node, const Part *parameters,
               Cell *before) {
    for (size_t i = 0; i < rhs.count; i++) {
        const Term *term = rhs.items[i];
        if (term->kind == TERM_STATE) /* most are, and a test is predicted better than a switch */
            apply_state(machine, term, node, parameters, before);
        else
            apply_term(machine, term, node, parameters, before);
    }
}

static bool holds_alone_what_grows(const Term *call, const Part *parameters) {
    for (size_t i = 0; i < call->parts.count; i++)
        if (call->parts.items[i].count > 1 && parameters[i].forest->holders > 1)
            return false;
    return true;
}

const Dispatch *apply_growing(Machine *machine, const Transition *rule, const Cursor *node,
                              const Part *parameters, Cell *before) {
    const Term *call = rule->growing_call;
    if (!holds_alone_what_grows(call, parameters)) {
        apply_rhs(machine, rule->rhs, node, parameters, before);
        return NULL;
    }
    Rhs output = {.items = rule->rhs.items, .count = rule->rhs.count - 1};
    apply_rhs(machine, output, node, parameters, before);
    for (size_t i = 0; i < call->parts.count; i++) {
        Rhs argument = call->parts.items[i];
        Rhs more = {.items = argument.items + 1, .count = argument.count - 1};
        apply_rhs(machine, more, node, parameters, &parameters[i].forest->head);
    }
    return target_of(machine, call);
}
