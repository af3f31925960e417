#include "api/survey.h"

#include "support/buffer.h"
#include "support/suggest.h"

static bool is_default_collection(const Callee *callee) {
    const Builtin *builtin = callee->builtin;
    return builtin &&
           (builtin->id == BUILTIN_fn_collection_0 || builtin->id == BUILTIN_fn_uri_collection_0);
}

/* A lookup or a loaded module can reach any function. */
static bool may_generate_id(const Callee *callee) {
    static const BuiltinId ids[] = {BUILTIN_fn_generate_id_0, BUILTIN_fn_generate_id_1,
                                    BUILTIN_fn_function_lookup, BUILTIN_fn_load_xquery_module_1,
                                    BUILTIN_fn_load_xquery_module_2};
    for (size_t i = 0; callee->builtin && i < COUNT_OF(ids); i++)
        if (callee->builtin->id == ids[i])
            return true;
    return false;
}

static void note_test(Survey *survey, Arena *arena, const NodeTest *test) {
    if (test->kinds != KIND_BIT(NODE_ELEMENT) || !test->has_uri)
        return;
    Str uri = test->name.uri;
    if (uri.length == 0 && test->has_local)
        table_put(arena, &survey->plain_names, test->name.local, survey);
    if (uri.length > 0 && !table_get(&survey->uris, uri)) {
        table_put(arena, &survey->uris, uri, survey);
        vec_push_in(arena, &survey->all_uris, uri);
    }
}

static void survey_expr(Survey *survey, Arena *arena, const Expr *expr, bool reads_input) {
    if (!expr)
        return;
    job_check_stack(arena->job, expr->span);
    if (expr->kind == EXPR_STEP && reads_input)
        note_test(survey, arena, &expr->step.test);
    if (expr->kind == EXPR_CALL || expr->kind == EXPR_FUNCTION_REF) {
        survey->calls_collection |= reads_input && is_default_collection(&expr->callee);
        survey->generates_ids |= may_generate_id(&expr->callee);
    }
    for (size_t i = 0; i < expr->operands.count; i++)
        survey_expr(survey, arena, operand(expr, i), reads_input);
}

static void survey_module(Survey *survey, Arena *arena, const Module *module, bool reads_input) {
    for (size_t i = 0; i < module->variables.count; i++)
        vec_push_in(arena, &survey->globals, module->variables.items[i]);
    for (size_t i = 0; i < module->variables.count; i++)
        survey_expr(survey, arena, module->variables.items[i]->value, reads_input);
    for (size_t i = 0; i < module->functions.count; i++)
        survey_expr(survey, arena, module->functions.items[i]->body, reads_input);
    if (module->context_item)
        survey_expr(survey, arena, module->context_item->value, reads_input);
    survey_expr(survey, arena, module->body, reads_input);
}

void survey_add(Survey *survey, const Query *query, bool reads_input) {
    survey_module(survey, query->arena, query->main, reads_input);
    for (size_t i = 0; i < query->libraries.count; i++)
        survey_module(survey, query->arena, query->libraries.items[i], reads_input);
}

static Str local_part(Str name) {
    size_t start = name.length;
    while (start > 0 && name.data[start - 1] != ':' && name.data[start - 1] != '}')
        start--;
    return str_slice(name, start, name.length);
}

const char *survey_unused_binding(const Survey *survey, Arena *arena, Str name) {
    Str local = local_part(name);
    Suggestion suggestion = suggestion_for(local);
    bool is_declared = false;
    for (size_t i = 0; i < survey->globals.count; i++) {
        const Var *var = survey->globals.items[i];
        bool matches = str_equal(var->name.local, local);
        if (matches && var->declaration.is_external)
            return NULL;
        is_declared |= matches;
        if (var->declaration.is_external)
            suggestion_offer(&suggestion, var->name.local);
    }
    Buffer advice = buffer_make_in(arena);
    buffer_format(&advice, "the value given for $%.*s is not used", STR_ARG(name));
    if (is_declared)
        buffer_add_text(&advice, ", because the query does not declare it external");
    else if (suggestion.best.length > 0)
        buffer_format(&advice, "; did you mean $%.*s?", STR_ARG(suggestion.best));
    return buffer_c_string(&advice);
}

