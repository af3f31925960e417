/* Node constructors, and the escaping of text in them and in literals. */
#include "frontend/print/printer.h"

#include "support/utf8.h"

enum { DELETE = 0x7F, NO_BREAK_SPACE = 0xA0, LINE_SEPARATOR = 0x2028 };

typedef enum { IN_LITERAL, IN_ATTRIBUTE, IN_CONTENT } TextPlace;

/* Reading a query changes line ends, and the white space in attributes. The rest is hard to see. */
static bool needs_reference(const Printer *p, uint32_t c, TextPlace place) {
    if (c == '\n' || c == '\t')
        return place != IN_CONTENT || !p->module;
    return c < ' ' || (c >= DELETE && c <= NO_BREAK_SPACE) || c == LINE_SEPARATOR;
}

/* NULL if `c` stands for itself. */
static const char *escape_of(const Printer *p, uint32_t c, TextPlace place) {
    if (c == '&')
        return "&amp;";
    if (place == IN_LITERAL && c == (uint32_t)p->quote)
        return c == '"' ? "\"\"" : "''";
    if (place == IN_LITERAL)
        return NULL;
    switch (c) {
    case '<':
        return "&lt;";
    case '>':
        return place == IN_CONTENT ? "&gt;" : NULL;
    case '{':
        return "{{";
    case '}':
        return "}}";
    case '"':
        return place == IN_ATTRIBUTE ? "&quot;" : NULL;
    default:
        return NULL;
    }
}

static void put_escaped(Printer *p, Str text, TextPlace place) {
    for (size_t at = 0; at < text.length && p->layout.width <= p->limit;) {
        size_t start = at;
        uint32_t c = utf8_next(text, &at);
        const char *escape = escape_of(p, c, place);
        if (escape)
            put(p, escape);
        else if (needs_reference(p, c, place))
            put_str(p, arena_format(p->arena, "&#%u;", (unsigned)c));
        else
            put_str(p, str_slice(text, start, at));
    }
}

static bool contains(Str text, const char *part) {
    return str_find(text, str_of(part)) != STR_NOT_FOUND;
}

void put_string(Printer *p, Str value) {
    char usual = p->quote;
    if (usual == '"' && contains(value, "\"") && !contains(value, "'"))
        p->quote = '\'';
    put_str(p, (Str){&p->quote, 1});
    put_escaped(p, value, IN_LITERAL);
    put_str(p, (Str){&p->quote, 1});
    p->quote = usual;
}

static bool is_plain(Printer *p, const Expr *part) {
    return annotator_note(p->arena, p->annotator, part).length == 0;
}

static bool is_fixed_text(Printer *p, const Expr *part) {
    return part->kind == EXPR_LITERAL && part->literal.type == XS_STRING && is_plain(p, part);
}

/* Where no reference is expanded, some characters cannot be written. */
static bool is_verbatim(const Printer *p, Str text) {
    for (size_t at = 0; at < text.length;) {
        uint32_t c = utf8_next(text, &at);
        if (c == '\r' || (c == '\n' && !p->module))
            return false;
    }
    return true;
}

void put_string_template(Printer *p, const Expr *expr) {
    put(p, "``[");
    for (size_t i = 0; i < expr->operands.count; i++) {
        const Expr *part = operand(expr, i);
        if (is_fixed_text(p, part) && is_verbatim(p, part->literal.text) &&
            !contains(part->literal.text, "`"))
            put_str(p, part->literal.text);
        else
            put_enclosed(p, "`{", part, "}`", BREAK_SOFT);
    }
    put(p, "]``");
}

static Expr *new_call(Printer *p, const char *local, const Expr *origin) {
    Expr *call = expr_new(p->arena, EXPR_CALL, origin);
    call->callee.name = (QName){STR(NS_FN), str_of(local), STR("")};
    return call;
}

static Expr *new_text(Printer *p, Expr *content) {
    Expr *text = expr_new(p->arena, EXPR_TEXT, content);
    expr_add(p->arena, text, content);
    return text;
}

/* The parts as one expression. A text node keeps the values of two parts from being adjacent. */
static const Expr *joined_parts(Printer *p, const Expr *expr) {
    size_t first = expr->constructor.computes_name ? 1 : 0;
    size_t count = expr->operands.count;
    if (count == first + 1)
        return operand(expr, first);
    bool is_simple = expr->kind != EXPR_ELEMENT && expr->kind != EXPR_DOCUMENT && count > first;
    Expr *joined =
        is_simple ? new_call(p, "concat", expr) : expr_new(p->arena, EXPR_SEQUENCE, expr);
    for (size_t i = first; i < count; i++) {
        Expr *part = operand(expr, i);
        if (!is_simple && i > first)
            expr_add(p->arena, joined,
                     new_text(p, expr_literal(p->arena, XS_STRING, STR(""), expr)));
        expr_add(p->arena, joined,
                 is_simple && part->kind != EXPR_LITERAL ? new_text(p, part) : part);
    }
    return joined;
}

