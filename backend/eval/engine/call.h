/* backend/eval/engine/call.h: the state of a run and of one call, and how a call manages memory.
 *
 * A call has one arena, used as a stack. Whatever repeats work brackets each round with
 * scratch_begin() and scratch_end(), which gives back the round's memory unless it was pinned.
 * Whatever holds on to an item beyond the round that made it calls call_pin(), and takes all of its
 * pins back when it is done. So a loop runs in flat memory exactly when nothing outside it keeps
 * what it makes, and neither side needs to know the other.
 * Invariants:
 *  - Pins, side arenas, tree receivers and cache scopes are taken and given back in stack order.
 *    After a failure, call_try() gives them back.
 *  - Nothing that is passed on to a sink points into a side arena. */
#ifndef BACKEND_EVAL_ENGINE_CALL_H
#define BACKEND_EVAL_ENGINE_CALL_H

#include "backend/eval/engine/value.h"
#include "backend/eval/eval.h"
#include "backend/eval/runtime.h"
#include "backend/eval/tree/notes.h"

typedef struct TreeReceiver TreeReceiver;
typedef struct Document Document;

/* What is computed once in a run: a global variable, or a cache that depends on nothing else. */
typedef struct {
    Arena arena;
    void *data; /* NULL until it is known */
    bool is_busy;
} Lasting;

struct Runtime {
    Job *job;
    const Program *program;
    RuntimeOptions options;
    Arena arena;
    NameTable *names;
    const XmlName **program_names;
    Lasting *lasting;
    bool *listed_steps; /* whether each has a listing in some tree */
    Notes *notes;       /* of all trees; most are freed sooner, along with their tree */
    Table caches;
    VEC(Cleanup *) cleanups;
    struct timespec now;
    int timezone;

    bool (*load_context)(void *data, Context *context, Item *item);
    void *context_data;
    DocumentLoader *load_document;
    void *loader_data;
    Table documents;    /* by path */
    Table loaded_trees; /* the same, by Tree */
    Document *newest_document;

    uint64_t last_serial; /* of trees; document numbers come from it too */
    bool is_fork, has_strayed;
    TreeUsage held, peak;

    VEC(Call *) calls;
    Call *idle_calls;
    TreeReceiver *idle_receivers;
};

typedef struct {
    enum { ARGUMENT_UNREAD, ARGUMENT_READING, ARGUMENT_READ, ARGUMENT_FAILED } state;
    Value value;
    const Error *error;
} ArgumentState;

/* The caches that one binding of a variable owns. */
typedef struct CacheScope CacheScope;
struct CacheScope {
    CacheScope *outer;
    uint64_t pins;
};

/* What job->error cannot hold of an error. */
typedef struct {
    const QName *code; /* set by fn:error */
    Str description;
    Seq value;
    bool is_of_global; /* no try/catch sees it */
} Thrown;

struct Call {
    Context context;
    uint64_t pins;
    const Tree *trees; /* those in `arena`, newest first */
    const XmlName *const *names;
    bool *listed_steps;
    Arena arena;
    ArenaMark bottom;

    Arguments *source;
    ArgumentState *arguments;
    size_t argument_count;
    Arena argument_arena; /* for those that are read whole */
    ArenaMark argument_bottom;
    const Tree *argument_trees;

    VEC(Arena *) sides;
    size_t sides_in_use;
    TreeReceiver *receivers;
    CacheScope *cache_scopes;
    unsigned tries; /* how many try expressions are under way */
    Thrown thrown;
    Call *next_idle;
};

static inline Job *call_job(const Call *call) {
    return call->arena.job;
}

/* `count` is the holder's own, for call_unpin(). */
static inline void call_pin(Call *call, uint64_t *count) {
    call->pins++;
    (*count)++;
}

static inline void call_unpin(Call *call, uint64_t count) {
    call->pins -= count;
}

typedef struct {
    ArenaMark mark;
    uint64_t pins;
    const Tree *trees;
} Scratch;

static inline Scratch scratch_begin(const Call *call) {
    return (Scratch){arena_mark(call->context.arena), call->pins, call->trees};
}

void call_forget_trees(Call *call, const Tree *keep);

static inline void scratch_end(Call *call, Scratch scratch) {
    Arena *arena = call->context.arena;
    if (arena->next == scratch.mark.next || call->pins != scratch.pins)
        return;
    if (call->trees != scratch.trees)
        call_forget_trees(call, scratch.trees);
    arena_release(arena, scratch.mark);
}

/* An empty arena, for state that grows while the call's own arena comes and goes. */
Arena *call_borrow_arena(Call *call);
/* Gives back the one that was borrowed last. */
void call_return_arena(Call *call);

/* Calls `body`. False if it raised a dynamic error, which job->error and call->thrown then hold;
 * the call is as it was before, but for memory. Other failures go on. */
bool call_try(Call *call, void (*body)(void *), void *data);
/* The same, for one who does not care what the error was. */
bool call_attempt(Call *call, void (*body)(void *), void *data);
/* Calls `body` with `arena` as the context's. If it fails, the arena is as it was before. */
void call_in_arena(Call *call, Arena *arena, void (*body)(void *), void *data);

/* All of an argument, which is read at the first request. */
Value call_argument(Call *call, size_t index);

/* Adds a finished tree to the figures of runtime_peak(), and lets it have notes. */
void count_tree(const Context *context, Tree *tree);
/* Takes it off those figures, and frees its notes. */
void forget_tree(Runtime *runtime, const Tree *tree);
void calls_free(Runtime *runtime);
/* Whether it is a document from a file, which lasts for the run. */
bool tree_is_loaded(const Runtime *runtime, const Tree *tree);
void documents_free(Runtime *runtime);
void tree_receivers_abandon(Call *call, const TreeReceiver *keep);
void tree_receivers_free(Runtime *runtime);

#endif
