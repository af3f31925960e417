#include "backend/xml/parse/declarations.h"

#include "backend/xml/input/input.h"
#include "backend/xml/parse/state.h"

char xml_predefined_entity(Str name) {
    static const struct {
        Str name;
        char character;
    } entities[] = {
        {STR_INIT("lt"), '<'},   {STR_INIT("gt"), '>'},    {STR_INIT("amp"), '&'},
        {STR_INIT("quot"), '"'}, {STR_INIT("apos"), '\''},
    };
    for (size_t i = 0; i < COUNT_OF(entities); i++)
        if (str_equal(name, entities[i].name))
            return entities[i].character;
    return 0;
}

static _Noreturn void fail_undefined(const XmlReader *reader, const char *at, Str name) {
    const Declarations *dtd = &reader->dtd;
    bool in_dtd = dtd->file_nesting || (dtd->present && !dtd->complete);
    if (in_dtd)
        window_fail(&reader->window, at,
                    "in the DTD: entity &%.*s; is not defined before the attribute default that "
                    "uses it",
                    SHOWN(name));
    const char *advice = reader->options.lenient ? "" : ", or use --lenient for HTML's entities";
    if (dtd->gap)
        window_fail(&reader->window, at,
                    "entity &%.*s; is not defined, and %s; give the DTD with --dtd%s", SHOWN(name),
                    dtd->gap, advice);
    window_fail(&reader->window, at, "entity &%.*s; is not defined; give its DTD with --dtd%s",
                SHOWN(name), advice);
}

Entity *reader_find_entity(XmlReader *reader, const char *at, Str name) {
    const Window *window = &reader->window;
    Entity *entity = table_get(&reader->dtd.entities, name);
    if (!entity)
        fail_undefined(reader, at, name);
    if (entity->kind == ENTITY_UNPARSED)
        window_fail(window, at, "entity &%.*s; is not XML (it is declared NDATA)", SHOWN(name));
    if (entity->kind == ENTITY_EXTERNAL)
        window_fail(window, at, "entity &%.*s; " EXTERNAL_ENTITY_MESSAGE, SHOWN(name));
    return entity;
}

/* Moves `text` past its next reference to a declared entity, and gives the name; or nothing. */
static Str next_entity_name(Str *text) {
    Str name = dtd_next_reference(text, '&');
    while (xml_predefined_entity(name))
        name = dtd_next_reference(text, '&');
    return name;
}

void reader_check_references(XmlReader *reader, const char *at, Str markup) {
    VEC(Str) waiting = {0};
    for (;;) {
        Str name = next_entity_name(&markup);
        if (name.length) {
            Entity *entity = reader_find_entity(reader, at, name);
            if (!entity->known_defined)
                vec_push(reader->job, &waiting, entity->text);
            entity->known_defined = true;
        } else if (waiting.count) {
            markup = vec_pop(&waiting);
        } else {
            break;
        }
    }
    vec_free(reader->job, &waiting);
}

void reader_note_gap(XmlReader *reader, const char *cause, const char *effect) {
    Declarations *dtd = &reader->dtd;
    if (!dtd->gap)
        dtd->gap = arena_str(&dtd->arena, str_of(cause)).data;
    if (dtd->in_entity_value && !dtd->gap_in_value)
        dtd->gap_in_value = arena_str(&dtd->arena, str_of(cause)).data;
    if (!reader->warned_of_dtd)
        reader_warn(reader, "%s, so %s", cause, effect);
    reader->warned_of_dtd = true;
}

/* XML makes this no error, except for validity. */
static void note_undeclared_parameter(XmlReader *reader, Str name) {
    ArenaMark mark = arena_mark(&reader->scratch);
    Str cause = arena_format(&reader->scratch,
                             "parameter entity %%%.*s; is not declared in the DTD", SHOWN(name));
    reader_note_gap(reader, cause.data,
                    "entities and attribute defaults from there on may be lost");
    arena_release(&reader->scratch, mark);
}

