#include "check/pairing.h"

#include "base/unicode.h"
#include "check/content.h"
#include "fs/type.h"

enum { MAX_PAIRED = 256 }; /* in one folder, of the files that no name matches */

static void pair(struct pairing *pairing, size_t index, const struct file *file)
{
    pairing->matches[index] = file;
    pairing->is_matched[file - pairing->listing.files.at] = true;
}

/* Names that are just the same go first, since the tree may have two that differ only in case. */
static void pair_by_name(struct pairing *pairing)
{
    struct charset *charset = pairing->volume->charset;
    for (size_t i = 0; i < pairing->listing.files.count; i++)
        map_put(&pairing->names, charset_key(charset, pairing->listing.files.at[i].name), i + 1);
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < pairing->count; i++) {
            struct error name = expected_shown_name(&pairing->files[i]);
            uint64_t place = map_get(&pairing->names, charset_key(charset, name.text));
            const struct file *file = place ? &pairing->listing.files.at[place - 1] : NULL;
            if (file && !pairing->is_matched[place - 1] && !pairing->matches[i] &&
                (pass ? charset_same(charset, name.text, file->name)
                      : strcmp(name.text, file->name) == 0))
                pair(pairing, i, file);
        }
}

size_t pairing_common_start(struct charset *charset, const char *a, const char *b)
{
    size_t units = 0;
    while (*a && *b) {
        uint32_t character = utf8_next(&a);
        if (charset_upper(charset, character) != charset_upper(charset, utf8_next(&b)))
            break;
        units += character > UINT16_MAX ? 2 : 1;
    }
    return units;
}

bool pairing_abbreviates(const struct volume *volume, const struct file *file, const char *name)
{
    return volume->type->abbreviates && volume->type->abbreviates(volume, file, name);
}

/* Each outweighs those after it, and all of them the start of a name. */
enum { ABBREVIATES = 1 << 12, SAME_CONTENT = 1 << 11, SAME_SIZE = 1 << 10 };

/* How much speaks for a file being the expected one under another name; 0 if too little does. */
static size_t likeness(const struct volume *volume, const struct expected_file *expected,
                       const struct file *file, bool has_same_key)
{
    enum { MIN_START = 3 };
    size_t start = pairing_common_start(volume->charset, expected->name, file->name);
    bool same_size =
        expected->is_folder == (bool)(file->flags & FILE_FOLDER) && expected->size == file->size;
    bool same_content = same_size && has_same_key;
    bool is_short = pairing_abbreviates(volume, file, expected->name);
    if (!is_short && !(same_content && file->size) && !(same_size && start >= MIN_START))
        return 0;
    return ABBREVIATES * is_short + SAME_CONTENT * same_content + SAME_SIZE * same_size + start;
}

/* `keys` are those of the listing's files that are not matched, from `from` on. */
static const struct file *find_likest(const struct pairing *pairing,
                                      const struct expected_file *expected, const uint64_t *keys,
                                      size_t from)
{
    uint64_t key = content_key_of_expected(expected);
    const struct file *best = NULL;
    size_t most = 0;
    for (size_t k = from, tried = 0;
         k < pairing->listing.files.count && most < ABBREVIATES + SAME_CONTENT; k++) {
        if (pairing->is_matched[k] || (keys[k] != key && tried++ >= MAX_PAIRED))
            continue;
        size_t points =
            likeness(pairing->volume, expected, &pairing->listing.files.at[k], keys[k] == key);
        best = points > most ? &pairing->listing.files.at[k] : best;
        most = MAX(most, points);
    }
    return best;
}

static void pair_by_likeness(struct pairing *pairing)
{
    const size_t count = pairing->listing.files.count;
    SCOPED(mem_free) uint64_t *keys = mem_alloc(count, sizeof *keys);
    for (size_t k = 0; k < count && progress_step(pairing->progress, PAIRING_TASK, 0, 0); k++)
        if (!pairing->is_matched[k])
            keys[k] = content_key(pairing->volume, &pairing->listing.files.at[k]);
    for (size_t i = 0, from = 0;
         i < pairing->count && progress_step(pairing->progress, PAIRING_TASK, 0, 0); i++) {
        while (from < count && pairing->is_matched[from])
            from++;
        const struct file *file = pairing->matches[i] || from == count
                                      ? NULL
                                      : find_likest(pairing, &pairing->files[i], keys, from);
        if (file)
            pair(pairing, i, file);
    }
}

/* One folder or one empty file that is left on each side is the same, whatever its name. */
static void pair_the_last(struct pairing *pairing, bool folders)
{
    size_t counts[2] = {0, 0};
    size_t index = 0;
    const struct file *left = NULL;
    for (size_t i = 0; i < pairing->count; i++)
        if (!pairing->matches[i] && pairing->files[i].is_folder == folders &&
            !pairing->files[i].size) {
            counts[0]++;
            index = i;
        }
    VEC_EACH (file, pairing->listing.files)
        if (!pairing->is_matched[file - pairing->listing.files.at] &&
            (bool)(file->flags & FILE_FOLDER) == folders && !file->size) {
            counts[1]++;
            left = file;
        }
    if (counts[0] == 1 && counts[1] == 1)
        pair(pairing, index, left);
}

void pairing_match(struct pairing *pairing)
{
    pairing->matches = mem_alloc(pairing->count, sizeof(const struct file *));
    pairing->is_matched = mem_alloc(pairing->listing.files.count, sizeof *pairing->is_matched);
    pair_by_name(pairing);
    pair_by_likeness(pairing);
    pair_the_last(pairing, true);
    pair_the_last(pairing, false);
}

bool pairing_lists_name(const struct pairing *pairing, const struct expected_file *file)
{
    return map_get(&pairing->names,
                   charset_key(pairing->volume->charset, expected_shown_name(file).text));
}

void pairing_free(struct pairing *pairing)
{
    free((void *)pairing->matches);
    free(pairing->is_matched);
    map_free(&pairing->names);
    listing_free(&pairing->listing);
}
