/* The first of two accounts of a layout that contradicts its BPB: the fields are wrong. */
#include "fs/fat/diagnosis/places.h"

enum { MAX_SECTOR = 4096, MAX_FATS = 4, USUAL_FAT32_RESERVED = 32 };

/* Values for the BPB, and what follows from them. */
struct account {
    uint64_t value[BPB_COUNT];
    struct geometry geometry;
    unsigned changed;
};

/* In the order of the boot sector. Each pair of a 16-bit and a 32-bit field counts as one. */
static const struct {
    enum bpb field, wide;
} layout_fields[] = {
    {BPB_SECTOR_BYTES}, {BPB_PER_CLUSTER},
    {BPB_RESERVED},     {BPB_FATS},
    {BPB_ROOT_ENTRIES}, {BPB_SECTORS_16, BPB_SECTORS_32},
    {BPB_MEDIA},        {BPB_FAT_SECTORS_16, BPB_FAT_SECTORS_32},
    {BPB_ROOT_CLUSTER},
};

static uint64_t value_of(const uint64_t *value, size_t index)
{
    enum bpb field = layout_fields[index].field;
    return value[field] || !layout_fields[index].wide ? value[field]
                                                      : value[layout_fields[index].wide];
}

static bool differs(const uint64_t *a, const uint64_t *b, size_t index)
{
    enum bpb field = layout_fields[index].field;
    return a[field] != b[field] || value_of(a, index) != value_of(b, index);
}

static bool is_fat32(const struct places *places)
{
    /* Cells that are too narrow for a FAT32 layout are a mistake of their own. */
    return places->table.cells.bits == 32 ||
           (places->stated && places->stated->fat32 && !places->stated->root_entries);
}

static bool derive(const struct places *places, struct account *account)
{
    return geometry_derive(&account->geometry, account->value, is_fat32(places),
                           places->boot->offset, NULL);
}

/* Whether the clusters suit the FAT and the chains. A FAT that is too large is no contradiction. */
static bool suits_fat(const struct places *places, const struct geometry *g)
{
    for (size_t i = 0; places->agreeing && i < places->root.count; i++)
        if (sample_first(&places->table, &places->root.at[i]) > g->clusters + 1 &&
            sample_chain(&places->table, sample_first(&places->table, &places->root.at[i]), NULL))
            return false;
    return g->capacity >= g->clusters && (!places->agreeing || g->bits == places->table.cells.bits);
}

/* The count stays, unless it contradicts the FAT or the tracks while the room does not. */
static bool settle_total(const struct places *places, struct account *account)
{
    struct range room = places->landmarks.volume;
    struct account other = *account;
    uint64_t *value = other.value;
    uint64_t sectors = (room.end - room.start) / value[BPB_SECTOR_BYTES];
    bool is_wide = sectors > UINT16_MAX || is_fat32(places) ||
                   (!value[BPB_SECTORS_16] && value[BPB_SECTORS_32]);
    if (sectors > UINT32_MAX)
        return derive(places, account);
    /* Where only the 16-bit count is wrong, the other may be left as it is. */
    value[BPB_SECTORS_16] = is_wide ? 0 : sectors;
    value[BPB_SECTORS_32] = is_wide ? sectors : 0;
    bool works = derive(places, account);
    bool room_fits = derive(places, &other) && suits_fat(places, &other.geometry);
    uint64_t stated = account->geometry.sectors;
    uint64_t cylinder = (uint64_t)other.geometry.heads * other.geometry.per_track;
    bool by_tracks = cylinder > 1 && stated > sectors && stated - sectors < cylinder &&
                     stated % cylinder && sectors % cylinder == 0;
    bool is_low_word = stated != sectors && stated == (uint16_t)sectors;
    if (room_fits && (!works || by_tracks || is_low_word || !suits_fat(places, &account->geometry)))
        *account = other;
    /* A file that ends before the data is cut off, and proves nothing of the count. */
    return works || room_fits;
}

static uint64_t fat_bytes_for(const struct places *places, const struct account *account)
{
    uint64_t next =
        is_fat32(places) && places->data.offset ? places->data.offset : places->root.offset;
    if (places->copies > 1)
        return places->fats[1] - places->fats[0];
    if (next)
        return sub_sat(next, places->fats[0]) / account->value[BPB_FATS];
    return MAX(account->value[BPB_FAT_SECTORS_16], account->value[BPB_FAT_SECTORS_32]) *
           account->value[BPB_SECTOR_BYTES];
}

/* One file in cluster 2 shows where the data starts, but not how far apart the clusters are. */
static bool shows_stride(const struct places *places)
{
    return places->data.offset &&
           (places->root.count > 1 || places->data.folders > 1 ||
            (places->stated && places->data.stride != places->stated->cluster_bytes));
}

