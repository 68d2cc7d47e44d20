/* Finds where the clusters were written: by the folders' . entries, and by where files end. */
#include "fs/fat/diagnosis/places.h"

enum {
    SLACK_BYTES = 16, /* of filler after a file, to show where it ends */
    MAX_ENTERED = 8,  /* folders, whose entries are witnesses too */
    MAX_ANCHORS = 24,
    MANY_ENDS = 4, /* that are proof enough where the start of the data has been written over */
    MAX_STRIDE = 1 << 20,
    CHUNK = 16384,
};

#define MAX_FOLLOWED_SIZE (16 * MIB)
#define MAX_SHIFT (1 * MIB)      /* by which a miscounted root or FAT moves the data */
#define MAX_FLAT_READ (64 * MIB) /* in the search for the last byte that was written */

/* A cluster, and where it seems to have been written. */
struct anchor {
    uint32_t cluster;
    uint64_t offset;
};

struct placing {
    struct places *places;
    struct image *image;
    struct placement stated; /* or the likeliest, if the BPB gives none */
    struct placement best;
    unsigned folders, testable; /* in the root: folders, and files that leave slack */
    struct {
        uint32_t length, last;
    } chains[SAMPLE_MAX_ENTRIES]; /* of the root's entries */
    struct anchor anchors[MAX_ANCHORS];
    size_t anchor_count;
    struct range content; /* with no folder to go by: all that is written after the root */
};

static uint64_t cluster_at(const struct placement *placement, uint32_t cluster)
{
    return placement->offset + (uint64_t)(cluster - FIRST_CLUSTER) * placement->stride;
}

static bool leaves_slack(const struct sampled *file, uint32_t cluster_bytes)
{
    return !file->is_folder && file->size % cluster_bytes &&
           file->size % cluster_bytes <= cluster_bytes - SLACK_BYTES;
}

/* Follows the chains of the root's files, once for all the placements that are tried. */
static void find_last_clusters(struct placing *placing)
{
    const struct places *places = placing->places;
    for (size_t i = 0; i < places->root.count && places->agreeing; i++) {
        const struct sampled *file = &places->root.at[i];
        if (!file->is_folder && file->size <= MAX_FOLLOWED_SIZE)
            placing->chains[i].length = sample_chain(
                &places->table, sample_first(&places->table, file), &placing->chains[i].last);
    }
}

/* The offset after a file's last byte. Unless it is in the root and has a whole chain, it is taken
 * to be in one piece. */
static uint64_t end_of(const struct placing *placing, const struct placement *placement,
                       const struct sample *sample, const struct sampled *file)
{
    uint32_t first = sample_first(&placing->places->table, file);
    uint32_t count = (uint32_t)divide_up(file->size, placement->cluster_bytes);
    uint32_t last = first + count - 1;
    if (placement->by_file || !count)
        return cluster_at(placement, first) + file->size;
    if (sample == &placing->places->root && placing->chains[file - sample->at].length == count)
        last = placing->chains[file - sample->at].last;
    return cluster_at(placement, last) + (file->size - 1) % placement->cluster_bytes + 1;
}

static bool is_sharp_end(struct image *image, uint64_t offset)
{
    uint8_t bytes[1 + SLACK_BYTES];
    return !image_read(image, offset - 1, bytes, sizeof bytes) && bytes[0] != bytes[1] &&
           bytes_all(bytes + 1, SLACK_BYTES, bytes[1]);
}

static bool has_folder(const struct placing *placing, uint64_t offset, uint32_t cluster)
{
    uint8_t raw[2 * SLOT_BYTES];
    bool is_aligned = (offset - placing->places->landmarks.volume.start) % BOOT_BYTES == 0;
    /* Inside a sector, a . entry by itself is more likely misplaced than its cluster. */
    return !image_read(placing->image, offset, raw, sizeof raw) && slot_dots(raw) == 1 &&
           (is_aligned || slot_dots(raw + SLOT_BYTES) == 2) &&
           le16(raw + ENTRY_CLUSTER) == (uint16_t)cluster;
}

/* Counts the witnesses in one directory, and lists the folders that are in place. */
static void weigh_directory(const struct placing *placing, const struct sample *sample,
                            struct placement *placement, uint64_t *entered, size_t *count)
{
    for (const struct sampled *entry = sample->at; entry < sample->at + sample->count; entry++) {
        uint32_t first = sample_first(&placing->places->table, entry);
        if (first < FIRST_CLUSTER)
            continue;
        if (leaves_slack(entry, placement->cluster_bytes))
            placement->ends +=
                is_sharp_end(placing->image, end_of(placing, placement, sample, entry));
        if (!entry->is_folder || !has_folder(placing, cluster_at(placement, first), first))
            continue;
        placement->folders++;
        if (*count < MAX_ENTERED)
            entered[(*count)++] = cluster_at(placement, first);
    }
}

