/* frontend/ast.h: the core syntax tree, which every later stage reads.
 * Invariants:
 *  - Names are resolved. A variable reference points at its Var, and a call at its function, so an
 *    expression keeps its meaning when it is moved. Choosing spellings is the printer's job.
 *  - Every subexpression is in `operands` and every variable that a node binds is in `binds`, so a
 *    walk needs no knowledge of kinds. Clauses and cases are nodes too.
 *  - A Var has exactly one binder; a copy of an expression has fresh Vars.
 *  - Parentheses and abbreviations are gone: a//b is a/descendant-or-self::node()/b, and
 *    `$x => f()` is f($x). Boundary white space is stripped and references are expanded.
 *  - Everything lives in the query's arena. */
#ifndef FRONTEND_AST_H
#define FRONTEND_AST_H

#include "frontend/builtins.h"
#include "frontend/types.h"
#include "support/vec.h"

typedef struct Expr Expr;
typedef struct Var Var;
typedef struct Function Function;
typedef struct Module Module;
typedef VEC(Expr *) ExprList;
typedef VEC(Var *) VarList;
typedef VEC(NamespaceBinding) BindingList;

/* A processor may predeclare prefixes of its own, as in db:open(). For `fuse`, a function,
 * variable, annotation, option or pragma with such a prefix is in the namespace NS_SUPPLIED +
 * prefix, which stands for one that we do not know. It is printed as written, and never declared.
 */
#define NS_SUPPLIED " supplied "

static inline bool name_is_supplied(const QName *name) {
    return str_starts_with(name->uri, STR(NS_SUPPLIED));
}

/* The static context of an expression. The outermost scope of a module holds the predeclared and
 * the prolog's namespaces; a direct element constructor that declares some opens another. The empty
 * prefix binds the default element namespace. Within `namespaces`, the last binding wins. */
typedef struct Scope Scope;
struct Scope {
    const Scope *outer;
    const Module *module;
    BindingList namespaces;
};

