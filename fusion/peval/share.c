/* A view may be read many times, or never. So each expression in it is bound to a variable where
 * the view is defined, and the view holds only that variable. Later, a variable that is read once
 * is inlined, and one that is not read goes. */
#include "fusion/peval/peval.h"

/* Each `if` around an expression adds a test to its variable. */
enum { MAX_SHARED_BRANCHES = 4 };

Value *settled(Fuser *f, Value *value) {
    return is_leaf(value) ? value : value_plain(f, reify(f, value, CONTENT_DEMAND));
}

/* The clauses that no other view holds become those of `owner`, which answers for their cost. */
static void claim(Fuser *f, const Value *value, Verdict *owner) {
    spend(f, 0);
    if (value->kind == VALUE_LOOP) {
        for (const Stream *cell = value->stream; cell && !cell->clause->owner; cell = cell->before)
            cell->clause->owner = owner;
        claim(f, value->body, owner);
    }
    for (size_t i = 0; i < value->members.count; i++)
        claim(f, value->members.items[i], owner);
}

static Str name_for(const Facts *facts, Str otherwise) {
    return facts->name ? facts->name->local : otherwise;
}

static Str plural_for(Fuser *f, const Expr *source, Str otherwise) {
    const QName *name = facts_of(f->b, source)->name;
    return name ? arena_format(f->arena, "all-%.*s", STR_ARG(name->local)) : otherwise;
}

/* The source of the first loop depends on no other, so it is evaluated once. */
static const Stream *share_source(Fuser *f, const Stream **lets, const Stream *stream, Str name) {
    Expr *first = stream->first->expr;
    if (first->kind != CLAUSE_FOR || is_trivial(operand(first, 0)))
        return stream;
    Expr *source = operand(first, 0);
    Clause **clauses = stream_clauses(f, stream);
    Clause *clause = arena_copy(f->scratch, clauses[0], sizeof *clause);
    source = let_bind(f, lets, plural_for(f, source, name), source);
    clause->expr = with_operand(f->b, first, 0, source);
    table_put_at(f->scratch, &f->clauses, clause->expr, clause);
    Facts item = *kinds_of_var(&f->b->kinds, first->binds.items[0]);
    const Stream *shared = stream_add(f, NULL, clause);
    kinds_assume(&f->b->kinds, first->binds.items[0], item);
    for (size_t i = 1; i < stream->length; i++)
        shared = stream_add(f, shared, clauses[i]);
    return shared;
}

static bool selects_rows(const Stream *stream) {
    bool has_loop = false;
    for (; stream; stream = stream->before) {
        ExprKind kind = stream->clause->expr->kind;
        if (kind != CLAUSE_LET && (kind != CLAUSE_FOR || has_loop))
            return true;
        has_loop |= kind == CLAUSE_FOR;
    }
    return false;
}

/* `value`, with `filler` where a branch has nothing. */
static Expr *filled(Fuser *f, Expr *value, Expr *filler) {
    spend(f, 1);
    if (value->kind != EXPR_IF)
        return is_empty_sequence(value) ? filler : value;
    value = with_operand(f->b, value, 1, filled(f, operand(value, 1), filler));
    return with_operand(f->b, value, 2, filled(f, operand(value, 2), filler));
}

/* A string or a test that only one branch has gets a value in the others, where nobody reads it. It
 * is then one item for each row, and can be gathered. */
static Clause *for_all_rows(Fuser *f, Clause *let) {
    Builder *b = f->b;
    Var *var = let->expr->binds.items[0];
    Facts known = *kinds_of_var(&b->kinds, var);
    bool is_string = facts_all_atomic(&known, XS_STRING);
    if (!facts_is_one(&known) || !(is_string || facts_all_atomic(&known, XS_BOOLEAN)))
        return let;
    Expr *filler = is_string ? build_string(b, STR("")) : build_boolean(b, false);
    Expr *value = filled(f, operand(let->expr, 0), filler);
    if (!facts_is_one(facts_of(b, value)))
        return let;
    Clause *unguarded = clause_let(f, var, value);
    kinds_assume(&b->kinds, var, known);
    unguarded->is_irregular = true;
    unguarded->owner = let->owner;
    unguarded->depth = let->depth;
    return unguarded;
}

/* Brings the fields that only some rows have into `*stream`, and returns the rest of `body`. */
static Value *with_all_fields(Fuser *f, const Stream **stream, Value *body, Verdict *owner) {
    Opening before = opening(f);
    size_t common = (*stream)->length;
    enter_stream(f, *stream);
    if (body->kind != VALUE_LOOP)
        body = share(f, stream, body, STR("item"), owner);
    leave(f, before);
    Clause **clauses = stream_clauses(f, *stream);
    size_t length = (*stream)->length;
    for (size_t i = common; i < length; i++)
        clauses[i]->is_irregular = true;
    *stream = NULL;
    for (size_t i = 0; i < length; i++)
        *stream = stream_add(f, *stream,
                             clauses[i]->is_guarded ? for_all_rows(f, clauses[i]) : clauses[i]);
    return body;
}

