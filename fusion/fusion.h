/* fusion/fusion.h: removes the nodes that a query builds only to read them again.
 * Invariants:
 *  - For every input the fused query serializes to the same result. It may drop a dynamic error
 *    that XQuery 3.1, 2.3.4 lets an optimizer drop, and never adds one.
 *  - What cannot be proved is left as written, and a query with nothing to fuse is not touched.
 *  - No Expr is changed: bodies are replaced by new trees, in the query's arena.
 *  - Like any pass, these functions need a large stack. */
#ifndef FUSION_FUSION_H
#define FUSION_FUSION_H

#include "frontend/print.h"

/* What became of one intermediate constructor. */
typedef struct {
    Span span;
    Str label; /* such as "<row>" or "document" */
    bool is_gone;
    /* If it is kept: where the cause is, and words that follow that place. The whole reads
     * "line 12: <row> is kept, because line 30 " + "compares its identity with `is`". */
    Span cause;
    Str reason;
} ConstructorFate;

typedef struct {
    VEC(ConstructorFate) constructors; /* in the order of the text, file by file */
    bool has_changed;
} FusionReport;

/* Text must also suit the query's version of XQuery, and other processors. */
typedef enum { FUSE_TO_RUN, FUSE_TO_PRINT } FusionGoal;

/* Fuses the main module in place: its body, variables, functions and imports. */
FusionReport fusion_fuse(Query *query, FusionGoal goal);

/* One query that does what `stages` do in turn, the context item of each being document { the
 * result before }. They share one arena, and are used up. If they cannot be one query, they are
 * left as they were, the result is NULL and `*obstacle` says why, as a sentence. */
Query *fusion_compose(Query *const *stages, size_t count, Str *obstacle);

/* Notes the extended Dewey code of each constructor and of each part of its content, for
 * print_query() and dump_query() on the same query, which is not yet fused. */
Annotator fusion_dewey_codes(const Query *query);

#endif
