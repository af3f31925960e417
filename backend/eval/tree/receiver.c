#include "backend/eval/tree/receiver.h"

#include "backend/eval/content.h"
#include "backend/eval/engine/call.h"
#include "backend/eval/tree/builder.h"
#include "support/buffer.h"

/* From a node to events. */

static Namespaces namespaces_to_copy(Arena *scratch, const Tour *tour) {
    const Node *element = tour->node;
    const NamespaceScope *scope = node_scope(element);
    if (element == tour->top)
        return scope->count || scope->outer ? node_namespaces(scratch, element) : (Namespaces){0};
    if (scope == node_scope(element->parent))
        return (Namespaces){0};
    return node_declared_namespaces(scratch, element);
}

/* XML 1.0 cannot undeclare a prefix, and trying would only have it declared again further in. */
static Namespaces without_undeclared_prefixes(Arena *scratch, Namespaces all) {
    BindingList kept = {0};
    for (size_t i = 0; i < all.count; i++)
        if (all.items[i].uri.length || !all.items[i].prefix.length)
            vec_push_in(scratch, &kept, all.items[i]);
    return (Namespaces){kept.items, kept.count};
}

static void send_start(Receiver *out, Arena *scratch, const Tour *tour) {
    const Node *node = tour->node;
    switch (node_kind(node)) {
    case NODE_DOCUMENT:
        out->start_document(out);
        break;
    case NODE_ELEMENT: {
        Namespaces namespaces =
            without_undeclared_prefixes(scratch, namespaces_to_copy(scratch, tour));
        out->start_element(out, node_name(node), namespaces.items, namespaces.count, NULL);
        break;
    }
    case NODE_ATTRIBUTE:
        out->attribute(out, node_name(node), node_text(node));
        break;
    case NODE_TEXT:
        out->text(out, node_text(node));
        break;
    case NODE_COMMENT:
        out->comment(out, node_text(node));
        break;
    case NODE_PI:
        out->pi(out, node_name(node), node_text(node));
        break;
    default:
        break;
    }
}

void receiver_copy_node(Receiver *out, Arena *scratch, const Node *node) {
    Tour tour = tour_of(node);
    do {
        if (tour.is_end)
            out->end(out);
        else
            send_start(out, scratch, &tour);
    } while (tour_advance(&tour));
}

/* From events to a node. Events pass through a Content, and come back to `sink` as nodes. */

struct TreeReceiver {
    Receiver receiver;
    ContentSink sink;
    Content *content;
    Receiver *rules; /* that of `content` */
    Buffer text;     /* pieces that are to be one node */
    TreeBuilder builder;
    bool preserves, inherits;
    Call *call;
    uint64_t pins;
    TreeReceiver *next; /* among those that are idle, or those that the call is using */
};

static Receiver *rules_of(Receiver *self) {
    return ((TreeReceiver *)self)->rules;
}

static void pass_start_document(Receiver *self) {
    rules_of(self)->start_document(rules_of(self));
}

static void pass_start_element(Receiver *self, const XmlName *name,
                               const NamespaceBinding *namespaces, size_t count,
                               const Span *origin) {
    rules_of(self)->start_element(rules_of(self), name, namespaces, count, origin);
}

static void pass_end(Receiver *self) {
    rules_of(self)->end(rules_of(self));
}

static void pass_attribute(Receiver *self, const XmlName *name, Str value) {
    rules_of(self)->attribute(rules_of(self), name, value);
}

static void pass_text(Receiver *self, Str text) {
    rules_of(self)->text(rules_of(self), text);
}

static void pass_comment(Receiver *self, Str text) {
    rules_of(self)->comment(rules_of(self), text);
}

static void pass_pi(Receiver *self, const XmlName *target, Str text) {
    rules_of(self)->pi(rules_of(self), target, text);
}

static void pass_item(Receiver *self, Item item) {
    rules_of(self)->item(rules_of(self), item);
}

static TreeReceiver *owner_of(ContentSink *sink) {
    return (TreeReceiver *)((char *)sink - offsetof(TreeReceiver, sink));
}

/* The builder, ready for a node that is no text. The tree grows in the arena, so it pins it. */
static TreeBuilder *builder_of(ContentSink *sink) {
    TreeReceiver *self = owner_of(sink);
    if (self->call)
        call_pin(self->call, &self->pins);
    if (self->text.length) {
        tree_add_text(&self->builder, buffer_str(&self->text));
        self->text.length = 0;
    }
    return &self->builder;
}

static void build_document(ContentSink *sink) {
    tree_open_document(builder_of(sink));
}

static void build_end_of_document(ContentSink *sink) {
    tree_close(builder_of(sink));
}

static void build_element(ContentSink *sink, const XmlEvent *tag) {
    tree_add_event(builder_of(sink), tag);
}

static void build_end_of_element(ContentSink *sink, const XmlName *name) {
    (void)name;
    tree_close(builder_of(sink));
}

static void build_text(ContentSink *sink, Str text) {
    buffer_add(&owner_of(sink)->text, text);
}

static void build_comment(ContentSink *sink, Str text) {
    tree_add_comment(builder_of(sink), text);
}

static void build_pi(ContentSink *sink, const XmlName *target, Str text) {
    tree_add_pi(builder_of(sink), target, text);
}

static void build_lone_text(ContentSink *sink, Str text) {
    tree_add_text(builder_of(sink), text);
}

static void build_lone_attribute(ContentSink *sink, const XmlName *name, Str value) {
    tree_add_attribute(builder_of(sink), name, value, ATTRIBUTE_PLAIN);
}

