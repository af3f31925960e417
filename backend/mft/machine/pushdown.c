#include "backend/mft/machine/primitives.h"

static void note_wishes(Frame *frame, const Dispatch *state) {
    filter_add(&frame->children, state->wanted);
    if (state->searches) {
        filter_add(&frame->deeper, state->wanted);
        frame->searches++;
    }
}

void frame_add(Machine *machine, Frame *frame, Hole *state) {
    state->pins++;
    vec_push(machine->job, &frame->states, state);
    note_wishes(frame, state->state);
}

static Frame *top_frame(const Stream *stream) {
    return &stream->frames.items[stream->height - 1];
}

/* The frame above the top is where calls on x1 gather, until it is pushed. */
void stream_push_frame(Machine *machine, Stream *stream, uint32_t depth) {
    stream->frames.items[stream->height++].depth = depth;
    if (stream->height == stream->frames.count)
        vec_push(machine->job, &stream->frames, (Frame){.depth = 0});
}

static void forget_wishes(Frame *frame) {
    frame->children = (XmlFilter){.names = frame->parked_names};
    frame->deeper = (XmlFilter){0, 0};
    frame->searches = 0;
}

void frame_reset(Frame *frame) {
    frame->parked = frame->thinned = 0;
    frame->parked_names = 0;
    forget_wishes(frame);
}

void stream_init(Machine *machine, Stream *stream, size_t index) {
    *stream =
        (Stream){.document = index, .next_position = 1, .tag_arena = arena_make(machine->job)};
    vec_push(machine->job, &stream->frames, (Frame){.depth = 0});
}

void stream_free(Machine *machine, Stream *stream) {
    for (size_t i = 0; i < stream->frames.count; i++)
        vec_free(machine->job, &stream->frames.items[i].states);
    for (size_t i = 0; i < stream->copiers.count; i++)
        copier_free(machine, stream->copiers.items[i]);
    for (size_t i = 0; i < stream->sleepers.count; i++)
        copier_free(machine, stream->sleepers.items[i]);
    if (stream->transcript)
        transcript_free(stream->transcript);
    vec_free(machine->job, &stream->frames);
    vec_free(machine->job, &stream->repeated);
    vec_free(machine->job, &stream->copiers);
    vec_free(machine->job, &stream->sleepers);
    vec_free(machine->job, &stream->attribute_places);
    vec_free(machine->job, &stream->open_tags);
    arena_free(&stream->tag_arena);
}

static bool filter_takes(XmlFilter filter, const Cursor *node) {
    if (node->kind == NODE_ELEMENT)
        return (filter.names & xml_filter_bit(node->name->key)) != 0;
    return (filter.kinds & KIND_BIT(node->kind)) != 0;
}

/* What a searching state does with an element that it does not want: it calls itself on x1. */
static void search_below(Machine *machine, Hole *search, Frame *inner) {
    if (search->state->is_steady) {
        search->descents++;
        frame_add(machine, inner, search);
        return;
    }
    Hole *twin = hole_new(&machine->forests, HOLE_STATE, search->part_count, &search->cell);
    twin->state = search->state;
    hole_share_parts(twin, search->parts);
    frame_add(machine, inner, twin);
}

/* The reader has found a node further down than the top frame. On the way there, each searching
 * state would have called itself on x1; that is done now, once, for the node's parent. */
static void catch_up_with_search(Machine *machine, Stream *stream, uint32_t depth) {
    stream_push_frame(machine, stream, depth);
    Frame *inner = top_frame(stream);
    const Frame *outer = inner - 1;
    for (size_t i = 0; i < outer->states.count; i++) {
        Hole *search = outer->states.items[i];
        if (search->cell.kind == HOLE_STATE && search->state->searches)
            search_below(machine, search, inner);
    }
}

static void fire(Machine *machine, Hole *hole, const Cursor *node) {
    if (hole->state->is_band) {
        band_fire(machine, hole, node);
        return;
    }
    const Dispatch *next = state_apply(machine, hole->state, node, hole->parts, &hole->cell);
    if (next)
        hole->state = next;
    else
        hole_close(&machine->forests, hole);
    settle(machine);
}

static void react(Machine *machine, Frame *frame, Hole *hole, const Cursor *node) {
    if (filter_takes(hole->state->wanted, node))
        fire(machine, hole, node);
    else if (hole->state->searches && node->kind == NODE_ELEMENT)
        search_below(machine, hole, frame + 1);
}

