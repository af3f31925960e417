#include "backend/eval/engine/holder.h"

#include "backend/eval/atomic/atomic.h"
#include "backend/eval/tree/shared.h"

enum {
    HOLDER_SLACK = 64 << 10, /* the garbage that is never worth collecting */
    CARRIER_SLACK = 4 << 20,
    LARGE_TREE_BYTES = 256 << 10,
    LEAST_SHARE_OF_LARGE_TREE = 4, /* as one part in so many */
    BYTES_PER_ATOM = 64,           /* besides its text */
    BYTES_PER_TREE = 256           /* besides its nodes */
};

typedef struct {
    const Node **nodes; /* in document order */
    size_t count;
} TreeCopy;

static const Node *copy_one(TreeBuilder *builder, const Node *node) {
    Namespaces declared = {0};
    if (node_kind(node) == NODE_ELEMENT)
        declared = node_declared_namespaces(builder->arena, node);
    builder->position = node->position;
    return tree_add_like(builder, node, declared);
}

static TreeCopy *copy_tree(Mover *mover, const Tree *tree) {
    TreeCopy *copy = ARENA_NEW(mover->to, TreeCopy);
    copy->nodes = arena_alloc(mover->to, tree->node_count * sizeof(const Node *));
    mover->bytes += BYTES_PER_TREE + tree->byte_count;

    Context context = mover->call->context;
    context.arena = mover->to;
    TreeOrigin origin = {tree->number, arena_str(mover->to, tree->base_uri),
                         arena_str(mover->to, tree->document_uri)};
    TreeBuilder builder;
    tree_begin(&builder, &context, &origin);
    Tour tour = tour_of(tree->root);
    do {
        if (tour.is_end)
            tree_close(&builder);
        else
            copy->nodes[copy->count++] = copy_one(&builder, tour.node);
    } while (tour_advance(&tour));
    if (mover->to == &mover->call->arena) /* nobody would take the others off the count */
        tree_finish(&builder);
    return copy;
}

static const Node *find_position(const TreeCopy *copy, uint64_t position) {
    size_t low = 0;
    size_t high = copy->count - 1;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (copy->nodes[middle]->position < position)
            low = middle + 1;
        else
            high = middle;
    }
    return copy->nodes[low];
}

static bool needs_copy(const Mover *mover, const Tree *tree) {
    return tree->home == mover->from && tree->serial > mover->since;
}

/* An operation in any other arena than the call's own fills a note or a global, and reads no
 * argument. Its trees outlast it, and a lease in a note would keep the note's own tree for ever. */
static void renew_lease(Mover *mover, const Tree *tree) {
    if (mover->call->context.arena == &mover->call->arena && tree_lend(tree, mover->to))
        mover->bytes += tree->byte_count;
}

static const Node *move_node(Mover *mover, const Node *node) {
    const Tree *tree = node_tree(node);
    if (tree->shared)
        renew_lease(mover, tree);
    if (!needs_copy(mover, tree))
        return node;
    /* An address is used again once its arena is released, and a serial never is. */
    const void *key = (const void *)(uintptr_t)tree->serial; /* NOLINT(performance-no-int-to-ptr) */
    TreeCopy *copy = table_get_at(&mover->copies, key);
    if (!copy) {
        copy = copy_tree(mover, tree);
        table_put_at(mover->to, &mover->copies, key, copy);
    }
    return find_position(copy, node->position);
}

static Item move_item(Mover *mover, Item item) {
    if (value_is_immediate(item))
        return item;
    if (item.form == FORM_NODE)
        return item_of_node(move_node(mover, item.node));
    mover->bytes += BYTES_PER_ATOM + item.length;
    return atomic_copy(mover->to, item);
}

static bool is_movable(Value value) {
    Seq seq = value_view(&value);
    for (size_t i = 0; i < seq.count; i++)
        if (seq.items[i].form > FORM_NODE)
            return false;
    return true;
}

Value mover_move(Mover *mover, Value value) {
    if (!is_movable(value))
        return value;
    if (!value_is_many(value))
        return move_item(mover, value);
    Seq seq = value_view(&value);
    Item *items = arena_alloc(mover->to, seq.count * sizeof *items);
    mover->bytes += seq.count * sizeof *items;
    for (size_t i = 0; i < seq.count; i++)
        items[i] = move_item(mover, seq.items[i]);
    return value_of_seq((Seq){items, seq.count});
}

