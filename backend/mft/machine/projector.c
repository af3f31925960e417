/* backend/mft/machine/projector.c: copiers that keep only what a call can reach from their node. */
#include "backend/mft/machine/copier.h"

bool keeps_attribute(Machine *machine, const Selection *element, const XmlName *name) {
    return !element || (element->has_attribute_edges &&
                        selection_next(&machine->projections, element, NODE_ATTRIBUTE, name)->kept);
}

static void put_open_tag(Machine *machine, const Stream *stream, size_t depth, Cell *before) {
    const OpenTag *tag = &stream->open_tags.items[depth];
    put_start(machine, &tag->event, (Detail){.position = tag->position}, before);
}

/* The depths of the ancestors that are left out. Beyond the nearest, which the query may see, only
 * those are needed that bring namespaces. */
typedef struct {
    size_t start, end;
} Gap;

static Gap gap_above(const Cursor *node, const FlowNode *projection) {
    size_t elements = elements_above(node);
    if (elements <= projection->levels_up)
        return (Gap){0, 0};
    size_t first_seen = elements - projection->levels_up;
    return (Gap){node->stream->open_tags.items[first_seen - 1].declaring, first_seen};
}

uint64_t weight_of_ancestors(const Cursor *node, const FlowNode *projection) {
    const Stream *stream = node->stream;
    Gap gap = gap_above(node, projection);
    uint64_t left_out = weight_of_tags(stream, gap.end) - weight_of_tags(stream, gap.start);
    return weight_of_tags(stream, elements_above(node)) - left_out;
}

/* Returns how many it has opened. */
static size_t put_ancestors(Machine *machine, const Cursor *node, Gap gap, Cell *before) {
    size_t elements = elements_above(node);
    put_record(&machine->forests, before, &(Record){.kind = RECORD_DOCUMENT});
    for (size_t depth = 0; depth < gap.start; depth++)
        put_open_tag(machine, node->stream, depth, before);
    for (size_t depth = gap.end; depth < elements; depth++)
        put_open_tag(machine, node->stream, depth, before);
    return 1 + elements - (gap.end - gap.start);
}

/* NULL for all. */
static const Selection *attributes_of(const Term *term, const Selection *selection) {
    return selection->copied || reads_ancestors(term) ? NULL : selection;
}

static void put_projected(Machine *machine, const Cursor *node, const Selection *attributes,
                          bool is_outermost, Cell *before) {
    if (node->kind == NODE_ELEMENT)
        put_start(machine, node->event, (Detail){is_outermost, node->position, attributes}, before);
    else
        put_leaf(machine, node, node->position, before);
}

void projection_start(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    Forests *forests = &machine->forests;
    const Selection *selection =
        selection_start(&machine->projections, term->projection, node->kind, node->name);
    put_record(forests, before, &(Record){.kind = RECORD_INPUT, .number = node->stream->document});
    size_t ancestors = 0;
    if (reads_ancestors(term) && node->kind != NODE_DOCUMENT) {
        put_record(forests, before, &(Record){.kind = RECORD_TARGET, .number = node->position});
        ancestors = put_ancestors(machine, node, gap_above(node, term->projection), before);
    }
    bool is_outermost = ancestors == 0 && term->inherits;
    if (ancestors == 0 || node->kind != NODE_ATTRIBUTE)
        put_projected(machine, node, attributes_of(term, selection), is_outermost, before);
    if (is_branch(node->kind) && selection_looks_inside(selection)) {
        Copier *copier = copier_new(machine, term, node, before);
        vec_push(machine->job, &copier->levels, (Level){selection, node->name, node->position});
        copier->written = 1;
        copier->ancestors = ancestors;
        return;
    }
    for (size_t open = ancestors + is_branch(node->kind); open > 0; open--)
        put_end(machine, before);
}

void projection_write_way(Machine *machine, Copier *copier, const Stream *stream, size_t count) {
    Cell *before = &copier->hole->cell;
    for (; copier->written < count; copier->written++) {
        const Level *level = &copier->levels.items[copier->written];
        if (reads_ancestors(copier->hole->term))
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

/* Any node may yet join a share. So it cannot leave out an attribute, and if it stands for the
 * ancestors too, it follows every element. */
void projection_see(Machine *machine, Copier *copier, const Cursor *node) {
    if (node->event->depth != depth_looked_at(copier))
        return;
    const Term *term = copier->hole->term;
    const Selection *selection = selection_next(
        &machine->projections, vec_last(&copier->levels).selection, node->kind, node->name);
    if (selection_is_empty(selection) && !(copier->share && reads_ancestors(term)))
        return;
    bool is_written = has_something_to_keep(machine, node, selection);
    if (is_written) {
        const Selection *attributes = copier->share ? NULL : attributes_of(term, selection);
        projection_write_way(machine, copier, node->stream, copier->levels.count);
        put_projected(machine, node, attributes, false, &copier->hole->cell);
    }
    if (node->kind != NODE_ELEMENT)
        return;
    Level *parent = &vec_last(&copier->levels);
    parent->selection = selection_after(&machine->projections, parent->selection, node->name);
    vec_push(machine->job, &copier->levels, (Level){selection, node->name, node->position});
    copier->written += is_written;
}

void projection_see_end(Machine *machine, Copier *copier, uint32_t depth) {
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
        if (copier->kind == TERM_PROJECT && depth_looked_at(copier) < depth) {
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
