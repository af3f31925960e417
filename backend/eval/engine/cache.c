#include "backend/eval/engine/cache.h"

/* Finding an expression's variables walks it, which at every depth would take quadratic time. */
enum { DEEPEST_ANALYSIS = 200 };
/* A note costs a chunk of memory, which so many steps spent on one anchor are worth. */
enum { STEPS_WORTH_A_NOTE = 4096, FILLS_WORTH_A_NOTE = 3 };

/* Levels. */

typedef struct {
    Op op;
    const Op *body;
    const Level *level;
} ScopeOp;

static void enter_scope(const ScopeOp *op, Frame *frame, CacheScope *scope) {
    *scope = (CacheScope){frame->call->cache_scopes, 0};
    frame->call->cache_scopes = scope;
    frame->slots[op->level->scope_slot].state = scope;
    for (size_t i = 0; i < op->level->cache_slots.count; i++)
        frame->slots[op->level->cache_slots.items[i]].state = NULL;
}

static void leave_scope(Frame *frame, const CacheScope *scope) {
    call_unpin(frame->call, scope->pins);
    frame->call->cache_scopes = scope->outer;
}

static bool scope_push(const Op *op, Frame *frame, Sink *sink) {
    CacheScope scope;
    enter_scope((const ScopeOp *)op, frame, &scope);
    bool goes_on = op_push(((const ScopeOp *)op)->body, frame, sink);
    leave_scope(frame, &scope);
    return goes_on;
}

static Value scope_value(const Op *op, Frame *frame) {
    CacheScope scope;
    enter_scope((const ScopeOp *)op, frame, &scope);
    Value value = op_value(((const ScopeOp *)op)->body, frame);
    leave_scope(frame, &scope);
    return value;
}

static const OpClass scope_class = {.push = scope_push, .value = scope_value};

void level_begin(Compiler *c, bool repeats) {
    Level *level = ARENA_NEW(c->arena, Level);
    level->outer = c->level;
    level->barrier = c->level ? c->level->barrier : level;
    level->depth = c->level ? c->level->depth + 1 : 1;
    level->loops = (c->level ? c->level->loops : 0) + repeats;
    level->is_in_loop = repeats || (c->level && c->level->is_in_loop);
    c->level = level;
}

const Op *level_end(Compiler *c, const Op *body) {
    const Level *level = c->level;
    c->level = level->outer;
    if (!level->cache_slots.count)
        return body;
    ScopeOp *op = NEW_OP(c, ScopeOp, &scope_class, body->at);
    op->body = body;
    op->level = level;
    return &op->op;
}

/* Dependence. */

static unsigned depth_of(const Level *level) {
    return level ? level->depth : 0;
}

static void depend_on(Dependence *dependence, Level *level) {
    if (depth_of(level) > depth_of(dependence->level))
        dependence->level = level;
}

static bool may_gain_anchor(const Dependence *dependence, size_t slot) {
    return !dependence->level || (dependence->anchor.height && dependence->anchor.slot == slot);
}

/* On what `expr` reads of `var`, or of the focus, which `level` binds in `slot`. */
static void depend_on_slot(Compiler *c, Dependence *dependence, const Expr *expr, const Var *var,
                           Level *level, size_t slot) {
    if (!level)
        return;
    unsigned height = may_gain_anchor(dependence, slot) ? height_of_reading(c, expr, var) : 0;
    if (!dependence->level || height < dependence->anchor.height)
        dependence->anchor = (Anchor){slot, height};
    depend_on(dependence, level);
}

static void depend_on_all_of(Dependence *dependence, Level *level) {
    if (level)
        dependence->anchor.height = 0;
    depend_on(dependence, level);
}

void dependence_add(Compiler *c, Dependence *dependence, const Expr *expr, Focus focus,
                    const Var *ignored) {
    job_check_stack(c->arena->job, expr->span);
    dependence->behaviour |= facts_of(c, expr)->behaviour;
    if (c->depth > DEEPEST_ANALYSIS) {
        depend_on_all_of(dependence, c->level);
        return;
    }
    if (expr_does(c, expr, USES_FOCUS) && focus.kind == FOCUS_IN_FRAME)
        depend_on_slot(c, dependence, expr, NULL, focus.level, focus.slot);
    VarList free = free_variables(c->arena, expr);
    for (size_t i = 0; i < free.count; i++) {
        const Var *var = free.items[i];
        if (var->kind != VAR_LOCAL || var == ignored)
            continue;
        const Binding *binding = table_get_at(&c->unit->bindings, var);
        if (binding && binding->kind == BOUND_INLINE)
            dependence_add(c, dependence, binding->value, binding->focus, NULL);
        else if (binding && binding->kind == BOUND_IN_SLOT)
            depend_on_slot(c, dependence, expr, var, binding->level, binding->slot);
        else
            depend_on_all_of(dependence, binding ? binding->level : c->unit->top);
    }
}

