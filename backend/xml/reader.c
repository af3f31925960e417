#include "backend/xml/reader.h"

#include "backend/xml/input/input.h"
#include "backend/xml/parse/doctype.h"
#include "backend/xml/scan/scanner.h"

static const XmlFilter everything = {UINT64_MAX, ALL_NODE_KINDS};

/* Fastest first. */
static const Parser *const scanners[] = {
#if defined(__x86_64__)
    &avx512_scanner,
    &avx2_scanner,
#endif
    &portable_scanner,
};

static const Parser *supported_scanner(size_t index) {
    for (size_t i = 0; i < COUNT_OF(scanners); i++)
        if ((!scanners[i]->is_supported || scanners[i]->is_supported()) && index-- == 0)
            return scanners[i];
    return NULL;
}

const char *xml_kernel_name(size_t index) {
    const Parser *scanner = supported_scanner(index);
    return scanner ? scanner->name : NULL;
}

static const Parser *choose_parser(Job *job, const ReaderOptions *options) {
    if (options->use_expat)
        return &expat_parser;
    const Parser *scanner = NULL;
    for (size_t i = 0; (scanner = supported_scanner(i)); i++)
        if (!options->kernel || strcmp(options->kernel, scanner->name) == 0)
            return scanner;
    job_fail(job, ERROR_USAGE, "", NO_SPAN, "this processor has no scanner kernel named \"%s\"",
             options->kernel);
}

static bool declares_entity(void *data, Str name) {
    const XmlReader *reader = data;
    return table_get(&reader->dtd.entities, name) ||
           (reader->options.dtd && dtd_declares_entity(reader->options.dtd, name));
}

/* Nothing is read until an event is asked for. */
static const XmlEvent *seek_first(XmlReader *reader, uint32_t depth, XmlFilter children,
                                  XmlFilter deeper);

XmlReader *xml_reader_open(Job *job, Source *source, NameTable *names,
                           const ReaderOptions *options) {
    const Parser *parser = choose_parser(job, options);
    XmlReader *reader = reader_new(job, parser, names, options);
    reader->seek = seek_first;
    reader->file = source_regular_file(source);
    if (options->dtd) {
        reader->dtd_path = dtd_path(options->dtd);
        reader->validator = dtd_validator_new(job, options->dtd);
    }
    InputOptions input = {.encoding = options->encoding,
                          .lenient = options->lenient,
                          .threads = options->threads,
                          .hooks = options->hooks,
                          .declares_entity = declares_entity,
                          .reader = reader};
    reader->source = input_open(job, source, &input);
    reader->file_origin = input_mark_length(reader->source);
    window_open(&reader->window, job, reader->source, parser->indexer);
    return reader;
}

void xml_reader_close(XmlReader *reader) {
    if (reader->options.note_witness)
        reader->options.note_witness(reader->options.hooks.data, xml_reader_witness(reader));
    reader->parser->close(reader);
    if (reader->validator)
        dtd_validator_free(reader->validator);
    session_close(reader);
    window_close(&reader->window);
    reader->source->close(reader->source);
    namespaces_close(&reader->namespaces);
    arena_free(&reader->dtd.arena);
    arena_free(&reader->scratch);
    buffer_free(&reader->text);
    vec_free(reader->job, &reader->attributes);
    job_release(reader->job, reader);
}

bool xml_is_sought(const XmlEvent *event, uint32_t depth, XmlFilter children, XmlFilter deeper) {
    XmlFilter filter = deeper;
    if (event->depth == depth)
        filter = (XmlFilter){children.names | deeper.names, children.kinds | deeper.kinds};
    switch (event->kind) {
    case XML_START:
        return filter.names & xml_filter_bit(event->name->key);
    case XML_END:
        return event->depth + 1 == depth;
    case XML_TEXT:
        return filter_takes(filter, NODE_TEXT);
    case XML_COMMENT:
        return filter_takes(filter, NODE_COMMENT);
    case XML_PI:
        return filter_takes(filter, NODE_PI);
    case XML_END_OF_DOCUMENT:
    case XML_PAUSE:
        break;
    }
    return true;
}

/* The validator must see all events, so the parser skips nothing. */
static const XmlEvent *seek_and_validate(XmlReader *reader, uint32_t depth, XmlFilter children,
                                         XmlFilter deeper) {
    for (;;) {
        const XmlEvent *event = reader->parser->seek(reader, reader->depth, everything, everything);
        const char *complaint = dtd_validate(reader->validator, event);
        if (complaint)
            window_fail(&reader->window, reader->window.cursor, "%s", complaint);
        if (xml_is_sought(event, depth, children, deeper))
            return event;
    }
}

static const XmlEvent *seek_first(XmlReader *reader, uint32_t depth, XmlFilter children,
                                  XmlFilter deeper) {
    Window *window = &reader->window;
    if (reader->later_document && window_has(window, 0, BYTE_ORDER_MARK))
        window->cursor += strlen(BYTE_ORDER_MARK);
    if (reader->options.lenient)
        doctype_repair(reader);
    reader->parser->start_document(reader);
    reader->seek = reader->validator ? seek_and_validate : reader->parser->seek;
    return reader->seek(reader, depth, children, deeper);
}

const XmlEvent *xml_next(XmlReader *reader) {
    return reader->seek(reader, reader->depth, everything, everything);
}

const XmlEvent *xml_seek(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper) {
    return reader->seek(reader, depth, children, deeper);
}

static bool pass(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper,
                 bool whole_children, XmlVerbatim *passed) {
    if (!reader->parser->pass_verbatim || reader->validator || filter_takes(children, NODE_TEXT) ||
        filter_takes(deeper, NODE_TEXT))
        return false;
    passed->bytes.length = passed->closed = passed->opened = 0;
    reader->parser->pass_verbatim(reader, depth, children, deeper, whole_children, passed);
    return passed->bytes.length > 0;
}

bool xml_pass_verbatim(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper,
                       XmlVerbatim *passed) {
    return pass(reader, depth, children, deeper, false, passed);
}

Str xml_pass_children(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper) {
    XmlVerbatim passed;
    bool may_pass = reader->depth == depth && reader->namespaces.bindings.count == 0;
    return may_pass && pass(reader, depth, children, deeper, true, &passed) ? passed.bytes
                                                                            : STR("");
}

bool xml_next_document(XmlReader *reader) {
    if (!reader->another_document)
        return false;
    reader->another_document = false;
    reader->later_document = true;
    reader->root = reader->first_in_default = NULL;
    reader->seek = seek_first;
    return true;
}

const char *xml_reader_parser(const XmlReader *reader) {
    return reader->parser->name;
}

uint64_t xml_reader_bytes(const XmlReader *reader) {
    return window_offset(&reader->window, reader->window.limit);
}

const XmlName *xml_reader_witness(const XmlReader *reader) {
    return reader->first_in_default ? reader->first_in_default : reader->root;
}
