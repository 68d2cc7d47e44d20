/* The files of two volumes, matched by path. */
#include "diff/diffing.h"

#include "fs/path.h"
#include "model/trail.h"

enum { CHUNK = 128 * 1024 };

struct comparing {
    struct diffing *diffing;
    struct volume *old, *new;
    struct cluster_set old_seen, new_seen;
    struct text path;
    uint8_t *buffer; /* two chunks */
};

static struct word size_of(const struct file *file)
{
    return file->flags & FILE_FOLDER ? word_of("a folder") : word_count(file->size, "byte");
}

static struct span size_field(const struct comparing *comparing, const struct file *new)
{
    return comparing->new->type->entry_field(comparing->new, new->entry, PURPOSE_SIZE);
}

static void report_size(struct comparing *comparing, const struct file *old, const struct file *new)
{
    uint32_t was = volume_clusters_for(comparing->new, old->size);
    uint32_t is = volume_clusters_for(comparing->new, new->size);
    struct word by =
        was != is ? word_count(MAX(was, is) - MIN(was, is), "cluster")
                  : word_count(MAX(old->size, new->size) - MIN(old->size, new->size), "byte");
    struct change *change =
        diffing_add(comparing->diffing, size_field(comparing, new), size_of(old).s, size_of(new).s,
                    "%s %s by %s (%" PRIu64 " → %" PRIu64 " bytes)", comparing->path.at,
                    new->size > old->size ? "grew" : "shrank", by.s, old->size, new->size);
    change_set_values(change, old->size, new->size);
}

/* False where the tree has no slot for the entry, as under a lens. */
static bool trail_to_entry(struct trail *trail, struct disk *disk, uint64_t entry)
{
    return trail_to_span(trail, &disk->tree, span_of_bytes(entry, SLOT_BYTES)) &&
           trail_node(trail)->kind->role == ROLE_SLOT;
}

/* Kept out of line: its two trails would otherwise be in each frame of the recursion. */
__attribute__((noinline)) static void compare_slots(struct comparing *comparing,
                                                    const struct file *old, const struct file *new,
                                                    const uint64_t slots[2])
{
    struct diffing *diffing = comparing->diffing;
    struct trail was;
    struct trail is;
    uint8_t raw[2][SLOT_BYTES];
    bool renamed = strcmp(old->name, new->name) != 0;
    image_read(comparing->old->image, slots[0], raw[0], SLOT_BYTES);
    image_read(comparing->new->image, slots[1], raw[1], SLOT_BYTES);
    if (memcmp(raw[0], raw[1], SLOT_BYTES) == 0 ||
        (slots[1] != new->entry &&
         !comparing->new->type->slots_are_alike(comparing->new, raw[0], raw[1])) ||
        !trail_to_entry(&was, diffing->old, slots[0]) ||
        !trail_to_entry(&is, diffing->new, slots[1]))
        return;
    bool renumbered = comparing->old->heap.cluster_bytes != comparing->new->heap.cluster_bytes ||
                      comparing->old->root.is_chain != comparing->new->root.is_chain;
    struct range fields = node_children(trail_node(&is));
    SCOPED(text_free) struct text name = {0};
    for (uint64_t i = fields.start; i < MIN(fields.end, node_children(trail_node(&was)).end); i++) {
        struct node before = node_child(trail_node(&was), i);
        struct node after = node_child(trail_node(&is), i);
        enum purpose purpose = after.field->purpose;
        text_set(&name, "%s %s", comparing->path.at, after.name);
        if (purpose == PURPOSE_SIZE && old->size != new->size) {
            if (span_equal(after.span, size_field(comparing, new)))
                report_size(comparing, old, new);
            else if (old->valid_size == old->size && new->valid_size == new->size)
                diffing_cover(diffing, after.span);
            else
                diff_fields(diffing, &before, &after, after.span, name.at);
        } else if (!(renumbered && purpose == PURPOSE_CLUSTER) &&
                   !(renamed && purpose == PURPOSE_NAME)) {
            diff_fields(diffing, &before, &after, after.span, name.at);
        }
    }
}

static void compare_entries(struct comparing *comparing, const struct file *old,
                            const struct file *new)
{
    if (strcmp(old->name, new->name) != 0)
        diffing_add(comparing->diffing, new->slots, old->name, new->name, "%s was called %s",
                    comparing->path.at, old->name);
    if (comparing->old->type != comparing->new->type) { /* their fields have nothing in common */
        if (old->size != new->size)
            report_size(comparing, old, new);
        return;
    }
    for (uint64_t slots[2] = {old->entry, new->entry}; slots[0] && slots[1];) {
        compare_slots(comparing, old, new, slots);
        slots[0] = place_next_of_entry(comparing->old, old->entry, slots[0]);
        slots[1] = place_next_of_entry(comparing->new, new->entry, slots[1]);
    }
}

