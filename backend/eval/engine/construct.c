/* Constructors of elements and documents. */
#include "backend/eval/engine/construct.h"

#include "backend/eval/tree/receiver.h"

typedef struct {
    enum {
        PART_TEXT,   /* fixed text */
        PART_DIRECT, /* a nested direct element, which is not a copy */
        PART_ENCLOSED,
    } kind;
    Str text;
    const Op *op;
    bool needs_break; /* it may end in an atomic value, which must not join the next part's */
} Part;

typedef struct {
    Op op;
    NodeName name;
    BindingList namespaces;
    /* For a nested element: the same, after undeclaring what only its parent's names need. */
    BindingList exact_namespaces;
    bool withholds_prefixes;  /* it does that, or an element that is nested in it does */
    bool preserves, inherits; /* how the namespaces of copied elements are treated */
    size_t count;
    Part *parts;
} BranchOp;

static bool copies_plainly(const BranchOp *op) {
    return op->preserves && op->inherits;
}

/* A computed name may use a prefix that an enclosing constructor binds to something else. */
static void start_element(const BranchOp *op, Frame *frame, Receiver *out, bool is_exact) {
    const XmlName *name = node_name_of(&op->op, &op->name, frame);
    BindingList namespaces = is_exact ? op->exact_namespaces : op->namespaces;
    if (namespaces.count && !op->op.at->constructor.is_direct) {
        namespaces = (BindingList){0};
        for (size_t i = 0; i < op->namespaces.count; i++)
            if (!str_equal(op->namespaces.items[i].prefix, name->qname.prefix))
                vec_push_in(frame_arena(frame), &namespaces, op->namespaces.items[i]);
    }
    out->start_element(out, name, namespaces.items, namespaces.count, &op->op.at->span);
}

typedef struct {
    Sink sink;
    Receiver *out;
} Copier;

static bool copier_put(Sink *sink, Item item) {
    Receiver *out = ((Copier *)sink)->out;
    out->item(out, item);
    return true;
}

/* The receiver applies the mode of copying to the elements that it is given as items. */
static bool unwrapping_put(Sink *sink, Item item) {
    Receiver *out = ((Copier *)sink)->out;
    if (item.form != FORM_NODE || node_kind(item.node) != NODE_DOCUMENT)
        return copier_put(sink, item);
    out->text(out, STR(""));
    for (const Node *child = node_first(item.node); child; child = child->next)
        copier_put(sink, item_of_node(child));
    return true;
}

/* Unless it `is_exact`, the node is only written, and which prefixes a nested element
 * lacks cannot be seen. */
static void send(const BranchOp *op, Frame *frame, Receiver *out, bool is_exact) {
    job_check_stack(call_job(frame->call), op->op.at->span);
    if (op->op.at->kind == EXPR_DOCUMENT)
        out->start_document(out);
    else
        start_element(op, frame, out, is_exact);
    /* Where copying changes a node, enclosed constructors have to make one to be copied. */
    Copier content = {{copier_put, out}, out};
    if (!copies_plainly(op))
        content.sink = (Sink){unwrapping_put, NULL};
    for (const Part *part = op->parts; part < op->parts + op->count; part++) {
        if (part->kind == PART_TEXT)
            out->text(out, part->text);
        else if (part->kind == PART_DIRECT)
            send((const BranchOp *)part->op, frame, out, is_exact);
        else
            op_push(part->op, frame, &content.sink);
        if (part->needs_break)
            out->text(out, STR(""));
    }
    out->end(out);
}

static Value branch_value(const Op *base, Frame *frame) {
    const BranchOp *op = (const BranchOp *)base;
    Receiver *builder = tree_receiver_new(context_at(base, frame));
    tree_receiver_set_copying(builder, op->preserves, op->inherits);
    send(op, frame, builder, true);
    return item_of_node(tree_receiver_finish(builder));
}

static bool branch_push(const Op *base, Frame *frame, Sink *sink) {
    const BranchOp *op = (const BranchOp *)base;
    if (!sink->receiver || !copies_plainly(op) ||
        (op->withholds_prefixes && is_tree_receiver(sink->receiver)))
        return sink_put(sink, branch_value(base, frame));
    send(op, frame, sink->receiver, false);
    return true;
}

static const OpClass branch_class = {.push = branch_push, .value = branch_value};

/* The declarations of the direct constructors around, outermost first, up to `known`. The prolog's
 * are not among them. */
static BindingList declared_namespaces(Compiler *c, const Scope *scope, const Scope *known) {
    VEC(const Scope *) scopes = {0};
    for (; scope != known && scope->outer; scope = scope->outer)
        vec_push_in(c->arena, &scopes, scope);
    BindingList bindings = {0};
    while (scopes.count) {
        const BindingList *own = &vec_pop(&scopes)->namespaces;
        for (size_t i = 0; i < own->count; i++)
            vec_push_in(c->arena, &bindings, own->items[i]);
    }
    return bindings;
}

