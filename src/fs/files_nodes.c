/* The Files branch: a second way in, by folder. A node's `within` is the key of the listing that
 * has its file, and its `number` the file's slot there. */
#include "fs/nodes.h"

#include "fs/directory_cache.h"
#include "fs/file_data.h"
#include "fs/lost_found.h"
#include "fs/owners.h"
#include "fs/table.h"
#include "fs/usage.h"

#define NO_FOLDER UINT64_MAX

const struct file *files_file(const struct node *node)
{
    if (!node->kind->loose)
        return NULL;
    if (node->within.folder == NO_FOLDER)
        return directory_cache_root(node->part->volume);
    return directory_cache_file(node->part->volume, node->within.folder, node->number);
}

void files_describe_content(struct volume *volume, const struct file *file,
                            struct description *desc)
{
    if (desc->detail < DETAIL_FULL)
        return;
    SCOPED(chain_free) struct chain chain = {0};
    if (file->flags & FILE_GUESSED)
        description_line(desc, "%s",
                         file_recovery_text(file, file_chain(volume, file, NULL, &chain)).text);
    if (chain.clusters && chain.extents.at->cluster != file->cluster)
        description_line(desc, "it is taken to start at cluster %u", chain.extents.at->cluster);
    if (file->flags & (FILE_FOLDER | FILE_METADATA) || !file->size)
        return;
    struct content content;
    file_content(volume, file, &content);
    description_line(desc, "%s: %s",
                     content.unlike_name ? "content, unlike its extension" : "content",
                     content.description);
}

/* The children of a file, which lead to its places. */
static const struct way {
    const char *name, *unit, *about;
} ways[] = {{"entry", NULL, "Leads to the file's directory entry."},
            {"chain", "cell", "Leads to the file's first cell in the FAT."},
            {"data", "cluster", "Leads to the file's first cluster."}};

static void describe_way(const struct node *node, struct description *desc)
{
    FORMAT(desc->label, "%s", node->name);
    if (!files_file(node))
        return;
    const struct file file = *files_file(node);
    const struct way *way = ways;
    while (strcmp(way->name, node->name) != 0)
        way++;
    if (way->unit)
        FORMAT(desc->meaning, "from %s %u", way->unit,
               file_first_cluster(node->part->volume, &file));
    else
        FORMAT(desc->meaning, "at 0x%" PRIX64, file.entry);
    desc->about = way->about;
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
    struct volume *volume = node->part->volume;
    const struct file file = *files_file(node);
    uint32_t first = file_first_cluster(volume, &file);
    const struct span spans[] = {node->span, table_span(volume, owners_copy(volume), first),
                                 volume_cluster_span(volume, first)};
    index += !file.entry;
    struct node way = node_make(node, &way_kind, ways[index].name, spans[index]);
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
        description_link(desc, volume->root.span, "root directory");
    } else {
        FORMAT(desc->meaning, "%s", lost_found_is_known(volume) ? "" : "open it to search");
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
    struct file file = *listed;
    SCOPED(mem_free) char *name = mem_string(file.name); /* what follows may empty the cache */
    file.name = name;
    bool folder = file.flags & FILE_FOLDER;
    FORMAT(desc->label, "%s%s", file.name, folder ? "/" : "");
    desc->idle = file.flags & (FILE_DELETED | FILE_LOST_FOUND);
    if (file.flags & (FILE_ROOT | FILE_LOST_FOUND)) {
        describe_top(volume, &file, desc);
        return;
    }
    uint64_t bytes = file.size;
    if (!folder || (desc->detail > DETAIL_BRIEF && usage_of_folder(volume, &file, &bytes)))
        FORMAT(desc->value, "%s", word_size(bytes).s);
    FORMAT(desc->meaning, "%s", desc->idle ? "deleted" : "");
    if (stamp_is_valid(file.modified))
        FORMAT(desc->when, "%s %.5s", stamp_date(file.modified).s, stamp_time(file.modified).s);
    desc->about = "";
    if (file.flags & FILE_DELETED)
        desc->about = "Its chain is gone, so which clusters were its own can only be guessed.";
    if (stamp_is_valid(file.modified))
        description_line(desc, "modified " TIME_STYLE "%s", stamp_text(file.modified).s);
    files_describe_content(volume, &file, desc);
    if (file.entry)
        description_link(desc, node->span, "its entry");
    uint32_t first = desc->detail == DETAIL_FULL ? file_first_cluster(volume, &file) : 0;
    if (volume_has_cluster(volume, first)) {
        description_link(desc, table_span(volume, owners_copy(volume), first), "its chain");
        description_link(desc, volume_cluster_span(volume, first), "its data");
    }
    desc->points = !folder && desc->link_count;
}

static uint64_t count_files(const struct node *node)
{
    const struct file *folder = files_file(node);
    if (!folder)
        return 0;
    return directory_cache_listing(node->part->volume,
                                   directory_cache_key(node->part->volume, folder, true))
        ->files.count;
}

static struct node file_of(const struct node *node, uint64_t index)
{
    static const struct kind file_kind = {count_ways, way_of, describe_file, .loose = true};
    uint64_t key = directory_cache_key(node->part->volume, files_file(node), true);
    const struct file *file = &directory_cache_listing(node->part->volume, key)->files.at[index];
    struct node child = node_make(node, file->flags & FILE_FOLDER ? node->kind : &file_kind, "slot",
                                  file_span(node->part->volume, file));
    child.within.folder = key;
    return node_numbered(child, file->slot);
}

bool files_aside(const struct node *volume_node, struct node *aside)
{
    static const struct kind folder_kind = {count_files, file_of, describe_file, .loose = true};
    const struct volume *volume = volume_node->part->volume;
    if (!volume_is_readable(volume) || volume_node->piece)
        return false;
    *aside = node_make(volume_node, &folder_kind, "files", volume->root.span);
    aside->within.folder = NO_FOLDER;
    return true;
}
