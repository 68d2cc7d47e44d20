/* Unwinds a stopped thread's stack, and names its frames, through libdw. Since no run randomises
 * its addresses, what is found for an address serves all of them. */
#pragma once

#include "trace/linux/tracer.h"
#include "trace/writers.h"

enum { STACK_MAX_FRAMES = 48, SITE_MAX_INLINED = 8 };

/* An instruction, and its bytes, by which a later run can tell that it is loaded. */
struct code_place {
    uint64_t address; /* 0 for none */
    bool is_load;     /* else a function is called, or starts, here */
    uint8_t code[CPU_MAX_INSTRUCTION];
};

/* What is known of one address of code. */
struct site {
    const char *symbol; /* the library function that it is in, or that is inlined there; or NULL */
    const char *callee; /* the imported function that the user's code calls there; or NULL */
    unsigned count;     /* of the user's own frames there: none in a library */
    struct source_frame frames[SITE_MAX_INLINED];
    struct code_place entry; /* of its function */
    struct code_place call;  /* the direct call that it is the last byte of */
    /* If the user's code makes a copy there: the load, and the store. A call has only the first. */
    struct code_place load, store;
};

struct stack {
    unsigned count;
    struct {
        const struct site *site;
        uint64_t sp;
    } frames[STACK_MAX_FRAMES];
};

/* What can be learnt of a program. */
enum program_kind {
    PROGRAM_OWN,         /* it has functions, and perhaps lines */
    PROGRAM_INTERPRETER, /* its own functions are not the user's */
    PROGRAM_STRIPPED,    /* it has no symbols */
    PROGRAM_INSTALLED,   /* nor has it, and it is the system's */
    PROGRAM_UNSUPPORTED, /* we do not know its processor */
};

struct symbols;

/* The strings of all sites are added to `strings`, so that they outlive this. */
struct symbols *symbols_open(line_list *strings, struct error *error);
void symbols_close(struct symbols *symbols);
/* A copy that lasts as long. */
const char *symbols_keep(struct symbols *symbols, const char *text);

enum program_kind symbols_judge(struct symbols *symbols, struct thread *thread);
/* `pc` is an address in the instruction that the innermost frame stands for; 0 for the next one.
 * The stack is left empty unless the program is of the kind PROGRAM_OWN. */
void symbols_unwind(struct symbols *symbols, struct thread *thread, uint64_t pc,
                    struct stack *stack);

/* If the program's file has the first value of this byte: the variable's name, which is empty for a
 * literal or a library's. Else NULL. */
const char *symbols_initialised(struct symbols *symbols, struct thread *thread, uint64_t address);

struct backtrace stack_backtrace(const struct stack *stack);
/* The number of the frame that this address lies in; STACK_MAX_FRAMES if none does. */
unsigned stack_frame_at(const struct stack *stack, uint64_t address);
