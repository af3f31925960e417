/* Never slower. A view is built once; fused, its clauses are run by each of its readers. That is a
 * gain as long as a reader only visits the rows. So each clause of a view that the fused query
 * holds is judged, if it now stands in another loop, or stands twice:
 *  (1) If it filters, joins, sorts or groups the rows, they are found once beforehand (share.c),
 *      and the readers loop over those.
 *  (2) If it is a field that searches the input, or a key of a join that takes any work, it is
 *      computed once beforehand too.
 *  (3) If after that it still sorts, groups or searches more often than it did, the view is kept.
 *  (4) So is one whose n-th row is asked for in a loop, if finding it takes a walk through the
 *      rest; and one with rows of several shapes that is sorted or grouped in a loop (flwor.c).
 *  (5) So is one whose stored field, which not each row has once, is tested for each pair of a
 *      join. Other processors do that faster on built nodes.
 */
#include "fusion/peval/program.h"
#include "fusion/rewrite/passes.h"

/* Enough for the string of a field that is a few levels down. */
enum { LIGHT_OPERATIONS = 6 };

/* Whether it only takes its first operand one step down, or to its value. */
static bool is_light_operation(Fuser *f, const Expr *expr) {
    if (expr->kind == EXPR_PATH)
        return operand(expr, 1)->operands.count == 0 &&
               facts_of(f->b, operand(expr, 1))->is_shallow;
    if (expr_calls(expr, BUILTIN_fn_string_join_2))
        return is_trivial(operand(expr, 1));
    return expr->kind == EXPR_CAST || expr_calls(expr, BUILTIN_fn_string_1) ||
           expr_calls(expr, BUILTIN_fn_data_1) || expr_calls(expr, BUILTIN_fn_boolean);
}

bool is_light(Fuser *f, const Expr *expr) {
    for (size_t operations = 0; operations <= LIGHT_OPERATIONS;) {
        const Clause *let = definition_of(f, expr);
        if (let && let->depth > 0) {
            expr = operand(let->expr, 0);
            continue;
        }
        if (is_trivial(expr) || !is_light_operation(f, expr))
            return is_trivial(expr);
        expr = operand(expr, 0);
        operations++;
    }
    return false;
}

typedef struct {
    Fuser *f;
    bool is_found;
} Scan;

/* Whether `expr` is many items that do not depend on any loop. */
static bool is_whole_table(Fuser *f, const Expr *expr) {
    if (!facts_of(f->b, expr)->may_be_many)
        return false;
    while (expr->kind == EXPR_PATH || expr->kind == EXPR_FILTER)
        expr = operand(expr, 0);
    if (expr->kind == EXPR_CALL)
        return expr->callee.builtin && (expr->callee.builtin->traits & READS_OUTSIDE);
    if (expr->kind != EXPR_VAR)
        return expr->kind == EXPR_ROOT;
    const Clause *let = definition_of(f, expr);
    return let ? let->depth == 0 : expr->var->kind == VAR_GLOBAL;
}

static void find_scan(const Expr *expr, void *data) {
    Scan *scan = data;
    spend(scan->f, 1);
    bool filters = expr->kind == EXPR_PATH && operand(expr, 1)->operands.count > 0;
    if (expr->kind == CLAUSE_FOR || expr->kind == EXPR_FILTER)
        scan->is_found |= is_whole_table(scan->f, operand(expr, 0)) &&
                          (expr->kind == CLAUSE_FOR || operand(expr, 1)->kind != EXPR_VAR);
    else if (filters)
        scan->is_found |= is_whole_table(scan->f, expr);
}

/* Whether the clause goes through the input for each row. */
static bool is_costly(Fuser *f, const Clause *clause) {
    if (clause->depth == 0)
        return false;
    Scan scan = {f, facts_of(f->b, clause->expr)->behaviour & DOES_RECURSE};
    visit_expr(f->arena->job, clause->expr, find_scan, &scan);
    return scan.is_found;
}

/* Whether `stream` has rows of a view, and is now inside a loop that the view is not in. */
static bool is_repeated(const Fuser *f, const Stream *stream) {
    return stream && stream->may_repeat && stream->first->owner && stream->first->depth < f->depth;
}

