/* The reader over expat alone: --parser=expat, and the reference for the scanner. Expat pushes, so
 * it is fed a slice at a time, and what it reports waits in a queue. */
#include "backend/xml/parse/state.h"

enum {
    SLICE_SIZE = 4 * 1024,
    /* Expat parses an unfinished token again from its start with every slice. Past this size we
     * wait until the token has doubled, which keeps the work linear. */
    HUGE_TOKEN_SIZE = 64 * 1024
};

typedef enum { SAW_NAMESPACE, SAW_START, SAW_END, SAW_TEXT, SAW_COMMENT, SAW_PI } Sighting;

typedef struct {
    Sighting kind;
    Str name, text;
    const Str *attributes; /* name, value, name, value... */
    size_t attribute_count;
    const char *place;
} Report;

typedef enum { FEEDING, FAILED, FINISHED } Progress;

typedef struct {
    XmlReader reader;
    VEC(Report) queue;
    size_t taken; /* from the queue */
    Arena queue_arena;
    Progress progress;
    uint64_t parsed, fed;  /* offsets in the input */
    VEC(size_t) scopes;    /* for each open element, the bindings outside it */
    size_t declared_count; /* for the next start tag */
} ExpatReader;

/* The arguments of one of expat's handlers. */
typedef struct {
    ExpatReader *self;
    Sighting kind;
    Str name, text;
    const char **attributes;
} Call;

static void copy_into_queue(void *data) {
    const Call *call = data;
    ExpatReader *self = call->self;
    Arena *arena = &self->queue_arena;
    size_t count = 0;
    while (call->attributes && call->attributes[count])
        count++;
    Str *attributes = ARENA_ARRAY(arena, Str, count);
    for (size_t i = 0; i < count; i++)
        attributes[i] = arena_str(arena, str_of(call->attributes[i]));
    Report report = {
        call->kind, arena_str(arena, call->name), arena_str(arena, call->text), attributes,
        count / 2,  session_place(&self->reader)};
    vec_push(self->reader.job, &self->queue, report);
}

static void enqueue(ExpatReader *self, Sighting kind, Str name, Str text) {
    session_guard(&self->reader, copy_into_queue, &(Call){self, kind, name, text, NULL});
}

static void XMLCALL on_namespace(void *data, const char *prefix, const char *uri) {
    if (!prefix || strcmp(prefix, "xml") != 0)
        enqueue(data, SAW_NAMESPACE, str_of(prefix ? prefix : ""), str_of(uri ? uri : ""));
}

static void check_raw_tag(void *data) {
    const Call *call = data;
    XmlReader *reader = &call->self->reader;
    reader_check_references(reader, session_place(reader), call->text);
}

static void XMLCALL on_raw_tag(void *data, const char *text, int length) {
    session_guard(data, check_raw_tag, &(Call){data, .text = {text, (size_t)length}});
}

static void XMLCALL on_start(void *data, const char *name, const char **attributes) {
    XmlReader *reader = data;
    if (reader->dtd.present || reader->dtd_path) {
        XML_SetDefaultHandlerExpand(reader->session.parser, on_raw_tag);
        XML_DefaultCurrent(reader->session.parser);
        XML_SetDefaultHandlerExpand(reader->session.parser, NULL);
    }
    session_guard(reader, copy_into_queue,
                  &(Call){data, SAW_START, str_of(name), .attributes = attributes});
}

static void XMLCALL on_end(void *data, const char *name) {
    (void)name;
    enqueue(data, SAW_END, STR(""), STR(""));
}

static void XMLCALL on_text(void *data, const char *text, int length) {
    if (length > 0)
        enqueue(data, SAW_TEXT, STR(""), (Str){text, (size_t)length});
}

static bool in_dtd(const XmlReader *reader) {
    return reader->dtd.file_nesting || (reader->dtd.present && !reader->dtd.complete);
}

static void XMLCALL on_comment(void *data, const char *text) {
    if (!in_dtd(data))
        enqueue(data, SAW_COMMENT, STR(""), str_of(text));
}

static void XMLCALL on_pi(void *data, const char *target, const char *text) {
    if (!in_dtd(data))
        enqueue(data, SAW_PI, str_of(target), str_of(text));
}

