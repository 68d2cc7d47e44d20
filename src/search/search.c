#include "search/search.h"

#include "base/number.h"
#include "base/unicode.h"
#include "fs/deleted.h"
#include "fs/lost_found.h"
#include "fs/path.h"
#include "search/glob.h"
#include "search/pattern.h"

enum { CHUNK = 128 * 1024, MAX_FORMS = 3 };

static const char doing[] = "searching";
static const char kind_utf16[] = "utf-16";
static const char kind_codepage[] = "codepage";

/* One spelling of the query. */
struct form {
    struct pattern pattern;
    const char *kind;
    uint64_t resume; /* matches do not overlap */
};

typedef VEC(struct hit) hit_list;

struct searching {
    struct disk *disk;
    hit_taker *take;
    void *context;
    struct progress *progress;
    bool stopped;

    struct volume *volume;
    struct text glob;
    range_set named; /* the slots of the names that were hits */

    struct form forms[MAX_FORMS];
    size_t form_count, longest;
    hit_list seams; /* sorted */
    size_t next_seam;
};

static bool add_form(struct searching *searching, const struct text *bytes, const char *mask,
                     const char *kind)
{
    struct form *form = &searching->forms[searching->form_count];
    if (!pattern_make(&form->pattern, bytes->at, mask, bytes->length))
        return false;
    form->kind = kind;
    searching->form_count++;
    searching->longest = MAX(searching->longest, bytes->length);
    return true;
}

static void fold_case(const struct searching *searching, struct form *form)
{
    struct pattern *pattern = &form->pattern;
    bool wide = form->kind == kind_utf16;
    bool in_codepage = form->kind == kind_codepage;
    for (size_t i = 0, step; i < pattern->length; i += step) {
        step = in_codepage ? charset_character_bytes(searching->disk->tree.charset,
                                                     pattern->bytes + i, pattern->length - i)
                           : 1U + wide;
        if (step == 1 || (wide && !pattern->bytes[i + 1]))
            pattern_fold_case(pattern, i);
    }
}

static bool make_forms(struct searching *searching, const struct query *query, struct error *error)
{
    SCOPED(text_free) struct text bytes = {0};
    SCOPED(text_free) struct text other = {0};
    if (query->hex)
        return (number_parse_bytes(query->text, &bytes, &other) &&
                add_form(searching, &bytes, other.at, "hex")) ||
               fail(error,
                    "write 1 to %d bytes as pairs of hex digits, with ?? for any byte: \"55 AA\", "
                    "\"EB ?? 90\"",
                    PATTERN_MAX);
    text_add_string(&bytes, query->text);
    if (2 * bytes.length > PATTERN_MAX || !add_form(searching, &bytes, NULL, "text"))
        return fail(error, "the text to find must have 1 to %d bytes", PATTERN_MAX / 2);
    bool ascii = true;
    for (const char *c = query->text; *c; c++)
        ascii &= !(*c & 0x80);
    if (!ascii && charset_encode(searching->disk->tree.charset, query->text, &other))
        add_form(searching, &other, NULL, kind_codepage);
    text_cut(&other, 0);
    utf16_encode(&other, query->text);
    add_form(searching, &other, NULL, kind_utf16);
    for (size_t i = 0; query->ignore_case && i < searching->form_count; i++)
        fold_case(searching, &searching->forms[i]);
    return true;
}

bool search_accepts(struct disk *disk, const struct query *query, struct error *error)
{
    return make_forms(&(struct searching){disk}, query, error);
}

static void give(struct searching *searching, const struct hit *hit)
{
    searching->stopped = searching->stopped || !searching->take(searching->context, hit);
}

static bool file_matches(const struct searching *searching, const struct file *file,
                         const char *path)
{
    struct charset *charset = searching->disk->tree.charset;
    const char *glob = searching->glob.at;
    if (strchr(glob, '/'))
        return glob_matches(charset, glob, path);
    return glob_matches(charset, glob, file->name) ||
           (file->entry && glob_matches(charset, glob, file_alias(searching->volume, file).s));
}

static enum visit try_name(void *context, const struct file *file, const char *path)
{
    struct searching *searching = context;
    if (!(file->flags & FILE_LOST_FOUND) && file_matches(searching, file, path)) {
        struct span span = file_span(searching->volume, file);
        if (file->entry)
            ranges_add(&searching->named, span_offset(file->slots), span_end(file->slots) / 8);
        give(searching,
             &(struct hit){span_offset(span), (uint32_t)span_bytes(span), "name", .path = path,
                           .deleted = file->flags & (FILE_DELETED | FILE_LOST)});
    }
    return !searching->stopped && progress_step(searching->progress, doing, 0, 0) ? VISIT_ENTER
                                                                                  : VISIT_STOP;
}

/* Only * and ? are special, and *.* means everything, as it does in DOS. */
static void make_glob(struct searching *searching, const char *text)
{
    const char *any = strpbrk(text, "*?") ? "" : "*";
    text_add(&searching->glob, "%s", any);
    for (const char *c = strcmp(text, "*.*") == 0 ? "*" : text; *c; c++)
        text_add(&searching->glob, "%c", *c == '\\' ? '/' : *c);
    text_add(&searching->glob, "%s", any);
}

