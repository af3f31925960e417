/* Tuples that are written one after another, and read by column:
 *
 *     let $t := for ... return ($a, $b, $c) return ($t[position() mod 3 = 1], ...)
 *
 * A column can be dropped if:
 *  (1) $t is read by column only, and not by that one;
 *  (2) each member of the tuple is a variable or a literal, and exactly one item. */
#include "fusion/rewrite/laws.h"

Expr *build_column(Builder *b, Expr *tuples, Column column) {
    if (column.width == 1)
        return tuples;
    Expr *position = build_builtin(b, BUILTIN_fn_position, NULL, NULL);
    Expr *rest = build_binary(b, OP_MODULO, position, build_integer(b, (int64_t)column.width));
    Expr *wanted = build_integer(b, (int64_t)((column.index + 1) % column.width));
    return build_node(b, EXPR_FILTER, tuples, build_binary(b, OP_EQ, rest, wanted));
}

static bool is_operation(const Expr *expr, Operator op) {
    return expr->kind == EXPR_BINARY && expr->op == op;
}

bool reads_column(const Expr *expr, Column *column) {
    if (expr->kind != EXPR_FILTER || operand(expr, 0)->kind != EXPR_VAR)
        return false;
    const Expr *test = operand(expr, 1);
    if (!is_operation(test, OP_EQ) || !is_operation(operand(test, 0), OP_MODULO))
        return false;
    const Expr *rest = operand(test, 0);
    int64_t width;
    int64_t wanted;
    if (!expr_calls(operand(rest, 0), BUILTIN_fn_position) ||
        !integer_value(operand(rest, 1), &width) || !integer_value(operand(test, 1), &wanted) ||
        wanted >= width)
        return false;
    *column = (Column){(size_t)((wanted + width - 1) % width), (size_t)width};
    return true;
}

Expr *cell_laws(Builder *b, Expr *filter) {
    Column column;
    int64_t row;
    if (filter->kind != EXPR_FILTER || !reads_column(operand(filter, 0), &column) ||
        !integer_value(operand(filter, 1), &row) || row == 0)
        return filter;
    int64_t position = (row - 1) * (int64_t)column.width + (int64_t)column.index + 1;
    return build_filter(b, operand(operand(filter, 0), 0), build_integer(b, position));
}

/* The operand that gives all the items of `expr`; false if there is no such one. */
static bool find_yield(const Expr *expr, size_t *index) {
    if (expr->kind == EXPR_FLWOR)
        *index = expr->operands.count - 1;
    else if (expr->kind == EXPR_IF && is_empty_sequence(operand(expr, 2)))
        *index = 1;
    else if (expr->kind == EXPR_IF && is_empty_sequence(operand(expr, 1)))
        *index = 2;
    else
        return false;
    return true;
}

size_t tuple_width(Builder *b, const Expr *tuples) {
    for (size_t index; find_yield(tuples, &index);)
        tuples = operand(tuples, index);
    if (tuples->kind != EXPR_SEQUENCE)
        return 0;
    for (size_t i = 0; i < tuples->operands.count; i++) {
        if (!is_trivial(operand(tuples, i)) || !facts_is_one(facts_of(b, operand(tuples, i))))
            return 0;
    }
    return tuples->operands.count;
}

Expr *with_columns(Builder *b, Expr *tuples, const bool *is_kept) {
    job_check_stack(b->arena->job, tuples->span);
    size_t index;
    if (find_yield(tuples, &index))
        return with_operand(b, tuples, index, with_columns(b, operand(tuples, index), is_kept));
    ExprList members = {0};
    for (size_t i = 0; i < tuples->operands.count; i++) {
        if (is_kept[i])
            vec_push_in(b->arena, &members, operand(tuples, i));
    }
    return build_sequence(b, members);
}
