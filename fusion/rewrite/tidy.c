/* Copies a residual expression, from the last clause of each FLWOR to the first, so that all the
 * uses of a variable are known when its `let` is reached. The `let` then:
 *  - goes, if there are none;
 *  - is inlined, if it is ours and that repeats no work, changes no focus and enters no `try`;
 *  - or else moves down past the `where` clauses that do not need it.
 * Before that, a `let` of tuples loses the columns that are not read. */
#include "fusion/rewrite/laws.h"
#include "fusion/rewrite/passes.h"

enum {
    MIN_PASSES = 3, /* the laws bring clauses together, which the next pass can then move */
    MAX_PASSES = 6,
    MAX_REPEATED_STEPS = 3,
    MAX_INLINED_NESTING = 12 /* operators within operators, beyond which a name reads better */
};

typedef struct Binding Binding;

/* A variable whose truth an `if` around an expression has tested. */
typedef struct Decision Decision;
struct Decision {
    const Decision *outer;
    const void *variable; /* its Binding, or the Var itself if it is free */
    bool truth;
};

/* What surrounds an expression. */
typedef struct {
    unsigned depth;      /* loops, predicates, functions and `try` */
    unsigned focus;      /* tells one focus from another */
    unsigned namespaces; /* constructors that declare some */
    unsigned nesting;
    bool is_in_condition, is_in_try;
    const Decision *decisions;
} Setting;

typedef struct {
    Expr *node;
    Setting setting;
    size_t slot;  /* the clause of the variable's FLWOR that it is in */
    Expr *column; /* the filter around it, if that takes a column of tuples */
} Use;

struct Binding {
    Binding *shadowed;
    Var *fresh;
    const size_t *slot; /* where the copying of its FLWOR stands */
    VEC(Use) uses;
    bool is_grouped;
};

typedef struct {
    Builder *b;
    Watch *watch;   /* NULL after the first pass */
    Table bindings; /* by the Var that is copied, and by its copy */
    Setting setting;
    unsigned foci;
    const Expr *flwor; /* of the clause that is being copied */
} Tidy;

static Expr *copy(Tidy *t, const Expr *expr);

static void push_bindings(Tidy *t, const Expr *binder, const size_t *slot) {
    Arena *arena = t->b->arena;
    for (size_t i = 0; i < binder->binds.count; i++) {
        const Var *var = binder->binds.items[i];
        if (!var)
            continue;
        Binding *binding = ARENA_NEW(arena, Binding);
        binding->shadowed = table_get_at(&t->bindings, var);
        binding->slot = slot;
        table_put_at(arena, &t->bindings, var, binding);
    }
}

static Binding *pop_binding(Tidy *t, const Var *var) {
    Binding *binding = table_get_at(&t->bindings, var);
    table_put_at(t->b->arena, &t->bindings, var, binding->shadowed);
    return binding;
}

static Var *fresh_variable(Tidy *t, Binding *binding, const Var *var) {
    if (!binding->fresh) {
        binding->fresh = var_new(t->b->arena, var->name, var->span);
        binding->fresh->type = var->type;
        table_put_at(t->b->arena, &t->bindings, binding->fresh, binding);
    }
    return binding->fresh;
}

static void pop_bindings(Tidy *t, const Expr *binder, Expr *copied) {
    for (size_t i = 0; i < binder->binds.count; i++) {
        const Var *var = binder->binds.items[i];
        copied->binds.items[i] = var ? fresh_variable(t, pop_binding(t, var), var) : NULL;
    }
}

static Expr *new_node(Tidy *t, const Expr *expr) {
    Job *job = t->b->arena->job;
    job_check_stack(job, expr->span);
    if (t->watch && t->watch->allowance-- == 0)
        job_fail_depth(job, expr->span);
    return expr_shallow_copy(t->b->arena, expr);
}