static uint32_t root_cluster_of(const struct places *places)
{
    uint64_t stated = places->boot->value[BPB_ROOT_CLUSTER];
    if (places->table.cells.bits != 32 || !places->root.offset)
        return 0;
    return stated >= FIRST_CLUSTER && stated <= FAT32_MAX_CLUSTERS ? (uint32_t)stated
                                                                   : FIRST_CLUSTER;
}

static void weigh(const struct placing *placing, struct placement *placement, bool deep)
{
    const struct places *places = placing->places;
    uint64_t entered[MAX_ENTERED];
    size_t count = 0;
    placement->folders = placement->ends = 0;
    weigh_directory(placing, &places->root, placement, entered, &count);
    SCOPED(mem_free) struct sample *sample = deep && count ? mem_alloc(1, sizeof *sample) : NULL;
    for (size_t i = 0; sample && i < count; i++) {
        sample_read(placing->image, entered[i], sample);
        weigh_directory(placing, sample, placement, entered, &count);
    }
}

static bool has_root(const struct placing *placing, const struct placement *placement)
{
    uint32_t root = root_cluster_of(placing->places);
    return root && cluster_at(placement, root) == placing->places->root.offset;
}

/* A folder that names its own cluster is surer than the end of a file. */
static unsigned score(const struct placing *placing, const struct placement *placement)
{
    return 2 * placement->folders + placement->ends + has_root(placing, placement);
}

/* Whether the files, placed so, reach from the first byte that is written to the last. On a sound
 * volume no other placement can. */
static bool spans_content(const struct placing *placing, const struct placement *placement)
{
    const struct sample *root = &placing->places->root;
    struct range span = {UINT64_MAX, 0};
    for (const struct sampled *file = root->at; file < root->at + root->count; file++) {
        span.start =
            MIN(span.start, cluster_at(placement, sample_first(&placing->places->table, file)));
        uint64_t end = end_of(placing, placement, root, file);
        uint64_t last = end - ((file->size - 1) % placement->cluster_bytes + 1);
        /* Where clusters overlap, the one before the last may reach further. */
        if (!placement->by_file && file->size > placement->cluster_bytes)
            end = MAX(end, last - placement->stride + placement->cluster_bytes);
        span.end = MAX(span.end, end);
    }
    return span.start == placing->content.start && span.end == placing->content.end;
}

static bool has_shared_cluster(const struct sample *sample)
{
    for (size_t i = 1; i < sample->count; i++)
        if (sample->at[i].first == sample->at[i - 1].first)
            return true;
    return false;
}

static bool is_convincing(const struct placing *placing, const struct placement *placement)
{
    const struct places *places = placing->places;
    const struct placement *stated = &placing->stated;
    bool is_regular = placement->stride == placement->cluster_bytes;
    bool is_usual = is_regular || placement->stride == BOOT_BYTES;
    /* A disk image among the files has folders too, and they may well agree with each other. */
    if (stated->folders && placement->offset != stated->offset)
        return false;
    /* Entries whose clusters or sizes are wrong can be fitted by some stride too. */
    if (placement->ends < stated->ends || placement->folders < stated->folders ||
        (placement->stride % BOOT_BYTES && !is_regular &&
         (!is_most(places->agreeing, places->root.count) ||
          placement->stride > 2ULL * placement->cluster_bytes)))
        return false;
    /* Each number that was chosen to fit uses up a witness, and an odd stride needs one more. Only
     * those count that the BPB's placement does not have. */
    unsigned chosen = (placement->offset != stated->offset) + (placement->stride != stated->stride);
    /* So does a FAT32 root that is where the BPB has it, and that would have to be elsewhere. */
    chosen += has_root(placing, stated) && !has_root(placing, placement);
    unsigned folders = placement->folders - stated->folders +
                       (has_root(placing, placement) && !has_root(placing, stated));
    unsigned ends = placement->ends - stated->ends;
    if (placing->content.end)
        return spans_content(placing, placement)
                   ? is_usual || placement->ends > chosen
                   : is_regular && ends >= MANY_ENDS && is_most(ends, placing->testable);
    /* Where the entries' clusters are wrong themselves, a few of them fit by chance. */
    if (has_shared_cluster(&places->root) ||
        (!is_most(places->agreeing, places->root.count) && placing->testable >= MANY_ENDS &&
         placement->ends * 2 <= placing->testable))
        return false;
    if (folders + ends < chosen + !is_usual ||
        (placing->folders ? placement->folders * 2 <= placing->folders
                          : !has_root(placing, placement)))
        return false;
    return folders >= chosen ||
           (ends >= 2 - MIN(folders, 1) && placement->ends * 2 > placing->testable);
}

