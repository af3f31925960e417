/* The three forms of serialization parameters: a prolog's options, an element, and a map. */
#include "backend/eval/serialize/parameters.h"

#include "backend/eval/atomic/atomic.h"
#include "backend/eval/map.h"
#include "backend/eval/runtime.h"
#include "backend/eval/sequence.h"
#include "backend/eval/tree/node.h"
#include "support/suggest.h"

static bool is_output_name(const QName *name, const char *local) {
    return str_is(name->uri, NS_OUTPUT) && str_is(name->local, local);
}

static Parameter known_parameter(const Parameters *parameters, Str name) {
    Parameter parameter = 0;
    if (parameter_find(name, &parameter))
        return parameter;
    Suggestion suggestion = suggestion_for(name);
    for (parameter = 0; parameter < PARAMETER_COUNT; parameter++)
        suggestion_offer(&suggestion, str_of(parameter_name(parameter)));
    bool has_hint = suggestion.best.length > 0;
    parameters_fail(parameters, "SEPM0017", "there is no serialization parameter %.*s%s%.*s%s",
                    STR_ARG(name), has_hint ? "; did you mean " : "", STR_ARG(suggestion.best),
                    has_hint ? "?" : "");
}

/* An output:serialization-parameters element, read one start tag at a time. */
typedef struct {
    Parameters *parameters;
    VEC(const XmlName *) seen;
} ElementForm;

/* Fails unless the attributes in no namespace are just the `count` that are `wanted`. */
static void read_attributes(const ElementForm *form, const XmlEvent *tag, const char *const *wanted,
                            size_t count, Str *values) {
    size_t found = 0;
    for (size_t i = 0; i < tag->attribute_count; i++) {
        const QName *name = &tag->attributes[i].name->qname;
        if (name->uri.length > 0 && !str_is(name->uri, NS_OUTPUT))
            continue;
        size_t index = 0;
        while (index < count && !str_is(tag->attributes[i].name->lexical, wanted[index]))
            index++;
        if (index == count)
            parameters_fail(form->parameters, "SEPM0017", "<%.*s> takes no attribute '%.*s'",
                            STR_ARG(tag->name->lexical), STR_ARG(name->local));
        values[index] = tag->attributes[i].value;
        found++;
    }
    if (found < count)
        parameters_fail(form->parameters, "SEPM0017", "<%.*s> lacks an attribute",
                        STR_ARG(tag->name->lexical));
}

static void read_parameter_tag(ElementForm *form, const XmlEvent *tag) {
    Parameters *parameters = form->parameters;
    const QName *name = &tag->name->qname;
    for (size_t i = 0; i < form->seen.count; i++)
        if (form->seen.items[i]->key == tag->name->key)
            parameters_fail(parameters, "SEPM0019",
                            "the serialization parameter %.*s is given twice",
                            STR_ARG(name->local));
    vec_push_in(parameters->arena, &form->seen, tag->name);
    if (name->uri.length == 0)
        parameters_fail(parameters, "SEPM0017",
                        "the serialization parameter %.*s is in no namespace",
                        STR_ARG(name->local));
    if (!str_is(name->uri, NS_OUTPUT))
        return;
    Parameter parameter = known_parameter(parameters, name->local);
    static const char *const wanted[] = {"value"};
    Str value = {0};
    read_attributes(form, tag, wanted, parameter != PARAMETER_CHARACTER_MAPS, &value);
    if (parameter == PARAMETER_CHARACTER_MAPS)
        return;
    Scope scope = {.namespaces = {(NamespaceBinding *)tag->namespaces, tag->namespace_count, 0}};
    parameters->scope = &scope;
    parameters_set(parameters, parameter, value);
    parameters->scope = NULL;
}

