/* backend/mft/machine/copier.c: copies and text, and the life of a copier of any kind. */
#include "backend/mft/machine/copier.h"

/* A copier that has gathered more than this does not keep its buffer for the next. */
enum { LARGEST_SPARE_TEXT = 64 << 10 };

void put_end(Machine *machine, Cell *before) {
    put_record(&machine->forests, before, &(Record){.kind = RECORD_END});
}

void put_leaf(Machine *machine, const Cursor *node, uint64_t position, Cell *before) {
    static const RecordKind kinds[NODE_KIND_COUNT] = {[NODE_DOCUMENT] = RECORD_DOCUMENT,
                                                      [NODE_ATTRIBUTE] = RECORD_ATTRIBUTE,
                                                      [NODE_TEXT] = RECORD_TEXT,
                                                      [NODE_COMMENT] = RECORD_COMMENT,
                                                      [NODE_PI] = RECORD_PI};
    Record record = {kinds[node->kind], 0, node->name, node->text, .number = position};
    if (node->kind == NODE_ATTRIBUTE)
        record.type = (uint8_t)node->event->attributes[node->attribute].type;
    put_record(&machine->forests, before, &record);
}

void put_start(Machine *machine, const XmlEvent *event, Detail detail, Cell *before) {
    size_t count = detail.is_outermost ? event->namespace_count : event->declared_count;
    Record record = {.kind = RECORD_ELEMENT, .name = event->name, .number = detail.position};
    if (count > 0) {
        record.namespaces = event->namespaces + event->namespace_count - count;
        record.namespace_count = count;
    }
    put_record(&machine->forests, before, &record);
    for (size_t i = 0; i < event->attribute_count; i++) {
        const XmlAttribute *attribute = &event->attributes[i];
        if (!keeps_attribute(machine, detail.selection, attribute->name))
            continue;
        record =
            (Record){RECORD_ATTRIBUTE, (uint8_t)attribute->type, attribute->name, attribute->value,
                     .number = detail.position ? detail.position + 1 + i : 0};
        put_record(&machine->forests, before, &record);
    }
}

void put_node(Machine *machine, const Cursor *node, Cell *before) {
    if (node->kind == NODE_ELEMENT)
        put_start(machine, node->event, (Detail){.is_outermost = true}, before);
    else
        put_leaf(machine, node, 0, before);
}

void put_value(Machine *machine, const Term *term, NodeKind kind, Str text, Cell *before) {
    if (term->kind == TERM_MATCH) {
        put_witnesses(&machine->forests, before, text_matches(term, text));
        return;
    }
    SchemaType type = kind == NODE_COMMENT || kind == NODE_PI ? XS_STRING : XS_UNTYPED_ATOMIC;
    put_record(&machine->forests, before, &(Record){RECORD_STRING, (uint8_t)type, .text = text});
}

Copier *copier_new(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    Copier *copier = NULL;
    if (machine->spare_copiers.count > 0) {
        copier = vec_pop(&machine->spare_copiers);
    } else {
        copier = job_zalloc(machine->job, sizeof *copier);
        copier->text = buffer_make(machine->job);
    }
    copier->text.length = copier->levels.count = 0;
    copier->hole = hole_new(&machine->forests, HOLE_COPIER, 0, before);
    copier->hole->term = term;
    copier->hole->pins++;
    copier->kind = term->kind;
    copier->depth = node->kind == NODE_DOCUMENT ? 0 : node->event->depth + 1;
    copier->transcribes = false;
    vec_push(machine->job, &node->stream->copiers, copier);
    return copier;
}

void copier_free(Machine *machine, Copier *copier) {
    buffer_free(&copier->text);
    vec_free(machine->job, &copier->levels);
    if (copier->share)
        share_free(machine, copier->share);
    job_release(machine->job, copier);
}

static void copier_retire(Machine *machine, Copier *copier) {
    hole_unpin(&machine->forests, copier->hole);
    if (copier->share)
        share_free(machine, copier->share);
    copier->share = NULL;
    if (copier->text.capacity > machine->peak_text)
        machine->peak_text = copier->text.capacity;
    if (copier->text.capacity > LARGEST_SPARE_TEXT)
        buffer_free(&copier->text);
    vec_push(machine->job, &machine->spare_copiers, copier);
}

