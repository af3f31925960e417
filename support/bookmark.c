#include "support/bookmark.h"

#include "support/utf8.h"

/* So many characters are counted as quickly as a bookmark is found. */
enum { SHORT_TEXT = 256 };

static bool is_in(const Bookmark *bookmark, Str text) {
    return bookmark->text.data == text.data && bookmark->text.length == text.length;
}

/* A new one takes the place of the one that was used longest ago. */
static Bookmark *bookmark_in(Bookmarks *bookmarks, Str text) {
    Bookmark *items = bookmarks->items;
    size_t index = 0;
    while (index < bookmarks->count && !is_in(&items[index], text))
        index++;
    Bookmark found = index < bookmarks->count ? items[index] : (Bookmark){.text = text};
    if (index == BOOKMARK_COUNT)
        index--;
    else if (index == bookmarks->count)
        bookmarks->count++;
    memmove(items + 1, items, index * sizeof *items);
    items[0] = found;
    return items;
}

/* A character has at least one byte, so it never goes too far. */
static void move_back(Bookmark *bookmark, size_t characters) {
    while (bookmark->characters > characters) {
        size_t start = bookmark->offset - (bookmark->characters - characters);
        bookmark->characters -= utf8_length(str_slice(bookmark->text, start, bookmark->offset));
        bookmark->offset = start;
    }
}

size_t bookmarks_seek(Bookmarks *bookmarks, Str text, size_t characters) {
    if (characters <= SHORT_TEXT)
        return utf8_skip(text, 0, characters);
    Bookmark *bookmark = bookmark_in(bookmarks, text);
    move_back(bookmark, characters);
    size_t offset = utf8_skip(text, bookmark->offset, characters - bookmark->characters);
    if (offset < text.length) {
        bookmark->offset = offset;
        bookmark->characters = characters;
    }
    return offset;
}

size_t bookmarks_measure(Bookmarks *bookmarks, Str text) {
    if (text.length <= SHORT_TEXT)
        return utf8_length(text);
    Bookmark *bookmark = bookmark_in(bookmarks, text);
    if (!bookmark->length)
        bookmark->length = utf8_length(text);
    return bookmark->length;
}

void bookmarks_drop(Bookmarks *bookmarks, const char *start, const char *end) {
    size_t kept = 0;
    for (size_t i = 0; i < bookmarks->count; i++) {
        uintptr_t address = (uintptr_t)bookmarks->items[i].text.data;
        if (address < (uintptr_t)start || address >= (uintptr_t)end)
            bookmarks->items[kept++] = bookmarks->items[i];
    }
    bookmarks->count = kept;
}
