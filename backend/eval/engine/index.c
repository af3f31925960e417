#include "backend/eval/engine/index.h"

#include "backend/eval/atomic/compare.h"
#include "backend/eval/engine/keys.h"
#include "backend/eval/engine/sort.h"

#include <stdlib.h>

/* The sets of key_types() have a bit for each Domain, and these. */
enum { TYPES_OTHER = 1U << DOMAIN_NONE, TYPES_UNTYPED = TYPES_OTHER << 1 };

/* Past this share of the rows, marking the matches is quicker than sorting them. */
enum { SHARE_WORTH_MARKING = 16 };

static const SchemaType domain_types[DOMAIN_COUNT] = {XS_STRING, XS_DOUBLE, XS_DECIMAL, XS_DATE,
                                                      XS_DATE_TIME};

typedef struct {
    Item key;
    uint32_t row;
} Entry;

struct Index {
    Operator op; /* as a value comparison */
    Collation collation;
    Domain domain;
    size_t row_count;
    /* For equality: the rows of key number n are rows[starts[n]] up to rows[starts[n + 1]]. */
    KeyTable table;
    uint32_t *starts, *rows;
    /* For an inequality: an Entry for each row, those that match most probes first. */
    const void **sorted;
    size_t sorted_count;
};

/* Domains. */

static unsigned type_bit(Operator op, Item item) {
    if (item.type == XS_UNTYPED_ATOMIC)
        return op >= OP_EQ ? 1U << DOMAIN_STRING : TYPES_UNTYPED;
    SchemaType primitive = schema_type_primitive(item.type);
    for (Domain domain = 0; domain < DOMAIN_COUNT; domain++)
        if (domain_types[domain] == primitive)
            return 1U << domain;
    return TYPES_OTHER;
}

unsigned key_types(Operator op, const Value *values, size_t count) {
    unsigned types = 0;
    for (size_t i = 0; i < count; i++) {
        Seq seq = value_view(&values[i]);
        if (op >= OP_EQ && seq.count > 1)
            return TYPES_OTHER;
        for (size_t item = 0; item < seq.count; item++)
            types |= type_bit(op, seq.items[item]);
    }
    return types;
}

static bool only(unsigned types, unsigned allowed) {
    return !(types & ~allowed);
}

static bool are_compared_as_doubles(unsigned a, unsigned b) {
    const unsigned doubles = 1U << DOMAIN_DOUBLE;
    const unsigned numbers = doubles | 1U << DOMAIN_DECIMAL;
    return (only(a, doubles) && only(b, numbers | TYPES_UNTYPED)) ||
           (only(a, doubles | TYPES_UNTYPED) && only(b, numbers));
}

Domain domain_of(const KeyColumn *column, Value probe) {
    unsigned keys = column->types;
    unsigned probes = key_types(column->op, &probe, 1);
    if (only(keys | probes, 1U << DOMAIN_STRING | TYPES_UNTYPED))
        return DOMAIN_STRING;
    if (only(keys | probes, 1U << DOMAIN_DECIMAL))
        return DOMAIN_DECIMAL;
    if (are_compared_as_doubles(keys, probes) || are_compared_as_doubles(probes, keys))
        return DOMAIN_DOUBLE;
    /* Two untyped values are compared as strings. */
    for (Domain domain = DOMAIN_DATE; domain < DOMAIN_COUNT; domain++)
        if (only(keys | probes, 1U << domain | TYPES_UNTYPED) && !(keys & probes & TYPES_UNTYPED))
            return domain;
    return DOMAIN_NONE;
}

static bool needs_cast(Domain domain, Item item) {
    if (domain == DOMAIN_DOUBLE)
        return item.form != FORM_DOUBLE;
    return domain != DOMAIN_STRING && item.type == XS_UNTYPED_ATOMIC;
}

/* Building. */

typedef VEC(Entry) Entries;

/* NaN compares true with nothing, and is left out. */
static Entries entries_of(const Context *context, const KeyColumn *column, Domain domain) {
    Entries entries = {arena_alloc(context->arena, column->row_count * sizeof(Entry)), 0,
                       column->row_count};
    for (size_t row = 0; row < column->row_count; row++) {
        Seq keys = value_view(&column->keys[row]);
        for (size_t i = 0; i < keys.count; i++) {
            Item key = keys.items[i];
            if (needs_cast(domain, key))
                key = atomic_cast(context, key, domain_types[domain]);
            if (!atomic_is_nan(key))
                vec_push_in(context->arena, &entries, (Entry){key, (uint32_t)row});
        }
    }
    return entries;
}

/* The rows of each key are counted, and then put in their places from the back. */
static void build_table(const Context *context, Index *index, Entries entries) {
    Arena *arena = context->arena;
    index->table =
        (KeyTable){.arena = arena, .width = 1, .collations = &index->collation, .borrows = true};
    uint32_t *numbers = ARENA_ARRAY(arena, uint32_t, entries.count);
    uint32_t *latest = ARENA_ARRAY(arena, uint32_t, entries.count); /* a key's last row, plus one */
    index->starts = ARENA_ARRAY(arena, uint32_t, entries.count + 1);
    size_t count = 0;
    for (size_t i = 0; i < entries.count; i++) {
        Entry entry = entries.items[i];
        size_t number = key_table_add(context, &index->table, &entry.key);
        if (latest[number] == entry.row + 1)
            continue;
        latest[number] = entry.row + 1;
        index->starts[number]++;
        entries.items[count] = entry;
        numbers[count++] = (uint32_t)number;
    }
    for (size_t number = 1; number <= index->table.count; number++)
        index->starts[number] += index->starts[number - 1];
    index->rows = ARENA_ARRAY(arena, uint32_t, count);
    while (count--)
        index->rows[--index->starts[numbers[count]]] = entries.items[count].row;
}