/* False if one of them has gone on in another state, so that they are no longer sorted. */
static bool fire_parked(Machine *machine, const Frame *frame, const Cursor *node) {
    bool is_sorted = true;
    uint32_t key = node->name->key;
    for (size_t i = crowd_first_parked(frame, key); i < frame->parked; i++) {
        Hole *hole = frame->states.items[i];
        if (hole->state->element_key != key)
            break;
        if (hole->cell.kind == HOLE_STATE)
            fire(machine, hole, node);
        is_sorted &= hole->state->element_key == key;
    }
    return is_sorted;
}

static void unpark(Frame *frame) {
    while (frame->parked > 0)
        note_wishes(frame, frame->states.items[--frame->parked]->state);
    frame->parked_names = 0;
}

/* Calls on x2 join the frame behind the states that were there, and wait for the next node. */
static void fire_frame(Machine *machine, Frame *frame, const Cursor *node) {
    if (frame->states.count > frame_room(frame) + 2 * frame->thinned)
        crowd_thin(machine, frame);
    size_t waiting = frame->states.count;
    size_t kept = frame->parked;
    bool is_sorted = !kept || node->kind != NODE_ELEMENT || fire_parked(machine, frame, node);
    forget_wishes(frame);
    for (size_t i = kept; i < frame->states.count; i++) {
        Hole *hole = frame->states.items[i];
        if (i < waiting && hole->cell.kind == HOLE_STATE)
            react(machine, frame, hole, node);
        if (hole->cell.kind != HOLE_STATE) {
            hole_unpin(&machine->forests, hole);
            continue;
        }
        frame->states.items[kept++] = hole;
        note_wishes(frame, hole->state);
    }
    frame->states.count = kept;
    if (!is_sorted)
        unpark(frame);
}

static void place_attributes(Machine *machine, Stream *stream, const XmlEvent *tag) {
    for (size_t i = 0; i < tag->attribute_count; i++) {
        uint32_t key = tag->attributes[i].name->key;
        while (stream->attribute_places.count <= key)
            vec_push(machine->job, &stream->attribute_places, 0);
        stream->attribute_places.items[key] = i;
    }
}

static uint64_t weight_of(const XmlEvent *tag) {
    uint64_t weight = NODE_WEIGHT * (1 + tag->attribute_count + tag->namespace_count);
    for (size_t i = 0; i < tag->attribute_count; i++)
        weight += tag->attributes[i].value.length;
    for (size_t i = 0; i < tag->namespace_count; i++)
        weight += tag->namespaces[i].prefix.length + tag->namespaces[i].uri.length;
    return weight;
}

static void remember_tag(Machine *machine, Stream *stream, const Cursor *node) {
    Arena *arena = &stream->tag_arena;
    const XmlEvent *event = node->event;
    OpenTag tag = {*event, node->position, .mark = arena_mark(arena)};
    XmlAttribute *attributes = ARENA_ARRAY(arena, XmlAttribute, event->attribute_count);
    for (size_t i = 0; i < event->attribute_count; i++) {
        attributes[i] = event->attributes[i];
        attributes[i].value = arena_str(arena, attributes[i].value);
    }
    NamespaceBinding *declared = ARENA_ARRAY(arena, NamespaceBinding, event->declared_count);
    for (size_t i = 0; i < event->declared_count; i++) {
        NamespaceBinding own =
            event->namespaces[event->namespace_count - event->declared_count + i];
        declared[i] = (NamespaceBinding){arena_str(arena, own.prefix), arena_str(arena, own.uri)};
    }
    tag.event.attributes = attributes;
    tag.event.namespaces = declared;
    tag.event.namespace_count = event->declared_count;
    size_t above = stream->open_tags.count;
    tag.weight = weight_of_tags(stream, above) + weight_of(&tag.event);
    if (event->declared_count > 0)
        tag.declaring = above + 1;
    else if (above > 0)
        tag.declaring = vec_last(&stream->open_tags).declaring;
    vec_push(machine->job, &stream->open_tags, tag);
}

static NodeKind kind_of(const XmlEvent *event) {
    switch (event->kind) {
    case XML_START:
        return NODE_ELEMENT;
    case XML_TEXT:
        return NODE_TEXT;
    case XML_COMMENT:
        return NODE_COMMENT;
    default:
        return NODE_PI;
    }
}

/* Whether all that waits inside an element is the searches around it, which reach there anyway. */
static bool needs_no_frame(const Machine *machine, const Stream *stream) {
    const Frame *outer = top_frame(stream);
    const Frame *inner = outer + 1;
    if (inner->states.count != outer->searches || inner->searches != outer->searches)
        return false;
    for (size_t i = 0; i < inner->states.count; i++) {
        const Hole *hole = inner->states.items[i];
        if (hole->descents == 0 || hole->cell.kind != HOLE_STATE)
            return false;
    }
    return stream->copiers.count == 0 && stream->reader && !machine->keeps_open_tags;
}

