/* support/utf8.h: UTF-8, and the character classes of XML 1.0, fifth edition. */
#ifndef SUPPORT_UTF8_H
#define SUPPORT_UTF8_H

#include "support/str.h"

enum { UTF8_MAX_BYTES = 4, REPLACEMENT_CHARACTER = 0xFFFD };
#define UTF8_INVALID UINT32_MAX

static inline bool utf8_is_continuation(char byte) {
    return ((unsigned char)byte & 0xC0) == 0x80;
}

/* Decodes the character at `*at`, which is inside `text`, and moves past it. A malformed sequence
 * gives UTF8_INVALID and moves one byte. */
uint32_t utf8_next(Str text, size_t *at);
/* Returns the number of bytes written. */
size_t utf8_encode(uint32_t code_point, char *out);
/* The number of characters in valid UTF-8. */
size_t utf8_length(Str text);
/* The offset of the character that is `count` after the first one from `at` on, or the end. */
size_t utf8_skip(Str text, size_t at, size_t count);

bool is_xml_char(uint32_t c);
/* Neither takes the colon. */
bool is_name_start_char(uint32_t c);
bool is_name_char(uint32_t c);
bool is_ncname(Str text);

#endif
