#include "tui/map_view.h"

#include "common/overview.h"
#include "fs/usage.h"
#include "tui/frame.h"

enum { HEAD_ROWS = 3, MAX_NUMBER = 999, LEGEND_ROWS = 1, USE_CHAIN = USE_COUNT, USE_PARTLY };

struct map_view {
    uint64_t volume;  /* its offset: the volume itself does not outlive a reload */
    uint32_t cursor;  /* a cluster */
    uint32_t chain;   /* a cluster of the chain that was selected, or 0 */
    uint64_t deleted; /* if that is a deleted file's: the offset of its entry */
    uint32_t scale;   /* clusters to a spot; 0 to fit the whole volume */
    uint64_t top;     /* row */
    bool is_scrolled; /* by the wheel, so the cursor may be out of sight */

    /* As last drawn */
    struct rect grid;
    uint32_t per_spot, fitting;
    struct counted {
        unsigned generation;
        uint32_t per_spot, first;
        size_t count;
    } counted; /* what `spots` was computed for */
    struct map_spot {
        uint8_t look, colour;
        char digit; /* of the number of a fragment of the selected chain; or 0 */
    } * spots;
};

static const struct {
    const char *glyph, *name;
} looks[] = {
    [USE_FREE] = {DIM "·", "free"},      [USE_DELETED] = {DIM "□", "deleted"},
    [USE_FILE] = {BLUE "■", "file"},     [USE_FOLDER] = {GREEN "D", "folder"},
    [USE_BAD] = {RED "B", "bad"},        [USE_LOST] = {YELLOW "L", "lost"},
    [USE_SHARED] = {RED "X", "shared"},  [USE_CHAIN] = {ORANGE "█", "selected"},
    [USE_PARTLY] = {BLUE "▪", "partly"},
};

static const char *const file_colours[] = {BLUE, TEAL, PURPLE, PINK};

static struct volume *volume_of(const struct browser *browser)
{
    const struct map_view *map = browser->view_state;
    struct volume *volume = disk_volume_at(browser->session.disk, map->volume);
    return volume && owners_of(volume) ? volume : NULL;
}

static uint32_t spot_start(const struct map_view *map, uint32_t cluster)
{
    return cluster - (cluster - FIRST_CLUSTER) % map->per_spot;
}

static uint32_t spot_size(const struct map_view *map, const struct volume *volume, uint32_t start)
{
    return MIN(map->per_spot, volume->heap.clusters + FIRST_CLUSTER - start);
}

static unsigned look_of(struct usage usage, uint32_t count)
{
    unsigned use = USE_COUNT - 1;
    while (use && !usage.clusters[use])
        use--;
    /* Folders are everywhere among the files, and would hide them. */
    if (use == USE_FOLDER && usage.clusters[USE_FILE] > usage.clusters[USE_FOLDER])
        use = USE_FILE;
    return use == USE_FILE && usage.clusters[USE_FREE] * (uint64_t)2 > count ? USE_PARTLY : use;
}

static void look_at_spots(struct map_view *map, struct volume *volume, uint32_t first, size_t count)
{
    const struct owners *owners = owners_of(volume);
    uint32_t holder = 0;
    unsigned colour = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t start = first + (uint32_t)i * map->per_spot;
        uint32_t size = spot_size(map, volume, start);
        struct usage usage = usage_of(volume, owners, start, size);
        uint32_t owner =
            usage.clusters[USE_FILE] ? owners_at(owners, usage.first[USE_FILE]).holder : holder;
        /* A file keeps its own colour, unless its neighbour has that. */
        if (owner != holder)
            colour = (owner + (owner % COUNT_OF(file_colours) == colour)) % COUNT_OF(file_colours);
        holder = owner;
        map->spots[i] = (struct map_spot){(uint8_t)look_of(usage, size), (uint8_t)colour};
    }
}

/* It is written from the fragment's first spot on, unless an earlier number is in the way. */
static void number_fragment(struct map_spot *spots, size_t room, size_t number)
{
    struct word digits = word_of("%zu", number);
    size_t length = strlen(digits.s);
    bool is_free = length <= room && number <= MAX_NUMBER;
    for (size_t i = 0; is_free && i < length; i++)
        is_free = !spots[i].digit;
    for (size_t i = 0; is_free && i < length; i++)
        spots[i].digit = digits.s[i];
}

/* If it is a guess, its memory is in `guessed`. */
static struct chain selected_chain(const struct map_view *map, struct volume *volume,
                                   struct chain *guessed)
{
    const struct owners *owners = owners_of(volume);
    struct named_file named;
    if (!map->deleted)
        return owners_chain(owners, owners_at(owners, map->chain).holder);
    place_entry(volume, map->deleted, &named);
    file_chain(volume, &named.file, NULL, guessed);
    return *guessed;
}

