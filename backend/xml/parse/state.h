/* backend/xml/parse/state.h: what the two parsers behind reader.h have in common. Each keeps an
 * XmlReader as the first member of its own state. */
#ifndef BACKEND_XML_PARSE_STATE_H
#define BACKEND_XML_PARSE_STATE_H

#include "backend/xml/dtd/validator.h"
#include "backend/xml/parse/declarations.h"
#include "backend/xml/parse/limits.h"
#include "backend/xml/parse/namespaces.h"
#include "backend/xml/parse/session.h"
#include "backend/xml/parse/window.h"
#include "support/buffer.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

#define BARE_AMPERSAND_MESSAGE "a bare & must be written &amp; (--lenient accepts it)"
#define EXPANSION_MESSAGE "entities expand past the limit of 100 times the size of the input"
#define EXTERNAL_ENTITY_MESSAGE "stands for another file, and external entities are never read"
#define NO_ROOT_MESSAGE "the input has no root element; is it empty?"

/* The arguments of "%.*s" for text from the input, cut so that the rest of a message fits. */
#define SHOWN(text) reader_shown_length(text), (text).data
int reader_shown_length(Str text);

typedef const XmlEvent *Seek(XmlReader *reader, uint32_t depth, XmlFilter children,
                             XmlFilter deeper);
typedef void Pass(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper,
                  bool whole_children, XmlVerbatim *passed);

typedef struct {
    const char *name;
    size_t size;                /* of the parser's state, which starts zeroed */
    Indexer *indexer;           /* for the window */
    bool (*is_supported)(void); /* by this processor; NULL if by all */
    Seek *seek;
    Pass *pass_verbatim; /* or NULL */
    void (*start_document)(XmlReader *reader);
    void (*close)(XmlReader *reader);
} Parser;

extern const Parser expat_parser;

/* Reads the reader's file from any offset. */
typedef struct {
    Source source;
    const XmlReader *reader;
    uint64_t next;
} FilePart;

struct XmlReader {
    Seek *seek;
    Window window;
    XmlEvent event;
    uint32_t depth; /* open elements */
    VEC(XmlAttribute) attributes;
    Buffer text;   /* of an event that is not a plain run of the window */
    Arena scratch; /* for one tag */

    const Parser *parser;
    Job *job;
    Source *source;
    NameTable *names;
    ReaderOptions options;
    const XmlName *root;
    const XmlName *first_in_default; /* the first element in a default namespace */
    bool later_document;             /* this is not the first */
    bool another_document;           /* it starts at the cursor */

    RegularFile file;
    uint64_t file_origin; /* where the window's offset 0 is in the file */
    FilePart part;

    Session session;
    Declarations dtd;
    const char *dtd_path; /* of --dtd, which takes the place of the external subset; or NULL */
    bool warned_of_dtd;
    DtdValidator *validator;
    Namespaces namespaces;
};

/* All but its source and its window. */
XmlReader *reader_new(Job *job, const Parser *parser, NameTable *names,
                      const ReaderOptions *options);

static inline bool filter_takes(XmlFilter filter, NodeKind kind) {
    return filter.kinds & KIND_BIT(kind);
}

/* What xml_seek() wants among the children of the innermost open element. */
static inline XmlFilter reader_filter(const XmlReader *reader, uint32_t depth, XmlFilter children,
                                      XmlFilter deeper) {
    if (reader->depth != depth)
        return deeper;
    return (XmlFilter){children.names | deeper.names, children.kinds | deeper.kinds};
}

static inline const XmlEvent *reader_event(XmlReader *reader, XmlEventKind kind, Str text) {
    reader->event.kind = kind;
    reader->event.depth = reader->depth;
    reader->event.text = text;
    return &reader->event;
}

/* The start of the innermost open element, whose attributes are in `reader->attributes`. */
static inline const XmlEvent *reader_start_event(XmlReader *reader, const XmlName *name,
                                                 size_t declared_count) {
    XmlEvent *event = &reader->event;
    event->kind = XML_START;
    event->depth = reader->depth - 1;
    event->name = name;
    event->attributes = reader->attributes.items;
    event->attribute_count = reader->attributes.count;
    event->namespaces = reader->namespaces.bindings.items;
    event->namespace_count = reader->namespaces.bindings.count;
    event->declared_count = declared_count;
    return event;
}

/* These fail, at the cursor, if a limit is passed. */
const XmlName *reader_intern(XmlReader *reader, const QName *name);
void reader_add_text(XmlReader *reader, Str text);
void reader_check_element(const XmlReader *reader, size_t attribute_count);

/* Called for a start tag, before it counts in the depth. */
static inline void reader_note_element(XmlReader *reader, const QName *name) {
    if (reader->depth == 0)
        reader->root = reader_intern(reader, name);
    if (!reader->first_in_default && name->uri.length && !name->prefix.length)
        reader->first_in_default = reader_intern(reader, name);
}

/* Whether a name may hold this byte. Those beyond ASCII are checked later, as characters. */
static inline bool is_name_byte(char byte) {
    static const char of_ascii[] = "                                "
                                   "             -. 0123456789:     "
                                   " ABCDEFGHIJKLMNOPQRSTUVWXYZ    _"
                                   " abcdefghijklmnopqrstuvwxyz     ";
    return (signed char)byte < 0 || of_ascii[(uint8_t)byte] != ' ';
}

static inline Str name_at(const char *at) {
    Str name = {at, 0};
    while (is_name_byte(at[name.length]))
        name.length++;
    return name;
}

static inline bool is_namespace_declaration(const QName *name) {
    return str_equal(name->prefix.length ? name->prefix : name->local, STR("xmlns"));
}

static inline void reader_clear_scratch(XmlReader *reader) {
    arena_release(&reader->scratch, (ArenaMark){0});
}

/* The prefix and local part of a run of name bytes. It fails at `at` if that is no legal name. */
QName reader_split_name(const XmlReader *reader, const char *at, Str lexical);
/* After the root element: whether what is at the cursor can begin a document, for --multi. */
bool reader_at_document(XmlReader *reader);
/* For what stands at `at`, after the root element, and starts no document that may be read. */
_Noreturn void reader_fail_after_root(const XmlReader *reader, const char *at);
/* For an XML declaration that is not at the start. */
_Noreturn void reader_fail_late_declaration(const XmlReader *reader, const char *at);
void reader_warn(XmlReader *reader, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
