/* backend/mft/machine/copier.c: the states that every transducer would otherwise need: one that
 * copies a node, one that gathers its text, and one that copies its projection. They see the input
 * as it passes, and need no frame and no hole for the nodes inside. */
#include "backend/mft/machine/internal.h"

/* A copier that has gathered more than this does not keep its buffer for the next. */
enum { LARGEST_SPARE_TEXT = 64 << 10 };
enum { FEW_COPIERS = 8, ALARMING_COPIES = 1000 };

/* An open element that a projection is looking into. */
typedef struct {
    const Selection *selection;
    const XmlName *name;
    uint64_t position;
} Level;

/* A node whose text is being gathered, around that of the copier itself. */
typedef struct {
    Hole *hole;
    uint32_t depth;
    size_t start;
} OuterNode;

struct Copier {
    Hole *hole;
    uint32_t depth; /* of the children of its node */
    Buffer text;
    size_t start; /* in `text`, of that of its node */
    VEC(OuterNode) outer;
    size_t sleeps_from; /* the height of the stream at which it has nothing to see */
    bool transcribes;
    uint64_t place; /* in the transcript, of the first byte that it still needs */
    VEC(Level) levels;
    /* Levels from here on are only the way to nodes that may turn up, and are not written yet. */
    size_t written;
    size_t ancestors; /* written before its node */
};

static bool is_branch(NodeKind kind) {
    return kind == NODE_ELEMENT || kind == NODE_DOCUMENT;
}

static void note_copies(const Machine *machine, size_t copies) {
    const Alarm *alarm = &machine->options.deep_nest;
    if (copies > ALARMING_COPIES && alarm->ring)
        alarm->ring(alarm->data);
}

static void put_end(Machine *machine, Cell *before) {
    put_record(&machine->forests, before, &(Record){.kind = RECORD_END});
}

