#include "backend/eval/serialize/parameters.h"

#include "backend/xml/write/encoder.h"
#include "support/utf8.h"

#include <ctype.h>

#define PARAMETER_NAME(constant, name, type) name,
#define PARAMETER_TYPE(constant, name, type) type,
static const char *const names[] = {PARAMETERS(PARAMETER_NAME)};
static const SchemaType types[] = {PARAMETERS(PARAMETER_TYPE)};

bool output_method_find(Str name, OutputMethod *method) {
    static const char *const methods[] = {
        [METHOD_XML] = "xml",     [METHOD_XHTML] = "xhtml", [METHOD_HTML] = "html",
        [METHOD_TEXT] = "text",   [METHOD_JSON] = "json",   [METHOD_ADAPTIVE] = "adaptive",
        [METHOD_JSONL] = "jsonl", [METHOD_CSV] = "csv"};
    for (OutputMethod candidate = METHOD_XML; candidate <= METHOD_CSV; candidate++) {
        if (str_is(name, methods[candidate])) {
            *method = candidate;
            return true;
        }
    }
    return false;
}

void parameters_fail(const Parameters *parameters, const char *code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    job_vfail(parameters->arena->job, parameters->error_kind, code, parameters->span, format,
              arguments);
}

bool parameter_find(Str name, Parameter *parameter) {
    for (Parameter candidate = 0; candidate < PARAMETER_COUNT; candidate++) {
        if (str_is(name, names[candidate])) {
            *parameter = candidate;
            return true;
        }
    }
    return false;
}

const char *parameter_name(Parameter parameter) {
    return names[parameter];
}

SchemaType parameter_type(Parameter parameter) {
    return types[parameter];
}

/* One parameter, while it is being set. */
typedef struct {
    Parameters *parameters;
    Parameter parameter;
    Str value;
} Setting;

static void require(const Setting *setting, bool holds, const char *expected) {
    if (!holds)
        parameters_fail(setting->parameters, setting->parameters->bad_value_code,
                        "the serialization parameter %s takes %s, not \"%.*s\"",
                        names[setting->parameter], expected, STR_ARG(setting->value));
}

static bool read_boolean(const Setting *setting) {
    Str value = str_trim(setting->value);
    if (str_is(value, "yes") || str_is(value, "true") || str_is(value, "1"))
        return true;
    require(setting, str_is(value, "no") || str_is(value, "false") || str_is(value, "0"),
            "yes or no");
    return false;
}

static OutputMethod read_method(const Setting *setting, OutputMethod last, const char *expected) {
    Str name = str_trim(setting->value);
    if (str_starts_with(name, STR("Q{}")))
        name = str_slice(name, strlen("Q{}"), name.length);
    OutputMethod method = METHOD_LINES;
    require(setting, output_method_find(name, &method) && method <= last, expected);
    return method;
}

static QName read_name(const Setting *setting, Str text) {
    QName name = {.local = text};
    size_t brace = str_find(text, STR("}"));
    size_t colon = str_find(text, STR(":"));
    if (str_starts_with(text, STR("Q{")) && brace != STR_NOT_FOUND) {
        name.uri = str_slice(text, strlen("Q{"), brace);
        name.local = str_slice(text, brace + 1, text.length);
    } else {
        if (colon != STR_NOT_FOUND) {
            name.prefix = str_slice(text, 0, colon);
            name.local = str_slice(text, colon + 1, text.length);
        }
        require(setting,
                colon != 0 && scope_resolve(setting->parameters->scope, name.prefix, &name.uri),
                "names whose prefixes are declared");
        name.uri = arena_str(setting->parameters->arena, name.uri);
    }
    require(setting, is_ncname(name.local), "names of elements");
    return name;
}

QNameList *parameters_names(Parameters *parameters, Parameter parameter) {
    MarkupOptions *markup = &parameters->options.markup;
    return parameter == PARAMETER_CDATA_ELEMENTS ? &markup->cdata_elements
                                                 : &markup->unindented_elements;
}