bool is_read_in_loop(Fuser *f, const Value *value) {
    spend(f, 0);
    if (value->kind == VALUE_LOOP)
        return is_repeated(f, value->stream) || is_read_in_loop(f, value->body);
    for (size_t i = 0; i < value->members.count; i++) {
        if (is_read_in_loop(f, value->members.items[i]))
            return true;
    }
    return false;
}

/* With a condition of its own, the reader would have gone through the built rows too. */
static bool is_searched(const Stream *stream) {
    for (; stream; stream = stream->before) {
        if (stream->clause->expr->kind == CLAUSE_WHERE && !stream->clause->owner)
            return true;
    }
    return false;
}

bool may_select_from(Fuser *f, const Stream *stream) {
    if (!is_repeated(f, stream) || is_plain_visit(stream) || is_searched(stream))
        return true;
    return learn(f, &stream->first->owner->shares_rows);
}

/* Sets `flag` for the next round. If this one has run with it, only keeping the view can help. */
static void resolve(Fuser *f, const Emitted *emitted, const Clause *clause, bool *flag,
                    bool is_heavy) {
    /* The last view of a FLWOR comes first, and its rows take in those of the views before it. */
    bool may_pass = table_get_at(&f->learned, emitted->flwor);
    if (may_pass && !f->is_hurried)
        return;
    if (learn(f, flag))
        table_put_at(f->scratch, &f->learned, emitted->flwor, flag);
    else if (is_heavy && !may_pass)
        keep(f, clause->owner, (Cause){REASON_COST, clause->expr});
}

static void audit_field(Fuser *f, const Emitted *emitted, const Clause *let, bool is_in_new_loop) {
    bool searches = is_costly(f, let);
    bool is_key = is_in_new_loop && emitted->is_in_condition && let->depth > 0 &&
                  !is_light(f, operand(let->expr, 0));
    if (searches || is_key)
        resolve(f, emitted, let, &let->owner->shares_fields, searches);
}

static void audit_rows(Fuser *f, const Emitted *emitted, const Clause *clause,
                       bool is_in_new_loop) {
    const Expr *expr = clause->expr;
    bool is_heavy = expr->kind == CLAUSE_ORDER_BY || expr->kind == CLAUSE_GROUP_BY ||
                    expr->kind == CLAUSE_WINDOW || is_costly(f, clause);
    bool walks = is_in_new_loop && expr->kind == CLAUSE_FOR && !is_trivial(operand(expr, 0));
    if (is_heavy || walks || expr->kind == CLAUSE_WHERE)
        resolve(f, emitted, clause, &clause->owner->shares_rows, is_heavy);
}

/* False once a lookup has taken the place of the loop over the rows. */
static bool visits_all_rows(Fuser *f, const Expr *flwor) {
    spend(f, flwor->operands.count / CLAUSES_PER_FUEL);
    for (size_t i = 0; i < flwor->operands.count; i++) {
        const Clause *clause = table_get_at(&f->clauses, operand(flwor, i));
        if (clause && clause->is_replay && clause->expr->kind == CLAUSE_FOR &&
            !clause->is_looked_up)
            return true;
    }
    return false;
}

/* Judges what a join tests for each pair. The loop over the rows counts for one level of depth. */
static void audit_replayed(Fuser *f, const Emitted *emitted, const Clause *clause) {
    if (clause->expr->kind != CLAUSE_LET || !emitted->is_in_condition ||
        emitted->depth <= clause->depth + 1)
        return;
    bool goes_up = operand(clause->expr, 0)->kind == EXPR_PATH;
    bool is_slow = clause->is_irregular && visits_all_rows(f, emitted->flwor);
    if (goes_up || is_slow)
        resolve(f, emitted, clause, &clause->owner->shares_fields, is_slow);
}

void audit_clause(Fuser *f, const Emitted *emitted) {
    Clause *clause = table_get_at(&f->clauses, emitted->clause);
    if (!clause || !clause->owner)
        return;
    if (clause->is_replay) {
        audit_replayed(f, emitted, clause);
        return;
    }
    bool is_in_new_loop = emitted->depth > clause->depth;
    if (++clause->emitted == 1 && !is_in_new_loop)
        return;
    if (clause->expr->kind == CLAUSE_LET)
        audit_field(f, emitted, clause, is_in_new_loop);
    else
        audit_rows(f, emitted, clause, is_in_new_loop);
}
