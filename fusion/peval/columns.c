/* The values that the variables of a stream take, each as a sequence of its own. XQuery 3.0 has no
 * sequence of tuples, so the stream yields the values of each tuple in turn, and runs only once:
 *
 *     let $tuples := for $a in A, $b in B where C return ($a, $b)
 *     ... $tuples[position() mod 2 = 1] ... $tuples[position() mod 2 = 0]
 *
 * Every variable that could be read gets a column. tidy() drops those that are not. */
#include "fusion/peval/peval.h"
#include "fusion/rewrite/laws.h"

bool is_plain_visit(const Stream *stream) {
    const Expr *loop = stream ? stream->first->expr : NULL;
    return loop && loop->kind == CLAUSE_FOR && is_trivial(operand(loop, 0)) &&
           own_position(stream) == loop->binds.items[1];
}

/* The values of a loop over a variable, and its positions, are known without running it. */
static Expr *known_column(Fuser *f, const Stream *stream, const Var *var) {
    if (!is_plain_visit(stream))
        return NULL;
    const Expr *loop = stream->first->expr;
    if (var == loop->binds.items[0] && !var->type)
        return operand(loop, 0);
    if (var != loop->binds.items[1])
        return NULL;
    return build_binary(f->b, OP_RANGE, build_integer(f->b, 1),
                        build_builtin(f->b, BUILTIN_fn_count, operand(loop, 0), NULL));
}

static Expr *cell_of(Fuser *f, Var *var) {
    return var ? build_reference(f->b, var) : build_integer(f->b, 1);
}

static Expr *note_variable(Fuser *f, Var *var, void *data) {
    Columns *columns = data;
    if (!known_column(f, columns->stream, var))
        vec_push_in(f->scratch, &columns->variables, var);
    return build_integer(f->b, 1);
}

bool make_columns(Fuser *f, const Stream **lets, Columns *columns, Verdict *owner) {
    const Stream *unused = NULL;
    if (!replay(f, &unused, columns->stream, note_variable, columns, owner))
        return false;
    if (columns->variables.count < 2)
        return true;
    ExprList tuple = {0};
    for (size_t i = 0; i < columns->variables.count; i++)
        vec_push_in(f->arena, &tuple, cell_of(f, columns->variables.items[i]));
    Expr *tuples = stream_expr(f, columns->stream, build_sequence(f->b, tuple));
    columns->tuples = let_bind(f, lets, STR("tuples"), tuples);
    return true;
}

Expr *column_of(Fuser *f, const Columns *columns, Var *var) {
    spend(f, columns->variables.count / CLAUSES_PER_FUEL);
    for (size_t i = 0; columns->tuples && i < columns->variables.count; i++) {
        if (columns->variables.items[i] == var)
            return build_column(f->b, columns->tuples, (Column){i, columns->variables.count});
    }
    Expr *known = known_column(f, columns->stream, var);
    return known ? known : stream_expr(f, columns->stream, cell_of(f, var));
}
