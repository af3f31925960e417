/* XQuery has no sequence of tuples. To pick some rows of a view, or to visit those of a group, the
 * values of each loop variable are gathered in a sequence of their own, and bound again in step:
 *
 *     let $all-a := (the values of $a)[position() <= 3]
 *     for $b at $i in (the values of $b)[position() <= 3]
 *     let $a := $all-a[$i]
 *
 * The `let` clauses follow as they were, unless that would repeat real work: then they are gathered
 * too. Those that nobody reads go, and mostly one loop remains.
 *  (1) The stream has no effect, and makes no nodes that two of its variables could share.
 *  (2) Only a variable that is one item in every tuple can be gathered. */
#include "fusion/peval/peval.h"

Expr *unavailable(Fuser *f, Verdict *owner) {
    Var *var = build_variable(f->b, STR("unavailable"));
    table_put_at(f->scratch, &f->unavailable, var,
                 arena_copy(f->arena, &(Unavailable){owner, f->b->at}, sizeof(Unavailable)));
    return build_reference(f->b, var);
}

typedef struct {
    Fuser *f;
    const Stream **lets;
    Gather gather;
    void *data;
    Verdict *owner;
    const Stream *result;
    Table loops; /* the Clauses of the `for` variables */
    Table bound; /* the variables that `result` binds */
    Expr *index; /* NULL if there is at most one tuple */
} Replay;

static bool is_single(Fuser *f, const Var *var) {
    return facts_is_one(kinds_of_var(&f->b->kinds, var));
}

static void add_driver(Replay *r, Var *var) {
    Fuser *f = r->f;
    Expr *gathered = r->gather(f, var, r->data);
    Facts known = var ? *kinds_of_var(&f->b->kinds, var) : facts_item(facts_of(f->b, gathered));
    var = var ? var : build_variable(f->b, STR("row"));
    Clause *loop = clause_for(f, var, gathered);
    kinds_assume(&f->b->kinds, var, known);
    loop->is_replay = true;
    loop->owner = r->owner;
    if (loop->mark) {
        loop->mark = build_variable(f->b, STR("round"));
        r->index = build_reference(f->b, loop->expr->binds.items[1]);
    }
    table_put_at(f->scratch, &r->bound, var, var);
    r->result = stream_add(f, NULL, loop);
}

static void bind_again(Replay *r, Var *var, Expr *value) {
    Fuser *f = r->f;
    Facts known = *kinds_of_var(&f->b->kinds, var);
    Clause *clause = clause_let(f, var, value);
    kinds_assume(&f->b->kinds, var, known);
    clause->varies = clause->is_replay = true;
    clause->owner = r->owner;
    r->result = stream_add(f, r->result, clause);
    table_put_at(f->scratch, &r->bound, var, var);
}

/* After `for $line in $order/line`, $order is $line/.. and need not be gathered. */
static void add_ancestor(Replay *r, const Expr *loop) {
    Fuser *f = r->f;
    const Expr *source = operand(loop, 0);
    const Clause *let = definition_of(f, source);
    if (let)
        source = operand(let->expr, 0);
    Expr *ancestor = build_reference(f->b, loop->binds.items[0]);
    for (; source->kind == EXPR_PATH; source = operand(source, 0)) {
        if (!facts_of(f->b, operand(source, 1))->is_shallow)
            return;
        ancestor =
            build_path(f->b, ancestor, build_step(f->b, AXIS_PARENT, kind_test(ALL_NODE_KINDS)));
    }
    const Clause *outer = source->kind == EXPR_VAR ? table_get_at(&r->loops, source->var) : NULL;
    if (outer && ancestor->kind == EXPR_PATH && !table_get_at(&r->bound, source->var))
        bind_again(r, source->var, ancestor);
}

