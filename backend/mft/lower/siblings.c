/* backend/mft/lower/siblings.c: joins of a run of siblings with itself.
 * In `/r/a[@id = following-sibling::a/@id]`, a state would wait for each `a`, and be shown each
 * later one. The evaluator holds no more, and has an index. So such a path is not lowered, unless
 * its parent is unknown: the call would then hold the siblings of every parent at once. */
#include "backend/mft/lower/lowering.h"
#include "backend/mft/pattern.h"

/* Whether the loop of `anchor` goes over the very nodes that `test` takes. */
static bool loops_over(const Env *anchor, const NodeTest *test) {
    for (size_t i = 1; anchor->path && i < anchor->path->steps.count; i++) {
        const Step *step = anchor->path->steps.items[i];
        if (step->reach.lowest == anchor->reach.lowest && pattern_covers(&step->test, test) &&
            pattern_covers(test, &step->test))
            return true;
    }
    return false;
}

static bool binds_parameter(const Env *env, size_t parameter) {
    for (size_t i = 0; i < env->bindings.count; i++)
        if (env->bindings.items[i].parameter == parameter)
            return true;
    return false;
}

/* Whether `rhs` reads something that is made anew for each node of the loop around `env`. */
static bool reads_loop(Lowering *l, Rhs rhs, const Env *env) {
    ParameterList parameters = {0};
    gather_parameters(l, rhs, &parameters);
    for (const Env *inner = env; inner && inner->place == env->place; inner = inner->outer)
        for (size_t i = 0; i < parameters.count; i++)
            if (binds_parameter(inner, parameters.items[i]))
                return true;
    return false;
}

static bool joins_siblings(Lowering *l, const Path *path, Rhs body, Need need, const Env *env) {
    const Env *anchor = path->anchor;
    const Step *step = path->steps.count > 1 ? path->steps.items[1] : NULL;
    if (!step || step->axis != AXIS_FOLLOWING_SIBLING || anchor->reach.lowest >= ANY_LEVEL ||
        !loops_over(anchor, &step->test))
        return false;
    if (step->picking != PICKS_ALL)
        return reads_loop(l, step->filter, env);
    for (size_t i = 1; i < path->steps.count; i++)
        if (reads_loop(l, path->steps.items[i]->filter, env))
            return true;
    return need.is_compared || reads_loop(l, body, env);
}

/* It is remembered, or the call that takes over would ask for that step alone. */
bool declines_as_join(Lowering *l, const Path *path, Rhs body, Need need, const Env *env) {
    if (!l->may_decline_joins || !joins_siblings(l, path, body, need, env))
        return false;
    table_put_at(l->arena, &l->joined_steps, path->steps.items[1]->source, l);
    return true;
}
