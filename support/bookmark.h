/* support/bookmark.h: characters by number in long UTF-8 text.
 * A job remembers where it last was in a few texts, so a loop over the characters of one takes
 * linear time.
 * Invariants:
 *  - The text does not change, and is in an arena of the job or else outlasts the job.
 *  - An arena drops the bookmarks in what it releases, since other text may come to lie there. */
#ifndef SUPPORT_BOOKMARK_H
#define SUPPORT_BOOKMARK_H

#include "support/str.h"

enum { BOOKMARK_COUNT = 4 };

typedef struct {
    Str text;
    size_t offset, characters; /* before that offset */
    size_t length;             /* in characters; 0 until it is known */
} Bookmark;

/* The zeroed one is empty. */
typedef struct {
    size_t count;
    Bookmark items[BOOKMARK_COUNT]; /* the latest first */
} Bookmarks;

/* The offset after so many characters, or the end. */
size_t bookmarks_seek(Bookmarks *bookmarks, Str text, size_t characters);
/* The number of characters. */
size_t bookmarks_measure(Bookmarks *bookmarks, Str text);
void bookmarks_drop(Bookmarks *bookmarks, const char *start, const char *end);

#endif
