#include "backend/eval/engine/join.h"

#include "backend/eval/engine/index.h"
#include "backend/eval/engine/types.h"

enum {
    FEWEST_ROWS_TO_INDEX = 8,
    MOST_CLAUSES_TO_SEARCH = 64 /* for the conditions on one variable */
};

typedef struct {
    Op op;
    const Op *source, *key, *probe;
    size_t slot, position_slot; /* of the item, for `key` */
    bool is_numbered;           /* its position is read too */
    size_t result_position_slot;
    Operator comparison; /* with the key on its left */
    Collation collation;
    bool is_exact; /* its items are just those for which the comparison holds */
    Cache cache;
} JoinOp;

/* What the cache holds. */
typedef struct {
    Seq rows;
    bool was_probed; /* one probe is not worth an index */
    bool has_column, keys_fail;
    KeyColumn column;
    const Index *indexes[DOMAIN_COUNT];
    bool is_tried[DOMAIN_COUNT];
} Side;

typedef struct {
    const JoinOp *op;
    Frame *frame;
    Side *side;
    Value probe;
    Domain domain;
} Probing;

/* Filling the cache. */

static void read_rows(void *data) {
    Probing *p = data;
    Value rows = op_value(p->op->source, p->frame);
    Side *side = ARENA_NEW(frame_arena(p->frame), Side);
    side->rows = value_to_seq(frame_arena(p->frame), rows);
    *cache_place(&p->op->cache, p->frame) = side;
}

static Value key_of(const Probing *p, size_t row) {
    p->frame->slots[p->op->slot].value = p->side->rows.items[row];
    if (p->op->is_numbered)
        p->frame->slots[p->op->position_slot].value = item_of_integer((int64_t)row + 1);
    return op_value(p->op->key, p->frame);
}

static void read_keys(void *data) {
    const Probing *p = data;
    size_t count = p->side->rows.count;
    Value *keys = arena_alloc(frame_arena(p->frame), count * sizeof *keys);
    for (size_t row = 0; row < count; row++)
        keys[row] = key_of(p, row);
    p->side->column = (KeyColumn){p->op->comparison, p->op->collation, keys, count,
                                  key_types(p->op->comparison, keys, count)};
}

static void try_reading_keys(void *data) {
    const Probing *p = data;
    p->side->keys_fail = !call_attempt(p->frame->call, read_keys, data);
    p->side->has_column = true;
}

static void build_index(void *data) {
    const Probing *p = data;
    p->side->indexes[p->domain] =
        index_new(context_at(&p->op->op, p->frame), &p->side->column, p->domain);
}

static void try_building_index(void *data) {
    const Probing *p = data;
    call_attempt(p->frame->call, build_index, data);
    p->side->is_tried[p->domain] = true;
}

/* Probing. */

static void read_probe(void *data) {
    Probing *p = data;
    p->probe = op_value(p->op->probe, p->frame);
}

/* False if no index can answer. */
static bool look_up(Probing *p, bool lists, Matches *matches) {
    Side *side = p->side;
    if (!side->has_column)
        cache_fill(&p->op->cache, p->frame, try_reading_keys, p);
    p->domain = side->keys_fail ? DOMAIN_NONE : domain_of(&side->column, p->probe);
    if (p->domain == DOMAIN_NONE)
        return false;
    if (!side->is_tried[p->domain])
        cache_fill(&p->op->cache, p->frame, try_building_index, p);
    const Index *index = side->indexes[p->domain];
    return index && index_find(context_at(&p->op->op, p->frame), index, p->probe, lists, matches);
}