/* `position` is 0 outside projections. */
static void put_leaf(Machine *machine, const Cursor *node, uint64_t position, Cell *before) {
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

/* How much of a start tag is written. */
typedef struct {
    bool is_outermost;          /* it has no parent to inherit namespaces from */
    uint64_t position;          /* 0 outside projections */
    const Selection *selection; /* of the attributes; NULL for all */
} Detail;

static bool keeps_attribute(Machine *machine, const Selection *element, const XmlName *name) {
    return !element || (element->has_attribute_edges &&
                        selection_next(&machine->projections, element, NODE_ATTRIBUTE, name)->kept);
}

static void put_start(Machine *machine, const XmlEvent *event, Detail detail, Cell *before) {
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

static void put_value(Machine *machine, const Term *term, NodeKind kind, Str text, Cell *before) {
    if (term->kind == TERM_MATCH) {
        put_witnesses(&machine->forests, before, text_matches(term, text));
        return;
    }
    SchemaType type = kind == NODE_COMMENT || kind == NODE_PI ? XS_STRING : XS_UNTYPED_ATOMIC;
    put_record(&machine->forests, before, &(Record){RECORD_STRING, (uint8_t)type, .text = text});
}

static void attach(Machine *machine, Copier *copier, const Term *term, const Cursor *node,
                   Cell *before) {
    copier->hole = hole_new(&machine->forests, HOLE_COPIER, 0, before);
    copier->hole->term = term;
    copier->hole->pins++;
    copier->depth = node->kind == NODE_DOCUMENT ? 0 : node->event->depth + 1;
    copier->start = copier->text.length;
}

static Copier *copier_new(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    Copier *copier = NULL;
    if (machine->spare_copiers.count > 0) {
        copier = vec_pop(&machine->spare_copiers);
    } else {
        copier = job_zalloc(machine->job, sizeof *copier);
        copier->text = buffer_make(machine->job);
    }
    copier->text.length = copier->levels.count = 0;
    attach(machine, copier, term, node, before);
    copier->transcribes = false;
    vec_push(machine->job, &node->stream->copiers, copier);
    return copier;
}

void copier_free(Machine *machine, Copier *copier) {
    buffer_free(&copier->text);
    vec_free(machine->job, &copier->levels);
    vec_free(machine->job, &copier->outer);
    job_release(machine->job, copier);
}

static void copier_retire(Machine *machine, Copier *copier) {
    hole_unpin(&machine->forests, copier->hole);
    if (copier->text.capacity > machine->peak_text)
        machine->peak_text = copier->text.capacity;
    if (copier->text.capacity > LARGEST_SPARE_TEXT)
        buffer_free(&copier->text);
    vec_push(machine->job, &machine->spare_copiers, copier);
}

/* Projections. */

static void put_open_tag(Machine *machine, const Stream *stream, size_t depth, Cell *before) {
    const OpenTag *tag = &stream->open_tags.items[depth];
    put_start(machine, &tag->event, (Detail){.position = tag->position}, before);
}

/* Returns how many it has opened. An attribute is written with its element. Beyond the nearest
 * `levels`, which the query may see, only those are needed that bring namespaces. */
static size_t put_ancestors(Machine *machine, const Cursor *node, size_t levels, Cell *before) {
    const OpenTag *tags = node->stream->open_tags.items;
    size_t elements = node->event->depth + (node->kind == NODE_ATTRIBUTE);
    size_t first_seen = elements > levels ? elements - levels : 0;
    size_t opened = 1;
    put_record(&machine->forests, before, &(Record){.kind = RECORD_DOCUMENT});
    for (size_t depth = 0; depth < elements; depth++, opened++) {
        if (depth < first_seen && tags[depth].declared_above == tags[first_seen].declared_above)
            depth = first_seen;
        put_open_tag(machine, node->stream, depth, before);
    }
    note_copies(machine, opened);
    return opened;
}

static void put_projected(Machine *machine, const Term *term, const Cursor *node,
                          const Selection *selection, bool is_outermost, Cell *before) {
    bool keeps_all = selection->copied || term->projection->reads_ancestors;
    if (node->kind == NODE_ELEMENT)
        put_start(machine, node->event,
                  (Detail){is_outermost, node->position, keeps_all ? NULL : selection}, before);
    else
        put_leaf(machine, node, node->position, before);
}

static bool looks_inside(const Selection *selection) {
    return selection->copied || selection->wanted.names || selection->wanted.kinds;
}

static void start_projection(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    Forests *forests = &machine->forests;
    const Selection *selection =
        selection_start(&machine->projections, term->projection, node->kind, node->name);
    put_record(forests, before, &(Record){.kind = RECORD_INPUT, .number = node->stream->document});
    size_t ancestors = 0;
    if (term->projection->reads_ancestors && node->kind != NODE_DOCUMENT) {
        put_record(forests, before, &(Record){.kind = RECORD_TARGET, .number = node->position});
        ancestors = put_ancestors(machine, node, term->projection->levels_up, before);
    }
    if (ancestors == 0 || node->kind != NODE_ATTRIBUTE)
        put_projected(machine, term, node, selection, ancestors == 0, before);
    if (is_branch(node->kind) && looks_inside(selection)) {
        Copier *copier = copier_new(machine, term, node, before);
        vec_push(machine->job, &copier->levels, (Level){selection, node->name, node->position});
        copier->written = 1;
        copier->ancestors = ancestors;
        return;
    }
    for (size_t open = ancestors + is_branch(node->kind); open > 0; open--)
        put_end(machine, before);
}

static uint32_t depth_looked_at(const Copier *copier) {
    return copier->depth + (uint32_t)copier->levels.count - 1;
}

static void write_the_way(Machine *machine, Copier *copier, const Stream *stream) {
    Cell *before = &copier->hole->cell;
    for (; copier->written < copier->levels.count; copier->written++) {
        const Level *level = &copier->levels.items[copier->written];
        if (copier->hole->term->projection->reads_ancestors)
            put_open_tag(machine, stream, copier->depth + copier->written - 1, before);
        else
            put_record(&machine->forests, before,
                       &(Record){RECORD_ELEMENT, .name = level->name, .number = level->position});
    }
}

static bool has_something_to_keep(Machine *machine, const Cursor *node,
                                  const Selection *selection) {
    if (selection->kept || node->kind != NODE_ELEMENT)
        return selection->kept;
    for (size_t i = 0; i < node->event->attribute_count; i++)
        if (keeps_attribute(machine, selection, node->event->attributes[i].name))
            return true;
    return node->event->declared_count > 0;
}

static void project(Machine *machine, Copier *copier, const Cursor *node) {
    if (node->event->depth != depth_looked_at(copier))
        return;
    const Selection *selection = selection_next(
        &machine->projections, vec_last(&copier->levels).selection, node->kind, node->name);
    if (selection_is_empty(selection))
        return;
    bool is_written = has_something_to_keep(machine, node, selection);
    if (is_written) {
        write_the_way(machine, copier, node->stream);
        put_projected(machine, copier->hole->term, node, selection, false, &copier->hole->cell);
    }
    if (node->kind != NODE_ELEMENT)
        return;
    Level *parent = &vec_last(&copier->levels);
    parent->selection = selection_after(&machine->projections, parent->selection, node->name);
    vec_push(machine->job, &copier->levels, (Level){selection, node->name, node->position});
    copier->written += is_written;
}

static void project_end(Machine *machine, Copier *copier, uint32_t depth) {
    if (depth != depth_looked_at(copier))
        return;
    if (copier->written == copier->levels.count--) {
        copier->written--;
        put_end(machine, &copier->hole->cell);
    }
    for (size_t i = 0; copier->levels.count == 0 && i < copier->ancestors; i++)
        put_end(machine, &copier->hole->cell);
}

/* A crowd of projections is mostly of outer nodes, which want nothing this far down. */
void copiers_sleep(Machine *machine, Stream *stream) {
    uint32_t depth = stream->frames.items[stream->height - 1].depth;
    size_t kept = 0;
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (copier->hole->term->kind == TERM_PROJECT && depth_looked_at(copier) < depth) {
            copier->sleeps_from = stream->height;
            vec_push(machine->job, &stream->sleepers, copier);
        } else {
            stream->copiers.items[kept++] = copier;
        }
    }
    stream->copiers.count = kept;
}

void copiers_wake(Machine *machine, Stream *stream) {
    while (stream->sleepers.count > 0 && vec_last(&stream->sleepers)->sleeps_from > stream->height)
        vec_push(machine->job, &stream->copiers, vec_pop(&stream->sleepers));
}

/* Text. Where many nodes inside one another want theirs, one copier gathers it for them all. */

static bool is_open(const Hole *hole) {
    return hole->cell.kind == HOLE_COPIER;
}

static bool gathers_text(const Copier *copier) {
    return copier->hole->term->kind == TERM_VALUE || copier->hole->term->kind == TERM_MATCH;
}

/* NULL unless there are many, and one of the last gathers text. */
static Copier *gatherer_to_join(const Stream *stream) {
    size_t count = stream->copiers.count;
    for (size_t i = 1; count > FEW_COPIERS && i <= FEW_COPIERS; i++) {
        Copier *copier = stream->copiers.items[count - i];
        if (gathers_text(copier) && is_open(copier->hole))
            return copier;
    }
    return NULL;
}

static void start_gathering(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    Copier *copier = gatherer_to_join(node->stream);
    if (!copier) {
        copier_new(machine, term, node, before);
        return;
    }
    vec_push(machine->job, &copier->outer, (OuterNode){copier->hole, copier->depth, copier->start});
    attach(machine, copier, term, node, before);
    if (term->kind == TERM_VALUE)
        note_copies(machine, copier->outer.count);
}

/* Goes back to the innermost node whose text is still wanted, or else to the outermost. */
static void drop_closed_nodes(Machine *machine, Copier *copier) {
    while (copier->outer.count > 0 && !is_open(copier->hole)) {
        hole_unpin(&machine->forests, copier->hole);
        OuterNode outer = vec_pop(&copier->outer);
        copier->hole = outer.hole;
        copier->depth = outer.depth;
        copier->start = outer.start;
    }
}

static void gather(Machine *machine, Copier *copier, Str text) {
    drop_closed_nodes(machine, copier);
    buffer_add(&copier->text, text);
}

static void end_gathering(Machine *machine, Copier *copier, uint32_t depth) {
    drop_closed_nodes(machine, copier);
    while (depth == copier->depth && is_open(copier->hole)) {
        Str text = str_slice(buffer_str(&copier->text), copier->start, copier->text.length);
        put_value(machine, copier->hole->term, NODE_ELEMENT, text, &copier->hole->cell);
        hole_close(&machine->forests, copier->hole);
        drop_closed_nodes(machine, copier);
    }
}

/* All three kinds. */

static bool is_alive(const Copier *copier) {
    return is_open(copier->hole) || copier->outer.count > 0;
}

static bool takes_markup(const Copier *copier) {
    return copier->transcribes && is_alive(copier);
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

static void start_copy(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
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

void copier_start(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    if (term->kind == TERM_PROJECT)
        start_projection(machine, term, node, before);
    else if (term->kind == TERM_COPY)
        start_copy(machine, term, node, before);
    else if (is_branch(node->kind))
        start_gathering(machine, term, node, before);
    else
        put_value(machine, term, node->kind, node->text, before);
}

bool copiers_are_needed(const Stream *stream) {
    for (size_t i = 0; i < stream->copiers.count; i++)
        if (is_alive(stream->copiers.items[i]))
            return true;
    return false;
}

bool copiers_want(const Stream *stream, const Frame *frame, XmlFilter *children,
                  XmlFilter *deeper) {
    for (size_t i = 0; i < stream->copiers.count; i++) {
        const Copier *copier = stream->copiers.items[i];
        if (!is_alive(copier))
            continue;
        TermKind kind = copier->hole->term->kind;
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
        if (!stream->copiers.items[i]->transcribes && is_alive(stream->copiers.items[i]))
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

void copiers_flush(const Stream *stream) {
    if (stream->transcript)
        transcript_flush(stream->transcript);
}

/* In a deep nest no end tag comes that would clear them away. */
static void retire_the_dead(Machine *machine, Stream *stream) {
    size_t kept = 0;
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (is_alive(copier))
            stream->copiers.items[kept++] = copier;
        else
            copier_retire(machine, copier);
    }
    stream->copiers.count = kept;
    note_copies(machine, kept);
}

void copiers_see(Machine *machine, const Cursor *node) {
    Stream *stream = node->stream;
    if (stream->copiers.count > CROWD)
        retire_the_dead(machine, stream);
    if (is_transcribing(stream))
        transcript_add(stream->transcript, node->event);
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (copier->transcribes || !is_alive(copier))
            continue;
        TermKind kind = copier->hole->term->kind;
        if (kind == TERM_COPY && node->kind == NODE_ELEMENT)
            copy_start_tag(machine, copier, node);
        else if (kind == TERM_COPY)
            put_leaf(machine, node, 0, &copier->hole->cell);
        else if (kind == TERM_PROJECT)
            project(machine, copier, node);
        else if (node->kind == NODE_TEXT)
            gather(machine, copier, node->text);
    }
    settle(machine);
}

static void see_end(Machine *machine, const Stream *stream, Copier *copier, uint32_t depth) {
    Hole *hole = copier->hole;
    if (gathers_text(copier)) {
        end_gathering(machine, copier, depth);
        return;
    }
    if (copier->transcribes && depth > copier->depth && depth > 1)
        return;
    if (copier->transcribes)
        take_markup(machine, copier, transcript_unflushed(stream->transcript));
    copier->transcribes = false;
    if (hole->term->kind == TERM_COPY)
        put_end(machine, &hole->cell);
    else
        project_end(machine, copier, depth);
    if (depth == copier->depth)
        hole_close(&machine->forests, hole);
}

/* `depth` is that of the children of the element that ends. */
void copiers_see_end(Machine *machine, Stream *stream, uint32_t depth) {
    size_t kept = 0;
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (is_alive(copier))
            see_end(machine, stream, copier, depth);
        if (is_alive(copier))
            stream->copiers.items[kept++] = copier;
        else
            copier_retire(machine, copier);
    }
    stream->copiers.count = kept;
    if (is_transcribing(stream))
        transcript_add(stream->transcript, &(XmlEvent){.kind = XML_END});
    settle(machine);
}
