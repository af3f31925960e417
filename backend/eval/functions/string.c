/* Functions on strings, other than those with patterns. A result borrows from an argument when it
 * can, and ASCII text never reaches libunistring. */
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/atomic/collation.h"
#include "backend/eval/atomic/lexical.h"
#include "backend/eval/functions/text.h"
#include "backend/eval/sequence.h"
#include "backend/xml/write/escape.h"
#include "support/utf8.h"

#include <math.h>
#include <stdlib.h>
#include <unicase.h>

enum {
    ASCII_COUNT = 128,
    CASE_GROWTH = 3, /* a case mapping makes UTF-8 at most this many times as long */
    FEW_PARTS = 16
};

static bool is_ascii(Str text) {
    unsigned char bits = 0;
    for (size_t i = 0; i < text.length; i++)
        bits |= (unsigned char)text.data[i];
    return bits < ASCII_COUNT;
}

static Seq seq_of_truth(const Context *context, bool value) {
    return seq_of(context, item_of_boolean(value));
}

Seq fn_codepoints_to_string(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Buffer text = buffer_make_in(context->arena);
    for (size_t i = 0; i < arguments[0].count; i++) {
        Item item = arguments[0].items[i];
        if (item.form != FORM_INTEGER || (uint64_t)item.integer > UINT32_MAX ||
            !is_xml_char((uint32_t)item.integer))
            raise_error(context, "FOCH0001", "XML has no character with the code %.*s",
                        STR_ARG(atomic_string(context->arena, item)));
        buffer_add_code_point(&text, (uint32_t)item.integer);
    }
    return seq_of_string(context, buffer_str(&text));
}

Seq fn_string_to_codepoints(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Str text = text_of(arguments[0]);
    size_t length = utf8_length(text);
    Item *items = arena_alloc(context->arena, length * sizeof *items);
    for (size_t i = 0, at = 0; i < length; i++)
        items[i] = item_of_integer(utf8_next(text, &at));
    return (Seq){items, length};
}

Seq fn_compare(Context *context, const Seq *arguments, size_t count) {
    Collation collation = collation_argument(context, arguments, count, 2);
    if (arguments[0].count == 0 || arguments[1].count == 0)
        return EMPTY_SEQ;
    int order = collation_compare(collation, text_of(arguments[0]), text_of(arguments[1]));
    return seq_of(context, item_of_integer((order > 0) - (order < 0)));
}

Seq fn_codepoint_equal(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    if (arguments[0].count == 0 || arguments[1].count == 0)
        return EMPTY_SEQ;
    return seq_of_truth(context, str_equal(text_of(arguments[0]), text_of(arguments[1])));
}

Seq fn_collation_key(Context *context, const Seq *arguments, size_t count) {
    Collation collation = collation_argument(context, arguments, count, 1);
    Str key = collation_key(context->arena, collation, text_of(arguments[0]));
    return seq_of(context, (Item){FORM_BINARY, XS_BASE64_BINARY, (uint32_t)key.length, {key.data}});
}

Seq fn_contains_token(Context *context, const Seq *arguments, size_t count) {
    Collation collation = collation_argument(context, arguments, count, 2);
    Str token = str_trim(text_of(arguments[1]));
    for (size_t i = 0; i < arguments[0].count; i++) {
        Str rest = item_str(arguments[0].items[i]);
        for (Str word; (word = take_word(&rest)).length > 0;)
            if (collation_equal(collation, word, token))
                return seq_of_truth(context, true);
    }
    return seq_of_truth(context, false);
}

static Seq join(const Context *context, const Str *parts, size_t count, Str separator) {
    if (count <= 1)
        return seq_of_string(context, count ? parts[0] : STR(""));
    size_t length = (count - 1) * separator.length;
    for (size_t i = 0; i < count; i++)
        length += parts[i].length;
    Item result = item_of_text(context, XS_STRING, (Str){NULL, length});
    char *to = arena_alloc(context->arena, length);
    result.bytes = to;
    to = copy_bytes(to, parts[0]);
    for (size_t i = 1; i < count; i++)
        to = copy_bytes(copy_bytes(to, separator), parts[i]);
    return seq_of(context, result);
}

