/* The functions on nodes. */
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/engine/sort.h"
#include "backend/eval/functions/text.h"
#include "backend/eval/runtime.h"
#include "backend/eval/tree/notes.h"
#include "support/uri.h"

#include <inttypes.h>

/* Of a node()?; NULL when it is empty. */
static const Node *node_of(Seq argument) {
    return argument.count ? argument.items[0].node : NULL;
}

/* Names. */

/* NULL for a node without one, such as that of the default namespace. */
static const XmlName *name_of(Seq argument) {
    const XmlName *name = argument.count ? node_name(argument.items[0].node) : NULL;
    return name && name->lexical.length ? name : NULL;
}

Seq fn_node_name(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const XmlName *name = name_of(arguments[0]);
    if (!name)
        return EMPTY_SEQ;
    return seq_of(context, (Item){.form = FORM_QNAME, .type = XS_QNAME, .qname = &name->qname});
}

Seq fn_name(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const XmlName *name = name_of(arguments[0]);
    return seq_of_string(context, name ? name->lexical : STR(""));
}

Seq fn_local_name(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const XmlName *name = name_of(arguments[0]);
    return seq_of_string(context, name ? name->qname.local : STR(""));
}

static Seq seq_of_uri(const Context *context, Str uri) {
    return seq_of(context, item_of_text(context, XS_ANY_URI, uri));
}

Seq fn_namespace_uri(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const XmlName *name = name_of(arguments[0]);
    return seq_of_uri(context, name ? name->qname.uri : STR(""));
}

/* Namespaces. */

Seq fn_in_scope_prefixes(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Namespaces namespaces = node_namespaces(context->arena, node_of(arguments[0]));
    Item *prefixes = ARENA_ARRAY(context->arena, Item, namespaces.count + 1);
    for (size_t i = 0; i < namespaces.count; i++)
        prefixes[i] = item_of_text(context, XS_STRING, namespaces.items[i].prefix);
    prefixes[namespaces.count] = item_of_text(context, XS_STRING, STR("xml"));
    return (Seq){prefixes, namespaces.count + 1};
}

Seq fn_namespace_uri_for_prefix(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Str uri;
    if (!node_resolve_prefix(node_of(arguments[1]), text_of(arguments[0]), &uri))
        return EMPTY_SEQ;
    return seq_of_uri(context, uri);
}

Seq fn_resolve_qname(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    if (!arguments[0].count)
        return EMPTY_SEQ;
    Str text = text_of(arguments[0]);
    QName name;
    if (!qname_split(text, &name))
        raise_error(context, "FOCA0002", "\"%.*s\" is not a valid QName", STR_ARG(text));
    if (!node_resolve_prefix(node_of(arguments[1]), name.prefix, &name.uri) && name.prefix.length)
        raise_error(context, "FONS0004", "the prefix of \"%.*s\" is not declared on the element",
                    STR_ARG(text));
    return seq_of(context, item_of_qname(context, name));
}

/* Properties. */

Seq fn_nilled(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *node = node_of(arguments[0]);
    return node && node_kind(node) == NODE_ELEMENT ? seq_of(context, item_of_boolean(false))
                                                   : EMPTY_SEQ;
}

static const Node *own_base(const Node *node) {
    return node_attribute(node, STR(NS_XML), STR("base"));
}

static Str rebased(Arena *arena, Str uri, const Node *base) {
    Str reference = str_trim(node_text(base));
    return uri.length ? uri_resolve(arena, uri, reference) : reference;
}

static const void *pass_base_uri_down(Arena *arena, const void *above, const Node *node) {
    const Str *outer = above ? above : &node_tree(node)->base_uri;
    const Node *base = own_base(node);
    if (!base)
        return outer;
    Str uri = rebased(arena, *outer, base);
    return arena_copy(arena, &uri, sizeof uri);
}

static Str base_uri_of(Arena *arena, const Node *node) {
    static const Heritage base_uris = {pass_base_uri_down};
    Str uri = node_tree(node)->base_uri;
    VEC(const Node *) bases = {0};
    for (size_t steps = 0; node && !walk_is_too_long(node, steps); steps++) {
        const Node *base = own_base(node);
        if (base)
            vec_push_in(arena, &bases, base);
        node = node_parent(node);
    }
    if (node)
        uri = *(const Str *)noted_heritage(&base_uris, node);
    while (bases.count)
        uri = rebased(arena, uri, vec_pop(&bases));
    return uri;
}

