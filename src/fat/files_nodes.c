/* The Files branch: a second way in, by folder. A node's `within` is the key of the listing that
 * has its file, and its `number` the file's slot there. */
#include "fat/nodes.h"

#include "base/map.h"
#include "fat/owners.h"
#include "fat/table.h"

enum { SHELF_MOST_FILES = 1 << 20 };

#define NO_FOLDER UINT64_MAX

/* The listings of the folders that have been opened. */
struct shelf {
    VEC(struct listing) listings;
    struct map places; /* key to index, from 1 */
    size_t files;
    struct file root;
    const void *owners, *salvage; /* what was known when they were read */
};

static void shelf_clear(struct shelf *shelf)
{
    VEC_EACH (listing, shelf->listings)
        listing_free(listing);
    VEC_FREE(shelf->listings);
    map_free(&shelf->places);
    shelf->files = 0;
}

void shelf_free(struct shelf *shelf)
{
    if (shelf)
        shelf_clear(shelf);
    free(shelf);
}

static struct shelf *shelf_of(struct volume *volume)
{
    if (!volume->shelf) {
        volume->shelf = mem_alloc(1, sizeof *volume->shelf);
        volume->shelf->root = file_root(volume);
    }
    return volume->shelf;
}

static uint64_t key_of(const struct file *folder)
{
    return (uint64_t)folder->flags << 32 | folder->cluster;
}

static const struct listing *listing_of(struct volume *volume, uint64_t key)
{
    struct shelf *shelf = shelf_of(volume);
    bool stale = shelf->owners != volume->owners || shelf->salvage != volume->salvage;
    if (stale || (shelf->files > SHELF_MOST_FILES && !map_get(&shelf->places, key)))
        shelf_clear(shelf);
    if (!map_get(&shelf->places, key)) {
        struct listing listing;
        listing_read(volume,
                     &(struct file){.cluster = (uint32_t)key, .flags = (unsigned)(key >> 32)},
                     LIST_ALL, NULL, &listing);
        VEC_PUSH(shelf->listings, listing);
        map_put(&shelf->places, key, shelf->listings.count);
        shelf->files += listing.files.count;
        shelf->owners = volume->owners;
        shelf->salvage = volume->salvage;
    }
    return &shelf->listings.at[map_get(&shelf->places, key) - 1];
}

static int by_slot(const void *slot, const void *file)
{
    return ORDER(*(const uint64_t *)slot, ((const struct file *)file)->slot);
}

const struct file *files_file(const struct node *node)
{
    if (!node->kind->loose)
        return NULL;
    if (node->within == NO_FOLDER)
        return &shelf_of(node->part->fat)->root;
    const struct listing *listing = listing_of(node->part->fat, node->within);
    return listing->files.count ? bsearch(&node->number, listing->files.at, listing->files.count,
                                          sizeof(struct file), by_slot)
                                : NULL;
}

static void tell_way(const struct node *node, struct story *story)
{
    const struct file *file = files_file(node);
    SAY(story->label, "%s", node->name);
    if (!file)
        return;
    if (strcmp(node->name, "entry") == 0) {
        SAY(story->meaning, "at 0x%" PRIX64, file->entry);
        story->about = "Leads to the file's directory entry.";
    } else if (strcmp(node->name, "chain") == 0) {
        SAY(story->meaning, "from cell %u", file->cluster);
        story->about = "Leads to the file's first cell in the FAT.";
    } else {
        SAY(story->meaning, "from cluster %u", file->cluster);
        story->about = "Leads to the file's first cluster.";
    }
    story_point(story, node->span, "its %s", node->name);
}

static uint64_t count_ways(const struct node *node)
{
    const struct file *file = files_file(node);
    return file ? (file->entry != 0) + 2U * volume_has_cluster(node->part->fat, file->cluster) : 0;
}

static struct node way_of(const struct node *node, uint64_t index)
{
    static const struct kind way_kind = {.tell = tell_way, .loose = true};
    static const char *const names[] = {"entry", "chain", "data"};
    const struct volume *volume = node->part->fat;
    const struct file *file = files_file(node);
    const struct span spans[] = {node->span, table_span(volume, volume->copy, file->cluster),
                                 volume_cluster_span(volume, file->cluster)};
    index += !file->entry;
    struct node way = node_make(node, &way_kind, names[index], spans[index]);
    way.within = node->within;
    way.number = node->number;
    return way;
}

static void tell_top(struct volume *volume, const struct file *file, struct story *story)
{
    const struct owners *owners = owners_of(volume);
    if (file->flags & FILE_ROOT) {
        SAY(story->label, "Files");
        SAY(story->meaning, "%s", owners ? word_count(owners->files, "file").s : "");
        story->about = "The same volume by folder, with deleted files. Each row leads to its "
                       "entry, its chain and its data.";
        story_link(story, volume_root_span(volume), "root directory");
    } else {
        SAY(story->meaning, "%s", volume->salvage ? "" : "open it to search");
        story->about = "Chains that no entry leads to, and folders that lie in free clusters. This "
                       "is no folder on the disk.";
    }
}

static void tell_file(const struct node *node, struct story *story)
{
    struct volume *volume = node->part->fat;
    const struct file *listed = files_file(node);
    if (!listed)
        return;
    const struct file file = *listed;
    bool folder = file.flags & FILE_FOLDER;
    SAY(story->label, "%s%s", file.name, folder ? "/" : "");
    story->idle = file.flags & (FILE_DELETED | FILE_ATTIC);
    if (file.flags & (FILE_ROOT | FILE_ATTIC)) {
        tell_top(volume, &file, story);
        return;
    }
    SAY(story->meaning, "%s%s%s", folder ? "" : word_size(file.size).s,
        !folder && story->idle ? ", " : "", story->idle ? "deleted" : "");
    story->about = file.flags & FILE_DELETED
                       ? "Its chain is gone, so which clusters were its own can only be guessed."
                       : "";
    struct stamp stamp;
    if (file_modified(volume, &file, &stamp))
        story_line(story, "modified %s %s", stamp_date(stamp).s, stamp_time(stamp).s);
    slot_tell_content(volume, &file, story);
    if (file.entry)
        story_link(story, node->span, "its entry");
    if (volume_has_cluster(volume, file.cluster)) {
        story_link(story, table_span(volume, volume->copy, file.cluster), "its chain");
        story_link(story, volume_cluster_span(volume, file.cluster), "its data");
    }
    story->points = !folder && story->link_count;
}

static const struct listing *contents_of(const struct node *node)
{
    const struct file *folder = files_file(node);
    return folder ? listing_of(node->part->fat, key_of(folder)) : NULL;
}

static uint64_t count_files(const struct node *node)
{
    const struct listing *listing = contents_of(node);
    return listing ? listing->files.count : 0;
}

static struct node file_of(const struct node *node, uint64_t index)
{
    static const struct kind file_kind = {count_ways, way_of, tell_file, .loose = true};
    uint64_t key = key_of(files_file(node));
    const struct file *file = &listing_of(node->part->fat, key)->files.at[index];
    struct node child = node_make(node, file->flags & FILE_FOLDER ? node->kind : &file_kind, "slot",
                                  file_span(node->part->fat, file));
    child.within = key;
    return node_numbered(child, file->slot);
}

struct node files_node(const struct node *volume_node)
{
    static const struct kind folder_kind = {count_files, file_of, tell_file, .loose = true};
    struct node node =
        node_make(volume_node, &folder_kind, "files", volume_root_span(volume_node->part->fat));
    node.within = NO_FOLDER;
    return node;
}
