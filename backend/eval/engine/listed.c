/* Steps that are answered from a listing. A step gets one when its long walks in a tree add up to
 * more than the tree, so making it costs no more than has been spent already. */
#include "backend/eval/engine/sieve.h"
#include "backend/eval/engine/sort.h"
#include "backend/eval/engine/walk.h"
#include "backend/eval/tree/listing.h"

/* Making a listing. */

typedef struct {
    const Walk *walk;
    const Tree *tree;
    Note *note;
} Survey;

static void list_nodes(void *data) {
    const Survey *survey = data;
    const Walk *walk = survey->walk;
    const Node *scope = survey->note->node;
    Arena *arena = &survey->tree->notes->arena;
    Listing *listing = ARENA_NEW(arena, Listing);
    const Node *node = scope ? node_first(scope) : survey->tree->root;
    for (; node; node = scope ? node->next : node_following(node, NULL))
        if (passes_test(walk, node) && passes(walk, walk->step->condition, node))
            vec_push_in(arena, &listing->nodes, node);
    listing_finish(listing, arena, walk->step->axis);
    survey->note->data = listing;
}

/* A record with very many fields may be read by as many steps, each of which walks it just once.
 * Those that ask for a name share one listing of all its elements, or attributes, sorted by name.
 */

enum { FEW_FIELDS = 128, WALKS_BEFORE_SORTING = 32 };

/* The owner of the shared notes; NULL if the step has no part in them. */
static const void *fields_owner(const Step *step) {
    static const char owners[2] = {0};
    if (step->method != TEST_KEY || step->condition)
        return NULL;
    if (step->axis == AXIS_CHILD && step->kinds == KIND_BIT(NODE_ELEMENT))
        return &owners[0];
    return step->axis == AXIS_ATTRIBUTE && step->kinds == KIND_BIT(NODE_ATTRIBUTE) ? &owners[1]
                                                                                   : NULL;
}

static uint32_t key_of(const Node *field) {
    return ((const NamedNode *)field)->name->key;
}

static int compare_keys(void *data, const void *a, const void *b) {
    (void)data;
    return (key_of(a) > key_of(b)) - (key_of(a) < key_of(b));
}

static Listing *list_fields(const Walk *walk, const Node *record) {
    Arena *arena = &node_tree(record)->notes->arena;
    Listing *fields = ARENA_NEW(arena, Listing);
    for (const Node *node = node_first(record); node; node = node->next)
        if (walk->kinds & KIND_BIT(node_kind(node)))
            vec_push_in(arena, &fields->nodes, node);
    sort_pointers(arena, (const void **)fields->nodes.items, fields->nodes.count, compare_keys,
                  NULL);
    return fields;
}

