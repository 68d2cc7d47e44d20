/* Splits boot code into 16-bit x86 instructions, text and other data, by following its jumps. */
#pragma once

#include "model/tree.h"

enum { TRACE_MAX_BYTES = 512, TRACE_LOAD_ADDRESS = 0x7C00, TRACE_OWN_SEGMENT = 0x7C0 };

enum stretch_kind { STRETCH_DATA, STRETCH_TEXT, STRETCH_INSTRUCTION };

/* Positions count from the start of the sector. */
struct stretch {
    uint16_t at, length;
    enum stretch_kind kind;
};

struct trace {
    struct trace *next; /* in the tree's list */
    uint64_t sector;
    unsigned start, end;
    uint8_t bytes[TRACE_MAX_BYTES];
    VEC(struct stretch) stretches; /* they tile [start, end); none if there is no code */
    bool small_addresses;          /* the code loads the segment 07C0 */
    int bp;                        /* the position that the code points BP at, or -1 */
};

struct instruction {
    unsigned length;
    char text[96];
    bool ends;    /* execution does not go on to the next */
    int target;   /* where it jumps or calls, or -1 */
    int operand;  /* the position of the memory that it uses, or -1 */
    int pointer;  /* the position that a constant in it may point at, or -1 */
    int constant; /* its immediate operand, or -1 */
    bool sets_bp;
    int interrupt; /* or -1 */
    bool calls, stores, pops;
    bool sets_ah, sets_si; /* that LODSB moves SI on does not count */
    bool loads_by_si;      /* AL gets the byte that SI points at */
    int ah;                /* the constant that AH gets, or -1 */
};

/* Whether this build has a disassembler. */
bool trace_is_available(void);
/* The trace of bytes [start, end) of a sector. The tree keeps it. */
const struct trace *trace_of(struct tree *tree, uint64_t sector, unsigned start, unsigned end);
bool trace_decode(const struct trace *trace, unsigned at, struct instruction *instruction);
void trace_forget(struct trace *list);