/* Only where the layout has moved. Elsewhere the clusters themselves are compared. */
static void compare_content(struct comparing *comparing, const struct file *old,
                            const struct file *new)
{
    SCOPED(chain_free) struct chain old_chain = {0};
    SCOPED(chain_free) struct chain new_chain = {0};
    uint64_t size = MIN(old->size, new->size);
    uint64_t first = 0;
    uint64_t differing = 0;
    uint8_t *a = comparing->buffer;
    uint8_t *b = a + CHUNK;
    file_chain(comparing->old, old, NULL, &old_chain);
    file_chain(comparing->new, new, NULL, &new_chain);
    for (uint64_t at = 0, count = 1;
         count && at < size &&
         progress_step(comparing->diffing->progress, "comparing files", at, size);
         at += count) {
        struct range was = chain_locate(comparing->old, &old_chain, at);
        struct range is = chain_locate(comparing->new, &new_chain, at);
        count = MIN(image_next_data(comparing->old->image, was.start, was.end).start - was.start,
                    image_next_data(comparing->new->image, is.start, is.end).start - is.start);
        if (count) /* a hole in both */
            continue;
        count = chain_read_bytes(comparing->old, &old_chain, at, a, size_min(size - at, CHUNK));
        count = chain_read_bytes(comparing->new, &new_chain, at, b, to_size(count));
        if (memcmp(a, b, to_size(count)) == 0)
            continue;
        for (size_t i = 0; i < count; i++)
            if (a[i] != b[i] && !differing++)
                first = at + i;
    }
    if (differing)
        diffing_add(comparing->diffing,
                    span_of_bytes(chain_locate(comparing->new, &new_chain, first).start, 1), "", "",
                    "%s has other content: %s, from byte %" PRIu64 " of the file",
                    comparing->path.at, word_count(differing, "byte").s, first);
}

static void report_removed(struct comparing *comparing, const struct file *old, struct span folder)
{
    struct diffing *diffing = comparing->diffing;
    struct span span = old->slots;
    span.first -= (uint64_t)diffing->shift * 8;
    if (diffing->moved || !span_within(span, diffing->new->tree.root.span))
        span = (struct span){folder.first, 8};
    diffing_add(diffing, span, size_of(old).s, "", "%s is gone; it was %s", comparing->path.at,
                size_of(old).s);
}

static uint64_t match_key(const struct volume *volume, const struct file *file, bool by_cluster)
{
    return by_cluster ? file->size << 32 | file->cluster : charset_key(volume->charset, file->name);
}

/* For each new file its old one, from 1: by name, or else as a renamed one by its first cluster. */
static size_t *match(const struct comparing *comparing, const struct listing *old,
                     const struct listing *new, bool *taken)
{
    size_t *matches = mem_alloc(new->files.count, sizeof *matches);
    for (int by_cluster = 0; by_cluster <= !comparing->diffing->moved; by_cluster++) {
        SCOPED(map_free) struct map keys = {0};
        for (size_t i = 0; i < old->files.count; i++)
            if (!taken[i] && (!by_cluster || old->files.at[i].cluster))
                map_put(&keys, match_key(comparing->old, &old->files.at[i], by_cluster), i + 1);
        for (size_t i = 0; keys.count && i < new->files.count; i++) {
            const struct file *file = &new->files.at[i];
            size_t found =
                matches[i] ? 0
                           : to_size(map_get(&keys, match_key(comparing->new, file, by_cluster)));
            if (found && !taken[found - 1] &&
                (old->files.at[found - 1].flags & FILE_FOLDER) == (file->flags & FILE_FOLDER)) {
                taken[found - 1] = true;
                matches[i] = found;
            }
        }
    }
    return matches;
}

/* Either folder may be NULL. */
// NOLINTNEXTLINE(misc-no-recursion): PATH_MAX_DEPTH bounds it
static void compare_folders(struct comparing *comparing, const struct file *old,
                            const struct file *new, struct span near, unsigned depth)
{
    SCOPED(listing_free) struct listing was = {0};
    SCOPED(listing_free) struct listing is = {0};
    size_t length = comparing->path.length;
    if (depth > PATH_MAX_DEPTH) {
        notes_add(&comparing->new->notes, "folders more than %d deep are compared only as bytes",
                  PATH_MAX_DEPTH);
        return;
    }
    if (!progress_step(comparing->diffing->progress, "comparing folders", 0, 0))
        return;
    if (old)
        listing_read(comparing->old, old, LIST_LIVE, &comparing->old_seen, &was);
    if (new)
        listing_read(comparing->new, new, LIST_LIVE, &comparing->new_seen, &is);
    near = new ? file_span(comparing->new, new) : near;
    SCOPED(mem_free) bool *taken = mem_alloc(was.files.count, sizeof *taken);
    SCOPED(mem_free) size_t *matches = match(comparing, &was, &is, taken);
    for (size_t i = 0; i < is.files.count + was.files.count &&
                       progress_step(comparing->diffing->progress, "comparing folders", 0, 0);
         i++) {
        const struct file *after = i < is.files.count ? &is.files.at[i] : NULL;
        size_t index = after ? matches[i] : i - is.files.count + 1;
        const struct file *before = index ? &was.files.at[index - 1] : NULL;
        const struct file *either = after ? after : before;
        if (!either || (!after && taken[index - 1]))
            continue;
        text_add(&comparing->path, "/%s", either->name);
        if (before && after)
            compare_entries(comparing, before, after);
        else if (after)
            diffing_add(comparing->diffing, after->slots, "", size_of(after).s, "%s is new: %s",
                        comparing->path.at, size_of(after).s);
        else
            report_removed(comparing, before, near);
        if (either->flags & FILE_FOLDER)
            compare_folders(comparing, before, after, near, depth + 1);
        else if (before && after && comparing->diffing->moved)
            compare_content(comparing, before, after);
        text_cut(&comparing->path, length);
    }
}

void diff_files(struct diffing *diffing, struct volume *old, struct volume *new)
{
    struct comparing comparing = {diffing, old, new, .buffer = mem_resize(NULL, 2, CHUNK)};
    struct file old_root = file_root(old);
    struct file new_root = file_root(new);
    diffing->path = &comparing.path;
    compare_folders(&comparing, &old_root, &new_root, new->root.span, 0);
    diffing->path = NULL;
    text_free(&comparing.path);
    cluster_set_free(&comparing.old_seen);
    cluster_set_free(&comparing.new_seen);
    free(comparing.buffer);
}