static Expr *copy_reference(Tidy *t, const Expr *reference) {
    Expr *node = new_node(t, reference);
    Binding *binding = table_get_at(&t->bindings, reference->var);
    if (!binding) {
        if (t->watch)
            t->watch->on_free_variable(t->watch->data, reference->var);
        return node;
    }
    node->var = fresh_variable(t, binding, reference->var);
    vec_push_in(t->b->arena, &binding->uses,
                (Use){node, t->setting, binding->slot ? *binding->slot : 0, NULL});
    return node;
}

/* Of the variable that `expr` is, or takes a column of; or NULL. */
static Binding *binding_read_by(const Tidy *t, const Expr *expr) {
    Column column;
    expr = reads_column(expr, &column) ? operand(expr, 0) : expr;
    return expr->kind == EXPR_VAR ? table_get_at(&t->bindings, expr->var) : NULL;
}

/* The reference has just been copied. */
static void note_if_column(const Tidy *t, Expr *node) {
    Binding *binding = binding_read_by(t, node);
    if (binding && vec_last(&binding->uses).node == operand(node, 0))
        vec_last(&binding->uses).column = node;
}

static bool repeats(Tidy *t, const Expr *clause) {
    return clause->kind == CLAUSE_WINDOW ||
           (clause->kind == CLAUSE_FOR && facts_of(t->b, operand(clause, 0))->may_be_many);
}

static void report(Tidy *t, const Expr *clause) {
    if (t->watch)
        t->watch->on_clause(t->watch->data, &(Emitted){clause, t->flwor, t->setting.depth,
                                                       t->setting.is_in_condition});
}

/* What a Decision names, if `condition` is a variable; or NULL. */
static const void *tested_variable(const Tidy *t, const Expr *condition) {
    if (condition->kind != EXPR_VAR)
        return NULL;
    const Binding *binding = table_get_at(&t->bindings, condition->var);
    return binding ? (const void *)binding : condition->var;
}

static void decide(Tidy *t, Setting *setting, const Expr *condition, bool truth) {
    Decision decision = {setting->decisions, tested_variable(t, condition), truth};
    if (decision.variable)
        setting->decisions = arena_copy(t->b->arena, &decision, sizeof decision);
}

static const Expr *decided_branch(const Tidy *t, const Expr *expr) {
    const void *variable = expr->kind == EXPR_IF ? tested_variable(t, operand(expr, 0)) : NULL;
    for (const Decision *known = t->setting.decisions; variable && known; known = known->outer) {
        if (known->variable == variable)
            return operand(expr, known->truth ? 1 : 2);
    }
    return NULL;
}

/* `let`. */

static bool reads_only_focus(const Expr *expr) {
    return expr->kind == EXPR_CONTEXT || expr->kind == EXPR_ROOT ||
           expr_calls(expr, BUILTIN_fn_position) || expr_calls(expr, BUILTIN_fn_last);
}

/* Taking such a step again costs a processor less than keeping its result. */
static bool is_short_step(Tidy *t, const Expr *expr) {
    if (expr->kind != EXPR_PATH || operand(expr, 0)->kind != EXPR_VAR ||
        operand(expr, 1)->kind != EXPR_STEP)
        return false;
    return !facts_of(t->b, operand(expr, 0))->may_be_many &&
           operand(expr, 1)->operands.count == 0 && facts_of(t->b, operand(expr, 1))->is_shallow;
}

static bool is_read_only_here(const Tidy *t, const Binding *binding) {
    for (size_t i = 0; i < binding->uses.count; i++) {
        if (binding->uses.items[i].setting.depth != t->setting.depth)
            return false;
    }
    return true;
}

static bool may_inline(Tidy *t, const Var *var, const Expr *value, const Binding *binding,
                       const Use *use) {
    if (value->kind == EXPR_VAR || is_empty_sequence(value))
        return true;
    if (!is_generated(var))
        return false;
    if (is_trivial(value))
        return true;
    if (reads_only_focus(value))
        return use->setting.focus == t->setting.focus;
    if (binding->uses.count <= MAX_REPEATED_STEPS && is_short_step(t, value))
        return is_read_only_here(t, binding);
    unsigned behaviour = facts_of(t->b, value)->behaviour;
    return binding->uses.count == 1 && use->setting.depth == t->setting.depth &&
           use->setting.nesting < MAX_INLINED_NESTING && !(behaviour & DOES_EFFECT) &&
           (!(behaviour & DOES_CONSTRUCT) || use->setting.namespaces == t->setting.namespaces);
}

