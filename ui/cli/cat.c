#include "cli/cli.h"

#include <unistd.h>

#include "base/unicode.h"

enum { CHUNK = 65536 };

/* A terminal would obey what is in the file, so it gets pictures for control characters. */
static enum outcome show_on_terminal(struct volume *volume, const struct file *file,
                                     enum fate *fate, struct error *why)
{
    struct chain chain = {0};
    struct text tame = {0};
    char *bytes = mem_alloc(CHUNK + UTF8_MOST + 1, 1);
    uint64_t done = 0;
    *fate = file_chain(volume, file, NULL, &chain);
    for (size_t count; (count = chain_read_bytes(volume, &chain, done, bytes,
                                                 MIN(file->size - done, CHUNK + UTF8_MOST)));) {
        const char *at = bytes;
        bytes[count] = '\0';
        text_cut(&tame, 0);
        while (at < bytes + MIN(count, CHUNK)) {
            char encoded[UTF8_MOST];
            uint32_t c = utf8_next(&at);
            bool layout = c == '\n' || c == '\t' || (c == '\r' && *at == '\n');
            c = layout ? c : unicode_tame(c);
            text_append(&tame, encoded, utf8_put(encoded, c < 0x80 || ink_is_unicode() ? c : '?'));
        }
        output_bytes(tame.at, tame.length);
        done += (uint64_t)(at - bytes);
    }
    fail(why, "only %" PRIu64 " of its %" PRIu64 " bytes can be read", done, file->size);
    free(bytes);
    text_free(&tame);
    chain_free(&chain);
    return done == file->size ? OUTCOME_WHOLE : OUTCOME_DAMAGED;
}

static int write_out(struct input *input, struct volume *volume, const struct located *found)
{
    struct error why;
    enum fate fate = FATE_LIVE;
    (void)input;
    if (found->file.flags & FILE_FOLDER) {
        output_message("%s is a folder; ls lists it, and extract copies it",
                       *found->path ? found->path : "/");
        return STATUS_TROUBLE;
    }
    enum outcome outcome = isatty(STDOUT_FILENO)
                               ? show_on_terminal(volume, &found->file, &fate, &why)
                               : file_write(volume, &found->file, STDOUT_FILENO, NULL, &fate, &why);
    if (outcome == OUTCOME_FAILED)
        output_fail();
    if (found->file.flags & FILE_DELETED && fate != FATE_EMPTY)
        output_message("%s: deleted; %s", found->path, file_fate_phrase(fate));
    if (outcome == OUTCOME_DAMAGED)
        output_message("%s: %s", found->path, why.text);
    return outcome == OUTCOME_WHOLE ? STATUS_DONE : STATUS_FAULT;
}

int cli_cat(struct input *input)
{
    return cli_with_file(input, write_out);
}
