#include "backend/xml/write/escape.h"

#include "support/utf8.h"

#include <stdio.h>
#include <stdlib.h>
#include <uninorm.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define ALWAYS_INLINE static inline __attribute__((always_inline))

enum {
    DELETE = 0x7F,
    LAST_CONTROL = 0x9F,
    LINE_SEPARATOR = 0x2028,
    /* The first bytes of the C1 controls and of the line separator differ in one bit. */
    CONTROL_LEAD = 0xC2,
    SEPARATOR_LEAD = 0xE2,
    LONGEST_ESCAPE = 16,
    FIRST_ASTRAL = 0x10000,
    HIGH_SURROGATES = 0xD800,
    LOW_SURROGATES = 0xDC00,
    SURROGATE_BITS = 10
};

ALWAYS_INLINE bool is_json(Escaping escaping) {
    return escaping == ESCAPE_JSON || escaping == ESCAPE_JSON_AND_SLASH;
}

/* Whether a character that starts with `byte` may need an escape. */
ALWAYS_INLINE bool is_suspect(unsigned char byte, Escaping escaping) {
    if (byte >= DELETE)
        return byte == DELETE || byte == CONTROL_LEAD || byte == SEPARATOR_LEAD;
    if (is_json(escaping))
        return byte < ' ' || byte == '"' || byte == '\\' || byte == '/';
    if (byte > '>')
        return false;
    if (escaping != ESCAPE_TEXT && (byte == '"' || byte < ' '))
        return true;
    return byte == '<' || byte == '>' || byte == '&' || byte == '\r';
}

#ifdef __SSE2__
enum { BLOCK = 16, HALF_BLOCK = 8 };

ALWAYS_INLINE __m128i equal_to(__m128i bytes, int byte) {
    return _mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)byte));
}

/* For two bytes that differ in one bit. */
ALWAYS_INLINE __m128i equal_to_either(__m128i bytes, int a, int b) {
    return equal_to(bytes | _mm_set1_epi8((char)(a ^ b)), a | b);
}

/* is_suspect(), as one bit for each byte. */
ALWAYS_INLINE unsigned suspects(__m128i bytes, Escaping escaping) {
    __m128i found = equal_to(bytes, DELETE) | equal_to_either(bytes, CONTROL_LEAD, SEPARATOR_LEAD);
    __m128i controls = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(' ' - 1)), bytes);
    if (is_json(escaping))
        found |= controls | equal_to(bytes, '"') | equal_to(bytes, '\\') | equal_to(bytes, '/');
    else if (escaping == ESCAPE_TEXT)
        found |= equal_to_either(bytes, '<', '>') | equal_to(bytes, '&') | equal_to(bytes, '\r');
    else
        found |= equal_to_either(bytes, '<', '>') | equal_to_either(bytes, '&', '"') | controls;
    return (unsigned)_mm_movemask_epi8(found);
}

ALWAYS_INLINE unsigned copy_block(char *to, const char *from, Escaping escaping) {
    __m128i bytes = _mm_loadu_si128((const __m128i *)from);
    _mm_storeu_si128((__m128i *)to, bytes);
    return suspects(bytes, escaping);
}

/* The last block overlaps the one before it, so that nothing past the end is touched. */
ALWAYS_INLINE size_t copy_plain_blocks(char *to, Str text, Escaping escaping) {
    size_t last = text.length - BLOCK;
    for (size_t at = 0; at < last; at += BLOCK) {
        unsigned found = copy_block(to + at, text.data + at, escaping);
        if (found)
            return at + (size_t)__builtin_ctz(found);
    }
    unsigned found = copy_block(to + last, text.data + last, escaping);
    return found ? last + (size_t)__builtin_ctz(found) : text.length;
}

/* Returns whether the text was all plain. */
ALWAYS_INLINE bool copy_halves(char *to, Str text, Escaping escaping) {
    size_t last = text.length - HALF_BLOCK;
    __m128i head = _mm_loadl_epi64((const __m128i *)text.data);
    __m128i tail = _mm_loadl_epi64((const __m128i *)(text.data + last));
    _mm_storel_epi64((__m128i *)to, head);
    _mm_storel_epi64((__m128i *)(to + last), tail);
    return suspects(_mm_unpacklo_epi64(head, tail), escaping) == 0;
}
#endif

