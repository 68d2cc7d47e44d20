/* Names a structure that lies where another belongs. */
#include "fs/fat/fat.h"

#include "fs/fat/diagnosis/landmarks.h"
#include "fs/fat/diagnosis/sample.h"
#include "fs/fat/fsinfo.h"
#include "fs/fat/guess.h"
#include "fs/place.h"

enum { SECTOR = 512, MIN_TEXT = 24 };

enum stray { STRAY_NONE, STRAY_BOOT, STRAY_FSINFO, STRAY_FAT, STRAY_ENTRIES, STRAY_TEXT };

static bool is_text(const uint8_t *bytes)
{
    for (size_t i = 0; i < MIN_TEXT; i++)
        if ((bytes[i] < ' ' || bytes[i] > '~') && bytes[i] != '\n' && bytes[i] != '\r' &&
            bytes[i] != '\t')
            return false;
    return !bytes_all(bytes, MIN_TEXT, bytes[0]);
}

/* `sector` has the whole sector and a slot more, and the bytes in question are at `at`. */
static enum stray recognise(const struct volume *volume, const uint8_t *sector, size_t at)
{
    const uint8_t *slot = sector + at - at % SLOT_BYTES;
    if (boot_has_fields(sector) && code_jump_target(sector) >= 0)
        return STRAY_BOOT;
    if (le32(sector) == FSINFO_LEAD_MARK)
        return STRAY_FSINFO;
    if (sample_is_slot(slot))
        return STRAY_ENTRIES;
    if (landmarks_is_fat_start(sector, geometry_of(volume)->media) && guess_has_fat_cells(sector))
        return STRAY_FAT;
    return is_text(slot) ? STRAY_TEXT : STRAY_NONE;
}

/* A bit for each structure that may be here. Files and free clusters may hold anything. */
static unsigned expected_at(struct volume *volume, uint64_t offset, uint64_t sector)
{
    const struct fat *fat = fat_of(volume);
    const struct table *table = &volume->table;
    if (offset < table->offset) {
        bool is_boot = sector == volume->offset || (fat->backup && sector == fat->backup->offset);
        bool is_fsinfo =
            sector == fat->fsinfo_offset ||
            (fat->backup && sector - fat->backup->offset == fat->fsinfo_offset - volume->offset);
        return 1U << STRAY_TEXT | (unsigned)is_boot << STRAY_BOOT |
               (unsigned)is_fsinfo << STRAY_FSINFO;
    }
    if (offset < table_end_offset(volume))
        return (sector - table->offset) % table->bytes ? 0 : 1U << STRAY_FAT;
    struct place place = place_in(volume, offset * 8);
    return place.slot && !place.in_free_folder ? 1U << STRAY_ENTRIES : UINT32_MAX;
}

const char *stray_name(struct volume *volume, uint64_t offset)
{
    static const char *const names[] = {[STRAY_BOOT] = "this is a boot sector",
                                        [STRAY_FSINFO] = "this is an FSInfo sector",
                                        [STRAY_FAT] = "this is the start of a FAT",
                                        [STRAY_ENTRIES] = "these are directory entries",
                                        [STRAY_TEXT] = "this is text"};
    uint8_t bytes[SECTOR + SLOT_BYTES];
    uint64_t sector = offset - (offset - volume->offset) % SECTOR;
    if (offset < volume->offset + BOOT_BYTES || volume->table.was_not_found)
        return NULL;
    unsigned expected = expected_at(volume, offset, sector);
    if (expected == UINT32_MAX || image_read(volume->image, sector, bytes, sizeof bytes))
        return NULL;
    enum stray stray = recognise(volume, bytes, to_size(offset - sector));
    return expected >> stray & 1 ? NULL : names[stray];
}