/* The rows of `loop` are found once, and the result only visits them. NULL if they cannot be. */
static Value *share_rows(Fuser *f, const Stream **lets, Value *loop, const Stream *stream,
                         Verdict *owner) {
    Whereabouts before = whereabouts(f, loop);
    Value *body = loop->body;
    if (owner->shares_fields)
        body = with_all_fields(f, &stream, body, owner);
    const Stream *rows = replay_selected(f, lets, stream, NULL, NULL, owner);
    if (!rows)
        return NULL;
    rows = share_source(f, lets, rows, STR("rows"));
    return value_loop(f, rows, relocated(f, body, rows, before));
}

static Value *share_loop(Fuser *f, const Stream **lets, Value *loop, Str name, Verdict *owner) {
    loop = unshadowed(f, loop);
    if (owner)
        claim(f, loop, owner);
    const Stream *stream = share_source(f, lets, loop->stream, name);
    bool is_wanted =
        owner && (owner->shares_fields || (owner->shares_rows && selects_rows(stream)));
    Value *shared = is_wanted && loop->is_virtual ? share_rows(f, lets, loop, stream, owner) : NULL;
    if (shared)
        return shared;
    return stream == loop->stream ? loop : value_loop(f, stream, loop->body);
}

/* The `let` clauses of a branch move out of it, under its condition:
 *     if ($c) then (let $x := E return N)   =>   let $x := if ($c) then E else () ... if ($c) then
 * N A constructor's token stays, and so does all from the first check of a type on. */
static Value *share_branch(Fuser *f, const Stream **lets, Value *branch, Expr *test, bool truth,
                           Str name, Verdict *owner) {
    Builder *b = f->b;
    if (f->branch_depth >= MAX_SHARED_BRANCHES || (branch->facts.behaviour & DOES_EFFECT))
        return branch;
    const Stream *inner = NULL;
    f->branch_depth++;
    branch = share(f, &inner, branch, name, owner);
    f->branch_depth--;
    Clause **clauses = stream_clauses(f, inner);
    const Stream *staying = NULL;
    bool is_checked = false;
    for (size_t i = 0; inner && i < inner->length; i++) {
        Var *var = clauses[i]->expr->binds.items[0];
        Expr *value = operand(clauses[i]->expr, 0);
        is_checked |= var->type != NULL;
        if (is_checked || clauses[i]->is_token) {
            staying = stream_add(f, staying, clauses[i]);
            continue;
        }
        Facts known = *kinds_of_var(&b->kinds, var);
        Expr *nothing = build_empty(b);
        *lets = stream_add(
            f, *lets,
            clause_let(f, var,
                       build_if(b, test, truth ? value : nothing, truth ? nothing : value)));
        (*lets)->clause->is_guarded = true;
        (*lets)->clause->owner = clauses[i]->owner == owner ? NULL : clauses[i]->owner;
        (*lets)->clause->depth = clauses[i]->depth;
        kinds_assume(&b->kinds, var, known);
    }
    return value_loop(f, staying, branch);
}

static Value *share_choice(Fuser *f, const Stream **lets, Value *choice, Str name, Verdict *owner) {
    if (owner)
        claim(f, choice, owner);
    Expr *test = choice->expr;
    if (!is_trivial(test))
        test = let_bind(f, lets, STR("test"), build_builtin(f->b, BUILTIN_fn_boolean, test, NULL));
    Value *then = share_branch(f, lets, choice->members.items[0], test, true, name, owner);
    Value *otherwise = share_branch(f, lets, choice->members.items[1], test, false, name, owner);
    return value_choice(f, test, then, otherwise);
}

Value *share(Fuser *f, const Stream **lets, Value *value, Str name, Verdict *owner) {
    spend(f, 0);
    while (is_block(value)) {
        *lets = stream_append(f, *lets, value->stream);
        value = value->body;
    }
    if (value->kind == VALUE_LOOP)
        return share_loop(f, lets, value, name, owner);
    if (value->kind == VALUE_CHOICE)
        return share_choice(f, lets, value, name, owner);
    if (value->kind == VALUE_NODE || (is_leaf(value) && is_trivial(value->expr)))
        return value;
    if (is_leaf(value))
        return value_like(f, value, let_bind(f, lets, name_for(&value->facts, name), value->expr));
    ValueList members = {0};
    for (size_t i = 0; i < value->members.count; i++) {
        Value *member = share(f, lets, value->members.items[i], name, owner);
        vec_push_in(f->scratch, &members, member);
    }
    return value_sequence(f, members);
}
