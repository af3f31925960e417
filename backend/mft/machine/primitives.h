/* backend/mft/machine/primitives.h: what a rule can do to the machine.
 * Rules that are interpreted and states that are compiled to C both come down to these, so there is
 * one machine. Each writes just before the cell `before`, and `node` is x0. */
#ifndef BACKEND_MFT_MACHINE_PRIMITIVES_H
#define BACKEND_MFT_MACHINE_PRIMITIVES_H

#include "backend/mft/machine/internal.h"

static inline bool has_children(const Cursor *node) {
    return !node->at_end && (node->kind == NODE_ELEMENT || node->kind == NODE_DOCUMENT);
}

/* Attribute `index` of the element that `node` is, or belongs to. */
static inline Cursor attribute_at(const Cursor *node, size_t index) {
    const XmlAttribute *attribute = &node->event->attributes[index];
    uint64_t element =
        node->kind == NODE_ELEMENT ? node->position : node->position - 1 - node->attribute;
    return (Cursor){node->stream,     false,       NODE_ATTRIBUTE, attribute->name,
                    attribute->value, node->event, index,          element + 1 + index};
}

/* The index of the attribute with that key in a crowded tag; or the number of attributes. */
static inline size_t attribute_place(const Cursor *node, uint32_t key) {
    const XmlEvent *tag = node->event;
    const Stream *stream = node->stream;
    size_t place = key < stream->attribute_places.count ? stream->attribute_places.items[key] : 0;
    bool is_current = place < tag->attribute_count && tag->attributes[place].name->key == key;
    return is_current ? place : tag->attribute_count;
}

/* The first attribute from `index` on that does not leave `state` as it is; or their number. */
static inline size_t wanted_attribute(const Dispatch *state, const Cursor *node, size_t index) {
    const XmlEvent *tag = node->event;
    if (tag->attribute_count > CROWD && state->attribute_key != ANY_KEY) {
        size_t place = attribute_place(node, state->attribute_key);
        return place >= index ? place : tag->attribute_count;
    }
    while (index < tag->attribute_count &&
           !(state->wanted_attributes & xml_filter_bit(tag->attributes[index].name->key)))
        index++;
    return index;
}

static inline Verdict decide_forest(const Forest *forest) {
    if (forest->head.tape.witnesses > 0)
        return TRUE_NOW;
    bool is_empty = forest_is_complete(forest) && !tape_has_records(&forest->head.tape);
    return is_empty ? FALSE_NOW : UNDECIDED;
}

static inline Verdict decide_match(const Term *match, const Cursor *node) {
    if (node->at_end || has_children(node))
        return UNDECIDED;
    return text_matches(match, node->text) ? TRUE_NOW : FALSE_NOW;
}

/* For a state that has looked at every attribute. */
static inline Verdict decide_at_end(const Dispatch *state) {
    return state->has_end_rule ? UNDECIDED : FALSE_NOW;
}

/* Of a TERM_ELEMENT, a TERM_ATTRIBUTE or a TERM_LABEL. False if it can have no content or end. */
static inline bool put_start_of(Machine *machine, const Term *term, const Cursor *node,
                                Cell *before) {
    if (term->kind == TERM_LABEL) {
        if (!node->at_end)
            put_node(machine, node, before);
        return has_children(node);
    }
    Record start = {.kind = term->kind == TERM_ELEMENT ? RECORD_ELEMENT : RECORD_ATTRIBUTE_START,
                    .name = machine->names[term->node.name],
                    .origin = &term->span,
                    .namespaces = term->node.namespaces.items,
                    .namespace_count = term->node.namespaces.count};
    put_record(&machine->forests, before, &start);
    return true;
}

static inline void put_end_of(Machine *machine, const Term *term, Cell *before) {
    if (term->kind == TERM_ATTRIBUTE)
        put_record(&machine->forests, before, &(Record){.kind = RECORD_ATTRIBUTE_END});
    else
        put_end_tag(&machine->forests, before);
}

static inline void put_text(Machine *machine, Str text, Cell *before) {
    put_record(&machine->forests, before, &(Record){.kind = RECORD_TEXT, .text = text});
}

