/* Fits the routine that stores a 16-bit number, by the numbers whose values are known. */
#include "fs/fat/diagnosis/places.h"

#include "base/number_fit.h"
#include "partition/mbr.h"

enum { MAX_KNOWN = 5, MIN_WRONG = 3 };

struct knowing {
    pair_list pairs;
    struct known {
        const char *name;
        struct span span;
    } numbers[MAX_KNOWN];
};

static void add_number(struct knowing *knowing, const char *name, struct span span, uint64_t meant,
                       uint64_t written)
{
    if (meant > UINT16_MAX)
        return;
    knowing->numbers[knowing->pairs.count] = (struct known){name, span};
    VEC_PUSH(knowing->pairs, (struct number_pair){(uint32_t)meant, (uint32_t)written});
}

static void add_field(struct knowing *knowing, const struct boot *boot, enum bpb field,
                      uint64_t meant)
{
    add_number(knowing, boot_rows[field].name, boot_span(boot, field), meant, boot->value[field]);
}

/* Sectors are taken to have 512 bytes. If they have not, no formula fits. */
static void list_known(const struct places *places, struct knowing *knowing)
{
    const struct boot *boot = places->boot;
    struct range room = places->landmarks.volume;
    uint64_t fat = places->copies ? places->fats[0] : 0;
    add_field(knowing, boot, BPB_SECTOR_BYTES, BOOT_BYTES);
    if (fat)
        add_field(knowing, boot, BPB_RESERVED, (fat - room.start) / BOOT_BYTES);
    if (places->table.cells.bits != 32)
        add_field(knowing, boot, BPB_SECTORS_16, (room.end - room.start) / BOOT_BYTES);
    if (places->copies > 1 && places->table.cells.bits != 32)
        add_field(knowing, boot, BPB_FAT_SECTORS_16, (places->fats[1] - fat) / BOOT_BYTES);
    add_field(knowing, boot, BPB_SIGNATURE, MBR_SIGNATURE);
}

bool places_blame_numbers(struct fitting *fitting, const struct places *places)
{
    struct knowing knowing = {0};
    uint64_t signature = places->boot->value[BPB_SIGNATURE];
    if (!signature || signature == MBR_SIGNATURE || signature == MBR_SIGNATURE_SWAPPED)
        return false;
    list_known(places, &knowing);
    SCOPED(mem_free) pair_list pairs = knowing.pairs;
    struct number_fit fit = number_fit_find(fit_two_bytes, &pairs);
    struct claim claim = fitting_claim(CAUSE_NUMBER_BYTES, false, (struct span){0});
    size_t wrong = 0;
    text_add(&claim.headline, "in every 16-bit number ");
    number_fit_describe(&fit, &claim.headline);
    text_add(&claim.evidence, "%-20s written  meant", "");
    for (size_t i = 0; i < pairs.count; i++) {
        if (pairs.at[i].meant != pairs.at[i].written && !wrong++)
            claim.span = knowing.numbers[i].span;
        text_add(&claim.evidence, "\n%-20s 0x%04X   0x%04X", knowing.numbers[i].name,
                 pairs.at[i].written, pairs.at[i].meant);
    }
    /* Five known numbers bear out a formula even if it spoils only two. */
    claim.holds =
        fit.explained == pairs.count && wrong + (pairs.count > MIN_WRONG + 1) >= MIN_WRONG;
    bool holds = claim.holds;
    fitting->is_spoilt = fitting_accept(fitting, &claim) && holds;
    return fitting->is_spoilt;
}
