/* A rule is one thing that can be wrong with an image. Each stands beside the code that tests it.
 * Their names are part of the command-line contract. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum severity { SEVERITY_NOTE, SEVERITY_WARNING, SEVERITY_ERROR, SEVERITY_COUNT };

/* Families of rules, by which a cause says what it explains. */
enum fault {
    FAULT_SIZE = 1 << 0,
    FAULT_SIGNATURE = 1 << 1,
    FAULT_LAYOUT = 1 << 2,
    FAULT_CHAIN = 1 << 3,
    FAULT_LOST = 1 << 4,
    FAULT_CONTENT = 1 << 5,
    FAULT_EXPECTED = 1 << 6,  /* the volume differs from the tree that went into it */
    FAULT_OF_FORMAT = 1 << 7, /* each file system has families of its own, from this bit up */
};

struct rule {
    const char *name;
    enum severity severity;
    unsigned fault;
    const char *about;
    const char *advice; /* for whoever writes the formatter; may be NULL */
    bool derived; /* it is about a checksum, a count or a copy, which other edits make stale */
};

/* Defines rule_ID from its members in order. The severity is NOTE, WARNING or ERROR. */
#define RULE(id, name, severity, ...)                                                              \
    const struct rule rule_##id = {name, SEVERITY_##severity, __VA_ARGS__}

/* One section of doc/rules.md. */
struct rule_set {
    const char *topic;
    const struct rule *const *rules; /* they end at NULL */
};

#define RULES(...) ((const struct rule *const[]){__VA_ARGS__, NULL})

static inline const char *rule_severity_name(enum severity severity)
{
    static const char *const names[] = {"note", "warning", "error"};
    return names[severity];
}