Seq fn_base_uri(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *node = node_of(arguments[0]);
    Str uri = node ? base_uri_of(context->arena, node) : STR("");
    return uri.length ? seq_of_uri(context, uri) : EMPTY_SEQ;
}

Seq fn_document_uri(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *node = node_of(arguments[0]);
    if (!node || node_kind(node) != NODE_DOCUMENT || !node_tree(node)->document_uri.length)
        return EMPTY_SEQ;
    return seq_of_uri(context, node_tree(node)->document_uri);
}

static const Node *own_language(const Node *node) {
    return node_attribute(node, STR(NS_XML), STR("lang"));
}

static const void *pass_language_down(Arena *arena, const void *above, const Node *node) {
    (void)arena;
    const Node *own = own_language(node);
    return own ? own : above;
}

/* The nearest xml:lang; or NULL. */
static const Node *language_of(const Node *node) {
    static const Heritage languages = {pass_language_down};
    for (size_t steps = 0; node; node = node_parent(node), steps++) {
        if (walk_is_too_long(node, steps))
            return noted_heritage(&languages, node);
        const Node *own = own_language(node);
        if (own)
            return own;
    }
    return NULL;
}

Seq fn_lang(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *lang = language_of(node_of(arguments[1]));
    Str wanted = text_of(arguments[0]);
    Str actual = lang ? node_text(lang) : STR("");
    if (actual.length > wanted.length && actual.data[wanted.length] == '-')
        actual.length = wanted.length;
    bool matches = lang && collation_equal(COLLATION_ASCII_CASE_BLIND, actual, wanted);
    return seq_of(context, item_of_boolean(matches));
}

Seq fn_root(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *node = node_of(arguments[0]);
    return node ? seq_of(context, item_of_node(node_tree(node)->root)) : EMPTY_SEQ;
}

Seq fn_has_children(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *node = node_of(arguments[0]);
    return seq_of(context, item_of_boolean(node && node_first_child(node)));
}

Seq fn_generate_id(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    const Node *node = node_of(arguments[0]);
    if (!node)
        return seq_of_string(context, STR(""));
    runtime_require_original(context->runtime);
    return seq_of_string(context, arena_format(context->arena, "d%" PRIu64 "n%" PRIu64,
                                               node_tree(node)->number, (uint64_t)node->position));
}

/* Whether `inner` is inside `outer`. `known` is `outer` or inside it, and comes before `inner`. */
static bool holds(const Node *outer, const Node *known, const Node *inner) {
    for (size_t steps = 0; inner && node_compare(inner, known) > 0; steps++) {
        if (node_tree(inner) == node_tree(outer) && walk_is_too_long(inner, steps))
            return inner->position < noted_end(outer);
        inner = node_parent(inner);
    }
    return inner && node_compare(inner, outer) >= 0;
}

static ItemList in_document_order(const Context *context, Seq nodes) {
    Item *items = arena_copy(context->arena, nodes.items, nodes.count * sizeof *items);
    return (ItemList){items, sort_nodes(context->call, items, nodes.count), nodes.count};
}

Seq fn_innermost(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    ItemList nodes = in_document_order(context, arguments[0]);
    size_t kept = 0;
    for (size_t i = 0; i < nodes.count; i++)
        if (i + 1 == nodes.count ||
            !holds(nodes.items[i].node, nodes.items[i].node, nodes.items[i + 1].node))
            nodes.items[kept++] = nodes.items[i];
    return (Seq){nodes.items, kept};
}

Seq fn_outermost(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    ItemList nodes = in_document_order(context, arguments[0]);
    size_t kept = 0;
    for (size_t i = 0; i < nodes.count; i++)
        if (!kept ||
            !holds(nodes.items[kept - 1].node, nodes.items[i - 1].node, nodes.items[i].node))
            nodes.items[kept++] = nodes.items[i];
    return (Seq){nodes.items, kept};
}