void reader_check_parameters(XmlReader *reader, Str text) {
    Str name = dtd_undeclared_parameter(reader->job, &reader->dtd.parameters, text);
    if (name.length)
        note_undeclared_parameter(reader, name);
}

/* The arguments of one of expat's handlers. */
typedef struct {
    XmlReader *reader;
    const char *name;
    Str value; /* `data` is NULL if there is none */
    const char *element, *type;
    const char *base;
    EntityKind kind;
} Call;

static void guard(void (*work)(void *), Call call) {
    session_guard(call.reader, work, &call);
}

/* An entity's value that comes here is ignored, but a gap in it still makes expat ignore the rest.
 */
static void check_token(void *data) {
    const Call *call = data;
    reader_check_parameters(call->reader, call->value);
    call->reader->dtd.gap_in_value = NULL;
}

static void XMLCALL on_other_token(void *reader, const char *text, int length) {
    Str token = {text, (size_t)length};
    if (dtd_token_may_refer(token))
        guard(check_token, (Call){reader, .value = token});
}

void reader_watch_tokens(XML_Parser parser) {
    XML_SetDefaultHandlerExpand(parser, on_other_token);
}

static Str current_literal(const XmlReader *reader) {
    return dtd_literal_at_hand(reader->session.current, on_other_token);
}

/* Whether the literal at hand stands in the internal subset itself, and in no parameter entity. */
static bool literal_is_in_document(const XmlReader *reader) {
    int offset = 0;
    int size = 0;
    const char *input = XML_GetInputContext(reader->session.current, &offset, &size);
    return reader->dtd.file_nesting == 0 && input && offset < size && input[offset] != '%';
}

/* Why a part of the value that is being declared is missing; NULL if it is whole. */
static const char *take_gap_in_value(const Call *call) {
    XmlReader *reader = call->reader;
    Declarations *dtd = &reader->dtd;
    if (call->value.data && !literal_is_in_document(reader)) {
        dtd->in_entity_value = true;
        reader_check_parameters(reader, current_literal(reader));
        dtd->in_entity_value = false;
    }
    const char *gap = dtd->gap_in_value;
    dtd->gap_in_value = NULL;
    return gap;
}

static void declare_parameter(void *data) {
    const Call *call = data;
    Declarations *dtd = &call->reader->dtd;
    take_gap_in_value(call);
    dtd_declare_parameter(&dtd->arena, &dtd->parameters, str_of(call->name), call->value);
}

static void add_entity(Declarations *dtd, Entity *entity) {
    table_put(&dtd->arena, &dtd->entities, entity->name, entity);
    vec_push_in(&dtd->arena, &dtd->all_entities, entity);
}

static void declare_entity(void *data) {
    const Call *call = data;
    Declarations *dtd = &call->reader->dtd;
    const char *gap = take_gap_in_value(call);
    if (gap)
        window_fail(&call->reader->window, session_place(call->reader),
                    "in the DTD: a part of entity &%.*s; is missing, since %s",
                    SHOWN(str_of(call->name)), gap);
    Entity *entity = ARENA_NEW(&dtd->arena, Entity);
    entity->kind = call->kind;
    entity->text = arena_str(&dtd->arena, call->value);
    entity->in_document = call->value.data && literal_is_in_document(call->reader);
    entity->name = arena_str(&dtd->arena, str_of(call->name));
    add_entity(dtd, entity);
}

static void XMLCALL on_entity(void *reader, const char *name, int is_parameter, const char *value,
                              int length, const char *base, const char *system_id,
                              const char *public_id, const char *notation) {
    (void)base, (void)system_id, (void)public_id;
    EntityKind external = notation ? ENTITY_UNPARSED : ENTITY_EXTERNAL;
    Call call = {reader, name, {value, (size_t)length}, .kind = value ? ENTITY_INTERNAL : external};
    guard(is_parameter ? declare_parameter : declare_entity, call);
}

