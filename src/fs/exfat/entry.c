#include "fs/exfat/entry.h"

#include "fs/names.h"

static_assert(NAME_BYTES > 3 * NAME_MAX_UNITS + UTF8_MAX, "room for a name and its mark");

static void decode_name(const struct entry_set *set, struct named_file *named)
{
    struct set_name name;
    set_name(set, &name);
    size_t length = names_from_utf16(name.units, name.length, named->name);
    bool is_whole = name.length && name.length == set->raw[SET_STREAM][STREAM_NAME_LENGTH];
    if (!is_whole)
        text_put(named->name + length, sizeof named->name - length, "…");
    else if (length <= 2 && named->name[0] == '.' && named->name[length - 1] == '.')
        FORMAT(named->name, "%s",
               length == 1 ? "․" : "․․"); /* U+2024, which no path takes for a dot */
    if (set_is_live(set) && !(is_whole && set_is_sealed(set)))
        named->file.flags |= FILE_SUSPECT;
}

void exfat_decode_file(const struct entry_set *set, bool with_name, struct named_file *named)
{
    const uint8_t *stream = set->raw[SET_STREAM];
    struct file *file = &named->file;
    bool folder = set->raw[0][FILE_ATTRIBUTES] & EXFAT_ATTRIBUTE_FOLDER;
    uint64_t size = le64(stream + SLOT_SIZE);
    file->entry = set->offsets[0];
    file->slot = set->index;
    file->size = folder ? 0 : size;
    file->folder_size = folder ? size : 0;
    file->cluster = file->stored_cluster = le32(stream + SLOT_CLUSTER);
    file->flags = (folder ? FILE_FOLDER : 0U) |
                  (stream[SECONDARY_FLAGS] & FLAG_NO_FAT_CHAIN ? FILE_CONTIGUOUS : 0U) |
                  (set_is_live(set) ? 0U : FILE_DELETED | FILE_MARKED);
    if (!with_name)
        return;
    bool together =
        set->offsets[set->count - 1] == file->entry + (uint64_t)(set->count - 1) * SLOT_BYTES;
    file->name = named->name;
    file->slots = span_of_bytes(file->entry, (uint64_t)(together ? set->count : 1) * SLOT_BYTES);
    file->valid_size = MIN(le64(stream + STREAM_VALID_SIZE), file->size);
    file->modified = set_stamp(set->raw[0], TIME_WRITTEN);
    file->attributes = set->raw[0][FILE_ATTRIBUTES];
    file->alias_start = 0;
    decode_name(set, named);
}

static uint8_t flags_of(const uint8_t *raw)
{
    return raw[raw[0] & TYPE_SECONDARY ? SECONDARY_FLAGS : PRIMARY_FLAGS];
}

/* Drivers read the bitmap and the up-case table as one piece, so some formatters give them no
 * chain. */
static bool lacks_chain(const struct volume *volume, const struct file *file)
{
    SCOPED(chain_free) struct chain chain = {0};
    uint32_t clusters = MIN(file_clusters(volume, file), slots_max_clusters(volume));
    chain_read(volume, volume->table.driver_copy, file->cluster, clusters, NULL, &chain);
    return chain.stop == STOP_FREE && chain.extents.count == 1;
}

void exfat_decode_metadata(const struct volume *volume, const uint8_t *raw, uint64_t offset,
                           struct named_file *named)
{
    uint64_t size = le64(raw + SLOT_SIZE);
    uint32_t cluster = le32(raw + SLOT_CLUSTER);
    bool is_benign = raw[0] & TYPE_BENIGN;
    FORMAT(named->name, "%s", exfat_type_name(raw[0]) ? exfat_type_name(raw[0]) : "extension data");
    if (raw[0] == TYPE_BITMAP && raw[BITMAP_FLAGS] & 1)
        APPEND(named->name, " 2");
    named->file = (struct file){named->name,
                                offset,
                                span_of_bytes(offset, SLOT_BYTES),
                                size,
                                size,
                                cluster,
                                cluster,
                                .flags = FILE_METADATA};
    if (is_benign ? flags_of(raw) & FLAG_NO_FAT_CHAIN : lacks_chain(volume, &named->file))
        named->file.flags |= FILE_CONTIGUOUS;
}

uint64_t exfat_metadata_chain(const struct volume *volume, const struct file *file,
                              struct chain *chain)
{
    uint32_t clusters = file_clusters(volume, file);
    if (file->flags & FILE_CONTIGUOUS)
        chain_of_run(volume, file->cluster, clusters, NULL, chain);
    else
        chain_read(volume, volume->table.driver_copy, file->cluster, clusters, NULL, chain);
    return MIN(file->size, (uint64_t)chain->clusters * volume->heap.cluster_bytes);
}

static bool is_metadata(const struct volume *volume, const uint8_t *raw, uint64_t offset)
{
    if (raw[0] == TYPE_BITMAP || raw[0] == TYPE_UPCASE) {
        const struct root_entries *entries = exfat_root_entries(volume);
        return offset == entries->bitmaps[0] || offset == entries->bitmaps[1] ||
               offset == entries->upcase;
    }
    return raw[0] & TYPE_BENIGN && raw[0] & TYPE_IN_USE && flags_of(raw) & FLAG_MAY_HAVE_CLUSTERS &&
           (raw[0] == TYPE_VENDOR_DATA || !exfat_type_name(raw[0]));
}

