/* backend/eval/serialize/place.h: the places in a query that an error of serialization points at.
 * An item does not remember where it was made, so these come from the shape of the query's body.
 * The zeroed places are all unknown. */
#ifndef BACKEND_EVAL_SERIALIZE_PLACE_H
#define BACKEND_EVAL_SERIALIZE_PLACE_H

#include "frontend/ast.h"
#include "support/table.h"

typedef struct {
    Span result;       /* the innermost expression that gives every item of the result */
    Table entries;     /* if it is a map constructor: the Span of each value, by its key */
    VEC(Span) members; /* if it is a square array constructor */
    Span encoding;     /* the declaration of that option */
    Span document;     /* that of doctype-system or standalone */
} OutputPlaces;

/* Sets the places that lie in the body, which is NULL if there is none. */
void output_places_find(Arena *arena, OutputPlaces *places, const Expr *body);

/* An entry or a member of an item of the result. The zeroed part is the whole item. */
typedef struct {
    Str key;
    size_t member; /* from 1 */
} ItemPart;

/* If the part has no place of its own, that of the result. */
Span output_place_of(const OutputPlaces *places, ItemPart part);

#endif
