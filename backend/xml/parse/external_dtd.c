/* The external parts of a DTD: which files may be read, and reading them. A document is not trusted
 * to name files, so it reaches only those in its own folder or below. */
#include "backend/xml/dtd/location.h"
#include "backend/xml/input/input.h"
#include "backend/xml/parse/state.h"

enum { FILE_READ_SIZE = 64 * 1024 };

/* Sets `*path` and returns NULL, or else says why the file is not read. */
static const char *locate(XmlReader *reader, const char *base, const char *id, const char **path) {
    Arena *arena = &reader->scratch;
    if (reader->options.no_files)
        return "--no-files forbids it";
    *path = bundled_system_id(arena, base, id);
    if (*path)
        return NULL;
    const char *refusal = locate_system_id(arena, base, id, path);
    if (refusal)
        return refusal;
    if (!lies_beside(arena, *path, reader->source->path) &&
        !lies_beside(arena, *path, reader->dtd_path))
        return "it is outside the input's folder";
    return NULL;
}

static void note_unread(XmlReader *reader, const char *system_id, const char *reason) {
    Str cause = arena_format(&reader->scratch, "the DTD \"%.*s\" was not read (%s)",
                             SHOWN(str_of(system_id)), reason);
    reader_note_gap(reader, cause.data,
                    "its attribute defaults do not apply; --dtd names a local copy");
}

/* Expat counts the DTD's own bytes as expansion, which a large DTD must not be refused for. */
static void allow_for(XmlReader *reader, size_t bytes) {
    reader->dtd.file_bytes += bytes;
    XML_SetBillionLaughsAttackProtectionActivationThreshold(
        reader->session.parser, FREE_EXPANSION_BYTES + 2 * (uint64_t)reader->dtd.file_bytes);
}

typedef struct {
    XmlReader *reader;
    Source *source;
    const char *path;
    bool is_new; /* it has not been read before */
    Buffer text; /* kept only if the file is a part of an entity's value */
} DtdFile;

static _Noreturn void fail_in_file(const DtdFile *file, Str piece) {
    XmlReader *reader = file->reader;
    const Session *session = &reader->session;
    if (!session->handler_failed)
        expat_fail_in_dtd_file(reader->job, session->current, file->source->name, piece);
    /* A handler knows only the place of the DOCTYPE. */
    const Error *failure = &session->failure;
    if (failure->kind == ERROR_INPUT && strcmp(failure->file, reader->source->name) == 0)
        job_fail_input(reader->job, file->source->name, expat_position(session->current), "%s",
                       failure->message);
    session_fail(reader);
}

static void feed_file(void *data) {
    DtdFile *file = data;
    XmlReader *reader = file->reader;
    XML_Parser parser = reader->session.current;
    if (XML_SetBase(parser, file->path) != XML_STATUS_OK)
        job_fail_memory(reader->job);
    for (size_t count = 1; count;) {
        char *into = XML_GetBuffer(parser, FILE_READ_SIZE);
        if (!into)
            job_fail_memory(reader->job);
        count = file->source->read(file->source, into, FILE_READ_SIZE);
        dtd_refuse_zero_bytes(reader->job, file->source->name, (Str){into, count});
        if (file->is_new)
            allow_for(reader, count);
        if (reader->dtd.in_entity_value)
            buffer_add(&file->text, (Str){into, count});
        enum XML_Status status = XML_ParseBuffer(parser, (int)count, count == 0);
        if (status != XML_STATUS_OK || reader->session.handler_failed)
            fail_in_file(file, (Str){into, count});
    }
    reader_check_parameters(reader, buffer_str(&file->text));
}

/* Its parser must be freed before the outer one, so a failure is caught and raised again. */
static void read_file(XmlReader *reader, const char *path) {
    Job *job = reader->job;
    Declarations *dtd = &reader->dtd;
    if (dtd->file_nesting == MAX_DTD_NESTING)
        window_fail(&reader->window, session_place(reader),
                    "the DTD's files include one another deeper than the limit of %d",
                    MAX_DTD_NESTING);
    DtdFile file = {
        reader,
        input_open(job, source_open_bundled(job, BUNDLE_DTD_FILE, path), &(InputOptions){0}), path,
        !table_get(&dtd->files, str_of(path)), buffer_make(job)};
    if (file.is_new)
        table_put(&dtd->arena, &dtd->files, arena_str(&dtd->arena, str_of(path)), dtd);

    XML_Parser outer = reader->session.current;
    XML_Parser parser = XML_ExternalEntityParserCreate(outer, NULL, "UTF-8");
    if (!parser)
        job_fail_memory(job);
    reader_watch_tokens(parser);
    reader->session.current = parser;
    dtd->file_nesting++;
    bool succeeded = job_try(job, feed_file, &file);
    dtd->file_nesting--;
    reader->session.current = outer;
    XML_ParserFree(parser);
    buffer_free(&file.text);
    file.source->close(file.source);
    if (!succeeded)
        job_rethrow(job);
}

void reader_read_external_dtd(XmlReader *reader, const char *base, const char *system_id) {
    const Declarations *dtd = &reader->dtd;
    bool is_subset =
        !system_id || (!base && dtd->system_id && strcmp(system_id, dtd->system_id) == 0);
    if (is_subset && reader->dtd_path) {
        read_file(reader, reader->dtd_path);
        return;
    }
    if (!system_id)
        return;
    ArenaMark mark = arena_mark(&reader->scratch);
    const char *path = NULL;
    const char *refusal = locate(reader, base ? base : reader->source->path, system_id, &path);
    if (refusal)
        note_unread(reader, system_id, refusal);
    else
        read_file(reader, path);
    arena_release(&reader->scratch, mark);
}