/* Any bytes can look like a slot of an unknown type, so only a set with a right checksum counts. */
static bool has_metadata_at(const struct volume *volume, const struct entry_set *set, unsigned slot)
{
    return set_is_live(set) && is_metadata(volume, set->raw[slot], set->offsets[slot]) &&
           (!(set->raw[slot][0] & TYPE_BENIGN) ||
            (exfat_heads_set(set->raw[0]) && set_is_sealed(set)));
}

static bool take_metadata(const struct volume *volume, const struct entry_set *set,
                          struct directory_read *read)
{
    struct named_file named;
    for (unsigned slot = 0; slot < set->count; slot++) {
        if (!(set->raw[slot][0] & TYPE_BENIGN || set->count == 1) ||
            !has_metadata_at(volume, set, slot))
            continue;
        exfat_decode_metadata(volume, set->raw[slot], set->offsets[slot], &named);
        if (!read->take(read->context, &named.file))
            return false;
    }
    return true;
}

static bool is_garbage(const struct entry_set *set)
{
    const uint8_t *raw = set->raw[0];
    if (!set_is_live(set) || raw[0] == TYPE_BITMAP || raw[0] == TYPE_UPCASE || raw[0] == TYPE_LABEL)
        return false;
    return raw[0] & TYPE_SECONDARY || !(raw[0] & TYPE_BENIGN) ||
           (!exfat_type_name(raw[0]) && !set_is_sealed(set));
}

/* What stands behind the end mark is as good as deleted. */
static void read_behind_end(const struct volume *volume, struct set_reader *reader,
                            struct directory_read *read)
{
    struct entry_set set;
    struct named_file named = {0};
    while (reader->ended && slots_find_remnant(&reader->slots))
        while (sets_next(reader, &set)) {
            if (!set_is_file(&set) || !set_is_sealed(&set))
                continue;
            exfat_decode_file(&set, true, &named);
            read->hidden += set_is_live(&set) && !read->with_deleted &&
                            bitmap_get(volume, named.file.cluster) == BIT_USED;
            named.file.flags |= FILE_DELETED;
            if (read->with_deleted && !read->take(read->context, &named.file))
                return;
        }
}

void exfat_read_directory(const struct volume *volume, struct directory_read *read)
{
    struct set_reader reader;
    struct entry_set set;
    struct named_file named = {0};
    sets_open(&reader, volume, read->chain);
    for (bool going = true; going && sets_next(&reader, &set);) {
        if (!set_is_file(&set)) {
            read->garbage += is_garbage(&set) ? set.count : 0;
        } else if (set_is_live(&set) || read->with_deleted) {
            exfat_decode_file(&set, read->with_names, &named);
            read->suspects += (named.file.flags & FILE_SUSPECT) != 0;
            going = read->take(read->context, &named.file);
        }
        going = going && (!read->with_metadata || take_metadata(volume, &set, read));
    }
    read->ended = reader.ended;
    read->slots = reader.slots.index - reader.ended;
    read->absence = reader.slots.absence;
    if (read->with_names)
        read_behind_end(volume, &reader, read);
}

uint64_t exfat_find_entry(struct volume *volume, uint64_t slot)
{
    struct entry_set set;
    set_read_at(volume, set_start_of(volume, slot), &set);
    for (unsigned i = 0; i < set.count; i++)
        if (set.offsets[i] == slot && has_metadata_at(volume, &set, i))
            return slot;
    return set_is_file(&set) ? set.offsets[0] : 0;
}

void exfat_read_entry(struct volume *volume, uint64_t entry, struct named_file *named)
{
    struct entry_set set;
    set_read_at(volume, entry, &set);
    if (set_is_file(&set))
        exfat_decode_file(&set, true, named);
    else if (slot_type_of(set.raw[0]) != TYPE_FILE)
        exfat_decode_metadata(volume, set.raw[0], entry, named);
    else /* the rest is in a cluster that we cannot tell from here */
        *named = (struct named_file){
            {named->name, entry, set_span(&set, 0, 0, SLOT_BYTES), .flags = FILE_SUSPECT}, "…"};
}

struct span exfat_entry_field(struct volume *volume, uint64_t entry, enum purpose purpose)
{
    struct entry_set set;
    set_read_at(volume, entry, &set);
    unsigned slot = set_is_file(&set) ? SET_STREAM : 0;
    return purpose == PURPOSE_SIZE ? set_span(&set, slot, SLOT_SIZE, 8)
                                   : set_span(&set, slot, SLOT_CLUSTER, 4);
}

struct span exfat_name_slot(struct volume *volume, const struct file *file, size_t unit)
{
    struct entry_set set;
    set_read_at(volume, file->entry, &set);
    bool is_past_end = set_is_file(&set) && unit >= set.raw[SET_STREAM][STREAM_NAME_LENGTH];
    if (is_past_end)
        return set_span(&set, SET_STREAM, STREAM_NAME_LENGTH, 1);
    return set_span(&set, (unsigned)MIN(SET_FIRST_NAME + unit / NAME_SLOT_UNITS, set.count - 1), 0,
                    SLOT_BYTES);
}