static uint64_t cluster_bytes_for(const struct places *places, const struct account *account)
{
    uint64_t sector = account->value[BPB_SECTOR_BYTES];
    uint64_t stated = account->value[BPB_PER_CLUSTER] * sector;
    uint32_t sizes = places->cluster_sizes & ~((uint32_t)sector - 1);
    if (shows_stride(places))
        return places->data.cluster_bytes;
    return sizes && !places->stated && !(is_power_of_two(stated) && sizes & stated) ? sizes & -sizes
                                                                                    : stated;
}

static bool settle_root(const struct places *places, struct account *account, uint64_t fats_end)
{
    uint64_t *value = account->value;
    uint64_t sector = value[BPB_SECTOR_BYTES];
    uint64_t root = places->root.offset;
    uint64_t data = places->data.offset;
    if (!is_fat32(places)) {
        if (data && divide_up(value[BPB_ROOT_ENTRIES] * SLOT_BYTES, sector) * sector != data - root)
            value[BPB_ROOT_ENTRIES] = sub_sat(data, root) / SLOT_BYTES;
        return (!root || root == fats_end) && value[BPB_ROOT_ENTRIES];
    }
    uint64_t cluster = value[BPB_PER_CLUSTER] * sector;
    if (data == fats_end || root == fats_end)
        value[BPB_ROOT_ENTRIES] = 0;
    if (!root)
        return true;
    value[BPB_ROOT_CLUSTER] = (root - fats_end) / cluster + FIRST_CLUSTER;
    return root >= fats_end && (root - fats_end) % cluster == 0 &&
           value[BPB_ROOT_CLUSTER] <= FAT32_MAX_CLUSTERS &&
           cell_read_at(places->table.image, places->table.offset, &places->table.cells,
                        (uint32_t)value[BPB_ROOT_CLUSTER]);
}

/* Fills in the other values for a sector size and a count of FATs. False if no BPB has them. */
static bool settle(const struct places *places, struct account *account)
{
    uint64_t *value = account->value;
    uint64_t sector = value[BPB_SECTOR_BYTES];
    uint64_t reserved = places->fats[0] - places->boot->offset;
    uint64_t fat_bytes = fat_bytes_for(places, account);
    uint64_t cluster = cluster_bytes_for(places, account);
    if ((reserved | fat_bytes | cluster) % sector || !cluster)
        return false;
    value[BPB_RESERVED] = reserved / sector;
    value[BPB_PER_CLUSTER] = cluster / sector;
    value[BPB_FAT_SECTORS_16] = is_fat32(places) ? 0 : fat_bytes / sector;
    value[BPB_FAT_SECTORS_32] = is_fat32(places) ? fat_bytes / sector : 0;
    return value[BPB_FAT_SECTORS_16] <= UINT16_MAX &&
           settle_root(places, account, places->fats[0] + value[BPB_FATS] * fat_bytes) &&
           settle_total(places, account) &&
           (!places->data.offset || (account->geometry.data_offset == places->data.offset &&
                                     (!shows_stride(places) || places->data.stride == cluster)));
}

/* A boot sector whose 16-bit FAT size is set is not read as FAT32's, even if it was meant as that.
 */
static void read_values(const struct places *places, uint64_t *value)
{
    struct boot boot = {0};
    const struct field *narrow = places->boot->place[BPB_FAT_SECTORS_16];
    memcpy(boot.bytes, places->boot->bytes, sizeof boot.bytes);
    if (is_fat32(places))
        memset(boot.bytes + narrow->bit / 8, 0, narrow->bits / 8);
    boot_decode(&boot, 0, places->boot->style);
    memcpy(value, boot.value, sizeof boot.value);
    value[BPB_FAT_SECTORS_16] = places->boot->value[BPB_FAT_SECTORS_16];
    if (!is_fat32(places))
        value[BPB_FAT_SECTORS_32] = value[BPB_ROOT_CLUSTER] = 0;
}

static unsigned count_changed(const uint64_t *stated, const struct account *account)
{
    unsigned count = 0;
    for (size_t i = 0; i < COUNT_OF(layout_fields); i++)
        count += differs(stated, account->value, i);
    return count;
}

/* The account that changes the fewest fields; of equals, one that has just the FATs that are seen.
 */
