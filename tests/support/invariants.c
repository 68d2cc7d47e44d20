#include "support/invariants.h"

#include "base/unicode.h"
#include "diff/diff.h"
#include "disk/causes.h"
#include "disk/where.h"
#include "edit/assign.h"
#include "edit/fix.h"
#include "fs/path.h"
#include "fs/place.h"
#include "fs/type.h"
#include "fs/usage.h"
#include "model/drawing.h"
#include "model/value.h"
#include "search/scan.h"
#include "search/search.h"
#include "support/container_invariants.h"

enum { MAX_NODES = 400, STRIDE = 37, MAX_FILES = 200, MAX_HITS = 50 };

static bool is_sanitized(const char *text)
{
    while (*text) {
        const char *start = text;
        uint32_t c = utf8_next(&text);
        if (unicode_sanitize(c) != c || (c == UNICODE_UNKNOWN && text - start != 3))
            return false;
    }
    return true;
}

static bool describes_safely(const struct node *node, enum detail detail)
{
    struct description desc;
    node_describe(node, detail, &desc);
    bool sanitized = *desc.label && is_sanitized(desc.label) && is_sanitized(desc.value) &&
                     is_sanitized(desc.meaning) && is_sanitized(desc.owner);
    for (unsigned i = 0; i < desc.line_count; i++) {
        for (char *c = desc.lines[i]; *c; c++)
            if (style_is_switch((uint8_t)*c))
                *c = ' ';
        sanitized &= is_sanitized(desc.lines[i]);
    }
    return sanitized;
}

static bool is_found_again(struct disk *disk, const struct trail *trail, const char *name)
{
    const struct node *node = trail_node(trail);
    struct trail other;
    trail_start(&other, &disk->tree);
    if (trail->depth &&
        (!trail_follow(&other, name) || !span_equal(trail_node(&other)->span, node->span)))
        return false;
    trail_start(&other, &disk->tree);
    return !node_is_leaf(node) || (trail_to_leaf(&other, span_end(node->span) - 1) &&
                                   span_equal(trail_node(&other)->span, node->span));
}

static void try_steps(const struct trail *trail)
{
    struct place place = disk_place_of_node(trail_node(trail));
    SCOPED(lines_free) line_list lines = {0};
    drawing_of_node(trail, &lines, &lines);
    struct text path = {0};
    struct span to;
    struct error why;
    struct run run;
    struct value_form form;
    for (enum step step = STEP_NEXT; step <= STEP_OWNER; step++)
        place_step(&place, step, &to, &why);
    place_path(&place, &path);
    text_free(&path);
    value_describe(trail_node(trail), &form);
    if (trail->depth)
        node_run(&trail->nodes[trail->depth - 1], trail->indices[trail->depth], &run);
}

static const char *fault_at(struct disk *disk, const struct trail *trail, uint64_t reached,
                            bool closely, struct text *name)
{
    const struct node *node = trail_node(trail);
    text_cut(name, 0);
    trail_name(trail, trail->depth, name);
    if (!node->span.bits || node->span.first != reached)
        return "does not start where the last leaf ended";
    if (!describes_safely(node, closely ? DETAIL_FULL : DETAIL_BRIEF))
        return "tells something that is not sanitized";
    if (closely)
        try_steps(trail);
    return !closely || is_found_again(disk, trail, name->at)
               ? NULL
               : "is not found again by bit or by name";
}

bool invariants_hold(struct disk *disk, uint64_t most, uint64_t stride, struct error *error)
{
    struct trail trail;
    struct text name = {0};
    const char *fault = NULL;
    uint64_t reached = 0;
    uint64_t count = 0;
    trail_start(&trail, &disk->tree);
    for (bool descend = true; !fault && (!count || trail_advance(&trail, 0, descend)); count++) {
        const struct node *node = trail_node(&trail);
        fault = fault_at(disk, &trail, reached, count % stride == 0, &name);
        descend = !node_is_leaf(node);
        /* Past the limit, the middle of a long array is jumped over. */
        struct range siblings =
            trail.depth ? node_children(&trail.nodes[trail.depth - 1]) : (struct range){0, 0};
        if (count > most && trail.indices[trail.depth] > siblings.start + 24 &&
            trail.indices[trail.depth] + 4 < siblings.end) {
            trail.depth--;
            trail_push(&trail, siblings.end - 3);
            descend = false;
        }
        descend &= count < 5 * most;
        reached = descend ? reached : span_end(trail_node(&trail)->span);
    }
    if (!fault && (reached != disk->tree.root.span.bits || reached < disk->image->size * 8))
        fault = "is the last, but the tree goes on";
    if (fault)
        fail(error, "%s %s", name.at, fault);
    text_free(&name);
    return !fault;
}