static void try_placement(struct placing *placing, struct anchor anchor, uint64_t stride)
{
    const struct places *places = placing->places;
    uint64_t before = (uint64_t)(anchor.cluster - FIRST_CLUSTER) * stride;
    if (!progress_step(places->landmarks.progress, DIAGNOSING, 0, 0) || !stride ||
        stride > MAX_STRIDE || anchor.cluster < FIRST_CLUSTER ||
        anchor.offset < before + places->landmarks.volume.start + BOOT_BYTES)
        return;
    /* Another stride is another cluster size, if the chains were counted for that too. */
    bool may_resize = !places->stated || !is_power_of_two(places->stated->cluster_bytes) ||
                      !(places->cluster_sizes & places->stated->cluster_bytes);
    bool is_size = is_power_of_two(stride) &&
                   (places->cluster_sizes ? places->cluster_sizes & stride
                                          : places->root.offset != places_stated_root(places));
    struct placement placement = {anchor.offset - before, stride,
                                  may_resize && is_size ? (uint32_t)stride
                                                        : placing->stated.cluster_bytes};
    for (unsigned by_file = 0; by_file <= (stride != placement.cluster_bytes); by_file++) {
        placement.by_file = by_file;
        weigh(placing, &placement, true);
        if (is_convincing(placing, &placement) &&
            (score(placing, &placement) > score(placing, &placing->best) ||
             (placing->content.end && spans_content(placing, &placement) &&
              !spans_content(placing, &placing->best))))
            placing->best = placement;
    }
}

static void try_line(struct placing *placing, struct anchor a, struct anchor b)
{
    if (b.cluster > a.cluster && b.offset > a.offset &&
        (b.offset - a.offset) % (b.cluster - a.cluster) == 0)
        try_placement(placing, a, (b.offset - a.offset) / (b.cluster - a.cluster));
}

static void try_anchors(struct placing *placing)
{
    const struct anchor *end = placing->anchors + placing->anchor_count;
    const struct anchor stated = {FIRST_CLUSTER, placing->stated.offset};
    for (const struct anchor *anchor = placing->anchors; anchor < end; anchor++)
        try_placement(placing, *anchor, placing->stated.stride);
    for (const struct anchor *anchor = placing->anchors; anchor < end; anchor++) {
        try_line(placing, stated, *anchor);
        for (uint32_t size = BOOT_BYTES; size <= 64 * KIB; size *= 2)
            if (size != placing->stated.stride)
                try_placement(placing, *anchor, size);
        for (const struct anchor *other = placing->anchors; other < end; other++)
            try_line(placing, *anchor, *other);
    }
}

static void add_anchor(struct placing *placing, uint32_t cluster, uint64_t offset)
{
    if (placing->anchor_count < MAX_ANCHORS && cluster >= FIRST_CLUSTER)
        placing->anchors[placing->anchor_count++] = (struct anchor){cluster, offset};
}

static void anchor_by_folders(struct placing *placing)
{
    struct places *places = placing->places;
    const struct sample *root = &places->root;
    const struct sampled *folder = root->at;
    while (!folder->is_folder)
        folder++;
    uint64_t due = cluster_at(&placing->stated, sample_first(&places->table, folder));
    landmarks_scan_more(&places->landmarks,
                        (struct range){sub_sat(due, MAX_SHIFT), due + MAX_SHIFT});
    for (size_t i = 0; i < MIN(places->landmarks.dots.count, MAX_ANCHORS / 2); i++)
        add_anchor(placing, places->landmarks.dots.at[i].cluster,
                   places->landmarks.dots.at[i].offset);
}

/* The stretch from the first byte to the last that is neither zero nor the filler at the volume's
 * end. Empty if there is too much to read, or no such filler. */
static struct range find_content(const struct placing *placing, uint64_t from)
{
    uint8_t bytes[CHUNK];
    uint64_t end = MIN(placing->places->landmarks.volume.end, placing->image->size);
    struct range content = {0, 0};
    uint64_t allowance = MAX_FLAT_READ;
    if (end < from + SLACK_BYTES)
        return content;
    image_read(placing->image, end - SLACK_BYTES, bytes, SLACK_BYTES);
    uint8_t filler = bytes_all(bytes, SLACK_BYTES, bytes[0]) ? bytes[0] : 0;
    for (uint64_t at = from; (at = image_next_data(placing->image, at, end).start) < end;
         at += CHUNK, allowance -= CHUNK) {
        size_t count = size_min(end - at, CHUNK);
        if (!allowance || image_read(placing->image, at, bytes, count) ||
            !progress_step(placing->places->landmarks.progress, DIAGNOSING, 0, 0))
            return (struct range){0, 0};
        if (bytes_all(bytes, count, filler))
            continue;
        size_t first = 0;
        while (count && (!bytes[count - 1] || bytes[count - 1] == filler))
            count--;
        while (first < count && (!bytes[first] || bytes[first] == filler))
            first++;
        if (count)
            content = (struct range){content.end ? content.start : at + first, at + count};
    }
    return content;
}