static void count_spots(struct map_view *map, struct volume *volume, uint32_t first, size_t count)
{
    SCOPED(chain_free) struct chain guessed = {0};
    struct chain chain = selected_chain(map, volume, &guessed);
    map->spots = mem_resize(map->spots, count, sizeof *map->spots);
    look_at_spots(map, volume, first, count);
    VEC_EACH (extent, chain.extents) {
        uint64_t start = sub_sat(extent->cluster, first) / map->per_spot;
        for (uint64_t i = start;
             i < count && first + i * map->per_spot < extent->cluster + extent->count; i++)
            map->spots[i].look = map->spots[i].look == USE_SHARED ? USE_SHARED : USE_CHAIN;
        if (chain.extents.count > 1 && extent->cluster >= first && start < count)
            number_fragment(map->spots + start, to_size(count - start),
                            (size_t)(extent - chain.extents.at) + 1);
    }
}

static void draw_spot(struct map_spot spot, int y, int x, bool at_cursor)
{
    /* In reverse video a full block would vanish. The first byte of a glyph is its style. */
    const char *glyph = looks[at_cursor && spot.look == USE_CHAIN ? USE_FILE : spot.look].glyph;
    const char *style =
        spot.look == USE_FILE || spot.look == USE_PARTLY ? file_colours[spot.colour] : glyph;
    bool has_digit = spot.digit && spot.look != USE_SHARED;
    style = has_digit ? looks[USE_CHAIN].glyph : style;
    screen_put(y, x, 1, at_cursor || has_digit ? MARK_REVERSE | MARK_BOLD : 0,
               word_of("%c%s", at_cursor ? *PLAIN : *style,
                       has_digit ? (char[]){spot.digit, '\0'} : glyph + 1)
                   .s);
}

static void draw_grid(struct browser *browser, struct volume *volume, struct rect area)
{
    struct map_view *map = browser->view_state;
    uint32_t clusters = volume->heap.clusters;
    int digits = (int)strlen(word_of("%u", clusters + 1).s);
    map->grid = (struct rect){area.y, area.x + digits + 2, area.rows, area.columns - digits - 3};
    map->grid.columns -= map->grid.columns > 16 ? map->grid.columns % 4 : 0;
    if (map->grid.rows <= 0 || map->grid.columns <= 0)
        return;
    uint64_t columns = (uint64_t)map->grid.columns;
    map->fitting = (uint32_t)divide_up(clusters, columns * (uint64_t)area.rows);
    map->per_spot = map->scale && map->scale < map->fitting ? map->scale : map->fitting;
    uint64_t spots = divide_up(clusters, map->per_spot);
    uint64_t at = (map->cursor - FIRST_CLUSTER) / map->per_spot;
    map->top = map->is_scrolled
                   ? MIN(map->top, sub_sat(divide_up(spots, columns), (uint64_t)area.rows))
                   : frame_scroll(map->top, at / columns, divide_up(spots, columns), area.rows);
    uint32_t first = FIRST_CLUSTER + (uint32_t)(map->top * columns * map->per_spot);
    size_t count = size_min(spots - map->top * columns, columns * (uint64_t)area.rows);
    unsigned generation = background_generation(&browser->background);
    if (map->counted.generation != generation || map->counted.per_spot != map->per_spot ||
        map->counted.first != first || map->counted.count != count)
        count_spots(map, volume, first, count);
    map->counted = (struct counted){generation, map->per_spot, first, count};
    for (size_t i = 0; i < count; i++) {
        int y = area.y + (int)(i / columns);
        bool at_cursor = map->top * columns + i == at;
        if (i % columns == 0)
            screen_put(y, area.x + 1, digits, 0,
                       word_of(DIM "%*" PRIu64, digits, first + (uint64_t)i * map->per_spot).s);
        draw_spot(map->spots[i], y, map->grid.x + (int)(i % columns), at_cursor);
    }
}

static void draw_regions(const struct volume *volume, struct rect area)
{
    SCOPED(lines_free) line_list lines = {0};
    overview_lines(volume, area.columns - 2, &lines);
    frame_fill((struct rect){area.y, area.x, MIN(area.rows, HEAD_ROWS - 1), area.columns}, &lines);
}

static void draw_legend(const struct map_view *map, struct rect body)
{
    static const unsigned order[] = {USE_FILE, USE_PARTLY, USE_FOLDER, USE_FREE, USE_DELETED,
                                     USE_BAD,  USE_LOST,   USE_SHARED, USE_CHAIN};
    SCOPED(text_free) struct text legend = {0};
    for (size_t i = 0; i < COUNT_OF(order); i++)
        if (order[i] != USE_PARTLY || map->per_spot > 1)
            text_add(&legend, " %s" DIM " %s%s", looks[order[i]].glyph, looks[order[i]].name,
                     body.columns > 90 ? "  " : "");
    screen_line(body, body.rows - 1, 0, legend.at);
}

