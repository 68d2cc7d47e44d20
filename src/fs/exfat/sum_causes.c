/* Finds how a writer has made checksums and hashes that are wrong. All three are one sum: rotate
 * right, and add a byte. So a mistake is another choice of bytes, another step, or both. */
#include "fs/exfat/causes.h"
#include "fs/exfat/upcase.h"

enum step {
    STEP_RIGHT,
    STEP_LEFT,
    STEP_SHIFT,
    STEP_PLAIN,
    STEP_ADD_FIRST,
    STEP_SIGNED,
    STEP_WIDE,
    STEP_SWAPPED,
    STEP_COUNT
};

static const char *const step_words[STEP_COUNT] = {
    NULL,
    "rotates left, not right",
    "shifts without rotating the lowest bit to the top",
    "only adds the bytes, without rotating",
    "adds each byte before it rotates, not after",
    "adds the bytes as signed numbers",
    "rotates 32 bits, not 16",
    "is stored with its high byte first"};

/* What is summed. A term may be wider than a byte. */
typedef VEC(uint16_t) term_list;

static uint32_t take_step(enum step step, uint32_t sum, uint16_t term, unsigned bits)
{
    unsigned top = (step == STEP_WIDE ? 32 : bits) - 1;
    uint32_t mask = (uint32_t)bits_max(top + 1);
    uint32_t added = step == STEP_SIGNED && term > INT8_MAX && term <= UINT8_MAX
                         ? term | ~(uint32_t)UINT8_MAX
                         : term;
    if (step == STEP_ADD_FIRST) {
        sum = (sum + added) & mask;
        added = 0;
    }
    if (step == STEP_LEFT)
        sum = sum << 1 | sum >> top;
    else if (step != STEP_PLAIN)
        sum = sum >> 1 | (step == STEP_SHIFT ? 0 : sum << top);
    return (sum + added) & mask;
}

static uint32_t sum_of(const term_list *terms, enum step step, unsigned bits)
{
    uint32_t sum = 0;
    VEC_EACH (term, *terms)
        sum = take_step(step, sum, *term, bits);
    sum &= (uint32_t)bits_max(bits);
    return step == STEP_SWAPPED ? (uint32_t)bytes_swap(sum, bits) : sum;
}

/* "it rotates left, not right, and it covers …" */
static void add_way(struct text *text, const char *choice, enum step step)
{
    text_add(text, "%s%s%s", choice ? choice : "", choice && step ? ", and " : "",
             step ? step_words[step] : "");
}

enum boot_choice {
    BOOT_RIGHT,
    BOOT_ALL,
    BOOT_AS_ZEROS,
    BOOT_EACH_SECTOR,
    BOOT_KEEPS_PERCENT,
    BOOT_KEEPS_FLAGS,
    BOOT_ONE_SECTOR,
    BOOT_TEN_SECTORS,
    BOOT_TWELVE_SECTORS,
    BOOT_SMALL_SECTORS,
    BOOT_SECTOR_STARTS,
    BOOT_CHOICES
};

static const char *const boot_words[BOOT_CHOICES] = {
    NULL,
    "takes in bytes 106, 107 and 112 too",
    "takes bytes 106, 107 and 112 as zeros, instead of leaving them out",
    "leaves out bytes 106, 107 and 112 of every sector, not only of the first",
    "takes in byte 112 too",
    "takes in bytes 106 and 107 too",
    "covers only the boot sector",
    "covers only 10 sectors",
    "covers 12 sectors, with its own as zeros",
    "covers 11 × 512 bytes, although the sectors are larger",
    "covers only the first 512 bytes of each sector"};

static void choose_boot_terms(enum boot_choice choice, const uint8_t *region, size_t sector,
                              term_list *terms)
{
    static const size_t sectors[BOOT_CHOICES] = {
        [BOOT_ONE_SECTOR] = 1, [BOOT_TEN_SECTORS] = 10, [BOOT_TWELVE_SECTORS] = 12};
    size_t count = (sectors[choice] ? sectors[choice] : EXFAT_CHECKSUM_SECTOR) *
                   (choice == BOOT_SMALL_SECTORS ? EXFAT_BOOT_BYTES : sector);
    terms->count = 0;
    for (size_t i = 0; i < count; i++) {
        bool varies = exfat_boot_byte_varies(choice == BOOT_EACH_SECTOR ? i % sector : i);
        bool is_percent = i * 8 == exfat_boot_rows[BOOT_PERCENT].bit;
        bool is_kept =
            choice == BOOT_ALL || choice == (is_percent ? BOOT_KEEPS_PERCENT : BOOT_KEEPS_FLAGS);
        if ((varies && choice == BOOT_AS_ZEROS) || i >= EXFAT_CHECKSUM_SECTOR * sector)
            VEC_PUSH(*terms, 0);
        else if ((!varies || is_kept) &&
                 (choice != BOOT_SECTOR_STARTS || i % sector < EXFAT_BOOT_BYTES))
            VEC_PUSH(*terms, region[i]);
    }
}

