/* tests/fusion/generator.h: random pipelines of views, and documents for them.
 * The order of separate trees is the processor's choice, so whatever is sorted is in one tree. */
#ifndef TESTS_FUSION_GENERATOR_H
#define TESTS_FUSION_GENERATOR_H

#include "tests/forms.h"

enum { QUERY_DEPTH = 3, DOCUMENT_DEPTH = 2, VIEW_COUNT = 3 };

/* Here `nodes` are those of one tree, and `values` give one atomic value. */
static const char *const steps[] = {"/~E",
                                    "/*",
                                    "/~E",
                                    "/*",
                                    "/~E",
                                    "/*/*",
                                    "/*/~E",
                                    "/~E[~P]",
                                    "/*[~P]",
                                    "/*[~P][~P]",
                                    "//~E",
                                    "//*[~P]",
                                    "/text()",
                                    "/node()",
                                    "//text()",
                                    "/node()[~P]",
                                    "/descendant-or-self::~E",
                                    "/self::~E",
                                    "/*/..",
                                    "/..",
                                    "/(~E | ~E)",
                                    "/(~E, */~E)",
                                    "/(* except ~E)",
                                    "/*/following-sibling::~E",
                                    "/following-sibling::*[~P]",
                                    "/preceding-sibling::~E",
                                    "/~E/preceding-sibling::*[~P]",
                                    "/*/*/ancestor::*[~P]",
                                    "/*/@k/..",
                                    "//*/..",
                                    "//~E/ancestor-or-self::*",
                                    "//*/following-sibling::*",
                                    "/comment()",
                                    "/*:a",
                                    "/p:*"};
static const char *const predicates[] = {"1",
                                         "@k",
                                         "last()",
                                         "2",
                                         "position() > 1",
                                         "position() = last() - 1",
                                         ".~S",
                                         "not(.~S)",
                                         "@k = \"~W\"",
                                         ". = \"~W\"",
                                         "count(*) > 1",
                                         "../@k = \"~W\"",
                                         "@k = ~$/@k",
                                         "~T",
                                         "name() = \"~E\"",
                                         "string-length() > position()",
                                         "count(*)",
                                         ". is ../*[1]",
                                         "text()"};
static const char *const nodes[] = {
    "~$~S",
    "~$/*",
    "~$",
    "~$~S",
    "~$~S~S",
    "~C~S",
    "~C/*",
    "(~N)~S",
    "(~N)[~P]",
    "(~$~S | ~=~S)",
    "(~$~S, ~=~S)~S",
    "(~$~S except ~=~S)",
    "(~$~S intersect ~=~S)",
    "reverse(~N)",
    "subsequence(~N, 2, 2)",
    "(if (~T) then ~$~S else ~=~S)",
    "local:wrap(~N)~S",
    "local:pick(~N, \"~W\")",
    "$global~S",
    "local:rows((~$~S)[self::*])/*",
    "root((~N)[1])",
    "document { ~$/* }~S",
    "local:deep(~$)~S",
    "(for ~B at $i in ~N~+ where $i < 3 return ~$)~-~S",
    "(let $rows := local:rows(~$/*) return ($rows[~P]~S | $rows~S))",
    "(for ~B in ~N~+ order by string(~$/@k) return ~=)",
    "(for ~B in ~N~+ where ~T return ~$~S)~-[~P]"};
static const char *const attributes[] = {"",
                                         "",
                                         " k=\"~W\"",
                                         " k=\"{~V}\"",
                                         " k=\"{~N}\"",
                                         " k=\"~W{~V, ~V}\" j=\"{~$/@k}\"",
                                         "",
                                         " p:k=\"~W\"",
                                         "",
                                         " xmlns:z=\"urn:z\""};
