/* backend/xml/parse/declarations.h: what a document's DTD says that changes its content: entities,
 * and the defaults and types of attributes. Expat reads the declarations, for both parsers. */
#ifndef BACKEND_XML_PARSE_DECLARATIONS_H
#define BACKEND_XML_PARSE_DECLARATIONS_H

#include "backend/xml/dtd/dropped.h"
#include "backend/xml/reader.h"
#include "support/table.h"
#include "support/vec.h"

typedef enum { ENTITY_INTERNAL, ENTITY_EXTERNAL, ENTITY_UNPARSED } EntityKind;

typedef struct {
    Str name;
    EntityKind kind;
    Str text;           /* followed by a zero byte */
    bool in_document;   /* declared in the internal subset itself */
    bool being_read;    /* so a reference to it now is a cycle */
    bool known_defined; /* with all that it refers to */
} Entity;

typedef struct {
    Str name;
    Str value;      /* the default, normalized; `data` is NULL if there is none */
    bool tokenized; /* of any type but CDATA, so its spaces collapse */
    bool declares_namespace;
    bool uses_namespaces; /* it declares one, or its prefix needs one declared */
    AttributeType type;
    /* For the scanner. */
    const XmlName *interned;
    uint64_t last_tag; /* the last start tag that gave it a value */
} DeclaredAttribute;

typedef struct {
    Str name;
    Table attributes;
    VEC(DeclaredAttribute *) all, defaults;
    uint64_t affected;       /* the bit of each attribute that has a default or is tokenized */
    bool affects_namespaces; /* some attribute with a default uses them */
} DeclaredElement;

/* Tells most names apart without hashing them. */
static inline uint64_t attribute_bit(Str name) {
    enum { BITS = 64 };
    return (uint64_t)1 << (name.length + (uint8_t)name.data[0]) % BITS;
}

typedef struct {
    Arena arena;
    Table entities, elements; /* by lexical name */
    VEC(Entity *) all_entities;
    VEC(DeclaredElement *) all_elements;
    ParameterEntities parameters;
    Table files; /* those read, by real path */
    size_t file_bytes;
    unsigned file_nesting;
    bool standalone, has_internal_subset;
    bool present, complete; /* the DOCTYPE has begun; has ended */
    const char *system_id;  /* of the external subset, or NULL */
    const char *gap;        /* says which part of the DTD is missing, and why; or NULL */
    bool in_entity_value;
    const char *gap_in_value; /* the same, of the entity that is being declared */
} Declarations;

void reader_clear_declarations(XmlReader *reader);
/* Gives the reader its own copy of all that changes while content is read. Text is shared. */
void reader_copy_declarations(XmlReader *reader, const Declarations *from);
/* Makes the reader's expat parser fill the reader's Declarations. */
void reader_listen_for_declarations(XmlReader *reader);

/* The character that `lt`, `gt`, `amp`, `quot` or `apos` stands for; else 0. */
char xml_predefined_entity(Str name);
/* The internal entity that the reference at `at` names. It fails if there is none. */
Entity *reader_find_entity(XmlReader *reader, const char *at, Str name);
/* Fails if well-formed `markup` refers, at any remove, to an entity that is not declared. In an
 * attribute, expat would drop the reference without a word. */
void reader_check_references(XmlReader *reader, const char *at, Str markup);

/* Notes a gap if `text` refers, at any remove, to a parameter entity that is not declared. */
void reader_check_parameters(XmlReader *reader, Str text);
/* Makes `parser` check the references that stand inside declarations. */
void reader_watch_tokens(XML_Parser parser);
/* A part of the DTD is missing. The first such gap of an input gets a warning. */
void reader_note_gap(XmlReader *reader, const char *cause, const char *effect);

/* Reads an external part of the DTD with the reader's expat parser, if it may be read. `base` is
 * the path of the file that names it, or NULL for the input. */
void reader_read_external_dtd(XmlReader *reader, const char *base, const char *system_id);

#endif