static void read_names(const Setting *setting) {
    QNameList *list = parameters_names(setting->parameters, setting->parameter);
    list->count = 0;
    for (Str rest = str_trim(setting->value); rest.length > 0;) {
        size_t end = 0;
        while (end < rest.length && !is_xml_space(rest.data[end]))
            end++;
        vec_push_in(setting->parameters->arena, list, read_name(setting, str_slice(rest, 0, end)));
        rest = str_trim(str_slice(rest, end, rest.length));
    }
}

/* The value ends in a NUL. */
static Str read_public_identifier(const Setting *setting) {
    for (const char *c = setting->value.data; *c; c++)
        require(setting, isalnum((unsigned char)*c) || strchr(" \r\n\t-'()+,./:=?;!*#@$_%", *c),
                "a public identifier");
    return setting->value;
}

static Str read_system_identifier(const Setting *setting) {
    require(setting, !strchr(setting->value.data, '"') || !strchr(setting->value.data, '\''),
            "text with at most one kind of quotation mark");
    return setting->value;
}

static Str read_decimal(const Setting *setting) {
    Str value = str_trim(setting->value);
    require(setting, value.length > 0 && strspn(value.data, "0123456789.") == value.length,
            "a number");
    return value;
}

static Str read_encoding(const Setting *setting) {
    Str name = str_trim(setting->value);
    if (!encoding_is_known(name))
        parameters_fail(setting->parameters, "SESU0007", "the encoding \"%.*s\" is unknown",
                        STR_ARG(name));
    return name;
}

static NormalForm read_normal_form(const Setting *setting) {
    Str name = str_trim(setting->value);
    NormalForm form = NORMAL_NONE;
    if (!str_is(name, "none") && !normal_form_find(name, &form))
        parameters_fail(setting->parameters, "SESU0011",
                        "the normalization form \"%.*s\" is not supported", STR_ARG(name));
    return form;
}

static Standalone read_standalone(const Setting *setting) {
    if (str_is(str_trim(setting->value), "omit"))
        return STANDALONE_OMIT;
    return read_boolean(setting) ? STANDALONE_YES : STANDALONE_NO;
}

static void set_markup_option(const Setting *setting, MarkupOptions *markup) {
    switch (setting->parameter) {
    case PARAMETER_DOCTYPE_PUBLIC:
        markup->doctype_public = read_public_identifier(setting);
        break;
    case PARAMETER_DOCTYPE_SYSTEM:
        markup->doctype_system = read_system_identifier(setting);
        setting->parameters->options.places.document = setting->parameters->span;
        break;
    case PARAMETER_ESCAPE_URIS:
        markup->keeps_uri_attributes = !read_boolean(setting);
        break;
    case PARAMETER_CONTENT_TYPE:
        markup->omits_content_type = !read_boolean(setting);
        break;
    case PARAMETER_MEDIA_TYPE:
        markup->media_type = setting->value;
        break;
    case PARAMETER_NORMAL_FORM:
        markup->text.normal_form = read_normal_form(setting);
        break;
    case PARAMETER_UNDECLARE_PREFIXES:
        markup->undeclares_prefixes = read_boolean(setting);
        break;
    default:
        read_names(setting);
    }
}