/* Beside each kind: its operands; then what else it uses. */
typedef enum {
    EXPR_LITERAL,  /* none; `literal` */
    EXPR_VAR,      /* none; `var` */
    EXPR_CONTEXT,  /* none: "." */
    EXPR_ROOT,     /* none: a leading "/" */
    EXPR_SEQUENCE, /* the members; none is "()" */

    EXPR_STEP,       /* the predicates; `step`. It starts from the context item. */
    EXPR_PATH,       /* left, right: a/b/c is (a/b)/c */
    EXPR_SIMPLE_MAP, /* left, right: "!" */
    EXPR_FILTER,     /* base, predicate */

    EXPR_BINARY, /* left, right; `op` */
    EXPR_UNARY,  /* operand; `op` is OP_ADD or OP_SUBTRACT */

    EXPR_IF,         /* condition, then, else */
    EXPR_FLWOR,      /* the clauses, then the result */
    EXPR_SOME,       /* CLAUSE_FORs, then the test */
    EXPR_EVERY,      /* CLAUSE_FORs, then the test */
    EXPR_SWITCH,     /* subject, then CLAUSE_CASEs, of which the last is the default */
    EXPR_TYPESWITCH, /* subject, then CLAUSE_TYPE_CASEs, of which the last is the default */
    EXPR_TRY,        /* body, then CLAUSE_CATCHes */

    EXPR_INSTANCE_OF, /* operand; `type` */
    EXPR_TREAT,       /* operand; `type` */
    EXPR_CAST,        /* operand; `type`. xs:int(E) is E cast as xs:int? */
    EXPR_CASTABLE,    /* operand; `type` */

    EXPR_CALL,            /* the arguments; `callee` */
    EXPR_FUNCTION_REF,    /* none; `callee`: name#arity */
    EXPR_INLINE_FUNCTION, /* body; binds the parameters; `inline_function` */
    EXPR_DYNAMIC_CALL,    /* the function, then the arguments */
    /* The "?" of a partial application. Only a dynamic call has them: f(?, 1) is f#2(?, 1). */
    EXPR_PLACEHOLDER,

    EXPR_MAP,             /* key, value, key, value, ... */
    EXPR_SQUARE_ARRAY,    /* the members */
    EXPR_CURLY_ARRAY,     /* content */
    EXPR_LOOKUP,          /* base, keys; or base alone for "?*". A unary lookup's base is "." */
    EXPR_STRING_TEMPLATE, /* the parts of ``[...]``; fixed text is a string literal */

    /* Constructors; `constructor`. If `computes_name`, the first operand is the name. The others
     * are parts of the content, each one an enclosed expression: adjacent atomic values get a space
     * between them inside a part, and never across parts. Fixed text is a part that is a string
     * literal. A direct element's attributes are its first parts, as direct EXPR_ATTRIBUTEs. A
     * computed constructor has exactly one part. */
    EXPR_DOCUMENT,
    EXPR_ELEMENT,
    EXPR_ATTRIBUTE,
    EXPR_TEXT,
    EXPR_COMMENT,
    EXPR_PI,        /* the target is `name.local` */
    EXPR_NAMESPACE, /* the prefix is `name.local` */

    EXPR_ORDERED,   /* operand */
    EXPR_UNORDERED, /* operand */
    EXPR_EXTENSION, /* operand; `pragmas` */
    EXPR_VALIDATE,  /* operand; `validation`. It can be printed and not run. */

    /* What a FLWOR or quantifier clause binds is in scope in the operands that follow it. */
    CLAUSE_FOR,   /* source; binds the item and perhaps its position; `allowing_empty` */
    CLAUSE_LET,   /* value; binds one */
    CLAUSE_WHERE, /* condition */
    CLAUSE_COUNT, /* none; binds one */
    /* source, start condition and perhaps end condition; binds by WindowVar; `window` */
    CLAUSE_WINDOW,
    CLAUSE_ORDER_BY,  /* CLAUSE_ORDER_KEYs; `stable` */
    CLAUSE_ORDER_KEY, /* key; `order` */
    /* One EXPR_VAR for each variable of the FLWOR that is in scope, the keys first; binds[i] is
     * what operands[i] becomes; `group`. `group by $k := E` is `let $k := E group by $k`. */
    CLAUSE_GROUP_BY,
    CLAUSE_CASE,      /* the values to compare with, then the result */
    CLAUSE_TYPE_CASE, /* result; perhaps binds one; `alternatives`, none for the default */
    CLAUSE_CATCH      /* result; binds by CatchVar; `codes` */
} ExprKind;

/* The places in `binds`. Those that the query does not name are NULL. */
typedef enum {
    WINDOW_ITEMS,
    WINDOW_START_ITEM,
    WINDOW_START_POSITION,
    WINDOW_START_PREVIOUS,
    WINDOW_START_NEXT,
    WINDOW_END_ITEM,
    WINDOW_END_POSITION,
    WINDOW_END_PREVIOUS,
    WINDOW_END_NEXT,
    WINDOW_VAR_COUNT
} WindowVar;

/* $err:code and its kin, which every catch clause binds. */
typedef enum {
    CATCH_CODE,
    CATCH_DESCRIPTION,
    CATCH_VALUE,
    CATCH_MODULE,
    CATCH_LINE_NUMBER,
    CATCH_COLUMN_NUMBER,
    CATCH_ADDITIONAL,
    CATCH_VAR_COUNT
} CatchVar;

typedef enum {
    AXIS_CHILD,
    AXIS_DESCENDANT,
    AXIS_ATTRIBUTE,
    AXIS_SELF,
    AXIS_DESCENDANT_OR_SELF,
    AXIS_FOLLOWING_SIBLING,
    AXIS_FOLLOWING,
    /* The reverse axes. */
    AXIS_PARENT,
    AXIS_ANCESTOR,
    AXIS_ANCESTOR_OR_SELF,
    AXIS_PRECEDING_SIBLING,
    AXIS_PRECEDING
} Axis;