bool exfat_fit_boot_sum(struct diagnosis *diagnosis)
{
    const struct volume *volume = diagnosis->part->volume;
    const struct exfat *exfat = exfat_of(volume);
    struct seal seal = exfat->seals[MAIN_REGION];
    if (!seal.is_present || exfat_seal_holds(seal) || exfat->used != MAIN_REGION)
        return false;
    SCOPED(mem_free) uint8_t *region = mem_resize(NULL, EXFAT_CHECKSUM_SECTOR, exfat->sector_bytes);
    SCOPED(mem_free) term_list terms = {0};
    struct claim claim = {&exfat_causes[CAUSE_BOOT_SUM],
                          .span = {exfat_seal_span(volume, MAIN_REGION).first, 32},
                          .values = EXPECT(seal.stored, seal.computed)};
    image_read(volume->image, volume->offset, region,
               (size_t)EXFAT_CHECKSUM_SECTOR * exfat->sector_bytes);
    /* A sum of 32 bits does not match by chance, so the first way that gives it will do. */
    for (unsigned way = 0; seal.stored && !claim.holds && way < STEP_COUNT * BOOT_CHOICES; way++) {
        enum step step = way / BOOT_CHOICES;
        choose_boot_terms(way % BOOT_CHOICES, region, exfat->sector_bytes, &terms);
        claim.holds = sum_of(&terms, step, 32) == seal.stored;
        if (claim.holds) {
            text_add(&claim.headline, "boot region: its checksum ");
            add_way(&claim.headline, boot_words[way % BOOT_CHOICES], step);
            text_add(
                &claim.evidence,
                "that way the region gives the 0x%08X that is stored; the right way gives 0x%08X",
                seal.stored, seal.computed);
        }
    }
    bool accepted = diagnosis_accept(diagnosis, &claim);
    if (accepted)
        exfat_mend_seals(diagnosis);
    return accepted;
}

enum set_choice {
    SET_RIGHT,
    SET_AS_ZEROS,
    SET_PRIMARY,
    SET_LACKS_LAST,
    SET_TWO_SLOTS,
    SET_SECONDARIES,
    SET_EACH_SLOT,
    SET_BEFORE_HASH,
    SET_BEFORE_DATA,
    SET_BEFORE_SIZES,
    SET_NOTHING,
    SET_CHOICES
};

static const char *const set_words[SET_CHOICES] = {
    NULL,
    "takes its own two bytes as zeros, instead of leaving them out",
    "covers only the file slot",
    "leaves out the last slot: it covers secondary_count × 32 bytes",
    "covers only the file and stream slots",
    "leaves out the file slot",
    "leaves out bytes 2 and 3 of every slot, not only of the first",
    "is made before the name's hash is filled in",
    "is made before the first cluster and the sizes are filled in",
    "is made before the sizes are filled in",
    "is left 0"};

static bool is_unfilled(enum set_choice choice, unsigned slot, unsigned at)
{
    bool is_size = at >= SLOT_SIZE || at - STREAM_VALID_SIZE < sizeof(uint64_t);
    return slot == SET_STREAM && ((choice == SET_BEFORE_HASH && at - STREAM_HASH < 2) ||
                                  (choice == SET_BEFORE_SIZES && is_size) ||
                                  (choice == SET_BEFORE_DATA && (is_size || at >= SLOT_CLUSTER)));
}

static void choose_set_terms(const struct volume *volume UNUSED, unsigned choice,
                             const struct entry_set *set, term_list *terms)
{
    const unsigned lacking[SET_CHOICES] = {[SET_PRIMARY] = set->count - 1,
                                           [SET_LACKS_LAST] = 1,
                                           [SET_TWO_SLOTS] = set->count - SET_FIRST_NAME,
                                           [SET_NOTHING] = set->count};
    for (unsigned slot = choice == SET_SECONDARIES; slot < set->count - lacking[choice]; slot++)
        for (unsigned at = 0; at < SLOT_BYTES; at++) {
            bool is_checksum = at - PRIMARY_CHECKSUM < 2 && (!slot || choice == SET_EACH_SLOT);
            if (!is_checksum || choice == SET_AS_ZEROS)
                VEC_PUSH(*terms,
                         is_checksum || is_unfilled(choice, slot, at) ? 0 : set->raw[slot][at]);
        }
}