/* Copies. */

static bool takes_markup(const Copier *copier) {
    return copier->transcribes && copier_is_alive(copier);
}

static bool is_transcribing(const Stream *stream) {
    for (size_t i = 0; i < stream->copiers.count; i++)
        if (takes_markup(stream->copiers.items[i]))
            return true;
    return false;
}

/* For the content of `element`, which is the copier's node or a child of its document. */
static void try_to_transcribe(Machine *machine, Copier *copier, const Cursor *element) {
    Stream *stream = element->stream;
    if (!can_transcribe(machine, element->event))
        return;
    if (!stream->transcript)
        stream->transcript = transcript_new(machine, stream);
    if (!is_transcribing(stream))
        transcript_restart(stream->transcript);
    copier->transcribes = true;
    copier->place = transcript_next_content(stream->transcript);
}

static void take_markup(Machine *machine, Copier *copier, Stretch stretch) {
    uint64_t end = stretch.place + stretch.bytes.length;
    if (copier->place >= end)
        return;
    Str bytes = str_slice(stretch.bytes, copier->place - stretch.place, stretch.bytes.length);
    put_record(&machine->forests, &copier->hole->cell, &(Record){RECORD_MARKUP, .text = bytes});
    copier->place = end;
}

void copiers_take_markup(Machine *machine, const Stream *stream, Stretch stretch) {
    for (size_t i = 0; i < stream->copiers.count; i++)
        if (takes_markup(stream->copiers.items[i]))
            take_markup(machine, stream->copiers.items[i], stretch);
}

static bool undeclares_default(const XmlEvent *start) {
    const NamespaceBinding *binding =
        last_binding(start->namespaces, start->namespace_count, STR(""));
    return binding && binding->uri.length == 0;
}

/* xmlns="" is no binding, so the copy inherits the default namespace of its new parent. */
static void put_without_default(Machine *machine, XmlEvent start, Cell *before) {
    ArenaMark mark = arena_mark(&machine->arena);
    BindingList bound = {0};
    for (size_t i = 0; i < start.namespace_count; i++)
        if (start.namespaces[i].prefix.length > 0)
            vec_push_in(&machine->arena, &bound, start.namespaces[i]);
    start.namespaces = bound.items;
    start.namespace_count = bound.count;
    put_start(machine, &start, (Detail){.is_outermost = true}, before);
    arena_release(&machine->arena, mark);
}

static void start_copy(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    if (node->kind == NODE_ELEMENT && undeclares_default(node->event))
        put_without_default(machine, *node->event, before);
    else
        put_node(machine, node, before);
    if (!is_branch(node->kind))
        return;
    Copier *copier = copier_new(machine, term, node, before);
    if (node->kind == NODE_ELEMENT)
        try_to_transcribe(machine, copier, node);
}

static void copy_start_tag(Machine *machine, Copier *copier, const Cursor *element) {
    put_start(machine, element->event, (Detail){0}, &copier->hole->cell);
    if (element->event->depth == 0)
        try_to_transcribe(machine, copier, element);
}

/* All kinds. */

void copier_start(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    if (share_takes(machine, term, node, before))
        return;
    if (term->kind == TERM_PROJECT)
        projection_start(machine, term, node, before);
    else if (term->kind == TERM_COPY)
        start_copy(machine, term, node, before);
    else if (is_branch(node->kind))
        copier_new(machine, term, node, before);
    else
        put_value(machine, term, node->kind, node->text, before);
}

bool copiers_are_needed(const Stream *stream) {
    for (size_t i = 0; i < stream->copiers.count; i++)
        if (copier_is_alive(stream->copiers.items[i]))
            return true;
    return false;
}

bool copiers_want(const Stream *stream, const Frame *frame, XmlFilter *children,
                  XmlFilter *deeper) {
    for (size_t i = 0; i < stream->copiers.count; i++) {
        const Copier *copier = stream->copiers.items[i];
        if (!copier_is_alive(copier))
            continue;
        TermKind kind = copier->kind;
        if (kind == TERM_COPY)
            return true;
        if (kind != TERM_PROJECT)
            deeper->kinds |= KIND_BIT(NODE_TEXT);
        else if (vec_last(&copier->levels).selection->copied)
            return true;
        else if (frame->depth == depth_looked_at(copier))
            filter_add(children, vec_last(&copier->levels).selection->wanted);
    }
    return false;
}

