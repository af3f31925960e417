#include "backend/mft/transducer.h"

#include "support/table.h"

Transducer *transducer_new(Arena *arena) {
    Transducer *transducer = ARENA_NEW(arena, Transducer);
    transducer->arena = arena;
    vec_push_in(arena, &transducer->inputs, (StreamedInput){NULL, NULL, false});
    return transducer;
}

State *state_new(Transducer *transducer, size_t rank, Span span) {
    State *state = ARENA_NEW(transducer->arena, State);
    state->number = transducer->states.count;
    state->rank = rank;
    state->span = span;
    vec_push_in(transducer->arena, &transducer->states, state);
    return state;
}

size_t transducer_name(Transducer *transducer, const QName *name) {
    for (size_t i = 0; i < transducer->names.count; i++) {
        const QName *known = &transducer->names.items[i];
        if (qname_equal(known, name) && str_equal(known->prefix, name->prefix))
            return i;
    }
    vec_push_in(transducer->arena, &transducer->names, *name);
    return transducer->names.count - 1;
}

Term *term_new(Arena *arena, TermKind kind, Span span) {
    Term *term = ARENA_NEW(arena, Term);
    term->kind = kind;
    term->span = span;
    return term;
}

void term_add_part(Arena *arena, Term *term, Rhs part) {
    vec_push_in(arena, &term->parts, part);
}

Term *term_parameter(Arena *arena, size_t index) {
    Term *term = term_new(arena, TERM_PARAMETER, NO_SPAN);
    term->parameter = index;
    return term;
}

Term *term_state(Arena *arena, State *target, InputVariable input) {
    Term *term = term_new(arena, TERM_STATE, target->span);
    term->state.target = target;
    term->state.input = input;
    return term;
}

Rhs rhs_of(Arena *arena, const Term *term) {
    return (Rhs){arena_copy(arena, &term, sizeof(const Term *)), 1, 1};
}

void rhs_append(Arena *arena, Rhs *rhs, Rhs more) {
    for (size_t i = 0; i < more.count; i++)
        vec_push_in(arena, rhs, more.items[i]);
}

Rhs rhs_concat(Arena *arena, Rhs first, Rhs second) {
    Rhs both = EMPTY_RHS;
    rhs_append(arena, &both, first);
    rhs_append(arena, &both, second);
    return both;
}

bool rhs_is_true(Rhs rhs) {
    return rhs.count > 0 && rhs.items[0]->kind == TERM_WITNESS;
}

Extent extent_join(Extent a, Extent b) {
    Extent both = {a.late || b.late, a.many || b.many, 0, 0};
    if (both.late)
        both.done_before = (a.late ? a : b).done_before & (b.late ? b : a).done_before;
    if (both.many)
        both.idle_in = (a.many ? a : b).idle_in & (b.many ? b : a).idle_in;
    return both;
}

Extent extent_of_summary(Extent forest) {
    return (Extent){.late = forest.late, .done_before = forest.done_before};
}

bool extent_piles_up(Extent awaited, Extent waiting) {
    return awaited.late && waiting.many && ~(awaited.done_before | waiting.idle_in) != 0;
}

Extent rhs_extent(Rhs rhs) {
    Extent extent = {0};
    for (size_t i = 0; i < rhs.count; i++)
        extent = extent_join(extent, rhs.items[i]->extent);
    return extent;
}

Rhs rhs_if(Arena *arena, Rhs condition, Rhs then, Rhs otherwise) {
    if (condition.count == 0)
        return otherwise;
    if (rhs_is_true(condition) || (then.count == 0 && otherwise.count == 0))
        return then;
    Term *term = term_new(arena, TERM_IF, condition.items[0]->span);
    term_add_part(arena, term, condition);
    term_add_part(arena, term, then);
    term_add_part(arena, term, otherwise);
    term->extent = extent_join(extent_of_summary(rhs_extent(condition)),
                               extent_join(rhs_extent(then), rhs_extent(otherwise)));
    return rhs_of(arena, term);
}

static bool same_details(const Term *a, const Term *b) {
    switch (a->kind) {
    case TERM_STATE:
        return a->state.target == b->state.target && a->state.input == b->state.input;
    case TERM_PARAMETER:
        return a->parameter == b->parameter;
    case TERM_ELEMENT:
    case TERM_ATTRIBUTE:
        return a->node.name == b->node.name && a->node.namespaces.items == b->node.namespaces.items;
    case TERM_TEXT:
    case TERM_STRING:
        return str_equal(a->text, b->text);
    case TERM_MATCH:
        return a->match.kind == b->match.kind && str_equal(a->match.text, b->match.text);
    case TERM_PROJECT:
        return a->projection == b->projection;
    case TERM_CALL:
        return a->call == b->call;
    case TERM_INPUT:
        return a->input == b->input;
    default:
        return true;
    }
}

static bool term_equal(const Term *a, const Term *b) {
    if (a == b)
        return true;
    if (a->kind != b->kind || a->parts.count != b->parts.count || !same_details(a, b))
        return false;
    for (size_t i = 0; i < a->parts.count; i++)
        if (!rhs_equal(a->parts.items[i], b->parts.items[i]))
            return false;
    return true;
}

bool rhs_equal(Rhs a, Rhs b) {
    if (a.count != b.count)
        return false;
    for (size_t i = 0; i < a.count; i++)
        if (!term_equal(a.items[i], b.items[i]))
            return false;
    return true;
}

static void count_term(const Term *term, void *count) {
    (void)term;
    ++*(size_t *)count;
}