enum hash_choice {
    HASH_RIGHT,
    HASH_AS_STORED,
    HASH_ASCII,
    HASH_LOWER,
    HASH_LOW_BYTES,
    HASH_PLAIN_LOW_BYTES,
    HASH_UNITS,
    HASH_HIGH_FIRST,
    HASH_HALF,
    HASH_TERMINATED,
    HASH_PADDED,
    HASH_NOTHING,
    HASH_CHOICES
};

static const char *const hash_words[HASH_CHOICES] = {
    NULL,
    "is of the name as it is, not in capitals",
    "has capitals only for ASCII letters, not by the up-case table",
    "is of the name in small letters",
    "takes only the low byte of each unit",
    "takes only the low byte of each unit, and not in capitals",
    "takes each unit in one step, not byte by byte",
    "takes the high byte of each unit first",
    "covers name_length bytes, which is half of the name",
    "takes in a terminator",
    "takes in the zeros up to the end of the last name slot",
    "is left 0"};

static uint16_t hashed_unit(enum hash_choice choice, uint16_t unit, uint16_t capital)
{
    if (choice == HASH_LOWER)
        return unit >= 'A' && unit <= 'Z' ? (uint16_t)(unit - 'A' + 'a') : unit;
    if (choice == HASH_ASCII)
        return upcase_ascii(unit);
    if (choice == HASH_HIGH_FIRST)
        return (uint16_t)bytes_swap(capital, 16);
    return choice == HASH_AS_STORED || choice == HASH_PLAIN_LOW_BYTES ? unit : capital;
}

static void choose_hash_terms(const struct volume *volume, unsigned choice,
                              const struct entry_set *set, term_list *terms)
{
    struct set_name name;
    set_name(set, &name);
    struct set_name capitals = name;
    exfat_upcase_name(exfat_upcase(volume), &capitals);
    unsigned length = choice == HASH_PADDED ? name.slots * NAME_SLOT_UNITS
                                            : name.length + (choice == HASH_TERMINATED);
    for (unsigned i = 0; i < length && choice != HASH_NOTHING; i++) {
        uint16_t unit = i < name.length ? hashed_unit(choice, name.units[i], capitals.units[i]) : 0;
        VEC_PUSH(*terms, choice == HASH_UNITS ? unit : unit & UINT8_MAX);
        if (choice != HASH_UNITS && choice != HASH_LOW_BYTES && choice != HASH_PLAIN_LOW_BYTES)
            VEC_PUSH(*terms, unit >> 8);
    }
    if (choice == HASH_HALF)
        terms->count /= 2;
}

static bool right_checksum(const struct volume *volume UNUSED, const struct entry_set *set,
                           uint16_t *sum)
{
    *sum = set_checksum(set);
    return true;
}

/* In a set that fails its checksum, the name may have changed since it was hashed. */
static bool right_hash(const struct volume *volume, const struct entry_set *set, uint16_t *hash)
{
    return set_is_sealed(set) && exfat_right_hash(volume, set, hash);
}

/* One of the two sums that each file has. */
struct sum_type {
    enum exfat_cause cause;
    const char *name;
    unsigned slot, at; /* where it is stored */
    unsigned choices;
    const char *const *words;
    bool (*right)(const struct volume *volume, const struct entry_set *set, uint16_t *sum);
    void (*choose)(const struct volume *volume, unsigned choice, const struct entry_set *set,
                   term_list *terms);
};

enum { MAX_WAYS = STEP_COUNT * HASH_CHOICES, MAX_SAMPLES = 64 };
static_assert((int)SET_CHOICES <= (int)HASH_CHOICES, "there is room for the ways of either");

struct fitting {
    struct diagnosis *diagnosis;
    const struct sum_type *type;
    term_list terms;
    uint64_t wrong, explained, contradicting;
    unsigned votes[MAX_WAYS]; /* from the first wrong sums */
    unsigned way;             /* the step × the count of choices + the choice */
    struct claim claim;
};

static uint16_t stored_in(const struct fitting *fitting, const struct entry_set *set)
{
    return le16(set->raw[fitting->type->slot] + fitting->type->at);
}

