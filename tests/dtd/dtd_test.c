#include "backend/xml/dtd/dtd.h"
#include "backend/xml/reader.h"
#include "support/buffer.h"
#include "tests/testing.h"

#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct {
    Job *job;
    Arena arena;
    char folder[32];
    const char *path, *included_path;
    const Dtd *dtd;
} Scene;

static int set_up(void **state) {
    Job *job = job_new();
    Scene *scene = *state = job_zalloc(job, sizeof *scene);
    scene->job = job;
    scene->arena = arena_make(job);
    strcpy(scene->folder, "/tmp/xqfuse-XXXXXX");
    assert_non_null(mkdtemp(scene->folder));
    scene->path = arena_format(&scene->arena, "%s/main.dtd", scene->folder).data;
    scene->included_path = arena_format(&scene->arena, "%s/part.ent", scene->folder).data;
    return 0;
}

static int tear_down(void **state) {
    Scene *scene = *state;
    unlink(scene->path);
    unlink(scene->included_path);
    rmdir(scene->folder);
    job_free(scene->job);
    return 0;
}

static void write_file(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void load_scene(void *data) {
    Scene *scene = data;
    scene->dtd = dtd_load(&scene->arena, scene->path);
}

static const Dtd *load(Scene *scene, const char *text) {
    write_file(scene->path, text);
    if (!job_try(scene->job, load_scene, scene))
        fail_msg("%s: %s", text, scene->job->error.message);
    return scene->dtd;
}

static void expect_words(const Error *error, const char *words) {
    assert_int_equal(error->kind, ERROR_INPUT);
    if (!strstr(error->message, words))
        fail_msg("\"%s\" does not say \"%s\"", error->message, words);
}

static void expect_bad_dtd(Scene *scene, const char *text, const char *words) {
    write_file(scene->path, text);
    assert_false(job_try(scene->job, load_scene, scene));
    expect_words(&scene->job->error, words);
}

typedef struct {
    Job *job;
    Str document;
    ReaderOptions options;
} Check;

/* Nothing is wanted, so this shows that skipped content is checked too. */
static void skip_document(void *data) {
    Check *check = data;
    XmlReader *reader =
        xml_reader_open(check->job, source_of_bytes(check->job, "test", check->document),
                        name_table_new(check->job), &check->options);
    xml_seek(reader, 0, (XmlFilter){0, 0}, (XmlFilter){0, 0});
    xml_reader_close(reader);
}

/* Its kind is ERROR_NONE for a valid document. */
static Error validate(const Dtd *dtd, const char *document, bool use_expat) {
    Check check = {job_new(), str_of(document), {.dtd = dtd, .use_expat = use_expat}};
    job_try(check.job, skip_document, &check);
    const Error error = check.job->error;
    job_free(check.job);
    return error;
}

static const char log_dtd[] =
    "<!ENTITY % inline '#PCDATA | b'>\n"
    "<!ELEMENT log (run*, note?)> <!ATTLIST log version CDATA #FIXED '2' xmlns:x CDATA #IMPLIED>\n"
    "<!ELEMENT run (id, (line | mark)*, end?)>\n"
    "<!ATTLIST run key ID #REQUIRED level (low | high) 'low' tags NMTOKENS #IMPLIED>\n"
    "<!ATTLIST run key CDATA #IMPLIED>\n"
    "<!ELEMENT id (#PCDATA)> <!ELEMENT line (%inline;)*> <!ELEMENT b (%inline;)*>\n"
    "<!ELEMENT mark EMPTY> <!ELEMENT note ANY>\n"
    "<![IGNORE[ <!ELEMENT end EMPTY> ]]>";

static void answers_questions_by_name(void **state) {
    const Dtd *dtd = load(*state, log_dtd);
    assert_int_equal(dtd_element_count(dtd), 7);
    assert_str_equal(dtd_element_name(dtd, 1), "run");
    assert_false(dtd_declares(dtd, STR("end")));
    assert_true(dtd_may_have_child(dtd, STR("run"), STR("mark")));
    assert_true(dtd_may_have_child(dtd, STR("note"), STR("log")));
    assert_false(dtd_may_have_child(dtd, STR("run"), STR("b")));
    assert_false(dtd_may_have_child(dtd, STR("run"), STR("end")));
    assert_true(dtd_may_have_descendant(dtd, STR("run"), STR("b")));
    assert_true(dtd_may_have_descendant(dtd, STR("b"), STR("b")));
    assert_true(dtd_may_have_descendant(dtd, STR("log"), STR("log")));
    assert_false(dtd_may_have_descendant(dtd, STR("run"), STR("run")));
    assert_true(dtd_may_follow(dtd, STR("run"), STR("mark"), STR("line")));
    assert_false(dtd_may_follow(dtd, STR("run"), STR("line"), STR("id")));
    assert_false(dtd_may_follow(dtd, STR("run"), STR("id"), STR("id")));
    assert_true(dtd_may_have_attribute(dtd, STR("run"), STR("tags")));
    assert_false(dtd_may_have_attribute(dtd, STR("id"), STR("tags")));
    assert_int_equal(dtd_text(dtd, STR("mark")), DTD_NO_TEXT);
    assert_int_equal(dtd_text(dtd, STR("run")), DTD_SPACE_ONLY);
    assert_int_equal(dtd_text(dtd, STR("note")), DTD_ANY_TEXT);
    assert_true(dtd_names_are_plain(dtd));
    assert_false(dtd_names_are_plain(load(*state, "<!ELEMENT x:a ANY>")));
    assert_false(dtd_names_are_plain(load(*state, "<!ELEMENT a ANY><!ATTLIST a xmlns CDATA ''>")));
}

static void says_where_and_what_was_expected(void **state) {
    static const struct {
        const char *document, *words;
    } cases[] = {
        {"<log>\n<id/></log>",
         "<id> may not stand here in <log>; expected <run>, <note> or </log>"},
        {"<log><run key='a'>\n</run></log>", "<run> ends too soon; expected <id>"},
        {"<note>\n<new/></note>", "the element <new> is not declared"},
        {"\n<log> text </log>", "<log> may not hold text, but has \"text\""},
        {"\n<mark> </mark>", "<mark> is declared EMPTY"},
        {"\n<mark><!----></mark>", "<mark> is declared EMPTY"},
        {"\n<run><id/></run>", "<run> lacks the required attribute key"},
        {"\n<run key='1'/>", "key of <run> is \"1\"; expected an XML name"},
        {"\n<run key='a' tags='a b!'/>", "expected name tokens"},
        {"\n<run key='a' level='lo'/>", "expected one of low|high"},
        {"\n<log version='3'/>", "is \"3\"; expected \"2\""},
        {"\n<id lang='en'/>", "the attribute lang is not declared for <id>"},
        {"\n<log xmlns='urn:a'/>", "the attribute xmlns is not declared"},
        {"<!DOCTYPE log [<!ATTLIST log xmlns CDATA 'urn:a'>]>\n<log/>", "xmlns is not declared"},
    };
    static const char valid[] =
        "<log xmlns:x='urn:x'>\n<!--c--><run key=' a ' tags=' 1  b'><id>1</id>"
        "<mark></mark><line>a<b>c</b></line></run><note>x<log/></note></log>";
    const Dtd *dtd = load(*state, log_dtd);
    for (int use_expat = 0; use_expat < 2; use_expat++) {
        assert_string_equal(validate(dtd, valid, use_expat).message, "");
        for (size_t i = 0; i < COUNT_OF(cases); i++) {
            const Error error = validate(dtd, cases[i].document, use_expat);
            expect_words(&error, cases[i].words);
            assert_int_equal(error.position.line, 2);
        }
    }
}

static void includes_files_from_its_own_folder(void **state) {
    Scene *scene = *state;
    write_file(scene->included_path, "<?xml encoding='latin1'?><!ELEMENT caf\xE9 EMPTY>");
    assert_true(dtd_declares(load(scene, "<!ENTITY % p SYSTEM 'part.ent'>%p;"), STR("café")));
    expect_bad_dtd(scene, "<!ENTITY % p SYSTEM 'absent.ent'>%p;", "no such file");
    expect_bad_dtd(scene, "<!ENTITY % p SYSTEM 'main.dtd'>%p;", "recursive");
}

static void refuses_a_faulty_dtd(void **state) {
    Scene *scene = *state;
    expect_bad_dtd(scene, "<!ELEMENT a ANY>\n<!ELEMENT b (a,>", "in the DTD");
    assert_int_equal(scene->job->error.position.line, 2);
    expect_bad_dtd(scene, "<!ELEMENT a ANY><!ELEMENT a (b)>", "<a> is declared twice");
    expect_bad_dtd(scene, "<!ELEMENT a ANY>%missing;", "%missing; is not declared");
    expect_bad_dtd(scene, "<!-- caf\xE9 --><!ELEMENT a ANY>", "byte 0xE9");
    expect_bad_dtd(scene, "<!-- nothing -->", "declares no element");
    Buffer text = buffer_make(scene->job);
    buffer_add_text(&text, "<!ELEMENT r ((a|b)*, a");
    for (int i = 0; i < 40; i++)
        buffer_add_text(&text, ", (a|b)");
    buffer_add_text(&text, ")>");
    expect_bad_dtd(scene, buffer_c_string(&text), "too ambiguous");
}

/* The root's first attribute and its text, run together. */
static void expect_lenient_values(Scene *scene, const char *document, const char *expected) {
    for (int use_expat = 0; use_expat < 2; use_expat++) {
        const ReaderOptions options = {.dtd = scene->dtd, .use_expat = use_expat, .lenient = true};
        Source *source = source_of_bytes(scene->job, "test", str_of(document));
        XmlReader *reader =
            xml_reader_open(scene->job, source, name_table_new(scene->job), &options);
        Buffer values = buffer_make_in(&scene->arena);
        buffer_add(&values, xml_next(reader)->attributes[0].value);
        buffer_add(&values, xml_next(reader)->text);
        assert_str_equal(buffer_str(&values), expected);
        xml_reader_close(reader);
    }
}

static void lenient_repairs_respect_its_entities(void **state) {
    Scene *scene = *state;
    expect_lenient_values(scene, "<!DOCTYPE a [<!ENTITY copy 'C'>]><a b='&copy;'>&copy;&reg;</a>",
                          "CC®");
    load(scene, "<!ELEMENT a ANY><!ATTLIST a b CDATA ''><!ENTITY copy 'D'><!ENTITY own 'O'>");
    expect_lenient_values(scene, "<a b='&copy;'>&own;&reg;&other;</a>", "DO®&other;");
}

/* A model over the names a, b and c. Without its commas it is a regular expression. */
static void add_random_model(Buffer *model, uint64_t *seed, int depth) {
    if (depth == 2 || (depth > 0 && random_below(seed, 2))) {
        buffer_add_byte(model, "abc"[random_below(seed, 3)]);
    } else {
        const char separator = ",|"[random_below(seed, 2)];
        for (uint32_t i = 0, count = 1 + random_below(seed, 3); i < count; i++) {
            buffer_add_byte(model, (char)(i == 0 ? '(' : separator));
            add_random_model(model, seed, depth + 1);
        }
        buffer_add_byte(model, ')');
    }
    if (random_below(seed, 2))
        buffer_add_byte(model, "?*+"[random_below(seed, 3)]);
}

static void compile_model(Scene *scene, Str model, regex_t *regex) {
    Buffer pattern = buffer_make_in(&scene->arena);
    buffer_add_byte(&pattern, '^');
    for (size_t i = 0; i < model.length; i++)
        if (model.data[i] != ',')
            buffer_add_byte(&pattern, model.data[i]);
    buffer_add_byte(&pattern, '$');
    assert_int_equal(regcomp(regex, buffer_c_string(&pattern), REG_EXTENDED | REG_NOSUB), 0);
}

static void check_children(Scene *scene, const regex_t *regex, const char *children) {
    Buffer document = buffer_make_in(&scene->arena);
    buffer_add_text(&document, "<r>");
    for (const char *child = children; *child; child++)
        buffer_format(&document, "<%c/>", *child);
    buffer_add_text(&document, "</r>");
    const bool valid = validate(scene->dtd, buffer_c_string(&document), false).kind == ERROR_NONE;
    assert_int_equal(valid, regexec(regex, children, 0, NULL, 0) == 0);
    for (const char *child = children; valid && *child; child++) {
        assert_true(dtd_may_have_child(scene->dtd, STR("r"), (Str){child, 1}));
        for (const char *later = child + 1; *later; later++)
            assert_true(dtd_may_follow(scene->dtd, STR("r"), (Str){child, 1}, (Str){later, 1}));
    }
}

static void content_models_agree_with_regular_expressions(void **state) {
    Scene *scene = *state;
    for (uint64_t round = 0; round < 100; round++) {
        uint64_t seed = round;
        Buffer model = buffer_make_in(&scene->arena);
        add_random_model(&model, &seed, 0);
        load(scene, arena_format(&scene->arena,
                                 "<!ELEMENT r %s><!ELEMENT a ANY><!ELEMENT b ANY><!ELEMENT c ANY>",
                                 buffer_c_string(&model))
                        .data);
        regex_t regex;
        compile_model(scene, buffer_str(&model), &regex);
        for (uint32_t trial = 0; trial < 50; trial++) {
            char children[6] = {0};
            for (uint32_t i = 0; i < trial % sizeof children; i++)
                children[i] = "abc"[random_below(&seed, 3)];
            check_children(scene, &regex, children);
        }
        regfree(&regex);
    }
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(answers_questions_by_name),
        TEST(says_where_and_what_was_expected),
        TEST(includes_files_from_its_own_folder),
        TEST(refuses_a_faulty_dtd),
        TEST(lenient_repairs_respect_its_entities),
        TEST(content_models_agree_with_regular_expressions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
