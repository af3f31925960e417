#include "backend/xml/input/decompress.h"

#include "backend/xml/input/lanes.h"

#include <ctype.h>

enum {
    THREAD_THRESHOLD = 1 << 20, /* output that shows an input to be worth a thread */
    MAX_STEP = 1 << 30,
    MAX_LAYERS = 2 /* downloads are sometimes compressed twice */
};

typedef struct {
    Source source;
    Job *job;
    Source *inner;
    Unpacker unpacker;
    Cleanup *cleanup;
    Lanes *lanes; /* once they have taken over */
    unsigned threads;
    uint64_t given;
    bool drained;         /* the unpacker holds no output back */
    UnpackStatus verdict; /* reported once the output before it has been read */
} Decompressor;

static const char *explain(UnpackStatus status) {
    switch (status) {
    case UNPACK_BAD_CHECKSUM:
        return "is damaged: its checksum is wrong";
    case UNPACK_CUT_SHORT:
        return "is cut short; the file may not have been copied or downloaded in full";
    case UNPACK_TRAILING_GARBAGE:
        return "is followed by trailing bytes of another kind";
    case UNPACK_NO_MEMORY:
        return "needs more memory to decompress than the system or --max-memory allows";
    default:
        return "is damaged";
    }
}

static size_t unpack_here(Decompressor *d, char *into, size_t capacity) {
    const size_t room = capacity < MAX_STEP ? capacity : MAX_STEP;
    while (d->verdict == UNPACK_OK) {
        const Str ahead = source_peek(d->inner, d->drained ? 1 : 0);
        if (d->drained && ahead.length == 0) {
            d->verdict = unpacker_finish(&d->unpacker);
            break;
        }
        Flow flow = {.in = ahead.data, .in_size = ahead.length, .out_size = room};
        flow.out = into;
        d->verdict = unpacker_run(&d->unpacker, &flow);
        source_skip(d->inner, ahead.length - flow.in_size);
        d->drained = flow.out_size > 0;
        if (flow.out_size < room)
            return room - flow.out_size;
    }
    return 0;
}

static size_t decompressor_read(Source *source, char *into, size_t capacity) {
    Decompressor *d = (Decompressor *)source;
    if (d->threads > 1 && d->given >= THREAD_THRESHOLD && d->verdict == UNPACK_OK &&
        (d->drained || source_peek(d->inner, 0).length > 0)) {
        d->lanes = lanes_start(d->job, d->inner, &d->unpacker, d->threads);
        d->threads = 1;
    }
    const size_t count = d->lanes ? lanes_read(d->lanes, into, capacity, &d->verdict)
                                  : unpack_here(d, into, capacity);
    if (count == 0 && d->verdict != UNPACK_OK)
        job_fail_input(d->job, source->name, (Position){0, 0}, "the %s data %s",
                       d->unpacker.codec->name, explain(d->verdict));
    d->given += count;
    return count;
}

static void free_unpacker(void *unpacker) {
    unpacker_free(unpacker);
}

static void decompressor_close(Source *source) {
    Decompressor *d = (Decompressor *)source;
    if (d->lanes)
        lanes_stop(d->lanes);
    job_clean(d->job, d->cleanup);
    d->inner->close(d->inner);
    job_release(d->job, d);
}

static Source *decompressor_new(Job *job, Source *inner, const Codec *codec, unsigned threads) {
    Decompressor *d = job_alloc(job, sizeof *d);
    *d = (Decompressor){
        .source = {decompressor_read, decompressor_close, inner->name, inner->path, NULL},
        .job = job,
        .inner = inner,
        .unpacker = {.codec = codec, .memory_limit = job->limit - job->used},
        .threads = threads,
        .drained = true,
    };
    d->cleanup = job_defer(job, free_unpacker, &d->unpacker);
    return source_peekable(job, &d->source);
}

static bool has_other_magic(Source *source, const Codec *codec) {
    for (size_t size = 1; size <= CODEC_OTHER_MAGIC_SIZE; size++) {
        const Str ahead = source_peek(source, size);
        if (ahead.length < size || !codec->is_other_magic(ahead))
            return false;
    }
    return true;
}

static const Codec *find_codec(Source *source) {
    for (const Codec *codec = codecs; codec < codecs + CODEC_COUNT; codec++)
        if (source_starts_with(source, codec->magic) ||
            (codec->is_other_magic && has_other_magic(source, codec)))
            return codec;
    return NULL;
}