struct visit_count {
    struct volume *volume;
    unsigned count;
    bool sanitized;
};

bool invariants_hold_near(struct disk *disk, uint64_t seed, struct error *error)
{
    enum { PLACES = 3, STEPS = 6 };
    SCOPED(text_free) struct text name = {0};
    for (uint64_t place = 0; place < PLACES; place++) {
        struct trail trail;
        uint64_t hash = map_hash(&place, sizeof place, seed);
        /* Most structures lie near the start. */
        uint64_t bit = hash % MAX(disk->tree.root.span.bits >> (hash >> 61), 1);
        trail_start(&trail, &disk->tree);
        if (!trail_to_leaf(&trail, bit))
            return fail(error, "bit %" PRIu64 " is in no leaf", bit);
        uint64_t reached = trail_node(&trail)->span.first;
        for (unsigned step = 0; step < STEPS; step++) {
            const char *fault = fault_at(disk, &trail, reached, step == place, &name);
            if (fault)
                return fail(error, "%s %s", name.at, fault);
            bool descend = !node_is_leaf(trail_node(&trail));
            reached = descend ? reached : span_end(trail_node(&trail)->span);
            if (!trail_advance(&trail, 0, descend))
                break;
        }
    }
    return true;
}

static enum visit read_file(void *context, const struct file *file, const char *path)
{
    struct visit_count *visits = context;
    struct chain chain = {0};
    uint8_t bytes[600];
    file_chain(visits->volume, file, NULL, &chain);
    chain_read_bytes(visits->volume, &chain, 0, bytes, sizeof bytes);
    chain_free(&chain);
    visits->sanitized &= is_sanitized(path) && *file->name && !strpbrk(file->name, "/\\") &&
                         strcmp(file->name, ".") != 0 && strcmp(file->name, "..") != 0;
    return ++visits->count < MAX_FILES ? VISIT_ENTER : VISIT_STOP;
}

static bool names_are_safe(struct disk *disk, enum listed what)
{
    struct visit_count visits = {.sanitized = true};
    for (size_t i = 0; i < MIN(disk->tables.parts.count, 4); i++) {
        struct volume *volume = visits.volume = disk->tables.parts.at[i].volume;
        struct driver_verdict verdicts[DRIVERS_MAX];
        if (volume)
            volume_judge_drivers(volume, verdicts);
        if (!volume_is_readable(volume))
            continue;
        struct file root = file_root(volume);
        path_walk(volume, &root, "", what, &(struct visitor){&visits, read_file});
        usage_of(volume, owners_of(volume), FIRST_CLUSTER, volume->heap.clusters);
    }
    return visits.sanitized;
}

struct judging {
    struct disk *disk;
    bool sanitized, tried;
};

static void judge_finding(void *context, const struct finding *finding, unsigned depth)
{
    struct judging *judging = context;
    struct fix_plan plan = {0};
    judging->sanitized &= is_sanitized(finding->message);
    /* A trial costs several checks, so only one is made. */
    if (!depth && finding->fix.kind && finding->fix.span.bits < MIB && !judging->tried) {
        judging->tried = true;
        fix_plan(judging->disk, finding, &(struct overlay){0}, &plan, NULL);
    }
    fix_plan_free(&plan);
}

static bool take_hit(void *context, const struct hit *hit)
{
    struct visit_count *visits = context;
    struct location at;
    search_locate(disk_of(visits->volume->tree), hit, &at);
    search_release(&at);
    return ++visits->count < MAX_HITS;
}

static bool take_scan_result(void *context, const struct scan_result *result)
{
    (void)context;
    return result->offset == 0;
}

static bool differs_from_scribbled(struct disk *disk, const uint8_t *bytes, size_t count)
{
    uint8_t *copy = memcpy(mem_alloc(count, 1), bytes, count);
    copy[map_hash(bytes, count, 0) % count] ^= 0x14;
    struct image *image = image_of_memory(copy, count);
    struct disk *other = disk_open(image, &disk->reading, NULL);
    struct diff *diff = diff_disks(disk, other, &(struct diff_options){0}, NULL);
    bool differs = diff->changes.count;
    diff_free(diff);
    disk_close(other);
    image_close(image);
    free(copy);
    return differs;
}