/* Copies up to the first suspect, and returns how far that is. `to` has room for all of the text.
 */
ALWAYS_INLINE size_t copy_plain(char *to, Str text, Escaping escaping) {
#ifdef __SSE2__
    if (text.length >= BLOCK)
        return copy_plain_blocks(to, text, escaping);
    if (text.length >= HALF_BLOCK && copy_halves(to, text, escaping))
        return text.length;
#endif
    size_t at = 0;
    for (; at < text.length && !is_suspect((unsigned char)text.data[at], escaping); at++)
        to[at] = text.data[at];
    return at;
}

void escape_as_reference(Writer *out, uint32_t character) {
    char *to = writer_reserve(out, LONGEST_ESCAPE);
    out->next += snprintf(to, LONGEST_ESCAPE, "&#x%X;", (unsigned)character);
}

static void escape_as_code_units(Writer *out, uint32_t character) {
    if (character >= FIRST_ASTRAL) {
        uint32_t offset = character - FIRST_ASTRAL;
        escape_as_code_units(out, HIGH_SURROGATES + (offset >> SURROGATE_BITS));
        character = LOW_SURROGATES + (offset & ((1U << SURROGATE_BITS) - 1));
    }
    char *to = writer_reserve(out, LONGEST_ESCAPE);
    out->next += snprintf(to, LONGEST_ESCAPE, "\\u%04X", (unsigned)character);
}

static void escape_as_number(Writer *out, uint32_t character, Escaping escaping) {
    if (is_json(escaping))
        escape_as_code_units(out, character);
    else
        escape_as_reference(out, character);
}

/* Empty if `character` has none. */
static Str short_json_escape(uint32_t character, Escaping escaping) {
    switch (character) {
    case '"':
        return STR("\\\"");
    case '\\':
        return STR("\\\\");
    case '/':
        return escaping == ESCAPE_JSON_AND_SLASH ? STR("\\/") : STR("/");
    case '\b':
        return STR("\\b");
    case '\f':
        return STR("\\f");
    case '\n':
        return STR("\\n");
    case '\r':
        return STR("\\r");
    case '\t':
        return STR("\\t");
    default:
        return STR("");
    }
}

static Str short_markup_escape(uint32_t character, Escaping escaping) {
    switch (character) {
    case '<':
        return escaping == ESCAPE_HTML_ATTRIBUTE ? STR("<") : STR("&lt;");
    case '>':
        return STR("&gt;");
    case '&':
        return STR("&amp;");
    case '"':
        return STR("&quot;");
    default:
        return STR("");
    }
}

/* Writes the character that starts `text`, and returns its size. */
static size_t write_suspect(Writer *out, Str text, Escaping escaping) {
    size_t size = 0;
    uint32_t c = utf8_next(text, &size);
    Str escape =
        is_json(escaping) ? short_json_escape(c, escaping) : short_markup_escape(c, escaping);
    bool opens_script_macro = escaping == ESCAPE_HTML_ATTRIBUTE && str_starts_with(text, STR("&{"));
    if (escape.length > 0 && !opens_script_macro)
        writer_add(out, escape);
    else if (!opens_script_macro &&
             (c <= LAST_CONTROL || (c == LINE_SEPARATOR && !is_json(escaping))))
        escape_as_number(out, c, escaping);
    else
        writer_add(out, (Str){text.data, size});
    return size;
}

/* As many whole characters as there is room for, and at least one. */
static Str part_that_fits(Writer *out, Str text) {
    writer_reserve(out, UTF8_MAX_BYTES);
    size_t end = writer_room(out);
    if (end >= text.length)
        return text;
    for (size_t back = 1; back < UTF8_MAX_BYTES && utf8_is_continuation(text.data[end]); back++)
        end--;
    return (Str){text.data, end};
}

ALWAYS_INLINE void escape(Writer *out, Str text, Escaping escaping) {
    for (;;) {
        Str part = text.length <= writer_room(out) ? text : part_that_fits(out, text);
        size_t used = copy_plain(out->next, part, escaping);
        out->next += used;
        if (used == text.length)
            return;
        if (used < part.length)
            used += write_suspect(out, str_slice(text, used, text.length), escaping);
        text = (Str){text.data + used, text.length - used};
    }
}

