/* The driver: rounds of partial evaluation until the verdicts hold, then the passes over the
 * result. Each round has an allowance of work and of output that is in proportion to the query. A
 * round that overdraws it is run again under stricter limits, so the whole takes linear time. */
#include "fusion/fusion.h"

#include "fusion/peval/program.h"
#include "fusion/report.h"
#include "fusion/rewrite/passes.h"

#define CODE_POINT_COLLATION NS_FN "/collation/codepoint"

enum {
    MAX_PASSES = 5,
    MAX_ROUNDS = 16, /* under one set of limits */
    PATIENT_ROUNDS = 6,
    /* For each node of the query, and beyond that. */
    FUEL_PER_NODE = 200,
    FUEL_BASE = 100000,
    GROWTH = 3,
    GROWTH_BASE = 200,
    SHRINKAGE = 5 /* how much larger a residual query may be before its laws are applied */
};

static const Limits ever_stricter[] = {
    {.weight = SIZE_MAX, .inlining = UINT16_MAX, .splits_choices = true},
    {.weight = SIZE_MAX, .inlining = UINT16_MAX},
    {.weight = 2000, .inlining = 6},
    {.weight = 200, .inlining = 3},
    {.weight = 30, .inlining = 1},
    {.weight = 0, .inlining = 0},
};

typedef enum { ROUND_DONE, ROUND_AGAIN, ROUND_TOO_LARGE } RoundEnd;

typedef struct {
    Query *query;
    FusionGoal goal;
    Arena lasting;
    Arena scratch; /* for one round */
    Program program;
    Draft original;
    Version version;
    size_t size; /* of the query, in nodes */
    Limits limits;
    size_t round; /* under those limits */
    RoundEnd end;
    FusionReport report;
} Fusion;

static void add_size(const Expr *definition, void *data) {
    Fusion *fusion = data;
    fusion->size += count_nodes(fusion->lasting.job, definition);
}

static size_t size_of(const Fusion *fusion, const Draft *draft) {
    Fusion counting = {.lasting = fusion->lasting};
    draft_visit(draft, add_size, &counting);
    return counting.size;
}

static bool is_in_library(const Fusion *fusion, const Expr *expr) {
    for (size_t i = 0; i < fusion->query->libraries.count; i++) {
        if (expr->span.source == fusion->query->libraries.items[i]->source)
            return true;
    }
    return false;
}

typedef struct {
    const Fusion *fusion;
    ConstructorSet survivors;
    bool is_any_gone, is_any_gone_from_library;
} Census;

static void count_if_gone(const Expr *expr, void *data) {
    Census *census = data;
    if (!is_constructor(expr) || constructors_have(&census->survivors, expr))
        return;
    census->is_any_gone = true;
    census->is_any_gone_from_library |= is_in_library(census->fusion, expr);
}

static void count_gone(const Expr *definition, void *data) {
    visit_expr(((Census *)data)->survivors.arena->job, definition, count_if_gone, data);
}

/* The function may stay for another caller, and with it the text of its constructor. */
static bool has_spared_a_call(const Fuser *f) {
    for (size_t i = 0; i < f->inlined_views.count; i++) {
        if (!table_get_at(&f->reified, f->inlined_views.items[i]))
            return true;
    }
    return false;
}

/* A rewrite that removes no constructor is not worth the change of text. */
static bool settle_draft(Fusion *fusion, const Fuser *f, Draft *draft) {
    draft->absorbs = fusion->program.may_absorb;
    draft_find_live(draft);
    Census census = {.fusion = fusion, .survivors = constructors_of(draft)};
    draft_visit(&fusion->original, count_gone, &census);
    draft->absorbs &= fusion->program.uses_library || census.is_any_gone_from_library;
    draft_find_live(draft);
    return census.is_any_gone || has_spared_a_call(f);
}

typedef struct {
    const Program *program;
    ConstructorSet set;
} Fixed;

static void note_if_fixed(const Expr *expr, void *data) {
    Fixed *fixed = data;
    const Cause *cause = table_get_at(&fixed->program->kept, expr);
    if (cause && cause->reason == REASON_CONTENT)
        constructors_add(&fixed->set, expr);
}

static void find_fixed(const Expr *definition, void *data) {
    visit_expr(((Fixed *)data)->set.arena->job, definition, note_if_fixed, data);
}

static bool is_fixed(const Expr *constructor, void *data) {
    return constructors_have(data, constructor);
}

static Expr *tidy_again(Expr *expr, void *data) {
    return tidy(data, expr, NULL);
}

/* A constructor that is kept for the errors in its content must keep that content. */
static bool prune_draft(Fusion *fusion, Builder *b, Draft *draft) {
    Fixed fixed = {&fusion->program, {.arena = b->arena}};
    draft_visit(&fusion->original, find_fixed, &fixed);
    if (!prune(b, draft, is_fixed, &fixed.set))
        return false;
    draft_rewrite(draft, tidy_again, b);
    draft_find_live(draft);
    return true;
}

