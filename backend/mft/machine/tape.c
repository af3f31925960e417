#include "backend/mft/machine/tape.h"

#include "backend/eval/tree/shared.h"
#include "backend/mft/machine/spill.h"

enum {
    SMALLEST_CHUNK = 128, /* each further class is four times as large */
    SMALL_TAPE = 2048,    /* up to here, copying beats linking half-empty chunks */
    LONG_TAPE = 256 << 10,
    MOST_SPARE_BYTES = 512 << 10
};

typedef struct HeldTree HeldTree;
struct HeldTree {
    const Tree *tree;
    HeldTree *next;
};

/* A chunk holds whole records. One without capacity holds a FileRange of the file instead. */
struct Chunk {
    Chunk *next;
    size_t used, capacity, nodes;
    HeldTree *trees; /* that its records name */
    char bytes[];
};

/* In the file, each chunk's bytes follow a ChunkHeader. */
typedef struct {
    uint64_t start, end;
} FileRange;

typedef struct {
    uint64_t used, nodes;
} ChunkHeader;

/* A record is its kind, its type, these flags, and the members that the flags name. */
enum { HAS_NAME = 1, HAS_TEXT = 2, HAS_NUMBER = 4, HAS_ORIGIN = 8, HAS_NAMESPACES = 16 };
enum { RECORD_HEADER = 3, WORD = 8, LENGTH = 4 };

void tape_store_init(TapeStore *store, Job *job, size_t limit) {
    *store = (TapeStore){.job = job, .limit = limit, .file = -1};
}

static size_t class_capacity(size_t size_class) {
    return (size_t)SMALLEST_CHUNK << (2 * size_class);
}

/* CHUNK_CLASSES when `size` is beyond them all. */
static size_t class_for(size_t size) {
    size_t size_class = 0;
    while (size_class < CHUNK_CLASSES && class_capacity(size_class) < size)
        size_class++;
    return size_class;
}

static Chunk *chunk_new(TapeStore *store, size_t size) {
    size_t size_class = class_for(size);
    size_t capacity = size_class < CHUNK_CLASSES ? class_capacity(size_class) : size;
    Chunk *chunk = size_class < CHUNK_CLASSES ? store->spare[size_class] : NULL;
    if (chunk) {
        store->spare[size_class] = chunk->next;
        store->spare_bytes -= capacity;
    } else {
        chunk = job_alloc(store->job, sizeof *chunk + capacity);
    }
    *chunk = (Chunk){.capacity = capacity};
    store->bytes += capacity;
    return chunk;
}

static FileRange *range_of(Chunk *chunk) {
    return (FileRange *)(void *)chunk->bytes;
}

static Chunk *extent_new(TapeStore *store, FileRange range) {
    Chunk *chunk = job_zalloc(store->job, sizeof *chunk + sizeof range);
    *range_of(chunk) = range;
    store->extents++;
    return chunk;
}

static void hold_tree(TapeStore *store, Chunk *chunk, const Tree *tree) {
    if (chunk->trees && chunk->trees->tree == tree)
        return;
    HeldTree *held = job_alloc(store->job, sizeof *held);
    *held = (HeldTree){tree, chunk->trees};
    chunk->trees = held;
    tree_hold(tree);
}

static void hold_same_trees(TapeStore *store, Chunk *chunk, const Chunk *other) {
    for (const HeldTree *held = other->trees; held; held = held->next)
        hold_tree(store, chunk, held->tree);
}

static void release_trees(TapeStore *store, Chunk *chunk) {
    while (chunk->trees) {
        HeldTree *held = chunk->trees;
        chunk->trees = held->next;
        tree_release(held->tree);
        job_release(store->job, held);
    }
}

/* A peak is always just before a release. */
static void chunk_free(TapeStore *store, Chunk *chunk) {
    release_trees(store, chunk);
    if (store->bytes > store->peak_bytes)
        store->peak_bytes = store->bytes;
    if (store->nodes > store->peak_nodes)
        store->peak_nodes = store->nodes;
    store->bytes -= chunk->capacity;
    store->nodes -= chunk->nodes;
    size_t size_class = class_for(chunk->capacity);
    if (chunk->capacity > 0 && size_class < CHUNK_CLASSES &&
        store->spare_bytes < MOST_SPARE_BYTES) {
        chunk->next = store->spare[size_class];
        store->spare[size_class] = chunk;
        store->spare_bytes += chunk->capacity;
        return;
    }
    if (chunk->capacity == 0 && --store->extents == 0)
        store->file_size = 0;
    job_release(store->job, chunk);
}

void tape_store_free(TapeStore *store) {
    for (size_t size_class = 0; size_class < CHUNK_CLASSES; size_class++) {
        while (store->spare[size_class]) {
            Chunk *chunk = store->spare[size_class];
            store->spare[size_class] = chunk->next;
            job_release(store->job, chunk);
        }
    }
    spill_close(store);
}