static struct disk *open_bytes(const uint8_t *bytes, size_t count, uint64_t assume)
{
    return disk_open(image_of_memory(bytes, count), &(struct reading){.assume = assume}, NULL);
}

static bool close_with(struct disk *disk, bool result)
{
    struct image *image = disk->source;
    disk_close(disk);
    image_close(image);
    return result;
}

/* A user may assume anything, whether it is so or not. */
static bool tree_holds(const uint8_t *bytes, size_t count, struct error *error)
{
    uint64_t hash = map_hash(bytes, count, 1);
    struct disk *disk = open_bytes(
        bytes, count, hash % 8 ? 0 : hash >> 3 & (hash >> 32 | hash << 32) & every_assumption());
    return close_with(disk, invariants_hold_near(disk, hash, error));
}

static bool check_holds(const uint8_t *bytes, size_t count, struct error *error)
{
    struct disk *disk = open_bytes(bytes, count, 0);
    /* The causes cost several checks, and so do a trial of a fix and an assumption. They take
     * turns. */
    uint64_t turn = map_hash(bytes, count, 2) % 32;
    struct judging judging = {disk, true, turn != 0};
    struct report *report = check_disk(disk, turn < 4, NULL);
    uint64_t assume = turn == 1 && report->findings.count ? report->findings.at->assume : 0;
    findings_walk(&report->findings, judge_finding, &judging);
    check_free(report);
    if (!close_with(disk, judging.sanitized || fail(error, "a finding is not sanitized")))
        return false;
    disk = assume ? open_bytes(bytes, count, assume) : NULL;
    return !disk || close_with(disk, invariants_hold_near(disk, assume + count, error));
}

/* Listing and recovery, and by turns a search, a scan, a diff or lost+found. */
static bool files_hold(const uint8_t *bytes, size_t count, struct error *error)
{
    struct disk *disk = open_bytes(bytes, count, 0);
    uint64_t turn = map_hash(bytes, count, 3) % 8;
    struct visit_count hits = {disk_volume(disk, error)};
    if (turn == 0 && hits.volume)
        search_disk(disk, &(struct query){"a", .names = true, .content = true}, take_hit, &hits,
                    NULL);
    if (turn == 1)
        scan_disk(disk, take_scan_result, NULL, NULL);
    return close_with(disk, (names_are_safe(disk, turn < 5 ? LIST_DELETED : LIST_ALL) ||
                             fail(error, "a name is not safe")) &&
                                (turn != 2 || differs_from_scribbled(disk, bytes, count) ||
                                 fail(error, "a changed byte went unreported")));
}

const struct aspect aspects[] = {{"tree", tree_holds},
                                 {"check", check_holds},
                                 {"files", files_hold},
                                 {"container", invariants_of_container},
                                 {0}};

bool invariants_of_image(const uint8_t *bytes, size_t count, struct error *error)
{
    for (const struct aspect *aspect = aspects; aspect->name; aspect++)
        if (!aspect->holds(bytes, count, error))
            return false;
    struct disk *disk = open_bytes(bytes, count, 0);
    struct judging judging = {disk, true};
    struct report *report = check_disk(disk, true, NULL);
    findings_walk(&report->findings, judge_finding, &judging);
    check_free(report);
    return close_with(disk,
                      (judging.sanitized || fail(error, "a finding is not sanitized")) &&
                          (names_are_safe(disk, LIST_ALL) || fail(error, "a name is not safe")) &&
                          invariants_hold(disk, MAX_NODES, STRIDE, error) &&
                          (differs_from_scribbled(disk, bytes, count) ||
                           fail(error, "a changed byte went unreported")));
}

bool invariants_of_text(struct disk *disk, const char *text, struct error *error)
{
    struct where where;
    struct overlay overlay = {0};
    patch_list patches = {0};
    error->text[0] = '\0';
    bool good = where_resolve(disk, NULL, text, &where, error)
                    ? span_holds(disk->tree.root.span, where.span.first)
                    : *error->text;
    search_accepts(disk, &(struct query){text, .hex = true}, error);
    if (assign_parse(disk, NULL, text, &patches, error) &&
        overlay_apply(&overlay, disk->image, &patches, error))
        good &= overlay_undo(&overlay) && !overlay.net.count;
    VEC_FREE(patches);
    overlay_free(&overlay);
    return good || fail(error, "\"%s\" gave neither a place nor a reason", text);
}

uint64_t every_assumption(void)
{
    uint64_t all = 0;
    for (size_t i = 0; cause_at(i); i++)
        all |= cause_at(i)->assumption;
    return all;
}