Dependence dependence_of(Compiler *c, const Expr *expr) {
    Dependence dependence = {0};
    dependence_add(c, &dependence, expr, c->focus, NULL);
    return dependence;
}

bool dependence_is_deeper(Dependence a, Dependence b) {
    return depth_of(a.level) > depth_of(b.level);
}

/* A lasting cache must not be filled from inside its own filling, and its arena is given back
 * after a failure, along with whatever error() was given. */
static bool can_last(Dependence dependence) {
    return !dependence.level && !(dependence.behaviour & (DOES_RECURSE | DOES_RAISE));
}

static Level *home_of(const Compiler *c, Dependence dependence) {
    depend_on(&dependence, c->level->barrier);
    return dependence.level;
}

/* An anchored cache is filled for each of its anchors. */
static bool runs_often(const Compiler *c) {
    const Level *barrier = c->level->barrier;
    return barrier->anchor.height || (c->unit->runs_often && barrier == c->unit->top);
}

bool place_may_repeat(const Compiler *c) {
    return runs_often(c) || c->level->loops > c->level->barrier->loops;
}

bool dependence_is_invariant(const Compiler *c, Dependence dependence) {
    if (dependence.behaviour & (DOES_CONSTRUCT | DOES_EFFECT))
        return false;
    if (can_last(dependence) && runs_often(c))
        return true;
    return c->level->loops > home_of(c, dependence)->loops;
}

/* Whether the current place is reached once for each such anchor, while a cache is being filled. */
static bool is_filling_for(const Compiler *c, Anchor anchor) {
    const Level *barrier = c->level->barrier;
    return c->level->loops == barrier->loops && anchor.slot == barrier->anchor.slot &&
           anchor.height <= barrier->anchor.height;
}

/* What goes for a lasting cache goes for a note. */
bool dependence_is_anchored(const Compiler *c, Dependence dependence) {
    unsigned unfit = DOES_CONSTRUCT | DOES_EFFECT | DOES_RECURSE | DOES_RAISE;
    return dependence.anchor.height && !(dependence.behaviour & unfit) && place_may_repeat(c) &&
           !is_filling_for(c, dependence.anchor);
}

bool is_anchored(Compiler *c, const Expr *expr) {
    return place_may_repeat(c) && dependence_is_anchored(c, dependence_of(c, expr));
}

/* Caches. */

static size_t new_cache_slot(Compiler *c, Level *home) {
    size_t slot = new_slot(c);
    vec_push_in(c->arena, &home->cache_slots, slot);
    return slot;
}

Cache cache_new(Compiler *c, Dependence dependence) {
    if (can_last(dependence))
        return (Cache){.is_lasting = true, .index = c->program->lasting_count++};
    Level *home = home_of(c, dependence);
    if (!home->cache_slots.count)
        home->scope_slot = new_slot(c);
    Cache cache = {.index = new_cache_slot(c, home), .scope_slot = home->scope_slot};
    if (dependence_is_anchored(c, dependence)) {
        cache.anchor = dependence.anchor;
        cache.place_slot = new_cache_slot(c, home);
    }
    return cache;
}

void level_begin_filling(Compiler *c, Dependence dependence) {
    unsigned loops = home_of(c, dependence)->loops;
    bool has_anchor = dependence_is_anchored(c, dependence);
    level_begin(c, false);
    if (has_anchor)
        c->level->anchor = dependence.anchor;
    if (has_anchor || can_last(dependence)) /* another arena is in use while it is filled */
        c->level->barrier = c->level;
    c->level->loops = loops;
    c->level->is_in_loop = true;
}

const Op *compile_filling(Compiler *c, Dependence dependence, const Expr *expr, Demand demand) {
    level_begin_filling(c, dependence);
    return level_end(c, compile(c, expr, demand));
}

void **anchored_place(const Cache *cache, Frame *frame) {
    Slot *place = &frame->slots[cache->place_slot];
    if (place->state)
        return place->state;
    const Node *node = anchor_node(cache->anchor, frame);
    Note *note = node ? note_find(node_tree(node), cache, node) : NULL;
    bool has_moved = note && note->cost >= STEPS_WORTH_A_NOTE;
    place->state = has_moved ? &note->data : &frame->slots[cache->index].state;
    return place->state;
}

static void fill_in_scope(const Cache *cache, Frame *frame, void (*fill)(void *), void *data) {
    fill(data);
    call_pin(frame->call, &((CacheScope *)frame->slots[cache->scope_slot].state)->pins);
}

/* One slow fill does not show that the anchor will come again, so it counts only for a share. */
static void charge_fill(const Cache *cache, const Node *node, uint64_t steps) {
    uint64_t most = STEPS_WORTH_A_NOTE / FILLS_WORTH_A_NOTE + 1;
    if (steps && node_tree(node)->notes)
        note_take(node_tree(node), cache, node)->cost += steps < most ? steps : most;
}