static bool must_stay(Tidy *t, const Var *var, const Expr *value, bool is_checked) {
    unsigned behaviour = facts_of(t->b, value)->behaviour;
    if (is_generated(var))
        return is_checked || (behaviour & DOES_EFFECT);
    return (behaviour & DOES_EFFECT) ||
           (t->setting.is_in_try && (is_checked || (behaviour & DOES_FAIL)));
}

/* If `value` is itself a use, it is `node` that may be replaced in turn. */
static void replace_use(Tidy *t, Expr *node, const Expr *value) {
    *node = *value;
    Binding *binding = binding_read_by(t, value);
    for (size_t i = binding ? binding->uses.count : 0; i-- > 0;) {
        Use *use = &binding->uses.items[i];
        if (use->node == value || use->column == value) {
            *(use->node == value ? &use->node : &use->column) = node;
            return;
        }
    }
}

/* Which columns of tuples of that width the uses read. NULL if one of them reads anything else. */
static bool *columns_read(Tidy *t, const Binding *binding, size_t width) {
    bool *is_read = ARENA_ARRAY(t->b->arena, bool, width);
    for (size_t i = 0; i < binding->uses.count; i++) {
        const Expr *filter = binding->uses.items[i].column;
        Column column;
        if (!filter || !reads_column(filter, &column) || column.width != width)
            return NULL;
        is_read[column.index] = true;
    }
    return is_read;
}

static size_t count_true(const bool *flags, size_t count) {
    size_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += flags[i];
    return total;
}

/* Returns `value`, and changes the uses to match. */
static Expr *without_unread_columns(Tidy *t, Expr *value, Binding *binding) {
    size_t width = binding->uses.count ? tuple_width(t->b, value) : 0;
    const bool *is_read = width ? columns_read(t, binding, width) : NULL;
    size_t new_width = is_read ? count_true(is_read, width) : width;
    if (new_width == width)
        return value;
    for (size_t i = 0; i < binding->uses.count; i++) {
        Use *use = &binding->uses.items[i];
        Column old;
        reads_column(use->column, &old);
        Column column = {count_true(is_read, old.index), new_width};
        *use->column = *build_column(t->b, use->node, column);
        use->node = new_width == 1 ? use->column : use->node;
    }
    return with_columns(t->b, value, is_read);
}

/* Returns the clause if it stays, and then `*slot`, which is its own, is the one to put it before.
 */
static Expr *copy_let(Tidy *t, const Expr *let, size_t *slot, size_t next, size_t barrier) {
    const Var *var = let->binds.items[0];
    Binding *binding = pop_binding(t, var);
    const Expr *value =
        var->type ? operand(let, 0) : without_unread_columns(t, operand(let, 0), binding);
    bool is_checked = var->type && !facts_match(facts_of(t->b, value), var->type);
    bool stays = must_stay(t, var, value, is_checked);
    size_t place = stays ? next : barrier;
    Setting own = t->setting;
    own.nesting = 0;
    for (size_t i = 0; i < binding->uses.count; i++) {
        const Use *use = &binding->uses.items[i];
        if (is_checked || binding->is_grouped || !may_inline(t, var, value, binding, use)) {
            stays = true;
            place = use->slot < place ? use->slot : place;
            own.is_in_condition |= use->setting.is_in_condition;
            continue;
        }
        Setting outer = t->setting;
        t->setting = use->setting;
        *slot = use->slot;
        report(t, let);
        replace_use(t, use->node, copy(t, value));
        t->setting = outer;
    }
    if (!stays)
        return NULL;
    *slot = place;
    t->setting = own;
    report(t, let);
    Expr *clause = new_node(t, let);
    clause->operands.items[0] = copy(t, value);
    clause->binds.items[0] = fresh_variable(t, binding, var);
    if (is_generated(var) && !is_checked)
        clause->binds.items[0]->type = NULL;
    return clause;
}