/* The prefix of a constructed name shows in the result, so no other may stand in for it. */
static bool can_spell(Printer *p, const Expr *expr) {
    const QName *name = &expr->constructor.name;
    if (name->prefix.length > 0 || expr->kind == EXPR_ELEMENT)
        return claim_prefix(p, name->prefix, name->uri);
    return name->uri.length == 0 || !p->module;
}

static void put_computed_name(Printer *p, const Expr *expr) {
    const QName *name = &expr->constructor.name;
    if (expr->constructor.computes_name) {
        p->prefixes.used_at_run_time = true;
        put_enclosed(p, " {", operand(expr, 0), "}", BREAK_SPACE);
    } else if (name->local.length == 0) {
        put(p, expr->kind == EXPR_NAMESPACE ? " { \"\" }" : "");
    } else if (can_spell(p, expr)) {
        put(p, " ");
        put_lexical_name(p, name);
    } else {
        Expr *call = new_call(p, "QName", expr);
        Str lexical = arena_format(p->arena, QNAME_FORMAT, QNAME_ARG(*name));
        expr_add(p->arena, call, expr_literal(p->arena, XS_STRING, name->uri, expr));
        expr_add(p->arena, call, expr_literal(p->arena, XS_STRING, lexical, expr));
        put_enclosed(p, " {", call, "}", BREAK_SPACE);
    }
}

static void put_computed(Printer *p, const Expr *expr) {
    static const char *const keywords[] = {
        [EXPR_DOCUMENT] = "document",   [EXPR_ELEMENT] = "element",
        [EXPR_ATTRIBUTE] = "attribute", [EXPR_TEXT] = "text",
        [EXPR_COMMENT] = "comment",     [EXPR_PI] = "processing-instruction",
        [EXPR_NAMESPACE] = "namespace",
    };
    put(p, keywords[expr->kind]);
    put_computed_name(p, expr);
    put_enclosed(p, " {", joined_parts(p, expr), "}", BREAK_SPACE);
}

/* Whether a comment or a processing instruction can be written as XML, with `*text` inside. */
static bool is_direct_leaf(Printer *p, const Expr *expr, Str *text) {
    if (!expr->constructor.is_direct || expr->constructor.computes_name || expr->operands.count > 1)
        return false;
    if (expr->operands.count == 1 && !is_fixed_text(p, operand(expr, 0)))
        return false;
    *text = expr->operands.count == 1 ? operand(expr, 0)->literal.text : STR("");
    if (!is_verbatim(p, *text))
        return false;
    if (expr->kind == EXPR_PI)
        return !contains(*text, "?>");
    return !contains(*text, "--") && !str_ends_with(*text, STR("-"));
}

static bool is_direct(Printer *p, const Expr *expr) {
    Str text;
    if (expr->kind == EXPR_COMMENT || expr->kind == EXPR_PI)
        return is_direct_leaf(p, expr, &text);
    if (expr->kind != EXPR_ELEMENT || expr->constructor.computes_name)
        return false;
    return expr->constructor.is_direct || expr->constructor.namespaces.count > 0 ||
           expr->operands.count != 1;
}

static void put_direct_leaf(Printer *p, const Expr *expr) {
    Str text = STR("");
    is_direct_leaf(p, expr, &text);
    if (expr->kind == EXPR_COMMENT) {
        put(p, "<!--");
    } else {
        put(p, "<?");
        put_str(p, expr->constructor.name.local);
        put(p, text.length > 0 ? " " : "");
    }
    put_str(p, text);
    put(p, expr->kind == EXPR_COMMENT ? "-->" : "?>");
}

static void put_namespace_attribute(Printer *p, NamespaceBinding binding) {
    layout_break(&p->layout, BREAK_SPACE);
    put(p, binding.prefix.length > 0 ? "xmlns:" : "xmlns");
    put_str(p, binding.prefix);
    put(p, "=\"");
    put_escaped(p, binding.uri, IN_ATTRIBUTE);
    put(p, "\"");
}

/* An element that was moved declares the namespace of its own name. */
static void bind_namespaces(Printer *p, const Expr *element) {
    const BindingList *declared = &element->constructor.namespaces;
    const QName *name = &element->constructor.name;
    for (size_t i = 0; i < declared->count; i++)
        vec_push_in(p->arena, &p->prefixes.local, declared->items[i]);
    if (!claim_prefix(p, name->prefix, name->uri))
        vec_push_in(p->arena, &p->prefixes.local, (NamespaceBinding){name->prefix, name->uri});
}

/* A name that comes twice has to stay a dynamic error. */
static bool is_direct_attribute(Printer *p, const Expr *part, Table *seen) {
    if (part->kind != EXPR_ATTRIBUTE || !part->constructor.is_direct ||
        part->constructor.computes_name || !is_plain(p, part) || !can_spell(p, part))
        return false;
    const QName *name = &part->constructor.name;
    Str key = arena_format(p->arena, "%.*s %.*s", STR_ARG(name->local), STR_ARG(name->uri));
    if (table_get(seen, key))
        return false;
    table_put(p->arena, seen, key, (void *)part);
    return true;
}

