/* Positions, sorting and grouping look at all the items of a sequence together, so the consumer
 * cannot be pushed into each part of the producer. Here a Value is made into one stream of tuples
 * with one item each. */
#include "fusion/peval/peval.h"

const Stream **lets_of(Rows *rows) {
    return rows->stream ? &rows->stream : &rows->lets;
}

Value *close_rows(Fuser *f, Opening opening, const Rows *rows, Value *body) {
    return close_loop(f, opening, rows->lets, close_loop(f, opening, rows->stream, body));
}

/* One call of as_rows(). */
typedef struct {
    Fuser *f;
    Rows *rows;
    const Stream *added;
    const Expr *where;
    bool is_reshaped; /* the items are no longer where their codes say */
} Flattening;

static void add_stream(Flattening *x, const Stream *stream) {
    x->rows->stream = stream_append(x->f, x->rows->stream, stream);
    x->added = stream_append(x->f, x->added, stream);
    enter_stream(x->f, stream);
}

static void add_clause(Flattening *x, Clause *clause) {
    add_stream(x, stream_add(x->f, NULL, clause));
}

static bool are_all_copies(Fuser *f, const Value *value) {
    LeafList leaves = {0};
    collect_leaves(f, value, &leaves);
    for (size_t i = 0; i < leaves.count; i++) {
        if (leaves.items[i]->kind != VALUE_COPY)
            return false;
    }
    return true;
}

static Expr *render_source(Fuser *f, Value *leaf, void *data) {
    const Namespace **inherited = data;
    if (leaf->is_virtual)
        *inherited = joined_namespaces(f, *inherited, leaf->place->inherited);
    return leaf->expr;
}

/* Copies from anywhere are one loop over their sources. */
static Value *collapse(Flattening *x, Value *copies, const Var *like) {
    Fuser *f = x->f;
    Place place = *first_virtual(copies)->place;
    Value *sources = value_plain(f, render(f, copies, render_source, &place.inherited));
    sources->facts.may_be_empty = true; /* so that there is a loop to name in the code */
    Opening before = opening(f);
    const Stream *loop = NULL;
    Value *item = take_item(f, &loop, sources, like);
    leave(f, before);
    loop->clause->is_replay = true;
    add_stream(x, loop);
    x->is_reshaped = true;
    return value_at(f, item, place);
}

/* A part of a union, whose rows are gathered beforehand and looked up by number. */
typedef struct {
    const Stream **lets;
    Columns columns;
    Expr *index;
    Expr *first; /* the first sequence that was gathered */
} Lookup;

static Expr *gather_by_index(Fuser *f, Var *var, void *data) {
    Lookup *lookup = data;
    Expr *all = let_bind(f, lookup->lets, STR("rows"), column_of(f, &lookup->columns, var));
    lookup->first = lookup->first ? lookup->first : all;
    return build_filter(f->b, all, lookup->index);
}

/* The item of `part` whose number, counting from `*end` + 1, is `number`. Moves `*end` past it. */
static Value *united_part(Flattening *x, Value *part, Expr *number, Expr **end) {
    Fuser *f = x->f;
    Builder *b = f->b;
    Opening before = opening(f);
    Rows rows = {0};
    Value *item = as_rows(f, &rows, part, NULL, x->where);
    leave(f, before);
    const Stream **lets = lets_of(x->rows);
    *lets = stream_append(f, *lets, rows.lets);
    Expr *size = build_integer(b, 1);
    if (rows.stream) {
        int64_t offset;
        bool is_first = integer_value(*end, &offset) && offset == 0;
        Lookup lookup = {.lets = lets, .columns.stream = rows.stream};
        lookup.index = is_first ? number : build_binary(b, OP_SUBTRACT, number, *end);
        Verdict *owner = item->is_virtual ? tree_verdict(item) : NULL;
        if (!may_select_from(f, rows.stream) || !make_columns(f, lets, &lookup.columns, owner))
            return NULL;
        const Stream *found = replay(f, lets, rows.stream, gather_by_index, &lookup, owner);
        size = build_builtin(b, BUILTIN_fn_count, lookup.first, NULL);
        item = value_loop(f, found, item);
    }
    *end = let_bind(f, lets, STR("end"), build_binary(b, OP_ADD, *end, size));
    return item;
}