static void enter_element(Machine *machine, Stream *stream, const XmlEvent *start) {
    if (!needs_no_frame(machine, stream)) {
        stream_push_frame(machine, stream, start->depth + 1);
        if (stream->copiers.count > CROWD)
            copiers_sleep(machine, stream);
        return;
    }
    Frame *inner = top_frame(stream) + 1;
    while (inner->states.count > 0) {
        Hole *search = vec_pop(&inner->states);
        search->descents--;
        search->pins--;
    }
    forget_wishes(inner);
}

static void see_node(Machine *machine, Stream *stream, const XmlEvent *event) {
    NodeKind kind = kind_of(event);
    bool is_element = kind == NODE_ELEMENT;
    Cursor node = {.stream = stream,
                   .kind = kind,
                   .name = is_element || kind == NODE_PI ? event->name : NULL,
                   .text = event->text,
                   .event = event,
                   .position = stream->next_position};
    stream->next_position += 1 + (is_element ? event->attribute_count : 0);
    if (is_element && event->attribute_count > CROWD)
        place_attributes(machine, stream, event);
    if (is_element && machine->keeps_open_tags)
        remember_tag(machine, stream, &node);
    if (stream->copiers.count > 0)
        copiers_see(machine, &node);
    if (event->depth > top_frame(stream)->depth) {
        if (!filter_takes(top_frame(stream)->deeper, &node))
            return; /* text for a copier alone */
        catch_up_with_search(machine, stream, event->depth);
    }
    if (top_frame(stream)->states.count > 0)
        fire_frame(machine, top_frame(stream), &node);
    if (is_element)
        enter_element(machine, stream, event);
}

void frame_leave(Machine *machine, Hole *hole, const Cursor *end) {
    if (hole->descents > 0) {
        hole->descents--;
    } else if (hole->cell.kind == HOLE_STATE) {
        if (hole->state->is_band)
            band_end(machine, hole, end);
        else
            state_finish(machine, hole->state, end, hole->parts, &hole->cell);
        hole_close(&machine->forests, hole);
        settle(machine);
    }
    hole_unpin(&machine->forests, hole);
}

static void see_end(Machine *machine, Stream *stream) {
    Frame *frame = top_frame(stream);
    Cursor end = {.stream = stream, .at_end = true};
    if (stream->copiers.count > 0)
        copiers_see_end(machine, stream, frame->depth);
    for (size_t i = 0; i < frame->states.count; i++)
        frame_leave(machine, frame->states.items[i], &end);
    frame->states.count = 0;
    frame_reset(frame);
    stream->height--;
    if (stream->sleepers.count > 0)
        copiers_wake(machine, stream);
    if (stream->open_tags.count > 0)
        arena_release(&stream->tag_arena, vec_pop(&stream->open_tags).mark);
}

static const XmlEvent *next_wanted(Stream *stream) {
    const Frame *frame = top_frame(stream);
    XmlFilter children = frame->children;
    XmlFilter deeper = frame->deeper;
    if (stream->copiers.count > 0 && copiers_want(stream, frame, &children, &deeper)) {
        const XmlEvent *event = copiers_seek(stream, frame);
        return event ? event : xml_next(stream->reader);
    }
    return xml_seek(stream->reader, frame->depth, children, deeper);
}

bool stream_resume(Machine *machine, Stream *stream) {
    while (stream->height > 0) {
        if (machine->options.stops_early && forest_is_complete(machine->forests.result))
            break;
        if (machine->has_passages && stream->copiers.count == 0)
            passage_take(machine, stream, top_frame(stream));
        stream->is_in_reader = true;
        const XmlEvent *event = next_wanted(stream);
        stream->is_in_reader = false;
        if (event->kind == XML_PAUSE)
            return true;
        stream_see(machine, stream, event);
    }
    return false;
}

void stream_open(Machine *machine, Stream *stream) {
    stream_push_frame(machine, stream, 0);
}

void stream_see(Machine *machine, Stream *stream, const XmlEvent *event) {
    if (event->kind == XML_END || event->kind == XML_END_OF_DOCUMENT)
        see_end(machine, stream);
    else
        see_node(machine, stream, event);
}

bool stream_waits(const Stream *stream) {
    return stream->copiers.count > 0 || top_frame(stream)->states.count > 0;
}

bool stream_wants_text(const Stream *stream) {
    return stream->copiers.count > 0 || (top_frame(stream)->children.kinds & KIND_BIT(NODE_TEXT));
}