const XmlEvent *copiers_seek(Stream *stream, const Frame *frame) {
    for (size_t i = 0; i < stream->copiers.count; i++)
        if (!stream->copiers.items[i]->transcribes && copier_is_alive(stream->copiers.items[i]))
            return NULL;
    /* Between elements that are all wanted there is too little to pass. */
    bool may_pass = frame->children.names != UINT64_MAX;
    for (XmlVerbatim passed;;) {
        if (may_pass && xml_pass_verbatim(stream->reader, frame->depth, frame->children,
                                          frame->deeper, &passed))
            transcript_add_verbatim(stream->transcript, &passed);
        const XmlEvent *event = xml_next(stream->reader);
        if (xml_is_sought(event, frame->depth, frame->children, frame->deeper))
            return event;
        transcript_add(stream->transcript, event);
    }
}

void copiers_flush(Machine *machine, const Stream *stream) {
    if (stream->transcript)
        transcript_flush(stream->transcript);
    for (size_t i = 0; i < stream->copiers.count; i++)
        if (stream->copiers.items[i]->share && copier_is_alive(stream->copiers.items[i]))
            share_flush(machine, stream->copiers.items[i]);
}

/* In a deep nest no end tag comes that would clear them away. */
static void retire_the_dead(Machine *machine, Stream *stream) {
    size_t kept = 0;
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (copier_is_alive(copier))
            stream->copiers.items[kept++] = copier;
        else
            copier_retire(machine, copier);
    }
    stream->copiers.count = kept;
}

void copiers_see(Machine *machine, const Cursor *node) {
    Stream *stream = node->stream;
    if (stream->copiers.count > CROWD)
        retire_the_dead(machine, stream);
    if (is_transcribing(stream))
        transcript_add(stream->transcript, node->event);
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (copier->share && copier_is_alive(copier))
            share_check(machine, copier, stream);
        if (copier->transcribes || !copier_is_alive(copier))
            continue;
        TermKind kind = copier->kind;
        if (kind == TERM_COPY && node->kind == NODE_ELEMENT)
            copy_start_tag(machine, copier, node);
        else if (kind == TERM_COPY)
            put_leaf(machine, node, 0, &copier->hole->cell);
        else if (kind == TERM_PROJECT)
            projection_see(machine, copier, node);
        else if (node->kind == NODE_TEXT)
            buffer_add(&copier->text, node->text);
    }
    settle(machine);
}

static void copy_end_tag(Machine *machine, const Stream *stream, Copier *copier, uint32_t depth) {
    if (copier->transcribes && depth > copier->depth && depth > 1)
        return;
    if (copier->transcribes)
        take_markup(machine, copier, transcript_unflushed(stream->transcript));
    copier->transcribes = false;
    put_end(machine, &copier->hole->cell);
}

static void see_end(Machine *machine, const Stream *stream, Copier *copier, uint32_t depth) {
    Hole *hole = copier->hole;
    if (copier->kind == TERM_COPY)
        copy_end_tag(machine, stream, copier, depth);
    else if (copier->kind == TERM_PROJECT)
        projection_see_end(machine, copier, depth);
    else if (depth == copier->depth)
        put_value(machine, hole->term, NODE_ELEMENT, buffer_str(&copier->text), &hole->cell);
    if (copier->share)
        share_check(machine, copier, stream);
    else if (depth == copier->depth)
        hole_close(&machine->forests, hole);
}

/* `depth` is that of the children of the element that ends. */
void copiers_see_end(Machine *machine, Stream *stream, uint32_t depth) {
    size_t kept = 0;
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (copier_is_alive(copier))
            see_end(machine, stream, copier, depth);
        if (copier_is_alive(copier))
            stream->copiers.items[kept++] = copier;
        else
            copier_retire(machine, copier);
    }
    stream->copiers.count = kept;
    if (is_transcribing(stream))
        transcript_add(stream->transcript, &(XmlEvent){.kind = XML_END});
    settle(machine);
}
