/* Fits the way in which the BPB's fields were written: aligned, wide, big-endian or miscounted. */
#include "fs/fat/diagnosis/fitting.h"

enum { BIOS_MAX_HEADS = 256, BIOS_MAX_TRACK = 63 };
/* A witness is something outside the five believable fields that agrees with them. A second FAT is
 * worth less, since a wrong FAT size can land on one as well. */
enum { STRONG_WITNESS = 2, WEAK_WITNESS = 1 };
/* The ways that can be combined, in the order of their causes. A miscounted field stands alone. */
enum { ALIGNED = 1 << 0, WIDE = 1 << 1, REVERSED = 1 << 2, RESIZED = 1 << 3 };

static bool has_type_text_in_place(const struct boot *boot)
{
    const uint8_t *type = boot_bytes(boot, BPB_TYPE_TEXT);
    return type && memcmp(type, "FAT", 3) == 0;
}

static bool fills_its_room(const struct volume *volume, const struct boot *boot)
{
    const uint64_t *value = boot->value;
    uint64_t sectors = value[value[BPB_SECTORS_16] ? BPB_SECTORS_16 : BPB_SECTORS_32];
    return value[BPB_SECTOR_BYTES] && sectors == volume->room / value[BPB_SECTOR_BYTES];
}

/* Each is looked for by itself, so that one wrong field does not silence the others. */
static unsigned witnesses(const struct volume *volume, const struct boot *boot)
{
    const uint64_t *value = boot->value;
    uint64_t sector = value[BPB_SECTOR_BYTES];
    if (!geometry_sector_is_readable(sector))
        return STRONG_WITNESS * has_type_text_in_place(boot);
    uint64_t fat = boot->offset + (uint32_t)value[BPB_RESERVED] * sector;
    uint64_t fat_bytes =
        (uint32_t)value[value[BPB_FAT_SECTORS_16] ? BPB_FAT_SECTORS_16 : BPB_FAT_SECTORS_32] *
        sector;
    unsigned media = (uint8_t)value[BPB_MEDIA];
    unsigned strong = 0U + boot_fat_starts_at(volume->image, fat, media) +
                      fills_its_room(volume, boot) + has_type_text_in_place(boot);
    return STRONG_WITNESS * strong +
           WEAK_WITNESS * (fat_bytes && boot_fat_starts_at(volume->image, fat + fat_bytes, media));
}

/* Ranks the readings of one sector: a point for each thing that is as it usually is. */
static unsigned credit(const struct volume *volume, const struct boot *boot)
{
    struct geometry geometry;
    const uint64_t *value = boot->value;
    uint64_t sector = MAX(value[BPB_SECTOR_BYTES], 1);
    return boot_believable_fields(boot) + witnesses(volume, boot) +
           geometry_derive(&geometry, value, boot->fat32, boot->offset, NULL) +
           (value[BPB_HEADS] && value[BPB_HEADS] <= BIOS_MAX_HEADS) +
           (value[BPB_PER_TRACK] && value[BPB_PER_TRACK] <= BIOS_MAX_TRACK) +
           (value[BPB_HIDDEN] == boot->offset / sector) +
           !(value[BPB_SECTORS_16] && value[BPB_SECTORS_32]);
}

static bool is_borne_out(const struct volume *volume, const struct boot *boot)
{
    unsigned believable = boot_believable_fields(boot);
    /* The FAT bears out only the first fields. The last are borne out by the type text after them
     * or, where there is none, by the size. */
    bool ends_right = boot_has_type_text(boot->bytes) ? has_type_text_in_place(boot)
                                                      : fills_its_room(volume, boot);
    /* One strong witness is needed, and one more for a field that is not believable. */
    return believable >= FIELDS_AS_PROOF && ends_right &&
           witnesses(volume, boot) >= STRONG_WITNESS * (1 + FIELDS_ALL - believable);
}

