/* The primitives that compiled states call: those of the machine, behind opaque arguments. */
#include "api/xqfuse.h"

#include "backend/mft/machine/primitives.h"

enum { CHOICE_PARTS = 3 };

#define SAME(public, own) ((int)(public) == (int)(own))

_Static_assert(SAME(XQFUSE_END, NATIVE_END) && SAME(XQFUSE_DOCUMENT, NODE_DOCUMENT) &&
                   SAME(XQFUSE_ELEMENT, NODE_ELEMENT) && SAME(XQFUSE_ATTRIBUTE, NODE_ATTRIBUTE) &&
                   SAME(XQFUSE_TEXT, NODE_TEXT) && SAME(XQFUSE_COMMENT, NODE_COMMENT) &&
                   SAME(XQFUSE_PI, NODE_PI),
               "programs have these kinds built in");
_Static_assert(SAME(XQFUSE_X0, ON_SELF) && SAME(XQFUSE_XA, ON_ATTRIBUTES) &&
                   SAME(XQFUSE_X1, ON_CHILDREN) && SAME(XQFUSE_X2, ON_SIBLINGS),
               "programs have these inputs built in");
_Static_assert(SAME(XQFUSE_STOP, NATIVE_STOP) && SAME(XQFUSE_NO, FALSE_NOW) &&
                   SAME(XQFUSE_YES, TRUE_NOW) && SAME(XQFUSE_UNDECIDED, UNDECIDED),
               "programs have these results built in");

static const Term *term_at(const Step *step, int site) {
    return step->machine->native.sites[site];
}

static Forest *parameter_at(const Step *step, int parameter) {
    return step->parameters[parameter - 1].forest;
}

int xqfuse_has_name(XqfuseStep *step, const char *uri, const char *local) {
    const XmlName *name = step->node->name;
    return name && (!uri || str_is(name->qname.uri, uri)) &&
           (!local || str_is(name->qname.local, local));
}

int xqfuse_test_parameter(XqfuseStep *step, int parameter) {
    return decide_forest(parameter_at(step, parameter));
}

int xqfuse_test_text(XqfuseStep *step, int site) {
    return decide_match(term_at(step, site), step->node);
}

int xqfuse_test_attributes(XqfuseStep *step, int state) {
    Machine *machine = step->machine;
    const Cursor *element = step->node;
    if (element->at_end || element->kind != NODE_ELEMENT)
        return UNDECIDED;
    const NativeState *states = machine->transducer->native->states;
    const XmlEvent *tag = element->event;
    for (size_t i = 0; state >= 0; i++) {
        i = wanted_attribute(&machine->dispatch[state], element, i);
        if (i == tag->attribute_count)
            return decide_at_end(&machine->dispatch[state]);
        Cursor attribute = attribute_at(element, i);
        state = native_call(machine, states[state].test, &attribute, NULL, NULL);
    }
    return state;
}

void xqfuse_put_text(XqfuseStep *step, const char *text, size_t length) {
    put_text(step->machine, (Str){text, length}, step->before);
}

void xqfuse_put_string(XqfuseStep *step, const char *text, size_t length) {
    put_string(step->machine, (Str){text, length}, step->before);
}

void xqfuse_put_witness(XqfuseStep *step) {
    put_witnesses(&step->machine->forests, step->before, 1);
}

void xqfuse_put_parameter(XqfuseStep *step, int parameter) {
    put_parameter(step->machine, parameter_at(step, parameter), step->before);
}

int xqfuse_put_start(XqfuseStep *step, int site) {
    return put_start_of(step->machine, term_at(step, site), step->node, step->before);
}

void xqfuse_put_end(XqfuseStep *step, int site) {
    put_end_of(step->machine, term_at(step, site), step->before);
}

void xqfuse_put_copy(XqfuseStep *step, int site) {
    if (!step->node->at_end)
        copier_start(step->machine, term_at(step, site), step->node, step->before);
}

void xqfuse_put_from(XqfuseStep *step, int site, XqfuseState *code) {
    put_input(step->machine, term_at(step, site), code, step->parameters, step->before);
}

static void push_argument(Step *step, Forest *forest) {
    Machine *machine = step->machine;
    vec_push_in(&machine->arena, &machine->native.arguments, (OpenArgument){forest, step->before});
}

void xqfuse_begin_argument(XqfuseStep *step) {
    Forest *forest = forest_new(&step->machine->forests);
    push_argument(step, forest);
    step->before = &forest->head;
}

void xqfuse_pass_parameter(XqfuseStep *step, int parameter) {
    Forest *shared = parameter_at(step, parameter);
    shared->holders++;
    push_argument(step, shared);
}

/* A hole whose parts are the last `count` arguments. Unless `is_placed`, it only holds them. */
static inline Hole *take_arguments(Step *step, CellKind kind, size_t count, bool is_placed) {
    NativeRun *run = &step->machine->native;
    size_t first = run->arguments.count -= count;
    if (count > 0)
        step->before = run->arguments.items[first].outer;
    Hole *hole = hole_new(&step->machine->forests, kind, count, is_placed ? step->before : NULL);
    for (size_t i = 0; i < count; i++)
        hole->parts[i].forest = run->arguments.items[first + i].forest;
    return hole;
}

void xqfuse_put_state(XqfuseStep *step, int state, int input) {
    Machine *machine = step->machine;
    const Dispatch *target = &machine->dispatch[state];
    size_t rank = target->state->rank;
    if (lies_ahead(step->node, (InputVariable)input)) {
        Hole *hole = take_arguments(step, HOLE_STATE, rank, true);
        suspend(machine, hole, target, step->node, (InputVariable)input);
        return;
    }
    job_check_stack(machine->job, target->state->span);
    Hole *arguments = rank > 0 ? take_arguments(step, HOLE_STATE, rank, false) : NULL;
    run_now(machine, target, step->node, (InputVariable)input, arguments, step->before);
    if (arguments)
        hole_close(&machine->forests, arguments);
}

void xqfuse_descend(XqfuseStep *step, int state) {
    descend(step->machine, &step->machine->dispatch[state], step->node, step->parameters,
            step->before);
}

void xqfuse_put_choice(XqfuseStep *step) {
    wait_for_first_part(step->machine, take_arguments(step, HOLE_IF, CHOICE_PARTS, true));
}

void xqfuse_put_count(XqfuseStep *step) {
    wait_for_first_part(step->machine, take_arguments(step, HOLE_COUNT, 1, true));
}

void xqfuse_put_call(XqfuseStep *step, int site) {
    const Term *term = term_at(step, site);
    Hole *hole = take_arguments(step, HOLE_CALL, term->parts.count, true);
    hole->term = term;
    call_wait(step->machine, hole);
}