/* False if the rows have to be gone through. */
static bool find_matches(Probing *p, bool lists, Matches *matches) {
    void **place = cache_place(&p->op->cache, p->frame);
    if (!*place)
        cache_fill(&p->op->cache, p->frame, read_rows, p);
    Side *side = p->side = *place;
    *matches = (Matches){0};
    if (!side->rows.count)
        return true;
    bool is_worth_it = side->was_probed && side->rows.count >= FEWEST_ROWS_TO_INDEX;
    side->was_probed = true;
    if (p->op->is_exact)
        read_probe(p);
    else if (!is_worth_it || !call_attempt(p->frame->call, read_probe, p))
        return false;
    return is_worth_it && look_up(p, lists, matches);
}

static bool row_passes(const Probing *p, size_t row) {
    if (!p->op->is_exact)
        return true;
    Scratch scratch = scratch_begin(p->frame->call);
    Value key = key_of(p, row);
    bool passes = values_compare(context_at(&p->op->op, p->frame), p->op->comparison, key, p->probe,
                                 p->op->collation);
    scratch_end(p->frame->call, scratch);
    return passes;
}

static bool put_row(const Probing *p, size_t row, Sink *sink) {
    if (p->op->is_numbered)
        p->frame->slots[p->op->result_position_slot].value = item_of_integer((int64_t)row + 1);
    return sink_put(sink, p->side->rows.items[row]);
}

static bool join_push(const Op *op, Frame *frame, Sink *sink) {
    Probing p = {.op = (const JoinOp *)op, .frame = frame};
    Matches matches;
    if (find_matches(&p, true, &matches)) {
        for (size_t i = 0; i < matches.count; i++)
            if (!put_row(&p, matches.rows[i], sink))
                return false;
        return true;
    }
    for (size_t row = 0; row < p.side->rows.count; row++)
        if (row_passes(&p, row) && !put_row(&p, row, sink))
            return false;
    return true;
}

static int64_t join_count(const Op *op, Frame *frame) {
    Probing p = {.op = (const JoinOp *)op, .frame = frame};
    Matches matches;
    if (find_matches(&p, false, &matches))
        return (int64_t)matches.count;
    int64_t count = 0;
    for (size_t row = 0; row < p.side->rows.count; row++)
        count += row_passes(&p, row);
    return count;
}

static const OpClass join_class = {.push = join_push, .count = join_count};

/* Finding joins. */

typedef struct {
    const Expr *comparison, *key, *probe;
    Operator op; /* with the key on its left */
} Candidate;

typedef struct {
    const Expr *source;
    const Var *var; /* for the item; NULL if it is the focus */
    const Var *position;
    /* For a `for` clause: the clauses after it, up to the condition, may bind what it reads. */
    const Expr *flwor;
    size_t first, end;
    bool keeps_order; /* a search from the nearest node on could meet an error before its match */

    Candidate best; /* so far */
    Dependence dependence;
    Candidate sieve; /* the best for one */
} Search;

/* The first equality is the best, and failing that the first inequality. */
static bool would_replace(const Candidate *candidate, Operator op) {
    return !candidate->comparison || (is_equality(op) && !is_equality(candidate->op));
}

/* `expr` under the `let`s that it needs of the clauses in between. NULL if it needs another kind.
 */
static const Expr *made_independent(Compiler *c, const Search *search, const Expr *expr) {
    for (size_t i = search->end; i-- > search->first;) {
        const Expr *clause = operand(search->flwor, i);
        for (size_t place = 0; place < clause->binds.count; place++) {
            if (!bound_by(clause, place) || !expr_reads(c, expr, bound_by(clause, place)))
                continue;
            if (clause->kind != CLAUSE_LET)
                return NULL;
            expr = flwor_of(c, search->flwor, i, i + 1, expr);
        }
    }
    return expr;
}

static bool reads_item(Compiler *c, const Search *search, const Expr *expr) {
    if (search->position && expr_reads(c, expr, search->position))
        return true;
    return search->var ? expr_reads(c, expr, search->var) : expr_does(c, expr, USES_FOCUS);
}

