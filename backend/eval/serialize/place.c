#include "backend/eval/serialize/place.h"

static bool is_empty_sequence(const Expr *expr) {
    return expr->kind == EXPR_SEQUENCE && expr->operands.count == 0;
}

/* The operand that gives every item of `expr`, or NULL. */
static const Expr *giver_of(const Expr *expr) {
    switch (expr->kind) {
    case EXPR_FLWOR:
    case EXPR_SIMPLE_MAP:
        return vec_last(&expr->operands);
    case EXPR_PATH:
        return operand(expr, 1)->kind == EXPR_STEP ? NULL : operand(expr, 1);
    case EXPR_IF:
        return is_empty_sequence(operand(expr, 2)) ? operand(expr, 1) : NULL;
    default:
        return NULL;
    }
}

static void find_entries(Arena *arena, OutputPlaces *places, const Expr *map) {
    for (size_t i = 0; i < map->operands.count; i += 2) {
        const Expr *key = operand(map, i);
        if (key->kind == EXPR_LITERAL && key->literal.type == XS_STRING)
            table_put(arena, &places->entries, key->literal.text,
                      arena_copy(arena, &operand(map, i + 1)->span, sizeof(Span)));
    }
}

void output_places_find(Arena *arena, OutputPlaces *places, const Expr *body) {
    if (!body)
        return;
    while (giver_of(body))
        body = giver_of(body);
    places->result = body->span;
    if (body->kind == EXPR_MAP)
        find_entries(arena, places, body);
    for (size_t i = 0; body->kind == EXPR_SQUARE_ARRAY && i < body->operands.count; i++)
        vec_push_in(arena, &places->members, operand(body, i)->span);
}

Span output_place_of(const OutputPlaces *places, ItemPart part) {
    if (part.member > 0 && part.member <= places->members.count)
        return places->members.items[part.member - 1];
    const Span *entry = part.key.data ? table_get(&places->entries, part.key) : NULL;
    return entry ? *entry : places->result;
}