void parameters_set(Parameters *parameters, Parameter parameter, Str value) {
    OutputOptions *options = &parameters->options;
    const Setting setting = {parameters, parameter, arena_str(parameters->arena, value)};
    parameters->is_given[parameter] = true;
    switch (parameter) {
    case PARAMETER_DUPLICATE_NAMES:
        options->allows_duplicate_names = read_boolean(&setting);
        break;
    case PARAMETER_BYTE_ORDER_MARK:
        options->has_byte_order_mark = read_boolean(&setting);
        break;
    case PARAMETER_ENCODING:
        options->encoding = read_encoding(&setting);
        options->places.encoding = parameters->span;
        break;
    case PARAMETER_HTML_VERSION:
        options->html_version = read_decimal(&setting);
        break;
    case PARAMETER_INDENT:
        options->indent = read_boolean(&setting);
        break;
    case PARAMETER_ITEM_SEPARATOR:
        options->has_item_separator = true;
        options->item_separator = setting.value;
        break;
    case PARAMETER_JSON_NODE_METHOD:
        options->json_node_method = read_method(&setting, METHOD_TEXT, "xml, xhtml, html or text");
        break;
    case PARAMETER_METHOD:
        options->method = read_method(&setting, METHOD_CSV,
                                      "xml, xhtml, html, text, json, adaptive, jsonl or csv");
        options->joins_items = true;
        break;
    case PARAMETER_OMIT_DECLARATION:
        options->has_xml_declaration = !read_boolean(&setting);
        break;
    case PARAMETER_STANDALONE:
        options->standalone = read_standalone(&setting);
        if (options->standalone != STANDALONE_OMIT)
            options->places.document = parameters->span;
        break;
    case PARAMETER_VERSION:
        options->version = str_trim(setting.value);
        break;
    default:
        set_markup_option(&setting, &options->markup);
    }
}

void parameters_map_character(Parameters *parameters, Str character, Str replacement) {
    const Setting setting = {parameters, PARAMETER_CHARACTER_MAPS, character};
    require(&setting, utf8_length(character) == 1, "single characters");
    size_t at = 0;
    CharacterMapping mapping = {utf8_next(character, &at),
                                arena_str(parameters->arena, replacement)};
    TextRules *rules = &parameters->options.markup.text;
    for (size_t i = 0; i < rules->character_map.count; i++)
        if (rules->character_map.items[i].character == mapping.character)
            parameters_fail(parameters, "SEPM0018", "the character '%.*s' is mapped twice",
                            STR_ARG(character));
    vec_push_in(parameters->arena, &rules->character_map, mapping);
}

static void finish_xml(Parameters *parameters) {
    OutputOptions *options = &parameters->options;
    bool is_xml_1_1 = str_is(options->version, "1.1");
    if (options->version.length > 0 && !is_xml_1_1 && !str_is(options->version, "1.0"))
        parameters_fail(parameters, "SESU0013", "there is no XML of version \"%.*s\"",
                        STR_ARG(options->version));
    if (options->markup.undeclares_prefixes && !is_xml_1_1)
        parameters_fail(parameters, "SEPM0010", "undeclare-prefixes needs version 1.1");
    bool needs_declaration = options->standalone != STANDALONE_OMIT ||
                             (is_xml_1_1 && options->markup.doctype_system.length > 0);
    if (!parameters->is_given[PARAMETER_OMIT_DECLARATION]) {
        /* Without a declaration, another encoding or version would be misread. */
        bool would_mislead = is_xml_1_1 || !encoding_is_utf8(options->encoding);
        options->has_xml_declaration = needs_declaration || (would_mislead && !options->is_string &&
                                                             options->method != METHOD_LINES);
    } else if (needs_declaration && !options->has_xml_declaration) {
        parameters_fail(parameters, "SEPM0009",
                        "standalone, or a DOCTYPE in XML 1.1, needs the XML declaration");
    }
}

static void finish_html(Parameters *parameters) {
    const OutputOptions *options = &parameters->options;
    Str version = options->html_version.length ? options->html_version : options->version;
    if (version.length > 0 && (version.data[0] < '1' || version.data[0] > '5'))
        parameters_fail(parameters, "SESU0013", "there is no HTML of version \"%.*s\"",
                        STR_ARG(version));
}

OutputOptions parameters_finish(Parameters *parameters) {
    OutputMethod method = parameters->options.method;
    if (method == METHOD_LINES || method == METHOD_XML || method == METHOD_XHTML)
        finish_xml(parameters);
    else if (method == METHOD_HTML)
        finish_html(parameters);
    return parameters->options;
}