static void add_ancestors(Replay *r, Clause **clauses, size_t first, size_t end) {
    for (size_t i = first; i < end; i++) {
        const Expr *clause = clauses[i]->expr;
        if (clause->kind == CLAUSE_FOR && is_single(r->f, clause->binds.items[0]))
            table_put_at(r->f->scratch, &r->loops, clause->binds.items[0], clauses[i]);
    }
    for (size_t i = end; i-- > first;) {
        const Expr *clause = clauses[i]->expr;
        if (clause->kind == CLAUSE_FOR && !clauses[i]->is_replay &&
            table_get_at(&r->bound, clause->binds.items[0]))
            add_ancestor(r, clause);
    }
}

/* (1 to $n)[$i] is $i, where the loop has found a row there. */
static Expr *without_range(Fuser *f, Expr *value) {
    const Expr *base = value->kind == EXPR_FILTER ? operand(value, 0) : NULL;
    int64_t first;
    if (!base || base->kind != EXPR_BINARY || base->op != OP_RANGE ||
        !integer_value(operand(base, 0), &first) || first != 1)
        return value;
    Expr *index = operand(value, 1);
    if (expr_calls(index, BUILTIN_fn_last))
        return operand(base, 1);
    const Facts *facts = facts_of(f->b, index);
    bool is_number = facts_is_one(facts) && facts_all_atomic(facts, XS_INTEGER);
    return is_number && is_trivial(index) ? index : value;
}

static void add_follower(Replay *r, Var *var) {
    Fuser *f = r->f;
    Facts known = *kinds_of_var(&f->b->kinds, var);
    Expr *value = facts_is_one(&known) ? r->gather(f, var, r->data) : unavailable(f, r->owner);
    if (facts_is_one(&known) && r->index) {
        Str name = arena_format(f->arena, "all-%.*s", STR_ARG(var->name.local));
        value = build_filter(f->b, let_bind(f, r->lets, name, value), r->index);
    }
    bind_again(r, var, without_range(f, value));
}

/* What replay() must know of a stream. */
typedef struct {
    const Stream *stream;
    Clause **clauses;
    size_t first, end; /* the clauses whose variables are still in scope */
    size_t loops;
    size_t last_repeat; /* the last clause that may give several tuples for one */
    Var *driver;        /* the variable to loop over; NULL if none is known to be one item */
    bool is_plain_visit;
} Survey;

static Survey survey_stream(Fuser *f, const Stream *stream) {
    Survey s = {stream, stream_clauses(f, stream), .end = stream ? stream->length : 0,
                .is_plain_visit = is_plain_visit(stream)};
    for (size_t i = 0; i < s.end; i++) {
        const Expr *clause = s.clauses[i]->expr;
        s.loops += clause->kind == CLAUSE_FOR;
        if (clause->kind == CLAUSE_FOR && s.clauses[i]->mark)
            s.last_repeat = i;
        if (clause->kind == CLAUSE_GROUP_BY) {
            s.first = i;
            s.driver = NULL;
        }
        bool may_drive = clause->kind == CLAUSE_FOR || clause->kind == CLAUSE_GROUP_BY;
        if (may_drive && is_single(f, clause->binds.items[0]))
            s.driver = clause->binds.items[0];
    }
    return s;
}

/* Whether the `let` at `index` is evaluated again, rather than gathered. */
static bool is_recomputed(const Replay *r, const Survey *s, size_t index) {
    const Clause *let = s->clauses[index];
    if (let->varies) /* from an earlier replay: it is known by the position */
        return s->is_plain_visit;
    if (let->is_guarded || !is_single(r->f, let->expr->binds.items[0]))
        return true;
    /* After grouping, it may read what cannot be gathered. */
    if (s->stream->is_grouped)
        return false;
    const Expr *value = operand(let->expr, 0);
    if ((s->stream->behaviour & DOES_CONSTRUCT) || is_trivial(value))
        return true;
    if (r->owner && r->owner->shares_fields)
        return false;
    return index > s->last_repeat || is_light(r->f, value);
}

