#include "api/engine.h"

#include "backend/eval/runtime.h"
#include "backend/eval/tree/builder.h"
#include "backend/eval/tree/receiver.h"
#include "backend/mft/describe.h"
#include "backend/mft/notation/notation.h"
#include "support/uri.h"

static LowerOptions lower_options(XqfuseQuery *query) {
    const Settings *settings = &query->settings;
    Str *names = ARENA_ARRAY(&query->arena, Str, settings->bindings.count);
    size_t count = 0;
    for (size_t i = 0; i < settings->bindings.count; i++)
        if (settings->bindings.items[i].is_document)
            names[count++] = settings->bindings.items[i].name;
    return (LowerOptions){.document_names = names, .document_count = count};
}

static void require_streaming(Job *job, const Stage *stage) {
    if (!stage->plan)
        job_fail(job, ERROR_STATIC, "", stage->query->main->body->span,
                 "the query does not stream: the tree engine holds the whole input");
    if (stage->plan->memory == MEMORY_BOUNDED)
        return;
    const Hold *hold = stage->plan->holds.items[0];
    job_fail(job, ERROR_STATIC, "", hold->span,
             "the query does not stream in bounded memory: this holds %s", hold->what);
}

static void prepare_stage(XqfuseQuery *query, Stage *stage) {
    static const VarList no_arguments;
    const Settings *settings = &query->settings;
    Program *program = program_new(stage->query);
    stage->code = program_add(program, stage->query->main->body, &no_arguments);
    stage->program = program;
    /* A run that stops early does not check all that the plan would assume. */
    const Dtd *dtd = stage->first_text == 0 && !settings->stop_early ? query->dtd : NULL;
    if (stage->written) {
        stage->plan =
            plan_of_transducer(stage->written, stage->context, dtd, !settings->no_optimize);
    } else if (!settings->tree_engine) {
        LowerOptions options = lower_options(query);
        options.context = stage->context;
        options.dtd = dtd;
        stage->plan = plan_new(stage->query, program, &options, !settings->no_optimize);
    }
}

/* Makes `first` do the work of `second` too, or notes in `second` why it cannot. */
static bool compose_stages(XqfuseQuery *query, Stage *first, Stage *second) {
    const Settings *settings = &query->settings;
    if (settings->no_fuse || settings->tree_engine)
        return false;
    const char *obstacle = NULL;
    const Plan *plan =
        plan_compose(first->plan, second->plan, first->context, !settings->no_optimize, &obstacle);
    if (!plan) {
        second->obstacle =
            arena_format(&query->arena, "%.*s%sThey are not one transducer, because %s.",
                         STR_ARG(second->obstacle), second->obstacle.length ? " " : "", obstacle);
        return false;
    }
    first->plan = plan;
    first->query = second->query;
    first->is_transducer = true;
    first->text_count += second->text_count;
    return true;
}

void engine_prepare(XqfuseQuery *query) {
    Stage *stages = query->stages.items;
    Stage *last = stages;
    prepare_stage(query, last);
    for (size_t i = 1; i < query->stages.count; i++) {
        last[1] = stages[i];
        last[1].context = last->plan ? plan_result_shape(last->plan, last->context) : SHAPE_ANY;
        prepare_stage(query, &last[1]);
        last += !compose_stages(query, last, &last[1]);
    }
    query->stages.count = (size_t)(last - stages) + 1;
    for (size_t i = 0; i < query->stages.count && query->settings.require_streaming; i++)
        require_streaming(query->job, &stages[i]);
}

static bool load_context(void *data, Context *context, Item *item) {
    StageRun *run = data;
    XmlReader *reader = run->document ? NULL : input_reader(run->input);
    if (reader) {
        const char *path = run->input->path;
        Str uri = path && strcmp(path, "-") != 0 ? uri_from_path(context->arena, path) : STR("");
        run->document = tree_read_document(context, reader, &(TreeOrigin){0, uri, uri});
        run->input->is_read = true;
    }
    *item = item_of_node(run->document);
    return run->document != NULL;
}