static const char *const constructors[] = {
    "<a~A>{~$/*}</a>",
    "<b~A>{~$/@j}{~$/text()}</b>",
    "<c~A>~W</c>",
    "<a~A>{~I}</a>",
    "<b~A>{~I}{~I}</b>",
    "<c~A>~W{~I}</c>",
    "<a~A>{~V}</a>",
    "<b~A><a>{~V}</a><c>{~I}</c></b>",
    "<c>{for ~B in ~N~+ return ~C}</c>",
    "<a>{for ~B in ~N~+ where ~T return (~C, ~$~S)}</a>",
    "<b>{for ~B in ~N~+, ~B in ~$~S~+ return ~C}</b>",
    "<a>{~$/@k, ~$/node()}</a>",
    "<b>{~N, ~N}</b>",
    "<a>~W{~$/*/node()}</a>",
    "<c>{~V, ~$/node(), ~V, ~$/*/text()}</c>",
    "<c>{if (~T) then ~C else ()}{if (~T) then ~C else ~C}</c>",
    "element ~E { attribute k { ~V }, ~I }",
    "element { \"~E\" } { text { ~I } }",
    "element { local-name((~$/self::*, $v0)[1]) } { ~I }",
    "<p:a~A>{~I}</p:a>",
    "<p:b><a~A><c>{~I}</c></a>{~C}</p:b>",
    "<a xmlns=\"urn:d\"><b>{~V}</b>{~$/*}</a>",
    "<b>{~V, ~N, ~V}<!--c--></b>",
    "<c>{for ~B in ~N~+ order by string(~$) descending return ~C}</c>",
    "<a>{for $x in $v0/* return <b k=\"{concat($x/@k, ~V)}\">{count($v0//*[. = $x])}</b>}</a>",
    "<b>{for ~B in ~N~+ let $n := count(~$//*) for ~B in ~=/*~+ return <a k=\"{$n}\">{~V}</a>}</b>",
    "<a>{for ~B in ~N~+ return if (~T) then <b k=\"{name(~$)}\"/> else <b k=\"{~V}\"/>}</a>",
    "3.0",
    "<c>{for $x in ~N group by $k := name($x) return <a k=\"{count($x)}\"><b>{$k}</b>{~V}</a>}</c>",
    "<a>{for $x in ~N group by $k := $x/@k return <b k=\"{$k}\">{string-join($x, \"\")}</b>}</a>",
    "<b>{for tumbling window $w in $v0/* start $s when $s/@k return <c k=\"{$w}\"/>}</b>"};
static const char *const tests[] = {"~$~S",
                                    "~$/@k = \"~W\"",
                                    "~$ = \"~W\"",
                                    "~N = \"~W\"",
                                    "empty(~N)",
                                    "(~T and ~T)",
                                    "(~T or ~T)",
                                    "count(~N) > 1",
                                    "~N = ~N",
                                    "(~$~S)[1] is (~=~S)[1]",
                                    "(~$~S)[1] << (~=~S)[last()]",
                                    "~$ is ~$",
                                    "(every ~B in ~$/*~+ satisfies ~$ is ~=/../*[1])",
                                    "(some $x in ~$~S, $y in ~=~S satisfies $x << $y)",
                                    "(some ~B in ~N~+ satisfies ~T)",
                                    "(every ~B in ~N~+ satisfies ~T)",
                                    "~N instance of element(~E)+",
                                    "data((~N)[1]) instance of xs:untypedAtomic",
                                    "deep-equal(~N, ~N)",
                                    "number((~N)[1]) < 5"};
static const char *const values[] = {
    "\"~W\"",
    "7",
    "string(~$/@k)",
    "\"\"",
    "count(~N)",
    "string((~N)[1])",
    "name((~N)[last()])",
    "string(~C)",
    "(~T)[1] = true()",
    "string-join(~N, \"-\")",
    "concat(~V, ~V)",
    "(if (~T) then ~V else ~V)",
    "sum(for ~B in ~N~+ return string-length(~$))",
    "local:size(~N)",
    "local:text((~N)[1])",
    "(typeswitch ((~N)[1]) case element(a) return ~V case text() return ~V default return 0)",
    "3.0",
    "(switch (string((~N)[1])) case \"x\" return ~V default return ~V)",
    "string((try { <a>{xs:integer((~N)[1])}</a> } catch * { <b>no</b> }))",
    "(function ($n) { count($n/..) })(~N)"};
