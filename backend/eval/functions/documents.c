/* Documents from files and from strings. */
#include "backend/eval/atomic/atomic.h"
#include "backend/eval/engine/op.h"
#include "backend/eval/tree/builder.h"
#include "support/uri.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

static Str absolute_uri(const Context *context, Str reference, const char *code) {
    Str uri;
    if (!resolve_against_base(context, reference, &uri) || uri_split(uri).fragment.length)
        raise_error(context, code, "'%.*s' is not the URI of a file", STR_ARG(reference));
    return uri;
}

Seq fn_doc(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    if (!arguments[0].count)
        return EMPTY_SEQ;
    Str uri = absolute_uri(context, item_str(arguments[0].items[0]), "FODC0005");
    const char *path = file_of_uri(context, uri, "FODC0002");
    return seq_of(context, item_of_node(runtime_document(context, uri, path)));
}

typedef struct {
    Context *context;
    const Seq *arguments;
} Opening;

static void open_document(void *data) {
    const Opening *opening = data;
    fn_doc(opening->context, opening->arguments, 1);
}

Seq fn_doc_available(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    Call *call = context->call;
    call->tries++;
    bool is_available =
        arguments[0].count && call_attempt(call, open_document, &(Opening){context, arguments});
    call->tries--;
    return seq_of(context, item_of_boolean(is_available));
}

/* Collections: the inputs of the run, or the XML files of a folder, by name. */

typedef VEC(const char *) Paths;

static int compare_paths(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static void close_folder(void *folder) {
    closedir(folder);
}

static Paths files_in_folder(const Context *context, const char *path) {
    DIR *folder = opendir(path);
    if (!folder)
        raise_error(context, "FODC0002", "cannot open the folder '%s' as a collection: %s", path,
                    strerror(errno));
    Cleanup *cleanup = job_defer(context->arena->job, close_folder, folder);
    const char *slash = str_ends_with(str_of(path), STR("/")) ? "" : "/";
    Paths paths = {0};
    for (const struct dirent *entry; (entry = readdir(folder));) {
        const char *file = arena_format(context->arena, "%s%s%s", path, slash, entry->d_name).data;
        struct stat status;
        if (str_ends_with(str_of(file), STR(".xml")) && stat(file, &status) == 0 &&
            S_ISREG(status.st_mode))
            vec_push_in(context->arena, &paths, file);
    }
    job_clean(context->arena->job, cleanup);
    if (paths.count)
        qsort(paths.items, paths.count, sizeof *paths.items, compare_paths);
    return paths;
}

static Paths collection_paths(const Context *context, const Seq *arguments, size_t count) {
    if (count && arguments[0].count) {
        Str uri = absolute_uri(context, item_str(arguments[0].items[0]), "FODC0004");
        return files_in_folder(context, file_of_uri(context, uri, "FODC0002"));
    }
    const RuntimeOptions *options = &context->runtime->options;
    if (!options->collection_count)
        raise_error(context, "FODC0002",
                    "there is no default collection, because the query was given no input");
    return (Paths){(const char **)options->collection, options->collection_count, 0};
}

Seq fn_collection(Context *context, const Seq *arguments, size_t count) {
    Paths paths = collection_paths(context, arguments, count);
    Item *documents = ARENA_ARRAY(context->arena, Item, paths.count);
    for (size_t i = 0; i < paths.count; i++) {
        Str uri = uri_from_path(context->arena, paths.items[i]);
        documents[i] = item_of_node(runtime_document(context, uri, paths.items[i]));
    }
    return (Seq){documents, paths.count};
}

Seq fn_uri_collection(Context *context, const Seq *arguments, size_t count) {
    Paths paths = collection_paths(context, arguments, count);
    Item *uris = ARENA_ARRAY(context->arena, Item, paths.count);
    for (size_t i = 0; i < paths.count; i++)
        uris[i] = item_of_text(context, XS_ANY_URI, uri_from_path(context->arena, paths.items[i]));
    return (Seq){uris, paths.count};
}

/* Parsing. */

typedef struct {
    const Context *context;
    Str text;
    bool is_wrapped; /* the root element is ours, and only its content is wanted */
    XmlReader *reader;
    const Node *document;
} Parsing;

static void parse(void *data) {
    Parsing *parsing = data;
    const Context *context = parsing->context;
    Job *job = context->arena->job;
    ReaderOptions options = {.use_expat = runtime_reader_options(context->runtime)->use_expat,
                             .encoding = "UTF-8",
                             .no_files = true,
                             .is_for_query = true};
    Source *source = source_of_bytes(job, "the string", parsing->text);
    parsing->reader = xml_reader_open(job, source, runtime_names(context->runtime), &options);

    TreeBuilder builder;
    tree_begin(&builder, context, &(TreeOrigin){.base_uri = context->at->scope->module->base_uri});
    tree_open_document(&builder);
    const XmlEvent *event = NULL;
    while ((event = xml_next(parsing->reader))->kind != XML_END_OF_DOCUMENT)
        if (!parsing->is_wrapped || event->depth > 0)
            tree_add_event(&builder, event);
    parsing->document = tree_finish(&builder);
}

static Seq parse_document(const Context *context, Str text, bool is_wrapped) {
    Parsing parsing = {context, text, is_wrapped, NULL, NULL};
    bool succeeded = job_try(context->arena->job, parse, &parsing);
    if (parsing.reader)
        xml_reader_close(parsing.reader);
    if (!succeeded)
        rethrow_for_query(context, "FODC0006");
    return seq_of(context, item_of_node(parsing.document));
}

Seq fn_parse_xml(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    if (!arguments[0].count)
        return EMPTY_SEQ;
    return parse_document(context, item_str(arguments[0].items[0]), false);
}

/* A fragment may open with a text declaration, which must name an encoding and may name a version.
 * Adds it as the XML declaration of a document, and returns what follows it. */
static Str add_text_declaration(const Context *context, Buffer *document, Str text) {
    const Str opening = STR("<?xml");
    size_t end = str_find(text, STR("?>"));
    if (!str_starts_with(text, opening) || end == STR_NOT_FOUND ||
        !is_xml_space(text.data[opening.length]))
        return text;
    Str settings = str_slice(text, opening.length, end);
    if (str_find(settings, STR("encoding")) == STR_NOT_FOUND ||
        str_find(settings, STR("standalone")) != STR_NOT_FOUND)
        raise_error(context, "FODC0006",
                    "the declaration of a fragment needs an encoding, and cannot be standalone");
    bool has_version = str_starts_with(str_trim(settings), STR("version"));
    buffer_format(document, "<?xml%s%.*s?>", has_version ? "" : " version='1.0'",
                  STR_ARG(settings));
    return str_slice(text, end + strlen("?>"), text.length);
}

Seq fn_parse_xml_fragment(Context *context, const Seq *arguments, size_t count) {
    (void)count;
    if (!arguments[0].count)
        return EMPTY_SEQ;
    Buffer document = buffer_make_in(context->arena);
    Str content = add_text_declaration(context, &document, item_str(arguments[0].items[0]));
    buffer_add_text(&document, "<fragment>");
    buffer_add(&document, content);
    buffer_add_text(&document, "</fragment>");
    return parse_document(context, buffer_str(&document), true);
}

Seq fn_static_base_uri(Context *context, const Seq *arguments, size_t count) {
    (void)arguments;
    (void)count;
    Str uri = context->at->scope->module->base_uri;
    return uri.length ? seq_of(context, item_of_text(context, XS_ANY_URI, uri)) : EMPTY_SEQ;
}