static void search_seam(struct searching *searching, const struct chain *chain, uint64_t seam)
{
    uint8_t bytes[2 * PATTERN_MAX];
    size_t before = size_min(searching->longest - 1, seam);
    size_t count = chain_read_bytes(searching->volume, chain, seam - before, bytes,
                                    before + searching->longest - 1);
    for (const struct form *form = searching->forms;
         form < searching->forms + searching->form_count; form++) {
        size_t at = pattern_find(&form->pattern, bytes,
                                 to_size(sub_sat(before + 1, form->pattern.length)), count);
        if (at >= MIN(before, count))
            continue;
        struct range range = chain_locate(searching->volume, chain, seam - before + at);
        uint32_t length = (uint32_t)(range.end - range.start);
        VEC_PUSH(searching->seams,
                 (struct hit){range.start, length, form->kind, .split = true,
                              .rest = (uint32_t)sub_sat(form->pattern.length, length)});
    }
}

static void search_volume(struct searching *searching, const struct query *query)
{
    struct volume *volume = searching->volume;
    struct progress *progress = searching->progress;
    const struct owners *owners = owners_require(volume, progress);
    struct file root = file_root(volume);
    /* lost+found comes last, since it costs a search of the free space. */
    struct word lost_path = word_of("/%s", lost_found_folder_name(volume).s);
    struct file lost = lost_found_folder(lost_path.s + 1);
    const struct visitor visitor = {searching, try_name};
    if (!owners)
        return;
    if (deleted_require(volume, false, progress) && searching->glob.length)
        path_walk(volume, &root, "", LIST_DELETED, &visitor);
    if (!searching->stopped && deleted_require(volume, true, progress) && searching->glob.length)
        path_walk(volume, &lost, lost_path.s, LIST_DELETED, &visitor);
    for (uint32_t id = HOLDER_ROOT; (query->content || query->hex) && id < owners->holders.count;
         id++) {
        struct chain chain = owners_chain(owners, id);
        for (size_t i = 1; i < chain.extents.count && progress_step(progress, doing, 0, 0); i++)
            search_seam(searching, &chain,
                        (uint64_t)chain.extents.at[i].index * volume->heap.cluster_bytes);
    }
}

static int by_offset(const void *first, const void *second)
{
    const struct hit *a = first;
    const struct hit *b = second;
    return a->offset != b->offset ? ORDER(a->offset, b->offset) : ORDER(b->length, a->length);
}

/* Gives the chunk's hits, and the seams' that lie before `end`. */
static void give_in_order(struct searching *searching, hit_list *hits, uint64_t end)
{
    for (; searching->next_seam < searching->seams.count &&
           searching->seams.at[searching->next_seam].offset < end;
         searching->next_seam++)
        VEC_PUSH(*hits, searching->seams.at[searching->next_seam]);
    VEC_SORT(*hits, by_offset);
    VEC_EACH (hit, *hits)
        if ((hit == hits->at || hit[-1].offset != hit->offset) &&
            !ranges_touch(&searching->named, hit->offset, hit->offset + 1) &&
            progress_step(searching->progress, doing, hit->offset, searching->disk->image->size))
            give(searching, hit);
    hits->count = 0;
}

static void search_bytes(struct searching *searching, struct range range)
{
    struct image *image = searching->disk->image;
    size_t overlap = searching->longest - 1;
    SCOPED(mem_free) uint8_t *bytes = mem_resize(NULL, CHUNK + overlap, 1);
    bool skip_holes = !pattern_matches_zeros(&searching->forms[0].pattern);
    SCOPED(mem_free) hit_list hits = {0};
    for (uint64_t at = range.start;
         !searching->stopped && progress_step(searching->progress, doing, at, image->size);) {
        if (skip_holes)
            at = MAX(at, sub_sat(image_next_data(image, at, range.end).start, overlap));
        if (at >= range.end)
            break;
        size_t count = size_min(range.end - at, CHUNK + overlap);
        image_read(image, at, bytes, count);
        for (struct form *form = searching->forms; form < searching->forms + searching->form_count;
             form++)
            for (size_t i;
                 (i = pattern_find(&form->pattern, bytes, to_size(sub_sat(form->resume, at)),
                                   count)) < MIN(count, CHUNK);) {
                form->resume = at + i + form->pattern.length;
                if (image_present(image, at + i, form->pattern.length) == form->pattern.length)
                    VEC_PUSH(hits,
                             (struct hit){at + i, (uint32_t)form->pattern.length, form->kind});
            }
        at += CHUNK;
        give_in_order(searching, &hits, at);
    }
    give_in_order(searching, &hits, UINT64_MAX);
}

void search_disk(struct disk *disk, const struct query *query, hit_taker *take, void *context,
                 struct progress *progress)
{
    struct searching searching = {disk, take, context, progress};
    struct range range = {0, disk->image->size};
    if (!make_forms(&searching, query, NULL))
        return;
    if (query->names && !query->hex)
        make_glob(&searching, query->text);
    VEC_EACH (part, disk->tables.parts) {
        if (!disk_covers(disk, part))
            continue;
        if (reading_picks_volume(&disk->reading))
            range = (struct range){part->offset, MIN(part->offset + part->bytes, range.end)};
        searching.volume = part->volume;
        /* A thousand entries may name one volume. */
        const struct part *first = disk->tables.parts.at;
        while (first->offset != part->offset || !disk_covers(disk, first))
            first++;
        if (first == part && volume_is_readable(part->volume) && !searching.stopped)
            search_volume(&searching, query);
    }
    ranges_tidy(&searching.named);
    VEC_SORT(searching.seams, by_offset);
    if (query->content || query->hex)
        search_bytes(&searching, range);
    VEC_FREE(searching.named);
    VEC_FREE(searching.seams);
    text_free(&searching.glob);
}
