#include "backend/mft/lower/lowering.h"
#include "backend/mft/lower/unfold.h"
#include "backend/mft/optimize.h"

/* Far more than a query needs whose parts are each tried a few times. */
enum { BASE_FUEL = 100000, FUEL_PER_EXPRESSION = 50 };

static const Reach document_reach = {.kinds = KIND_BIT(NODE_DOCUMENT)};

static Lowering lowering_for(const Query *query, Program *program, const Expr *body) {
    Arena *arena = query->arena;
    Lowering l = {arena, transducer_new(arena), program, kinds_make(arena),
                  .flow = flow_analyse(arena, query, body)};
    l.fuel = BASE_FUEL + FUEL_PER_EXPRESSION * l.flow->node_count;
    kinds_of(&l.kinds, body);
    count_references(&l, body);
    return l;
}

typedef struct {
    Arena *arena;
    Lowered *lowered;
} HoldSearch;

static void add_hold(Arena *arena, Lowered *lowered, const Hold *hold) {
    for (size_t i = 0; i < lowered->holds.count; i++) {
        const Hold *known = lowered->holds.items[i];
        if (known->what == hold->what && known->span.start == hold->span.start)
            return;
    }
    vec_push_in(arena, &lowered->holds, hold);
}

static void collect_hold(const Term *term, void *data) {
    HoldSearch *search = data;
    if (term->hold)
        add_hold(search->arena, search->lowered, term->hold);
}

/* The states of attempts that failed are no part of the transducer. */
static Lowered finish(Lowering *l, const Survey *survey) {
    Lowered lowered = {.transducer = l->transducer, .reads_context = survey->reads_context};
    remove_unreachable_states(l->transducer);
    transducer_visit(l->transducer, collect_hold, &(HoldSearch){l->arena, &lowered});
    return lowered;
}

static Lowered as_one_call(const Query *query, Program *program, const Survey *survey) {
    Lowering l = lowering_for(query, program, survey->body);
    l.top = env_loop(&l, NULL, NULL, document_reach);
    l.transducer->start = call_on_context(&l, survey->body, survey->reads_context);
    return finish(&l, survey);
}

static bool lower_streams(const Query *query, Program *program, const Survey *survey,
                          DocumentList streamed, bool may_decline_joins, Lowered *lowered) {
    NormalForm form = normalize(query, survey, streamed);
    Lowering l = lowering_for(query, program, form.body);
    l.may_decline_joins = may_decline_joins;
    l.top = env_loop(&l, NULL, form.documents.items[0], document_reach);
    l.top->reach.dtd = survey->options->dtd;
    l.top->reach.is_fragment = survey->options->context != SHAPE_ONE_ROOT;
    /* A document of records stands where the root element of a file does. */
    if (survey->options->context == SHAPE_RECORDS)
        l.top->reach.highest = l.top->reach.lowest = RECORD_LEVEL - 1;
    for (size_t i = 0; i < streamed.count; i++) {
        Env *document = env_loop(&l, NULL, form.documents.items[i + 1], document_reach);
        document->input = i + 1;
        document->is_collection = streamed.items[i]->input.is_collection;
        vec_push_in(l.arena, &l.transducer->inputs, streamed.items[i]->input);
    }
    Rhs body;
    if (!lower(&l, form.body, need_of(NEED_OUTPUT), l.top, &body))
        return false;
    l.transducer->start = env_close(&l, l.top, body);
    *lowered = finish(&l, survey);
    lowered->declines_joins = l.joined_steps.count > 0;
    return true;
}

/* An index for a join of siblings is not worth a worse memory class. */
static bool with_streams(const Query *query, Program *program, const Survey *survey,
                         DocumentList streamed, Lowered *lowered) {
    Lowered plain;
    if (!lower_streams(query, program, survey, streamed, true, lowered))
        return false;
    if (lowered->declines_joins && lowered->holds.count > 0 &&
        lower_streams(query, program, survey, streamed, false, &plain) &&
        memory_class_of(plain.holds) < memory_class_of(lowered->holds))
        *lowered = plain;
    return true;
}

static bool is_streamed(const Lowered *lowered, const Document *document) {
    for (size_t i = 1; i < lowered->transducer->inputs.count; i++) {
        const StreamedInput *input = &lowered->transducer->inputs.items[i];
        if (input->call == document->input.call && input->var == document->input.var)
            return true;
    }
    return false;
}

static Lowered with_loaded_documents(const Survey *survey, Lowered lowered) {
    for (size_t i = 0; i < survey->documents.count; i++) {
        const Document *document = survey->documents.items[i];
        Hold hold = {"this document, which is loaded", document->span, .is_projection = false};
        if (!is_streamed(&lowered, document))
            add_hold(survey->arena, &lowered, arena_copy(survey->arena, &hold, sizeof hold));
    }
    return lowered;
}

/* If streaming every document holds nothing, that is best. Otherwise documents are being joined. If
 * one of them can stream while the others are loaded, it is taken to be the large one. */
static bool choose_streams(const Query *query, Program *program, const Survey *survey,
                           Lowered *best) {
    DocumentList all = {0};
    for (size_t i = 0; i < survey->documents.count; i++)
        if (survey->documents.items[i]->may_stream)
            vec_push_in(query->arena, &all, survey->documents.items[i]);
    bool found = with_streams(query, program, survey, all, best);
    if ((found && best->holds.count == 0) || all.count + survey->reads_context < 2)
        return found;
    for (size_t i = 0; i < (survey->reads_context ? 1 : all.count); i++) {
        DocumentList one = {all.items + i, survey->reads_context ? 0 : 1, 0};
        Lowered lowered;
        if (with_streams(query, program, survey, one, &lowered) && lowered.holds.count == 0) {
            *best = lowered;
            return true;
        }
    }
    return found;
}

static Lowered lower_body(const Query *query, const Expr *body, Program *program,
                          const LowerOptions *options) {
    Survey survey = survey_query(query, body, options);
    Lowered lowered;
    if (survey.context_is_global || !choose_streams(query, program, &survey, &lowered))
        lowered = as_one_call(query, program, &survey);
    return with_loaded_documents(&survey, lowered);
}

static size_t count_projections_of_input(const Lowered *lowered) {
    size_t count = 0;
    for (size_t i = 0; i < lowered->holds.count; i++)
        count += lowered->holds.items[i]->is_projection;
    return count;
}

/* Functions are unfolded only if that helps, since a call for each record is cheaper as it is. */
Lowered lower_query(const Query *query, Program *program, const LowerOptions *options) {
    Lowered plain = lower_body(query, query->main->body, program, options);
    if (plain.holds.count == 0)
        return plain;
    const Expr *body = unfold_functions(query->arena, program, query->main->body);
    if (body == query->main->body)
        return plain;
    Lowered unfolded = lower_body(query, body, program, options);
    bool helps = unfolded.holds.count < plain.holds.count ||
                 count_projections_of_input(&unfolded) < count_projections_of_input(&plain);
    return helps ? unfolded : plain;
}
