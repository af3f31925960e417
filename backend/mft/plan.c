#include "backend/mft/plan.h"

#include "backend/eval/runtime.h"
#include "backend/mft/check/check.h"
#include "backend/mft/compose/compose.h"
#include "backend/mft/optimize.h"
#include "backend/mft/schema/schema.h"
#include "support/table.h"
#include "support/uri.h"

/* Waiting output may take this part of --max-memory. */
enum { SPILL_SHARE = 4 };

/* The holds that lowering leaves out because of the DTD are gone only once the states rely on it.
 */
static bool lower_with_dtd(const Query *query, Program *program, const LowerOptions *options,
                           Lowered *lowered) {
    if (!options->dtd)
        return false;
    *lowered = lower_query(query, program, options);
    transducer_optimize(lowered->transducer);
    return lowered->reads_context && transducer_specialize(lowered->transducer, options->dtd);
}

const Plan *plan_new(const Query *query, Program *program, const LowerOptions *options,
                     bool optimizes) {
    LowerOptions without_dtd = *options;
    without_dtd.dtd = NULL;
    Lowered lowered;
    bool relies_on_dtd = optimizes && lower_with_dtd(query, program, options, &lowered);
    if (!relies_on_dtd)
        lowered = lower_query(query, program, &without_dtd);
    if (optimizes)
        transducer_optimize(lowered.transducer);
    Plan *plan = ARENA_NEW(query->arena, Plan);
    *plan = (Plan){lowered.transducer,
                   lowered.holds,
                   memory_class_of(lowered.holds),
                   lowered.reads_context,
                   transducer_count_calls(lowered.transducer),
                   relies_on_dtd};
    return plan;
}

typedef struct {
    Arena *arena;
    Table seen; /* states */
} ContextSearch;

/* Only stay moves get from the start to anything but a reading of x0. */
static bool reads_context(ContextSearch *search, Rhs rhs) {
    job_check_stack(search->arena->job, NO_SPAN);
    for (size_t i = 0; i < rhs.count; i++) {
        const Term *term = rhs.items[i];
        if (term->kind == TERM_LABEL || term->kind == TERM_COPY || term->kind == TERM_VALUE ||
            term->kind == TERM_MATCH)
            return true;
        const State *state = term->kind == TERM_STATE ? term->state.target : NULL;
        if (state && (!state->stays || term->state.input != ON_SELF))
            return true;
        if (state && !table_get_at(&search->seen, state)) {
            table_put_at(search->arena, &search->seen, state, search);
            if (reads_context(search, state->at_end))
                return true;
        }
        for (size_t part = 0; term->kind != TERM_INPUT && part < term->parts.count; part++)
            if (reads_context(search, term->parts.items[part]))
                return true;
    }
    return false;
}

Plan *plan_of_transducer(Transducer *transducer, Shape context, const Dtd *dtd, bool optimizes) {
    bool reads = reads_context(&(ContextSearch){.arena = transducer->arena}, transducer->start);
    if (optimizes) {
        recognize_copies(transducer);
        transducer_optimize(transducer);
    }
    bool relies_on_dtd = optimizes && reads && dtd && transducer_specialize(transducer, dtd);
    if (relies_on_dtd)
        transducer_optimize(transducer);
    Sorting sorting = sorts_infer(transducer);
    HoldList holds = footprint_of(&sorting, context).holds;
    Plan *plan = ARENA_NEW(transducer->arena, Plan);
    *plan = (Plan){transducer, holds, memory_class_of(holds), .reads_context = reads,
                   .relies_on_dtd = relies_on_dtd};
    return plan;
}

const Plan *plan_compose(const Plan *first, const Plan *second, Shape context, bool optimizes,
                         const char **obstacle) {
    Transducer *whole =
        transducer_compose(first->transducer, second->transducer, context, obstacle);
    if (!whole)
        return NULL;
    remove_unreachable_states(whole);
    Plan *plan = plan_of_transducer(whole, context, NULL, optimizes);
    plan->reads_context = first->reads_context;
    plan->relies_on_dtd = first->relies_on_dtd;
    if (plan->memory <= first->memory || plan->memory <= second->memory)
        return plan;
    *obstacle = "the composition might hold more in memory than the two do";
    return NULL;
}

Shape plan_result_shape(const Plan *plan, Shape context) {
    Sorting sorting = sorts_infer(plan->transducer);
    return footprint_of(&sorting, context).result;
}

