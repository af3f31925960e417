/* backend/xml/parse/session.h: an expat parser that is fed from the reader's window. The scanner
 * gives it the XML declaration and the DOCTYPE; the expat reader gives it everything. */
#ifndef BACKEND_XML_PARSE_SESSION_H
#define BACKEND_XML_PARSE_SESSION_H

#include "backend/xml/reader.h"

#define XML_DTD /* declares the limits on entity expansion */
#include <expat.h>

/* Between the URI, local name and prefix that expat reports. No document can hold it. */
enum { NAME_SEPARATOR = 1 };

typedef struct {
    XML_Parser parser;  /* NULL when the session is closed */
    XML_Parser current; /* `parser`, or the one that is reading a file of the DTD */
    Cleanup *cleanup;
    uint64_t fed;    /* bytes */
    uint64_t origin; /* add it to one of expat's offsets to get the input's */
    bool handler_failed;
    Error failure; /* of that handler */
} Session;

/* Hands a new parser, which is NULL if there was no memory for it, to the job. */
Cleanup *expat_own(Job *job, XML_Parser parser);
/* The cause of an error, in plain words. */
const char *expat_message(enum XML_Error code);
Position expat_position(XML_Parser parser);
/* After a parser has refused a piece of the DTD file `name`. */
_Noreturn void expat_fail_in_dtd_file(Job *job, XML_Parser parser, const char *name, Str piece);

/* Starts a document. Handlers get the reader as their data. */
void session_open(XmlReader *reader);
void session_close(XmlReader *reader);
/* `offset` is where `bytes` stand in the input. False on an error. */
bool session_feed(XmlReader *reader, uint64_t offset, Str bytes, bool last);
/* Every handler that may fail does its work through this. A parser that a failure has jumped out of
 * cannot be freed, so the parser is stopped instead, and the failure waits for session_fail(). */
void session_guard(XmlReader *reader, void (*work)(void *), void *data);
/* The place in the window that expat is at. */
const char *session_place(const XmlReader *reader);
/* After session_feed() has returned false. */
_Noreturn void session_fail(XmlReader *reader);

#endif
