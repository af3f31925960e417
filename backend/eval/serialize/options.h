/* backend/eval/serialize/options.h: the parameters of serialization, and the ways to give them.
 * The zeroed options are the command line's defaults. Options borrow from the arena in which they
 * were read, never change after that, and may be shared between threads. */
#ifndef BACKEND_EVAL_SERIALIZE_OPTIONS_H
#define BACKEND_EVAL_SERIALIZE_OPTIONS_H

#include "backend/eval/context.h"
#include "backend/eval/serialize/place.h"
#include "backend/xml/write/markup.h"

typedef enum {
    METHOD_LINES, /* one item a line, each in the form that suits it */
    METHOD_XML,
    METHOD_XHTML,
    METHOD_HTML,
    METHOD_TEXT,
    METHOD_JSON,
    METHOD_ADAPTIVE,
    METHOD_JSONL,
    METHOD_CSV
} OutputMethod;

typedef enum { STANDALONE_OMIT, STANDALONE_YES, STANDALONE_NO } Standalone;

typedef struct {
    OutputMethod method;
    bool indent;
    bool csv_raw;   /* do not guard the cells that look like formulas */
    bool is_string; /* for fn:serialize: the result is characters, and gets no last newline */

    /* Without an item separator, follow the standard (a space between atomic values) rather than
     * put each item on a line. */
    bool joins_items;
    OutputMethod json_node_method; /* METHOD_LINES stands for xml */
    bool allows_duplicate_names, has_xml_declaration, has_byte_order_mark, has_item_separator;
    Standalone standalone;
    Str item_separator;
    Str encoding; /* empty for UTF-8 */
    Str version, html_version;
    MarkupOptions markup;
    OutputPlaces places;
} OutputOptions;

/* The method that --method calls `name`. */
bool output_method_find(Str name, OutputMethod *method);

/* As --method does: it overrides the query's method, and puts items on lines. */
static inline void output_choose_method(OutputOptions *options, OutputMethod method) {
    options->method = method;
    options->joins_items = false;
}

/* What the prolog declares, in the query's arena. A fault is an ERROR_STATIC. The caller then
 * overrides the method, `indent` and `csv_raw` as its flags say. */
OutputOptions output_options_of_query(const Query *query, bool no_files);

/* The second argument of fn:serialize: nothing, a map, or an output:serialization-parameters. */
OutputOptions output_options_of_argument(Context *context, Seq argument);

#endif
