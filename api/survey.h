/* api/survey.h: what a run needs to know of the stages as they were written, to choose how inputs
 * are read and to notice the user's likely slips. */
#ifndef API_SURVEY_H
#define API_SURVEY_H

#include "frontend/ast.h"
#include "support/table.h"

/* The zeroed survey is empty. It grows in the arena of the queries. */
typedef struct {
    VarList globals;
    bool generates_ids; /* which show how nodes were numbered, so the work must not be shared */
    /* The rest is of the first stage, which alone reads the input. */
    bool calls_collection;
    Table plain_names; /* the local names of elements that it looks for in no namespace */
    Table uris;        /* the namespaces in which it looks for others */
    VEC(Str) all_uris;
} Survey;

void survey_add(Survey *survey, const Query *query, bool reads_input);

/* Whether the first bytes of a result hold nothing but names, brackets, zeros and the like. */
bool result_looks_empty(Str start, bool is_csv);

/* Advice, in `arena`, or NULL if there is none to give. */

/* When no external variable has the name that a caller has bound. */
const char *survey_unused_binding(const Survey *survey, Arena *arena, Str name);
/* When the names of the query miss a document because of the namespace of `witness`, which is one
 * of its elements. */
const char *survey_missed_namespace(const Survey *survey, Arena *arena, const QName *witness,
                                    bool looks_empty);

#endif