static bool gives_stored(struct fitting *fitting, unsigned way, const struct entry_set *set)
{
    const struct sum_type *type = fitting->type;
    fitting->terms.count = 0;
    type->choose(fitting->diagnosis->part->volume, way % type->choices, set, &fitting->terms);
    return sum_of(&fitting->terms, way / type->choices, 16) == stored_in(fitting, set);
}

static bool is_wrong(const struct fitting *fitting, const struct entry_set *set, uint16_t *right)
{
    return fitting->type->right(fitting->diagnosis->part->volume, set, right) &&
           *right != stored_in(fitting, set);
}

static void vote(void *context, const struct entry_set *set)
{
    struct fitting *fitting = context;
    uint16_t right = 0;
    if (is_wrong(fitting, set, &right) && fitting->wrong++ < MAX_SAMPLES)
        for (unsigned way = 1; way < STEP_COUNT * fitting->type->choices; way++)
            fitting->votes[way] += gives_stored(fitting, way, set);
}

static void verify(void *context, const struct entry_set *set)
{
    struct fitting *fitting = context;
    uint16_t right = 0;
    bool fits = gives_stored(fitting, fitting->way, set);
    bool wrong = is_wrong(fitting, set, &right);
    fitting->contradicting += !fits && !wrong;
    if (fits && wrong && !fitting->explained++) {
        fitting->claim.span = set_span(set, fitting->type->slot, fitting->type->at, 2);
        fitting->claim.values = EXPECT(stored_in(fitting, set), right);
    }
}

/* A sum that the mistake does not explain stays wrong, unless the mistake is only assumed. */
static void mend(void *context, const struct entry_set *given)
{
    struct fitting *fitting = context;
    uint16_t right = 0;
    if (!is_wrong(fitting, given, &right) ||
        (fitting->claim.holds && !gives_stored(fitting, fitting->way, given)))
        return;
    struct entry_set *set = mem_unconst(given);
    bool was_sealed = set_is_sealed(set);
    put_le16(set->raw[fitting->type->slot] + fitting->type->at, right);
    exfat_mend_set(fitting->diagnosis, set, was_sealed);
}

static bool fit_sums(struct diagnosis *diagnosis, const struct sum_type *type)
{
    struct fitting fitting = {diagnosis, type, .claim.cause = &exfat_causes[type->cause]};
    if (diagnosis_allows(diagnosis, fitting.claim.cause))
        exfat_each_file(diagnosis, vote, &fitting);
    for (unsigned way = 1; way < MAX_WAYS; way++)
        fitting.way = fitting.votes[way] > fitting.votes[fitting.way] ? way : fitting.way;
    if (fitting.way)
        exfat_each_file(diagnosis, verify, &fitting);
    /* One of the ways matches one damaged sum in about 700. So a single match counts only if it
     * takes one mistake, and no other file speaks against it. A zero needs company too. */
    bool is_simple = fitting.way < type->choices - 1 || fitting.way % type->choices == 0;
    fitting.claim.holds = fitting.explained * 2 > fitting.wrong &&
                          (fitting.explained > 1 || (is_simple && !fitting.contradicting));
    text_add(&fitting.claim.headline, "entries: the %s ", type->name);
    add_way(&fitting.claim.headline, type->words[fitting.way % type->choices],
            fitting.way / type->choices);
    text_add(&fitting.claim.evidence,
             "that way gives what is stored in %" PRIu64
             " of the %s where it is wrong; the first has 0x%04" PRIX64 ", not 0x%04" PRIX64,
             fitting.explained, word_count(fitting.wrong, "entry").s, fitting.claim.values.found,
             fitting.claim.values.expected);
    bool accepted = diagnosis_accept(diagnosis, &fitting.claim) && fitting.wrong &&
                    (fitting.claim.holds || diagnosis->forced & fitting.claim.cause->assumption);
    if (accepted)
        exfat_each_file(diagnosis, mend, &fitting);
    VEC_FREE(fitting.terms);
    return accepted;
}

bool exfat_fit_set_sums(struct diagnosis *diagnosis)
{
    static const struct sum_type type = {CAUSE_SET_SUM,    "checksum",      0,
                                         PRIMARY_CHECKSUM, SET_CHOICES,     set_words,
                                         right_checksum,   choose_set_terms};
    return fit_sums(diagnosis, &type);
}

bool exfat_fit_hashes(struct diagnosis *diagnosis)
{
    static const struct sum_type type = {CAUSE_HASH,  "name's hash",    SET_STREAM,
                                         STREAM_HASH, HASH_CHOICES,     hash_words,
                                         right_hash,  choose_hash_terms};
    return fit_sums(diagnosis, &type);
}