size_t rhs_size(Rhs rhs) {
    size_t count = 0;
    rhs_visit(rhs, count_term, &count);
    return count;
}

bool term_passes_on(const Term *term, InputVariable input, size_t rank) {
    if (term->kind != TERM_STATE || term->state.input != input || term->parts.count != rank)
        return false;
    for (size_t i = 0; i < rank; i++) {
        Rhs argument = term->parts.items[i];
        if (argument.count != 1 || argument.items[0]->kind != TERM_PARAMETER ||
            argument.items[0]->parameter != i)
            return false;
    }
    return true;
}

static bool ends_by_calling(Rhs rhs, const State *state, InputVariable input) {
    return rhs.count > 0 && term_passes_on(vec_last(&rhs), input, state->rank) &&
           vec_last(&rhs)->state.target == state;
}

bool state_is_steady(const State *state) {
    NodeKinds unmatched = CHILD_KINDS;
    for (size_t i = 0; i < state->rules.count; i++) {
        const Rule *rule = &state->rules.items[i];
        if (!ends_by_calling(rule->rhs, state, ON_SIBLINGS))
            return false;
        if (!rule->pattern.has_uri && !rule->pattern.has_local)
            unmatched &= ~rule->pattern.kinds;
    }
    return !unmatched && !state->stays && state->at_end.count == 0;
}

bool rhs_descends(Rhs rhs, const State *state) {
    return ends_by_calling(rhs, state, ON_CHILDREN);
}

void rhs_visit(Rhs rhs, void (*visit)(const Term *term, void *data), void *data) {
    for (size_t i = 0; i < rhs.count; i++) {
        const Term *term = rhs.items[i];
        visit(term, data);
        for (size_t part = 0; part < term->parts.count; part++)
            rhs_visit(term->parts.items[part], visit, data);
    }
}

void transducer_visit(const Transducer *transducer, void (*visit)(const Term *term, void *data),
                      void *data) {
    rhs_visit(transducer->start, visit, data);
    for (size_t i = 0; i < transducer->states.count; i++) {
        State *state = transducer->states.items[i];
        for (size_t rule = 0; rule <= state->rules.count; rule++)
            rhs_visit(*state_rhs(state, rule), visit, data);
    }
}

static bool same_terms(Rhs a, Rhs b) {
    return a.count == b.count &&
           (a.count == 0 || memcmp(a.items, b.items, a.count * sizeof(const Term *)) == 0);
}

/* `term` itself, if none of its parts changes. */
static const Term *rewrite_parts(Arena *arena, const Term *term,
                                 Rhs (*rewrite)(const Term *term, void *data), void *data) {
    Term *copy = NULL;
    for (size_t i = 0; i < term->parts.count; i++) {
        Rhs part = rhs_rewrite(arena, term->parts.items[i], rewrite, data);
        if (!copy && same_terms(part, term->parts.items[i]))
            continue;
        if (!copy) {
            copy = arena_copy(arena, term, sizeof *term);
            copy->parts.items =
                arena_copy(arena, term->parts.items, term->parts.count * sizeof part);
            copy->parts.capacity = term->parts.count;
        }
        copy->parts.items[i] = part;
    }
    return copy ? copy : term;
}

Rhs rhs_rewrite(Arena *arena, Rhs rhs, Rhs (*rewrite)(const Term *term, void *data), void *data) {
    job_check_stack(arena->job, NO_SPAN);
    Rhs result = EMPTY_RHS;
    for (size_t i = 0; i < rhs.count; i++)
        rhs_append(arena, &result,
                   rewrite(rewrite_parts(arena, rhs.items[i], rewrite, data), data));
    return result;
}

typedef struct {
    Arena *arena;
    RhsList arguments;
} Substitution;

static Rhs substitute_term(const Term *term, void *data) {
    Substitution *substitution = data;
    if (term->kind == TERM_PARAMETER)
        return substitution->arguments.items[term->parameter];
    return rhs_of(substitution->arena, term);
}

Rhs rhs_substitute(Arena *arena, Rhs rhs, RhsList arguments) {
    if (arguments.count == 0)
        return rhs_concat(arena, rhs, EMPTY_RHS);
    Substitution substitution = {arena, arguments};
    return rhs_rewrite(arena, rhs, substitute_term, &substitution);
}

typedef struct {
    Arena arena;
    Table calls;
} CallCount;

static void note_call(const Term *term, void *data) {
    CallCount *count = data;
    if (term->kind == TERM_CALL)
        table_put_at(&count->arena, &count->calls, term->call, count);
}

size_t transducer_count_calls(const Transducer *transducer) {
    CallCount count = {arena_make(transducer->arena->job), {0}};
    transducer_visit(transducer, note_call, &count);
    arena_free(&count.arena);
    return count.calls.count;
}

bool text_matches(const Term *match, Str text) {
    switch (match->match.kind) {
    case MATCH_EQUALS:
        return str_equal(text, match->match.text);
    case MATCH_DIFFERS:
        return !str_equal(text, match->match.text);
    case MATCH_STARTS_WITH:
        return str_starts_with(text, match->match.text);
    default:
        return str_find(text, match->match.text) != STR_NOT_FOUND;
    }
}

MemoryClass memory_class_of(HoldList holds) {
    for (size_t i = 0; i < holds.count; i++)
        if (holds.items[i]->is_whole_input)
            return MEMORY_WHOLE;
    return holds.count > 0 ? MEMORY_GROWING : MEMORY_BOUNDED;
}
