/* Constructors: either built, with their content fused, or turned into a Shape.
 * A constructor stays virtual if:
 *  (1) its consumer is not known to need real nodes, and no earlier round has found that it does;
 *  (2) its content has no effect, and cannot fail inside a `try`;
 *  (3) its content is nothing but nodes and atomic values, and its attributes are not plainly
 *      misplaced or repeated, so that no error that the author may count on is lost;
 *  (4) it is not so large that copies of it would blow up the query. */
#include "fusion/peval/program.h"
#include "fusion/rewrite/laws.h"
#include "support/utf8.h"

static bool is_nested(const Expr *expr) {
    return expr->kind == EXPR_ELEMENT && expr->constructor.is_nested;
}

static bool copies_plainly(const Fuser *f) {
    const Module *main = f->program->query->main;
    return main->copy_preserves && main->copy_inherits;
}

/* Out of its start tag, an attribute is a computed constructor, which has one part. */
static Expr *as_computed_attribute(Fuser *f, Expr *attribute) {
    ValueList parts = {0};
    for (size_t i = 0; i < attribute->operands.count; i++) {
        Value *part = value_plain(f, operand(attribute, i));
        vec_push_in(f->arena, &parts, part);
    }
    Expr *computed = bare_copy(f, attribute);
    computed->constructor.is_direct = false;
    expr_add(f->arena, computed, string_of_atoms(f, parts));
    return computed;
}

static Value *build_for_real(Fuser *f, const Expr *source, Demand demand) {
    Expr *constructor = bare_copy(f, source);
    /* Its parent is not built, so it may end up in another. */
    constructor->constructor.is_nested &= demand.level != DEMAND_OPEN;
    Demand content = {.level = DEMAND_CONTENT, .joins_text = true};
    content.is_explored = demand.is_explored || demand.level != DEMAND_CONTENT;
    content.ambient = ambient_inside(f, source, demand);
    bool copies = source->kind == EXPR_ELEMENT || source->kind == EXPR_DOCUMENT;
    for (size_t i = 0; i < source->operands.count; i++) {
        bool is_name = i == 0 && source->constructor.computes_name;
        const Expr *part = operand(source, i);
        expr_add(f->arena, constructor,
                 copies && !is_name ? residual(f, part, content) : residual_atoms(f, part));
    }
    if (source->kind == EXPR_ATTRIBUTE && source->constructor.is_direct &&
        demand.level == DEMAND_OPEN)
        constructor = as_computed_attribute(f, constructor);
    return value_plain(f, apply_laws(f->b, constructor));
}

/* Plain content keeps its structure only where a step could use it to leave something out. */
static Value *simplest(Fuser *f, Value *part, void *data) {
    (void)data;
    const Value *body = part;
    while (body->kind == VALUE_LOOP)
        body = body->body;
    bool is_uniform = is_leaf(body) || facts_only(&part->facts, ITEMS_ATOMIC) ||
                      part->facts.items == KIND_BIT(NODE_TEXT) ||
                      (part->facts.name && facts_only(&part->facts, ALL_NODE_KINDS));
    if (is_uniform && !part->is_virtual)
        return settled(f, part);
    return part->kind == VALUE_SEQUENCE ? map_inside(f, part, simplest, NULL) : part;
}

/* A node in content is a copy, which no longer stands where it stood. A document is unwrapped. */
static Value *detached(Fuser *f, Value *leaf, void *data) {
    if (leaf->kind == VALUE_PLAIN)
        return leaf;
    const Shape *shape = leaf->place->shape;
    if (shape && shape->kind == NODE_DOCUMENT) {
        f->has_fused = true;
        return shape->has_all_text ? shape->children : give_up(f, leaf, REASON_TEXT, data);
    }
    const Namespace *inherited = leaf->place->inherited;
    if (!shape && (!inherited || !(leaf->facts.items & KIND_BIT(NODE_ELEMENT))))
        return value_plain(f, leaf->expr);
    return value_at(f, leaf,
                    (Place){.shape = shape, .inherited = inherited, .is_nested = is_nested(data)});
}