/* Expat would take the first bytes of a document for UTF-16 whatever it has been told. */
static void refuse_utf16(Window *window) {
    for (size_t i = 0; i < 2; i++) {
        window_peek(window, i);
        if (window->cursor + i < window->limit && !utf8_is_continuation(window->cursor[i]))
            window_check_character(window, window->cursor + i);
    }
}

static void start_document(XmlReader *reader) {
    ExpatReader *self = (ExpatReader *)reader;
    refuse_utf16(&reader->window);
    if (window_has(&reader->window, 0, BYTE_ORDER_MARK))
        window_fail(&reader->window, reader->window.cursor, "a second byte order mark");
    reader_clear_declarations(reader);
    session_open(reader);
    XML_Parser parser = reader->session.parser;
    XML_SetReturnNSTriplet(parser, true);
    XML_SetStartNamespaceDeclHandler(parser, on_namespace);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetCommentHandler(parser, on_comment);
    XML_SetProcessingInstructionHandler(parser, on_pi);
    self->queue_arena.job = reader->job;
    self->progress = FEEDING;
    self->parsed = self->fed = window_offset(&reader->window, reader->window.cursor);
}

/* The next bytes for expat; none at the end. The window keeps what expat has not finished with. */
static Str next_slice(ExpatReader *self) {
    Window *window = &self->reader.window;
    size_t unfinished = (size_t)(self->fed - self->parsed);
    window->cursor = window->begin + (self->parsed - window->offset);
    window_peek(window, unfinished);
    if (unfinished >= HUGE_TOKEN_SIZE)
        window_peek(window, unfinished < MAX_TOKEN_BYTES / 2 ? 2 * unfinished : MAX_TOKEN_BYTES);
    size_t available = (size_t)(window->limit - window->cursor) - unfinished;
    size_t most = unfinished < SLICE_SIZE ? SLICE_SIZE : unfinished;
    return (Str){window->cursor + unfinished, available < most ? available : most};
}

static void fill_queue(ExpatReader *self) {
    XmlReader *reader = &self->reader;
    self->queue.count = self->taken = 0;
    arena_release(&self->queue_arena, (ArenaMark){0});
    Str slice = next_slice(self);
    if (!session_feed(reader, self->fed, slice, slice.length == 0))
        self->progress = FAILED;
    else if (slice.length == 0)
        self->progress = FINISHED;
    self->fed += slice.length;
    self->parsed = window_offset(&reader->window, session_place(reader));
}

/* What expat refuses after the root element may be the next document. */
static void settle_failure(ExpatReader *self) {
    XmlReader *reader = &self->reader;
    Window *window = &reader->window;
    if (!reader->options.multi || !reader->root || reader->depth > 0 ||
        reader->session.handler_failed)
        session_fail(reader);
    enum XML_Error code = XML_GetErrorCode(reader->session.parser);
    window->cursor = session_place(reader);
    if (code != XML_ERROR_JUNK_AFTER_DOC_ELEMENT && !window_has(window, 0, BYTE_ORDER_MARK))
        session_fail(reader);
    if (!reader_at_document(reader))
        session_fail(reader);
    reader->another_document = true;
    self->progress = FINISHED;
}

/* NULL at the end of the document. */
static const Report *peek(ExpatReader *self) {
    while (self->taken == self->queue.count) {
        if (self->progress == FINISHED)
            return NULL;
        if (self->progress == FAILED)
            settle_failure(self);
        else
            fill_queue(self);
    }
    return &self->queue.items[self->taken];
}

/* Takes the part of `rest` before its first separator. */
static Str cut_part(Str *rest) {
    const char *separator = memchr(rest->data, NAME_SEPARATOR, rest->length);
    size_t length = separator ? (size_t)(separator - rest->data) : rest->length;
    Str part = {rest->data, length};
    *rest = str_slice(*rest, length + (separator != NULL), rest->length);
    return part;
}

static QName split_triplet(Str triplet) {
    Str first = cut_part(&triplet);
    if (triplet.length == 0)
        return (QName){STR(""), first, STR("")};
    Str local = cut_part(&triplet);
    return (QName){first, local, triplet};
}

