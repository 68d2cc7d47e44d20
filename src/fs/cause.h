/* The mistakes that can be named, and the state of the search for them.
 *
 * A diagnosis works out from what a volume says twice what its author meant. Where the image
 * differs from that in a pattern, it makes a claim. If the claim is accepted the difference is
 * mended, in a view of the image, and the diagnosis goes on with what can be read then. */
#pragma once

#include "fs/volume.h"
#include "model/finding.h"
#include <limits.h>

/* The causes that concern no one file system have the assumptions before this one. */
enum { FIRST_FORMAT_ASSUMPTION = 4 };

#define CAUSE_EXCUSES_ALL UINT_MAX /* even the rules that are of no family */

struct cause {
    const char *name;
    uint64_t assumption;
    enum severity severity; /* at least */
    unsigned explains;    /* the families of faults that are folded under it, once they are gone */
    unsigned excuses;     /* those that no reading can undo, and that it explains all the same */
    const char *headline; /* what is seen, in general */
    const char *hint;
};

/* A cause as one image shows it. */
struct claim {
    const struct cause *cause;
    bool holds;       /* the evidence is enough to name it */
    bool is_further;  /* it is another mistake than one of this cause that is named already */
    struct span span; /* the first bytes that are wrong */
    struct text headline, evidence; /* an empty headline stands for the cause's */
    const char *hint;               /* if it is not the cause's */
    struct values values;
    struct fix fix;
};

struct diagnosis {
    struct tree *tree; /* its image is the view that is mended */
    struct progress *progress;
    uint64_t allowed; /* the causes that are accepted if their evidence holds... */
    uint64_t forced;  /* ...and those that are accepted even if it does not */
    uint64_t faults;  /* the errors and warnings in the part, if they have been counted */

    struct part *part;  /* the one in hand, or NULL for the tables */
    uint64_t accepted;  /* for that part */
    uint64_t borne_out; /* in any part */
    finding_list named; /* a finding for each claim that holds and is accepted, in their order */
};

#define FAULTS_UNKNOWN UINT64_MAX
#define DIAGNOSING "looking for causes" /* for progress_step */

/* Whether to mend what the claim says. It frees the claim's texts in any case. A cause is named
 * once for a part, and from then on its claims there need no evidence. */
bool diagnosis_accept(struct diagnosis *diagnosis, struct claim *claim);

static inline bool diagnosis_allows(const struct diagnosis *diagnosis, const struct cause *cause)
{
    return diagnosis->allowed & cause->assumption;
}

/* Whether a claim of this cause would be accepted without evidence. */
static inline bool diagnosis_grants(const struct diagnosis *diagnosis, const struct cause *cause)
{
    return (diagnosis->forced | diagnosis->accepted) & cause->assumption;
}

/* Opens the part's volume anew, so that it sees what has been mended. `encoding` is as for
 * volume_open. */
void diagnosis_reopen(struct diagnosis *diagnosis, const void *encoding);
