/* Tells directory clusters by their bytes. An exFAT folder has no . entry, so nothing marks its
 * first cluster, or names its parent. */
#include "fs/exfat/entry.h"
#include "fs/free_folders.h"

/* A file's set has a stream slot, 17 name slots at most, and seldom more than a few of a vendor. */
enum { MAX_SECONDARIES = 24, SAMPLE_SLOTS = 16 };

static bool could_be_slot(const uint8_t *raw)
{
    if (slot_type_of(raw) == TYPE_FILE)
        return raw[PRIMARY_COUNT] >= SET_FIRST_NAME && raw[PRIMARY_COUNT] <= MAX_SECONDARIES &&
               !raw[FILE_ATTRIBUTES + 1];
    if (raw[0] & TYPE_SECONDARY)
        return exfat_type_name(raw[0]) &&
               raw[SECONDARY_FLAGS] <= (FLAG_MAY_HAVE_CLUSTERS | FLAG_NO_FAT_CHAIN);
    return exfat_type_name(raw[0]);
}

/* Each slot up to an end mark is possible, each stream slot follows a file slot, and the first name
 * of a file its stream slot. A lone slot of a type that says little does not count. */
static bool could_be_directory(const uint8_t *slots, size_t count)
{
    unsigned before = 0;
    bool has_name = false;
    size_t i = 0;
    for (; i < count && slots[i * SLOT_BYTES]; i++) {
        const uint8_t *raw = slots + i * SLOT_BYTES;
        unsigned type = slot_type_of(raw);
        /* A shorter set that takes the place of a deleted one leaves the rest of that behind. */
        bool is_remnant = !(raw[0] & TYPE_IN_USE) && type == TYPE_STREAM;
        if (!could_be_slot(raw) ||
            (i && !is_remnant && (type == TYPE_STREAM) != (before == TYPE_FILE)))
            return false;
        has_name |= type == TYPE_NAME && le16(raw + NAME_TEXT) >= ' ';
        before = type;
    }
    return has_name && (i == count || bytes_all(slots + i * SLOT_BYTES, SLOT_BYTES, 0));
}

static bool read_sample(const struct volume *volume, uint32_t cluster, uint8_t *slots)
{
    return volume_has_cluster(volume, cluster) &&
           !image_read(volume->image, volume_cluster_offset(volume, cluster), slots,
                       (size_t)SAMPLE_SLOTS * SLOT_BYTES) &&
           could_be_directory(slots, SAMPLE_SLOTS);
}

bool exfat_looks_like_directory(const struct volume *volume, uint32_t cluster)
{
    uint8_t slots[SAMPLE_SLOTS * SLOT_BYTES];
    return read_sample(volume, cluster, slots);
}

bool exfat_folder_starts_at(const struct volume *volume, uint32_t cluster, uint32_t *parent)
{
    uint8_t slots[SAMPLE_SLOTS * SLOT_BYTES];
    if (parent)
        *parent = 0;
    return read_sample(volume, cluster, slots) && !(slots[0] & TYPE_SECONDARY);
}

/* What joins two clusters is the count of slots that the one lacks and the other starts with. */
bool exfat_read_clues(const struct volume *volume, uint32_t cluster UNUSED, const uint8_t *slots,
                      struct clues *clues)
{
    const uint8_t *end = slots + volume->heap.cluster_bytes;
    const uint8_t *raw = slots;
    *clues = (struct clues){0};
    for (; raw < end && raw[0] & TYPE_SECONDARY; raw += SLOT_BYTES)
        clues->first_join++;
    for (; raw < end && raw[0]; raw += SLOT_BYTES) {
        clues->open_join = exfat_heads_set(raw) ? raw[PRIMARY_COUNT] : MAX(clues->open_join - 1, 0);
        clues->has_entry |= slot_type_of(raw) == TYPE_FILE;
        clues->has_live |= raw[0] == TYPE_FILE;
        uint32_t first = slot_type_of(raw) == TYPE_STREAM ? le32(raw + SLOT_CLUSTER) : 0;
        if (!volume_has_cluster(volume, first))
            continue;
        clues->first_data = clues->first_data ? clues->first_data : first;
        clues->data_end = first + volume_clusters_for(volume, le64(raw + SLOT_SIZE));
    }
    clues->full = raw == end;
    return clues->has_entry || clues->first_join;
}

/* Nothing in a folder says which geometry it was written for. But if a new format has moved the
 * clusters, its entries mostly lead to blanks, and its subfolders to no directory. */
void exfat_doubt_geometry(struct volume *volume, uint32_t cluster)
{
    struct extent extent = {cluster, 1};
    struct set_reader reader;
    struct entry_set set;
    struct named_file named;
    int votes = 0;
    struct chain chain = {{&extent, 1}, 1};
    sets_open(&reader, volume, &chain);
    while (sets_next(&reader, &set)) {
        if (!set_is_file(&set))
            continue;
        exfat_decode_file(&set, false, &named);
        if (!volume_has_cluster(volume, named.file.cluster))
            continue;
        bool is_there =
            named.file.flags & FILE_FOLDER
                ? exfat_looks_like_directory(volume, named.file.cluster)
                : !image_is_blank(volume->image, volume_cluster_offset(volume, named.file.cluster),
                                  volume->sectors.bytes);
        votes += is_there ? -1 : 1;
    }
    if (votes > 1)
        notes_add(
            &volume->notes,
            "the entries of a folder in free space mostly lead to nothing; it may be of an earlier "
            "format with another geometry, so files in lost+found may come out wrong");
}
