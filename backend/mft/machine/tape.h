/* backend/mft/machine/tape.h: finished output that has to wait, as a queue of records.
 * Invariants:
 *  - A tape holds bytes, and the shared trees that its records name. So freeing it frees all that
 *    it stands for.
 *  - Joining two tapes takes time in proportion to the second only when that one is small.
 *  - Past the store's limit, long tapes move to a temporary file that has no name. */
#ifndef BACKEND_MFT_MACHINE_TAPE_H
#define BACKEND_MFT_MACHINE_TAPE_H

#include "backend/eval/tree/node.h"

/* Beside each kind, the members of Record that it uses. In a projected tree, every node also has
 * its position in `number`. */
typedef enum {
    RECORD_DOCUMENT,
    RECORD_ELEMENT,         /* name, namespaces, origin */
    RECORD_END,             /* of either */
    RECORD_ATTRIBUTE,       /* name, text; `type` is its AttributeType */
    RECORD_TEXT,            /* text */
    RECORD_COMMENT,         /* text */
    RECORD_PI,              /* name, text */
    RECORD_ATTRIBUTE_START, /* name; its value follows, as text and atomic values */
    RECORD_ATTRIBUTE_END,
    RECORD_MARKUP,  /* text: a piece of an element's content, already written as XML */
    RECORD_STRING,  /* text; `type` is its SchemaType */
    RECORD_INTEGER, /* number */
    RECORD_PACKED,  /* text: any other item */
    RECORD_SHARED,  /* text: the address of a node in a shared tree; `type` is 1 for its value */
    RECORD_ERROR,   /* text: an Error, raised if the record is ever read */
    RECORD_INPUT,   /* number: the document that the projected tree after it comes from */
    RECORD_TARGET   /* number: the position of the item in that tree, if it is not the root */
} RecordKind;

typedef struct {
    RecordKind kind;
    uint8_t type;
    const XmlName *name;
    Str text;
    uint64_t number;
    const Span *origin;
    const NamespaceBinding *namespaces;
    size_t namespace_count;
} Record;

static inline const Node *record_shared_node(const Record *record) {
    const Node *node = NULL;
    memcpy(&node, record->text.data, sizeof(const Node *));
    return node;
}

typedef struct Chunk Chunk;

/* The zeroed tape is empty. */
typedef struct {
    Chunk *first, *last;
    size_t resident;    /* bytes in memory */
    uint64_t witnesses; /* these need no order, so they are only counted */
} Tape;

enum { CHUNK_CLASSES = 5 };

typedef struct {
    Job *job;
    Chunk *spare[CHUNK_CLASSES];
    size_t spare_bytes;
    size_t limit; /* on `bytes`, past which tapes go to the file */
    size_t bytes, nodes, peak_bytes, peak_nodes;
    int file; /* -1 until it is needed */
    Cleanup *close_file;
    uint64_t file_size, spilled_bytes;
    size_t extents; /* how many chunks stand for a part of the file */
} TapeStore;

/* Takes records off the front of a tape, which may still be growing at the back. */
typedef struct {
    Chunk *chunk;
    size_t offset;
    VEC(NamespaceBinding) namespaces;
} TapeReader;

void tape_store_init(TapeStore *store, Job *job, size_t limit);
void tape_store_free(TapeStore *store);

static inline bool tape_has_records(const Tape *tape) {
    return tape->first != NULL;
}

/* Whether its bytes are all in memory, and name no shared tree. Another thread can then have them.
 */
bool tape_is_portable(const Tape *tape);

void tape_write(TapeStore *store, Tape *tape, const Record *record);
/* Appends `from`, and leaves it empty. */
void tape_move(TapeStore *store, Tape *to, Tape *from);
void tape_copy(TapeStore *store, Tape *to, const Tape *from);
void tape_clear(TapeStore *store, Tape *tape);

/* False when the tape has no more for now. The record lasts until the next call. */
bool tape_read(TapeStore *store, TapeReader *reader, Tape *tape, Record *record);
void tape_reader_close(TapeStore *store, TapeReader *reader);

#endif