const char *memory_class_name(MemoryClass memory) {
    static const char *const names[] = {"bounded", "growing", "whole"};
    return names[memory];
}

/* The last binding of a name counts. NULL unless it is to a document. */
static const ExternalBinding *document_binding(const RuntimeOptions *options, const Var *var) {
    for (size_t i = options->binding_count; i-- > 0;)
        if (str_equal(options->bindings[i].name, var->name.local))
            return options->bindings[i].is_document ? &options->bindings[i] : NULL;
    return NULL;
}

bool plan_can_run(const Plan *plan, const RuntimeOptions *options) {
    for (size_t i = 1; i < plan->transducer->inputs.count; i++) {
        const StreamedInput *input = &plan->transducer->inputs.items[i];
        if (input->var && !document_binding(options, input->var))
            return false;
        if (input->is_collection && options->collection_count == 0)
            return false;
        if (input->call && !input->is_collection && options->no_files)
            return false;
    }
    return true;
}

static TreeOrigin origin_of_file(PlanRun *run, const char *path) {
    bool has_uri = path && strcmp(path, "-") != 0;
    Str uri = has_uri ? uri_from_path(runtime_arena(run->runtime), path) : STR("");
    return (TreeOrigin){runtime_new_document_number(run->runtime), uri, uri};
}

/* NULL for the collection, which has many. */
static const char *path_of(PlanRun *run, const StreamedInput *input) {
    Arena *arena = runtime_arena(run->runtime);
    Str uri;
    if (input->var)
        return arena_str(arena, document_binding(run->options, input->var)->value).data;
    if (!input->call || input->is_collection)
        return input->call ? NULL : run->context_path;
    return document_path(arena, input->call->scope->module, operand(input->call, 0)->literal.text,
                         &uri);
}

typedef struct {
    PlanRun *run;
    Machine *machine;
    size_t input;
    const char *path;
} Reading;

static void read_file(void *data) {
    Reading *reading = data;
    PlanRun *run = reading->run;
    const ReaderOptions *options = &run->options->reader;
    Source *source = source_open(run->job, reading->path, &options->hooks);
    XmlReader *reader = xml_reader_open(run->job, source, run->names, options);
    machine_read(reading->machine, reading->input, reader);
    run->parser = xml_reader_parser(reader);
    run->other_bytes += xml_reader_bytes(reader);
    xml_reader_close(reader);
}

static void read_collection(Reading reading) {
    const RuntimeOptions *options = reading.run->options;
    for (size_t i = 0; i < options->collection_count; i++) {
        if (!machine_needs(reading.machine, reading.input))
            break;
        reading.path = options->collection[i];
        TreeOrigin origin = origin_of_file(reading.run, reading.path);
        machine_next_document(reading.machine, reading.input, &origin);
        read_file(&reading);
    }
    machine_next_document(reading.machine, reading.input, NULL);
}

/* The context item first, then the others in the order of the query, each only if still needed. */
void plan_run(const Plan *plan, PlanRun *run) {
    const Transducer *transducer = plan->transducer;
    size_t count = transducer->inputs.count;
    TreeOrigin *origins = ARENA_ARRAY(runtime_arena(run->runtime), TreeOrigin, count);
    for (size_t i = 0; i < count; i++)
        origins[i] = origin_of_file(run, path_of(run, &transducer->inputs.items[i]));
    if (run->producer.produce)
        origins[0].base_uri = run->base_uri;
    size_t share = run->job->limit / SPILL_SHARE;
    MachineOptions options = {run->names,
                              run->runtime,
                              run->out,
                              origins,
                              share < DEFAULT_SPILL_LIMIT ? share : DEFAULT_SPILL_LIMIT,
                              run->stops_early && !plan->relies_on_dtd,
                              run->threads,
                              run->split_grain,
                              run->most_copies};
    Machine *machine = *run->current = machine_new(run->job, transducer, &options);
    if (run->producer.produce)
        machine_feed(machine, run->producer);
    else if (run->context)
        run->has_read_context = machine_read(machine, 0, run->context);
    for (size_t i = 1; i < count; i++) {
        const StreamedInput *input = &transducer->inputs.items[i];
        Reading reading = {run, machine, i, path_of(run, input)};
        if (input->is_collection)
            read_collection(reading);
        else if (machine_needs(machine, i))
            read_file(&reading);
    }
    run->stats = machine_stats(machine);
    *run->current = NULL;
    machine_free(machine);
}