static void add_followers(Replay *r, const Clause *clause) {
    const VarList *binds = &clause->expr->binds;
    for (size_t i = 0; i < binds->count; i++) {
        if (!binds->items[i] || table_get_at(&r->bound, binds->items[i]))
            continue;
        add_follower(r, binds->items[i]);
        r->result->clause->is_irregular = clause->is_irregular;
    }
}

const Stream *replay(Fuser *f, const Stream **lets, const Stream *stream, Gather gather, void *data,
                     Verdict *owner) {
    Survey s = survey_stream(f, stream);
    unsigned behaviour = stream ? stream->behaviour : 0;
    if ((behaviour & DOES_EFFECT) ||
        ((behaviour & DOES_CONSTRUCT) && (s.loops > 1 || stream->is_grouped)))
        return NULL;
    Replay r = {.f = f, .lets = lets, .gather = gather, .data = data, .owner = owner};
    add_driver(&r, s.driver);
    add_ancestors(&r, s.clauses, s.first, s.end);
    for (size_t i = s.first; i < s.end; i++) {
        if (s.clauses[i]->expr->kind == CLAUSE_LET && is_recomputed(&r, &s, i))
            r.result = stream_add(f, r.result, s.clauses[i]);
        else
            add_followers(&r, s.clauses[i]);
    }
    return r.result;
}

typedef struct {
    Columns columns;
    Selection select;
    void *data;
} Selecting;

static Expr *gather_selected(Fuser *f, Var *var, void *data) {
    const Selecting *s = data;
    Expr *all = column_of(f, &s->columns, var);
    return s->select ? s->select(f, all, s->data) : all;
}

const Stream *replay_selected(Fuser *f, const Stream **lets, const Stream *stream, Selection select,
                              void *data, Verdict *owner) {
    Selecting s = {.columns.stream = stream, .select = select, .data = data};
    if (!make_columns(f, lets, &s.columns, owner))
        return NULL;
    return replay(f, lets, stream, gather_selected, &s, owner);
}

Whereabouts whereabouts(Fuser *f, Value *value) {
    value = map_leaves(f, value, same_value, NULL);
    LeafList leaves = {0};
    collect_leaves(f, value, &leaves);
    Whereabouts found = {.is_ordered = is_in_order(f, value, true)};
    for (size_t i = 0; i < leaves.count; i++) {
        const Place *place = leaves.items[i]->place;
        const DeweyCode *code = place ? fixed_prefix(f, place->code) : NULL;
        found.prefix = i == 0 ? code : dewey_common_prefix(found.prefix, code);
    }
    return found;
}

/* A loop of at most one round has no mark, and its variable tells one reading from another. */
static const DeweyCode *with_rounds(Fuser *f, const DeweyCode *code, const Stream *cell) {
    if (!cell)
        return code;
    spend(f, 0);
    code = with_rounds(f, code, previous_varying(cell));
    const Clause *clause = cell->clause;
    if (clause->mark)
        return dewey_loop(f->arena, code, clause->mark);
    return clause->expr->kind == CLAUSE_FOR
               ? dewey_loop(f->arena, code, clause->expr->binds.items[0])
               : code;
}

static Value *relocate_leaf(Fuser *f, Value *leaf, void *data) {
    if (!leaf->is_virtual)
        return leaf;
    Place place = *leaf->place;
    place.code = data;
    place.source = NULL;
    Value *moved = value_at(f, leaf, place);
    /* Two rounds may now be in one copied node, so no step may go up. */
    moved->is_depth_exact = false;
    return moved;
}

/* Several items to a round keep their old codes. Those lack the new mark, and so prove no order. */
Value *relocated(Fuser *f, Value *item, const Stream *stream, Whereabouts before) {
    if (item->facts.may_be_many)
        return item;
    const DeweyCode *code = dewey_hidden(f->arena, before.prefix, ++f->serial, !before.is_ordered);
    code = with_rounds(f, code, stream ? stream->varying : NULL);
    return map_leaves(f, item, relocate_leaf, (void *)code);
}
