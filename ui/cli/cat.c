#include "cli/cli.h"

#include <unistd.h>

#include "base/unicode.h"

/* A terminal would obey what is in the file, so it gets pictures for control characters. The last
 * bytes are held back unless `all` is set, since a character or a CR LF may go on in the next. */
static void show_pending(struct text *pending, bool all)
{
    struct text sanitized = {0};
    const char *start = text_string(pending);
    const char *at = start;
    while (at < start + sub_sat(pending->length, all ? 0 : UTF8_MAX)) {
        char encoded[UTF8_MAX];
        uint32_t c = utf8_next(&at);
        bool layout = c == '\n' || c == '\t' || (c == '\r' && *at == '\n');
        c = layout ? c : unicode_sanitize(c);
        text_append(&sanitized, encoded,
                    utf8_put(encoded, c < 0x80 || style_is_unicode() ? c : '?'));
    }
    output_bytes(text_string(&sanitized), sanitized.length);
    text_cut(&sanitized, 0);
    text_append(&sanitized, at, pending->length - (size_t)(at - start));
    text_free(pending);
    *pending = sanitized;
}

static bool take_for_terminal(void *pending, const uint8_t *bytes, size_t count)
{
    text_append(pending, (const char *)bytes, count);
    show_pending(pending, false);
    return true;
}

static int write_out(struct input *input, struct volume *volume, const struct located *found)
{
    const struct file *file = &found->file;
    struct error why;
    SCOPED(text_free) struct text pending = {0};
    enum recovery recovery = RECOVERY_LIVE;
    if (file->flags & FILE_FOLDER) {
        output_message("%s is a folder; ls lists it, and extract copies it",
                       *found->path ? found->path : "/");
        return STATUS_TROUBLE;
    }
    struct file_sink sink = {STDOUT_FILENO, isatty(STDOUT_FILENO) ? take_for_terminal : NULL,
                             &pending};
    enum outcome outcome = file_write(volume, file, sink, NULL, &recovery, &why);
    if (outcome == OUTCOME_FAILED)
        output_fail();
    show_pending(&pending, true);
    bool guessed = file->flags & FILE_GUESSED && recovery != RECOVERY_EMPTY;
    if (guessed)
        output_message("%s: %s", found->path, file_recovery_text(file, recovery).text);
    if (outcome == OUTCOME_DAMAGED)
        output_message("%s: %s", found->path, why.text);
    /* Whoever asks for deleted files expects guesses. */
    return outcome != OUTCOME_WHOLE || (guessed && cli_listed(input) == LIST_LIVE) ? STATUS_FAULT
                                                                                   : STATUS_DONE;
}

int cli_cat(struct input *input)
{
    return cli_with_file(input, write_out);
}