/* The other clauses. */

static bool is_read(const Tidy *t, const Var *var) {
    const Binding *binding = var ? table_get_at(&t->bindings, var) : NULL;
    return binding && binding->uses.count > 0;
}

static Expr *copy_group_by(Tidy *t, const Expr *group) {
    Expr *clause = new_node(t, group);
    clause->operands.count = clause->binds.count = 0;
    for (size_t i = 0; i < group->binds.count; i++) {
        const Var *var = group->binds.items[i];
        bool is_needed = i < group->group.key_count || is_read(t, var);
        Binding *binding = pop_binding(t, var);
        if (!is_needed)
            continue;
        Binding *before = table_get_at(&t->bindings, operand(group, i)->var);
        before->is_grouped = true;
        clause->binds.items[clause->binds.count++] = fresh_variable(t, binding, var);
        clause->operands.items[clause->operands.count++] = copy(t, operand(group, i));
    }
    return clause;
}

static Expr *copy_clause(Tidy *t, const Expr *source) {
    report(t, source);
    if (source->kind == CLAUSE_GROUP_BY)
        return copy_group_by(t, source);
    bool has_idle_position = source->kind == CLAUSE_FOR && source->binds.count > 1 &&
                             !is_read(t, source->binds.items[1]);
    bool is_idle = source->kind == CLAUSE_COUNT && !is_read(t, source->binds.items[0]);
    Expr *clause = new_node(t, source);
    t->setting.is_in_condition |= source->kind == CLAUSE_WHERE;
    /* The conditions of a window see its variables, and are tested for each item. */
    size_t own = source->kind == CLAUSE_WINDOW ? 1 : source->operands.count;
    t->setting.depth++;
    for (size_t i = own; i < source->operands.count; i++)
        clause->operands.items[i] = copy(t, operand(source, i));
    t->setting.depth--;
    pop_bindings(t, source, clause);
    for (size_t i = 0; i < own; i++)
        clause->operands.items[i] = copy(t, operand(source, i));
    clause->binds.count -= has_idle_position;
    return is_idle ? NULL : clause;
}

typedef struct {
    Expr *clause; /* NULL if it is gone */
    Setting setting;
    size_t next_in_slot; /* a later clause with the same slot, or 0 */
    size_t first_here;   /* one more than the first clause that has this one's index for its slot */
} Placement;

static Expr *copy_flwor(Tidy *t, const Expr *flwor) {
    size_t count = flwor->operands.count - 1;
    Placement *places = ARENA_ARRAY(t->b->arena, Placement, count + 1);
    Setting outer = t->setting;
    size_t slot = count;
    for (size_t i = 0; i < count; i++) {
        places[i].setting = t->setting;
        push_bindings(t, operand(flwor, i), &slot);
        if (operand(flwor, i)->kind == CLAUSE_WHERE)
            decide(t, &t->setting, operand(operand(flwor, i), 0), true);
        t->setting.depth += repeats(t, operand(flwor, i));
    }
    t->setting.is_in_condition |= flwor->kind != EXPR_FLWOR;
    Expr *result = copy(t, last_operand(flwor));
    size_t next = count;
    size_t barrier = count;
    for (size_t i = count; i-- > 0;) {
        const Expr *clause = operand(flwor, i);
        t->setting = places[i].setting;
        t->flwor = flwor;
        slot = i;
        if (clause->kind == CLAUSE_LET) {
            places[i].clause = copy_let(t, clause, &slot, next, barrier);
        } else {
            places[i].clause = copy_clause(t, clause);
            next = i;
            barrier = clause->kind == CLAUSE_WHERE ? barrier : i;
        }
        if (places[i].clause) {
            places[i].next_in_slot = places[slot].first_here;
            places[slot].first_here = i + 1;
        }
    }
    t->setting = outer;
    Expr *copied = expr_new(t->b->arena, flwor->kind, flwor);
    for (size_t i = 0; i <= count; i++) {
        for (size_t j = places[i].first_here; j > 0; j = places[j - 1].next_in_slot)
            expr_add(t->b->arena, copied, places[j - 1].clause);
    }
    expr_add(t->b->arena, copied, result);
    return copied->operands.count == 1 ? result : copied;
}

