#include "fs/listing.h"

#include "fs/lost_found.h"
#include "fs/slots.h"
#include "fs/type.h"

void listing_add(struct listing *listing, const struct file *file)
{
    text_append(&listing->names, file->name, strlen(file->name) + 1);
    VEC_PUSH(listing->files, *file);
}

static void point_at_names(struct listing *listing)
{
    const char *name = listing->names.at;
    VEC_EACH (file, listing->files) {
        file->name = name;
        name += strlen(name) + 1;
    }
}

/* "A.TXT" becomes "A (2).TXT", with the lowest number that makes it new. */
static void add_numbered(const struct volume *volume, const char *name, struct map *taken,
                         struct text *names)
{
    const char *dot = strrchr(name, '.');
    int stem = (int)(dot && dot != name ? (size_t)(dot - name) : strlen(name));
    uint64_t key = charset_key(volume->charset, name);
    uint64_t number = map_get(taken, key);
    size_t start = names->length;
    do {
        text_cut(names, start);
        text_add(names, "%.*s (%" PRIu64 ")%s", stem, name, ++number, name + stem);
    } while (map_get(taken, charset_key(volume->charset, names->at + start)));
    map_put(taken, key, number);
    map_put(taken, charset_key(volume->charset, names->at + start), 1);
}

/* Of the files that are live, or of those that are not: gives each its own name or, if that is
 * taken, appends a numbered one to `numbered`. `renamed` gets where that starts, from 1. */
static void settle_names(const struct volume *volume, const struct listing *listing, bool live,
                         struct map *taken, struct text *numbered, size_t *renamed)
{
    for (size_t i = 0; i < listing->files.count; i++) {
        const struct file *file = &listing->files.at[i];
        if (!(file->flags & FILE_DELETED) != live)
            continue;
        uint64_t key = charset_key(volume->charset, file->name);
        uint64_t highest = map_put(taken, key, 1);
        if (highest)
            map_put(taken, key, highest);
        renamed[i] = highest ? SIZE_MAX : 0;
    }
    for (size_t i = 0; i < listing->files.count; i++)
        if (renamed[i] == SIZE_MAX) {
            renamed[i] = numbered->length + 1;
            add_numbered(volume, listing->files.at[i].name, taken, numbered);
            text_append(numbered, "", 1);
        }
}

void listing_finish(const struct volume *volume, struct listing *listing)
{
    SCOPED(map_free) struct map taken = {0};
    SCOPED(text_free) struct text numbered = {0};
    SCOPED(mem_free) size_t *renamed = mem_alloc(listing->files.count, sizeof *renamed);
    point_at_names(listing);
    /* Live files choose first, so that their paths do not depend on what else is listed. */
    settle_names(volume, listing, true, &taken, &numbered, renamed);
    settle_names(volume, listing, false, &taken, &numbered, renamed);
    if (!numbered.length)
        return;
    struct text names = {0};
    for (size_t i = 0; i < listing->files.count; i++) {
        const char *name = renamed[i] ? numbered.at + renamed[i] - 1 : listing->files.at[i].name;
        text_append(&names, name, strlen(name) + 1);
    }
    text_free(&listing->names);
    listing->names = names;
    point_at_names(listing);
}

static bool take_entry(void *listing, struct file *file)
{
    listing_add(listing, file);
    return true;
}

static void read_slots(struct volume *volume, const struct file *folder, const struct chain *chain,
                       enum listed what, struct listing *listing)
{
    struct directory_read read = {chain, true, what & LIST_DELETED, take_entry, listing};
    struct error why;
    volume->type->read_directory(volume, &read);
    VEC_EACH (file, listing->files)
        file->flags |= folder->flags & (FILE_DELETED | FILE_LOST);
    if (folder->flags & FILE_DELETED)
        return;
    if (read.absence)
        FORMAT(listing->damage, "some of its slots are %s", image_absence(read.absence));
    else if (read.garbage)
        FORMAT(listing->damage, "%s %s filler or other data, not entries",
               word_count(read.garbage, "slot").s, read.garbage == 1 ? "holds" : "hold");
    else if (read.suspects)
        FORMAT(listing->damage, "%s damaged, or %s checksum",
               read.suspects == 1 ? "1 entry is"
                                  : word_of("%" PRIu64 " entries are", read.suspects).s,
               read.suspects == 1 ? "fails its" : "fail their");
    else if (read.hidden)
        FORMAT(listing->damage, "its end mark hides %s in use, which only --deleted reaches",
               word_count(read.hidden, "entry").s);
    else if (!read.ended && read.slots >= volume->type->max_slots)
        FORMAT(listing->damage, "only its first %u slots are read", volume->type->max_slots);
    /* Even after an end mark: a wrong link to a blank cluster looks like one. */
    else if (chain && !file_chain_is_sound(volume, folder, chain, &why))
        FORMAT(listing->damage, "%s", why.text);
}

void listing_read(struct volume *volume, const struct file *folder, enum listed what,
                  struct cluster_set *seen, struct listing *listing)
{
    *listing = (struct listing){0};
    if (folder->flags & FILE_LOST_FOUND) {
        lost_found_list(volume, listing);
    } else if (folder->flags & FILE_ROOT && !volume->root.is_chain) {
        read_slots(volume, folder, NULL, what, listing);
    } else {
        SCOPED(chain_free) struct chain chain = {0};
        file_chain(volume, folder, seen, &chain);
        if (seen)
            chain_mark(&chain, seen);
        read_slots(volume, folder, &chain, what, listing);
    }
    listing_finish(volume, listing);
    if (folder->flags & FILE_ROOT && what & LIST_LOST && lost_found_may_have_finds(volume)) {
        struct word name = listing_name_for_lost(volume, listing);
        struct file lost = lost_found_folder(name.s);
        listing_add(listing, &lost);
        point_at_names(listing);
    }
}

void listing_free(struct listing *listing)
{
    VEC_FREE(listing->files);
    text_free(&listing->names);
}

const struct file *listing_find(const struct volume *volume, const struct listing *listing,
                                const char *name)
{
    VEC_EACH (file, listing->files)
        if (charset_same(volume->charset, file->name, name))
            return file;
    VEC_EACH (file, listing->files) {
        struct word other = file->entry ? file_alias(volume, file)
                                        : lost_found_name(file->cluster, file->flags & FILE_FOLDER);
        if (charset_same(volume->charset, other.s, name))
            return file;
    }
    return NULL;
}

struct word listing_name_for_lost(const struct volume *volume, const struct listing *root)
{
    struct word name = word_of(LOST_AND_FOUND);
    for (unsigned number = 2; listing_find(volume, root, name.s); number++)
        name = word_of(LOST_AND_FOUND " (%u)", number);
    return name;
}
