#include "support/utf8.h"

uint32_t utf8_next(Str text, size_t *at) {
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    uint32_t lead = (unsigned char)text.data[(*at)++];
    if (lead < 0x80)
        return lead;
    if (lead < 0xC2 || lead > 0xF4)
        return UTF8_INVALID;
    size_t extra = 1 + (size_t)(lead >= 0xE0) + (size_t)(lead >= 0xF0);
    if (extra > text.length - *at)
        return UTF8_INVALID;
    uint32_t c = lead & (0x3FU >> extra);
    for (size_t i = 0; i < extra; i++) {
        if (!utf8_is_continuation(text.data[*at + i]))
            return UTF8_INVALID;
        c = c << 6 | ((unsigned char)text.data[*at + i] & 0x3FU);
    }
    if (c < smallest[extra] || c > 0x10FFFF || (c >= 0xD800 && c <= 0xDFFF))
        return UTF8_INVALID;
    *at += extra;
    return c;
}

size_t utf8_encode(uint32_t code_point, char *out) {
    static const unsigned char lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t extra = (size_t)(code_point >= 0x80) + (size_t)(code_point >= 0x800) +
                   (size_t)(code_point >= 0x10000);
    for (size_t i = extra; i > 0; i--, code_point >>= 6)
        out[i] = (char)(0x80 | (code_point & 0x3F));
    out[0] = (char)(lead[extra] | code_point);
    return extra + 1;
}

size_t utf8_length(Str text) {
    enum { BLOCK = 128 }; /* its count fits a byte, so it is found with whole vectors */
    size_t length = 0;
    size_t at = 0;
    for (; at + BLOCK <= text.length; at += BLOCK) {
        uint8_t count = 0;
        for (size_t i = 0; i < BLOCK; i++)
            count += !utf8_is_continuation(text.data[at + i]);
        length += count;
    }
    for (; at < text.length; at++)
        length += !utf8_is_continuation(text.data[at]);
    return length;
}

size_t utf8_skip(Str text, size_t at, size_t count) {
    if (count >= text.length - at)
        return text.length;
    /* There is at least a byte for each character, so whole runs can be counted at once. */
    while (count > 0 && at < text.length) {
        size_t end = count < text.length - at ? at + count : text.length;
        count -= utf8_length(str_slice(text, at, end));
        at = end;
    }
    while (at < text.length && utf8_is_continuation(text.data[at]))
        at++;
    return at;
}

static bool within(uint32_t c, uint32_t first, uint32_t last) {
    return c >= first && c <= last;
}

bool is_xml_char(uint32_t c) {
    if (c < 0x20)
        return c == '\t' || c == '\n' || c == '\r';
    return c <= 0xD7FF || within(c, 0xE000, 0xFFFD) || within(c, 0x10000, 0x10FFFF);
}

bool is_name_start_char(uint32_t c) {
    static const uint32_t ranges[][2] = {
        {0xC0, 0xD6},     {0xD8, 0xF6},     {0xF8, 0x2FF},    {0x370, 0x37D},
        {0x37F, 0x1FFF},  {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF},
        {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
    };
    if (c < 0x80)
        return within(c | 0x20, 'a', 'z') || c == '_';
    for (size_t i = 0; i < COUNT_OF(ranges); i++)
        if (within(c, ranges[i][0], ranges[i][1]))
            return true;
    return false;
}

bool is_name_char(uint32_t c) {
    return is_name_start_char(c) || within(c, '0', '9') || c == '-' || c == '.' || c == 0xB7 ||
           within(c, 0x300, 0x36F) || within(c, 0x203F, 0x2040);
}

bool is_ncname(Str text) {
    size_t at = 0;
    if (text.length == 0 || !is_name_start_char(utf8_next(text, &at)))
        return false;
    while (at < text.length)
        if (!is_name_char(utf8_next(text, &at)))
            return false;
    return true;
}
