/* Reads a DTD file into the model. Expat parses it, as the external subset of a stand-in document.
 */
#include "backend/xml/dtd/dropped.h"
#include "backend/xml/dtd/location.h"
#include "backend/xml/dtd/model.h"
#include "backend/xml/input/input.h"
#include "backend/xml/parse/session.h"

#include <stdio.h>

enum {
    READ_SIZE = 64 << 10,
    MAX_FILE_NESTING = 32,
    MAX_MODEL_NESTING = 200,
    MAX_EXPANSION = 64 << 20, /* bytes of DTD, with parameter entities replaced */
    AUTOMATON_BUDGET = 1 << 30
};

typedef struct {
    Arena *arena;
    Dtd *dtd;
    size_t budget;
    /* The innermost file. */
    XML_Parser parser;
    const char *path;
    unsigned nesting;
    bool failed; /* in a handler */
    ParameterEntities parameters;
} Loader;

/* The arguments of one of expat's handlers. */
typedef struct {
    Loader *loader;
    const char *element, *name, *type, *value;
    Str text;
    bool is_required, is_parameter;
    const XML_Content *model;
    const char *base, *system_id;
} Call;

/* A parser that a failure has jumped out of cannot be freed, so the failure waits outside. */
static void guard(void (*handler)(void *), Call call) {
    Loader *loader = call.loader;
    XML_Parser parser = loader->parser;
    if (loader->failed || job_try(loader->arena->job, handler, &call))
        return;
    loader->failed = true;
    XML_StopParser(parser, XML_FALSE);
}