/* What the keys of all the rows depend on. */
static Dependence dependence_of_keys(Compiler *c, const Search *search, const Expr *key) {
    if (search->position)
        return dependence_of(c, flwor_of(c, search->flwor, search->first - 1, search->first, key));
    Dependence fixed = dependence_of(c, search->source);
    dependence_add(c, &fixed, key, search->var ? c->focus : (Focus){0}, search->var);
    return fixed;
}

/* Whether the same rows and keys may meet different probes. A sequence that stays the same for
 * longer than an anchor is no probe, since it does better with an index of its own. */
static bool outlasts(Compiler *c, Dependence fixed, Dependence varying, const Expr *probe) {
    if (dependence_is_invariant(c, fixed) && dependence_is_deeper(varying, fixed))
        return true;
    if (dependence_is_deeper(fixed, varying) && facts_of(c, probe)->may_be_many)
        return false;
    return dependence_is_anchored(c, fixed) && varying.level &&
           varying.anchor.height < fixed.anchor.height;
}

/* An index for each parent would take quadratic time in a deep tree, and save little in another. */
static bool is_search_of_ancestors(Compiler *c, const Search *search, const Expr *key) {
    unsigned axes = axes_in(c, search->source) | axes_in(c, key);
    return (axes & ~SHORT_AXES) == AXIS_BIT(AXIS_ANCESTOR);
}

static void consider_for_sieve(Compiler *c, Search *search, Candidate candidate) {
    if (would_replace(&search->sieve, candidate.op) && !search->position &&
        !expr_does(c, candidate.probe, DOES_EFFECT | DOES_RECURSE) &&
        has_far_step(c, search->source) && key_stands_alone(c, candidate.key, search->var))
        search->sieve = candidate;
}

static void consider(Compiler *c, Search *search, const Expr *comparison, size_t key_side) {
    const Expr *key = made_independent(c, search, operand(comparison, key_side));
    const Expr *probe = made_independent(c, search, operand(comparison, 1 - key_side));
    if (!key || !probe || !reads_item(c, search, key) || reads_item(c, search, probe))
        return;
    Operator op = key_side ? operator_mirrored(comparison->op) : comparison->op;
    Candidate candidate = {comparison, key, probe, op};
    consider_for_sieve(c, search, candidate);
    Dependence fixed = dependence_of_keys(c, search, key);
    Dependence varying = dependence_of(c, probe);
    if (!outlasts(c, fixed, varying, probe) || (varying.behaviour & DOES_EFFECT))
        return;
    if (search->sieve.comparison == comparison && !dependence_is_invariant(c, fixed) &&
        !search->keeps_order && is_search_of_ancestors(c, search, key))
        return;
    search->best = candidate;
    search->dependence = fixed;
}

static void search_condition(Compiler *c, Search *search, const Expr *test) {
    job_check_stack(c->arena->job, test->span);
    if (test->kind != EXPR_BINARY)
        return;
    if (test->op == OP_AND) {
        search_condition(c, search, operand(test, 0));
        search_condition(c, search, operand(test, 1));
        return;
    }
    if (test->op < OP_GENERAL_EQ || test->op > OP_GE || test->op == OP_GENERAL_NE ||
        test->op == OP_NE)
        return;
    for (size_t side = 0; side < 2; side++)
        if (would_replace(&search->best, test->op))
            consider(c, search, test, side);
}

/* Opens a level for each item, which focus_end() closes. Returns the slot of the item. */
static size_t item_begin(Compiler *c, const Search *search) {
    if (!search->var) {
        focus_begin(c, true);
        return c->focus.slot;
    }
    level_begin(c, true);
    return bind_variable(c, search->var)->slot;
}

static void compile_key(Compiler *c, const Search *search, JoinOp *op) {
    level_begin_filling(c, search->dependence);
    Focus outer = c->focus;
    op->slot = item_begin(c, search);
    op->is_numbered = search->position != NULL;
    if (op->is_numbered)
        op->position_slot = bind_variable(c, search->position)->slot;
    op->key = level_end(c, focus_end(c, outer, compile_atomized(c, search->best.key, KEPT)));
}