/* Holders. */

void holder_open(Holder *holder, Call *call) {
    *holder = (Holder){.intake = {.call = call,
                                  .from = call->context.arena,
                                  .since = call->context.runtime->last_serial},
                       .crowded_at = HOLDER_SLACK};
    holder->intake.to = call_borrow_arena(call);
    holder->spare = call_borrow_arena(call);
}

void holder_close(Holder *holder) {
    Call *call = holder->intake.call;
    call_unpin(call, holder->pins);
    call_return_arena(call);
    call_return_arena(call);
}

/* Many such nodes may come from one tree, and each would cost a copy of it. */
static bool is_small_part_of_large_tree(const Mover *mover, const Node *node) {
    const Tree *tree = node_tree(node);
    if (tree->byte_count < LARGE_TREE_BYTES || !needs_copy(mover, tree))
        return false;
    size_t missing = tree->node_count / LEAST_SHARE_OF_LARGE_TREE;
    for (const Node *inner = node; inner && missing; inner = node_following(inner, node))
        missing--;
    return missing > 0;
}

static bool is_worth_copying(const Mover *mover, Value value) {
    Seq seq = value_view(&value);
    for (size_t i = 0; i < seq.count; i++)
        if (seq.items[i].form == FORM_NODE && is_small_part_of_large_tree(mover, seq.items[i].node))
            return false;
    return is_movable(value);
}

Value holder_take(Holder *holder, Value value) {
    if (is_worth_copying(&holder->intake, value))
        return mover_move(&holder->intake, value);
    call_pin(holder->intake.call, &holder->pins);
    return value;
}

void *holder_alloc(Holder *holder, size_t size) {
    holder->intake.bytes += size;
    return arena_alloc(holder->intake.to, size);
}

Mover holder_begin_collection(Holder *holder) {
    return (Mover){.call = holder->intake.call, .from = holder->intake.to, .to = holder->spare};
}

void holder_end_collection(Holder *holder, const Mover *mover) {
    holder->spare = holder->intake.to;
    arena_release(holder->spare, (ArenaMark){0});
    holder->intake.to = mover->to;
    holder->intake.copies = (Table){0};
    holder->intake.bytes = 0;
    /* A large tree that is still being read will be taken in once more. */
    holder->crowded_at = HOLDER_SLACK + 2 * mover->bytes;
}

Mover holder_exporter(const Holder *holder) {
    Call *call = holder->intake.call;
    return (Mover){.call = call, .from = holder->intake.to, .to = call->context.arena};
}

/* Carriers. */

Carrier carrier_begin(const Call *call) {
    return (Carrier){scratch_begin(call), call->context.runtime->last_serial,
                     call_job(call)->used + CARRIER_SLACK};
}

static bool all_values(const Value *values, size_t count, bool (*holds)(Value)) {
    for (size_t i = 0; i < count; i++)
        if (!holds(values[i]))
            return false;
    return true;
}

static size_t move_all(Mover mover, Value *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        values[i] = mover_move(&mover, values[i]);
    return mover.bytes;
}

void carrier_compact(Carrier *carrier, Call *call, Value *values, size_t count) {
    if (call->pins != carrier->start.pins) {
        /* What the sink has kept stays, so the carrier starts again above it. */
        *carrier = carrier_begin(call);
        return;
    }
    if (all_values(values, count, value_is_immediate)) {
        scratch_end(call, carrier->start);
        return;
    }
    const Job *job = call_job(call);
    if (job->used < carrier->crowded_at)
        return;
    size_t live = job->used;
    if (all_values(values, count, is_movable)) {
        Arena *own = call->context.arena;
        Arena *side = call_borrow_arena(call);
        live = move_all((Mover){call, own, side, carrier->since, {0}, 0}, values, count);
        scratch_end(call, carrier->start);
        move_all((Mover){.call = call, .from = side, .to = own}, values, count);
        call_return_arena(call);
    }
    carrier->crowded_at = job->used + CARRIER_SLACK + 2 * live;
}
