/* backend/eval/engine/index.h: finds the rows whose key compares true with a probe.
 * XQuery compares a pair of values according to the types of both. An index serves only the probes
 * for which every key would be compared in one and the same way, and raises no error; for any other
 * probe it declines, and the caller compares row by row. */
#ifndef BACKEND_EVAL_ENGINE_INDEX_H
#define BACKEND_EVAL_ENGINE_INDEX_H

#include "backend/eval/atomic/collation.h"
#include "backend/eval/engine/op.h"

/* The type as which values are compared. */
typedef enum {
    DOMAIN_STRING,
    DOMAIN_DOUBLE,
    DOMAIN_DECIMAL,
    DOMAIN_DATE,
    DOMAIN_DATE_TIME,
    DOMAIN_COUNT,
    DOMAIN_NONE = DOMAIN_COUNT
} Domain;

/* The atomized keys of the rows. They stand on the left of `op`, which is not != or ne. */
typedef struct {
    Operator op;
    Collation collation;
    const Value *keys;
    size_t row_count;
    unsigned types; /* from key_types() */
} KeyColumn;

typedef struct Index Index;

/* Which types the values have, as a set. */
unsigned key_types(Operator op, const Value *values, size_t count);
Domain domain_of(const KeyColumn *column, Value probe);
/* In context->arena. Raises the error of a key that cannot be cast to the domain. */
const Index *index_new(const Context *context, const KeyColumn *column, Domain domain);

typedef struct {
    const uint32_t *rows; /* ascending */
    size_t count;
} Matches;

/* False if the probe cannot be cast to the domain. `rows` are left out unless it `lists`.
 * Those that equal a single value are part of the index, so their address stands for the key. */
bool index_find(const Context *context, const Index *index, Value probe, bool lists,
                Matches *matches);
/* For an inequality, the rows are ranked so that the matches of any probe come first. These are the
 * rows from rank `first` up to `end`. */
Matches index_ranks(Arena *arena, const Index *index, size_t first, size_t end);

#endif
