/* A finding is a rule that has fired, at the bytes that it is about. */
#pragma once

#include "model/part.h"
#include "model/tally.h"

enum { FINDING_MAX_REPEATS = 1000 }; /* of one rule that are kept; all are counted */

/* The one right value, where there is one. */
struct fix {
    enum { FIX_NONE, FIX_VALUE, FIX_CELL, FIX_COPY, FIX_FILL } kind;
    struct span span;
    uint64_t value;   /* the new value; for FIX_COPY, the offset to copy from; for FIX_FILL, 32 bits
                         to repeat */
    struct span kept; /* bytes that FIX_COPY leaves as they are */
};

/* The number that a rule found, and what it should have been. */
struct values {
    enum { VALUES_NONE, VALUES_WANTED, VALUES_EXPECTED, VALUES_FIX, VALUES_FIX_CELLS } kind;
    uint64_t found, expected;
    const char *wanted; /* what was expected, where that is not one number */
};

#define NO_VALUE ((struct values){VALUES_NONE})
#define WANT(found, text) ((struct values){VALUES_WANTED, found, 0, text})
#define EXPECT(found, right) ((struct values){VALUES_EXPECTED, found, right})
/* As EXPECT, and the fix is to write the right number at the finding: once, or in every FAT. */
#define FIX(found, right) ((struct values){VALUES_FIX, found, right})
#define FIX_CELLS(found, right) ((struct values){VALUES_FIX_CELLS, found, right})

typedef VEC(struct finding) finding_list;

struct finding {
    const struct rule *rule;
    enum severity severity;
    struct span span;
    const struct part *part; /* NULL if it concerns the image or its tables */
    char *message;
    struct values values;
    const char *advice; /* its rule's, unless this case has its own; may be NULL */
    uint64_t count;     /* how often the rule fired; for a cause, all the faults that it explains */
    bool unlisted;      /* there are more under it than are kept */
    struct fix fix;
    struct fix reverse_fix; /* the other way, where either of two copies may be the right one */
    const struct cause *cause;
    uint64_t assume;    /* the assumptions that read its volume as its author meant it */
    bool concludes;     /* it is the last cause in its volume, and assuming them would help */
    char *evidence;     /* lines */
    finding_list under; /* repeats, and consequences */
};

/* Collects the findings of one check, and folds a rule's repeats under its first. */
struct findings {
    finding_list list;
    struct tally tally;      /* how often each rule fired */
    const struct part *part; /* the one being checked, or NULL */
    struct tally heads;      /* for that part: each rule's place in the list, from 1 */
    struct finding scratch;  /* stands in for a finding that is not kept */
};

/* Findings from here on concern this part, or with NULL the image and its tables. */
void findings_turn_to(struct findings *findings, const struct part *part);
/* Whether a rule has fired for the part being checked. */
bool findings_have(const struct findings *findings, const struct rule *rule);
/* Whether one more finding under this rule would be kept, and so needs a message. */
bool findings_keep(const struct findings *findings, const struct rule *rule);
/* The result may be filled in further until the next finding is made. */
struct finding *findings_add(struct findings *findings, const struct rule *rule, struct span span,
                             struct values values, const char *format, ...) PRINTF_LIKE(5);
/* The same under the first finding of `parent`, if there is one. `subject`, which may be empty, is
 * put before the message and freed. */
struct finding *findings_add_under(struct findings *findings, const struct rule *parent,
                                   const struct rule *rule, struct span span, struct values values,
                                   struct text *subject, const char *format, va_list arguments)
    VPRINTF_LIKE(7);

/* Makes the finding that was just added graver than its rule, and with it the one that it is under.
 */
void findings_raise(struct findings *findings, const struct rule *parent, struct finding *finding,
                    enum severity severity);

/* Calls `visit` for each finding and all that is under it, parents first. */
void findings_walk(const finding_list *findings,
                   void (*visit)(void *context, const struct finding *finding, unsigned depth),
                   void *context);
void finding_free(struct finding *finding);
void findings_free(finding_list *findings);