static void link_chunk(Tape *tape, Chunk *chunk) {
    chunk->next = NULL;
    *(tape->last ? &tape->last->next : &tape->first) = chunk;
    tape->last = chunk;
    tape->resident += chunk->used;
}

static void link_range(TapeStore *store, Tape *tape, FileRange range) {
    if (tape->last && tape->last->capacity == 0 && range_of(tape->last)->end == range.start)
        range_of(tape->last)->end = range.end;
    else
        link_chunk(tape, extent_new(store, range));
}

static FileRange write_chunk(TapeStore *store, const Chunk *chunk) {
    ChunkHeader header = {chunk->used, chunk->nodes};
    uint64_t start = store->file_size;
    spill_append(store, (Str){(const char *)&header, sizeof header},
                 (Str){chunk->bytes, chunk->used});
    return (FileRange){start, store->file_size};
}

static void spill_if_over_limit(TapeStore *store, Tape *tape) {
    if (tape->resident < LONG_TAPE || store->bytes <= store->limit)
        return;
    Chunk *chunk = tape->first;
    *tape = (Tape){.witnesses = tape->witnesses};
    while (chunk) {
        Chunk *next = chunk->next;
        link_range(store, tape, chunk->capacity ? write_chunk(store, chunk) : *range_of(chunk));
        hold_same_trees(store, tape->last, chunk);
        chunk_free(store, chunk);
        chunk = next;
    }
}

/* Chunks grow with their tape, up to the largest class. */
static Chunk *extend(TapeStore *store, Tape *tape, size_t size) {
    size_t largest = class_capacity(CHUNK_CLASSES - 1);
    size_t wanted = tape->resident < largest ? tape->resident : largest;
    spill_if_over_limit(store, tape);
    Chunk *chunk = chunk_new(store, size > wanted ? size : wanted);
    link_chunk(tape, chunk);
    return chunk;
}

static inline char *claim(TapeStore *store, Tape *tape, size_t size, size_t nodes) {
    Chunk *chunk = tape->last;
    if (!chunk || chunk->used + size > chunk->capacity)
        chunk = extend(store, tape, size);
    char *room = chunk->bytes + chunk->used;
    chunk->used += size;
    chunk->nodes += nodes;
    store->nodes += nodes;
    tape->resident += size;
    return room;
}

static char *put_bytes(char *at, const void *bytes, size_t size) {
    memcpy(at, bytes, size);
    return at + size;
}

static char *put_text(char *at, Str text) {
    uint32_t length = (uint32_t)text.length;
    at = put_bytes(at, &length, LENGTH);
    return length ? put_bytes(at, text.data, length) : at;
}

static size_t namespaces_size(const Record *record) {
    size_t size = WORD;
    for (size_t i = 0; i < record->namespace_count; i++)
        size += LENGTH + record->namespaces[i].prefix.length + LENGTH +
                record->namespaces[i].uri.length;
    return size;
}

static void put_namespaces(char *at, const Record *record) {
    uint64_t count = record->namespace_count;
    at = put_bytes(at, &count, WORD);
    for (size_t i = 0; i < count; i++)
        at = put_text(put_text(at, record->namespaces[i].prefix), record->namespaces[i].uri);
}

static bool is_node(RecordKind kind) {
    return kind <= RECORD_ATTRIBUTE_START && kind != RECORD_END;
}

void tape_write(TapeStore *store, Tape *tape, const Record *record) {
    if (record->text.length > UINT32_MAX)
        job_fail(store->job, ERROR_MEMORY, "XPDY0130", NO_SPAN, "one value is longer than 4 GB");
    size_t size = RECORD_HEADER + (record->name ? sizeof(void *) : 0) +
                  (record->text.length ? LENGTH + record->text.length : 0) +
                  (record->number ? WORD : 0) + (record->origin ? sizeof(void *) : 0) +
                  (record->namespace_count ? namespaces_size(record) : 0);
    char *header = claim(store, tape, size, is_node(record->kind));
    char *at = header + RECORD_HEADER;
    int flags = 0;
    if (record->name) {
        flags |= HAS_NAME;
        at = put_bytes(at, &record->name, sizeof(void *));
    }
    if (record->number) {
        flags |= HAS_NUMBER;
        at = put_bytes(at, &record->number, WORD);
    }
    if (record->origin) {
        flags |= HAS_ORIGIN;
        at = put_bytes(at, &record->origin, sizeof(void *));
    }
    if (record->text.length) {
        flags |= HAS_TEXT;
        at = put_text(at, record->text);
    }
    if (record->namespace_count) {
        flags |= HAS_NAMESPACES;
        put_namespaces(at, record);
    }
    header[0] = (char)record->kind;
    header[1] = (char)record->type;
    header[2] = (char)flags;
    if (record->kind == RECORD_SHARED)
        hold_tree(store, tape->last, node_tree(record_shared_node(record)));
}

