/* backend/mft/machine/share.c: one copy for many nodes.
 * If each node of a deep nest had its own copy of what is below it, or above it, they would take
 * the square of the depth. So past a few copies the further nodes become guests of a share: a
 * projector of all that its guests need, which writes to a forest of its own. When it finishes,
 * that becomes a shared tree, and the hole of each guest gets a record that names its node.
 * Invariants:
 *  - The guests of a share have one term.
 *  - If that term reads ancestors, the share starts at the document, and may finish whenever it is
 *    inside no guest. Otherwise it starts and ends with its first guest. */
#include "backend/eval/tree/shared.h"
#include "backend/mft/machine/copier.h"

#include <stdlib.h>

typedef struct {
    Hole *hole;
    uint64_t position;
} Guest;

struct Share {
    Forest *forest;
    size_t document;
    VEC(Guest) guests;
    size_t busy_from; /* the number of levels at the outermost open guest that it looks into */
    uint64_t due;     /* the position at which it has been worth its copy of the ancestors */
};

void share_free(Machine *machine, Share *share) {
    vec_free(machine->job, &share->guests);
    job_release(machine->job, share);
}

/* Finishing. */

static void serve(Machine *machine, Hole *guest, const Node *node) {
    const Term *term = guest->term;
    if (term->kind == TERM_MATCH) {
        ArenaMark mark = arena_mark(&machine->arena);
        put_value(machine, term, NODE_ELEMENT, node_string(&machine->arena, node), &guest->cell);
        arena_release(&machine->arena, mark);
    } else {
        Str address = {(const char *)&node, sizeof(const Node *)};
        put_record(&machine->forests, &guest->cell,
                   &(Record){RECORD_SHARED, term->kind == TERM_VALUE, .text = address});
    }
    hole_close(&machine->forests, guest);
}

static const Node *build_tree(Machine *machine, const Share *share) {
    TapeStore *store = &machine->forests.store;
    TreeBuilder builder;
    TapeReader reader = {0};
    tree_begin_shared(&builder, machine->job, machine->options.runtime,
                      &machine->documents.items[share->document]);
    for (Record record; tape_read(store, &reader, &share->forest->head.tape, &record);)
        tree_add_record(&builder, &record);
    tape_reader_close(store, &reader);
    return tree_finish(&builder);
}

static int compare_guests(const void *a, const void *b) {
    uint64_t first = ((const Guest *)a)->position;
    uint64_t second = ((const Guest *)b)->position;
    return (first > second) - (first < second);
}

/* Only attributes can have come out of order. */
static void finish(Machine *machine, Copier *copier) {
    Share *share = copier->share;
    hole_close(&machine->forests, copier->hole);
    const Node *node = build_tree(machine, share);
    const Tree *tree = node_tree(node);
    qsort(share->guests.items, share->guests.count, sizeof(Guest), compare_guests);
    for (size_t i = 0; i < share->guests.count; i++) {
        Guest guest = share->guests.items[i];
        while (node->position < guest.position)
            node = node_following(node, NULL);
        if (guest.hole->cell.kind == HOLE_COPIER)
            serve(machine, guest.hole, node);
        hole_unpin(&machine->forests, guest.hole);
    }
    tree_release(tree);
    forest_release(&machine->forests, share->forest);
    calls_flush(machine); /* one batch of such short records would hold a thousand trees */
}

void share_flush(Machine *machine, Copier *copier) {
    if (copier->share->busy_from > copier->levels.count)
        finish(machine, copier);
}

void share_check(Machine *machine, Copier *copier, const Stream *stream) {
    Share *share = copier->share;
    if (share->busy_from > copier->levels.count)
        share->busy_from = NEVER;
    if (copier->levels.count == 0 || stream->next_position > share->due)
        share_flush(machine, copier);
}

/* Starting and joining. */

static void add_level(Machine *machine, Copier *copier, const XmlName *name, uint64_t position) {
    Level level = {selection_of_nothing(&machine->projections), name, position};
    vec_push(machine->job, &copier->levels, level);
}

/* The copies of ancestors that the input up to `position` pays for. */
static uint64_t allowance(const Machine *machine, const Stream *stream, uint64_t position) {
    uint64_t open = weight_of_tags(stream, stream->open_tags.count);
    return machine->options.most_copies * (position * NODE_WEIGHT + open);
}

/* It uses up the allowance, so that the next share follows at once. */
static void start_at_document(Machine *machine, Copier *copier, Stream *stream) {
    const OpenTag *tags = stream->open_tags.items;
    copier->depth = 0;
    put_record(&machine->forests, &copier->hole->cell, &(Record){.kind = RECORD_DOCUMENT});
    add_level(machine, copier, NULL, 0);
    for (size_t i = 0; i < stream->open_tags.count; i++)
        add_level(machine, copier, tags[i].event.name, tags[i].position);
    copier->share->due += 2 * weight_of_tags(stream, stream->open_tags.count) / NODE_WEIGHT;
    stream->copied_ancestors = allowance(machine, stream, copier->share->due);
}

