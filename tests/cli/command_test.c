/* The command among files, pipes, signals and limits. What one query and one input can show is in
 * corpus/commands/. */
#include "tests/harness/command.h"
#include "tests/testing.h"

#include <stdio.h>

typedef struct {
    const char *name, *script;
    const char *prints; /* exactly, on standard output */
    const char *says;   /* a part of standard error; or NULL, if that has to be empty */
} Example;

#define TWO_FILES "echo '<r><a>1</a></r>' >1.xml; echo '<r><a>2</a><a>3</a></r>' >2.xml;"
/* Waits for a condition, but not for ever. */
#define UNTIL(condition) "for i in $(seq 1000); do " condition " && break; sleep 0.05; done;"

static const Example examples[] = {
    {"standard input is the context item", "echo '<r>x</r>' | xqfuse run -e 'string(r)'", "x\n",
     NULL},
    {"standard input is left alone if it is not needed", "echo rest | { xqfuse run -e 1; cat; }",
     "1\nrest\n", NULL},
    {"empty standard input is no context item", ": | xqfuse run -e /r; echo $?", "1\n", "XPDY0002"},
    {"closed standard input is no context item", "xqfuse run -e /r <&-; echo $?", "1\n",
     "XPDY0002"},
    {"an empty input that is named is malformed", ": | xqfuse run -e /r -; echo $?", "4\n",
     "empty"},
    {"the query may come from standard input", TWO_FILES "echo 'sum(//a)' | xqfuse run - 2.xml",
     "5\n", NULL},
    {"standard input is not read twice", "xqfuse run - -; echo $?", "2\n", "only once"},
    {"inputs are run in turn", TWO_FILES "xqfuse run 1.xml -e 'count($input//a)' 2.xml", "1\n2\n",
     NULL},
    {"collection() runs once", TWO_FILES "xqfuse run -e 'sum(collection()//a)' 1.xml 2.xml", "6\n",
     NULL},
    {"an input knows its file",
     TWO_FILES "xqfuse run -e 'tokenize(document-uri(/), \"/\")[last()]' 1.xml", "1.xml\n", NULL},
    {"CSV has one header for all inputs",
     TWO_FILES "xqfuse run --method=csv -e 'map{\"n\":count(//a)}' 1.xml 2.xml | tr -d '\\r'",
     "n\n1\n2\n", NULL},
    {"an error names the input that caused it",
     TWO_FILES "xqfuse run -e 'string(//a)' 1.xml 2.xml; echo $?", "1\n1\n", "the input was 2.xml"},
    {"an input that the query ignores is checked all the same",
     "echo '<r>' >bad.xml; xqfuse run -e '()' bad.xml; echo $?", "4\n", "bad.xml:"},
    {"a missing input is reported before any output", "xqfuse run -e 1 absent.xml; echo $?", "4\n",
     "absent.xml"},
    {"a missing input is not blamed on the one before",
     TWO_FILES "xqfuse run -e '()' 1.xml absent.xml 2>&1",
     "absent.xml: FODC0002: cannot read the file: No such file or directory\n", NULL},
    {"an address is not taken for a missing file", "xqfuse run -e . scheme://host/a.xml; echo $?",
     "4\n", "only local files are read"},
    {"a result with values gets no advice on namespaces",
     "echo '<r><a>1</a><b xmlns=\"urn:b\"/></r>' | xqfuse run -e 'map { \"a\": //a/text() }' 2>&1",
     "{\"a\":\"1\"}\n", NULL},
    {"-- ends the flags", "echo '<r/>' >-x.xml; xqfuse run -e . -- -x.xml", "<r/>\n", NULL},
    {"a stage may be given as text", "xqfuse run -e '<a>2</a>' --then -e 'a + 1'", "3\n", NULL},
    {"output comes while the pipe is open",
     "mkfifo in; xqfuse run -e /r/a in >out & exec 3>in; printf '<r><a>early</a><b>' >&3;" UNTIL(
         "grep -q early out") "grep -c early out; echo '</b></r>' >&3; exec 3>&-; wait $!",
     "1\n", NULL},

    {"a closed pipe ends the run quietly",
     "{ xqfuse run -e '1 to 1000000000'; echo $? >status; } | head -n 1; cat status", "1\n0\n",
     NULL},
    {"a full disk is reported", "xqfuse run -e 1 >/dev/full; echo $?", "1\n", "No space left"},
    {"a file that grows too large is reported",
     "echo old >f; (ulimit -f 1; xqfuse run -e '1 to 10000' -o f); echo $?; cat f", "1\nold\n",
     "cannot write f"},
    {"a failure leaves the file as it was",
     "mkdir d; echo old >d/f; xqfuse run -e '1 to 100000, error()' -o d/f; ls -A d; cat d/f",
     "f\nold\n", "FOER0000"},
    {"a signal leaves the file as it was",
     "mkdir d; echo old >d/f; mkfifo in; xqfuse run -e . in -o d/f & exec 3>in;"
     "kill -TERM $!; wait $! 2>/dev/null; echo $?; ls -A d; cat d/f",
     "143\nf\nold\n", NULL},
    {"a file keeps its permissions, and a new one follows the umask",
     "umask 027; : >f; chmod 604 f; xqfuse run -e 1 -o f; xqfuse run -e 1 -o g; stat -c %a f g",
     "604\n640\n", NULL},
    {"a symbolic link stays",
     "mkdir d; ln -s target d/link; xqfuse run -e 1 -o d/link; readlink d/link; cat d/target",
     "target\n1\n", NULL},
    {"a named pipe is written directly",
     "mkfifo p; cat p & xqfuse run -e 1 -o p; wait; test -p p && echo pipe", "1\npipe\n", NULL},
    {"the output may replace the input", TWO_FILES "xqfuse run -e //a 1.xml -o 1.xml; cat 1.xml",
     "<a>1</a>\n", NULL},
    {"messages do not end up in the file", "xqfuse run -e 1 --var unused=1 -o f 2>&-; cat f", "1\n",
     NULL},
    {"closed standard output is reported", "xqfuse run -e 1 >&-; echo $?", "1\n", "cannot write"},
    {"a missing folder is reported", "xqfuse run -e 1 -o no/f; echo $?", "1\n",
     "cannot write no/f"},

    {"a caret allows for tabs and wide characters",
     "printf '\\t\"漢字\" + $x' >q.xq; xqfuse check q.xq 2>&1",
     "q.xq:1:9: XPST0008: variable $x is not declared\n"
     "   1 |     \"漢字\" + $x\n"
     "     |              ^~\n",
     NULL},
    {"a long line is shown around the fault",
     "{ seq -s, 5000; echo ',$x,'; seq -s, 5000; } | tr -d '\\n' | xqfuse check - 2>&1 |"
     "awk 'NR == 2 { line = $0 } NR == 3 { print substr(line, index($0, \"^\"), 2), length(line) "
     "<= 120 }'",
     "$x 1\n", NULL},
    {"a message cannot drive the terminal", "xqfuse run \"$(printf 'a\\033[2Jb')\"; echo $?", "2\n",
     "a?[2Jb"},
    {"a flag is suggested", "xqfuse run -e 1 --ident; echo $?", "2\n", "did you mean --indent?"},
    {"a command is suggested", "xqfuse explian -e 1; echo $?", "2\n", "did you mean 'explain'?"},
    {"a query in place of a file is noticed", "xqfuse run 'count(//a)'; echo $?", "2\n", "put -e"},
    {"each command has examples",
     "for c in run fuse explain check compile; do xqfuse $c --help | grep -c '^Examples'; done",
     "1\n1\n1\n1\n1\n", NULL},
    {"--stats is one JSON object",
     TWO_FILES "xqfuse run -e '()' 1.xml --stats 2>&1 | python3 -c 'import json, sys; "
               "print(*json.load(sys.stdin))'",
     "engine parser memory_class states calls input_bytes seconds peak_buffered_nodes "
     "peak_buffered_bytes\n",
     NULL},
    {"every dump in JSON is JSON",
     "echo 'let $v := <a>\"\\\\</a> return ($v is $v, <b>{1}</b>/text())' >'q\".xq';"
     "for s in '' --stage=ast --stage=dewey --stage=fused --stage=plan; do "
     "xqfuse explain q*.xq $s --format json | python3 -m json.tool >/dev/null && echo ok; done",
     "ok\nok\nok\nok\nok\n", NULL},
    {"a name is not printed where it would be a byte order mark",
     "printf ' \\357\\273\\277a' | xqfuse fuse - | od -An -tx1", " 20 ef bb bf 61 0a\n", NULL},
    {"the nodes of a deep nest do not each get a copy of it",
     "{ yes '<a>' | head -20000; echo '<b/>'; yes '</a>' | head -20000; } | tr -d '\\n' | "
     "xqfuse run --max-memory 200M -e '//a[b], (//a)[last()], count(//a/ancestor::*)'",
     "<a><b/></a>\n<a><b/></a>\n19999\n", NULL},
    {"a node that is not copied does not carry the namespaces of its ancestors",
     "{ yes '<a xmlns:p=\"u\">' | head -9000; yes '</a>' | head -9000; } | xqfuse run "
     "--max-memory 50M -e 'count(for $a in //a order by $a/@k return $a/name())'",
     "9000\n", NULL},
    {"held nodes count with their namespaces",
     "{ echo '<r'; seq -f 'xmlns:p%g=\"u\"' 2000; echo '>'; yes '<a/>' | head -2000; echo '</r>'; "
     "} "
     "| xqfuse run --max-memory 20M -e '(//a)[last()]' | grep -o xmlns | wc -l",
     "2000\n", NULL},
    {"a result in a deep nest does not wait for more input",
     "mkfifo in; xqfuse run -e '//b/count(ancestor::*/@k)' in >out & exec 3>in; "
     "{ yes '<a k=\"1\">' | head -900; yes '<b/>' | head -100; } >&3;" UNTIL(
         "test $(wc -l <out) = 100") "grep -c 900 out; yes '</a>' | head -900 >&3; exec 3>&-; wait "
                                     "$!",
     "100\n", NULL},
    {"--verify notices a difference",
     "echo '<r/>' >s.xml; xqfuse fuse -e 'string(current-dateTime())' --verify s.xml; echo $?",
     "1\n", "another result"},
};

