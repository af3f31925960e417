/* backend/mft/lower/lower.h: from XQuery to a transducer.
 * Paths, loops, constructors and simple tests become states and rules, as in section 3 of "XQuery
 * Streaming by Forest Transducers". Every other expression becomes a call into the evaluator, whose
 * arguments the states cut out of the input. So every query has a transducer; at worst it is one
 * call on a projection of the whole document. */
#ifndef BACKEND_MFT_LOWER_LOWER_H
#define BACKEND_MFT_LOWER_LOWER_H

#include "backend/mft/transducer.h"
#include "backend/xml/dtd/dtd.h"

typedef struct {
    const Str *document_names; /* the external variables that will be bound to documents */
    size_t document_count;
    const Dtd *dtd; /* that the run will check the context item against; or NULL */
    Shape context;
} LowerOptions;

typedef struct {
    Transducer *transducer;
    HoldList holds; /* none if its memory is bounded */
    bool reads_context;
    bool declines_joins; /* see siblings.c */
} Lowered;

/* The calls are compiled into `program`, which was made for `query`. */
Lowered lower_query(const Query *query, Program *program, const LowerOptions *options);

#endif