static void anchor_by_content(struct placing *placing)
{
    const struct places *places = placing->places;
    const struct sample *root = &places->root;
    uint32_t lowest = UINT32_MAX;
    for (size_t i = 0; i < root->count; i++)
        lowest = MIN(lowest, sample_first(&places->table, &root->at[i]));
    placing->content = find_content(placing, root->offset + root->bytes);
    if (!placing->content.end || spans_content(placing, &placing->stated))
        return;
    add_anchor(placing, lowest, placing->content.start);
    /* Where clusters overlap, it need not be the last file that ends last. */
    for (size_t i = root->count; i--;) {
        const struct sampled *file = &root->at[i];
        uint32_t first = sample_first(&places->table, file);
        uint32_t before_last = (uint32_t)(sub_sat(file->size, 1) / placing->stated.cluster_bytes);
        uint64_t start = sub_sat(placing->content.end, file->size);
        add_anchor(placing, first, start);
        if (before_last)
            add_anchor(placing, first + before_last,
                       start + (uint64_t)before_last * placing->stated.cluster_bytes);
    }
}

/* The BPB's placement or, where the structures before the data have moved, the one after them. */
static struct placement expected_placement(const struct places *places)
{
    const struct geometry *g = places->stated;
    const uint64_t *value = places->boot->value;
    uint64_t sector = value[BPB_SECTOR_BYTES];
    sector = geometry_sector_is_readable(sector) ? sector : BOOT_BYTES;
    uint32_t sizes = places->cluster_sizes & ~(BOOT_BYTES - 1U);
    uint32_t size = (uint32_t)(sector * (uint8_t)value[BPB_PER_CLUSTER]);
    if (g)
        return (struct placement){g->data_offset, g->cluster_bytes, g->cluster_bytes};
    if (!is_power_of_two(size) || (sizes && !(sizes & size)))
        size = sizes ? sizes & -sizes : BOOT_BYTES;
    uint64_t root_bytes = places->table.cells.bits == 32 ? 0 : value[BPB_ROOT_ENTRIES] * SLOT_BYTES;
    return (struct placement){places->root.offset + divide_up(root_bytes, sector) * sector, size,
                              size};
}

/* If the entries all name clusters that are k too high, the data seems to be k clusters early. But
 * then the chains are too. */
static bool chains_moved_too(const struct placing *placing)
{
    const struct places *places = placing->places;
    const struct placement *best = &placing->best;
    int64_t shift = (int64_t)(best->offset - placing->stated.offset);
    if (best->stride != placing->stated.stride || shift % (int64_t)best->stride)
        return false;
    SCOPED(mem_free) struct sample *moved = mem_alloc(1, sizeof *moved);
    *moved = places->root;
    for (size_t i = 0; i < moved->count; i++)
        moved->at[i].first += (uint32_t)(shift / (int64_t)best->stride);
    return places_agreement(&places->table, moved, NULL) > places->agreeing;
}

void places_find_data(struct places *places)
{
    const struct sample *root = &places->root;
    if (!root->offset)
        return;
    struct placing placing = {places, places->landmarks.image, expected_placement(places)};
    struct placement *stated = &placing.stated;
    for (size_t i = 0; i < root->count; i++) {
        placing.folders += root->at[i].is_folder;
        placing.testable += leaves_slack(&root->at[i], stated->cluster_bytes);
    }
    find_last_clusters(&placing);
    weigh(&placing, stated, false);
    /* Cluster 2 is in its place whatever the stride, so it alone proves too little. */
    bool is_borne_out = placing.folders ? stated->folders * 2 > placing.folders
                                        : stated->ends * 2 > placing.testable;
    weigh(&placing, stated, true);
    bool is_proved = is_borne_out &&
                     (stated->folders > has_folder(&placing, stated->offset, FIRST_CLUSTER) ||
                      (stated->folders + stated->ends > 1 && stated->ends * 2 > placing.testable));
    placing.best = *stated;
    if (!is_proved && root_cluster_of(places) && (!has_root(&placing, stated) || placing.testable))
        add_anchor(&placing, root_cluster_of(places), root->offset);
    if (!is_proved && placing.folders)
        anchor_by_folders(&placing);
    else if (!is_proved && is_most(places->agreeing, root->count) && !root->is_cut &&
             !root_cluster_of(places))
        anchor_by_content(&placing);
    try_anchors(&placing);
    bool has_moved = placing.best.offset != stated->offset || placing.best.stride != stated->stride;
    if (has_moved && !chains_moved_too(&placing))
        places->data = placing.best;
    else if (is_borne_out || (placing.content.end && spans_content(&placing, stated)))
        places->data = *stated;
}
