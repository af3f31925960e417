/* fusion/peval/verdict.h: what the rounds of fusion have learned about each view.
 * A round assumes that every constructor can go. When a consumer needs more than the evaluator can
 * answer, the constructor gets a verdict, and the next round builds it. Verdicts only ever get
 * stricter, so the rounds end. */
#ifndef FUSION_PEVAL_VERDICT_H
#define FUSION_PEVAL_VERDICT_H

#include "frontend/ast.h"

/* X(constant, words that follow the place of the cause). "%s" is the operator or function there. */
#define REASONS(X)                                                                                 \
    X(REASON_NONE, "")                                                                             \
    X(REASON_IDENTITY, "compares its identity with `%s`")                                          \
    X(REASON_ORDER, "needs its nodes in document order, which is known only at run time")          \
    X(REASON_AXIS, "takes the step `%s`, whose result is known only at run time")                  \
    X(REASON_FUNCTION, "hands it to `%s`, which needs the node itself")                            \
    X(REASON_RECURSION, "reaches it through `%s`, which cannot be inlined")                        \
    X(REASON_STORED, "puts it in a map, an array or a function, where it cannot be followed")      \
    X(REASON_PUBLIC, "gives it to whoever imports the module")                                     \
    X(REASON_EXTERNAL, "makes it the default of a value that the caller may replace")              \
    X(REASON_NAMESPACES, "copies a node that inherits its namespaces")                             \
    X(REASON_TEXT, "reads its text nodes, and how they merge is known only at run time")           \
    X(REASON_NAME, "needs a name that is known only at run time")                                  \
    X(REASON_TYPE, "checks its type, which is known only at run time")                             \
    X(REASON_CONTENT, "has content that only the run can check or take apart")                     \
    X(REASON_EFFECT, "has an effect, or makes nodes, which must happen exactly once")              \
    X(REASON_TRY, "is in a `try` that may catch an error in its content")                          \
    X(REASON_ROWS, "numbers, sorts or groups rows that cannot be traced back to their sources")    \
    X(REASON_COST, "would otherwise be evaluated again for each row of another loop")              \
    X(REASON_SIZE, "would otherwise make the fused query too large")                               \
    X(REASON_CONTEXT, "depends on the namespaces that are in scope where it is written")           \
    X(REASON_UNSUPPORTED, "uses `%s`, which fusion does not look into")

#define REASON_CONSTANT(constant, words) constant,
typedef enum { REASONS(REASON_CONSTANT) } Reason;

typedef struct {
    Reason reason;
    const Expr *where;
} Cause;

/* A view is a constructor, or a variable that is bound to constructed nodes. */
typedef struct {
    Cause kept;         /* REASON_NONE unless its nodes must be built */
    bool shares_rows;   /* the rows of its loops are found once, and then only visited */
    bool shares_fields; /* and so are those of their fields that take work */
    bool merges_text;   /* the run finds out which of the text nodes that it copies are adjacent */
} Verdict;

#endif