static void read_inner_tag(ElementForm *form, const XmlEvent *tag) {
    const QName *parameter = &vec_last(&form->seen)->qname;
    if (!str_is(parameter->uri, NS_OUTPUT))
        return;
    if (tag->depth > 2 || !is_output_name(parameter, "use-character-maps") ||
        !is_output_name(&tag->name->qname, "character-map"))
        parameters_fail(form->parameters, "SEPM0017", "the parameter %.*s cannot hold <%.*s>",
                        STR_ARG(parameter->local), STR_ARG(tag->name->lexical));
    static const char *const wanted[] = {"character", "map-string"};
    Str values[COUNT_OF(wanted)] = {{0}};
    read_attributes(form, tag, wanted, COUNT_OF(wanted), values);
    parameters_map_character(form->parameters, values[0], values[1]);
}

static void read_tag(ElementForm *form, const XmlEvent *tag) {
    if (tag->depth == 0)
        read_attributes(form, tag, NULL, 0, NULL);
    else if (tag->depth == 1)
        read_parameter_tag(form, tag);
    else
        read_inner_tag(form, tag);
}

static void read_element(ElementForm *form, const Node *element, uint32_t depth) {
    Arena *arena = form->parameters->arena;
    VEC(XmlAttribute) attributes = {0};
    for (const Node *node = node_first_attribute(element); node; node = node_next_attribute(node))
        vec_push_in(arena, &attributes, (XmlAttribute){node_name(node), node_text(node), 0});
    Namespaces namespaces = node_namespaces(arena, element);
    read_tag(form, &(XmlEvent){.depth = depth,
                               .name = node_name(element),
                               .attributes = attributes.items,
                               .attribute_count = attributes.count,
                               .namespaces = namespaces.items,
                               .namespace_count = namespaces.count});
    for (const Node *child = node_first_child(element); child && depth <= 2; child = child->next)
        if (node_kind(child) == NODE_ELEMENT)
            read_element(form, child, depth + 1);
}

/* The prolog. */

typedef struct {
    Parameters *parameters;
    const char *path;
} ParameterFile;

static void read_parameter_file(void *data) {
    const ParameterFile *file = data;
    Job *job = file->parameters->arena->job;
    ElementForm form = {.parameters = file->parameters};
    ReaderOptions options = {.no_files = true};
    Source *source = source_open_bundled(job, BUNDLE_QUERY_FILE, file->path);
    XmlReader *reader = xml_reader_open(job, source, name_table_new(job), &options);
    for (const XmlEvent *event; (event = xml_next(reader))->kind != XML_END_OF_DOCUMENT;) {
        if (event->kind != XML_START)
            continue;
        if (event->depth == 0 && !is_output_name(&event->name->qname, "serialization-parameters"))
            parameters_fail(file->parameters, "XQST0119",
                            "the root of the parameter document is not serialization-parameters");
        read_tag(&form, event);
    }
    xml_reader_close(reader);
}

static void read_parameter_document(Parameters *parameters, const Module *module, Str reference,
                                    bool no_files) {
    Job *job = parameters->arena->job;
    Str uri = {0};
    ParameterFile file = {parameters,
                          document_path(parameters->arena, module, str_trim(reference), &uri)};
    if (no_files || !file.path)
        parameters_fail(parameters, "XQST0119",
                        "the parameter document \"%.*s\" cannot be read: %s", STR_ARG(reference),
                        no_files ? "--no-files forbids it" : "it is not a local file");
    parameters->bad_value_code = "SEPM0017";
    if (job_try(job, read_parameter_file, &file))
        return;
    if (job->error.kind != ERROR_INPUT)
        job_rethrow(job);
    Error cause = job->error;
    parameters_fail(parameters, "XQST0119", "the parameter document \"%.*s\" cannot be read: %s",
                    STR_ARG(reference), cause.message);
}

OutputOptions output_options_of_query(const Query *query, bool no_files) {
    const Module *module = query->main;
    Parameters parameters = {.arena = query->arena, .error_kind = ERROR_STATIC};
    /* The document comes first, since the other options override it. */
    for (size_t i = 0; i < module->options.count; i++) {
        const Option *option = &module->options.items[i];
        if (is_output_name(&option->name, "parameter-document")) {
            parameters.span = option->span;
            read_parameter_document(&parameters, module, option->value, no_files);
        }
    }
    parameters.bad_value_code = "SEPM0016";
    parameters.scope = module->scope;
    for (size_t i = 0; i < module->options.count; i++) {
        const Option *option = &module->options.items[i];
        Parameter parameter = 0;
        /* The parser has checked the names. */
        if (str_is(option->name.uri, NS_OUTPUT) && parameter_find(option->name.local, &parameter)) {
            parameters.span = option->span;
            parameters_set(&parameters, parameter, option->value);
        }
    }
    output_places_find(query->arena, &parameters.options.places, module->body);
    return parameters_finish(&parameters);
}

