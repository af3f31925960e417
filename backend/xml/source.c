#include "backend/xml/source.h"

#include "support/buffer.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    PEEK_SIZE = 64 << 10,
    PIPE_SIZE = 1 << 20 /* a larger pipe means fewer switches between its two ends */
};

static const char *copy_after(void *structure, size_t size, const char *text) {
    return memcpy((char *)structure + size, text, strlen(text) + 1);
}

/* Files and pipes */

typedef struct {
    Source source;
    Job *job;
    SourceHooks hooks;
    int descriptor;
    Cleanup *closer; /* NULL for standard input */
    bool regular, ended;
    uint64_t done, total;
} FileSource;

void source_fail(Job *job, const char *name, int cause) {
    char text[128];
    if (cause == ENOENT && strstr(name, "://"))
        job_fail_input(
            job, name, (Position){0, 0},
            "only local files are read; download it first, or pipe it in with `curl -L`");
    job_fail_input(job, name, (Position){0, 0}, "cannot read the file: %s",
                   strerror_r(cause, text, sizeof text));
}

static bool poll_file(const FileSource *file, int timeout) {
    struct pollfd request = {.fd = file->descriptor, .events = POLLIN};
    return poll(&request, 1, timeout) > 0;
}

static bool file_ready(Source *source) {
    const FileSource *file = (FileSource *)source;
    return file->regular || file->ended || poll_file(file, 0);
}

static void wait_for_bytes(FileSource *file) {
    if (file_ready(&file->source))
        return;
    if (file->hooks.will_block)
        file->hooks.will_block(file->hooks.data);
    while (!poll_file(file, -1))
        if (errno != EINTR)
            source_fail(file->job, file->source.name, errno);
}

static size_t file_read(Source *source, char *into, size_t capacity) {
    FileSource *file = (FileSource *)source;
    ssize_t count = 0;
    if (file->ended)
        return 0;
    do {
        wait_for_bytes(file);
        count = read(file->descriptor, into, capacity);
    } while (count < 0 && (errno == EINTR || errno == EAGAIN));
    if (count < 0)
        source_fail(file->job, source->name, errno);
    file->ended = count == 0;
    file->done += (uint64_t)count;
    if (file->hooks.progress)
        file->hooks.progress(file->hooks.data, file->done, file->total);
    return (size_t)count;
}

static void close_descriptor(void *data) {
    close(((FileSource *)data)->descriptor);
}

static void file_close(Source *source) {
    FileSource *file = (FileSource *)source;
    if (file->closer)
        job_clean(file->job, file->closer);
    job_release(file->job, file);
}

/* Without O_NONBLOCK, opening a named pipe would wait for a writer who may be waiting for us to
 * open or read another. */
static void open_path(FileSource *file, const char *path) {
    file->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (file->descriptor < 0)
        source_fail(file->job, path, errno);
    file->closer = job_defer(file->job, close_descriptor, file);
}

static void examine(FileSource *file) {
    struct stat status;
    if (fstat(file->descriptor, &status) != 0)
        source_fail(file->job, file->source.name, errno);
    if (S_ISDIR(status.st_mode))
        source_fail(file->job, file->source.name, EISDIR);
    file->regular = S_ISREG(status.st_mode);
    if (file->regular)
        file->total = (uint64_t)status.st_size;
#ifdef F_SETPIPE_SZ
    if (S_ISFIFO(status.st_mode))
        fcntl(file->descriptor, F_SETPIPE_SZ, PIPE_SIZE);
#endif
}

Source *source_open(Job *job, const char *path, const SourceHooks *hooks) {
    const bool standard = strcmp(path, "-") == 0;
    const char *name = standard ? "<stdin>" : path;
    FileSource *file = job_alloc(job, sizeof *file + strlen(name) + 1);
    *file = (FileSource){
        .source = {.read = file_read, .close = file_close, .ready = file_ready},
        .job = job,
        .hooks = hooks ? *hooks : (SourceHooks){0},
        .descriptor = STDIN_FILENO,
    };
    file->source.name = copy_after(file, sizeof *file, name);
    if (!standard)
        open_path(file, path);
    examine(file);
    if (!standard && file->regular)
        file->source.path = file->source.name;
    return &file->source;
}

RegularFile source_regular_file(const Source *source) {
    if (source->read != file_read || !source->path)
        return (RegularFile){-1, 0};
    const FileSource *file = (const FileSource *)source;
    return (RegularFile){file->descriptor, file->total};
}

bool standard_input_is_absent(void) {
    return isatty(STDIN_FILENO) || fcntl(STDIN_FILENO, F_GETFD) < 0;
}

/* Memory */

typedef struct {
    Source source;
    Job *job;
    Str rest;
} MemorySource;