/* Files that are not XML */

static const struct {
    Str magic;
    const char *kind, *advice;
} foreign_files[] = {
    {STR_INIT("PK\3\4"), "a zip archive",
     "; read one of its files with `unzip -p ARCHIVE FILE | xqfuse run QUERY -`"},
    {STR_INIT("7z\xBC\xAF\x27\x1C"), "a 7-Zip archive",
     "; read it with `7z x -so ARCHIVE | xqfuse run QUERY -`"},
    {STR_INIT("Rar!\x1A\x07"), "a RAR archive", "; unpack it first"},
    {STR_INIT("\x04\x22\x4D\x18"), "compressed with LZ4", "; pipe it through `lz4 -dc`"},
    {STR_INIT("LZIP"), "compressed with lzip", "; pipe it through `lzip -dc`"},
    {STR_INIT("\x5D\0\0"), "compressed with LZMA", "; pipe it through `xz -dc`"},
    {STR_INIT("\x1F\x9D"), "compressed with compress", "; pipe it through `gzip -dc`"},
    {STR_INIT("\0\0\0\x0D\x0A\x09OSMHeader"), "an OpenStreetMap PBF file",
     "; convert it with `osmium cat -f osm`"},
    {STR_INIT("\0\0\0\x0E\x0A\x09OSMHeader"), "an OpenStreetMap PBF file",
     "; convert it with `osmium cat -f osm`"},
    {STR_INIT("bplist0"), "a binary property list", "; convert it with `plutil -convert xml1`"},
    {STR_INIT("version https://git-lfs"), "a Git LFS pointer", "; fetch it with `git lfs pull`"},
    {STR_INIT("{"), "JSON, it seems", "; a query can read it with json-doc()"},
    {STR_INIT("["), "JSON, it seems", "; a query can read it with json-doc()"},
    {STR_INIT("<!doctype html"), "an HTML page", "; did a download fail?"},
    {STR_INIT("%PDF-"), "a PDF document", ""},
    {STR_INIT("\xD0\xCF\x11\xE0"), "a binary Microsoft Office document", ""},
    {STR_INIT("SQLite format"), "an SQLite database", ""},
    {STR_INIT("PAR1"), "a Parquet file", ""},
    {STR_INIT("\x89PNG"), "a PNG image", ""},
    {STR_INIT("\xFF\xD8\xFF"), "a JPEG image", ""},
    {STR_INIT("\177ELF"), "a program", ""},
};

/* The mark lies far in, so we wait for it only after a first byte that a file's name may have, and
 * no document. 'L' is '<' in EBCDIC. */
static bool is_tar_archive(Source *source) {
    enum { MARK_OFFSET = 257 };
    const Str mark = STR("ustar");
    Str ahead = source_peek(source, 1);
    if (ahead.length == 0 || source_starts_with(source, STR("\x4C\x6F\xA7\x94")) ||
        !(isalnum((unsigned char)ahead.data[0]) || ahead.data[0] == '.' || ahead.data[0] == '_'))
        return false;
    ahead = source_peek(source, MARK_OFFSET + mark.length);
    return ahead.length > MARK_OFFSET &&
           str_starts_with(str_slice(ahead, MARK_OFFSET, ahead.length), mark);
}

static _Noreturn void refuse(Job *job, const Source *source, const char *kind, const char *advice) {
    job_fail_input(job, source->name, (Position){0, 0}, "the input is not XML: it is %s%s", kind,
                   advice);
}

static void refuse_foreign_file(Job *job, Source *source) {
    for (size_t i = 0; i < COUNT_OF(foreign_files); i++)
        if (source_starts_with(source, foreign_files[i].magic))
            refuse(job, source, foreign_files[i].kind, foreign_files[i].advice);
    if (is_tar_archive(source))
        refuse(job, source, "a tar archive",
               "; read its files with `tar -xOf ARCHIVE | xqfuse run --multi QUERY -`");
}

Source *decompress(Job *job, Source *peekable, unsigned threads) {
    const Codec *codec = NULL;
    for (int layer = 0; (codec = find_codec(peekable)); layer++) {
        if (layer == MAX_LAYERS)
            refuse(job, peekable, "compressed more than twice", "; decompress it first");
        peekable = decompressor_new(job, peekable, codec, layer == 0 ? threads : 1);
    }
    refuse_foreign_file(job, peekable);
    return peekable;
}