/* The cluster that the cursor's spot stands for: the one that gave it its look. */
static uint32_t notable_cluster(const struct map_view *map, struct volume *volume)
{
    uint32_t start = spot_start(map, map->cursor);
    uint32_t size = spot_size(map, volume, start);
    struct usage usage = usage_of(volume, owners_of(volume), start, size);
    unsigned look = look_of(usage, size);
    if (map->cursor == map->chain || look == USE_FREE)
        return map->cursor;
    return usage.first[look == USE_PARTLY ? USE_FILE : look];
}

static void draw_panel(const struct map_view *map, struct volume *volume, struct rect panel)
{
    const struct owners *owners = owners_of(volume);
    uint32_t start = spot_start(map, map->cursor);
    uint32_t size = spot_size(map, volume, start);
    struct usage usage = usage_of(volume, owners, start, size);
    uint32_t cluster = notable_cluster(map, volume);
    struct ownership owner = owners_at(owners, cluster);
    SCOPED(text_free) struct text text = {0};
    SCOPED(lines_free) line_list lines = {0};
    text_add(&text, "%s" PLAIN " ", word_range("cluster", start, start + size - 1).s);
    for (unsigned use = 0; use < USE_COUNT; use++)
        if (usage.clusters[use])
            text_add(&text, " %s%s ", looks[use].name,
                     size > 1 ? word_of(": %u", usage.clusters[use]).s : "");
    frame_title(panel, true, text.at);
    struct place place = place_in(volume, volume_cluster_span(volume, cluster).first);
    struct named_file deleted;
    text_set(&text, NAME_STYLE);
    if (owner.holder) {
        const struct holder *holder = &owners->holders.at[owner.holder];
        place_holder_path(volume, owner.holder, &text);
        text_add(&text, PLAIN ", cluster %u of %u, in fragment %u of %u", owner.index + 1,
                 holder->clusters,
                 (unsigned)(owner.extent - owners->extents.at) - holder->first_extent + 1,
                 holder->extents);
    } else {
        bool guessed = place_deleted_file(&place, false, &deleted, &text);
        text_add(&text, "%s", guessed ? PLAIN ", deleted: a guess" : DIM "no owner");
    }
    lines_add(&lines, "%s", text.at);
    lines_add(&lines, "%s; %u bad, %u lost", usage_space(volume, owners).s, owners->fragments.bad,
              owners->lost);
    lines_add(&lines, "%s",
              owners->partial ? YELLOW "There are too many fragments; the map is not complete."
                              : usage_files(owners).s);
    frame_fill(panel, &lines);
}

static const struct hint *draw(struct browser *browser, struct rect area)
{
    static const struct hint hints[] = {
        {ACTION_FOLLOW, "go there"},
        {ACTION_MAP_IN, "zoom", ACTION_MAP_OUT},
        {ACTION_NEXT_FRAGMENT, "fragment", ACTION_PREVIOUS_FRAGMENT},
        {0}};
    struct map_view *map = browser->view_state;
    struct volume *volume = volume_of(browser);
    struct frame frame = frame_draw(area, MIN(frame_panel_rows(area), 3));
    struct rect body = frame.body;
    if (!volume) {
        frame_title(body, true, "Map");
        screen_line(body, 0, 0,
                    background_due(&browser->background) == BACKGROUND_INDEX
                        ? DIM " the FAT and the folders are being read"
                        : DIM " the volume is no longer there");
        return hints;
    }
    map->cursor = MIN(map->cursor, volume->heap.clusters + 1);
    draw_regions(volume, body);
    int grid_rows = body.rows - HEAD_ROWS - LEGEND_ROWS;
    draw_grid(browser, volume, (struct rect){body.y + HEAD_ROWS, body.x, grid_rows, body.columns});
    draw_legend(map, body);
    struct word size = word_size((uint64_t)map->per_spot * volume->heap.cluster_bytes);
    struct word count = word_count(map->per_spot, "cluster");
    frame_title(body, true, word_of("Map" PLAIN "  each spot is %s, %s", count.s, size.s).s);
    draw_panel(map, volume, frame.panel);
    return hints;
}

static void zoom(struct browser *browser, struct map_view *map, bool in)
{
    if (in && map->per_spot == 1)
        browser_say(browser, "each spot is one cluster already");
    else if (!in && map->per_spot >= map->fitting)
        browser_say(browser, "the whole volume is in view already");
    else if (in)
        map->per_spot = map->scale = UINT32_C(1) << (31 - __builtin_clz(MAX(map->per_spot / 4, 1)));
    else
        map->per_spot = map->scale = (uint32_t)MIN(map->per_spot * (uint64_t)4, map->fitting);
}