/* Parts of different shapes are one loop over their numbers, with a choice of the part inside. */
static Value *unite(Flattening *x, Value *whole, ValueList parts) {
    Fuser *f = x->f;
    Builder *b = f->b;
    Var *var = build_variable(b, STR("n"));
    kinds_assume(&b->kinds, var, *facts_of(b, build_integer(b, 1)));
    Expr *number = build_reference(b, var);
    Value **items = ARENA_ARRAY(f->scratch, Value *, parts.count);
    Expr **ends = ARENA_ARRAY(f->arena, Expr *, parts.count);
    Expr *end = build_integer(b, 0);
    for (size_t i = 0; i < parts.count; i++) {
        items[i] = united_part(x, parts.items[i], number, &end);
        ends[i] = end;
        if (!items[i])
            return give_up(f, whole, REASON_ROWS, x->where);
    }
    Clause *loop = clause_for(f, var, build_binary(b, OP_RANGE, build_integer(b, 1), end));
    loop->is_replay = true;
    add_clause(x, loop);
    Value *item = items[parts.count - 1];
    for (size_t i = parts.count - 1; i-- > 0;) {
        Expr *is_here =
            let_bind(f, &x->rows->stream, STR("test"), build_binary(b, OP_LE, number, ends[i]));
        item = value_choice(f, is_here, items[i], item);
    }
    x->is_reshaped = x->rows->is_united = true;
    return item;
}

static Value *flatten_loop(Flattening *x, Value *loop) {
    Fuser *f = x->f;
    if (is_block(loop)) {
        const Stream **lets = lets_of(x->rows);
        *lets = stream_append(f, *lets, loop->stream);
        return loop->body;
    }
    loop = unshadowed(f, loop);
    const Stream *stream = loop->stream;
    if (stream->is_wide && (x->rows->stream || x->rows->is_narrow)) {
        stream = replay_selected(f, lets_of(x->rows), stream, NULL, NULL, tree_verdict(loop));
        x->is_reshaped = true;
    }
    if (!stream)
        return give_up(f, loop, REASON_ROWS, x->where);
    add_stream(x, stream);
    return loop->body;
}

/* Returns the item, or else what is left to flatten in `*value`. */
static Value *flatten_choice(Flattening *x, Value **value, const Var *like) {
    Fuser *f = x->f;
    Value *choice = *value;
    Value **branches = choice->members.items;
    if (is_nothing(branches[0]) || is_nothing(branches[1])) {
        bool truth = is_nothing(branches[1]);
        add_clause(
            x, clause_where(f, truth ? choice->expr
                                     : build_builtin(f->b, BUILTIN_fn_not, choice->expr, NULL)));
        *value = branches[truth ? 0 : 1];
        return NULL;
    }
    if (are_all_copies(f, choice))
        return collapse(x, choice, like);
    unsigned behaviour = choice->facts.behaviour;
    if ((behaviour & DOES_EFFECT) || ((behaviour & DOES_CONSTRUCT) && choice->has_real_nodes))
        return give_up(f, choice, REASON_EFFECT, x->where);
    choice = share(f, lets_of(x->rows), choice, STR("item"), NULL);
    if (facts_is_one(&choice->facts) || choice->kind != VALUE_CHOICE)
        return choice;
    Value *nothing = value_nothing(f);
    Value *parts[] = {value_choice(f, choice->expr, branches[0], nothing),
                      value_choice(f, choice->expr, nothing, branches[1])};
    return unite(x, choice, (ValueList){parts, COUNT_OF(parts), COUNT_OF(parts)});
}