static inline void put_string(Machine *machine, Str text, Cell *before) {
    put_record(&machine->forests, before, &(Record){RECORD_STRING, XS_STRING, .text = text});
}

void put_parameter(Machine *machine, Forest *forest, Cell *before);
/* Of a TERM_INPUT. `code` is its part, if that is compiled; or NULL. */
void put_input(Machine *machine, const Term *term, NativeFunction *code, const Part *parameters,
               Cell *before);

/* Makes `hole` wait in `state` for x1 or x2. */
static inline void suspend(Machine *machine, Hole *hole, const Dispatch *state, const Cursor *node,
                           InputVariable input) {
    Stream *stream = node->stream;
    size_t level = input == ON_CHILDREN ? stream->height : stream->height - 1;
    hole->state = state;
    frame_add(machine, &stream->frames.items[level], hole);
}

/* For a rule of a steady state that ends with calls of that state on x1 and on x2. The hole that
 * goes on with x2 can stand for both, by waiting in the inner frame too. */
static inline void descend(Machine *machine, const Dispatch *state, const Cursor *node,
                           const Part *parameters, Cell *before) {
    if (!has_children(node))
        return;
    Hole *hole = (Hole *)before;
    if (before->kind == HOLE_STATE && hole->parts == parameters) {
        hole->descents++;
    } else {
        hole = hole_new(&machine->forests, HOLE_STATE, state->state->rank, before);
        hole_share_parts(hole, parameters);
    }
    suspend(machine, hole, state, node, ON_CHILDREN);
}

/* Whether that input of `node` is still to be read. */
static inline bool lies_ahead(const Cursor *node, InputVariable input) {
    if (input == ON_CHILDREN)
        return has_children(node);
    return input == ON_SIBLINGS && !node->at_end && (KIND_BIT(node->kind) & CHILD_KINDS);
}

/* Runs a state on input that does not lie ahead. `arguments` may be NULL. */
void run_now(Machine *machine, const Dispatch *state, const Cursor *node, InputVariable input,
             const Hole *arguments, Cell *before);
/* For HOLE_IF and HOLE_COUNT, whose first part decides when they can close. */
void wait_for_first_part(Machine *machine, Hole *hole);

/* States, of either sort. */

/* What a compiled state works on. */
struct XqfuseStep {
    Machine *machine;
    const Cursor *node;
    const Part *parameters;
    Cell *before;
};

static inline int native_call(Machine *machine, NativeFunction *code, const Cursor *node,
                              const Part *parameters, Cell *before) {
    Step step = {machine, node, parameters, before};
    bool is_known = node->name && node->name->key < machine->native.key_count;
    return code(&step, node->at_end ? NATIVE_END : (int)node->kind,
                is_known ? machine->native.names[node->name->key] : NATIVE_OTHER_NAME);
}

/* `code` is `rhs` compiled, or NULL. */
static inline void apply_either(Machine *machine, Rhs rhs, NativeFunction *code, const Cursor *node,
                                const Part *parameters, Cell *before) {
    if (code)
        native_call(machine, code, node, parameters, before);
    else
        apply_rhs(machine, rhs, node, parameters, before);
}

/* Applies the rule that fits `node`. Returns the state that goes on with x2, or NULL. */
static inline const Dispatch *state_apply(Machine *machine, const Dispatch *state,
                                          const Cursor *node, const Part *parameters,
                                          Cell *before) {
    if (state->code) {
        int next = native_call(machine, state->code, node, parameters, before);
        return next == NATIVE_STOP ? NULL : &machine->dispatch[next];
    }
    const Transition *rule = dispatch_find(state, node);
    if (!rule)
        return NULL;
    if (rule->growing_call)
        return apply_growing(machine, rule, node, parameters, before);
    if (rule->rhs.count > 0)
        apply_rhs(machine, rule->rhs, node, parameters, before);
    if (rule->descends)
        descend(machine, state, node, parameters, before);
    return rule->next;
}

/* Applies the rule for the empty forest. */
static inline void state_finish(Machine *machine, const Dispatch *state, const Cursor *end,
                                const Part *parameters, Cell *before) {
    if (state->has_end_rule)
        apply_either(machine, state->state->at_end, state->code, end, parameters, before);
}

#endif