static Copier *share_new(Machine *machine, const Term *term, const Cursor *node) {
    Share *share = job_alloc(machine->job, sizeof *share);
    *share = (Share){forest_new(&machine->forests), node->stream->document, .busy_from = NEVER,
                     .due = node->position};
    Copier *copier = copier_new(machine, term, node, &share->forest->head);
    copier->kind = TERM_PROJECT;
    copier->share = share;
    copier->written = 1;
    copier->ancestors = 0;
    if (reads_ancestors(term)) {
        start_at_document(machine, copier, node->stream);
    } else {
        bool inherits = term->kind == TERM_COPY || (term->kind == TERM_PROJECT && term->inherits);
        put_start(machine, node->event, (Detail){inherits, node->position, NULL},
                  &copier->hole->cell);
        add_level(machine, copier, node->name, node->position);
    }
    return copier;
}

static const Selection *needs_of(Projections *projections, const Term *term, const Cursor *node) {
    if (term->kind == TERM_PROJECT)
        return selection_start(projections, term->projection, node->kind, node->name);
    return term->kind == TERM_COPY ? selection_of_all(projections) : selection_of_text(projections);
}

/* For an element, which is its last level, or an attribute of that. */
static void write_element(Machine *machine, Copier *copier, const Cursor *node) {
    size_t count = copier->levels.count;
    if (copier->written == count)
        return;
    projection_write_way(machine, copier, node->stream, count - 1);
    put_start(machine, node->event, (Detail){.position = vec_last(&copier->levels).position},
              &copier->hole->cell);
    copier->written++;
}

static void write_leaf(Machine *machine, Copier *copier, const Cursor *node) {
    const Share *share = copier->share;
    const Selection *parent = vec_last(&copier->levels).selection;
    if (selection_next(&machine->projections, parent, node->kind, node->name)->kept ||
        (share->guests.count > 0 && vec_last(&share->guests).position == node->position))
        return;
    projection_write_way(machine, copier, node->stream, copier->levels.count);
    put_leaf(machine, node, node->position, &copier->hole->cell);
}

static void look_inside(Machine *machine, Copier *copier, const Selection *needs) {
    Level *level = &vec_last(&copier->levels);
    level->selection = selection_union(&machine->projections, level->selection, needs);
    if (copier->share->busy_from == NEVER)
        copier->share->busy_from = copier->levels.count;
}

static void join(Machine *machine, Copier *copier, const Cursor *node, Cell *before) {
    const Term *term = copier->hole->term;
    const Selection *needs = needs_of(&machine->projections, term, node);
    if (node->kind == NODE_ELEMENT || node->kind == NODE_ATTRIBUTE)
        write_element(machine, copier, node);
    else
        write_leaf(machine, copier, node);
    if (selection_looks_inside(needs))
        look_inside(machine, copier, needs);
    Hole *hole = hole_new(&machine->forests, HOLE_COPIER, 0, before);
    hole->term = term;
    hole->pins++;
    vec_push(machine->job, &copier->share->guests, (Guest){hole, node->position});
}

/* The copiers of one term that are looking at a node, and the newest share among them. */
typedef struct {
    size_t count;
    Copier *share;
} Onlookers;

static Onlookers onlookers_of(const Term *term, const Cursor *node) {
    const Stream *stream = node->stream;
    size_t depth = elements_above(node) + (node->kind == NODE_ELEMENT);
    Onlookers onlookers = {0};
    for (size_t i = 0; i < stream->copiers.count; i++) {
        Copier *copier = stream->copiers.items[i];
        if (!copier_is_alive(copier) || copier->hole->term != term ||
            (copier->kind == TERM_PROJECT && depth_looked_at(copier) < depth))
            continue;
        onlookers.count++;
        if (copier->share)
            onlookers.share = copier;
    }
    return onlookers;
}

/* True if the node can afford its own copy of its ancestors, which is then charged. */
static bool pays_for_ancestors(const Machine *machine, const Term *term, const Cursor *node) {
    Stream *stream = node->stream;
    uint64_t weight = weight_of_ancestors(node, term->projection);
    if (weight <= machine->options.most_copies * NODE_WEIGHT)
        return true;
    if (stream->copied_ancestors + weight > allowance(machine, stream, node->position))
        return false;
    stream->copied_ancestors += weight;
    return true;
}

static bool may_be_in_nest(Machine *machine, const Term *term, const Cursor *node) {
    size_t most = machine->options.most_copies;
    if (node->stream->copiers.count < most || node->event->depth < most)
        return false;
    return reads_ancestors(term) ||
           (node->kind == NODE_ELEMENT &&
            selection_looks_inside(needs_of(&machine->projections, term, node)));
}

/* A share that is due takes no guests unless it must. One large guest would hold them all up. */
bool share_takes(Machine *machine, const Term *term, const Cursor *node, Cell *before) {
    if (node->kind == NODE_DOCUMENT)
        return false;
    bool is_too_deep = reads_ancestors(term) && !pays_for_ancestors(machine, term, node);
    if (!is_too_deep && !may_be_in_nest(machine, term, node))
        return false;
    Onlookers onlookers = onlookers_of(term, node);
    bool is_in_nest = onlookers.count >= machine->options.most_copies;
    if (!is_too_deep && !is_in_nest)
        return false;
    Copier *copier = onlookers.share;
    if (!copier || (!is_in_nest && node->position > copier->share->due))
        copier = share_new(machine, term, node);
    join(machine, copier, node, before);
    return true;
}
