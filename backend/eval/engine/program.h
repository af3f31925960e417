/* backend/eval/engine/program.h: what compiling a query leaves for its runs. */
#ifndef BACKEND_EVAL_ENGINE_PROGRAM_H
#define BACKEND_EVAL_ENGINE_PROGRAM_H

#include "backend/eval/closure.h"
#include "backend/eval/engine/op.h"

/* A global variable, or the context item of the query. */
typedef struct {
    const Var *var;   /* NULL for a context item that is not declared */
    Routine value;    /* without a body if it has no initial value */
    size_t lasting;   /* its place in a runtime */
    const char *role; /* for messages */
} Global;

typedef struct {
    Routine routine;
    Closure closure;
} UserFunction;

struct Program {
    const Query *query;
    Arena *arena;
    VEC(QName) names;
    Table name_indexes;
    Table globals;   /* by Var */
    Table functions; /* by Function */
    Global context_item;
    size_t lasting_count, step_count;
};

typedef struct {
    size_t index;
    size_t references;
    bool is_repeated; /* some reference is inside a loop */
    ArgumentUse use;  /* by the one reference, if it is streamed */
} ArgumentPlan;

static inline bool argument_is_streamed(const ArgumentPlan *plan) {
    return plan->references == 1 && !plan->is_repeated;
}

struct Code {
    Routine routine;
    ArgumentPlan *arguments;
    size_t argument_count;
};

/* Computed at the first request. Errors are placed at call->context.at. */
Value global_value(Call *call, const Global *global);
/* The query's context item; empty if there is none. */
Value query_context_item(Call *call);

#endif