/* Each runs with 2 GB of address space. `big TEXT N` repeats the text. */
static const Example limits[] = {
    {"depth of XML", "big '<a>' 200000 | xqfuse run -e 'count(//a)'", "4\n", "100000"},
    {"attributes of one element",
     "{ echo '<a'; seq -f 'a%.0f=\"\"' 200000; echo '/>'; } | xqfuse run -e 'count(//@*)'", "4\n",
     "attributes"},
    {"distinct names",
     "{ echo '<r>'; seq -f '<a%.0f/>' 1500000; echo '</r>'; } | xqfuse run -e 'count(//*)'", "4\n",
     "names"},
    {"entity expansion",
     "{ echo '<!DOCTYPE r [<!ENTITY e0 \"aaaaaaaaaa\">'; for i in $(seq 10); do "
     "echo \"<!ENTITY e$i '$(big \"&e$((i - 1));\" 10)'>\"; done; echo ']><r>&e10;</r>'; } |"
     "xqfuse run -e 'string-length(r)'",
     "4\n", "entit"},
    {"size of a query", "big ' ' 17000000 | xqfuse check -", "3\n", "16"},
    {"nesting of a query", "{ big '(' 100000; big ')' 100000; } | xqfuse check -", "3\n", "nest"},
    {"recursion",
     "xqfuse run -e 'declare function local:f($n) { 1 + local:f($n + 1) }; local:f(0)'", "1\n",
     "XPDY0130"},
    {"steps of a regular expression",
     "xqfuse run --var s=$(big a 60) -e 'matches($s, \"^(a|aa)+\\1[bc]\")'", "1\n", "XPDY0130"},
    {"memory",
     "xqfuse run -e 'count(reverse(for $i in 1 to 100000 order by -$i return string-join((1 to 9) "
     "! $s) || $i))' --var s=$(big a 10000)",
     "1\n", "out of memory"},
};

