#include "api/query.h"

#include "api/engine.h"
#include "backend/mft/notation/notation.h"
#include "frontend/parse.h"

enum { MAX_SETTLING_PASSES = 8 };

XqfuseQuery *query_new(Job *job, const Settings *settings, const StageTexts *texts) {
    if (texts->count == 0)
        job_fail(job, ERROR_USAGE, "", NO_SPAN, "no query has been given");
    XqfuseQuery *query = job_zalloc(job, sizeof *query);
    Arena *arena = &query->arena;
    query->job = job;
    query->arena = arena_make(job);
    query->settings = settings_copy(arena, settings);
    for (size_t i = 0; i < texts->count; i++) {
        StageText text = texts->items[i];
        text.name = arena_str(arena, str_of(text.name)).data;
        text.path = text.path ? arena_str(arena, str_of(text.path)).data : NULL;
        text.bytes = arena_str(arena, text.bytes);
        vec_push_in(arena, &query->texts, text);
    }
    return query;
}

void xqfuse_query_free(XqfuseQuery *query) {
    if (query)
        job_free(query->job);
}

static ParseOptions parse_options(XqfuseQuery *query, bool allows_unknown) {
    const Settings *settings = &query->settings;
    Str *names = ARENA_ARRAY(&query->arena, Str, settings->bindings.count);
    for (size_t i = 0; i < settings->bindings.count; i++)
        names[i] = settings->bindings.items[i].name;
    return (ParseOptions){.syntax_only = settings->syntax_only,
                          .allows_unknown = allows_unknown,
                          .no_files = settings->no_files,
                          .namespaces = settings->namespaces.items,
                          .namespace_count = settings->namespaces.count,
                          .external_names = names,
                          .external_count = settings->bindings.count};
}

static Stage parse_stage(XqfuseQuery *query, size_t index, const ParseOptions *options) {
    const StageText *text = &query->texts.items[index];
    Stage stage = {.first_text = index, .text_count = 1};
    if (!str_ends_with(str_of(text->name), STR(".mft"))) {
        stage.query = parse_query(&query->arena, text->name, text->path, text->bytes, options);
        return stage;
    }
    if (options->allows_unknown)
        job_fail(query->job, ERROR_USAGE, "", NO_SPAN,
                 "%s is a transducer, which has no XQuery form to fuse or show; "
                 "`explain --stage mft` prints it, composed with its neighbours where it can be",
                 text->name);
    WrittenTransducer written = transducer_read(&query->arena, text->name, text->path, text->bytes);
    stage.query = written.query;
    stage.written = written.transducer;
    stage.is_transducer = true;
    for (size_t i = 0; i < written.transducer->inputs.count; i++)
        query->survey.calls_collection |=
            index == 0 && written.transducer->inputs.items[i].is_collection;
    return stage;
}

void query_parse(XqfuseQuery *query, bool allows_unknown) {
    ParseOptions options = parse_options(query, allows_unknown);
    for (size_t i = 0; i < query->texts.count; i++) {
        Stage stage = parse_stage(query, i, &options);
        vec_push_in(&query->arena, &query->stages, stage);
    }
}

static void require_bodies(const XqfuseQuery *query) {
    for (size_t i = 0; i < query->stages.count; i++) {
        const Module *module = query->stages.items[i].query->main;
        if (module->is_library)
            job_fail(query->job, ERROR_STATIC, "XPST0003", NO_SPAN,
                     "%s is a library module, so it has no result; import it from a query",
                     module->source->name);
    }
}

/* Makes the first of `count` stages do the work of them all, or says why the last cannot join. */
static bool merge_stages(XqfuseQuery *query, Stage *stages, size_t count) {
    Query **parts = ARENA_ARRAY(&query->arena, Query *, count);
    for (size_t i = 0; i < count; i++) {
        if (stages[i].is_transducer)
            return false;
        parts[i] = stages[i].query;
    }
    Stage *last = &stages[count - 1];
    Query *whole = fusion_compose(parts, count, &last->obstacle);
    if (!whole)
        return false;
    stages->query = whole;
    stages->text_count = last->first_text + last->text_count - stages->first_text;
    return true;
}

