/* backend/eval/serialize/serializer.h: a result as bytes, by any output method.
 * Invariants:
 *  - Every method streams: an item is written as it comes, and an element as its events do.
 *  - Unless it is empty or `is_string`, a result ends with a newline.
 *  - A serializer belongs to its job. Its own errors are ERROR_DYNAMIC. */
#ifndef BACKEND_EVAL_SERIALIZE_SERIALIZER_H
#define BACKEND_EVAL_SERIALIZE_SERIALIZER_H

#include "backend/eval/receiver.h"
#include "backend/eval/serialize/options.h"

typedef struct Serializer Serializer;

/* `options` are copied. Only the `warn` of `hooks` is used; `hooks` may be NULL. */
Serializer *serializer_new(Job *job, NameTable *names, const OutputOptions *options,
                           WriteTarget target, const SourceHooks *hooks);
Receiver *serializer_receiver(Serializer *serializer);
/* Passes on what has been written so far. It may be called between any two events. */
void serializer_flush(Serializer *serializer);
/* The XML writer knows no query. If `error` is one of its own, this gives it a place. */
void serializer_place_error(const Serializer *serializer, Error *error);
/* Ends one result, and flushes. Another may follow, as for the next input; CSV keeps its header. */
void serializer_finish(Serializer *serializer);
void serializer_free(Serializer *serializer);

/* The items as a string, in context->arena. */
Str serialize_to_text(const Context *context, Seq items, const OutputOptions *options);

#endif