typedef struct {
    const Context *context;
    const Index *index;
} Ordering;

/* Negative if, as a key, `a` matches more probes than `b`. */
static int compare_reach(const Ordering *ordering, Item a, Item b) {
    const Index *index = ordering->index;
    int order = index->domain == DOMAIN_DOUBLE
                    ? (a.number > b.number) - (a.number < b.number)
                    : atomic_order(ordering->context, a, b, index->collation);
    return index->op == OP_LT || index->op == OP_LE ? order : -order;
}

static int compare_entries(void *data, const void *a, const void *b) {
    return compare_reach(data, ((const Entry *)a)->key, ((const Entry *)b)->key);
}

/* Of a row's keys, only the one that matches most probes matters. */
static void build_order(const Context *context, Index *index, Entries entries) {
    Ordering ordering = {context, index};
    index->sorted = ARENA_ARRAY(context->arena, const void *, entries.count);
    for (size_t i = 0; i < entries.count; i++) {
        const Entry *entry = &entries.items[i];
        if (!i || entry->row != entry[-1].row)
            index->sorted[index->sorted_count++] = entry;
        else if (compare_entries(&ordering, entry, index->sorted[index->sorted_count - 1]) < 0)
            index->sorted[index->sorted_count - 1] = entry;
    }
    sort_pointers(context->arena, index->sorted, index->sorted_count, compare_entries, &ordering);
}

const Index *index_new(const Context *context, const KeyColumn *column, Domain domain) {
    Index *index = ARENA_NEW(context->arena, Index);
    index->op = column->op < OP_EQ ? column->op - OP_GENERAL_EQ + OP_EQ : column->op;
    index->collation = column->collation;
    index->domain = domain;
    index->row_count = column->row_count;
    Entries entries = entries_of(context, column, domain);
    if (index->op == OP_EQ)
        build_table(context, index, entries);
    else
        build_order(context, index, entries);
    return index;
}

/* Probing. */

static int compare_rows(const void *a, const void *b) {
    uint32_t left = *(const uint32_t *)a;
    uint32_t right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

/* Into ascending order, without repeats. */
static Matches in_order(Arena *arena, const Index *index, uint32_t *rows, size_t count) {
    size_t kept = 0;
    if (count > index->row_count / SHARE_WORTH_MARKING) {
        bool *marks = ARENA_ARRAY(arena, bool, index->row_count);
        for (size_t i = 0; i < count; i++)
            marks[rows[i]] = true;
        for (size_t row = 0; row < index->row_count; row++)
            if (marks[row])
                rows[kept++] = (uint32_t)row;
    } else if (count) {
        qsort(rows, count, sizeof *rows, compare_rows);
        for (size_t i = 0; i < count; i++)
            if (!kept || rows[kept - 1] != rows[i])
                rows[kept++] = rows[i];
    }
    return (Matches){rows, kept};
}

static Matches rows_of_key(const Context *context, const Index *index, Item probe) {
    size_t number = key_table_find(context, &index->table, &probe);
    if (number == KEY_NOT_FOUND)
        return (Matches){0};
    return (Matches){index->rows + index->starts[number],
                     index->starts[number + 1] - index->starts[number]};
}

static Matches find_equal(const Context *context, const Index *index, Seq probes) {
    if (probes.count == 1)
        return rows_of_key(context, index, probes.items[0]);
    VEC(uint32_t) rows = {0};
    for (size_t i = 0; i < probes.count; i++) {
        Matches some = rows_of_key(context, index, probes.items[i]);
        for (size_t match = 0; match < some.count; match++)
            vec_push_in(context->arena, &rows, some.rows[match]);
    }
    return in_order(context->arena, index, rows.items, rows.count);
}

Matches index_ranks(Arena *arena, const Index *index, size_t first, size_t end) {
    uint32_t *rows = arena_alloc(arena, (end - first) * sizeof *rows);
    for (size_t i = first; i < end; i++)
        rows[i - first] = ((const Entry *)index->sorted[i])->row;
    return in_order(arena, index, rows, end - first);
}

/* The matches of any probe are the first so many of the sorted entries. */
static Matches find_unequal(const Context *context, const Index *index, Seq probes, bool lists) {
    Ordering ordering = {context, index};
    int tie = index->op == OP_LE || index->op == OP_GE;
    size_t low = 0;
    for (size_t i = 0; i < probes.count; i++) {
        for (size_t high = index->sorted_count; low < high;) {
            size_t middle = low + (high - low) / 2;
            const Entry *entry = index->sorted[middle];
            if (compare_reach(&ordering, entry->key, probes.items[i]) < tie)
                low = middle + 1;
            else
                high = middle;
        }
    }
    return lists ? index_ranks(context->arena, index, 0, low) : (Matches){NULL, low};
}

bool index_find(const Context *context, const Index *index, Value probe, bool lists,
                Matches *matches) {
    Seq given = value_view(&probe);
    Item *probes = arena_alloc(context->arena, given.count * sizeof *probes);
    size_t count = 0;
    for (size_t i = 0; i < given.count; i++) {
        Item item = given.items[i];
        if (needs_cast(index->domain, item) &&
            !atomic_try_cast(context, given.items[i], domain_types[index->domain], &item))
            return false;
        if (!atomic_is_nan(item))
            probes[count++] = item;
    }
    Seq usable = {probes, count};
    *matches = index->op == OP_EQ ? find_equal(context, index, usable)
                                  : find_unequal(context, index, usable, lists);
    return true;
}