/* Goes to the next fragment, or the one before, of the file at the cursor, and selects that file.
 */
static void step_fragment(struct browser *browser, struct map_view *map, struct volume *volume,
                          bool forward)
{
    const struct owners *owners = owners_of(volume);
    struct ownership owner = owners_at(owners, notable_cluster(map, volume));
    struct chain chain = owners_chain(owners, owner.holder);
    size_t index = owner.holder ? (size_t)(owner.extent - chain.extents.at) : 0;
    if (!owner.holder || (forward ? index + 1 == chain.extents.count : !index)) {
        browser_say(browser, "%s",
                    !owner.holder ? "no file is here"
                    : forward     ? "this is the last fragment"
                                  : "this is the first fragment");
        return;
    }
    map->chain = map->cursor = chain.extents.at[forward ? index + 1 : index - 1].cluster;
    map->deleted = map->counted.count = 0;
}

static bool act(struct browser *browser, enum action action)
{
    struct map_view *map = browser->view_state;
    struct volume *volume = volume_of(browser);
    int64_t spot = map->per_spot;
    int64_t all = UINT32_MAX;
    int64_t row = spot * MAX(map->grid.columns, 1);
    int64_t page = row * MAX(map->grid.rows - 1, 1);
    const int64_t moves[] = {
        [ACTION_UP] = -row,    [ACTION_DOWN] = row,      [ACTION_LEFT] = -spot,
        [ACTION_RIGHT] = spot, [ACTION_PAGE_UP] = -page, [ACTION_PAGE_DOWN] = page,
        [ACTION_FIRST] = -all, [ACTION_LAST] = all,
    };
    if (action == ACTION_MAP) {
        browser_show(browser, NULL, NULL);
        return true;
    }
    if (!volume)
        return false;
    map->cursor = MIN(map->cursor, volume->heap.clusters + 1);
    map->is_scrolled = false;
    if (action < COUNT_OF(moves))
        map->cursor = (uint32_t)MAX(
            MIN(map->cursor + moves[action], (int64_t)volume->heap.clusters + 1), FIRST_CLUSTER);
    else if (action == ACTION_MAP_IN || action == ACTION_MAP_OUT || action == ACTION_ZOOM)
        zoom(browser, map, action != ACTION_MAP_OUT);
    else if (action == ACTION_NEXT_FRAGMENT || action == ACTION_PREVIOUS_FRAGMENT)
        step_fragment(browser, map, volume, action == ACTION_NEXT_FRAGMENT);
    else if (action == ACTION_FOLLOW)
        selection_jump(&browser->selection,
                       volume_cluster_span(volume, notable_cluster(map, volume)));
    else
        return false;
    return true;
}

static void click(struct browser *browser, int y, int x)
{
    struct map_view *map = browser->view_state;
    uint64_t row = map->top + (uint64_t)(y - map->grid.y);
    uint64_t spot = row * (uint64_t)map->grid.columns + (uint64_t)(x - map->grid.x);
    if (rect_holds(map->grid, y, x))
        map->cursor = (uint32_t)MIN(FIRST_CLUSTER + spot * map->per_spot, UINT32_MAX);
}

static void scroll(struct browser *browser, int y UNUSED, int x UNUSED, int rows)
{
    struct map_view *map = browser->view_state;
    map->top = rows < 0 ? sub_sat(map->top, (uint64_t)-rows) : map->top + (uint64_t)rows;
    map->is_scrolled = true;
}

static void close_map(void *view_state)
{
    struct map_view *map = view_state;
    free(map->spots);
    free(map);
}

void map_open(struct browser *browser)
{
    static const struct view view = {draw, act, click, scroll, close_map};
    struct volume *volume = selection_volume(&browser->selection);
    if (!volume)
        return;
    struct place place = selection_place(&browser->selection);
    struct named_file named;
    bool on_file = (place_entry_offset(&place) && place_file(&place, &named)) ||
                   place_deleted_file(&place, false, &named, NULL);
    uint32_t cluster =
        on_file && place.slot ? file_first_cluster(volume, &named.file) : place.cluster;
    cluster = volume_has_cluster(volume, cluster) ? cluster : 0;
    struct map_view *map = mem_alloc(1, sizeof *map);
    *map = (struct map_view){volume->table.offset, MAX(cluster, FIRST_CLUSTER), cluster,
                             on_file && named.file.flags & FILE_GUESSED ? named.file.entry : 0,
                             .per_spot = 1};
    browser_show(browser, &view, map);
}