/* The probe is read for each start of the step, so it too has a level that repeats. */
static const Sieve *compile_sieve(Compiler *c, const Search *search) {
    if (!search->sieve.comparison || c->is_in_sieve)
        return NULL;
    Sieve *sieve = ARENA_NEW(c->arena, Sieve);
    sieve->comparison = search->sieve.comparison;
    sieve->op = search->sieve.op;
    c->is_in_sieve = true;
    level_begin(c, true);
    sieve->probe = level_end(c, compile(c, search->sieve.probe, FORGOTTEN));
    Focus outer = c->focus;
    sieve->slot = item_begin(c, search);
    sieve->key = focus_end(c, outer, compile(c, search->sieve.key, FORGOTTEN));
    c->is_in_sieve = false;
    return sieve;
}

/* `whole` is the condition that comes right after the source, if any does. */
static Join compile_found(Compiler *c, const Search *search, const Expr *whole) {
    if (!search->best.comparison)
        return (Join){.sieve = compile_sieve(c, search)};
    JoinOp *op = NEW_OP(c, JoinOp, &join_class, search->best.comparison);
    op->comparison = search->best.op;
    op->collation = collation_at(search->best.comparison, STR(""));
    op->is_exact = search->best.comparison == whole;
    op->cache = cache_new(c, search->dependence);
    op->source = compile_filling(c, search->dependence, search->source, KEPT);

    c->is_in_join = !op->is_exact;
    compile_key(c, search, op);
    op->probe = compile_atomized(c, search->best.probe, KEPT);
    c->is_in_join = false;
    return (Join){&op->op, op->is_exact ? whole : NULL, &op->result_position_slot, NULL};
}

static bool may_be_searched_often(Compiler *c, const Expr *source) {
    return place_may_repeat(c) && !c->is_in_join && facts_of(c, source)->may_be_many;
}

static bool is_range(const Expr *expr) {
    return expr->kind == EXPR_BINARY && expr->op == OP_RANGE;
}

/* A range takes no memory, and its index would. */
static bool may_join(Compiler *c, const Expr *source) {
    return may_be_searched_often(c, source) && !is_range(source);
}

/* Whether a condition after this clause could as well be tested before it. */
static bool lets_conditions_pass(Compiler *c, const Expr *clause) {
    return (clause->kind == CLAUSE_FOR || clause->kind == CLAUSE_LET ||
            clause->kind == CLAUSE_WHERE) &&
           !expr_does(c, clause, DOES_EFFECT);
}

Join compile_where_join(Compiler *c, const Pipeline *pipeline, size_t index) {
    const Expr *clause = operand(pipeline->flwor, index);
    Search search = {.source = operand(clause, 0),
                     .var = bound_by(clause, 0),
                     .position = bound_by(clause, 1),
                     .flwor = pipeline->flwor,
                     .first = index + 1};
    if (clause->allowing_empty || !may_be_searched_often(c, search.source))
        return (Join){0};
    const Expr *whole = NULL;
    for (size_t i = index + 1; i < pipeline->end && i < index + MOST_CLAUSES_TO_SEARCH; i++) {
        const Expr *later = operand(pipeline->flwor, i);
        if (!lets_conditions_pass(c, later))
            break;
        if (later->kind != CLAUSE_WHERE)
            continue;
        if (i == index + 1)
            whole = operand(later, 0);
        search.end = i;
        search_condition(c, &search, operand(later, 0));
    }
    /* With a key such as $rows[$i], the range stands for rows that are held anyway. */
    if (search.best.key && is_range(search.source) &&
        !has_subscript(c->arena->job, search.best.key, search.var))
        return (Join){0};
    return compile_found(c, &search, whole);
}

