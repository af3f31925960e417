#include "backend/xml/dtd/dropped.h"

#include "support/utf8.h"
#include "support/vec.h"

typedef struct {
    Str text;
    bool is_searched;
} ParameterEntity;

static bool is_quote(char byte) {
    return byte == '"' || byte == '\'';
}

static void XMLCALL note_start(void *start, const char *token, int length) {
    (void)length;
    *(const char **)start = token;
}

/* Expat tells where the token starts, but gives a literal no length. It has read the closing quote,
 * though, and passes UTF-8 on without a copy. */
Str dtd_literal_at_hand(XML_Parser parser, XML_DefaultHandler default_handler) {
    const char *start = NULL;
    void *user_data = XML_GetUserData(parser);
    XML_SetUserData(parser, &start);
    XML_SetDefaultHandlerExpand(parser, note_start);
    XML_DefaultCurrent(parser);
    XML_SetDefaultHandlerExpand(parser, default_handler);
    XML_SetUserData(parser, user_data);
    if (!start || !is_quote(*start))
        return (Str){0};
    Str literal = {start + 1, 0};
    while (literal.data[literal.length] != *start)
        literal.length++;
    return literal;
}

void dtd_refuse_zero_bytes(Job *job, const char *name, Str piece) {
    if (memchr(piece.data, 0, piece.length))
        job_fail_input(job, name, (Position){0, 0}, "in the DTD: XML cannot hold a zero byte");
}

static bool may_be_in_name(char byte) {
    return (signed char)byte < 0 || is_name_char((unsigned char)byte);
}

Str dtd_next_reference(Str *text, char mark) {
    for (size_t at; (at = str_find(*text, (Str){&mark, 1})) != STR_NOT_FOUND;) {
        size_t end = at + 1;
        while (end < text->length && may_be_in_name(text->data[end]))
            end++;
        Str name = str_slice(*text, at + 1, end);
        *text = str_slice(*text, end, text->length);
        if (str_starts_with(*text, STR(";")) && is_ncname(name))
            return name;
    }
    return STR("");
}

void dtd_declare_parameter(Arena *arena, ParameterEntities *entities, Str name, Str text) {
    ParameterEntity *entity = ARENA_NEW(arena, ParameterEntity);
    bool may_refer = str_find(text, STR("%")) != STR_NOT_FOUND;
    entity->text = may_refer ? arena_str(arena, text) : STR("");
    table_put(arena, &entities->by_name, arena_str(arena, name), entity);
}

Str dtd_undeclared_parameter(Job *job, ParameterEntities *entities, Str text) {
    VEC(Str) waiting = {0};
    Str name;
    while ((name = dtd_next_reference(&text, '%')).length || waiting.count) {
        if (name.length == 0) {
            text = vec_pop(&waiting);
            continue;
        }
        ParameterEntity *entity = table_get(&entities->by_name, name);
        if (!entity)
            break;
        if (!entity->is_searched)
            vec_push(job, &waiting, entity->text);
        entity->is_searched = true;
    }
    vec_free(job, &waiting);
    return name;
}

bool dtd_token_may_refer(Str token) {
    if (token.length < 2)
        return false;
    char first = token.data[0];
    char last = token.data[token.length - 1];
    return first == '%' ? last == ';' : is_quote(first) && last == first;
}
