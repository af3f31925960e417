#include "backend/eval/tree/shared.h"

#include "backend/eval/engine/call.h"

struct SharedHome {
    Arena arena;
    Context context;
    size_t holders;
};

void tree_begin_shared(TreeBuilder *builder, Job *job, Runtime *runtime, const TreeOrigin *origin) {
    SharedHome *home = job_alloc(job, sizeof *home);
    *home = (SharedHome){arena_make(job), {.arena = &home->arena, .runtime = runtime}, 1};
    tree_begin(builder, &home->context, origin);
    builder->tree->shared = home;
}

void tree_hold(const Tree *tree) {
    tree->shared->holders++;
}

void tree_release(const Tree *tree) {
    SharedHome *home = tree->shared;
    if (--home->holders > 0)
        return;
    if (home->context.runtime)
        forget_tree(home->context.runtime, tree);
    arena_free(&home->arena);
    job_release(home->arena.job, home);
}

static void end_lease(const void *tree) {
    tree_release(tree);
}

bool tree_lend(const Tree *tree, Arena *arena) {
    if (arena->lease && arena->lease->object == tree)
        return false;
    arena_lease(arena, end_lease, tree);
    tree_hold(tree);
    return true;
}