static void build_lone_item(ContentSink *sink, Item item) {
    TreeReceiver *self = owner_of(sink);
    if (item.form != FORM_NODE || node_kind(item.node) == NODE_NAMESPACE)
        raise_error(self->builder.context, "XPTY0004", "only a node can be the root of a tree");
    receiver_copy_node(self->rules, self->builder.arena, item.node);
}

static void bind_name(TreeBuilder *builder, const QName *name) {
    Str uri;
    node_resolve_prefix(&builder->open->named.node, name->prefix, &uri);
    if (!str_equal(uri, name->uri))
        tree_declare(builder, (NamespaceBinding){name->prefix, name->uri});
}

static void bind_names(TreeBuilder *builder, const Node *element) {
    bind_name(builder, &node_name(element)->qname);
    const Node *attribute = node_first_attribute(element);
    for (; attribute; attribute = node_next_attribute(attribute))
        if (node_name(attribute)->qname.prefix.length)
            bind_name(builder, &node_name(attribute)->qname);
}

/* A prefix that an element lacked, its copy inherits from the place that it is copied to. */
static Namespaces with_inherited(Arena *arena, Namespaces declared, Namespaces destination) {
    BindingList all = {0};
    for (size_t i = 0; i < declared.count; i++) {
        NamespaceBinding binding = declared.items[i];
        bool is_lacking = binding.prefix.length && !binding.uri.length;
        for (size_t j = 0; is_lacking && j < destination.count; j++)
            if (str_equal(destination.items[j].prefix, binding.prefix))
                binding.uri = destination.items[j].uri;
        vec_push_in(arena, &all, binding);
    }
    return (Namespaces){all.items, all.count};
}

static void copy_start_tag(TreeReceiver *self, const Tour *tour, Namespaces destination) {
    TreeBuilder *builder = &self->builder;
    Namespaces declared = {0};
    if (self->preserves)
        declared = namespaces_to_copy(builder->arena, tour);
    if (self->inherits && destination.count && tour->node != tour->top)
        declared = with_inherited(builder->arena, declared, destination);
    tree_add_like(builder, tour->node, declared);
    if (!self->inherits && (tour->node == tour->top || !self->preserves))
        tree_disinherit(builder);
    if (destination.count || !self->preserves)
        bind_names(builder, tour->node);
}

static bool build_copy(ContentSink *sink, const Node *element, const NamespaceBinding *scope,
                       size_t scope_count) {
    TreeReceiver *self = owner_of(sink);
    TreeBuilder *builder = builder_of(sink);
    Tour tour = tour_of(element);
    do {
        if (tour.is_end)
            tree_close(builder);
        else if (node_kind(tour.node) == NODE_ELEMENT)
            copy_start_tag(self, &tour, (Namespaces){scope, scope_count});
        else
            tree_add_like(builder, tour.node, (Namespaces){0});
    } while (tour_advance(&tour));
    return true;
}

static TreeReceiver *make_receiver(Runtime *runtime) {
    TreeReceiver *self = ARENA_NEW(&runtime->arena, TreeReceiver);
    self->receiver = (Receiver){pass_start_document,
                                pass_start_element,
                                pass_end,
                                pass_attribute,
                                pass_text,
                                pass_comment,
                                pass_pi,
                                pass_item,
                                NULL};
    self->sink = (ContentSink){.start_document = build_document,
                               .end_document = build_end_of_document,
                               .start_element = build_element,
                               .end_element = build_end_of_element,
                               .text = build_text,
                               .comment = build_comment,
                               .pi = build_pi,
                               .lone_text = build_lone_text,
                               .lone_attribute = build_lone_attribute,
                               .lone_item = build_lone_item,
                               .copy_element = build_copy};
    self->content = content_new(runtime->job, runtime->names, &self->sink);
    self->rules = content_receiver(self->content);
    self->text = buffer_make(runtime->job);
    return self;
}

Receiver *tree_receiver_new(const Context *context) {
    Runtime *runtime = context->runtime;
    TreeReceiver *self = runtime->idle_receivers;
    if (self)
        runtime->idle_receivers = self->next;
    else
        self = make_receiver(runtime);
    self->preserves = self->inherits = true;
    self->pins = 0;
    self->call = context->call;
    if (self->call) {
        self->next = self->call->receivers;
        self->call->receivers = self;
    }
    TreeOrigin origin = {0};
    if (context->at && context->at->scope)
        origin.base_uri = context->at->scope->module->base_uri;
    tree_begin(&self->builder, context, &origin);
    return &self->receiver;
}

bool is_tree_receiver(const Receiver *receiver) {
    return receiver->start_element == pass_start_element;
}

void tree_receiver_set_copying(Receiver *receiver, bool preserves, bool inherits) {
    TreeReceiver *self = (TreeReceiver *)receiver;
    self->preserves = preserves;
    self->inherits = inherits;
}

static void retire(Runtime *runtime, TreeReceiver *self) {
    if (self->call)
        self->call->receivers = self->next;
    content_reset(self->content);
    self->text.length = 0;
    self->next = runtime->idle_receivers;
    runtime->idle_receivers = self;
}

const Node *tree_receiver_finish(Receiver *receiver) {
    TreeReceiver *self = (TreeReceiver *)receiver;
    const Node *root = tree_finish(&self->builder);
    if (self->call)
        call_unpin(self->call, self->pins);
    retire(self->builder.context->runtime, self);
    return root;
}

void tree_receivers_abandon(Call *call, const TreeReceiver *keep) {
    while (call->receivers != keep)
        retire(call->context.runtime, call->receivers);
}

void tree_receivers_free(Runtime *runtime) {
    for (TreeReceiver *self = runtime->idle_receivers; self; self = self->next) {
        content_free(self->content);
        buffer_free(&self->text);
    }
}
