/* backend/xml/dtd/dropped.h: finds the references in a DTD that expat drops without a word.
 * It reports an undeclared entity only where a reference stands between declarations. Inside a
 * declaration, the reference goes to the default handler. Inside a literal it is left out of the
 * value, so the literal has to be searched as it was written. */
#ifndef BACKEND_XML_DTD_DROPPED_H
#define BACKEND_XML_DTD_DROPPED_H

#include "support/table.h"

#define XML_DTD /* declares the limits on entity expansion */
#include <expat.h>

/* The inside of the quoted literal that `parser` is reporting to a handler, even from the text of a
 * parameter entity. Its `data` is NULL if the token at hand is something else. The parser is left
 * with `default_handler`. */
Str dtd_literal_at_hand(XML_Parser parser, XML_DefaultHandler default_handler);

/* Fails if a piece of the file `name` holds a zero byte. Expat would take the file for UTF-16,
 * whatever it has been told, and the function above needs it to read UTF-8. */
void dtd_refuse_zero_bytes(Job *job, const char *name, Str piece);

/* Moves `text` past its next reference that starts with `mark`, & or %, and gives the name. At the
 * end it gives nothing. */
Str dtd_next_reference(Str *text, char mark);

/* The zeroed set is empty. */
typedef struct {
    Table by_name;
} ParameterEntities;

/* `text` is empty for an external entity. Both strings are copied. */
void dtd_declare_parameter(Arena *arena, ParameterEntities *entities, Str name, Str text);
/* The name of a parameter entity that `text` refers to, at any remove, and that is not declared; or
 * nothing. */
Str dtd_undeclared_parameter(Job *job, ParameterEntities *entities, Str text);
/* Whether a token that the default handler gets is a reference, or a literal that may hold one. */
bool dtd_token_may_refer(Str token);

#endif
