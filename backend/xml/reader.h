/* backend/xml/reader.h: an XML document as events, pulled one at a time.
 * Invariants:
 *  - All of the input is checked, whether or not it is reported. A fault fails the job with
 *    ERROR_INPUT, a line and a column.
 *  - A text event is a whole text node: never empty, and never next to another.
 *  - An event and its strings last until the next call. Names last as long as their table.
 *  - Memory depends on depth and on the largest token that is reported, not on the input's size. */
#ifndef BACKEND_XML_READER_H
#define BACKEND_XML_READER_H

#include "backend/xml/dtd/dtd.h"
#include "backend/xml/names.h"
#include "backend/xml/source.h"

typedef enum {
    XML_START,
    XML_END,
    XML_TEXT,
    XML_COMMENT,
    XML_PI,
    XML_END_OF_DOCUMENT,
    XML_PAUSE /* only for a caller that has set a stop; see split.h */
} XmlEventKind;

/* As the DTD declares it. */
typedef enum { ATTRIBUTE_PLAIN, ATTRIBUTE_ID, ATTRIBUTE_IDREFS } AttributeType;

typedef struct {
    const XmlName *name;
    Str value;
    AttributeType type;
} XmlAttribute;

typedef struct {
    XmlEventKind kind;
    /* Open elements around the node: 0 for the start and the end of the root element. */
    uint32_t depth;
    const XmlName *name; /* XML_START; the target of XML_PI */
    Str text;            /* XML_TEXT, XML_COMMENT, XML_PI */
    /* For XML_START. */
    const XmlAttribute *attributes;
    size_t attribute_count;
    /* The declarations of all open elements, outermost first; the last `declared_count` are this
     * element's own. A later one hides an earlier one of the same prefix. */
    const NamespaceBinding *namespaces;
    size_t namespace_count, declared_count;
} XmlEvent;

enum { XML_FILTER_KEYS = 64 };

/* The bit of XmlFilter.names for a name. Keys from 63 up share the last one, and so do names
 * that are not in the table yet. */
static inline uint64_t xml_filter_bit(uint32_t key) {
    return (uint64_t)1 << (key < XML_FILTER_KEYS ? key : XML_FILTER_KEYS - 1);
}

/* Which nodes the caller wants to see. */
typedef struct {
    uint64_t names;  /* elements */
    NodeKinds kinds; /* any of text, comment and PI */
} XmlFilter;

typedef struct {
    bool use_expat;       /* instead of the scanner */
    bool lenient, multi;  /* as the flags of those names */
    const char *encoding; /* overrides what the input says; or NULL */
    const Dtd *dtd;       /* check the input against this; or NULL */
    unsigned threads;     /* above 1, other threads may decompress the input */
    bool no_files;        /* do not read an external DTD that the input names */
    const char *kernel;   /* one of xml_kernel_name(); NULL for the fastest */
    bool is_for_query;    /* it reads for doc() or the like, which --multi does not reach */
    SourceHooks hooks;
    /* Gets `hooks.data` and the reader's witness when the reader is closed. It may be NULL. */
    void (*note_witness)(void *data, const XmlName *witness);
} ReaderOptions;

typedef struct XmlReader XmlReader;

/* Takes over `source`, whose bytes may be compressed and in any encoding. */
XmlReader *xml_reader_open(Job *job, Source *source, NameTable *names,
                           const ReaderOptions *options);
void xml_reader_close(XmlReader *reader);

/* The next event, whatever it is. */
const XmlEvent *xml_next(XmlReader *reader);

/* The next node that is wanted inside the open element whose children have `depth` (for 0, the
 * document), or else the end of that element. A child is wanted if `children` or `deeper` takes it,
 * and a node further down if `deeper` does. Nothing else is reported, not even the ends of elements
 * further down, where the reader may already stand. With both filters empty this skips to the end,
 * at the scanner's full speed. */
const XmlEvent *xml_seek(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper);

enum { XML_VERBATIM_DEPTH = 32 };

/* Whole tags and text nodes of the input, spelled just as a plain MarkupWriter would write them. */
typedef struct {
    Str bytes;
    bool ends_in_tag;                         /* the last is a start tag, and its `>` is left out */
    size_t closed;                            /* elements that were open before, and end here */
    size_t opened;                            /* those that start here, and stay open */
    const XmlName *names[XML_VERBATIM_DEPTH]; /* of those, outermost first */
} XmlVerbatim;

/* Passes over some of what xml_seek() would skip, for a caller that copies it. False if there is
 * none, and then xml_next() has to go on. */
bool xml_pass_verbatim(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper,
                       XmlVerbatim *passed);
/* The same, for whole children only, and only where no namespace is in scope. */
Str xml_pass_children(XmlReader *reader, uint32_t depth, XmlFilter children, XmlFilter deeper);
/* Whether xml_seek() would have reported this event of xml_next(). */
bool xml_is_sought(const XmlEvent *event, uint32_t depth, XmlFilter children, XmlFilter deeper);

/* After XML_END_OF_DOCUMENT, with `multi`: whether another document follows. */
bool xml_next_document(XmlReader *reader);

/* The scanner's kernels that this CPU can run, fastest first; NULL after the last. */
const char *xml_kernel_name(size_t index);
/* "expat", or the scanner's kernel. */
const char *xml_reader_parser(const XmlReader *reader);
/* The bytes of XML read so far. */
uint64_t xml_reader_bytes(const XmlReader *reader);
/* The element that best shows which namespace the document uses: the first so far that is in a
 * default namespace, or else the root. NULL before the root. */
const XmlName *xml_reader_witness(const XmlReader *reader);

#endif