Join compile_predicate_join(Compiler *c, const Expr *filter) {
    Search search = {.source = operand(filter, 0)};
    if (may_join(c, search.source) && !expr_does(c, operand(filter, 1), DOES_EFFECT))
        search_condition(c, &search, operand(filter, 1));
    return compile_found(c, &search, operand(filter, 1));
}

static bool any_test(const Op *op, Frame *frame) {
    return op_exists(operand_of(op), frame);
}

static const OpClass any_class = {.test = any_test};

/* Whether `expr` may read a long argument, which would stream if it were not made a probe. */
static bool may_stream(Compiler *c, const Expr *expr) {
    VarList free = c->level->is_in_loop ? (VarList){0} : free_variables(c->arena, expr);
    for (size_t i = 0; i < free.count; i++) {
        const Binding *binding = table_get_at(&c->unit->bindings, free.items[i]);
        if (binding && (binding->kind == BOUND_ARGUMENT || binding->kind == BOUND_INLINE) &&
            kinds_of_var(&c->kinds, free.items[i])->may_be_many)
            return true;
    }
    return false;
}

/* `P = S` is `some $member in S satisfies $member = P`. */
const Op *compile_membership(Compiler *c, const Expr *comparison) {
    for (size_t side = 0; side < 2; side++) {
        const Expr *members = operand(comparison, side);
        bool is_short =
            members->kind == EXPR_SEQUENCE && members->operands.count < FEWEST_ROWS_TO_INDEX;
        if (is_short || !may_join(c, members) || may_stream(c, operand(comparison, 1 - side)))
            continue;
        Var *member = var_new(c->arena, (QName){.local = STR("member")}, members->span);
        Expr *test = expr_shallow_copy(c->arena, comparison);
        test->operands.items[side] = expr_reference(c->arena, member, members);
        Search search = {
            .source = members, .var = member, .keeps_order = expr_does(c, comparison, DOES_FAIL)};
        consider(c, &search, test, side);
        if (search.best.comparison)
            return unary_op(c, &any_class, comparison, compile_found(c, &search, test).op);
    }
    return NULL;
}

static Expr *make_binary(Compiler *c, Operator op, const Expr *left, const Expr *right) {
    Expr *binary = make_expr(c, EXPR_BINARY, left, left, right);
    binary->op = op;
    return binary;
}

/* index-of(S, P) is
 *     for $key at $i in data(S) where exists(index-of($key, P)) and $key eq P return $i
 * in which `eq` is what an index can answer, and never meets two values that it cannot compare. */
const Op *compile_index_of(Compiler *c, const Expr *call, Demand demand) {
    const Expr *keys = operand(call, 0);
    const Expr *probe = operand(call, 1);
    const Facts *facts = facts_of(c, probe);
    if (keys->kind != EXPR_VAR || !may_join(c, keys) || !facts_is_one(facts) ||
        !facts_only(facts, ALL_NODE_KINDS | ITEMS_ATOMIC) || expr_does(c, probe, DOES_EFFECT))
        return NULL;
    Var *key = var_new(c->arena, (QName){.local = STR("key")}, call->span);
    Var *position = var_new(c->arena, (QName){.local = STR("i")}, call->span);
    Expr *loop = make_clause(c, CLAUSE_FOR, key, make_call(c, BUILTIN_fn_data_1, keys, keys));
    vec_push_in(c->arena, &loop->binds, position);
    Expr *match = expr_shallow_copy(c->arena, call);
    match->operands.items[0] = expr_reference(c->arena, key, call);
    Expr *test = make_binary(c, OP_AND, make_call(c, BUILTIN_fn_exists, call, match),
                             make_binary(c, OP_EQ, operand(match, 0), probe));
    Expr *flwor = make_expr(c, EXPR_FLWOR, call, loop, make_clause(c, CLAUSE_WHERE, NULL, test));
    expr_add(c->arena, flwor, expr_reference(c->arena, position, call));
    facts_of(c, flwor);
    return compile(c, flwor, demand);
}