static void put_direct_attribute(Printer *p, const Expr *attribute) {
    char quote = p->quote;
    layout_break(&p->layout, BREAK_SPACE);
    put_lexical_name(p, &attribute->constructor.name);
    put(p, "=\"");
    p->quote = '\'';
    for (size_t i = 0; i < attribute->operands.count; i++) {
        const Expr *part = operand(attribute, i);
        if (is_fixed_text(p, part))
            put_escaped(p, part->literal.text, IN_ATTRIBUTE);
        else
            put_enclosed(p, "{", part, "}", BREAK_SOFT);
    }
    p->quote = quote;
    put(p, "\"");
}

/* The parts from `first` on, with adjacent fixed text joined and empty text left out. */
static ExprList content_parts(Printer *p, const Expr *element, size_t first) {
    ExprList parts = {0};
    size_t count = element->operands.count;
    for (size_t i = first; i < count;) {
        Buffer text = buffer_make_in(p->arena);
        for (; i < count && is_fixed_text(p, operand(element, i)); i++)
            buffer_add(&text, operand(element, i)->literal.text);
        if (text.length > 0)
            vec_push_in(p->arena, &parts,
                        expr_literal(p->arena, XS_STRING, buffer_str(&text), element));
        if (i < count)
            vec_push_in(p->arena, &parts, operand(element, i++));
    }
    return parts;
}

static bool keeps_boundary_space(const Printer *p) {
    return p->module && p->module->preserves_boundary_space;
}

/* White space alone would be stripped, so it goes in braces. */
static bool is_bare_text(Printer *p, const Expr *part) {
    return is_fixed_text(p, part) &&
           (keeps_boundary_space(p) || str_trim(part->literal.text).length > 0);
}

/* Braces make a copy, which differs under another copy-namespaces mode, and inherits the prefixes
 * that the tag of its parent uses. */
static bool is_bare_node(Printer *p, const Expr *parent, const Expr *part) {
    bool copy_differs = has_prefix_in_tag(parent) ||
                        (p->module && !(p->module->copy_preserves && p->module->copy_inherits));
    if (part->kind == EXPR_ELEMENT && copy_differs && !part->constructor.is_nested)
        return false;
    return is_direct(p, part) && is_plain(p, part);
}

static void put_content(Printer *p, const Expr *element, const ExprList *parts) {
    bool can_indent = !keeps_boundary_space(p);
    for (size_t i = 0; i < parts->count && can_indent; i++)
        can_indent = !is_bare_text(p, parts->items[i]);
    if (parts->count == 1 && !is_bare_node(p, element, parts->items[0]))
        can_indent = false;
    if (can_indent)
        layout_indent(&p->layout);
    for (size_t i = 0; i < parts->count; i++) {
        const Expr *part = parts->items[i];
        if (can_indent)
            layout_break(&p->layout, BREAK_SOFT);
        if (is_bare_text(p, part))
            put_escaped(p, part->literal.text, IN_CONTENT);
        else if (is_bare_node(p, element, part))
            put_expr(p, part, LEVEL_POSTFIX);
        else
            put_enclosed(p, "{", part, "}", BREAK_SOFT);
    }
    if (can_indent) {
        layout_outdent(&p->layout);
        layout_break(&p->layout, BREAK_SOFT);
    }
}

/* Returns the number of parts that became attributes. */
static size_t put_start_tag(Printer *p, const Expr *element) {
    size_t outer = p->prefixes.local.count;
    size_t count = 0;
    Table seen = {0};
    bind_namespaces(p, element);
    layout_open(&p->layout);
    put(p, "<");
    put_lexical_name(p, &element->constructor.name);
    layout_indent(&p->layout);
    for (size_t i = outer; i < p->prefixes.local.count; i++)
        put_namespace_attribute(p, p->prefixes.local.items[i]);
    while (count < element->operands.count &&
           is_direct_attribute(p, operand(element, count), &seen))
        put_direct_attribute(p, operand(element, count++));
    layout_outdent(&p->layout);
    layout_close(&p->layout);
    return count;
}

static void put_direct_element(Printer *p, const Expr *element) {
    size_t outer = p->prefixes.local.count;
    layout_open(&p->layout);
    ExprList parts = content_parts(p, element, put_start_tag(p, element));
    put(p, parts.count > 0 ? ">" : "/>");
    if (parts.count > 0) {
        put_content(p, element, &parts);
        put(p, "</");
        put_lexical_name(p, &element->constructor.name);
        put(p, ">");
    }
    layout_close(&p->layout);
    p->prefixes.local.count = outer;
}

void put_constructor(Printer *p, const Expr *expr) {
    if (!is_direct(p, expr))
        put_computed(p, expr);
    else if (expr->kind == EXPR_ELEMENT)
        put_direct_element(p, expr);
    else
        put_direct_leaf(p, expr);
}