static size_t count_below(const Listing *fields, uint32_t key) {
    size_t low = 0;
    size_t high = fields->nodes.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (key_of(fields->nodes.items[middle]) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static Listing fields_named(const Listing *fields, uint32_t key) {
    size_t first = count_below(fields, key);
    size_t count = count_below(fields, key + 1) - first;
    return (Listing){.nodes = {count ? fields->nodes.items + first : NULL, count, count}};
}

static void charge_fields(const Walk *walk, const Node *record) {
    const void *owner = fields_owner(walk->step);
    if (!owner || walk->length <= FEW_FIELDS)
        return;
    Note *note = note_take(node_tree(record), owner, record);
    if (++note->cost == WALKS_BEFORE_SORTING)
        note->data = list_fields(walk, record);
    if (note->data)
        walk->relay->frame->call->listed_steps[walk->step->number] = true;
}

/* The note of a step for the whole tree has its cost. That for a scope has a listing, or else it
 * says by its presence that the condition fails on some node, which the query may never reach. */
void charge_walk(const Walk *walk, const Node *from) {
    const Tree *tree = node_tree(from);
    if (!tree_charge(tree, walk->length))
        return;
    charge_fields(walk, from);
    const Step *step = walk->step;
    Note *account = note_take(tree, &step->number, NULL);
    account->cost += walk->length;
    const Node *scope = axis_scope(step->axis, from);
    if (account->cost <= tree->node_count || note_find(tree, step, scope))
        return;
    Call *call = walk->relay->frame->call;
    if (call_attempt(call, list_nodes, &(Survey){walk, tree, note_take(tree, step, scope)}))
        call->listed_steps[step->number] = true;
}

/* Using it. */

static bool goes_back(const Step *step) {
    return axis_is_reverse(step->axis) && step->goes_back;
}

static Counter *counter_of(const Walk *walk) {
    return walk->step == walk->last ? sink_as_counter(walk->relay->out) : NULL;
}

/* `test` is what its nodes have yet to pass; or NULL. */
static bool visit_excerpt(const Walk *walk, const Excerpt *excerpt, const Condition *test) {
    size_t count = excerpt->count;
    if (!test && counter_of(walk)) {
        counter_of(walk)->count += (int64_t)count;
        return true;
    }
    for (size_t i = !test && walk->step->wants_last && count ? count - 1 : 0; i < count; i++) {
        const Node *node = excerpt_node(excerpt, goes_back(walk->step) ? count - 1 - i : i);
        tree_charge(node_tree(node), 1);
        if (passes(walk, test, node) && !go_on_from(walk, node))
            return false;
    }
    return true;
}

static bool visit_sifted(const Walk *walk, const Sifted *sifted, Arena *side) {
    const Step *step = walk->step;
    if (counter_of(walk) && !sifted->may_overlap) {
        for (size_t i = 0; i < sifted->parts.count; i++)
            counter_of(walk)->count += (int64_t)sifted->parts.items[i].count;
        return true;
    }
    bool from_end = goes_back(step) != step->wants_last;
    Merger merger = merger_make(side, sifted->parts.items, sifted->parts.count, from_end);
    for (const Node *node = merger_next(&merger); node; node = merger_next(&merger)) {
        tree_charge(node_tree(node), 1);
        bool goes_on = go_on_from(walk, node);
        if (!goes_on || step->wants_last)
            return goes_on;
    }
    return true;
}

static bool visit_unsifted(const Walk *walk, const Sifting *sifting) {
    const Tree *tree = node_tree(sifting->from);
    uint64_t before = tree->walked;
    Excerpt excerpt = listing_along(sifting->listing, sifting->axis, sifting->from);
    bool goes_on = visit_excerpt(walk, &excerpt, walk->step->match);
    if (tree->walked - before > SHORT_WALK)
        charge_sieve(sifting, tree->walked - before);
    return goes_on;
}

static bool visit_through_sieve(const Walk *walk, const Listing *listing, const Node *from) {
    Frame *frame = walk->relay->frame;
    Sifting sifting = {walk->step->sieve, frame, listing, walk->step->axis, from};
    Sifted sifted = {0};
    Arena *side = call_borrow_arena(frame->call);
    bool goes_on = sift(&sifting, side, &sifted) ? visit_sifted(walk, &sifted, side)
                                                 : visit_unsifted(walk, &sifting);
    call_return_arena(frame->call);
    return goes_on;
}

/* All of the axis but its start. */
static bool visit_others(const Walk *walk, const Listing *listing, const Node *from) {
    if (walk->step->sieve)
        return visit_through_sieve(walk, listing, from);
    Excerpt excerpt = listing_along(listing, walk->step->axis, from);
    return visit_excerpt(walk, &excerpt, NULL);
}

static bool visit_listed(const Walk *walk, const Listing *listing, const Node *from) {
    Axis axis = walk->step->axis;
    if (axis != AXIS_DESCENDANT_OR_SELF && axis != AXIS_ANCESTOR_OR_SELF)
        return visit_others(walk, listing, from);
    if (axis == AXIS_DESCENDANT_OR_SELF || goes_back(walk->step))
        return visit_self(walk, from) && visit_others(walk, listing, from);
    return visit_others(walk, listing, from) && visit_self(walk, from);
}

static const Listing *noted_listing(const Node *from, const void *owner, const Node *scope) {
    const Note *note = owner ? note_find(node_tree(from), owner, scope) : NULL;
    return note ? note->data : NULL;
}

bool take_listed_step(const Walk *walk, const Node *from, bool *goes_on) {
    const Listing *own = noted_listing(from, walk->step, axis_scope(walk->step->axis, from));
    const Listing *fields = own ? NULL : noted_listing(from, fields_owner(walk->step), from);
    if (!own && !fields)
        return false;
    Listing listing = own ? *own : fields_named(fields, walk->key);
    *goes_on = visit_listed(walk, &listing, from);
    return true;
}
