#include "fs/fat/entry.h"

#include "base/bytes.h"
#include "base/unicode.h"
#include "fs/fat/folder.h"
#include "fs/fat/high_word.h"
#include "fs/place.h"

static bool is_entry(const struct volume *volume, enum slot_class class, const uint8_t *raw)
{
    return class == SLOT_FILE || class == SLOT_FOLDER ||
           (class == SLOT_DELETED && slot_was_entry(volume, raw));
}

static void decode(const struct volume *volume, const uint8_t *raw, uint64_t offset,
                   struct file *file)
{
    bool folder = raw[ENTRY_ATTRIBUTES] & ATTRIBUTE_FOLDER;
    file->entry = offset;
    file->size = file->valid_size = folder ? 0 : slot_size(volume, raw);
    file->cluster = file->stored_cluster = slot_cluster(volume, raw);
    file->flags = (folder ? FILE_FOLDER : 0U) | (volume->table.is_gone ? FILE_UNCHAINED : 0U);
    if (raw[0] != FIRST_BYTE_DELETED)
        return;
    file->flags |= FILE_DELETED | FILE_MARKED;
    if (folder)
        file->cluster = high_word_folder_start(volume, raw);
    else if (high_word_may_be_cleared(volume, raw))
        file->flags |= FILE_START_IN_DOUBT;
}

/* The rest of what `decode` began. */
static void decode_name(const struct volume *volume, const struct long_run *run, const uint8_t *raw,
                        struct named_file *named)
{
    struct file *file = &named->file;
    struct long_name long_name;
    name_assemble(run, raw, &long_name);
    name_of(volume, &long_name, raw, named->name);
    uint64_t first = long_name.state == LONG_WHOLE ? run->offset[long_name.first] : file->entry;
    if (file->entry - first > (uint64_t)LONG_MAX_SLOTS * SLOT_BYTES)
        first = file->entry;
    file->name = named->name;
    file->slots = span_of_bytes(first, file->entry + SLOT_BYTES - first);
    file->modified = slot_modified(volume, raw);
    file->attributes = raw[ENTRY_ATTRIBUTES];
    file->alias_start = long_name.restored;
    if (long_name.state == LONG_WHOLE && long_name.length < long_name.slots * LONG_SLOT_UNITS &&
        long_name.units[long_name.length])
        file->flags |= FILE_NAME_RUNS_ON;
}

void entries_read(const struct volume *volume, struct directory_read *read)
{
    struct folder_reader reader;
    struct slot slot;
    struct named_file named = {0};
    folder_open(&reader, volume, read->chain);
    reader.skips_names = !read->with_names;
    while (folder_next(&reader, &slot) && !(read->ended = slot.class == SLOT_END)) {
        read->garbage += slot.class == SLOT_GARBAGE;
        if ((slot.class == SLOT_DELETED && !read->with_deleted) ||
            !is_entry(volume, slot.class, slot.raw))
            continue;
        named.file.slot = slot.index;
        decode(volume, slot.raw, slot.offset, &named.file);
        if (read->with_names)
            decode_name(volume, &reader.run, slot.raw, &named);
        if (!read->take(read->context, &named.file))
            break;
    }
    read->slots = reader.slots.index - read->ended;
    read->absence = reader.slots.absence;
}

uint64_t entry_find(struct volume *volume, uint64_t slot)
{
    uint8_t raw[SLOT_BYTES];
    for (unsigned i = 0; slot && i <= LONG_MAX_SLOTS;
         i++, slot = place_neighbour(volume, slot, true)) {
        enum slot_class class = slot_read(volume, slot, raw);
        if (class != SLOT_LONG)
            return is_entry(volume, class, raw) ? slot : 0;
    }
    return 0;
}

void entry_read(struct volume *volume, uint64_t entry, struct named_file *named)
{
    uint64_t before[LONG_MAX_SLOTS];
    uint8_t raw[SLOT_BYTES];
    struct long_run run;
    unsigned count = 0;
    for (uint64_t at = entry; count < COUNT_OF(before) &&
                              (at = place_neighbour(volume, at, false)) &&
                              slot_read(volume, at, raw) == SLOT_LONG;)
        before[count++] = at;
    for (run.count = 0; count--;) {
        slot_read(volume, before[count], raw);
        name_run_add(&run, raw, before[count]);
    }
    slot_read(volume, entry, raw);
    named->file.slot = 0;
    decode(volume, raw, entry, &named->file);
    decode_name(volume, &run, raw, named);
}

