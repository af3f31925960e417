/* Clauses, lists of them, and the record of which ones are open. */
#include "fusion/peval/peval.h"
#include "fusion/rewrite/laws.h"

/* An inner stream that is much longer than the outer one is nested rather than appended, so that a
 * chain of stages does not copy all of its clauses at each stage. */
enum { APPEND_RATIO = 4, APPEND_SLACK = 64 };

struct Undo {
    const Var *var;
    void *before;
};

/* What `open` holds for a variable that a branch has tested. */
static const bool truths[] = {false, true};

static bool may_repeat(Fuser *f, const Expr *clause) {
    return clause->kind == CLAUSE_WINDOW ||
           (clause->kind == CLAUSE_FOR && facts_of(f->b, operand(clause, 0))->may_be_many);
}

Clause *clause_new(Fuser *f, Expr *expr) {
    facts_of(f->b, expr);
    Clause *clause = ARENA_NEW(f->scratch, Clause);
    clause->expr = expr;
    clause->depth = f->depth;
    clause->varies = expr->kind != CLAUSE_LET && expr->binds.count > 0;
    if (expr->kind == CLAUSE_FOR && may_repeat(f, expr))
        clause->mark = expr->binds.items[0];
    else if (expr->kind == CLAUSE_WINDOW || expr->kind == CLAUSE_ORDER_BY ||
             expr->kind == CLAUSE_GROUP_BY)
        clause->mark = build_variable(f->b, STR("round"));
    table_put_at(f->scratch, &f->clauses, expr, clause);
    if ((expr->kind == CLAUSE_FOR || expr->kind == CLAUSE_LET) &&
        !table_get_at(&f->binders, expr->binds.items[0]))
        table_put_at(f->scratch, &f->binders, expr->binds.items[0], clause);
    return clause;
}

Clause *clause_let(Fuser *f, Var *var, Expr *value) {
    return clause_new(f, build_binder(f->b, CLAUSE_LET, var, value));
}

Clause *clause_for(Fuser *f, Var *var, Expr *source) {
    Expr *expr = build_node(f->b, CLAUSE_FOR, source, NULL);
    vec_push_in(f->arena, &expr->binds, var);
    vec_push_in(f->arena, &expr->binds, build_variable(f->b, STR("i")));
    return clause_new(f, expr);
}

Clause *clause_where(Fuser *f, Expr *condition) {
    return clause_new(f, build_node(f->b, CLAUSE_WHERE, condition, NULL));
}

const Clause *definition_of(Fuser *f, const Expr *expr) {
    const Clause *binder = expr->kind == EXPR_VAR ? table_get_at(&f->binders, expr->var) : NULL;
    return binder && binder->expr->kind == CLAUSE_LET && !binder->varies ? binder : NULL;
}

const Stream *stream_add(Fuser *f, const Stream *stream, Clause *clause) {
    spend(f, 1);
    const Expr *expr = clause->expr;
    Stream *cell = ARENA_NEW(f->scratch, Stream);
    *cell = stream ? *stream : (Stream){.first = clause, .is_block = true};
    cell->before = stream;
    cell->clause = clause;
    cell->length++;
    cell->behaviour |= facts_of(f->b, expr)->behaviour;
    if (clause->varies || clause->mark)
        cell->varying = cell;
    if (expr->kind == CLAUSE_LET && !clause->varies)
        return cell;
    cell->is_block = false;
    cell->may_repeat |= may_repeat(f, expr);
    cell->may_skip |= expr->kind == CLAUSE_WHERE || expr->kind == CLAUSE_WINDOW ||
                      (expr->kind == CLAUSE_FOR && facts_of(f->b, operand(expr, 0))->may_be_empty);
    cell->is_wide |= is_stream_wide(expr);
    cell->is_grouped |= expr->kind == CLAUSE_GROUP_BY || expr->kind == CLAUSE_WINDOW;
    return cell;
}

Clause **stream_clauses(Fuser *f, const Stream *stream) {
    size_t length = stream ? stream->length : 0;
    spend(f, length / CLAUSES_PER_FUEL);
    Clause **clauses = ARENA_ARRAY(f->scratch, Clause *, length);
    for (; stream; stream = stream->before)
        clauses[stream->length - 1] = stream->clause;
    return clauses;
}

const Stream *stream_append(Fuser *f, const Stream *stream, const Stream *more) {
    if (!stream || !more)
        return stream ? stream : more;
    Clause **clauses = stream_clauses(f, more);
    for (size_t i = 0; i < more->length; i++)
        stream = stream_add(f, stream, clauses[i]);
    return stream;
}