typedef enum {
    OP_OR,
    OP_AND,
    /* The general comparisons, then the value comparisons in the same order. */
    OP_GENERAL_EQ,
    OP_GENERAL_NE,
    OP_GENERAL_LT,
    OP_GENERAL_LE,
    OP_GENERAL_GT,
    OP_GENERAL_GE,
    OP_EQ,
    OP_NE,
    OP_LT,
    OP_LE,
    OP_GT,
    OP_GE,
    OP_IS,
    OP_PRECEDES,
    OP_FOLLOWS,
    OP_CONCAT,
    OP_RANGE,
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_INTEGER_DIVIDE,
    OP_MODULO,
    OP_UNION,
    OP_INTERSECT,
    OP_EXCEPT
} Operator;

typedef struct {
    QName name;
    ExprList values; /* literals */
} Annotation;
typedef VEC(Annotation) AnnotationList;

typedef struct {
    QName name;
    Str content;
} Pragma;

/* With neither `builtin` nor `function`, a name in the xs namespace is a constructor function, and
 * any other is unknown to us, which only `fuse` allows. */
typedef struct {
    QName name;
    size_t arity;
    const Builtin *builtin;
    Function *function;
} Callee;

struct Expr {
    ExprKind kind;
    Span span;
    const Scope *scope; /* for an element constructor, with its own declarations */
    ExprList operands;
    VarList binds;
    bool as_arrow, as_constructor_function; /* how the author wrote a call, or a cast */
    union {
        struct {
            SchemaType type; /* XS_STRING, XS_INTEGER, XS_DECIMAL or XS_DOUBLE */
            Str text;        /* a string's value; a number as written, without a sign */
        } literal;
        Var *var;
        struct {
            Axis axis;
            NodeTest test;
        } step;
        Operator op;
        const SeqType *type;
        Callee callee;
        struct {
            const SeqType *result; /* NULL when not declared */
            AnnotationList annotations;
        } inline_function;
        struct {
            QName name;
            bool computes_name, is_direct;
            /* An element that stands in another's content with no braces around it. It is not
             * copied, so the copy-namespaces mode does not apply to it. */
            bool is_nested;
            /* What a direct element declares with xmlns attributes. */
            BindingList namespaces;
        } constructor;
        VEC(Pragma) pragmas;
        Str validation; /* what stands between "validate" and the brace */
        bool allowing_empty;
        struct {
            bool sliding, only_end;
        } window;
        bool stable;
        struct {
            bool descending, empty_greatest; /* with the prolog's default applied */
            Str collation;                   /* resolved; empty for the default */
        } order;
        struct {
            size_t key_count;
            Str *collations; /* one a key, as in `order` */
        } group;
        VEC(const SeqType *) alternatives;
        VEC(NodeTest) codes; /* only the names matter */
    };
};

typedef enum {
    VAR_LOCAL,
    VAR_GLOBAL,
    VAR_UNKNOWN /* used and never declared, which only `fuse` allows */
} VarKind;

/* What the declarations of a prolog have in common. */
typedef struct {
    Module *module;
    AnnotationList annotations;
    bool is_private, is_external;
    Str comment; /* the comments just before it, as written */
} Declaration;

struct Var {
    VarKind kind;
    QName name;
    Span span;
    const SeqType *type; /* NULL when not declared */
    /* For VAR_GLOBAL only. */
    Declaration declaration;
    Expr *value; /* NULL when external and without a default */
};

struct Function {
    QName name;
    Span span;
    Declaration declaration;
    VarList parameters;
    const SeqType *result; /* NULL when not declared */
    Expr *body;            /* NULL when external */
};