bool tape_is_portable(const Tape *tape) {
    for (const Chunk *chunk = tape->first; chunk; chunk = chunk->next)
        if (chunk->capacity == 0 || chunk->trees)
            return false;
    return true;
}

void tape_copy(TapeStore *store, Tape *to, const Tape *from) {
    to->witnesses += from->witnesses;
    for (Chunk *chunk = from->first; chunk; chunk = chunk->next) {
        if (chunk->capacity)
            memcpy(claim(store, to, chunk->used, chunk->nodes), chunk->bytes, chunk->used);
        else
            link_range(store, to, *range_of(chunk));
        hold_same_trees(store, to->last, chunk);
    }
}

void tape_clear(TapeStore *store, Tape *tape) {
    for (Chunk *chunk = tape->first, *next = NULL; chunk; chunk = next) {
        next = chunk->next;
        chunk_free(store, chunk);
    }
    *tape = (Tape){0};
}

void tape_move(TapeStore *store, Tape *to, Tape *from) {
    if (to->first && from->first && from->resident <= SMALL_TAPE) {
        tape_copy(store, to, from);
        tape_clear(store, from);
        return;
    }
    to->witnesses += from->witnesses;
    if (from->first) {
        *(to->last ? &to->last->next : &to->first) = from->first;
        to->last = from->last;
        to->resident += from->resident;
        spill_if_over_limit(store, to);
    }
    *from = (Tape){0};
}

static Chunk *unlink_first(Tape *tape) {
    Chunk *chunk = tape->first;
    tape->first = chunk->next;
    if (!tape->first)
        tape->last = NULL;
    tape->resident -= chunk->used;
    return chunk;
}

static Chunk *take_from_file(TapeStore *store, Tape *tape) {
    FileRange *range = range_of(tape->first);
    ChunkHeader header;
    spill_read(store, range->start, &header, sizeof header);
    Chunk *chunk = chunk_new(store, header.used);
    spill_read(store, range->start + sizeof header, chunk->bytes, header.used);
    chunk->used = header.used;
    chunk->nodes = header.nodes;
    store->nodes += header.nodes;
    range->start += sizeof header + header.used;
    if (range->start == range->end) {
        hold_same_trees(store, chunk, tape->first);
        chunk_free(store, unlink_first(tape));
    }
    return chunk;
}

static const char *get_bytes(const char *at, void *bytes, size_t size) {
    memcpy(bytes, at, size);
    return at + size;
}

static const char *get_text(const char *at, Str *text) {
    uint32_t length = 0;
    at = get_bytes(at, &length, LENGTH);
    *text = (Str){at, length};
    return at + length;
}

static const char *get_namespaces(Job *job, TapeReader *reader, const char *at, Record *record) {
    uint64_t count = 0;
    at = get_bytes(at, &count, WORD);
    reader->namespaces.count = 0;
    for (size_t i = 0; i < count; i++) {
        NamespaceBinding binding;
        at = get_text(get_text(at, &binding.prefix), &binding.uri);
        vec_push(job, &reader->namespaces, binding);
    }
    record->namespaces = reader->namespaces.items;
    record->namespace_count = count;
    return at;
}

static bool next_chunk(TapeStore *store, TapeReader *reader, Tape *tape) {
    if (reader->chunk)
        chunk_free(store, reader->chunk);
    reader->chunk = NULL;
    reader->offset = 0;
    if (tape->first)
        reader->chunk = tape->first->capacity ? unlink_first(tape) : take_from_file(store, tape);
    return reader->chunk != NULL;
}

bool tape_read(TapeStore *store, TapeReader *reader, Tape *tape, Record *record) {
    bool exhausted = !reader->chunk || reader->offset == reader->chunk->used;
    if (exhausted && !next_chunk(store, reader, tape))
        return false;
    const char *header = reader->chunk->bytes + reader->offset;
    const char *at = header + RECORD_HEADER;
    int flags = (unsigned char)header[2];
    *record = (Record){.kind = (RecordKind)header[0], .type = (uint8_t)header[1], .text = STR("")};
    if (flags & HAS_NAME)
        at = get_bytes(at, &record->name, sizeof(void *));
    if (flags & HAS_NUMBER)
        at = get_bytes(at, &record->number, WORD);
    if (flags & HAS_ORIGIN)
        at = get_bytes(at, &record->origin, sizeof(void *));
    if (flags & HAS_TEXT)
        at = get_text(at, &record->text);
    if (flags & HAS_NAMESPACES)
        at = get_namespaces(store->job, reader, at, record);
    reader->offset += (size_t)(at - header);
    return true;
}

void tape_reader_close(TapeStore *store, TapeReader *reader) {
    if (reader->chunk)
        chunk_free(store, reader->chunk);
    if (reader->namespaces.items)
        vec_free(store->job, &reader->namespaces);
    reader->chunk = NULL;
}
