#include "edit/undo.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/io.h"
#include "base/number.h"

enum { LINE_BYTES = 16, MAX_NUMBER_DIGITS = 18, MAX_OFFSET_DIGITS = 16, MAX_LINE = 1024 };

static const char hex_digits[] = "0123456789abcdefABCDEF";

static void dump_old_bytes(const patch_list *patches, struct text *dump)
{
    for (size_t first = 0, count; first < patches->count; first += count) {
        const struct patch *line = &patches->at[first];
        count = patches_run_length(patches, first, LINE_BYTES);
        text_add(dump, "%08" PRIx64 ":", line->offset);
        for (size_t i = 0; i < LINE_BYTES; i++)
            text_add(dump, "%s%s", i % 2 ? "" : " ",
                     i < count ? word_of("%02x", line[i].old).s : "  ");
        text_add(dump, "  ");
        for (size_t i = 0; i < count; i++)
            text_add(dump, "%c", line[i].old >= ' ' && line[i].old < 0x7F ? line[i].old : '.');
        text_add(dump, "\n");
    }
}

/* One more than the highest number in use, where the file without a number counts as 0. */
static uint64_t next_number(const char *stem)
{
    SCOPED(text_free) struct text prefix = {0};
    SCOPED(mem_free) char *path = io_folder_of(stem);
    DIR *folder = opendir(path);
    uint64_t next = 0;
    text_add(&prefix, "%s.undo", io_name_of(stem));
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (strncmp(entry->d_name, prefix.at, prefix.length) != 0)
            continue;
        const char *rest = entry->d_name + prefix.length;
        size_t digits = *rest == '.' ? strspn(rest + 1, "0123456789") : 0;
        if (!*rest)
            next = MAX(next, 1);
        else if (digits && digits <= MAX_NUMBER_DIGITS && !rest[1 + digits])
            next = MAX(next, strtoull(rest + 1, NULL, 10) + 1);
    }
    if (folder)
        closedir(folder);
    return next;
}

bool undo_write(const char *stem, mode_t mode, const patch_list *patches, struct text *name,
                struct error *error)
{
    int fd = -1;
    uint64_t number = next_number(stem);
    do {
        text_set(name, "%s.undo%s", stem, number ? word_of(".%" PRIu64, number).s : "");
        number++;
        fd = open(name->at, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    } while (fd < 0 && errno == EEXIST);
    SCOPED(text_free) struct text dump = {0};
    dump_old_bytes(patches, &dump);
    bool good = fd >= 0 && io_write_at(fd, dump.at, dump.length, 0) && fsync(fd) == 0 &&
                io_flush_folder_of(name->at);
    if (!good)
        fail(error, "the undo file %s cannot be made: %s", text_string(name), strerror(errno));
    if (fd >= 0)
        close(fd);
    if (fd >= 0 && !good)
        unlink(name->at);
    return good;
}

/* Returns what is wrong with the line, or NULL. */
static const char *read_line(const char *line, patch_list *patches)
{
    size_t digits = strspn(line, hex_digits);
    if (!line[strspn(line, " \t\r\n")])
        return NULL;
    if (!digits || digits > MAX_OFFSET_DIGITS || strncmp(line + digits, ": ", 2) != 0)
        return "does not start with an offset in hex and a colon";
    uint64_t offset = strtoull(line, NULL, 16);
    if (offset >= IMAGE_MAX_BYTES)
        return "has an offset that no image reaches";
    const char *at = line + digits + 1;
    size_t count = 0;
    /* One blank comes before each group of digits, and two before the text. */
    while (at[0] == ' ' && (digits = strspn(at + 1, hex_digits))) {
        if (digits % 2)
            return "has half a byte";
        for (at++; digits; digits -= 2, at += 2)
            patches_add_bits(patches, span_of_bytes(offset + count++, 1),
                             (uint64_t)number_hex_digit(at[0]) << 4 |
                                 (uint64_t)number_hex_digit(at[1]));
    }
    if (!at[at[0] == ' '])
        return "is cut off";
    bool ends_well = strncmp(at, "  ", 2) == 0 || !at[strspn(at, " \r\n")];
    return count && ends_well ? NULL : "has something else than hex digits after its offset";
}

/* As fgets, but a line may end in LF, CR LF or CR. It is given with LF. */
static bool next_line(FILE *file, char line[MAX_LINE])
{
    size_t length = 0;
    for (int c = 0; c != '\n' && length + 1 < MAX_LINE && (c = getc(file)) != EOF;) {
        if (c == '\r' && (c = getc(file)) != '\n') {
            ungetc(c, file);
            c = '\n';
        }
        line[length++] = (char)c;
    }
    line[length] = '\0';
    return length;
}

bool undo_read(const char *path, patch_list *patches, struct error *error)
{
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    FILE *file = fopen(path, "re");
    if (!file)
        return fail(error, "cannot read the undo file %s: %s", path, strerror(errno));
    char line[MAX_LINE];
    const char *fault = NULL;
    size_t number = 0;
    while (!fault && next_line(file, line)) {
        bool marked = !number++ && strncmp(line, byte_order_mark, strlen(byte_order_mark)) == 0;
        bool wide = (uint8_t)line[0] >= 0xFE || !line[0];
        fault = wide ? "is not plain text; if it is UTF-16, save it as UTF-8"
                     : read_line(line + (marked ? strlen(byte_order_mark) : 0), patches);
    }
    bool good =
        !ferror(file) || fail(error, "cannot read the undo file %s: %s", path, strerror(errno));
    fclose(file);
    if (good && fault)
        return fail(error, "%s is no undo file: line %zu %s", path, number, fault);
    return good && (patches->count || fail(error, "%s is no undo file: it holds no bytes", path));
}