Expr *stream_expr(Fuser *f, const Stream *stream, Expr *result) {
    if (!stream)
        return result;
    spend(f, stream->length / CLAUSES_PER_FUEL);
    Expr *flwor = build_node(f->b, EXPR_FLWOR, NULL, NULL);
    flwor->operands.count = flwor->operands.capacity = stream->length + 1;
    flwor->operands.items = ARENA_ARRAY(f->arena, Expr *, stream->length + 1);
    flwor->operands.items[stream->length] = result;
    for (; stream; stream = stream->before)
        flwor->operands.items[stream->length - 1] = stream->clause->expr;
    return flwor_laws(f->b, with_lookups(f, flwor));
}

Expr *let_bind(Fuser *f, const Stream **lets, Str name, Expr *value) {
    if (is_trivial(value))
        return value;
    Var *var = build_variable(f->b, name);
    *lets = stream_add(f, *lets, clause_let(f, var, value));
    return build_reference(f->b, var);
}

/* Scopes. */

Opening opening(const Fuser *f) {
    return (Opening){f->undo.count, f->context, f->depth};
}

static void set_open(Fuser *f, const Var *var, const void *state) {
    vec_push_in(f->scratch, &f->undo, (struct Undo){var, table_get_at(&f->open, var)});
    table_put_at(f->scratch, &f->open, var, (void *)state);
}

void enter_clause(Fuser *f, const Clause *clause) {
    const Expr *expr = clause->expr;
    for (size_t i = 0; clause->varies && i < expr->binds.count; i++) {
        if (expr->binds.items[i])
            set_open(f, expr->binds.items[i], clause);
    }
    if (!clause->mark)
        return;
    set_open(f, clause->mark, clause);
    f->context = dewey_loop(f->arena, dewey_child(f->arena, f->context, ++f->serial), clause->mark);
    f->depth += may_repeat(f, expr);
}

void enter_stream(Fuser *f, const Stream *stream) {
    if (!stream || !stream->varying)
        return;
    spend(f, 0);
    enter_stream(f, stream->varying->before);
    enter_clause(f, stream->varying->clause);
}

void extend(Fuser *f, const Stream **stream, Clause *clause) {
    *stream = stream_add(f, *stream, clause);
    enter_clause(f, clause);
}

void enter_branch(Fuser *f, const Expr *condition, bool truth) {
    if (condition->kind == EXPR_VAR && !is_open(f, condition->var))
        set_open(f, condition->var, &truths[truth]);
}

bool is_decided(Fuser *f, const Expr *condition, bool *truth) {
    if (known_truth(condition, truth))
        return true;
    const void *state = condition->kind == EXPR_VAR ? table_get_at(&f->open, condition->var) : NULL;
    *truth = state == &truths[true];
    return *truth || state == &truths[false];
}

bool is_open(const Fuser *f, const Var *var) {
    return table_get_at(&f->open, var) != NULL;
}

void leave(Fuser *f, Opening opening) {
    while (f->undo.count > opening.undo) {
        struct Undo undo = vec_pop(&f->undo);
        table_put_at(f->scratch, &f->open, undo.var, undo.before);
    }
    f->context = opening.context;
    f->depth = opening.depth;
}

/* The monad law for nested loops. A block stays apart from a loop, so that it can be shared. */
static bool joins(const Stream *outer, const Value *body) {
    if (body->kind != VALUE_LOOP || body->stream->is_wide)
        return false;
    if (outer->is_block != body->stream->is_block)
        return body->stream->is_block;
    return body->stream->length <= APPEND_RATIO * outer->length + APPEND_SLACK;
}

/* The test that a text node has characters stays beside it, where a law can remove it. */
static bool is_filter(const Value *value) {
    return value->kind == VALUE_CHOICE && is_nothing(value->members.items[1]) &&
           value->facts.items != KIND_BIT(NODE_TEXT);
}

Value *close_loop(Fuser *f, Opening opening, const Stream *stream, Value *body) {
    while (stream) {
        if (joins(stream, body)) {
            body = unshadowed(f, body);
            stream = stream_append(f, stream, body->stream);
            enter_stream(f, body->stream);
            body = body->body;
        } else if (!stream->is_block && is_filter(body)) {
            stream = stream_add(f, stream, clause_where(f, body->expr));
            body = body->members.items[0];
        } else {
            break;
        }
    }
    leave(f, opening);
    return value_loop(f, stream, body);
}