static void run_plan(StageRun *run, XmlReader *context) {
    PlanRun plan = {.job = run->job,
                    .names = run->names,
                    .runtime = run->runtime,
                    .options = run->options,
                    .context = context,
                    .context_path = run->input ? run->input->path : NULL,
                    .producer = run->producer,
                    .base_uri = run->input ? STR("") : run->stage[-1].query->main->base_uri,
                    .out = run->out,
                    .stops_early = run->settings->stop_early && !run->settings->multi,
                    .threads = run->query->survey.generates_ids ? 1 : run->settings->jobs,
                    .split_grain = run->settings->split_grain,
                    .most_copies = run->settings->most_copies,
                    .current = run->machine};
    plan_run(run->stage->plan, &plan);
    if (run->input)
        run->input->is_read = plan.has_read_context;
    run->peak_nodes = plan.stats.peak_nodes;
    run->peak_bytes = plan.stats.peak_bytes;
    run->split_bytes = plan.stats.split_bytes;
    run->other_parser = plan.parser;
    run->other_bytes = plan.other_bytes;
}

/* The document that one stage makes for the next lives, and is numbered, in the next one's runtime.
 */
static void build_context(StageRun *run) {
    Context context = {.arena = runtime_arena(run->runtime),
                       .at = run->stage[-1].query->main->body,
                       .runtime = run->runtime};
    Receiver *builder = tree_receiver_new(&context);
    builder->start_document(builder);
    run->producer.produce(run->producer.data, builder);
    builder->end(builder);
    run->document = tree_receiver_finish(builder);
}

static _Noreturn void fail_without_input(const StageRun *run, bool has_context) {
    job_fail(run->job, ERROR_DYNAMIC, "XPDY0002", run->stage->query->main->body->span, "%s",
             has_context ? "a document that from() names is missing: a $NAME needs --doc, "
                           "collection() needs inputs, and --no-files denies files"
                         : "the transducer needs an input document");
}

/* Where something that the plan would read is missing, the tree engine finds out whether the query
 * really needs it, and where. */
void engine_run(StageRun *run) {
    const Plan *plan = run->stage->plan;
    XmlReader *context =
        plan && plan->reads_context && run->input ? input_reader(run->input) : NULL;
    bool has_context = plan && (context || !plan->reads_context || !run->input);
    if (has_context && plan_can_run(plan, run->options)) {
        run_plan(run, context);
    } else if (run->stage->is_transducer) {
        fail_without_input(run, has_context);
    } else {
        if (!run->input)
            build_context(run);
        runtime_set_context(run->runtime, load_context, run);
        eval_call(run->runtime, run->stage->code, NULL, run->out);
    }
    TreeUsage peak = runtime_peak(run->runtime);
    run->peak_nodes += peak.nodes;
    run->peak_bytes += peak.bytes;
}

EngineFacts engine_facts(const Stage *stage) {
    const Plan *plan = stage->plan;
    if (!plan)
        return (EngineFacts){.memory = MEMORY_WHOLE};
    return (EngineFacts){true, plan->memory, plan->transducer->states.count, plan->calls};
}

static void explain_tree(Buffer *out, EngineDetail detail, DumpFormat format) {
    if (detail == DETAIL_PROJECTION || detail == DETAIL_MFT || format == FORMAT_DOT)
        job_fail(out->job, ERROR_USAGE, "", NO_SPAN,
                 "the query runs on the tree engine, which has no transducer and no projection");
    if (format == FORMAT_JSON)
        buffer_add_text(out, "{\"engine\":\"tree\",\"memory_class\":\"whole\"}\n");
    else
        buffer_add_text(out, "engine: tree\nmemory: whole; the input is read into a tree\n");
}

void engine_explain(Buffer *out, const Stage *stage, EngineDetail detail, DumpFormat format) {
    const Plan *plan = stage->plan;
    if (!plan) {
        explain_tree(out, detail, format);
        return;
    }
    bool is_all = detail == DETAIL_PLAN && format == FORMAT_TEXT;
    if (detail == DETAIL_SUMMARY || (detail == DETAIL_PLAN && format != FORMAT_DOT))
        describe_memory(out, plan, format);
    buffer_add_text(out, is_all ? "\n" : "");
    if (is_all || detail == DETAIL_MFT || (detail == DETAIL_PLAN && format == FORMAT_DOT))
        transducer_dump(out, plan->transducer, stage->query->main, format);
    buffer_add_text(out, is_all ? "\n" : "");
    if (is_all || detail == DETAIL_PROJECTION)
        describe_projections(out, plan, format);
}