static Value *flatten(Flattening *x, Value *value, const Var *like) {
    Fuser *f = x->f;
    for (;;) {
        value = value->is_virtual ? value : settled(f, value);
        if (value->kind == VALUE_SEQUENCE)
            return are_all_copies(f, value) ? collapse(x, value, like)
                                            : unite(x, value, value->members);
        if (is_leaf(value))
            break;
        if (value->kind == VALUE_LOOP) {
            value = flatten_loop(x, value);
            continue;
        }
        Value *item = flatten_choice(x, &value, like);
        if (item)
            return item;
    }
    Opening before = opening(f);
    const Stream *loop = NULL;
    Value *item = take_item(f, &loop, value, like);
    leave(f, before);
    add_stream(x, loop);
    /* The nodes below one copied node all have its code. */
    x->is_reshaped |= item->kind == VALUE_COPY && value->facts.may_be_many;
    return item;
}

Value *as_rows(Fuser *f, Rows *rows, Value *value, const Var *like, const Expr *where) {
    Whereabouts before = whereabouts(f, value);
    Flattening x = {.f = f, .rows = rows, .where = where};
    Value *item = flatten(&x, value, like);
    return x.is_reshaped ? relocated(f, item, x.added, before) : item;
}

/* Positions. */

static size_t count_loops(const Stream *stream) {
    size_t loops = 0;
    for (const Stream *cell = stream->varying; cell; cell = previous_varying(cell))
        loops += cell->clause->expr->kind == CLAUSE_FOR;
    return loops;
}

Var *own_position(const Stream *stream) {
    Var *position = NULL;
    for (; stream; stream = stream->before) {
        const Expr *clause = stream->clause->expr;
        if (clause->kind == CLAUSE_FOR && !position && !clause->allowing_empty)
            position = clause->binds.items[1];
        else if (clause->kind != CLAUSE_LET)
            return NULL;
    }
    return position;
}

Expr *row_number(Fuser *f, Rows *rows, Opening before, Value **item, const Expr *where) {
    Builder *b = f->b;
    if (!rows->stream || !rows->stream->may_repeat)
        return build_integer(b, 1);
    Var *position = own_position(rows->stream);
    if (position)
        return build_reference(b, position);
    if (b->version > XQUERY_1_0 && !rows->is_narrow &&
        (rows->stream->is_wide || count_loops(rows->stream) > 1)) {
        Expr *count = build_node(b, CLAUSE_COUNT, NULL, NULL);
        vec_push_in(f->arena, &count->binds, build_variable(b, STR("i")));
        extend(f, &rows->stream, clause_new(f, count));
        return build_reference(b, count->binds.items[0]);
    }
    leave(f, before);
    Value *all = value_loop(f, rows->stream, *item);
    Whereabouts was = whereabouts(f, all);
    Verdict *owner = all->is_virtual ? tree_verdict(all) : NULL;
    const Stream *again = replay_selected(f, &rows->lets, rows->stream, NULL, NULL, owner);
    if (!again) {
        *item = give_up(f, all, REASON_ROWS, where);
        return build_integer(b, 1);
    }
    rows->stream = again;
    enter_stream(f, again);
    *item = relocated(f, *item, again, was);
    return build_reference(b, own_position(again));
}

typedef struct {
    const Var *like;
    NumberedVisit visit;
    void *data;
    const Expr *where;
    Expr *offset; /* how many items come before */
} Numbering;

static Value *visit_numbered(Fuser *f, Value *value, void *data);

static Value *number_members(Fuser *f, Value *sequence, Numbering numbering) {
    if (sequence->facts.behaviour & DOES_EFFECT)
        return give_up(f, sequence, REASON_EFFECT, numbering.where);
    Opening before = opening(f);
    const Stream *lets = NULL;
    ValueList members = {0};
    for (size_t i = 0; i < sequence->members.count; i++) {
        Value *member = share(f, &lets, sequence->members.items[i], STR("items"), NULL);
        Value *result = visit_numbered(f, member, &numbering);
        vec_push_in(f->scratch, &members, result);
        Expr *end = build_binary(f->b, OP_ADD, numbering.offset, count_of(f, member));
        numbering.offset = let_bind(f, &lets, STR("before"), end);
    }
    return close_loop(f, before, lets, value_sequence(f, members));
}