static void collect_attributes(XmlReader *reader, const XmlName *element, const Report *report) {
    const DeclaredElement *declared = table_get(&reader->dtd.elements, element->lexical);
    reader->attributes.count = 0;
    for (size_t i = 0; i < report->attribute_count; i++) {
        QName name = split_triplet(report->attributes[2 * i]);
        XmlAttribute attribute = {reader_intern(reader, &name), report->attributes[2 * i + 1],
                                  ATTRIBUTE_PLAIN};
        const DeclaredAttribute *declaration =
            declared ? table_get(&declared->attributes, attribute.name->lexical) : NULL;
        if (declaration)
            attribute.type = declaration->type;
        vec_push(reader->job, &reader->attributes, attribute);
    }
}

static const XmlEvent *take_start(ExpatReader *self, const Report *report, XmlFilter filter) {
    XmlReader *reader = &self->reader;
    size_t declared_count = self->declared_count;
    self->declared_count = 0;
    reader_check_element(reader, report->attribute_count + declared_count);
    vec_push(reader->job, &self->scopes, reader->namespaces.bindings.count - declared_count);

    QName name = split_triplet(report->name);
    uint64_t bit = xml_filter_bit(name_find_key(reader->names, name.uri, name.local));
    reader_note_element(reader, &name);
    reader->depth++;
    if (!(filter.names & bit))
        return NULL;
    const XmlName *element = reader_intern(reader, &name);
    collect_attributes(reader, element, report);
    return reader_start_event(reader, element, declared_count);
}

static const XmlEvent *take_text(ExpatReader *self, const Report *report) {
    XmlReader *reader = &self->reader;
    reader->text.length = 0;
    reader_add_text(reader, report->text);
    for (; (report = peek(self)) && report->kind == SAW_TEXT; self->taken++)
        reader_add_text(reader, report->text);
    return reader_event(reader, XML_TEXT, buffer_str(&reader->text));
}

/* The event for `report`, or NULL if it is not wanted. */
static const XmlEvent *take(ExpatReader *self, const Report *report, uint32_t depth,
                            XmlFilter filter) {
    XmlReader *reader = &self->reader;
    switch (report->kind) {
    case SAW_NAMESPACE:
        namespaces_declare(&reader->namespaces, report->name, report->text);
        self->declared_count++;
        return NULL;
    case SAW_START:
        return take_start(self, report, filter);
    case SAW_END:
        namespaces_keep(&reader->namespaces, vec_pop(&self->scopes));
        return reader->depth-- == depth ? reader_event(reader, XML_END, STR("")) : NULL;
    case SAW_TEXT:
        return filter_takes(filter, NODE_TEXT) ? take_text(self, report) : NULL;
    case SAW_COMMENT:
        if (!filter_takes(filter, NODE_COMMENT))
            return NULL;
        return reader_event(reader, XML_COMMENT, report->text);
    case SAW_PI:
        if (!filter_takes(filter, NODE_PI))
            return NULL;
        reader->event.name = reader_intern(reader, &(QName){.local = report->name});
        return reader_event(reader, XML_PI, report->text);
    }
    return NULL;
}

static const XmlEvent *seek(XmlReader *reader, uint32_t depth, XmlFilter children,
                            XmlFilter deeper) {
    ExpatReader *self = (ExpatReader *)reader;
    for (const Report *report; (report = peek(self));) {
        self->taken++;
        reader->window.cursor = report->place;
        const XmlEvent *event =
            take(self, report, depth, reader_filter(reader, depth, children, deeper));
        if (event)
            return event;
    }
    return reader_event(reader, XML_END_OF_DOCUMENT, STR(""));
}

static void close_reader(XmlReader *reader) {
    ExpatReader *self = (ExpatReader *)reader;
    vec_free(reader->job, &self->queue);
    vec_free(reader->job, &self->scopes);
    arena_free(&self->queue_arena);
}

const Parser expat_parser = {
    .name = "expat",
    .size = sizeof(ExpatReader),
    .seek = seek,
    .start_document = start_document,
    .close = close_reader,
};