static Value *evaluate_part(Fuser *f, const Expr *source, const Expr *part) {
    if (source->kind != EXPR_ELEMENT && source->kind != EXPR_DOCUMENT)
        return value_plain(f, residual_atoms(f, part));
    Value *value = peval(f, part, (Demand){.level = DEMAND_OPEN, .joins_text = true});
    /* A real element is taken for a copy, which may have other namespaces than a nested one. */
    if (!value->is_virtual && is_nested(part) && (has_prefix_in_tag(source) || !copies_plainly(f)))
        keep(f, verdict_for(f, source), (Cause){REASON_NAMESPACES, part});
    /* An empty document between two atomic values keeps them from getting a space. */
    if ((value->facts.items & KIND_BIT(NODE_DOCUMENT)) && (value->facts.items & ITEMS_ATOMIC))
        value = value_plain(f, reify(f, value, CONTENT_DEMAND));
    if (value->is_virtual)
        value = map_leaves(f, value, detached, (void *)part);
    return simplest(f, value, NULL);
}

typedef struct {
    Table names;
    bool has_children;
} Layout;

static bool is_well_laid_out(Fuser *f, const Value *part, Layout *layout) {
    if (part->kind == VALUE_SEQUENCE) {
        for (size_t i = 0; i < part->members.count; i++) {
            if (!is_well_laid_out(f, part->members.items[i], layout))
                return false;
        }
        return true;
    }
    if (part->facts.items != KIND_BIT(NODE_ATTRIBUTE)) {
        layout->has_children |=
            part->facts.items && !(part->facts.items & KIND_BIT(NODE_ATTRIBUTE));
        return true;
    }
    const QName *name = part->facts.name;
    if (name && !part->facts.may_be_empty) {
        const QName *other = table_get(&layout->names, name->local);
        if (other && qname_equal(other, name))
            return false;
        table_put(f->scratch, &layout->names, name->local, (void *)name);
    }
    return !layout->has_children;
}

/* A value of unknown kinds is taken for nodes and atomic values, unless the query knows arrays. */
static unsigned unfusable_items(const Fuser *f, const Shape *shape, unsigned items) {
    bool is_vague = (items & KIND_BIT(NODE_ELEMENT)) && (items & KIND_BIT(NODE_DOCUMENT));
    if (is_vague)
        return f->b->version == XQUERY_3_1 ? items & ITEMS_ARRAY : 0;
    unsigned misplaced = shape->kind == NODE_DOCUMENT ? KIND_BIT(NODE_ATTRIBUTE) : 0;
    return items &
           (ITEMS_MAP | ITEMS_ARRAY | ITEMS_FUNCTION | KIND_BIT(NODE_NAMESPACE) | misplaced);
}

static bool has_fusable_content(Fuser *f, const Shape *shape) {
    Layout layout = {0};
    for (size_t i = 0; i < shape->parts.count; i++) {
        const Value *part = shape->parts.items[i];
        bool always_fails = !part->facts.items && !part->facts.may_be_empty;
        if (always_fails || unfusable_items(f, shape, part->facts.items) ||
            !is_well_laid_out(f, part, &layout))
            return false;
    }
    return true;
}

/* Some names are errors, and the value of xml:id is normalized. */
static bool has_fusable_name(Fuser *f, const Shape *shape) {
    const QName *name = &shape->name;
    if (shape->computed_name)
        return shape->computed_name->kind == EXPR_VAR &&
               facts_of(f->b, shape->computed_name)->items != 0;
    if (shape->kind == NODE_ATTRIBUTE && str_is(name->local, "xmlns") && !name->uri.length)
        return false;
    bool is_xml = str_is(name->uri, NS_XML);
    return !str_is(name->uri, NS_XMLNS) && !str_is(name->prefix, "xmlns") &&
           is_xml == str_is(name->prefix, "xml") && !(is_xml && str_is(name->local, "id"));
}

static Reason obstacle(Fuser *f, const Shape *shape, unsigned behaviour) {
    if (behaviour & DOES_EFFECT)
        return REASON_EFFECT;
    bool may_fail = (f->site.is_probing_try ? shape->behaviour : behaviour) & DOES_FAIL;
    bool may_be_malformed = shape->computed_name != NULL;
    for (size_t i = 0; i < shape->parts.count; i++) {
        const Value *part = shape->parts.items[i];
        may_be_malformed |= part->kind != VALUE_NODE &&
                            (part->facts.items & KIND_BIT(NODE_ATTRIBUTE)) &&
                            shape->kind <= NODE_ELEMENT;
    }
    bool would_construct_twice = f->site.is_probing_try && (behaviour & DOES_CONSTRUCT);
    if (f->site.try_depth > 0 && (may_fail || may_be_malformed || would_construct_twice))
        return REASON_TRY;
    bool takes_nodes = shape->kind == NODE_ELEMENT || shape->kind == NODE_DOCUMENT;
    if (!has_fusable_name(f, shape) || (takes_nodes && !has_fusable_content(f, shape)))
        return REASON_CONTENT;
    return shape->weight > f->limits.weight ? REASON_SIZE : REASON_NONE;
}

