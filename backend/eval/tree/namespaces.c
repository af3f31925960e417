/* The namespaces that are in scope on an element. */
#include "backend/eval/tree/notes.h"
#include "frontend/ast.h"

/* Where each level of a deep tree declares a prefix again, the chain of scopes is long and binds
 * little. The notes then hold a shorter one that means the same. */

static const NamespaceScope *merged(Arena *arena, const NamespaceScope *outer,
                                    const NamespaceScope *inner) {
    const BindingList own = {(NamespaceBinding *)inner->bindings, inner->count, inner->count};
    NamespaceBinding *bindings = ARENA_ARRAY(arena, NamespaceBinding, outer->count + inner->count);
    NamespaceScope scope = {inner->tree, outer->outer, bindings, 0};
    for (size_t i = 0; i < outer->count; i++)
        if (!binds_prefix(&own, outer->bindings[i].prefix))
            bindings[scope.count++] = outer->bindings[i];
    for (size_t i = 0; i < inner->count; i++)
        bindings[scope.count++] = inner->bindings[i];
    return arena_copy(arena, &scope, sizeof scope);
}

/* Only small scopes are merged, or a new prefix on each level would take quadratic memory. */
static const void *pass_scope_down(Arena *arena, const void *above, const Node *branch) {
    const NamespaceScope *outer = above;
    const NamespaceScope *own = node_scope(branch);
    if (!outer || !own->outer)
        return own;
    if (own == node_scope(branch->parent))
        return outer;
    if (outer->count + own->count <= SHORT_WALK)
        return merged(arena, outer, own);
    NamespaceScope scope = {own->tree, outer, own->bindings, own->count};
    return arena_copy(arena, &scope, sizeof scope);
}

static const Heritage short_scopes = {pass_scope_down};

/* What to search after `scope`, which is `steps` out from that of `element`. It may be the start of
 * the short chain, which repeats what has been searched. */
static const NamespaceScope *next_scope(const Node *element, const NamespaceScope *scope,
                                        size_t steps) {
    if (steps == SHORT_WALK && scope->tree->notes)
        return noted_heritage(&short_scopes, element);
    if (steps > SHORT_WALK)
        tree_charge(scope->tree, 1);
    return scope->outer;
}

bool node_resolve_prefix(const Node *element, Str prefix, Str *uri) {
    if (str_is(prefix, "xml")) {
        *uri = STR(NS_XML);
        return true;
    }
    *uri = STR("");
    const NamespaceScope *scope = node_scope(element);
    for (size_t steps = 0; scope; scope = next_scope(element, scope, steps++)) {
        for (size_t i = scope->count; i-- > 0;) {
            if (str_equal(scope->bindings[i].prefix, prefix)) {
                *uri = scope->bindings[i].uri;
                return uri->length > 0;
            }
        }
    }
    return false;
}

/* `beyond_short` has the prefixes that come after the first few, which are just gone through. */
static void add_if_new(Arena *arena, BindingList *list, Table *beyond_short,
                       const NamespaceBinding *binding) {
    BindingList first = {list->items, list->count < SHORT_WALK ? list->count : SHORT_WALK, 0};
    if (binds_prefix(&first, binding->prefix) || table_get(beyond_short, binding->prefix))
        return;
    if (list->count >= SHORT_WALK)
        table_put(arena, beyond_short, binding->prefix, (void *)binding);
    vec_push_in(arena, list, *binding);
}

Namespaces node_namespaces(Arena *arena, const Node *element) {
    BindingList innermost = {0};
    Table beyond_short = {0};
    const NamespaceScope *scope = node_scope(element);
    for (size_t steps = 0; scope; scope = next_scope(element, scope, steps++))
        for (size_t i = scope->count; i-- > 0;)
            add_if_new(arena, &innermost, &beyond_short, &scope->bindings[i]);

    BindingList bound = {0};
    while (innermost.count) {
        NamespaceBinding binding = vec_pop(&innermost);
        if (binding.uri.length && !str_is(binding.prefix, "xml"))
            vec_push_in(arena, &bound, binding);
    }
    return (Namespaces){bound.items, bound.count};
}

Namespaces node_declared_namespaces(Arena *arena, const Node *element) {
    const Node *parent = node_parent(element);
    if (!parent)
        return node_namespaces(arena, element);
    const NamespaceScope *scope = node_scope(element);
    if (scope == node_scope(parent))
        return (Namespaces){0};
    if (scope->outer == node_scope(parent))
        return (Namespaces){scope->bindings, scope->count};

    /* It does not inherit. */
    BindingList changes = {0};
    Namespaces inherited = node_namespaces(arena, parent);
    for (size_t i = 0; i < inherited.count; i++) {
        Str uri;
        if (!node_resolve_prefix(element, inherited.items[i].prefix, &uri))
            vec_push_in(arena, &changes, (NamespaceBinding){inherited.items[i].prefix, STR("")});
    }
    Namespaces own = node_namespaces(arena, element);
    for (size_t i = 0; i < own.count; i++)
        vec_push_in(arena, &changes, own.items[i]);
    return (Namespaces){changes.items, changes.count};
}