static void fill_anchored(const Cache *cache, Frame *frame, void (*fill)(void *), void *data) {
    void **place = anchored_place(cache, frame);
    if (place != &frame->slots[cache->index].state) {
        Note *note = (Note *)(void *)((char *)place - offsetof(Note, data));
        call_in_arena(frame->call, &note->arena, fill, data);
        return;
    }
    const Node *node = anchor_node(cache->anchor, frame);
    uint64_t walked = node ? node_tree(node)->walked : 0;
    fill_in_scope(cache, frame, fill, data);
    if (node)
        charge_fill(cache, node, node_tree(node)->walked - walked);
}

void cache_fill(const Cache *cache, Frame *frame, void (*fill)(void *), void *data) {
    Call *call = frame->call;
    if (cache->is_lasting)
        call_in_arena(call, &call->context.runtime->lasting[cache->index].arena, fill, data);
    else if (cache->anchor.height)
        fill_anchored(cache, frame, fill, data);
    else
        fill_in_scope(cache, frame, fill, data);
}

/* Invariant expressions. */

typedef struct {
    Op op;
    const Op *operand;
    Cache cache;
} InvariantOp;

typedef struct {
    const InvariantOp *op;
    Frame *frame;
} Filling;

static void fill_invariant(void *data) {
    const Filling *filling = data;
    Value value = op_value(filling->op->operand, filling->frame);
    void *kept = arena_copy(frame_arena(filling->frame), &value, sizeof value);
    *cache_place(&filling->op->cache, filling->frame) = kept;
}

static Value invariant_value(const Op *base, Frame *frame) {
    const InvariantOp *op = (const InvariantOp *)base;
    void **place = cache_place(&op->cache, frame);
    if (!*place)
        cache_fill(&op->cache, frame, fill_invariant, &(Filling){op, frame});
    return *(const Value *)*place;
}

static const OpClass invariant_class = {.value = invariant_value, .is_stored = true};

static bool is_costly(const Expr *expr) {
    switch (expr->kind) {
    case EXPR_STEP:
    case EXPR_PATH:
    case EXPR_SIMPLE_MAP:
    case EXPR_FILTER:
    case EXPR_FLWOR:
    case EXPR_SOME:
    case EXPR_EVERY:
    case EXPR_CAST:
    case EXPR_MAP:
    case EXPR_SQUARE_ARRAY:
    case EXPR_CURLY_ARRAY:
        return true;
    case EXPR_CALL:
        return expr->callee.function || expr->operands.count;
    case EXPR_BINARY:
        return expr->op >= OP_UNION;
    default:
        return false;
    }
}

/* Whether it may yield more items than the query's data holds, and so should not be stored. */
static bool may_generate(Compiler *c, const Expr *expr) {
    job_check_stack(c->arena->job, expr->span);
    if (!facts_of(c, expr)->may_be_many)
        return false;
    if (expr->kind == EXPR_BINARY ? expr->op == OP_RANGE
                                  : expr->kind == EXPR_CALL && expr->callee.function)
        return true;
    size_t for_clauses = 0;
    for (size_t i = 0; i < expr->operands.count; i++) {
        const Expr *part = operand(expr, i);
        for_clauses += part->kind == CLAUSE_FOR;
        if (may_generate(c, part->kind == CLAUSE_FOR ? operand(part, 0) : part))
            return true;
    }
    return for_clauses > 1;
}

/* An anchor may never come again, so no sequence is stored for its sake that might have been read
 * only in part. */
static bool is_worth_a_cache(Compiler *c, const Expr *expr, Dependence dependence) {
    if (is_costly(expr) && dependence_is_invariant(c, dependence))
        return !may_generate(c, expr);
    return dependence_is_anchored(c, dependence) && !facts_of(c, expr)->may_be_many &&
           (axes_in(c, expr) & ~SHORT_AXES);
}

const Op *compile_invariant(Compiler *c, const Expr *expr, Demand demand) {
    if (!place_may_repeat(c) || !(is_costly(expr) || is_general_comparison(expr)) ||
        expr_does(c, expr, DOES_CONSTRUCT | DOES_EFFECT))
        return NULL;
    Dependence dependence = dependence_of(c, expr);
    if (!is_worth_a_cache(c, expr, dependence))
        return NULL;
    InvariantOp *op = NEW_OP(c, InvariantOp, &invariant_class, expr);
    op->cache = cache_new(c, dependence);
    op->operand =
        compile_filling(c, dependence, expr, (Demand){.use = USE_KEEP, .order = demand.order});
    return &op->op;
}

Level *level_of_value(Compiler *c, const Expr *value, const Op *op) {
    if (op->kind == &invariant_class && ((const InvariantOp *)op)->cache.is_lasting)
        return NULL;
    if (!place_may_repeat(c))
        return c->level;
    Dependence dependence = dependence_of(c, value);
    bool is_fresh = dependence.behaviour & (DOES_CONSTRUCT | DOES_EFFECT);
    return is_fresh ? c->level : home_of(c, dependence);
}