typedef struct {
    Fuser *f;
    const Scope *scope;
    bool sees_namespaces;
    bool is_declared_old;
} Placement;

static void note_if_sees_namespaces(const Expr *expr, void *data) {
    bool *sees = data;
    *sees |= expr_calls(expr, BUILTIN_fn_in_scope_prefixes) ||
             expr_calls(expr, BUILTIN_fn_resolve_qname) ||
             expr_calls(expr, BUILTIN_fn_namespace_uri_for_prefix) ||
             expr_calls(expr, BUILTIN_fn_serialize_1) || expr_calls(expr, BUILTIN_fn_serialize_2);
}

static void find_namespace_readers(const Expr *definition, void *data) {
    Placement *placement = data;
    visit_expr(placement->f->arena->job, definition, note_if_sees_namespaces,
               &placement->sees_namespaces);
}

static void check_placement(const Expr *definition, void *data) {
    const Placement *placement = data;
    unsigned strictness = (placement->sees_namespaces ? SAME_IN_SCOPE : 0) |
                          (placement->is_declared_old ? NO_BRACED_URIS : 0);
    const Expr *displaced =
        find_displaced(placement->f->arena, definition, placement->scope, strictness);
    if (displaced)
        abandon(placement->f, REASON_CONTEXT, displaced);
}

static void check_contexts(Fuser *f, const Draft *draft) {
    const Query *query = draft->query;
    Placement placement = {f, query->main->scope, !query->main->copy_inherits,
                           str_is(query->main->version, "1.0")};
    for (size_t i = 0; draft->absorbs && i < query->libraries.count; i++)
        placement.scope = with_prefixes_of(f->arena, placement.scope, query->libraries.items[i]);
    draft_visit(draft, find_namespace_readers, &placement);
    draft_visit(draft, check_placement, &placement);
}

static const Expr *any_expression(const Fusion *fusion) {
    const Draft *original = &fusion->original;
    const Expr *expr = original->body;
    for (size_t i = 0; !expr && i < original->live.count; i++)
        expr = draft_get(original, original->live.items[i]);
    return expr;
}

static Builder *new_builder(Fusion *fusion) {
    const Query *query = fusion->query;
    Builder *b = ARENA_NEW(query->arena, Builder);
    *b = (Builder){
        .arena = query->arena, .kinds = kinds_make(&fusion->scratch), .version = fusion->version};
    Str collation = query->main->default_collation;
    b->compares_code_points = !collation.length || str_is(collation, CODE_POINT_COLLATION);
    b->at = any_expression(fusion);
    return b;
}

static void run_round(void *data) {
    Fusion *fusion = data;
    Query *query = fusion->query;
    Program *program = &fusion->program;
    *program = (Program){query,
                         program->may_absorb,
                         program->lasting,
                         program->verdicts,
                         program->obstacle,
                         .has_learned = false};
    Builder *b = new_builder(fusion);
    Fuser f = {.b = b,
               .arena = query->arena,
               .scratch = &fusion->scratch,
               .program = program,
               .limits = fusion->limits,
               .is_for_others = fusion->goal == FUSE_TO_PRINT,
               .is_hurried = fusion->round >= PATIENT_ROUNDS};
    f.fuel = FUEL_PER_NODE * fusion->size + FUEL_BASE;
    size_t largest = GROWTH * fusion->size + GROWTH_BASE;

    Draft draft = draft_as_written(query->arena, query);
    if (!evaluate_program(&f, &draft, SHRINKAGE * largest)) {
        fusion->end = program->has_learned ? ROUND_AGAIN : ROUND_TOO_LARGE;
        return;
    }
    bool has_changed = f.has_fused && settle_draft(fusion, &f, &draft);
    if (!has_changed) {
        draft = draft_as_written(query->arena, query);
        draft_find_live(&draft);
    }
    has_changed |= prune_draft(fusion, b, &draft);
    if (has_changed) {
        if (size_of(fusion, &draft) > largest)
            return;
        check_contexts(&f, &draft);
    }
    Outcome outcome = {&fusion->original, has_changed ? &draft : NULL, &program->kept, {0}};
    fusion->report = report_outcome(&fusion->lasting, &outcome);
    if (has_changed)
        draft_commit(&draft, &fusion->original, query);
    fusion->end = ROUND_DONE;
}

/* What a round allocates is given back, unless the query now holds it. */
static RoundEnd try_round(Fusion *fusion) {
    Arena *arena = fusion->query->arena;
    ArenaMark mark = arena_mark(arena);
    fusion->end = ROUND_TOO_LARGE;
    if (!job_try(arena->job, run_round, fusion) && arena->job->error.kind != ERROR_DEPTH)
        job_rethrow(arena->job);
    if (fusion->end != ROUND_DONE || !fusion->report.has_changed)
        arena_release(arena, mark);
    arena_free(&fusion->scratch);
    return fusion->end;
}