static bool is_punctuation(char byte) {
    return byte && strchr(" \t\r\n<>/{}[],:=\"", byte);
}

/* Whether the word between `before` and `after` names an element, an attribute or an entry. */
static bool is_label(Str before, Str after) {
    return str_ends_with(before, STR("<")) || str_ends_with(before, STR("</")) ||
           str_starts_with(after, STR("=")) || str_starts_with(after, STR("\":"));
}

static bool has_value(Str text) {
    for (size_t start = 0, end = 0; start < text.length; start = end + 1) {
        for (end = start; end < text.length && !is_punctuation(text.data[end]);)
            end++;
        Str word = str_slice(text, start, end);
        if (word.length == 0 || str_is(word, "0") || str_is(word, "false") || str_is(word, "null"))
            continue;
        if (!is_label(str_slice(text, 0, start), str_slice(text, end, text.length)))
            return true;
    }
    return false;
}

static bool is_one_empty_element(Str text) {
    return str_starts_with(text, STR("<")) && str_ends_with(text, STR("/>")) &&
           str_find(text, STR(">")) == text.length - 1;
}

bool result_looks_empty(Str start, bool is_csv) {
    /* The last line may be cut short. */
    const char *last_break = memrchr(start.data, '\n', start.length);
    Str lines = last_break ? (Str){start.data, (size_t)(last_break - start.data)} : start;
    size_t header_end = str_find(lines, STR("\n"));
    if (is_csv && header_end != STR_NOT_FOUND)
        lines = str_slice(lines, header_end, lines.length);
    return !has_value(lines) || is_one_empty_element(str_trim(lines));
}

static void add_shell_word(Buffer *out, Str prefix, Str uri) {
    buffer_format(out, "'%.*s=", STR_ARG(prefix));
    for (size_t i = 0; i < uri.length; i++)
        buffer_add(out, uri.data[i] == '\'' ? STR("'\\''") : str_slice(uri, i, i + 1));
    buffer_add_byte(out, '\'');
}

/* Such as another version of the same format. */
static const char *advise_on_near_uri(const Survey *survey, Arena *arena, const QName *witness) {
    Suggestion suggestion = suggestion_for(witness->uri);
    for (size_t i = 0; i < survey->all_uris.count; i++)
        suggestion_offer(&suggestion, survey->all_uris.items[i]);
    if (suggestion.best.length == 0)
        return NULL;
    return arena_format(arena,
                        "the element <" QNAME_FORMAT
                        "> is in the namespace %.*s, but the query looks in %.*s",
                        QNAME_ARG(*witness), STR_ARG(witness->uri), STR_ARG(suggestion.best))
        .data;
}

static const char *advise_on_plain_names(Arena *arena, const QName *witness) {
    bool is_default = witness->prefix.length == 0;
    Buffer advice = buffer_make_in(arena);
    buffer_format(&advice,
                  "the element <" QNAME_FORMAT "> is in the %snamespace %.*s, and names "
                  "without a prefix in the query do not match it; add --ns ",
                  QNAME_ARG(*witness), is_default ? "default " : "", STR_ARG(witness->uri));
    add_shell_word(&advice, witness->prefix, witness->uri);
    if (is_default)
        buffer_add_text(&advice, ", or write names as *:name");
    else
        buffer_format(&advice, " and write " QNAME_FORMAT, QNAME_ARG(*witness));
    return buffer_c_string(&advice);
}

const char *survey_missed_namespace(const Survey *survey, Arena *arena, const QName *witness,
                                    bool looks_empty) {
    if (witness->uri.length == 0 || table_get(&survey->uris, witness->uri))
        return NULL;
    const char *near_miss = looks_empty ? advise_on_near_uri(survey, arena, witness) : NULL;
    if (near_miss)
        return near_miss;
    bool hides_names = witness->prefix.length == 0 && survey->plain_names.count > 0;
    if (table_get(&survey->plain_names, witness->local) || (hides_names && looks_empty))
        return advise_on_plain_names(arena, witness);
    return NULL;
}