Seq fn_concat(Context *context, const Seq *arguments, size_t count) {
    Str few[FEW_PARTS];
    Str *parts = count <= FEW_PARTS ? few : ARENA_ARRAY(context->arena, Str, count);
    size_t used = 0;
    for (size_t i = 0; i < count; i++)
        if (arguments[i].count > 0)
            parts[used++] = atomic_string(context->arena, arguments[i].items[0]);
    return join(context, parts, used, STR(""));
}

Seq fn_string_join(Context *context, const Seq *arguments, size_t count) {
    Seq values = arguments[0];
    Str few[FEW_PARTS];
    Str *parts = values.count <= FEW_PARTS ? few : ARENA_ARRAY(context->arena, Str, values.count);
    for (size_t i = 0; i < values.count; i++)
        parts[i] = atomic_string(context->arena, values.items[i]);
    return join(context, parts, values.count, count > 1 ? text_of(arguments[1]) : STR(""));
}

/* A text has no more characters than bytes. */
static size_t at_most_all(Str text, double characters) {
    return characters < (double)text.length ? (size_t)characters : text.length;
}

/* As fn:round does it: halves go up. */
static double round_position(double value) {
    double below = floor(value);
    return 2 * (value - below) >= 1 ? below + 1 : below;
}

Seq fn_substring(Context *context, const Seq *arguments, size_t count) {
    Str text = text_of(arguments[0]);
    double first = round_position(arguments[1].items[0].number);
    double end = count > 2 ? first + round_position(arguments[2].items[0].number) : INFINITY;
    if (first < 1)
        first = 1;
    if (!(first < end))
        return seq_of_string(context, STR(""));
    Bookmarks *bookmarks = &context->arena->job->bookmarks;
    size_t start = bookmarks_seek(bookmarks, text, at_most_all(text, first - 1));
    size_t stop = utf8_skip(text, start, at_most_all(text, end - first));
    return seq_of_string(context, str_slice(text, start, stop));
}

/* The context item, which may be of any type, stands for an omitted argument. */
static Str text_or_focus(const Context *context, Seq argument) {
    return argument.count > 0 ? item_string(context, argument.items[0]) : STR("");
}

Seq fn_string_length(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Str text = text_or_focus(context, arguments[0]);
    size_t length = bookmarks_measure(&context->arena->job->bookmarks, text);
    return seq_of(context, item_of_integer((int64_t)length));
}

static bool has_single_spaces(Str trimmed) {
    bool is_irregular = false;
    for (size_t i = 1; i < trimmed.length; i++) {
        unsigned char byte = (unsigned char)trimmed.data[i];
        is_irregular |= (byte < ' ') | ((byte == ' ') & (trimmed.data[i - 1] == ' '));
    }
    return !is_irregular;
}

Seq fn_normalize_space(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Str rest = str_trim(text_or_focus(context, arguments[0]));
    if (has_single_spaces(rest))
        return seq_of_string(context, rest);
    char *text = arena_alloc(context->arena, rest.length);
    char *to = copy_bytes(text, take_word(&rest));
    while (rest.length > 0) {
        *to++ = ' ';
        to = copy_bytes(to, take_word(&rest));
    }
    return seq_of_string(context, (Str){text, (size_t)(to - text)});
}

static Str change_case(Arena *arena, Str text, bool to_upper) {
    if (is_ascii(text)) {
        char *changed = arena_alloc(arena, text.length);
        for (size_t i = 0; i < text.length; i++)
            changed[i] =
                (char)(to_upper ? ascii_to_upper(text.data[i]) : ascii_to_lower(text.data[i]));
        return (Str){changed, text.length};
    }
    size_t length = CASE_GROWTH * text.length + UTF8_MAX_BYTES;
    uint8_t *room = arena_alloc(arena, length);
    uint8_t *changed = (to_upper ? u8_toupper : u8_tolower)((const uint8_t *)text.data, text.length,
                                                            "", NULL, room, &length);
    if (changed != room) {
        free(changed);
        job_fail_memory(arena->job);
    }
    return (Str){(const char *)changed, length};
}

Seq fn_upper_case(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    return seq_of_string(context, change_case(context->arena, text_of(arguments[0]), true));
}

Seq fn_lower_case(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    return seq_of_string(context, change_case(context->arena, text_of(arguments[0]), false));
}