void escape_text(Writer *out, Str text) {
    escape(out, text, ESCAPE_TEXT);
}

void escape_attribute(Writer *out, Str text) {
    escape(out, text, ESCAPE_ATTRIBUTE);
}

static void escape_plainly(Writer *out, Str text, Escaping escaping) {
    if (escaping == ESCAPE_NOTHING)
        writer_add(out, text);
    else if (is_json(escaping))
        escape(out, text, escaping == ESCAPE_JSON ? ESCAPE_JSON : ESCAPE_JSON_AND_SLASH);
    else
        escape(out, text, escaping);
}

static void escape_for_encoding(Writer *out, Str text, Escaping escaping, const TextRules *rules) {
    size_t start = 0;
    for (size_t at = 0; rules->can_encode && at < text.length;) {
        size_t before = at;
        uint32_t c = utf8_next(text, &at);
        if (c <= DELETE || rules->can_encode(rules->encoder, c))
            continue;
        if (escaping == ESCAPE_NOTHING)
            job_fail(out->job, ERROR_DYNAMIC, "SERE0008", NO_SPAN,
                     "the output encoding has no character U+%04X, which stands where it cannot be "
                     "escaped",
                     (unsigned)c);
        escape_plainly(out, str_slice(text, start, before), escaping);
        escape_as_number(out, c, escaping);
        start = at;
    }
    escape_plainly(out, str_slice(text, start, text.length), escaping);
}

static void escape_unmapped(Writer *out, Str text, Escaping escaping, const TextRules *rules) {
    Arena scratch = arena_make(out->job);
    escape_for_encoding(out, text_normalize(&scratch, text, rules->normal_form), escaping, rules);
    arena_free(&scratch);
}

static const CharacterMapping *find_mapping(const TextRules *rules, uint32_t character) {
    for (size_t i = 0; i < rules->character_map.count; i++)
        if (rules->character_map.items[i].character == character)
            return &rules->character_map.items[i];
    return NULL;
}

void escape_with_rules(Writer *out, Str text, Escaping escaping, const TextRules *rules) {
    if (text_rules_are_plain(rules)) {
        escape_plainly(out, text, escaping);
        return;
    }
    size_t start = 0;
    for (size_t at = 0; at < text.length;) {
        size_t before = at;
        const CharacterMapping *mapping = find_mapping(rules, utf8_next(text, &at));
        if (!mapping)
            continue;
        escape_unmapped(out, str_slice(text, start, before), escaping, rules);
        writer_add(out, mapping->replacement);
        start = at;
    }
    escape_unmapped(out, str_slice(text, start, text.length), escaping, rules);
}

bool normal_form_find(Str name, NormalForm *form) {
    static const char *const names[] = {
        [NORMAL_NFC] = "NFC", [NORMAL_NFD] = "NFD", [NORMAL_NFKC] = "NFKC", [NORMAL_NFKD] = "NFKD"};
    for (NormalForm candidate = NORMAL_NFC; candidate <= NORMAL_NFKD; candidate++) {
        if (str_is(name, names[candidate])) {
            *form = candidate;
            return true;
        }
    }
    return false;
}

Str text_normalize(Arena *arena, Str text, NormalForm form) {
    if (form == NORMAL_NONE || utf8_length(text) == text.length)
        return text;
    const uninorm_t forms[] = {[NORMAL_NFC] = UNINORM_NFC,
                               [NORMAL_NFD] = UNINORM_NFD,
                               [NORMAL_NFKC] = UNINORM_NFKC,
                               [NORMAL_NFKD] = UNINORM_NFKD};
    size_t length = 0;
    uint8_t *normal =
        u8_normalize(forms[form], (const uint8_t *)text.data, text.length, NULL, &length);
    if (!normal)
        job_fail_memory(arena->job);
    Cleanup *cleanup = job_defer(arena->job, free, normal);
    Str result = arena_str(arena, (Str){(const char *)normal, length});
    job_clean(arena->job, cleanup);
    return result;
}
