/* api/settings.h: the options of a compiler, a query or a run. The zeroed settings are the
 * defaults. Their strings and lists live in an arena. */
#ifndef API_SETTINGS_H
#define API_SETTINGS_H

#include "api/xqfuse.h"
#include "backend/eval/eval.h"
#include "backend/eval/serialize/options.h"

typedef struct {
    /* For the query. */
    const XqfuseProgram *program; /* that it comes from; or NULL */
    OutputMethod method;          /* METHOD_LINES leaves it to the query */
    bool indent, csv_raw;
    bool no_files, no_fuse, no_optimize, tree_engine, require_streaming, syntax_only;
    BindingList namespaces;
    const char *dtd_path;

    /* For its runs. */
    VEC(ExternalBinding) bindings;
    const char *encoding;
    const char *kernel; /* of the scanner; NULL for the fastest */
    bool use_expat, multi, lenient, stop_early, reads_stdin;
    size_t max_memory; /* 0 for no cap */
    unsigned jobs;     /* 0 for one thread, as a library should start none unasked */
    /* No option sets these. They let tests share tiny inputs among threads, and tiny nests. */
    uint64_t split_grain;
    size_t most_copies;
} Settings;

typedef enum { FOR_QUERY, FOR_RUN } SettingPhase;

/* A fault is ERROR_USAGE, and changes nothing. In the phase FOR_RUN the query's options are fixed.
 */
void settings_set(Arena *arena, Settings *settings, SettingPhase phase, const char *option,
                  const char *value);
/* Replaces any binding of the same name. */
void settings_bind(Arena *arena, Settings *settings, ExternalBinding binding);
Settings settings_copy(Arena *arena, const Settings *settings);

/* The index of `value` among `count` names. If it is none of them, fails with a message that lists
 * them as what --`option` takes. */
size_t choose_among(Job *job, const char *option, const char *value, const char *const *names,
                    size_t count);

#endif