struct span entry_field(struct volume *volume UNUSED, uint64_t entry, enum purpose purpose)
{
    return purpose == PURPOSE_SIZE ? span_of_bytes(entry + ENTRY_SIZE, 4)
                                   : span_of_bytes(entry + ENTRY_CLUSTER, 2);
}

struct word entry_alias(const struct volume *volume, const struct file *file)
{
    uint8_t raw[SLOT_BYTES];
    image_read(volume->image, file->entry, raw, sizeof raw);
    raw[0] = file->alias_start ? file->alias_start : raw[0];
    return name_short(volume, raw);
}

/* Whether `part` is how `name` starts, in capitals. Writers drop the characters that an 8.3 name
 * cannot have, or replace or keep them. Unless it `is_cut`, it must be all of the name. */
static bool is_start_of(struct charset *charset, const char *part, const char *part_end,
                        const char *name, const char *name_end, bool is_cut)
{
    while (name < name_end) {
        uint32_t wanted = charset_upper(charset, utf8_next(&name));
        const char *after = part;
        uint32_t found = part < part_end ? charset_upper(charset, utf8_next(&after)) : 0;
        bool is_plain = wanted < 0x80 && wanted != ' ' && slot_name_allows((uint8_t)wanted);
        if (found == wanted || (found && !is_plain && (found == '_' || wanted >= 0x80)))
            part = after;
        else if (is_plain)
            return !found && is_cut;
    }
    return part >= part_end;
}

static const char *stem_end(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot && dot > name ? dot : name + strlen(name);
}

/* An entry that was written over its own long name has that slot's checksum and text in it. */
static bool covers_long_name(const struct volume *volume, const struct file *file)
{
    uint8_t raw[SLOT_BYTES];
    image_read(volume->image, file->entry, raw, sizeof raw);
    uint16_t unit = le16(raw + ENTRY_CREATE_DATE);
    return raw[LONG_CHECKSUM] == name_checksum(raw) && unit &&
           (unit < 0x80 || unit == LONG_PADDING);
}

bool entry_abbreviates(const struct volume *volume, const struct file *file, const char *name)
{
    enum { HASHED_KEEPS = 2, HASHED_STEM = 6, EXTENSION = SHORT_NAME_BYTES - ENTRY_EXTENSION };
    struct word alias = entry_alias(volume, file);
    if (!charset_same(volume->charset, alias.s, file->name) || covers_long_name(volume, file))
        return false;
    const char *end = stem_end(alias.s);
    const char *name_end = stem_end(name);
    const char *extension = end + (*end == '.');
    const char *tail = bytes_find_last(alias.s, '~', (size_t)(end - alias.s));
    if (!tail || tail + 1 == end || tail + 1 + strspn(tail + 1, "0123456789") != end)
        tail = end;
    /* After a few alike, Windows keeps two letters and adds four hex digits. */
    if (tail != end && tail - alias.s == HASHED_STEM &&
        strspn(alias.s + HASHED_KEEPS, "0123456789ABCDEFabcdef") == HASHED_STEM - HASHED_KEEPS)
        tail = alias.s + HASHED_KEEPS;
    return is_start_of(volume->charset, alias.s, tail, name, name_end,
                       tail != end || end - alias.s >= ENTRY_EXTENSION) &&
           is_start_of(volume->charset, extension, extension + strlen(extension),
                       name_end + (*name_end == '.'), name + strlen(name),
                       strlen(extension) >= EXTENSION);
}

struct span entry_name_slot(struct volume *volume, const struct file *file, size_t unit)
{
    uint8_t raw[SLOT_BYTES];
    uint64_t slot = file->entry;
    for (size_t part = 0; part <= unit / LONG_SLOT_UNITS; part++) {
        uint64_t before = place_neighbour(volume, slot, false);
        if (!before || slot_read(volume, before, raw) != SLOT_LONG || raw[0] == FIRST_BYTE_DELETED)
            break;
        slot = before;
    }
    return span_of_bytes(slot, slot == file->entry ? SHORT_NAME_BYTES : SLOT_BYTES);
}