typedef struct {
    bool is_default;
    QName name;
    uint32_t decimal_separator, grouping_separator, exponent_separator, minus_sign;
    uint32_t percent, per_mille, zero_digit, digit, pattern_separator;
    Str infinity, nan;
} DecimalFormat;

typedef struct {
    QName name;
    Str value;
    Span span;
} Option;

typedef struct {
    bool is_schema;
    Str prefix, uri;
    VEC(Str) locations;    /* as written */
    VEC(Module *) modules; /* those that were found */
    Span span;
    Str comment;
} Import;

/* A setter, a namespace declaration, a decimal format or an option, for printing. The span stops
 * before the semicolon. */
typedef struct {
    Span span;
    Str comment;
} WrittenSetting;

struct Module {
    const SourceText *source;
    Str location; /* the absolute URI of its file, or of the working folder for -e */
    Str comment;  /* the comments that open the file */
    Str version;  /* empty when not declared */
    bool is_library;
    NamespaceBinding target; /* of a library module */
    const Scope *scope;

    /* The prolog's settings, with defaults filled in. */
    Str base_uri, default_collation, default_function_namespace;
    bool preserves_boundary_space, strips_construction, is_unordered, empty_greatest;
    bool copy_preserves, copy_inherits;
    VEC(DecimalFormat) decimal_formats;
    VEC(Option) options;
    VEC(WrittenSetting) settings;

    VEC(Import) imports;
    Var *context_item; /* "declare context item", as a global without a name; or NULL */
    VarList variables;
    VEC(Function *) functions;
    Expr *body;       /* NULL in a library module */
    Str body_comment; /* the comments between the prolog and the body */
};

typedef struct {
    Arena *arena;
    Module *main;
    VEC(Module *) libraries; /* every module that is imported, directly or not */
    /* $input, where the query uses it and does not declare it: a global whose value is ".", and
     * which is in no module's `variables`. Else NULL. */
    Var *input;
} Query;

/* A node of `kind` with the span and scope of `origin`, and no operands yet. */
Expr *expr_new(Arena *arena, ExprKind kind, const Expr *origin);
void expr_add(Arena *arena, Expr *expr, Expr *operand);
/* The same node with operand and bind lists of its own. The operands and Vars are shared. */
Expr *expr_shallow_copy(Arena *arena, const Expr *expr);
/* A deep copy. The variables that it binds are fresh; the free ones are shared. */
Expr *expr_copy(Arena *arena, const Expr *expr);
Expr *expr_reference(Arena *arena, Var *var, const Expr *origin);
Expr *expr_literal(Arena *arena, SchemaType type, Str text, const Expr *origin);
/* A call that has no arguments yet. */
Expr *expr_call(Arena *arena, BuiltinId id, const Expr *origin);
Var *var_new(Arena *arena, QName name, Span span);

static inline Expr *operand(const Expr *expr, size_t index) {
    return expr->operands.items[index];
}

static inline bool expr_calls(const Expr *expr, BuiltinId id) {
    return expr->kind == EXPR_CALL && expr->callee.builtin && expr->callee.builtin->id == id;
}

static inline bool is_general_comparison(const Expr *expr) {
    return expr->kind == EXPR_BINARY && expr->op >= OP_GENERAL_EQ && expr->op < OP_EQ;
}

static inline bool axis_is_reverse(Axis axis) {
    return axis >= AXIS_PARENT;
}

/* Whether that operand has a focus other than the expression's own (or, as a function body, none).
 */
bool operand_has_own_focus(const Expr *expr, size_t index);
bool binds_prefix(const BindingList *bindings, Str prefix);
/* Whether the name of a direct element, or of an attribute in its start tag, has a prefix. */
bool has_prefix_in_tag(const Expr *element);
/* The URI that `prefix` has in `scope`. False if it has none; the empty prefix always has one. */
bool scope_resolve(const Scope *scope, Str prefix, Str *uri);

#endif
