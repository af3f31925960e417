#include "backend/xml/write/encoder.h"

#include "support/utf8.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <strings.h>

enum { LONGEST_NAME = 63, BLOCK_SIZE = 4096, LONGEST_CHARACTER = 16 };

#define NO_CONVERTER ((iconv_t)-1) /* NOLINT(performance-no-int-to-ptr) */

struct Encoder {
    Job *job;
    WriteTarget target;
    iconv_t converter;
    iconv_t probe; /* a converter has a state, which a trial must not disturb */
    Cleanup *cleanup;
};

bool encoding_is_utf8(Str name) {
    Str utf8 = STR("UTF-8");
    return name.length == 0 ||
           (name.length == utf8.length && strncasecmp(name.data, utf8.data, utf8.length) == 0);
}

static iconv_t open_converter(Str name) {
    char text[LONGEST_NAME + 1] = "";
    if (name.length == 0 || name.length > LONGEST_NAME)
        return NO_CONVERTER;
    for (size_t i = 0; i < name.length; i++) {
        text[i] = name.data[i];
        if (!isalnum((unsigned char)text[i]) && !strchr("._-", text[i]))
            return NO_CONVERTER;
    }
    return iconv_open(text, "UTF-8");
}

bool encoding_is_known(Str name) {
    if (encoding_is_utf8(name))
        return true;
    iconv_t converter = open_converter(name);
    return converter != NO_CONVERTER && iconv_close(converter) == 0;
}

static void close_converters(void *data) {
    Encoder *encoder = data;
    if (encoder->converter != NO_CONVERTER)
        iconv_close(encoder->converter);
    if (encoder->probe != NO_CONVERTER)
        iconv_close(encoder->probe);
}

Encoder *encoder_open(Job *job, Str name, WriteTarget target) {
    Encoder *encoder = job_alloc(job, sizeof *encoder);
    *encoder = (Encoder){job, target, open_converter(name), open_converter(name), NULL};
    encoder->cleanup = job_defer(job, close_converters, encoder);
    if (encoder->converter == NO_CONVERTER || encoder->probe == NO_CONVERTER)
        job_fail_memory(job);
    return encoder;
}

static void encode(void *data, const char *bytes, size_t length) {
    Encoder *encoder = data;
    char *from = (char *)bytes;
    while (length > 0) {
        char block[BLOCK_SIZE];
        char *to = block;
        size_t room = sizeof block;
        if (iconv(encoder->converter, &from, &length, &to, &room) == (size_t)-1 && errno != E2BIG) {
            size_t at = 0;
            job_fail(encoder->job, ERROR_DYNAMIC, "SERE0008", NO_SPAN,
                     "the output encoding has no character U+%04X, which stands where it cannot be "
                     "escaped",
                     (unsigned)utf8_next((Str){from, length}, &at));
        }
        encoder->target.write(encoder->target.data, block, (size_t)(to - block));
    }
}

WriteTarget encoder_target(Encoder *encoder) {
    return (WriteTarget){encode, encoder};
}

bool encoder_has_character(void *encoder, uint32_t character) {
    char utf8[UTF8_MAX_BYTES];
    char encoded[LONGEST_CHARACTER];
    char *from = utf8;
    char *to = encoded;
    size_t length = utf8_encode(character, utf8);
    size_t room = sizeof encoded;
    return iconv(((Encoder *)encoder)->probe, &from, &length, &to, &room) == 0;
}

void encoder_close(Encoder *encoder) {
    job_clean(encoder->job, encoder->cleanup);
    job_release(encoder->job, encoder);
}