static bool is_direct_attribute(const Expr *part) {
    return part->kind == EXPR_ATTRIBUTE && part->constructor.is_direct;
}

static bool uses_prefix(const Expr *element, Str prefix) {
    for (size_t i = 0; i < element->operands.count && is_direct_attribute(operand(element, i)); i++)
        if (str_equal(operand(element, i)->constructor.name.prefix, prefix))
            return true;
    return str_equal(element->constructor.name.prefix, prefix);
}

/* A constructor, and the direct ones that it is nested in. */
typedef struct Nesting Nesting;
struct Nesting {
    const Expr *expr;
    const Nesting *parent;
};

/* Fusion may add a declaration to an element, and leaves the scopes inside it as they were. */
static bool is_declared(Compiler *c, const Nesting *nesting, Str prefix) {
    BindingList declared = declared_namespaces(c, nesting->expr->scope, NULL);
    for (; nesting; nesting = nesting->parent)
        if (binds_prefix(&nesting->expr->constructor.namespaces, prefix))
            return true;
    return binds_prefix(&declared, prefix);
}

static void undeclare_unless_needed(Compiler *c, BindingList *bindings, const Nesting *nesting,
                                    Str prefix) {
    if (prefix.length && !str_is(prefix, "xml") && !uses_prefix(nesting->expr, prefix) &&
        !is_declared(c, nesting, prefix))
        vec_push_in(c->arena, bindings, (NamespaceBinding){prefix, STR("")});
}

static BindingList own_namespaces(Compiler *c, const Nesting *nesting) {
    const Scope *known = nesting->parent ? nesting->parent->expr->scope : NULL;
    return declared_namespaces(c, nesting->expr->scope, known);
}

/* A nested element has what the constructors around it declare, not what their names need. */
static BindingList exact_namespaces(Compiler *c, const Nesting *nesting) {
    BindingList bindings = own_namespaces(c, nesting);
    if (!nesting->parent)
        return bindings;
    const Expr *parent = nesting->parent->expr;
    undeclare_unless_needed(c, &bindings, nesting, parent->constructor.name.prefix);
    for (size_t i = 0; is_direct_attribute(operand(parent, i)); i++)
        undeclare_unless_needed(c, &bindings, nesting, operand(parent, i)->constructor.name.prefix);
    return bindings;
}

static const Op *compile_branch(Compiler *c, const Nesting *nesting, Use use);

static bool is_nested_directly(const Expr *parent, const Expr *part) {
    return parent->constructor.is_direct && part->kind == EXPR_ELEMENT &&
           part->constructor.is_nested && part->scope->module == parent->scope->module;
}

static Part compile_part(Compiler *c, const Nesting *nesting, const Expr *expr, Use use) {
    const Expr *parent = nesting->expr;
    if (expr->kind == EXPR_LITERAL && expr->literal.type == XS_STRING)
        return (Part){.kind = PART_TEXT, .text = expr->literal.text};
    if (is_nested_directly(parent, expr))
        return (Part){.kind = PART_DIRECT, .op = compile_branch(c, &(Nesting){expr, nesting}, use)};
    bool may_be_atomic = facts_of(c, expr)->items & (ITEMS_ATOMIC | ITEMS_ARRAY);
    return (Part){.kind = PART_ENCLOSED,
                  .op = compile(c, expr, (Demand){.use = use}),
                  .needs_break = may_be_atomic && expr != last_operand(parent)};
}

static const Op *compile_branch(Compiler *c, const Nesting *nesting, Use use) {
    const Expr *expr = nesting->expr;
    job_check_stack(c->arena->job, expr->span);
    BranchOp *op = NEW_OP(c, BranchOp, &branch_class, expr);
    op->preserves = expr->scope->module->copy_preserves;
    op->inherits = expr->scope->module->copy_inherits;
    if (expr->kind == EXPR_ELEMENT) {
        op->name = compile_node_name(c, expr);
        op->namespaces = own_namespaces(c, nesting);
        op->exact_namespaces = exact_namespaces(c, nesting);
        op->withholds_prefixes = op->exact_namespaces.count > op->namespaces.count;
    }
    if (use != USE_OUTPUT || !copies_plainly(op))
        use = USE_KEEP;
    size_t first = expr->constructor.computes_name;
    op->count = expr->operands.count - first;
    op->parts = ARENA_ARRAY(c->arena, Part, op->count);
    for (size_t i = 0; i < op->count; i++) {
        Part part = op->parts[i] = compile_part(c, nesting, operand(expr, first + i), use);
        if (part.kind == PART_DIRECT)
            op->withholds_prefixes |= ((const BranchOp *)part.op)->withholds_prefixes;
    }
    return &op->op;
}

const Op *compile_constructor(Compiler *c, const Expr *expr, Demand demand) {
    if (expr->kind == EXPR_ELEMENT || expr->kind == EXPR_DOCUMENT)
        return compile_branch(c, &(Nesting){expr, NULL}, demand.use);
    return compile_leaf_constructor(c, expr);
}