/* What a `where` becomes if each tuple gives several rows. */
static bool is_filter_on_comparison(const Expr *expr) {
    const Expr *test = expr->kind == EXPR_IF ? operand(expr, 0) : NULL;
    return test && test->kind == EXPR_BINARY && test->op <= OP_GE &&
           is_empty_sequence(operand(expr, 2));
}

static Setting setting_inside(Tidy *t, const Expr *expr, size_t index) {
    Setting setting = t->setting;
    setting.nesting = expr->kind == EXPR_ELEMENT ? 0 : setting.nesting + (expr->kind != EXPR_PATH);
    if (operand_has_own_focus(expr, index)) {
        setting.depth++;
        setting.focus = ++t->foci;
        setting.is_in_condition |= expr->kind == EXPR_STEP || expr->kind == EXPR_FILTER;
    }
    if (expr->kind == EXPR_TRY && index == 0) {
        setting.depth++;
        setting.is_in_try = true;
    }
    setting.is_in_condition |= index == 0 && is_filter_on_comparison(expr);
    if (expr->kind == EXPR_IF && index > 0)
        decide(t, &setting, operand(expr, 0), index == 1);
    setting.namespaces += expr->kind == EXPR_ELEMENT && expr->constructor.namespaces.count > 0;
    return setting;
}

static Expr *copy(Tidy *t, const Expr *expr) {
    if (expr->kind == EXPR_VAR)
        return copy_reference(t, expr);
    job_check_stack(t->b->arena->job, expr->span);
    if (expr->kind == EXPR_FLWOR || expr->kind == EXPR_SOME || expr->kind == EXPR_EVERY)
        return copy_flwor(t, expr);
    if (decided_branch(t, expr))
        return copy(t, decided_branch(t, expr));
    Expr *node = new_node(t, expr);
    Setting outer = t->setting;
    push_bindings(t, expr, NULL);
    for (size_t i = 0; i < expr->operands.count; i++) {
        t->setting = setting_inside(t, expr, i);
        node->operands.items[i] = copy(t, operand(expr, i));
        t->setting = outer;
    }
    pop_bindings(t, expr, node);
    note_if_column(t, node);
    return node;
}

static Expr *simplify(Builder *b, Expr *expr, void *data) {
    (void)data;
    return expr->kind == EXPR_FLWOR ? restructure_flwor(b, expr)
                                    : apply_laws(b, cell_laws(b, expr));
}

Expr *tidy(Builder *b, Expr *expr, Watch *watch) {
    size_t before = SIZE_MAX;
    for (size_t pass = 0; pass < MAX_PASSES; pass++) {
        Tidy t = {.b = b, .watch = pass == 0 ? watch : NULL};
        t.setting.depth = watch ? watch->depth : 0;
        expr = copy(&t, expr);
        facts_of(b, expr);
        expr = rewrite_upwards(b, expr, simplify, NULL);
        size_t after = count_nodes(b->arena->job, expr);
        if (after >= before && pass >= MIN_PASSES - 1)
            break;
        before = after;
    }
    return expr;
}

static void rename_if_hiding(const Expr *expr, void *data) {
    if (expr->kind != CLAUSE_FOR || operand(expr, 0)->kind != EXPR_VAR)
        return;
    Var *var = expr->binds.items[0];
    if (qname_equal(&operand(expr, 0)->var->name, &var->name))
        var->name.local = arena_format(data, "each-%.*s", STR_ARG(var->name.local));
}

void rename_hiding_loops(Builder *b, const Expr *expr) {
    visit_expr(b->arena->job, expr, rename_if_hiding, b->arena);
}
