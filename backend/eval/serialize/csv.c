/* Maps and arrays as rows of CSV, quoted as RFC 4180 says. No value is ever dropped: what does not
 * fit the table is an error. */
#include "backend/eval/serialize/state.h"

#include "backend/eval/array.h"
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/atomic/floating.h"
#include "backend/eval/sequence.h"
#include "backend/eval/tree/node.h"

#include <inttypes.h>
#include <math.h>

static bool starts_with_one_of(Str text, const char *bytes) {
    return text.length > 0 && strchr(bytes, text.data[0]);
}

/* Numbers come from XML as text, and a spreadsheet reads "-33.87" as the number that it is. */
static bool looks_like_formula(Str text) {
    if (starts_with_one_of(text, "\t\r"))
        return true;
    text = str_trim(text);
    double number = 0;
    return starts_with_one_of(text, "=+-@") &&
           !(floating_parse(text, XS_DOUBLE, &number) && isfinite(number));
}

static bool needs_quotes(Str text) {
    bool found = false;
    for (size_t i = 0; i < text.length; i++) {
        char c = text.data[i];
        found |= (c == ',') | (c == '"') | (c == '\n') | (c == '\r');
    }
    return found;
}

static void warn_of_guard(Serializer *serializer) {
    if (!serializer->csv.has_warned && serializer->hooks.warn)
        serializer->hooks.warn(serializer->hooks.data,
                               "CSV cells that a spreadsheet would take for formulas were given a "
                               "leading '; --csv-raw leaves them as they are");
    serializer->csv.has_warned = true;
}

static void write_cell(Serializer *serializer, Str text, bool is_number, bool is_alone) {
    Writer *out = &serializer->out;
    /* A row of one empty cell would be a blank line, which readers skip. */
    bool is_quoted = needs_quotes(text) || (is_alone && text.length == 0);
    if (is_quoted)
        writer_add_byte(out, '"');
    if (!is_number && !serializer->options.csv_raw && looks_like_formula(text)) {
        warn_of_guard(serializer);
        writer_add_byte(out, '\'');
    }
    for (size_t quote = 0; is_quoted && (quote = str_find(text, STR("\""))) != STR_NOT_FOUND;) {
        writer_add(out, str_slice(text, 0, quote + 1));
        writer_add_byte(out, '"');
        text = str_slice(text, quote + 1, text.length);
    }
    writer_add(out, text);
    if (is_quoted)
        writer_add_byte(out, '"');
}

static bool fits_a_cell(Seq value) {
    return value.count == 0 || (value.count == 1 && value.items[0].form <= FORM_NODE);
}

static _Noreturn void refuse_cell(Serializer *serializer, Seq value, ItemPart part) {
    Arena *arena = &serializer->scratch;
    Str column = part.member ? arena_format(arena, "%zu", part.member)
                             : arena_format(arena, "\"%.*s\"", STR_ARG(part.key));
    serializer->part = part;
    if (value.count > 1)
        serializer_fail(serializer, "SERE0023",
                        "column %.*s holds %zu items; string-join() makes them one",
                        STR_ARG(column), value.count);
    serializer_fail(serializer, "SERE0021", "column %.*s holds %s, and not a value",
                    STR_ARG(column), item_describe(arena, value.items[0]));
}

/* `columns` name the cells, or are NULL. */
static void check_cells(Serializer *serializer, const Seq *cells, size_t count,
                        const MapEntry *columns) {
    for (size_t i = 0; i < count; i++) {
        if (fits_a_cell(cells[i]))
            continue;
        ItemPart part = {.member = i + 1};
        if (columns)
            part = (ItemPart){.key = atomic_string(&serializer->scratch, columns[i].key)};
        refuse_cell(serializer, cells[i], part);
    }
}

/* array { ... } has no member for what is absent, so later cells slip into the wrong columns. */
static void check_width(Serializer *serializer, size_t count) {
    CsvState *csv = &serializer->csv;
    if (csv->row_count == 1)
        csv->width = count;
    if (count == csv->width || csv->has_warned_of_width || !serializer->hooks.warn)
        return;
    csv->has_warned_of_width = true;
    Str message =
        arena_format(&serializer->scratch,
                     "rows 1 and %" PRIu64 " of the CSV have %zu and %zu cells; [$a, $b] keeps a "
                     "cell for an empty value, and array { $a, $b } does not",
                     csv->row_count, csv->width, count);
    serializer->hooks.warn(serializer->hooks.data, message.data);
}

static void write_cells(Serializer *serializer, const Seq *cells, size_t count) {
    check_width(serializer, count);
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            writer_add_byte(&serializer->out, ',');
        Str text = STR("");
        const Item *item = cells[i].count > 0 ? cells[i].items : NULL;
        if (item && item->form == FORM_NODE)
            text = node_string(&serializer->scratch, item->node);
        else if (item)
            text = atomic_string(&serializer->scratch, *item);
        write_cell(serializer, text, item && atomic_is_numeric(*item), count == 1);
    }
}

static void take_columns(Serializer *serializer, const Map *map) {
    CsvState *csv = &serializer->csv;
    size_t count = map_size(map);
    const MapEntry *entries = map_entries(&serializer->scratch, map);
    MapEntry *columns = ARENA_ARRAY(&csv->arena, MapEntry, count);
    Seq *header = ARENA_ARRAY(&serializer->scratch, Seq, count);
    for (size_t i = 0; i < count; i++) {
        columns[i].key = atomic_copy(&csv->arena, entries[i].key);
        header[i] = (Seq){&columns[i].key, 1};
    }
    csv->columns = map_of_entries(&csv->arena, columns, count);
    /* After an array, which may well be a header, this one would stand among the data. */
    if (csv->row_count == 1) {
        write_cells(serializer, header, count);
        writer_add_byte(&serializer->out, '\n');
    }
}

static void write_map_row(Serializer *serializer, const Map *map) {
    Arena *arena = &serializer->scratch;
    if (!serializer->csv.columns)
        take_columns(serializer, map);
    size_t count = map_size(serializer->csv.columns);
    const MapEntry *columns = map_entries(arena, serializer->csv.columns);
    const MapEntry *entries = map_entries(arena, map);
    Seq *cells = ARENA_ARRAY(arena, Seq, count);
    for (size_t i = 0; i < map_size(map); i++) {
        const MapEntry *column = map_find(arena, serializer->csv.columns, entries[i].key);
        if (!column)
            serializer_fail(serializer, "SERE0021",
                            "the key \"%.*s\" is not in the header; give it to the first map too, "
                            "if only with the value ()",
                            STR_ARG(atomic_string(arena, entries[i].key)));
        cells[column - columns] = entries[i].value;
    }
    check_cells(serializer, cells, count, columns);
    write_cells(serializer, cells, count);
}

void write_csv_row(Serializer *serializer, Item item) {
    serializer->csv.row_count++;
    if (item.form == FORM_MAP) {
        write_map_row(serializer, item.map);
        return;
    }
    const Seq *cells = array_members(&serializer->scratch, item.array);
    check_cells(serializer, cells, array_size(item.array), NULL);
    write_cells(serializer, cells, array_size(item.array));
}