static void check(const Example *example, const char *script) {
    Scratch *scratch = scratch_new();
    Outcome outcome = run_script(scratch, script);
    bool holds =
        str_is(outcome.out, example->prints) &&
        (example->says ? strstr(outcome.err.data, example->says) != NULL : outcome.err.length == 0);
    if (!holds)
        fprintf(stderr, "%s\n--- printed\n%s--- said\n%s", script, outcome.out.data,
                outcome.err.data);
    scratch_free(scratch);
    assert_true(holds);
}

static void run_example(void **state) {
    const Example *example = *state;
    check(example, example->script);
}

static void run_limit(void **state) {
    const Example *example = *state;
    char script[BUFSIZ];
    snprintf(script, sizeof script,
             "ulimit -v 2000000; big() { yes \"$1\" | head -n \"$2\" | tr -d '\\n'; }; %s; echo $?",
             example->script);
#ifdef __SANITIZE_ADDRESS__
    skip(); /* the sanitizer itself needs more address space than that */
#endif
    check(example, script);
}

/* Flags are listed in four places, and --help is the one that cannot be wrong. */
static void every_flag_is_documented(void **state) {
    Scratch *scratch = *state;
    Str help = run_script(scratch, "for c in run fuse explain check compile; do xqfuse $c --help; "
                                   "done | grep '^  [- ]' | grep -o -e '--[a-z-]*' | sort -u")
                   .out;
    scratch_write(scratch, "flags", help);
    scratch_write(scratch, "cli.md", read_whole_file(&scratch->arena, "docs/cli.md"));
    scratch_write(scratch, "man", read_whole_file(&scratch->arena, "packaging/xqfuse.1"));
    scratch_write(scratch, "bash", read_whole_file(&scratch->arena, "packaging/xqfuse.bash"));
    Outcome outcome = run_script(
        scratch, "tr -d '\\\\' <man >man.txt; for c in run fuse explain check compile; do bash -c "
                 "'. ./bash; COMP_WORDS=(xqfuse $0 --); COMP_CWORD=2; _xqfuse xqfuse; "
                 "echo \"${COMPREPLY[@]}\"' $c; done >completed;"
                 "for f in cli.md man.txt completed; do while read -r flag; do "
                 "grep -q -e \"$flag\" $f || echo \"$f lacks $flag\"; done <flags; done");
    assert_non_null(strstr(help.data, "--require-streaming"));
    assert_string_equal(outcome.out.data, "");
}

int main(void) {
    struct CMUnitTest tests[COUNT_OF(examples) + COUNT_OF(limits) + 1] = {
        cmocka_unit_test_setup_teardown(every_flag_is_documented, scratch_set_up,
                                        scratch_tear_down)};
    size_t count = 1;
    for (size_t i = 0; i < COUNT_OF(examples); i++)
        tests[count++] =
            (struct CMUnitTest){examples[i].name, run_example, NULL, NULL, (void *)&examples[i]};
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        tests[count++] =
            (struct CMUnitTest){limits[i].name, run_limit, NULL, NULL, (void *)&limits[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