static _Noreturn PRINTF_LIKE(2, 3) void fail(Loader *loader, const char *format, ...) {
    char message[sizeof loader->arena->job->error.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    job_fail_input(loader->arena->job, loader->path, expat_position(loader->parser),
                   "in the DTD: %s", message);
}

static DtdElement *mention(Loader *loader, const char *name) {
    Dtd *dtd = loader->dtd;
    DtdElement *element = table_get(&dtd->by_name, str_of(name));
    if (element)
        return element;
    element = ARENA_NEW(loader->arena, DtdElement);
    element->name = arena_str(loader->arena, str_of(name));
    element->number = (uint32_t)dtd->elements.count;
    element->particle.kind = PARTICLE_SEQUENCE;
    table_put(loader->arena, &dtd->by_name, element->name, element);
    vec_push_in(loader->arena, &dtd->elements, element);
    return element;
}

/* Elements */

static Particle copy_particle(Loader *loader, const XML_Content *content, unsigned depth) {
    if (depth > MAX_MODEL_NESTING)
        fail(loader, "a content model nests deeper than the limit of %d", MAX_MODEL_NESTING);
    Particle particle = {
        .kind = content->type == XML_CTYPE_SEQ ? PARTICLE_SEQUENCE : PARTICLE_CHOICE,
        .optional = content->quant == XML_CQUANT_OPT || content->quant == XML_CQUANT_REP,
        .repeats = content->quant == XML_CQUANT_PLUS || content->quant == XML_CQUANT_REP,
        .parts = ARENA_ARRAY(loader->arena, Particle, content->numchildren),
        .part_count = content->numchildren,
    };
    if (content->type == XML_CTYPE_NAME) {
        particle.kind = PARTICLE_NAME;
        particle.element = mention(loader, content->name);
    }
    if (content->type == XML_CTYPE_MIXED)
        particle.optional = true;
    for (size_t i = 0; i < particle.part_count; i++)
        particle.parts[i] = copy_particle(loader, &content->children[i], depth + 1);
    return particle;
}

static ContentKind content_kind(enum XML_Content_Type type) {
    switch (type) {
    case XML_CTYPE_EMPTY:
        return CONTENT_EMPTY;
    case XML_CTYPE_ANY:
        return CONTENT_ANY;
    case XML_CTYPE_MIXED:
        return CONTENT_MIXED;
    default:
        return CONTENT_ELEMENTS;
    }
}

static void declare_element(void *data) {
    const Call *call = data;
    Loader *loader = call->loader;
    const char *name = call->element;
    DtdElement *element = mention(loader, name);
    if (element->content != CONTENT_UNDECLARED)
        fail(loader, "the element <%s> is declared twice", name);
    element->content = content_kind(call->model->type);
    if (element->content == CONTENT_MIXED || element->content == CONTENT_ELEMENTS)
        element->particle = copy_particle(loader, call->model, 0);
    element->start = automaton_build(loader->arena, &element->particle, &loader->budget);
    if (!element->start)
        fail(loader,
             "the content models up to that of <%s> are too large or too ambiguous to check", name);
    vec_push_in(loader->arena, &loader->dtd->declared, element);
    loader->dtd->has_namespaces |= strchr(name, ':') != NULL;
}

static void XMLCALL on_element(void *data, const char *name, XML_Content *model) {
    Loader *loader = data;
    guard(declare_element, (Call){loader, .element = name, .model = model});
    XML_FreeContentModel(loader->parser, model);
}

/* Attributes */

static ValueKind value_kind(const char *type) {
    static const struct {
        const char *type;
        ValueKind kind;
    } kinds[] = {
        {"CDATA", VALUE_TEXT},    {"ID", VALUE_NAME},         {"IDREF", VALUE_NAME},
        {"ENTITY", VALUE_NAME},   {"IDREFS", VALUE_NAMES},    {"ENTITIES", VALUE_NAMES},
        {"NMTOKEN", VALUE_TOKEN}, {"NMTOKENS", VALUE_TOKENS},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(type, kinds[i].type) == 0)
            return kinds[i].kind;
    return VALUE_LISTED;
}

/* The first declaration of an attribute is the one that counts. */
static void declare_attribute(void *data) {
    const Call *call = data;
    Arena *arena = call->loader->arena;
    DtdElement *element = mention(call->loader, call->element);
    if (table_get(&element->attributes, str_of(call->name)))
        return;
    DtdAttribute *attribute = ARENA_NEW(arena, DtdAttribute);
    attribute->name = arena_str(arena, str_of(call->name));
    attribute->kind = value_kind(call->type);
    if (attribute->kind == VALUE_LISTED) {
        const char *choices = strchr(call->type, '(') + 1;
        attribute->choices = arena_str(arena, (Str){choices, strlen(choices) - 1});
    }
    attribute->required = call->is_required && !call->value;
    attribute->is_fixed = call->is_required && call->value;
    if (attribute->is_fixed)
        attribute->fixed = arena_str(arena, str_of(call->value));
    table_put(arena, &element->attributes, attribute->name, attribute);
    if (attribute->required)
        vec_push_in(arena, &element->required, attribute);
    call->loader->dtd->has_namespaces |= str_is(attribute->name, "xmlns");
}

static void XMLCALL on_attribute(void *loader, const char *element, const char *name,
                                 const char *type, const char *value, int is_required) {
    guard(declare_attribute,
          (Call){loader, element, name, type, value, .is_required = is_required});
}

/* Entities */

/* Expat would go on, and ignore the attribute lists that follow. */
static _Noreturn void refuse_parameter(Loader *loader, Str name) {
    fail(loader, "the entity %%%.*s; is not declared", STR_ARG(name));
}

static void require_parameters(Loader *loader, Str text) {
    Str name = dtd_undeclared_parameter(loader->arena->job, &loader->parameters, text);
    if (name.length)
        refuse_parameter(loader, name);
}

static void check_token(void *data) {
    const Call *call = data;
    require_parameters(call->loader, call->text);
}

static void XMLCALL on_other_token(void *loader, const char *text, int length) {
    Str token = {text, (size_t)length};
    if (dtd_token_may_refer(token))
        guard(check_token, (Call){loader, .text = token});
}

static void skip_parameter(void *data) {
    const Call *call = data;
    refuse_parameter(call->loader, str_of(call->name));
}

static void XMLCALL on_skipped_entity(void *loader, const char *name, int is_parameter) {
    if (is_parameter)
        guard(skip_parameter, (Call){loader, .name = name});
}

static void declare_entity(void *data) {
    const Call *call = data;
    Loader *loader = call->loader;
    Arena *arena = loader->arena;
    const Str name = str_of(call->name);
    if (call->text.data)
        require_parameters(loader, dtd_literal_at_hand(loader->parser, on_other_token));
    if (call->is_parameter)
        dtd_declare_parameter(arena, &loader->parameters, name, call->text);
    else
        table_put(arena, &loader->dtd->entities, arena_str(arena, name), loader->dtd);
}

static void XMLCALL on_entity(void *loader, const char *name, int is_parameter, const char *value,
                              int length, const char *base, const char *system_id,
                              const char *public_id, const char *notation) {
    (void)base, (void)system_id, (void)public_id, (void)notation;
    const Str text = {value, (size_t)length};
    guard(declare_entity, (Call){loader, .name = name, .text = text, .is_parameter = is_parameter});
}

/* Files */

static void check_outcome(Loader *loader, enum XML_Status status, Str piece) {
    if (loader->failed)
        job_rethrow(loader->arena->job);
    if (status != XML_STATUS_OK)
        expat_fail_in_dtd_file(loader->arena->job, loader->parser, loader->path, piece);
}

static void parse_source(Loader *loader, Source *source) {
    for (size_t count = 1; count > 0;) {
        char *into = XML_GetBuffer(loader->parser, READ_SIZE);
        if (!into)
            job_fail_memory(loader->arena->job);
        count = source->read(source, into, READ_SIZE);
        const Str piece = {into, count};
        dtd_refuse_zero_bytes(loader->arena->job, source->name, piece);
        check_outcome(loader, XML_ParseBuffer(loader->parser, (int)count, count == 0), piece);
    }
}

static const char *included_path(Loader *loader, const char *base, const char *id) {
    if (loader->nesting == MAX_FILE_NESTING)
        fail(loader, "files include one another deeper than the limit of %d", MAX_FILE_NESTING);
    const char *path = bundled_system_id(loader->arena, base, id);
    if (path)
        return path;
    const char *refusal = locate_system_id(loader->arena, base, id, &path);
    if (!refusal && !lies_beside(loader->arena, path, loader->dtd->path))
        refusal = "it is outside the DTD's folder";
    if (refusal)
        fail(loader, "\"%s\" cannot be read: %s", id, refusal);
    keep_system_id(loader->arena, base, id, path);
    return path;
}

static void read_file(void *data) {
    const Call *call = data;
    Loader *loader = call->loader;
    XML_Parser outer = loader->parser;
    Job *job = loader->arena->job;
    const char *outer_path = loader->path;
    const char *path =
        loader->nesting ? included_path(loader, call->base, call->system_id) : outer_path;
    Source *source =
        input_open(job, source_open_bundled(job, BUNDLE_DTD_FILE, path), &(InputOptions){0});
    loader->parser = XML_ExternalEntityParserCreate(outer, NULL, "UTF-8");
    Cleanup *cleanup = expat_own(job, loader->parser);
    if (XML_SetBase(loader->parser, path) != XML_STATUS_OK)
        job_fail_memory(job);
    loader->path = path;
    loader->nesting++;
    parse_source(loader, source);
    loader->nesting--;
    loader->path = outer_path;
    loader->parser = outer;
    job_clean(job, cleanup);
    source->close(source);
}

static int XMLCALL on_file(XML_Parser outer, const char *context, const char *base,
                           const char *system_id, const char *public_id) {
    (void)context, (void)public_id;
    Loader *loader = XML_GetUserData(outer);
    guard(read_file, (Call){loader, .base = base, .system_id = system_id});
    return loader->failed ? XML_STATUS_ERROR : XML_STATUS_OK;
}

const Dtd *dtd_load(Arena *arena, const char *path) {
    Job *job = arena->job;
    Dtd *dtd = ARENA_NEW(arena, Dtd);
    dtd->path = arena_str(arena, str_of(path)).data;
    XML_Parser parser = XML_ParserCreate("UTF-8");
    Cleanup *cleanup = expat_own(job, parser);
    Loader loader = {arena, dtd, AUTOMATON_BUDGET, parser, dtd->path, .nesting = 0};
    XML_SetUserData(parser, &loader);
    XML_SetParamEntityParsing(parser, XML_PARAM_ENTITY_PARSING_ALWAYS);
    XML_SetBillionLaughsAttackProtectionActivationThreshold(parser, MAX_EXPANSION);
    XML_SetElementDeclHandler(parser, on_element);
    XML_SetAttlistDeclHandler(parser, on_attribute);
    XML_SetEntityDeclHandler(parser, on_entity);
    XML_SetExternalEntityRefHandler(parser, on_file);
    XML_SetSkippedEntityHandler(parser, on_skipped_entity);
    XML_SetDefaultHandlerExpand(parser, on_other_token);
    const Str document = STR("<!DOCTYPE d SYSTEM 'd'><d/>");
    check_outcome(&loader, XML_Parse(parser, document.data, (int)document.length, XML_TRUE),
                  document);
    job_clean(job, cleanup);
    if (dtd->declared.count == 0)
        job_fail_input(job, path, (Position){0, 0},
                       "the DTD declares no element, so no document is valid against it");
    dtd_find_descendants(arena, dtd);
    return dtd;
}