Seq fn_normalize_unicode(Context *context, const Seq *arguments, size_t count) {
    Str name =
        count > 1 ? change_case(context->arena, str_trim(text_of(arguments[1])), true) : STR("NFC");
    NormalForm form = NORMAL_NONE;
    if (arguments[0].count > 0 && name.length > 0 && !normal_form_find(name, &form))
        raise_error(context, "FOCH0003",
                    "the normalization forms are NFC, NFD, NFKC and NFKD, not \"%.*s\"",
                    STR_ARG(name));
    return seq_of_string(context, text_normalize(context->arena, text_of(arguments[0]), form));
}

/* What fn:translate does to each ASCII character, and to the others in order of first mention. */
typedef struct {
    uint32_t from, to;
} Replacement;

typedef struct {
    uint32_t ascii[ASCII_COUNT];
    VEC(Replacement) others;
} Translator;

/* Neither is a character of XML. */
enum { UNCHANGED = 0, DROPPED = 1 };

static void read_replacements(Arena *arena, Translator *translator, Str from, Str to) {
    for (size_t at = 0, other = 0; at < from.length;) {
        Replacement pair = {utf8_next(from, &at),
                            other < to.length ? utf8_next(to, &other) : DROPPED};
        if (pair.from >= ASCII_COUNT)
            vec_push_in(arena, &translator->others, pair);
        else if (translator->ascii[pair.from] == UNCHANGED)
            translator->ascii[pair.from] = pair.to;
    }
}

static uint32_t replacement_of(const Translator *translator, uint32_t c) {
    if (c < ASCII_COUNT)
        return translator->ascii[c];
    for (size_t i = 0; i < translator->others.count; i++)
        if (translator->others.items[i].from == c)
            return translator->others.items[i].to;
    return UNCHANGED;
}

Seq fn_translate(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Translator translator = {0};
    read_replacements(context->arena, &translator, text_of(arguments[1]), text_of(arguments[2]));
    Str text = text_of(arguments[0]);
    Buffer result = buffer_make_in(context->arena);
    buffer_reserve(&result, text.length);
    for (size_t at = 0; at < text.length;) {
        uint32_t c = (unsigned char)text.data[at];
        if (c < ASCII_COUNT)
            at++;
        else
            c = utf8_next(text, &at);
        uint32_t replacement = replacement_of(&translator, c);
        c = replacement == UNCHANGED ? c : replacement;
        if (c >= ASCII_COUNT)
            buffer_add_code_point(&result, c);
        else if (c != DROPPED)
            buffer_add_byte(&result, (char)c);
    }
    return seq_of_string(context, buffer_str(&result));
}

/* Where the second argument first occurs in the first. */
static size_t search(const Context *context, const Seq *arguments, size_t count) {
    return collation_search(collation_argument(context, arguments, count, 2), text_of(arguments[0]),
                            text_of(arguments[1]));
}

Seq fn_contains(Context *context, const Seq *arguments, size_t count) {
    return seq_of_truth(context, search(context, arguments, count) != STR_NOT_FOUND);
}

Seq fn_substring_before(Context *context, const Seq *arguments, size_t count) {
    size_t at = search(context, arguments, count);
    return seq_of_string(context,
                         str_slice(text_of(arguments[0]), 0, at == STR_NOT_FOUND ? 0 : at));
}

Seq fn_substring_after(Context *context, const Seq *arguments, size_t count) {
    Str text = text_of(arguments[0]);
    size_t at = search(context, arguments, count);
    size_t start = at == STR_NOT_FOUND ? text.length : at + text_of(arguments[1]).length;
    return seq_of_string(context, str_slice(text, start, text.length));
}

static Seq has_affix(const Context *context, const Seq *arguments, size_t count, bool is_suffix) {
    Collation collation = collation_argument(context, arguments, count, 2);
    Str text = text_of(arguments[0]);
    Str affix = text_of(arguments[1]);
    if (affix.length > text.length)
        return seq_of_truth(context, false);
    size_t start = is_suffix ? text.length - affix.length : 0;
    return seq_of_truth(
        context, collation_equal(collation, str_slice(text, start, start + affix.length), affix));
}

Seq fn_starts_with(Context *context, const Seq *arguments, size_t count) {
    return has_affix(context, arguments, count, false);
}

Seq fn_ends_with(Context *context, const Seq *arguments, size_t count) {
    return has_affix(context, arguments, count, true);
}
