#include "tui/notices.h"

void notices_add_new(struct notices *notices, const struct session *session, struct text *message)
{
    if (notices->interrupted.length && strcmp(notices->interrupted.at, text_string(message)) != 0)
        text_add(message, "%s%s", message->length ? "\n" : "", notices->interrupted.at);
    text_free(&notices->interrupted);
    if (notices->load != session->loads) {
        VEC_FREE(notices->before);
        *notices = (struct notices){.load = session->loads, .before = notices->now};
    }
    SCOPED(mem_free) note_list notes = {0};
    session_notes(session, NULL, &notes);
    VEC_EACH (note, notes) {
        if (notes_have(&notices->now, note->text))
            continue;
        VEC_PUSH(notices->now, *note);
        if (!notes_have(&notices->before, note->text))
            text_add(message, "%s" YELLOW "%s", message->length ? "\n" : "", note->text);
    }
}

void notices_free(struct notices *notices)
{
    text_free(&notices->interrupted);
    VEC_FREE(notices->now);
    VEC_FREE(notices->before);
}