static size_t memory_read(Source *source, char *into, size_t capacity) {
    MemorySource *memory = (MemorySource *)source;
    const size_t count = memory->rest.length < capacity ? memory->rest.length : capacity;
    if (count > 0)
        memcpy(into, memory->rest.data, count);
    memory->rest = str_slice(memory->rest, count, memory->rest.length);
    return count;
}

static bool always_ready(Source *source) {
    (void)source;
    return true;
}

static void memory_close(Source *source) {
    job_release(((MemorySource *)source)->job, source);
}

Source *source_of_bytes(Job *job, const char *name, Str bytes) {
    MemorySource *memory = job_alloc(job, sizeof *memory + strlen(name) + 1);
    *memory = (MemorySource){
        .source = {.read = memory_read, .close = memory_close, .ready = always_ready},
        .job = job,
        .rest = bytes,
    };
    memory->source.name = copy_after(memory, sizeof *memory, name);
    return &memory->source;
}

static void keep_file(Job *job, BundleKind kind, const char *path) {
    enum { PIECE = 64 << 10, LARGEST = 64 << 20 };
    Source *file = source_open(job, path, NULL);
    Buffer bytes = buffer_make(job);
    for (size_t count = 1; count > 0; bytes.length += count) {
        if (bytes.length > LARGEST)
            job_fail_input(job, path, (Position){0, 0}, "it is too large to be part of a program");
        count = file->read(file, buffer_reserve(&bytes, PIECE), PIECE);
    }
    file->close(file);
    bundle_keep(job->bundle, kind, path, buffer_str(&bytes));
    buffer_free(&bytes);
}

Source *source_open_bundled(Job *job, BundleKind kind, const char *path) {
    if (bundle_is_open(job->bundle) && !bundle_find(job->bundle, kind, path))
        keep_file(job, kind, path);
    const Str *bytes = bundle_find(job->bundle, kind, path);
    return bytes ? source_of_bytes(job, path, *bytes) : source_open(job, path, NULL);
}

/* Looking ahead */

typedef struct {
    Source source;
    Source *inner;
    Buffer ahead;
    size_t used; /* of `ahead` */
    bool ended;
} PeekableSource;

static size_t peekable_read(Source *source, char *into, size_t capacity) {
    PeekableSource *peekable = (PeekableSource *)source;
    size_t count = peekable->ahead.length - peekable->used;
    if (count == 0)
        return peekable->ended ? 0 : peekable->inner->read(peekable->inner, into, capacity);
    if (count > capacity)
        count = capacity;
    memcpy(into, peekable->ahead.data + peekable->used, count);
    peekable->used += count;
    return count;
}

static bool peekable_ready(Source *source) {
    PeekableSource *peekable = (PeekableSource *)source;
    return peekable->used < peekable->ahead.length || peekable->ended ||
           source_ready(peekable->inner);
}

static void peekable_close(Source *source) {
    PeekableSource *peekable = (PeekableSource *)source;
    Job *job = peekable->ahead.job;
    peekable->inner->close(peekable->inner);
    buffer_free(&peekable->ahead);
    job_release(job, peekable);
}

Source *source_peekable(Job *job, Source *inner) {
    if (inner->read == peekable_read)
        return inner;
    PeekableSource *peekable = job_alloc(job, sizeof *peekable);
    *peekable = (PeekableSource){
        .source = {peekable_read, peekable_close, inner->name, inner->path, peekable_ready},
        .inner = inner,
        .ahead = buffer_make(job),
    };
    return &peekable->source;
}

Str source_peek(Source *source, size_t count) {
    PeekableSource *peekable = (PeekableSource *)source;
    Buffer *ahead = &peekable->ahead;
    if (peekable->used > 0 && ahead->length - peekable->used < count) {
        ahead->length -= peekable->used;
        memmove(ahead->data, ahead->data + peekable->used, ahead->length);
        peekable->used = 0;
    }
    while (!peekable->ended && ahead->length - peekable->used < count) {
        char *room = buffer_reserve(ahead, PEEK_SIZE);
        const size_t added = peekable->inner->read(peekable->inner, room, PEEK_SIZE);
        peekable->ended = added == 0;
        ahead->length += added;
    }
    return str_slice(buffer_str(ahead), peekable->used, ahead->length);
}

bool source_starts_with(Source *source, Str prefix) {
    for (size_t i = 0; i < prefix.length; i++) {
        const Str ahead = source_peek(source, i + 1);
        if (ahead.length <= i || ahead.data[i] != prefix.data[i])
            return false;
    }
    return true;
}

void source_skip(Source *source, size_t count) {
    ((PeekableSource *)source)->used += count;
}
