/* The Files branch: a second way in, by folder. A node's `within` is the key of the listing that
 * has its file, and its `number` the file's slot there. */
#include "fs/fat/fat.h"

#include "fs/directory_cache.h"
#include "fs/owners.h"
#include "fs/table.h"

#define NO_FOLDER UINT64_MAX

const struct file *files_file(const struct node *node)
{
    if (!node->kind->loose)
        return NULL;
    if (node->within.folder == NO_FOLDER)
        return directory_cache_root(node->part->volume);
    return directory_cache_file(node->part->volume, node->within.folder, node->number);
}

static void describe_way(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "%s", node->name);
    if (!files_file(node))
        return;
    const struct file file = *files_file(node);
    uint32_t first = file_first_cluster(node->part->volume, &file);
    if (strcmp(node->name, "entry") == 0) {
        FORMAT(desc->meaning, "at 0x%" PRIX64, file.entry);
        desc->about = "Leads to the file's directory entry.";
    } else if (strcmp(node->name, "chain") == 0) {
        FORMAT(desc->meaning, "from cell %u", first);
        desc->about = "Leads to the file's first cell in the FAT.";
    } else {
        FORMAT(desc->meaning, "from cluster %u", first);
        desc->about = "Leads to the file's first cluster.";
    }
    description_point(desc, node->span, "its %s", node->name);
}

static uint64_t count_ways(const struct node *node)
{
    const struct file *file = files_file(node);
    return file ? (file->entry != 0) + 2U * volume_has_cluster(node->part->volume, file->cluster)
                : 0;
}

static struct node way_of(const struct node *node, uint64_t index)
{
    static const struct kind way_kind = {.describe = describe_way, .loose = true};
    static const char *const names[] = {"entry", "chain", "data"};
    struct volume *volume = node->part->volume;
    const struct file file = *files_file(node);
    uint32_t first = file_first_cluster(volume, &file);
    const struct span spans[] = {node->span, table_span(volume, volume->copy, first),
                                 volume_cluster_span(volume, first)};
    index += !file.entry;
    struct node way = node_make(node, &way_kind, names[index], spans[index]);
    way.within = node->within;
    way.number = node->number;
    return way;
}

static void describe_top(struct volume *volume, const struct file *file, struct description *desc)
{
    const struct owners *owners = owners_of(volume);
    if (file->flags & FILE_ROOT) {
        FORMAT(desc->label, "Files");
        FORMAT(desc->meaning, "%s", owners ? word_count(owners->files, "file").s : "");
        desc->about = "The same volume by folder, with deleted files. Each row leads to its "
                      "entry, its chain and its data.";
        description_link(desc, volume_root_span(volume), "root directory");
    } else {
        FORMAT(desc->meaning, "%s", volume->lost_found ? "" : "open it to search");
        desc->about = "Chains that no entry leads to, and folders that lie in free clusters. This "
                      "is no folder on the disk.";
    }
}

static void describe_file(const struct node *node, struct description *desc)
{
    struct volume *volume = node->part->volume;
    const struct file *listed = files_file(node);
    if (!listed)
        return;
    const struct file file = *listed;
    bool folder = file.flags & FILE_FOLDER;
    FORMAT(desc->label, "%s%s", file.name, folder ? "/" : "");
    desc->idle = file.flags & (FILE_DELETED | FILE_LOST_FOUND);
    if (file.flags & (FILE_ROOT | FILE_LOST_FOUND)) {
        describe_top(volume, &file, desc);
        return;
    }
    FORMAT(desc->meaning, "%s%s%s", folder ? "" : word_size(file.size).s,
           !folder && desc->idle ? ", " : "", desc->idle ? "deleted" : "");
    desc->about = file.flags & FILE_DELETED
                      ? "Its chain is gone, so which clusters were its own can only be guessed."
                      : "";
    struct stamp stamp;
    if (file_modified(volume, &file, &stamp))
        description_line(desc, "modified %s %s", stamp_date(stamp).s, stamp_time(stamp).s);
    slot_describe_content(volume, &file, desc);
    if (file.entry)
        description_link(desc, node->span, "its entry");
    uint32_t first = file_first_cluster(volume, &file);
    if (volume_has_cluster(volume, first)) {
        description_link(desc, table_span(volume, volume->copy, first), "its chain");
        description_link(desc, volume_cluster_span(volume, first), "its data");
    }
    desc->points = !folder && desc->link_count;
}

static const struct listing *contents_of(const struct node *node)
{
    const struct file *folder = files_file(node);
    return folder ? directory_cache_listing(node->part->volume, directory_cache_key(folder, true))
                  : NULL;
}

static uint64_t count_files(const struct node *node)
{
    const struct listing *listing = contents_of(node);
    return listing ? listing->files.count : 0;
}

static struct node file_of(const struct node *node, uint64_t index)
{
    static const struct kind file_kind = {count_ways, way_of, describe_file, .loose = true};
    uint64_t key = directory_cache_key(files_file(node), true);
    const struct file *file = &directory_cache_listing(node->part->volume, key)->files.at[index];
    struct node child = node_make(node, file->flags & FILE_FOLDER ? node->kind : &file_kind, "slot",
                                  file_span(node->part->volume, file));
    child.within.folder = key;
    return node_numbered(child, file->slot);
}

struct node files_node(const struct node *volume_node)
{
    static const struct kind folder_kind = {count_files, file_of, describe_file, .loose = true};
    struct node node =
        node_make(volume_node, &folder_kind, "files", volume_root_span(volume_node->part->volume));
    node.within.folder = NO_FOLDER;
    return node;
}
