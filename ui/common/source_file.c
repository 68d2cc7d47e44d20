#include "common/source_file.h"

#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/system.h"
#include "base/unicode.h"

enum { TAB_COLUMNS = 4, MAX_LINE_BYTES = 400 };

#define MAX_FILE_BYTES (64 * MIB)

/* False at the end of the file. */
static bool read_line(FILE *file, struct text *line)
{
    int byte = 0;
    text_cut(line, 0);
    while ((byte = getc_unlocked(file)) != EOF && byte != '\n') {
        const char kept = (char)(byte ? byte : ' ');
        if (line->length >= MAX_LINE_BYTES || byte == '\r')
            continue;
        if (byte == '\t')
            text_repeat(line, " ", TAB_COLUMNS - line->length % TAB_COLUMNS);
        else
            text_append(line, &kept, 1);
    }
    return byte != EOF || line->length;
}

void source_file_lines(const char *path, unsigned first, unsigned last, line_list *lines)
{
    SCOPED(text_free) struct text line = {0};
    struct stat status;
    /* A #line may name anything, and to open a FIFO would wait for ever. */
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) ||
        (uint64_t)status.st_size > MAX_FILE_BYTES)
        return;
    FILE *file = fopen(path, "re");
    for (unsigned number = 1; file && number <= last && read_line(file, &line); number++) {
        struct text shown = {0};
        if (number < first)
            continue;
        unicode_add_sanitized(&shown, text_string(&line));
        VEC_PUSH(*lines, text_take(&shown));
    }
    if (file)
        fclose(file);
}

const char *source_file_relative(const char *path)
{
    char folder[PATH_MAX];
    size_t length = getcwd(folder, sizeof folder) ? strlen(folder) : 0;
    return length && strncmp(path, folder, length) == 0 && path[length] == '/' ? path + length + 1
                                                                               : path;
}

bool source_file_is_newer(const char *path, struct timespec than)
{
    struct stat status;
    if (!than.tv_sec || stat(path, &status) != 0)
        return false;
    struct timespec modified = system_modified(&status);
    return modified.tv_sec != than.tv_sec ? modified.tv_sec > than.tv_sec
                                          : modified.tv_nsec > than.tv_nsec;
}
