#include "backend/eval/engine/sieve.h"

#include "backend/eval/atomic/atomic.h"
#include "backend/eval/engine/index.h"
#include "backend/eval/engine/types.h"

enum {
    /* An index costs a chunk of memory, and as much time as so many passes over its nodes. */
    STEPS_WORTH_AN_INDEX = 1024,
    PASSES_WORTH_HASHING = 8,
    PASSES_WORTH_SORTING = 24,
    /* The keys of nested nodes may overlap, and add up to the square of the tree. */
    MOST_TREES_OF_KEYS = 4,
    MOST_PROBE_VALUES = 32,
    FEWEST_NODES_TO_KEEP = 5 /* or unique keys would each keep a listing */
};

/* The keys of one listing, compared in one domain. */
typedef struct {
    bool is_tried;
    const Index *index;
    Table parts; /* the listings that have been split off */
} Shelf;

/* What is noted about one listing. */
typedef struct {
    Arena *arena;
    bool has_column;
    KeyColumn column;
    Shelf shelves[DOMAIN_COUNT];
} Catalog;

typedef struct {
    const Sifting *sifting;
    Catalog *catalog;
    Arena *side;
    bool has_probe;
    Value probe;
    Domain domain;
    Sifted *sifted;
} Inquiry;

/* Reading keys and probes. */

/* Copies the atomized items, until they are too many or too large. */
typedef struct {
    Relay relay;
    Arena *arena;
    ItemList atoms;
    uint64_t most_atoms, bytes, most_bytes;
} Gatherer;

static bool gather_put(Sink *sink, Item item) {
    Gatherer *self = (Gatherer *)sink;
    Value value = value_atomize(context_at(self->relay.op, self->relay.frame), item);
    Seq atoms = value_view(&value);
    for (size_t i = 0; i < atoms.count; i++) {
        self->bytes += sizeof(Item) + atomic_payload(atoms.items[i]).length;
        vec_push_in(self->arena, &self->atoms, atomic_copy(self->arena, atoms.items[i]));
    }
    return self->atoms.count <= self->most_atoms && self->bytes <= self->most_bytes;
}

static Gatherer gatherer_make(const Op *op, Frame *frame, Arena *arena) {
    return (Gatherer){relay_make(gather_put, op, frame, NULL), arena, .most_atoms = UINT64_MAX,
                      .most_bytes = UINT64_MAX};
}

/* False if there is too much. */
static bool gather(Gatherer *gatherer, Value *value) {
    Frame *frame = gatherer->relay.frame;
    gatherer->atoms.count = 0;
    Scratch scratch = scratch_begin(frame->call);
    bool is_whole = op_push(gatherer->relay.op, frame, &gatherer->relay.sink);
    scratch_end(frame->call, scratch);
    Seq atoms = seq_of_list(&gatherer->atoms);
    if (atoms.count > 1)
        atoms.items = arena_copy(gatherer->arena, atoms.items, atoms.count * sizeof(Item));
    *value = value_of_seq(atoms);
    return is_whole;
}

/* All the listings of a step in one tree share the room for keys. */
static void read_keys(void *data) {
    const Inquiry *inquiry = data;
    const Sifting *sifting = inquiry->sifting;
    const Sieve *sieve = sifting->sieve;
    Catalog *catalog = inquiry->catalog;
    const Tree *tree = node_tree(sifting->from);
    Note *account = note_take(tree, &sieve->key, NULL);
    Gatherer gatherer = gatherer_make(sieve->key, sifting->frame, catalog->arena);
    gatherer.bytes = account->cost;
    gatherer.most_bytes = MOST_TREES_OF_KEYS * tree->byte_count;

    size_t count = sifting->listing->nodes.count;
    Value *keys = ARENA_ARRAY(catalog->arena, Value, count);
    for (size_t row = 0; row < count; row++) {
        sifting->frame->slots[sieve->slot].value = item_of_node(sifting->listing->nodes.items[row]);
        bool fits = gather(&gatherer, &keys[row]);
        account->cost = gatherer.bytes;
        if (!fits)
            return;
    }
    catalog->column = (KeyColumn){sieve->op, collation_at(sieve->comparison, STR("")), keys, count,
                                  key_types(sieve->op, keys, count)};
    catalog->has_column = true;
}

static void read_probe(void *data) {
    Inquiry *inquiry = data;
    const Sifting *sifting = inquiry->sifting;
    Gatherer gatherer = gatherer_make(sifting->sieve->probe, sifting->frame, inquiry->side);
    gatherer.most_atoms = MOST_PROBE_VALUES;
    inquiry->has_probe = gather(&gatherer, &inquiry->probe);
}

/* The catalog and its indexes. */

static bool is_worth_a_catalog(const Sifting *sifting, uint64_t steps) {
    uint64_t passes = is_equality(sifting->sieve->op) ? PASSES_WORTH_HASHING : PASSES_WORTH_SORTING;
    return steps > STEPS_WORTH_AN_INDEX + passes * sifting->listing->nodes.count;
}

