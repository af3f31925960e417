/* Items as JSON. The method json is the standard's. The methods jsonl and lines leave "/" alone,
 * and take an attribute or a text node for its value. Lines is for looking at, so it refuses
 * nothing. */
#include "backend/eval/serialize/state.h"

#include "backend/eval/array.h"
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/tree/node.h"
#include "support/table.h"

#include <math.h>

static void write_value(Serializer *serializer, Item item, size_t level);

static bool refuses_nothing(const Serializer *serializer) {
    return serializer->options.method == METHOD_LINES;
}

void write_json_text(Serializer *serializer, Str text) {
    bool is_standard = serializer->options.method == METHOD_JSON;
    escape_with_rules(&serializer->out, text, is_standard ? ESCAPE_JSON_AND_SLASH : ESCAPE_JSON,
                      &serializer->options.markup.text);
}

static void write_string(Serializer *serializer, Str text) {
    writer_add_byte(&serializer->out, '"');
    write_json_text(serializer, text);
    writer_add_byte(&serializer->out, '"');
}

static bool indents(const Serializer *serializer) {
    return serializer->options.indent && serializer->options.method != METHOD_JSONL;
}

static void begin_part(Serializer *serializer, size_t index, size_t level) {
    if (index > 0)
        writer_add_byte(&serializer->out, ',');
    if (indents(serializer))
        writer_new_line(&serializer->out, level + 1);
}

static void end_parts(Serializer *serializer, size_t count, size_t level, char bracket) {
    if (count > 0 && indents(serializer))
        writer_new_line(&serializer->out, level);
    writer_add_byte(&serializer->out, bracket);
}

/* `key` is that of the entry whose value this is; NULL for a member of an array. */
static void write_sequence(Serializer *serializer, Seq seq, const Str *key, size_t level) {
    if (seq.count == 0)
        writer_add(&serializer->out, STR("null"));
    else if (seq.count == 1)
        write_value(serializer, seq.items[0], level);
    else if (refuses_nothing(serializer))
        write_value(serializer, item_of_array(array_of_items(&serializer->scratch, seq)), level);
    else if (key)
        serializer_fail(serializer, "SERE0023",
                        "the value of \"%.*s\" is %zu items, and JSON takes one; put them in "
                        "array { ... }",
                        STR_ARG(*key), seq.count);
    else
        serializer_fail(serializer, "SERE0023",
                        "a member of an array is %zu items, and JSON takes one; array { ... } "
                        "makes a member of each",
                        seq.count);
}

static void write_array(Serializer *serializer, const Array *array, size_t level) {
    size_t count = array_size(array);
    writer_add_byte(&serializer->out, '[');
    for (size_t i = 0; i < count; i++) {
        begin_part(serializer, i, level);
        if (level == 0)
            serializer->part.member = i + 1;
        write_sequence(serializer, array_member(array, i), NULL, level + 1);
    }
    end_parts(serializer, count, level, ']');
}

/* Keys that are all strings differ already, but 1 and "1" have one name. */
static void require_distinct_names(Serializer *serializer, const MapEntry *entries, size_t count) {
    size_t strings = 0;
    while (strings < count && entries[strings].key.form == FORM_STRING)
        strings++;
    if (strings == count)
        return;
    Table names = {0};
    for (size_t i = 0; i < count; i++) {
        Str name = atomic_string(&serializer->scratch, entries[i].key);
        if (table_get(&names, name))
            serializer_fail(serializer, "SERE0022", "two keys of a map are both \"%.*s\" in JSON",
                            STR_ARG(name));
        table_put(&serializer->scratch, &names, name, serializer);
    }
}

static void write_map(Serializer *serializer, const Map *map, size_t level) {
    size_t count = map_size(map);
    const MapEntry *entries = map_entries(&serializer->scratch, map);
    if (!serializer->options.allows_duplicate_names && !refuses_nothing(serializer))
        require_distinct_names(serializer, entries, count);
    writer_add_byte(&serializer->out, '{');
    for (size_t i = 0; i < count; i++) {
        Str name = atomic_string(&serializer->scratch, entries[i].key);
        begin_part(serializer, i, level);
        write_string(serializer, name);
        writer_add(&serializer->out, indents(serializer) ? STR(": ") : STR(":"));
        if (level == 0)
            serializer->part.key = name;
        write_sequence(serializer, entries[i].value, &name, level + 1);
    }
    end_parts(serializer, count, level, '}');
}

static void write_atomic(Serializer *serializer, Item item) {
    Str text = atomic_string(&serializer->scratch, item);
    bool is_bare = atomic_is_numeric(item) || item.form == FORM_BOOLEAN;
    if (item.form == FORM_DOUBLE && !isfinite(item.number)) {
        if (!refuses_nothing(serializer))
            serializer_fail(serializer, "SERE0020", "JSON has no number %.*s", STR_ARG(text));
        is_bare = false;
    }
    if (is_bare)
        writer_add(&serializer->out, text);
    else
        write_string(serializer, text);
}

static void write_node(Serializer *serializer, const Node *node) {
    NodeKind kind = node_kind(node);
    bool is_value = kind == NODE_ATTRIBUTE || kind == NODE_TEXT || kind == NODE_NAMESPACE;
    if (is_value && serializer->options.method != METHOD_JSON)
        write_string(serializer, node_text(node));
    else
        serializer_quote_node(serializer, node);
}

static void write_value(Serializer *serializer, Item item, size_t level) {
    job_check_stack(serializer->job, NO_SPAN);
    if (item_is_atomic(item))
        write_atomic(serializer, item);
    else if (item.form == FORM_NODE)
        write_node(serializer, item.node);
    else if (item.form == FORM_MAP)
        write_map(serializer, item.map, level);
    else if (item.form == FORM_ARRAY)
        write_array(serializer, item.array, level);
    else if (refuses_nothing(serializer))
        write_string(serializer, function_label(&serializer->scratch, item.function));
    else
        serializer_fail(serializer, "SERE0021", "a function cannot be written as JSON");
}

void write_json(Serializer *serializer, Item item) {
    write_value(serializer, item, 0);
    serializer->part = (ItemPart){0};
}
