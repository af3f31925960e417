/* How a result is framed into items, and how nodes and atomic values are written. */
#include "backend/eval/serialize/state.h"

#include "backend/eval/array.h"
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/sequence.h"
#include "backend/eval/tree/receiver.h"

#include <inttypes.h>
#include <stdio.h>

enum { STREAM_BUFFER = 64 << 10, SMALL_BUFFER = 1 << 10 };

static Serializer *serializer_of(ContentSink *sink) {
    return (Serializer *)sink;
}

static _Noreturn void fail_in_item(const Serializer *serializer, const char *code, Span span,
                                   const char *cause) {
    Job *job = serializer->job;
    if (serializer->options.method == METHOD_CSV)
        job_fail(job, ERROR_DYNAMIC, code, span, "in row %" PRIu64 " of the CSV, %s",
                 serializer->csv.row_count, cause);
    job_fail(job, ERROR_DYNAMIC, code, span, "in item %" PRIu64 " of the %s, %s",
             serializer->finished_count + 1, serializer->options.is_string ? "argument" : "result",
             cause);
}

void serializer_fail(Serializer *serializer, const char *code, const char *format, ...) {
    char cause[sizeof serializer->job->error.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    fail_in_item(serializer, code, output_place_of(&serializer->options.places, serializer->part),
                 cause);
}

void serializer_place_error(const Serializer *serializer, Error *error) {
    const OutputPlaces *places = &serializer->options.places;
    if (error->span.source)
        return;
    if (strcmp(error->code, "SERE0008") == 0)
        error->span = places->encoding;
    else if (strcmp(error->code, "SERE0015") == 0)
        error->span = places->result;
}

static bool is_markup_method(OutputMethod method) {
    return method == METHOD_XML || method == METHOD_XHTML || method == METHOD_HTML;
}

static bool is_json_method(OutputMethod method) {
    return method == METHOD_JSON || method == METHOD_JSONL;
}

/* The methods that make one document of the sequence, and so refuse what cannot be in one. */
static bool is_document_method(OutputMethod method) {
    return is_markup_method(method) || method == METHOD_TEXT;
}

static Str encoding_name(const OutputOptions *options) {
    return options->encoding.length ? options->encoding : STR("UTF-8");
}

static MarkupStyle style_for(const OutputOptions *options, OutputMethod method) {
    MarkupStyle style = {.encoding = encoding_name(options)};
    Str version = options->html_version;
    if (method == METHOD_HTML) {
        style.language = MARKUP_HTML;
        version = version.length ? version : options->version;
        style.is_html5 = version.length == 0 || version.data[0] == '5';
    } else if (method == METHOD_XHTML) {
        style.language = MARKUP_XHTML;
        style.is_html5 = version.length > 0 && version.data[0] == '5';
    }
    return style;
}

/* Text. */

static void write_text(Serializer *serializer, Str text) {
    if (serializer->markup)
        markup_text(serializer->markup, text);
    else if (serializer->is_quoting)
        write_json_text(serializer, text);
    else
        escape_with_rules(&serializer->out, text, ESCAPE_NOTHING, &serializer->options.markup.text);
}

static void write_outer_text(Serializer *serializer, Str text) {
    if (serializer->must_be_document && str_trim(text).length > 0)
        fail_in_item(
            serializer, "SEPM0004", serializer->options.places.document,
            "text stands outside the root element, which doctype-system and standalone forbid");
    if (serializer->options.method == METHOD_LINES)
        escape_with_rules(&serializer->out, text, ESCAPE_NOTHING, &serializer->options.markup.text);
    else
        write_text(serializer, text);
}

static void escape_into_output(void *serializer, const char *bytes, size_t length) {
    write_json_text(serializer, (Str){bytes, length});
}

static void begin_quoting(Serializer *serializer) {
    OutputMethod method = serializer->options.json_node_method;
    if (!serializer->quoted_writer.start) {
        WriteTarget target = {escape_into_output, serializer};
        MarkupStyle style = style_for(&serializer->options, method);
        serializer->quoted_writer = writer_open(serializer->job, target, SMALL_BUFFER);
        serializer->quoted = markup_open(&serializer->quoted_writer, &style);
    }
    writer_add_byte(&serializer->out, '"');
    serializer->markup = method == METHOD_TEXT ? NULL : &serializer->quoted;
    serializer->is_quoting = true;
}

static void end_quoting(Serializer *serializer) {
    writer_flush(&serializer->quoted_writer);
    writer_add_byte(&serializer->out, '"');
    serializer->markup = &serializer->direct;
    serializer->is_quoting = false;
}

/* Items. */

static void write_xml_declaration(Serializer *serializer) {
    const OutputOptions *options = &serializer->options;
    Writer *out = &serializer->out;
    writer_add(out, STR("<?xml version=\""));
    writer_add(out, options->version.length ? options->version : STR("1.0"));
    writer_add(out, STR("\" encoding=\""));
    writer_add(out, encoding_name(options));
    if (options->standalone != STANDALONE_OMIT)
        writer_add(out, options->standalone == STANDALONE_YES ? STR("\" standalone=\"yes")
                                                              : STR("\" standalone=\"no"));
    writer_add(out, options->indent ? STR("\"?>\n") : STR("\"?>"));
}

static void begin_result(Serializer *serializer) {
    const OutputOptions *options = &serializer->options;
    if (options->has_byte_order_mark && !options->is_string && !serializer->encoder) {
        writer_add(&serializer->out, STR("\xEF\xBB\xBF"));
        serializer->options.has_byte_order_mark = false;
    }
    bool is_xml = options->method == METHOD_XML || options->method == METHOD_XHTML ||
                  options->method == METHOD_LINES;
    if (options->has_xml_declaration && is_xml)
        write_xml_declaration(serializer);
}

static void separate_items(Serializer *serializer, bool is_atomic) {
    const OutputOptions *options = &serializer->options;
    if (options->method == METHOD_JSON)
        job_fail(serializer->job, ERROR_DYNAMIC, "SERE0023", options->places.result,
                 "JSON is one value, and the result has more; put them in array { ... }%s",
                 options->is_string ? "" : ", or use --method jsonl");
    if (options->has_item_separator && is_document_method(options->method))
        write_outer_text(serializer, options->item_separator);
    else if (options->has_item_separator)
        writer_add(&serializer->out, options->item_separator);
    else if (options->method == METHOD_ADAPTIVE)
        writer_add_byte(&serializer->out, '\n');
    else if (is_atomic && serializer->follows_atomic)
        write_outer_text(serializer, STR(" "));
}

static void begin_item(Serializer *serializer, bool is_atomic) {
    if (serializer->item_count++ == 0)
        begin_result(serializer);
    else if (!serializer->puts_items_on_lines)
        separate_items(serializer, is_atomic);
    serializer->follows_atomic = is_atomic;
}

static void end_item(Serializer *serializer) {
    serializer->finished_count++;
    if (serializer->puts_items_on_lines)
        writer_add_byte(&serializer->out, '\n');
    if (serializer->puts_items_on_lines || serializer->options.method == METHOD_ADAPTIVE)
        markup_restart(&serializer->direct);
}

static _Noreturn void refuse_csv_row(Serializer *serializer, const char *found) {
    serializer->csv.row_count++;
    serializer_fail(
        serializer, "SERE0021",
        "there is %s, but a row must be a map or an array, as in map { \"name\": $value }", found);
}

/* Around a node that is not inside anything. */
static void begin_outer_node(Serializer *serializer) {
    if (serializer->options.method == METHOD_CSV)
        refuse_csv_row(serializer, "a node");
    begin_item(serializer, false);
    if (is_json_method(serializer->options.method))
        begin_quoting(serializer);
}

static void end_outer_node(Serializer *serializer) {
    if (serializer->is_quoting)
        end_quoting(serializer);
    end_item(serializer);
}

static inline void enter_node(Serializer *serializer) {
    if (serializer->depth++ == 0)
        begin_outer_node(serializer);
}

static inline void leave_node(Serializer *serializer) {
    if (--serializer->depth == 0)
        end_outer_node(serializer);
}

/* The sink. */

static void on_start_document(ContentSink *sink) {
    enter_node(serializer_of(sink));
}

static void on_end_document(ContentSink *sink) {
    leave_node(serializer_of(sink));
}

static void count_root(Serializer *serializer) {
    if (serializer->direct.levels.count == 0 && serializer->root_count++ > 0)
        fail_in_item(serializer, "SEPM0004", serializer->options.places.document,
                     "there is a second root element, which doctype-system and standalone forbid");
}

static void on_start_element(ContentSink *sink, const XmlEvent *tag) {
    Serializer *serializer = serializer_of(sink);
    enter_node(serializer);
    if (serializer->must_be_document)
        count_root(serializer);
    if (serializer->markup)
        markup_start(serializer->markup, tag);
}

static void on_end_element(ContentSink *sink, const XmlName *name) {
    Serializer *serializer = serializer_of(sink);
    if (serializer->markup)
        markup_end(serializer->markup, name);
    leave_node(serializer);
}

static void on_text(ContentSink *sink, Str text) {
    Serializer *serializer = serializer_of(sink);
    if (serializer->must_be_document && serializer->direct.levels.count == 0)
        write_outer_text(serializer, text);
    else
        write_text(serializer, text);
}

static void on_markup(ContentSink *sink, Str xml) {
    markup_verbatim(&serializer_of(sink)->direct, xml);
}

static void on_comment(ContentSink *sink, Str text) {
    Serializer *serializer = serializer_of(sink);
    enter_node(serializer);
    if (serializer->markup)
        markup_comment(serializer->markup, text);
    leave_node(serializer);
}

static void on_pi(ContentSink *sink, const XmlName *target, Str text) {
    Serializer *serializer = serializer_of(sink);
    enter_node(serializer);
    if (serializer->markup)
        markup_pi(serializer->markup, target, text);
    leave_node(serializer);
}

static void write_json_string_item(Serializer *serializer, Str text) {
    begin_item(serializer, false);
    writer_add_byte(&serializer->out, '"');
    write_json_text(serializer, text);
    writer_add_byte(&serializer->out, '"');
    end_item(serializer);
}

static void on_lone_text(ContentSink *sink, Str text) {
    Serializer *serializer = serializer_of(sink);
    if (serializer->options.method == METHOD_JSONL) {
        write_json_string_item(serializer, text);
        return;
    }
    enter_node(serializer);
    write_outer_text(serializer, text);
    leave_node(serializer);
}

static void require_free_form(Serializer *serializer, const char *kind, Str name) {
    OutputMethod method = serializer->options.method;
    if (is_document_method(method) || method == METHOD_JSON)
        serializer_fail(
            serializer, "SENR0001",
            "the %s '%.*s' cannot be written outside an element; string() gives its value", kind,
            STR_ARG(name));
}

static void on_lone_attribute(ContentSink *sink, const XmlName *name, Str value) {
    Serializer *serializer = serializer_of(sink);
    require_free_form(serializer, "attribute", name->lexical);
    if (serializer->options.method == METHOD_JSONL) {
        write_json_string_item(serializer, value);
        return;
    }
    enter_node(serializer);
    markup_attribute(serializer->markup, name, value);
    leave_node(serializer);
}

static void send_node(Serializer *serializer, const Node *node) {
    if (node_kind(node) != NODE_NAMESPACE) {
        receiver_copy_node(content_receiver(serializer->content), &serializer->scratch, node);
        return;
    }
    NamespaceBinding binding = {node_name(node)->qname.local, node_text(node)};
    require_free_form(serializer, "namespace", binding.prefix);
    enter_node(serializer);
    if (serializer->markup)
        markup_namespace(serializer->markup, binding);
    leave_node(serializer);
}

void serializer_write_node(Serializer *serializer, const Node *node) {
    serializer->depth++;
    markup_restart(&serializer->direct);
    send_node(serializer, node);
    serializer->depth--;
}

void serializer_quote_node(Serializer *serializer, const Node *node) {
    begin_quoting(serializer);
    serializer_write_node(serializer, node);
    end_quoting(serializer);
}

static void write_item(Serializer *serializer, Item item);

static void write_members(Serializer *serializer, const Array *array) {
    job_check_stack(serializer->job, NO_SPAN);
    for (size_t i = 0; i < array_size(array); i++) {
        Seq member = array_member(array, i);
        for (size_t j = 0; j < member.count; j++)
            write_item(serializer, member.items[j]);
    }
}

/* Any item but a node. */
static void write_value(Serializer *serializer, Item item) {
    OutputMethod method = serializer->options.method;
    if (method == METHOD_CSV) {
        if (item.form != FORM_MAP && item.form != FORM_ARRAY)
            refuse_csv_row(serializer, item_describe(&serializer->scratch, item));
        write_csv_row(serializer, item);
    } else if (item_is_atomic(item) && (method == METHOD_LINES || is_document_method(method))) {
        write_outer_text(serializer, atomic_string(&serializer->scratch, item));
    } else if (method == METHOD_ADAPTIVE ||
               (method == METHOD_LINES && item.form == FORM_FUNCTION)) {
        write_adaptive(serializer, item);
    } else if (!is_document_method(method)) {
        write_json(serializer, item);
    } else {
        serializer_fail(serializer, "SENR0001",
                        "a %s cannot be written as XML or text; the method %s can write it",
                        item.form == FORM_MAP ? "map" : "function",
                        item.form == FORM_MAP ? "json" : "adaptive");
    }
}

static void write_item(Serializer *serializer, Item item) {
    if (item.form == FORM_NODE) {
        send_node(serializer, item.node);
    } else if (item.form == FORM_ARRAY && is_document_method(serializer->options.method)) {
        write_members(serializer, item.array);
    } else {
        begin_item(serializer, item_is_atomic(item));
        write_value(serializer, item);
        end_item(serializer);
    }
}

static void on_lone_item(ContentSink *sink, Item item) {
    Serializer *serializer = serializer_of(sink);
    ArenaMark mark = arena_mark(&serializer->scratch);
    write_item(serializer, item);
    arena_release(&serializer->scratch, mark);
}

/* The life of a serializer. */

static void open_output(Serializer *serializer, WriteTarget target) {
    OutputOptions *options = &serializer->options;
    if (!encoding_is_utf8(options->encoding)) {
        serializer->encoder = encoder_open(serializer->job, options->encoding, target);
        options->markup.text.can_encode = encoder_has_character;
        options->markup.text.encoder = serializer->encoder;
        if (!options->is_string)
            target = encoder_target(serializer->encoder);
    }
    serializer->out =
        writer_open(serializer->job, target, options->is_string ? SMALL_BUFFER : STREAM_BUFFER);
    MarkupStyle style = style_for(options, options->method);
    style.indent = options->indent;
    style.options = options->markup;
    serializer->direct = markup_open(&serializer->out, &style);
    serializer->markup = options->method == METHOD_TEXT ? NULL : &serializer->direct;
}

static bool puts_items_on_lines(const OutputOptions *options) {
    if (options->method == METHOD_JSONL || options->method == METHOD_CSV)
        return true;
    return options->method != METHOD_JSON && !options->has_item_separator && !options->joins_items;
}

Serializer *serializer_new(Job *job, NameTable *names, const OutputOptions *options,
                           WriteTarget target, const SourceHooks *hooks) {
    Serializer *serializer = job_alloc(job, sizeof *serializer);
    *serializer = (Serializer){.sink = {.start_document = on_start_document,
                                        .end_document = on_end_document,
                                        .start_element = on_start_element,
                                        .end_element = on_end_element,
                                        .text = on_text,
                                        .comment = on_comment,
                                        .pi = on_pi,
                                        .lone_text = on_lone_text,
                                        .lone_attribute = on_lone_attribute,
                                        .lone_item = on_lone_item},
                               .job = job,
                               .options = *options,
                               .hooks = hooks ? *hooks : (SourceHooks){0},
                               .scratch = arena_make(job),
                               .puts_items_on_lines = puts_items_on_lines(options),
                               .csv.arena = arena_make(job)};
    open_output(serializer, target);
    serializer->must_be_document =
        (options->method == METHOD_XML || options->method == METHOD_XHTML) &&
        (options->standalone != STANDALONE_OMIT || options->markup.doctype_system.length > 0);
    if (serializer->must_be_document)
        serializer->direct.is_plain = false; /* so that it counts levels */
    if (serializer->direct.is_plain &&
        (options->method == METHOD_XML || options->method == METHOD_LINES))
        serializer->sink.markup = on_markup;
    serializer->content = content_new(job, names, &serializer->sink);
    return serializer;
}

Receiver *serializer_receiver(Serializer *serializer) {
    return content_receiver(serializer->content);
}

void serializer_flush(Serializer *serializer) {
    if (serializer->is_quoting)
        writer_flush(&serializer->quoted_writer);
    writer_flush(&serializer->out);
}

void serializer_finish(Serializer *serializer) {
    bool is_empty = serializer->item_count == 0;
    if (is_empty && serializer->options.has_xml_declaration)
        begin_result(serializer);
    if (is_empty && serializer->options.method == METHOD_JSON) {
        writer_add(&serializer->out, STR("null"));
        is_empty = false;
    }
    if (!is_empty && !serializer->puts_items_on_lines && !serializer->options.is_string)
        writer_add_byte(&serializer->out, '\n');
    serializer->item_count = serializer->finished_count = serializer->root_count = 0;
    serializer->direct.has_doctype = false;
    markup_restart(&serializer->direct);
    writer_flush(&serializer->out);
}

void serializer_free(Serializer *serializer) {
    if (serializer->quoted_writer.start) {
        markup_close(&serializer->quoted);
        writer_close(&serializer->quoted_writer);
    }
    markup_close(&serializer->direct);
    writer_close(&serializer->out);
    if (serializer->encoder)
        encoder_close(serializer->encoder);
    content_free(serializer->content);
    arena_free(&serializer->scratch);
    arena_free(&serializer->csv.arena);
    job_release(serializer->job, serializer);
}
