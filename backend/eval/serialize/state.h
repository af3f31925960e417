/* backend/eval/serialize/state.h: what the output methods share. It is private to this folder. */
#ifndef BACKEND_EVAL_SERIALIZE_STATE_H
#define BACKEND_EVAL_SERIALIZE_STATE_H

#include "backend/eval/content.h"
#include "backend/eval/map.h"
#include "backend/eval/serialize/serializer.h"
#include "backend/xml/write/encoder.h"

typedef struct {
    const Map *columns; /* the keys of the first map */
    Arena arena;
    uint64_t row_count;
    size_t width; /* of the first row */
    bool has_warned, has_warned_of_width;
} CsvState;

struct Serializer {
    ContentSink sink;
    Content *content;
    Job *job;
    OutputOptions options;
    SourceHooks hooks;
    Encoder *encoder; /* NULL for UTF-8 */
    Writer out;
    Arena scratch; /* released after each item */

    /* Nodes go to `markup`, which is one of these two; or, if it is NULL, only their text counts.
     */
    MarkupWriter *markup;
    MarkupWriter direct;
    MarkupWriter quoted;  /* for a node inside a JSON string */
    Writer quoted_writer; /* escapes into `out`; opened when first needed */
    bool is_quoting;

    size_t depth; /* what is open: elements, a document, and the map or array around them */
    uint64_t item_count, finished_count, root_count; /* of this result */
    ItemPart part;                                   /* the one that is being written */
    bool puts_items_on_lines, follows_atomic, must_be_document;
    CsvState csv;
};

/* The message gets the number of the item or row at hand, and points at the query's expression for
 * `part`. */
_Noreturn void serializer_fail(Serializer *serializer, const char *code, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* These two write a node that is a part of the current item: as XML, or as a JSON string. */
void serializer_write_node(Serializer *serializer, const Node *node);
void serializer_quote_node(Serializer *serializer, const Node *node);

/* Each of these writes one item, with nothing around it. */
void write_json(Serializer *serializer, Item item);
void write_adaptive(Serializer *serializer, Item item);
void write_csv_row(Serializer *serializer, Item item);

/* The inside of a JSON string. */
void write_json_text(Serializer *serializer, Str text);
/* As in fn:count#1. */
Str function_label(Arena *arena, const Closure *function);

#endif