static bool find_account(const struct places *places, const uint64_t *stated, struct account *best)
{
    best->changed = UINT32_MAX;
    for (uint64_t fats = places->copies;
         fats <= MAX(MIN(stated[BPB_FATS], MAX_FATS), places->copies); fats++)
        for (uint64_t sector = 128; sector <= MAX_SECTOR; sector *= 2) {
            struct account account;
            memcpy(account.value, stated, sizeof account.value);
            account.value[BPB_SECTOR_BYTES] = sector;
            account.value[BPB_FATS] = fats;
            if ((sector < BOOT_BYTES && sector != stated[BPB_SECTOR_BYTES]) ||
                !settle(places, &account))
                continue;
            account.changed = count_changed(stated, &account);
            if (account.changed < best->changed)
                *best = account;
        }
    return best->changed && best->changed != UINT32_MAX;
}

/* A power of two, or that of a floppy. */
static bool is_usual_root(uint64_t entries)
{
    return (is_power_of_two(entries) && entries >= 16 && entries <= 1024) || entries == 112 ||
           entries == 224 || entries == 240;
}

/* One wrong field against one misplaced structure is a tie, which what is usual has to break. */
static bool wins_tie(const struct places *places, const struct account *account)
{
    const struct geometry *was = places->stated;
    const struct geometry *now = &account->geometry;
    /* A root that ends inside a sector, with the data one sector early, was rounded down. */
    bool is_rounded_down = now->root_sectors + 1 == was->root_sectors &&
                           was->root_entries * SLOT_BYTES % was->sector_bytes;
    if (was->root_entries != now->root_entries)
        return was->fat32 || (!is_usual_root(was->root_entries) &&
                              (!is_rounded_down || is_usual_root(now->root_entries)));
    if (was->reserved != now->reserved)
        return was->reserved != (was->fat32 ? USUAL_FAT32_RESERVED : 1);
    /* A FAT too many, with no root after it, may have been written over the root. */
    return now->fats <= MAX(was->fats, 2) || places->root.offset;
}

static bool is_likelier(const struct places *places, const struct account *account,
                        unsigned misplaced)
{
    /* Entries just where the BPB has its root are no chance. */
    if (places->stated && places->root.offset &&
        places->root.offset == places_stated_root(places) &&
        account->geometry.root_cluster != places->stated->root_cluster && places->stated->fat32)
        return false;
    if (!places->stated || misplaced > 2)
        return true;
    /* With everything in its place, only the count of sectors or the type can be at odds. */
    if (!misplaced)
        return account->changed == 1 && (account->geometry.sectors != places->stated->sectors ||
                                         account->geometry.fat32 != places->stated->fat32);
    /* With no root to go by, two FATs that have moved together are one witness. */
    if (!places->root.offset && account->geometry.reserved != places->stated->reserved)
        misplaced = 1;
    /* A count that contradicts the FAT is wrong in either account. */
    unsigned changed = account->changed - (account->geometry.sectors != places->stated->sectors);
    return changed < misplaced ||
           (changed == misplaced && (misplaced > 1 || wins_tie(places, account)));
}

static enum bpb field_of(const struct places *places, const uint64_t *stated,
                         const struct account *account, size_t index)
{
    enum bpb field = layout_fields[index].field;
    enum bpb wide = layout_fields[index].wide;
    return stated[field] == account->value[field] && wide && places->boot->place[wide] ? wide
                                                                                       : field;
}

/* Says what the two numbers have to do with each other, where that is plain. */
static const char *hint_for(enum bpb field, uint64_t stated, uint64_t meant, uint64_t sector)
{
    if (meant && field != BPB_SECTOR_BYTES && field != BPB_ROOT_ENTRIES &&
        stated == (meant * sector & bits_max(boot_rows[field].bits)) && stated)
        return "the field holds bytes. It should hold sectors.";
    if (field == BPB_ROOT_ENTRIES && stated * sector == meant * SLOT_BYTES)
        return "the field holds the root's sectors. It should hold its entries, of 32 bytes each.";
    if (!stated)
        return "the field is never filled in, or is written at a wrong offset.";
    return NULL;
}

static void add_place_row(struct text *text, const char *name, uint64_t stated, uint64_t found,
                          const struct fitting *fitting, unsigned sector)
{
    if (found)
        text_add(text, "\n%-11s %-18s %s", name,
                 stated ? fitting_place(fitting, stated, sector).s : "no usable place",
                 fitting_place(fitting, found, sector).s);
}