static bool merge_all(XqfuseQuery *query) {
    if (query->stages.count > 1 && !merge_stages(query, query->stages.items, query->stages.count))
        return false;
    query->stages.count = 1;
    return true;
}

static void merge_neighbours(XqfuseQuery *query) {
    Stage *stages = query->stages.items;
    size_t last = 0;
    for (size_t i = 1; i < query->stages.count; i++) {
        stages[last + 1] = stages[i];
        if (!merge_stages(query, &stages[last], 2))
            last++;
    }
    query->stages.count = last + 1;
}

Query *query_compose(XqfuseQuery *query) {
    if (query->stages.count > 1)
        require_bodies(query);
    if (!merge_all(query))
        job_fail(query->job, ERROR_STATIC, "", NO_SPAN, "the stages cannot be one query: %.*s",
                 STR_ARG(vec_last(&query->stages).obstacle));
    return query->stages.items[0].query;
}

typedef struct {
    XqfuseQuery *query;
    Query *fused;
    Str text; /* of `fused`; empty until it is printed */
    bool may_change;
} Settling;

static Str printed(const XqfuseQuery *query, const Query *tree) {
    Buffer text = buffer_make(query->job);
    print_query(&text, tree, NULL);
    return buffer_str(&text);
}

static void fuse_printed_text(void *data) {
    Settling *settling = data;
    XqfuseQuery *query = settling->query;
    Str text = settling->text.length ? settling->text : printed(query, settling->fused);
    ParseOptions options = parse_options(query, true);
    Query *parsed =
        parse_query(&query->arena, "<fused>", query->texts.items[0].path, text, &options);
    fusion_fuse(parsed, FUSE_TO_PRINT);
    settling->text = printed(query, parsed);
    settling->may_change = !str_equal(settling->text, text);
    if (settling->may_change)
        settling->fused = parsed;
}

/* Fusing the output must change nothing. In the text, the copies of one constructor are judged
 * apart, and a few more may go. Text that is past a limit of the parser stays as it is. */
static Query *settled(XqfuseQuery *query, Query *fused) {
    Settling settling = {query, fused, .may_change = true};
    for (size_t pass = 0; pass < MAX_SETTLING_PASSES && settling.may_change; pass++) {
        if (job_try(query->job, fuse_printed_text, &settling))
            continue;
        if (query->job->error.kind == ERROR_MEMORY)
            job_rethrow(query->job);
        break;
    }
    return settling.fused;
}

Query *query_fuse(XqfuseQuery *query) {
    query_parse(query, true);
    Query *whole = query_compose(query);
    if (query->settings.no_fuse)
        return whole;
    FusionReport report = query->stages.items[0].fusion = fusion_fuse(whole, FUSE_TO_PRINT);
    bool is_new_text = report.has_changed || query->texts.count > 1;
    return is_new_text ? settled(query, whole) : whole;
}

static void choose_output(XqfuseQuery *query) {
    const Settings *settings = &query->settings;
    query->output = output_options_of_query(vec_last(&query->stages).query, settings->no_files);
    if (settings->method != METHOD_LINES)
        output_choose_method(&query->output, settings->method);
    query->output.indent |= settings->indent;
    query->output.csv_raw = settings->csv_raw;
}

static void fuse_stages(XqfuseQuery *query) {
    if (!merge_all(query))
        merge_neighbours(query);
    for (size_t i = 0; i < query->stages.count; i++)
        query->stages.items[i].fusion = fusion_fuse(query->stages.items[i].query, FUSE_TO_RUN);
}

void query_compile(XqfuseQuery *query) {
    query_parse(query, false);
    require_bodies(query);
    choose_output(query);
    for (size_t i = 0; i < query->stages.count; i++)
        survey_add(&query->survey, query->stages.items[i].query, i == 0);
    if (query->settings.dtd_path)
        query->dtd = dtd_load(&query->arena, query->settings.dtd_path);
    if (!query->settings.no_fuse)
        fuse_stages(query);
    engine_prepare(query);
}