static void evaluate_name(Fuser *f, const Stream **lets, Shape *shape) {
    Expr *name = as_string_operand(f->b, residual_atoms(f, operand(shape->source, 0)));
    shape->has_no_prefix =
        expr_calls(name, BUILTIN_fn_local_name_1) || expr_calls(name, BUILTIN_fn_local_name_0);
    if (!is_string_literal(name) || !is_ncname(name->literal.text)) {
        shape->computed_name = let_bind(f, lets, STR("name"), name);
        return;
    }
    shape->name.local = name->literal.text;
    if (shape->kind == NODE_ELEMENT)
        scope_resolve(shape->source->scope, STR(""), &shape->name.uri);
}

static Str variable_name(const Shape *shape) {
    return shape->name.local.length ? shape->name.local : STR("content");
}

static Value *build_virtually(Fuser *f, const Expr *source, Verdict *verdict) {
    /* Under these modes it matters whether a child is written in braces, which a Shape forgets. */
    if (is_nested(source) && !copies_plainly(f))
        abandon(f, REASON_CONTEXT, source);
    Shape *shape = ARENA_NEW(f->scratch, Shape);
    *shape = (Shape){.kind = (NodeKind)(source->kind - EXPR_DOCUMENT),
                     .source = source,
                     .verdict = verdict,
                     .weight = 1};
    const Stream *lets = NULL;
    if (source->constructor.computes_name)
        evaluate_name(f, &lets, shape);
    else
        shape->name = source->constructor.name;
    for (size_t i = source->constructor.computes_name; i < source->operands.count; i++) {
        Value *part = evaluate_part(f, source, operand(source, i));
        part = share(f, &lets, part, variable_name(shape), verdict);
        vec_push_in(f->scratch, &shape->parts, part);
        shape->behaviour |= part->facts.behaviour;
        shape->weight += part->weight < SIZE_MAX - shape->weight ? part->weight : 0;
    }
    Reason reason = obstacle(f, shape, shape->behaviour | (lets ? lets->behaviour : 0));
    if (reason != REASON_NONE) {
        /* The views that read this one are judged as they will be in the next round. */
        keep(f, verdict, (Cause){reason, source});
        Var *kept = build_variable(f->b, STR("kept"));
        kinds_assume(&f->b->kinds, kept, *facts_of(f->b, source));
        return value_plain(f, build_reference(f->b, kept));
    }
    if (f->site.inlining > 0)
        vec_push_in(f->arena, &f->inlined_views, verdict);
    describe_content(f, &lets, shape, variable_name(shape));
    shape->token = build_variable(f->b, STR("token"));
    lets = stream_add(f, lets, clause_let(f, shape->token, build_empty(f->b)));
    lets->clause->is_token = true;
    Place place = {.shape = shape, .code = dewey_child(f->arena, f->context, ++f->serial)};
    Value *node = value_node(f, arena_copy(f->scratch, &place, sizeof place));
    if (shape->kind == NODE_TEXT)
        node = value_when(f, existence_of(f, shape->parts.items[0]), node);
    return value_loop(f, lets, node);
}

Value *peval_constructor(Fuser *f, const Expr *constructor, Demand demand) {
    if (constructor->kind > EXPR_TEXT)
        return build_for_real(f, constructor, demand);
    Verdict *verdict = verdict_for(f, constructor);
    if (demand.level == DEMAND_OPEN && verdict->kept.reason == REASON_NONE)
        return build_virtually(f, constructor, verdict);
    if (demand.level != DEMAND_CONTENT)
        note_kept(f, constructor, demand.level == DEMAND_OPEN ? verdict->kept : demand.cause);
    return build_for_real(f, constructor, demand);
}