static const char *const items[] = {
    "~$~S",
    "~V",
    "~$/*",
    "~N",
    "~N",
    "~C",
    "~C",
    "(~I, ~I)",
    "data(~N)",
    "data((~N)/@*)",
    "(for ~B in ~N~+ return ~I)",
    "(for ~B in ~N~+ return ~I)",
    "(let ~B := ~C~+ return ~I)",
    "(let ~B := ~N~+ return (count(~$), ~=[~P], ~=~S))",
    "(for ~B at $i in ~N~+ return ($i, ~I))",
    "(for ~B in ~N~+, ~B in ~N~+ where ~T return ~I)",
    "(for $o in $v0/*, ~B in ~$/*~+ where ~$/@k = $o/@k return (string(~=), data(~=/@k), ~V))",
    "(for $o in $v0/* return data(~$/*[@k = $o/@k][~P]/@k))",
    "(for $o in (1, 2) return ~$~S[$o])",
    "(if (~T) then ~I else ~I)",
    "(~N)/string()",
    "(~N)/~C",
    "(for ~B in ~N~+ where ~T order by string(~$), count(~=/*) return ~I)",
    "(for ~B in ~N~+, ~B at $i in ~N~+ order by $i descending return ~I)",
    "3.0",
    "(~N) ! (position(), name(), .~S)",
    "(~N) ! ~C",
    "(for ~B in ~N~+ order by string(~$) descending count $i where $i < 3 return ~=)~-~S",
    "for-each(filter(~N, function ($n) { exists($n~S) }), local:wrap#1)",
    "(for ~B in ~N~+ group by $k := name(~$) order by $k return <c>{$k, ~= ! (.~S)}</c>)",
    "(for ~B allowing empty at $i in ~N~+ return ($i, ~$~S))",
    "(let $f := function ($n as node()*) { <a>{$n~S}</a> } return $f(~N)~S)",
    "(for ~B in ~N~+ order by string(~$) count $i where $i < 3 return ~I)",
    "(for ~B allowing empty in (~N)[1]~+ return count(~$~S))"};
static const char *const names[] = {"a", "b", "c"};
static const char *const words[] = {"x", "1", "10"};

static const char prolog[] =
    "declare namespace p = \"urn:p\";\n"
    "declare variable $global := <c>{for $g in /r/* return <a k=\"{$g/@k}\">{$g/*}</a>}</c>;\n"
    "declare function local:wrap($n as node()*) as element(b) { <b><a "
    "k=\"1\">{$n}</a>{$n/self::c}</b> };\n"
    "declare function local:pick($n, $k as xs:string) { $n[@k = $k] };\n"
    "declare function local:rows($e as element()*) as element(a)* {\n"
    "  for $x in $e return <a><b>{string($x/@k)}</b>{$x/c}</a> };\n"
    "declare function local:size($n as item()*) as xs:double { <c>{count($n)}</c> };\n"
    "declare function local:text($s as xs:string?) { <a>{$s}</a>/string() };\n"
    "declare function local:deep($n) { <a>{for $c in $n/* return local:deep($c)}</a> };\n";

static const Forms grammar[] = {
    ['S'] = FORMS(steps),        ['P'] = FORMS(predicates), ['N'] = FORMS(nodes),
    ['C'] = FORMS(constructors), ['A'] = FORMS(attributes), ['T'] = FORMS(tests),
    ['V'] = FORMS(values),       ['I'] = FORMS(items),      ['E'] = FORMS(names),
    ['W'] = FORMS(words)};

static void add_element(Generator *g, int depth) {
    static const char *const leaves[] = {"x", "1", "10", "<!--x-->"};
    const char *prefix = chance(g, 12) ? "p:" : "";
    const char *name = names[random_below(&g->seed, COUNT_OF(names))];
    buffer_format(&g->text, "<%s%s", prefix, name);
    expand(g, chance(g, 2) ? " k=\"~W\">" : ">", 0);
    for (uint32_t count = random_below(&g->seed, 4); count > 0; count--) {
        if (depth > 0 && !chance(g, 3))
            add_element(g, depth - 1);
        else
            buffer_add_text(&g->text, leaves[random_below(&g->seed, COUNT_OF(leaves))]);
    }
    buffer_format(&g->text, "</%s%s>", prefix, name);
}

/* Both texts end in NUL, and belong to the job. */
static void generate(Job *job, uint64_t seed, const char **query, const char **document) {
    Generator g = {grammar, seed, buffer_make(job), .is_old = seed % 2};
    buffer_add_text(&g.text, prolog);
    buffer_add_text(&g.text, "let $v0 := /r\n");
    vec_push(job, &g.scope, 0);
    for (uint32_t views = 1 + random_below(&g.seed, VIEW_COUNT); views > 0; views--) {
        unsigned view = ++g.variables;
        buffer_format(&g.text, "let $v%u := ", view);
        expand(&g, "~C\n", 1 + (int)random_below(&g.seed, QUERY_DEPTH));
        vec_push(job, &g.scope, view);
    }
    expand(&g, "return ~I", 1 + (int)random_below(&g.seed, QUERY_DEPTH + 1));
    *query = buffer_c_string(&g.text);
    g.text = buffer_make(job);
    buffer_add_text(&g.text, "<r k=\"1\" xmlns:p=\"urn:p\">");
    for (int i = 0; i < 4; i++)
        add_element(&g, DOCUMENT_DEPTH);
    buffer_add_text(&g.text, "</r>");
    *document = buffer_c_string(&g.text);
}

#endif