/* The map. */

static void read_character_map(Context *context, Parameters *parameters, Seq value) {
    static const SeqType string = {TYPE_ATOMIC, OCCURS_ONCE, .atomic = XS_STRING};
    static const SeqType type = {TYPE_MAP, OCCURS_ONCE, .atomic = XS_STRING, .result = &string};
    const Map *map =
        seq_convert(context, value, &type, "the option 'use-character-maps'").items->map;
    const MapEntry *entries = map_entries(context->arena, map);
    for (size_t i = 0; i < map_size(map); i++)
        parameters_map_character(parameters, item_str(entries[i].key),
                                 item_str(entries[i].value.items[0]));
}

static Str method_text(const Context *context, Item item, const char *role) {
    if (item.form == FORM_QNAME)
        return arena_format(context->arena, "Q{%.*s}%.*s", STR_ARG(item.qname->uri),
                            STR_ARG(item.qname->local));
    if (item.form != FORM_STRING)
        raise_error(context, "XPTY0004", "%s must be a string or a QName, not %s", role,
                    item_describe(context->arena, item));
    return item_str(item);
}

static void read_map_option(Context *context, Parameters *parameters, Parameter parameter,
                            Seq value) {
    SeqType type = {TYPE_ATOMIC, OCCURS_OPTIONAL, .atomic = parameter_type(parameter)};
    if (type.atomic == XS_QNAME)
        type.occurrence = OCCURS_ANY;
    const char *role =
        arena_format(context->arena, "the option '%s'", parameter_name(parameter)).data;
    value = seq_convert(context, value, &type, role);
    for (size_t i = 0; i < value.count; i++) {
        Item item = value.items[i];
        if (type.atomic == XS_QNAME)
            vec_push_in(context->arena, parameters_names(parameters, parameter), *item.qname);
        else if (type.atomic == XS_ANY_ATOMIC)
            parameters_set(parameters, parameter, method_text(context, item, role));
        else
            parameters_set(parameters, parameter, atomic_string(context->arena, item));
    }
}

static void read_map(Context *context, Parameters *parameters, const Map *map) {
    for (Parameter parameter = 0; parameter < PARAMETER_COUNT; parameter++) {
        const MapEntry *entry =
            map_find_text(context->arena, map, str_of(parameter_name(parameter)));
        if (!entry || entry->value.count == 0)
            continue;
        if (parameter == PARAMETER_CHARACTER_MAPS)
            read_character_map(context, parameters, entry->value);
        else
            read_map_option(context, parameters, parameter, entry->value);
    }
}

static bool is_parameters_element(Item item) {
    return item.form == FORM_NODE && node_kind(item.node) == NODE_ELEMENT &&
           is_output_name(&node_name(item.node)->qname, "serialization-parameters");
}

OutputOptions output_options_of_argument(Context *context, Seq argument) {
    Parameters parameters = {
        .options = {.method = METHOD_XML, .is_string = true, .joins_items = true},
        .arena = context->arena,
        .error_kind = ERROR_DYNAMIC,
        .span = context->at->span,
        .bad_value_code = "SEPM0016"};
    if (argument.count == 0)
        return parameters.options;
    Item item = argument.items[0];
    if (item.form == FORM_MAP) {
        read_map(context, &parameters, item.map);
    } else if (is_parameters_element(item)) {
        parameters.bad_value_code = "SEPM0017";
        read_element(&(ElementForm){.parameters = &parameters}, item.node, 0);
    } else {
        raise_error(context, "XPTY0004",
                    "serialization parameters must be a map or an output:serialization-parameters "
                    "element, not %s",
                    item_describe(context->arena, item));
    }
    return parameters_finish(&parameters);
}