void charge_sieve(const Sifting *sifting, uint64_t steps) {
    const Tree *tree = node_tree(sifting->from);
    Note *note = note_take(tree, sifting->sieve, axis_scope(sifting->axis, sifting->from));
    note->cost += steps;
    if (note->data || !is_worth_a_catalog(sifting, note->cost))
        return;
    Catalog *catalog = note->data = ARENA_NEW(&tree->notes->arena, Catalog);
    catalog->arena = &note->arena;
    call_attempt(sifting->frame->call, read_keys, &(Inquiry){sifting, .catalog = catalog});
    if (!catalog->has_column)
        arena_free(catalog->arena);
}

static Context context_in(const Inquiry *inquiry, Arena *arena) {
    Context context = *context_at(inquiry->sifting->sieve->key, inquiry->sifting->frame);
    context.arena = arena;
    return context;
}

static Shelf *shelf_of(const Inquiry *inquiry) {
    return &inquiry->catalog->shelves[inquiry->domain];
}

static void build_index(void *data) {
    const Inquiry *inquiry = data;
    Context context = context_in(inquiry, inquiry->catalog->arena);
    shelf_of(inquiry)->index = index_new(&context, &inquiry->catalog->column, inquiry->domain);
}

/* False if no index can answer the probe. */
static bool choose_shelf(Inquiry *inquiry) {
    inquiry->domain = domain_of(&inquiry->catalog->column, inquiry->probe);
    if (inquiry->domain == DOMAIN_NONE)
        return false;
    Shelf *shelf = shelf_of(inquiry);
    if (!shelf->is_tried)
        call_attempt(inquiry->sifting->frame->call, build_index, inquiry);
    shelf->is_tried = true;
    return shelf->index;
}

/* Sifting. */

/* A long one is kept, under an address that stands for its rows. */
static const Listing *split_off(const Inquiry *inquiry, Matches matches, const void *label) {
    const Sifting *sifting = inquiry->sifting;
    bool is_kept = matches.count >= FEWEST_NODES_TO_KEEP;
    Arena *arena = is_kept ? inquiry->catalog->arena : inquiry->side;
    const Node **nodes = ARENA_ARRAY(arena, const Node *, matches.count);
    for (size_t i = 0; i < matches.count; i++)
        nodes[i] = sifting->listing->nodes.items[matches.rows[i]];
    Listing *part = ARENA_NEW(arena, Listing);
    *part = (Listing){.nodes = {nodes, matches.count, matches.count}};
    listing_finish(part, arena, sifting->axis);
    if (is_kept)
        table_put_at(arena, &shelf_of(inquiry)->parts, label, part);
    return part;
}

static void add_part(const Inquiry *inquiry, const Listing *part) {
    Excerpt excerpt = listing_along(part, inquiry->sifting->axis, inquiry->sifting->from);
    if (excerpt.count)
        vec_push_in(inquiry->side, &inquiry->sifted->parts, excerpt);
}

/* One part for each value of the probe. */
static bool sift_equal(const Inquiry *inquiry) {
    const Shelf *shelf = shelf_of(inquiry);
    Context context = context_in(inquiry, inquiry->side);
    Seq probes = value_view(&inquiry->probe);
    inquiry->sifted->may_overlap = probes.count > 1;
    for (size_t i = 0; i < probes.count; i++) {
        Matches matches;
        if (!index_find(&context, shelf->index, probes.items[i], true, &matches))
            return false;
        if (!matches.count)
            continue;
        const Listing *part = table_get_at(&shelf->parts, matches.rows);
        add_part(inquiry, part ? part : split_off(inquiry, matches, matches.rows));
    }
    return true;
}

/* The matches are the first so many ranks. As in a Fenwick tree, there is one part for each bit of
 * that number, so few parts serve all probes. */
static bool sift_unequal(const Inquiry *inquiry) {
    const Shelf *shelf = shelf_of(inquiry);
    Context context = context_in(inquiry, inquiry->side);
    Matches all;
    if (!index_find(&context, shelf->index, inquiry->probe, false, &all))
        return false;
    for (size_t end = all.count; end > 0;) {
        size_t first = end & (end - 1);
        const void *label = &inquiry->catalog->column.keys[end - 1];
        const Listing *part = table_get_at(&shelf->parts, label);
        if (!part)
            part = split_off(inquiry, index_ranks(inquiry->side, shelf->index, first, end), label);
        add_part(inquiry, part);
        end = first;
    }
    return true;
}

bool sift(const Sifting *sifting, Arena *side, Sifted *sifted) {
    const Node *scope = axis_scope(sifting->axis, sifting->from);
    const Note *note = note_find(node_tree(sifting->from), sifting->sieve, scope);
    Inquiry inquiry = {sifting, note ? note->data : NULL, side, .sifted = sifted};
    if (!inquiry.catalog || !inquiry.catalog->has_column)
        return false;
    call_attempt(sifting->frame->call, read_probe, &inquiry);
    if (!inquiry.has_probe || !choose_shelf(&inquiry))
        return false;
    return is_equality(sifting->sieve->op) ? sift_equal(&inquiry) : sift_unequal(&inquiry);
}