static DeclaredElement *declare_element(Declarations *dtd, Str name) {
    DeclaredElement *element = table_get(&dtd->elements, name);
    if (!element) {
        element = ARENA_NEW(&dtd->arena, DeclaredElement);
        element->name = arena_str(&dtd->arena, name);
        table_put(&dtd->arena, &dtd->elements, element->name, element);
        vec_push_in(&dtd->arena, &dtd->all_elements, element);
    }
    return element;
}

static AttributeType attribute_type(Str keyword) {
    if (str_is(keyword, "ID"))
        return ATTRIBUTE_ID;
    bool refers = str_is(keyword, "IDREF") || str_is(keyword, "IDREFS");
    return refers ? ATTRIBUTE_IDREFS : ATTRIBUTE_PLAIN;
}

static void add_attribute(Declarations *dtd, DeclaredElement *element,
                          DeclaredAttribute *attribute) {
    table_put(&dtd->arena, &element->attributes, attribute->name, attribute);
    vec_push_in(&dtd->arena, &element->all, attribute);
    if (attribute->value.data)
        vec_push_in(&dtd->arena, &element->defaults, attribute);
    if (attribute->tokenized || attribute->value.data)
        element->affected |= attribute_bit(attribute->name);
    element->affects_namespaces |= attribute->uses_namespaces;
}

static void set_default(XmlReader *reader, const DeclaredElement *element,
                        DeclaredAttribute *attribute, Str value) {
    const char *at = session_place(reader);
    if (element->defaults.count == MAX_DEFAULTS)
        window_fail(&reader->window, at,
                    "the DTD gives one element more default attributes than the limit of %d",
                    MAX_DEFAULTS);
    QName name = reader_split_name(reader, at, attribute->name);
    reader_check_references(reader, at, current_literal(reader));
    attribute->value = arena_str(&reader->dtd.arena, value);
    attribute->declares_namespace = is_namespace_declaration(&name);
    attribute->uses_namespaces =
        attribute->declares_namespace || (name.prefix.length && !str_is(name.prefix, "xml"));
}

static void declare_attribute(void *data) {
    const Call *call = data;
    Declarations *dtd = &call->reader->dtd;
    DeclaredElement *element = declare_element(dtd, str_of(call->element));
    if (table_get(&element->attributes, str_of(call->name)))
        return; /* the first declaration binds */
    DeclaredAttribute *attribute = ARENA_NEW(&dtd->arena, DeclaredAttribute);
    attribute->name = arena_str(&dtd->arena, str_of(call->name));
    attribute->tokenized = strcmp(call->type, "CDATA") != 0;
    attribute->type = attribute_type(str_of(call->type));
    if (call->value.data)
        set_default(call->reader, element, attribute, call->value);
    add_attribute(dtd, element, attribute);
}

static void XMLCALL on_attribute(void *reader, const char *element, const char *name,
                                 const char *type, const char *value, int required) {
    (void)required;
    guard(declare_attribute,
          (Call){reader, name, value ? str_of(value) : (Str){0}, .element = element, .type = type});
}

static void check_encoding(void *data) {
    const Call *call = data;
    Str label = str_of(call->name);
    if (!input_suits_label(call->reader->source, label))
        window_fail(&call->reader->window, session_place(call->reader),
                    "this document is in %.*s, unlike the first; all documents of one input must "
                    "have the same encoding, which --encoding can name",
                    SHOWN(label));
}

static void XMLCALL on_declaration(void *data, const char *version, const char *encoding,
                                   int standalone) {
    (void)version;
    XmlReader *reader = data;
    if (reader->dtd.file_nesting)
        return;
    reader->dtd.standalone = standalone == 1;
    if (reader->later_document && encoding)
        guard(check_encoding, (Call){reader, .name = encoding});
}

