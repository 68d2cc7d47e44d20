#include "partition/rules.h"

#include "image/wear.h"

static RULE(wear_unknown, "wear-unknown", ERROR, 0,
            "The flash seems to have ESP-IDF's wear levelling, but its state is lost or cut off. "
            "Its pages may be out of order, and other findings may come of that.");
static RULE(wear_state, "wear-state", WARNING, 0,
            "A copy of the state of ESP-IDF's wear levelling is damaged, or the two differ. "
            "fatscope reads what is sound of both. The driver may not: after damage to state 1 it "
            "can put pages out of order.");
static RULE(wear_config, "wear-config", NOTE, 0,
            "The configuration page of ESP-IDF's wear levelling fails its CRC. The driver does not "
            "read it, but Espressif's tools do.");
static RULE(wear_overrun, "wear-overrun", ERROR, 0,
            "A volume runs into the pages that wear levelling keeps for itself.",
            "Take the size from wl_size(), and not from the partition.");

const struct rule_set wear_rules = {"Wear levelling", RULES(&rule_wear_unknown, &rule_wear_state,
                                                            &rule_wear_config, &rule_wear_overrun)};

/* Returns whether the header is sound. */
static bool check_state(struct findings *findings, struct image *image,
                        const struct levelling *levelling, unsigned copy)
{
    uint64_t at = levelling_state_at(levelling, copy);
    if (at + WEAR_STATE_BYTES > image->size)
        return false;
    if (wear_positions(image, at) != levelling->pages + 1) {
        findings_add(findings, &rule_wear_state, span_of_bytes(at, WEAR_STATE_BYTES), NO_VALUE,
                     "state %u of the wear levelling is damaged", copy + 1);
        return false;
    }
    for (uint32_t move = 0; move < levelling->moves[copy]; move++)
        if (!wear_has_record(image, at, move))
            findings_add(findings, &rule_wear_state,
                         span_of_bytes(at + WEAR_STATE_BYTES + (uint64_t)move * WEAR_RECORD_BYTES,
                                       WEAR_RECORD_BYTES),
                         NO_VALUE,
                         "state %u of the wear levelling has a damaged record of move %" PRIu32,
                         copy + 1, move + 1);
    return true;
}

static void check_states(struct findings *findings, struct image *image,
                         const struct levelling *levelling)
{
    uint8_t states[LEVELLING_STATES][WEAR_STATE_BYTES];
    bool are_sound = true;
    for (unsigned copy = 0; copy < LEVELLING_STATES; copy++) {
        are_sound &= check_state(findings, image, levelling, copy);
        image_read(image, levelling_state_at(levelling, copy), states[copy], WEAR_STATE_BYTES);
    }
    if (are_sound && (memcmp(states[0], states[1], WEAR_STATE_BYTES) != 0 ||
                      levelling->moves[0] != levelling->moves[1]))
        findings_add(findings, &rule_wear_state,
                     span_of_bytes(levelling_state_at(levelling, 1), WEAR_STATE_BYTES), NO_VALUE,
                     "state 2 of the wear levelling differs from state 1%s",
                     levelling->moves[0] == levelling->moves[1] + 1
                         ? ": it is one move behind, as after a loss of power"
                         : "");
}

static void check_config(struct findings *findings, struct image *image, uint64_t at)
{
    uint8_t config[WEAR_CONFIG_BYTES];
    if (image_read(image, at, config, sizeof config) == BYTES_PRESENT &&
        le32(config + WEAR_CONFIG_CRC) != wear_crc(config, WEAR_CONFIG_CRC))
        findings_add(findings, &rule_wear_config, span_of_bytes(at + WEAR_CONFIG_CRC, 4),
                     EXPECT(le32(config + WEAR_CONFIG_CRC), wear_crc(config, WEAR_CONFIG_CRC)),
                     "the configuration of the wear levelling fails its CRC");
}

void check_wear(struct findings *findings, const struct tables *tables)
{
    struct image *image = tables->image;
    if (image->may_be_unordered)
        findings_add(findings, &rule_wear_unknown, span_of_bytes(0, 1), NO_VALUE,
                     "the state of the wear levelling is unknown, so sectors may be out of order");
    VEC_EACH (levelling, image->levellings) {
        uint64_t end = levelling_spare_at(levelling);
        check_states(findings, image, levelling);
        check_config(findings, image, levelling_config_at(levelling));
        uint64_t stated = tables->probe->measure(image, levelling->start);
        if (!tables->esp_offset && stated > end - levelling->start)
            findings_add(findings, &rule_wear_overrun, span_of_bytes(levelling->start, MBR_BYTES),
                         EXPECT(stated, end - levelling->start),
                         "the volume has %" PRIu64 " bytes, but wear levelling leaves it %" PRIu64,
                         stated, end - levelling->start);
    }
}