/* Describes the first field that the two readings give differently. False if there is none. */
static bool describe(const struct boot *plain, const struct boot *meant, struct claim *claim)
{
    enum bpb id = 0;
    while (id < BPB_CODE && (!meant->place[id] || !field_is_number(&boot_rows[id]) ||
                             meant->value[id] == plain->value[id]))
        id++;
    if (id == BPB_CODE)
        return false;
    struct text *text = &claim->evidence;
    const char *name = boot_rows[id].name;
    uint64_t at = span_offset(boot_span(meant, id));
    claim->span = boot_span(plain->place[id] ? plain : meant, id);
    if (meant->style.by)
        text_add(text, "%s takes %u bytes, not %u; ", boot_rows[meant->style.resized].name,
                 meant->place[meant->style.resized]->bits / 8,
                 boot_rows[meant->style.resized].bits / 8);
    if (!plain->place[id])
        text_add(text, "%s is not in its place, but at 0x%03" PRIx64, name, at);
    else if (span_equal(claim->span, boot_span(meant, id)))
        text_add(text, "%s reads %" PRIu64 ", but %" PRIu64 " with its bytes reversed", name,
                 plain->value[id], meant->value[id]);
    else
        text_add(text,
                 "%s reads %" PRIu64 " at 0x%03" PRIx64 ", but %" PRIu64 " is at 0x%03" PRIx64,
                 name, plain->value[id], span_offset(claim->span), meant->value[id], at);
    return true;
}

/* A struct with long in it is rarely packed, so that mistake brings the padding along. */
static unsigned named_ways(unsigned ways)
{
    return ways & WIDE ? ways & ~(unsigned)ALIGNED : ways;
}

static bool are_allowed(const struct fitting *fitting, unsigned ways)
{
    for (unsigned i = 0; 1U << i <= RESIZED; i++)
        if (named_ways(ways) >> i & 1 && !fitting_allows(fitting, CAUSE_STRUCT_PADDING + i))
            return false;
    return true;
}

/* Leaves the best style in `boot`, and returns its ways. The specification's competes too. */
static unsigned choose_style(const struct fitting *fitting, struct boot *boot, unsigned fat_bits)
{
    struct boot_style styles[BOOT_MAX_STYLES];
    struct boot_style best = {0};
    unsigned best_ways = 0;
    unsigned most = credit(fitting->volume, boot);
    for (unsigned ways = 1; ways <= RESIZED; ways++) {
        struct boot_style base = {ways & ALIGNED, 0, ways & WIDE, ways & REVERSED};
        size_t count = boot_list_styles(base, ways == RESIZED, boot->bytes, styles);
        for (size_t i = 0; i < count && are_allowed(fitting, ways); i++) {
            boot_decode(boot, fat_bits, styles[i]);
            unsigned earned = credit(fitting->volume, boot);
            if (earned > most) {
                most = earned;
                best = styles[i];
                best_ways = ways;
            }
        }
    }
    boot_decode(boot, fat_bits, best);
    return best_ways;
}

void fit_boot_style(struct fitting *fitting)
{
    const struct volume *volume = fitting->volume;
    const struct boot *plain = &fat_of(volume)->boot;
    unsigned fat_bits = volume->tree->reading->fat_bits;
    struct boot meant;
    boot_read(&meant, fitting->image, volume->offset, fat_bits, (struct boot_style){0});
    unsigned ways = meant.presence ? 0 : choose_style(fitting, &meant, fat_bits);
    /* A BPB that works as it stands, with the type text in its place, is in no other style. */
    bool holds = is_borne_out(volume, &meant) &&
                 !(boot_believable_fields(plain) == FIELDS_ALL && is_borne_out(volume, plain));
    bool accepted = ways;
    for (unsigned i = 0; 1U << i <= RESIZED; i++) {
        if (!(named_ways(ways) >> i & 1))
            continue;
        struct claim claim = fitting_claim(CAUSE_STRUCT_PADDING + i, holds, (struct span){0});
        claim.holds &= describe(plain, &meant, &claim);
        accepted &= fitting_accept(fitting, &claim);
    }
    if (!accepted)
        return;
    fitting->encoding.boot = meant.style;
    if (ways & ALIGNED && holds)
        fitting->diagnosis->borne_out |= fat_causes[CAUSE_STRUCT_PADDING].assumption;
}