static void note_system_id(void *data) {
    const Call *call = data;
    Declarations *dtd = &call->reader->dtd;
    dtd->system_id = arena_str(&dtd->arena, str_of(call->name)).data;
}

static void XMLCALL on_doctype(void *data, const char *name, const char *system_id,
                               const char *public_id, int has_internal_subset) {
    (void)name, (void)public_id;
    XmlReader *reader = data;
    reader->dtd.present = true;
    reader->dtd.has_internal_subset = has_internal_subset;
    reader_watch_tokens(reader->session.parser);
    if (system_id)
        guard(note_system_id, (Call){reader, .name = system_id});
}

static void XMLCALL on_doctype_end(void *data) {
    XmlReader *reader = data;
    reader->dtd.complete = true;
    XML_SetDefaultHandlerExpand(reader->session.parser, NULL);
}

static void read_external(void *data) {
    const Call *call = data;
    Declarations *dtd = &call->reader->dtd;
    bool was_in_value = dtd->in_entity_value;
    if (call->name && !was_in_value)
        dtd->in_entity_value = current_literal(call->reader).data != NULL;
    reader_read_external_dtd(call->reader, call->base, call->name);
    dtd->in_entity_value = was_in_value;
}

static int XMLCALL on_external_entity(XML_Parser parser, const char *context, const char *base,
                                      const char *system_id, const char *public_id) {
    (void)public_id;
    XmlReader *reader = XML_GetUserData(parser);
    if (context)
        return XML_STATUS_ERROR; /* a general entity */
    guard(read_external, (Call){reader, .name = system_id, .base = base});
    return reader->session.handler_failed ? XML_STATUS_ERROR : XML_STATUS_OK;
}

static void require_entity(void *data) {
    const Call *call = data;
    reader_find_entity(call->reader, session_place(call->reader), str_of(call->name));
}

static void skip_parameter(void *data) {
    const Call *call = data;
    note_undeclared_parameter(call->reader, str_of(call->name));
}

static void XMLCALL on_skipped_entity(void *reader, const char *name, int is_parameter) {
    guard(is_parameter ? skip_parameter : require_entity, (Call){reader, .name = name});
}

void reader_clear_declarations(XmlReader *reader) {
    arena_free(&reader->dtd.arena);
    reader->dtd = (Declarations){.arena = arena_make(reader->job)};
}

void reader_copy_declarations(XmlReader *reader, const Declarations *from) {
    Declarations *dtd = &reader->dtd;
    dtd->standalone = from->standalone;
    for (size_t i = 0; i < from->all_entities.count; i++)
        add_entity(dtd, arena_copy(&dtd->arena, from->all_entities.items[i], sizeof(Entity)));
    for (size_t i = 0; i < from->all_elements.count; i++) {
        const DeclaredElement *original = from->all_elements.items[i];
        DeclaredElement *element = declare_element(dtd, original->name);
        for (size_t j = 0; j < original->all.count; j++) {
            DeclaredAttribute *copy = arena_copy(&dtd->arena, original->all.items[j], sizeof *copy);
            copy->interned = NULL;
            copy->last_tag = 0;
            add_attribute(dtd, element, copy);
        }
    }
}

void reader_listen_for_declarations(XmlReader *reader) {
    XML_Parser parser = reader->session.parser;
    XML_SetXmlDeclHandler(parser, on_declaration);
    XML_SetDoctypeDeclHandler(parser, on_doctype, on_doctype_end);
    XML_SetEntityDeclHandler(parser, on_entity);
    XML_SetAttlistDeclHandler(parser, on_attribute);
    XML_SetExternalEntityRefHandler(parser, on_external_entity);
    XML_SetSkippedEntityHandler(parser, on_skipped_entity);
    XML_SetParamEntityParsing(parser, XML_PARAM_ENTITY_PARSING_ALWAYS);
    XML_UseForeignDTD(parser, reader->dtd_path != NULL);
}