static bool run_rounds(Fusion *fusion) {
    for (size_t i = 0; i < COUNT_OF(ever_stricter) && !fusion->program.obstacle.reason; i++) {
        fusion->limits = ever_stricter[i];
        fusion->program.verdicts = (Table){0};
        RoundEnd end = ROUND_AGAIN;
        for (fusion->round = 0; end == ROUND_AGAIN && fusion->round < MAX_ROUNDS; fusion->round++)
            end = try_round(fusion);
        if (end == ROUND_DONE)
            return true;
    }
    return false;
}

/* With a schema, a copy may lose or keep type annotations, and atomizes to other types. */
static bool imports_schema(const Module *module, bool *has_missing_modules) {
    bool is_found = false;
    for (size_t i = 0; i < module->imports.count; i++) {
        is_found |= module->imports.items[i].is_schema;
        *has_missing_modules |= module->imports.items[i].modules.count == 0;
    }
    return is_found;
}

/* Finds the version, and whether the libraries may be absorbed. False if fusion is out of reach. */
static bool survey_modules(Fusion *fusion) {
    const Query *query = fusion->query;
    const Module *main = query->main;
    bool is_incomplete = false;
    bool has_schema = imports_schema(main, &is_incomplete);
    is_incomplete = false;
    fusion->version = version_of(&fusion->lasting, main);
    Version newest = fusion->version;
    bool agree = !main->is_library;
    for (size_t i = 0; i < query->libraries.count; i++) {
        const Module *library = query->libraries.items[i];
        has_schema |= imports_schema(library, &is_incomplete);
        agree &= !library->context_item && !settings_conflict(&fusion->lasting, library, main);
        Version version = version_of(&fusion->lasting, library);
        newest = version > newest ? version : newest;
    }
    fusion->program.may_absorb = query->libraries.count > 0 && agree && !is_incomplete &&
                                 (newest == fusion->version || !main->version.length);
    if (fusion->program.may_absorb)
        fusion->version = newest;
    return !has_schema;
}

/* One pass over the query as it stands. */
static void fuse_once(Fusion *fusion) {
    fusion->original = draft_as_written(&fusion->lasting, fusion->query);
    fusion->original.absorbs = true;
    draft_find_live(&fusion->original);
    fusion->size = fusion->size ? fusion->size : size_of(fusion, &fusion->original);
    fusion->report = (FusionReport){0};
    const Expr *start = any_expression(fusion);
    if (!start || run_rounds(fusion))
        return;
    Cause obstacle = fusion->program.obstacle;
    if (obstacle.reason == REASON_NONE)
        obstacle = (Cause){REASON_SIZE, start};
    fusion->report = report_outcome(&fusion->lasting,
                                    &(Outcome){&fusion->original, NULL, &(Table){0}, obstacle});
}

static bool keeps_any(const FusionReport *report) {
    for (size_t i = 0; i < report->constructors.count; i++) {
        if (!report->constructors.items[i].is_gone)
            return true;
    }
    return false;
}

static Expr *hoisted(Expr *expr, void *data) {
    return hoist(data, expr);
}

static Expr *printable(Expr *expr, void *data) {
    rename_hiding_loops(data, expr);
    return guard_conditions(data, fit_to_version(data, make_portable(data, expr)));
}

static void polish(Fusion *fusion) {
    Query *query = fusion->query;
    Builder *b = new_builder(fusion);
    Draft draft = draft_as_written(query->arena, query);
    draft_find_live(&draft);
    draft_rewrite(&draft, hoisted, b);
    if (fusion->goal == FUSE_TO_PRINT)
        draft_rewrite(&draft, printable, b);
    draft_commit(&draft, &draft, query);
    arena_free(&fusion->scratch);
}

FusionReport fusion_fuse(Query *query, FusionGoal goal) {
    if (!has_intermediates(query))
        return (FusionReport){0};
    Job *job = query->arena->job;
    Fusion fusion = {
        .query = query, .goal = goal, .lasting = arena_make(job), .scratch = arena_make(job)};
    fusion.program.lasting = &fusion.lasting;
    const Module *main = query->main;
    Expr import = {.kind = EXPR_LITERAL,
                   .span = main->imports.count ? main->imports.items[0].span : NO_SPAN};
    if (!survey_modules(&fusion))
        fusion.program.obstacle = (Cause){REASON_UNSUPPORTED, &import};
    fuse_once(&fusion);
    FusionReport report = fusion.report;
    /* Pruning a constructor may take away the reason to keep it. */
    for (size_t pass = 1; pass < MAX_PASSES && fusion.report.has_changed &&
                          keeps_any(&fusion.report) && fusion.limits.weight == SIZE_MAX;
         pass++) {
        fuse_once(&fusion);
        if (fusion.report.has_changed)
            report = report_merged(&fusion.lasting, report, fusion.report);
    }
    if (report.has_changed)
        polish(&fusion);
    report = report_copy(query->arena, report);
    arena_free(&fusion.lasting);
    return report;
}