static Value *visit_numbered(Fuser *f, Value *value, void *data) {
    const Numbering *n = data;
    if (is_nothing(value))
        return value;
    if (value->is_virtual && value->kind == VALUE_SEQUENCE && !are_all_copies(f, value))
        return number_members(f, value, *n);
    bool is_transparent =
        value->kind == VALUE_CHOICE || (value->kind == VALUE_LOOP && !value->stream->may_repeat);
    if (value->is_virtual && is_transparent)
        return map_inside(f, value, visit_numbered, data);
    Opening before = opening(f);
    Rows rows = {0};
    Value *item = as_rows(f, &rows, value, n->like, n->where);
    Expr *position =
        build_binary(f->b, OP_ADD, n->offset, row_number(f, &rows, before, &item, n->where));
    position = let_bind(f, lets_of(&rows), STR("position"), position);
    return close_rows(f, before, &rows, n->visit(f, item, position, n->data));
}

Value *map_numbered(Fuser *f, Value *value, const Var *like, NumberedVisit visit, void *data,
                    const Expr *where) {
    return visit_numbered(f, value, &(Numbering){like, visit, data, where, build_integer(f->b, 0)});
}

bool is_better_numbered(Fuser *f, const Value *value) {
    if (!value->facts.may_be_many)
        return true;
    if (is_read_in_loop(f, value))
        return false;
    while (value->kind == VALUE_LOOP && !value->stream->may_repeat)
        value = value->body;
    if (value->kind == VALUE_LOOP)
        return value->stream->is_grouped;
    return value->kind == VALUE_SEQUENCE && !are_all_copies(f, value);
}

typedef struct {
    Selection select;
    void *data;
    bool keeps_order;
    const Expr *where;
} Selecting;

static Value *visit_selected(Fuser *f, Value *value, void *data) {
    const Selecting *s = data;
    if (!value->is_virtual || (value->kind == VALUE_COPY && s->keeps_order)) {
        value = settled(f, value);
        return value_like(f, value, s->select(f, value->expr, s->data));
    }
    if (is_block(value) || value->kind == VALUE_CHOICE)
        return map_inside(f, value, visit_selected, data);
    Whereabouts was = whereabouts(f, value);
    was.is_ordered &= s->keeps_order;
    Opening before = opening(f);
    Rows rows = {0};
    Value *item = as_rows(f, &rows, value, NULL, s->where);
    leave(f, before);
    if (!may_select_from(f, rows.stream))
        return give_up(f, value, REASON_COST, s->where);
    const Stream *selected =
        replay_selected(f, &rows.lets, rows.stream, s->select, s->data, tree_verdict(value));
    if (!selected)
        return give_up(f, value, REASON_ROWS, s->where);
    enter_stream(f, selected);
    rows.stream = selected;
    /* One row can keep its code, since the variables that the code names are bound again. */
    if (selected->may_repeat || !item->is_virtual ||
        dewey_is_hidden(first_virtual(item)->place->code))
        item = relocated(f, item, selected, was);
    return close_rows(f, before, &rows, item);
}

Value *select_items(Fuser *f, Value *value, Selection select, void *data, bool keeps_order,
                    const Expr *where) {
    return visit_selected(f, value, &(Selecting){select, data, keeps_order, where});
}

static Expr *apply_reverse(Fuser *f, Expr *sequence, void *data) {
    (void)data;
    return build_builtin(f->b, BUILTIN_fn_reverse, sequence, NULL);
}

static Value *visit_reversed(Fuser *f, Value *value, void *data) {
    if (!value->facts.may_be_many)
        return value;
    if (value->kind != VALUE_SEQUENCE)
        return is_block(value) ? map_inside(f, value, visit_reversed, data)
                               : select_items(f, value, apply_reverse, NULL, false, data);
    ValueList members = {0};
    for (size_t i = value->members.count; i-- > 0;) {
        Value *member = visit_reversed(f, value->members.items[i], data);
        vec_push_in(f->scratch, &members, member);
    }
    return value_sequence(f, members);
}

Value *reverse_items(Fuser *f, Value *value, const Expr *where) {
    return visit_reversed(f, value, (void *)where);
}
