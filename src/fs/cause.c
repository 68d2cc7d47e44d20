#include "fs/cause.h"

static bool is_named(const struct diagnosis *diagnosis, const struct cause *cause)
{
    VEC_EACH (finding, diagnosis->named)
        if (finding->cause == cause && finding->part == diagnosis->part)
            return true;
    return false;
}

static void name(struct diagnosis *diagnosis, struct claim *claim)
{
    const struct cause *cause = claim->cause;
    if (!claim->headline.length)
        text_add_string(&claim->headline, cause->headline);
    diagnosis->borne_out |= cause->assumption;
    VEC_PUSH(diagnosis->named, (struct finding){.severity = cause->severity,
                                                .span = claim->span,
                                                .part = diagnosis->part,
                                                .message = text_take(&claim->headline),
                                                .values = claim->values,
                                                .advice = claim->hint ? claim->hint : cause->hint,
                                                .fix = claim->fix,
                                                .cause = cause,
                                                .evidence = text_take(&claim->evidence)});
}

bool diagnosis_accept(struct diagnosis *diagnosis, struct claim *claim)
{
    const struct cause *cause = claim->cause;
    bool accepted = !progress_cancelled(diagnosis->progress) &&
                    (diagnosis_grants(diagnosis, cause) ||
                     (claim->holds && diagnosis_allows(diagnosis, cause)));
    if (accepted && claim->holds && (claim->is_further || !is_named(diagnosis, cause)))
        name(diagnosis, claim);
    if (accepted)
        diagnosis->accepted |= cause->assumption;
    text_free(&claim->headline);
    text_free(&claim->evidence);
    return accepted;
}

void diagnosis_reopen(struct diagnosis *diagnosis, const void *encoding)
{
    struct part *part = diagnosis->part;
    struct volume *volume = volume_open(part->volume->type, diagnosis->tree, part, encoding);
    if (!volume)
        return;
    volume_close(part->volume);
    part->volume = volume;
    part->system = volume->name;
}