static void describe_places(const struct fitting *fitting, const struct places *places,
                            const struct geometry *meant, struct text *text)
{
    const struct geometry none = {0};
    const struct geometry *g = places->stated ? places->stated : &none;
    unsigned sector = meant->sector_bytes;
    text_add(text, "%s%-11s %-18s %s", text->length ? "\n" : "", "", "by the BPB", "found at");
    for (unsigned copy = 0; copy < places->copies; copy++)
        add_place_row(text, word_of("FAT %u", copy + 1).s,
                      copy < g->fats ? g->fat_offset + copy * g->fat_bytes : 0, places->fats[copy],
                      fitting, sector);
    add_place_row(text, "root", places_stated_root(places), places->root.offset, fitting, sector);
    add_place_row(text, "cluster 2", g->data_offset, places->data.offset, fitting, sector);
    if (places->data.offset && g->cluster_bytes != meant->cluster_bytes)
        add_place_row(text, "cluster 3", g->data_offset ? g->data_offset + g->cluster_bytes : 0,
                      places->data.offset + meant->cluster_bytes, fitting, sector);
    if (g->end != meant->end && meant->end == places->landmarks.volume.end)
        add_place_row(text, "the end", g->end, meant->end, fitting, sector);
}

static struct word show(enum bpb field, uint64_t value)
{
    return field == BPB_MEDIA ? word_of("0x%02" PRIX64, value) : word_of("%" PRIu64, value);
}

static void describe(const struct fitting *fitting, const struct places *places,
                     const uint64_t *stated, const struct account *account, struct claim *claim)
{
    for (size_t i = 0; i < COUNT_OF(layout_fields); i++) {
        uint64_t was = value_of(stated, i);
        uint64_t meant = value_of(account->value, i);
        enum bpb field = field_of(places, stated, account, i);
        if (!differs(stated, account->value, i))
            continue;
        /* A count may have to move from one field of its pair to the other. */
        enum bpb wide = layout_fields[i].wide;
        bool is_alone = !wide || field == wide || stated[wide] == account->value[wide];
        if (!claim->span.bits)
            claim->span = boot_span(places->boot, field);
        if (account->changed > 1) {
            text_add(&claim->evidence, "%s%s is %s, not %s", claim->evidence.length ? "; " : "",
                     boot_rows[field].name, show(field, is_alone ? stated[field] : was).s,
                     show(field, is_alone ? account->value[field] : meant).s);
            continue;
        }
        claim->values =
            is_alone ? EXPECT(stated[field], account->value[field]) : EXPECT(was, meant);
        text_add(&claim->headline,
                 "boot sector: %s is %" PRIu64 ", but the volume is laid out for %" PRIu64,
                 boot_rows[field].name, claim->values.found, claim->values.expected);
        claim->hint = hint_for(field, was, meant, account->geometry.sector_bytes);
        if (is_alone)
            claim->fix = (struct fix){FIX_VALUE, claim->span, account->value[field]};
        else if (account->value[wide])
            claim->hint = "the count is in the 16-bit field. Leave that 0, and use the 32-bit one.";
    }
    if (account->changed > 1)
        text_add(&claim->headline, "boot sector: %u of its fields contradict the volume's layout",
                 account->changed);
    if (account->changed > 3)
        claim->hint = "this is the BPB of another volume, as when boot code is copied in with its "
                      "own, or else all its numbers are stored wrongly. Boot code must leave the "
                      "BPB as it is.";
    describe_places(fitting, places, &account->geometry, &claim->evidence);
}

bool places_blame_fields(struct fitting *fitting, const struct places *places, unsigned misplaced)
{
    uint64_t stated[BPB_COUNT];
    struct account account;
    read_values(places, stated);
    /* Where both accounts fit, the user may choose the other. */
    for (enum fat_cause other = CAUSE_FAT_MISPLACED; other <= CAUSE_CLUSTER_STRIDE; other++)
        if (misplaced && fitting_grants(fitting, other) &&
            !fitting_grants(fitting, CAUSE_BPB_FIELD))
            return false;
    if (!places->copies || !find_account(places, stated, &account) ||
        !is_likelier(places, &account, misplaced))
        return false;
    /* Another volume's BPB brings its media byte along. */
    uint8_t media = 0;
    image_read(fitting->image, places->table.offset, &media, 1);
    if (boot_media_is_valid(media) &&
        (account.changed > 1 || !boot_media_is_valid(stated[BPB_MEDIA])))
        account.value[BPB_MEDIA] = media;
    account.changed = count_changed(stated, &account);

    struct claim claim = fitting_claim(CAUSE_BPB_FIELD, true, (struct span){0});
    describe(fitting, places, stated, &account, &claim);
    if (!fitting_accept(fitting, &claim))
        return true;
    /* The FAT32 fields have a place only once the fields before them say that they are there. */
    for (enum bpb field = BPB_SECTOR_BYTES; field <= BPB_ROOT_CLUSTER; field++)
        if (account.value[field] != stated[field] &&
            (field <= BPB_SECTORS_32 || account.geometry.fat32))
            fitting_put_field(fitting, field, account.value[field]);
    return true;
}
