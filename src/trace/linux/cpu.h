/* All that depends on the processor. Only x86-64 is known. On any other, cpu_get fails, and the
 * tracer does with system calls alone. */
#pragma once

#include <sys/types.h>

#include "base/range.h"

enum {
    CPU_WATCHPOINTS = 4,
    CPU_DWARF_REGISTERS = 17,
    CPU_DWARF_STACK_POINTER = 7,
    CPU_RED_ZONE = 128, /* below the stack pointer, and still the function's own */
    CPU_MAX_INSTRUCTION = 15,
    CPU_BREAKPOINT = 0xCC, /* one byte; after its trap the program counter is past it */
    CPU_SYSTEM_CALL_BYTES = 2,
    CPU_CALL_BYTES = 6, /* the most that a direct call has */
};

struct registers {
    uint64_t words[27];
};

/* Whether a system call with this AUDIT_ARCH value has the numbers that we were built with. */
bool cpu_is_native(uint32_t audit_arch);

/* The thread must be stopped. */
bool cpu_get(pid_t thread, struct registers *registers);
bool cpu_set(pid_t thread, const struct registers *registers);
uint64_t cpu_pc(const struct registers *registers);
uint64_t cpu_sp(const struct registers *registers);
void cpu_set_pc(struct registers *registers, uint64_t pc);
/* Of a function that is about to be called, or just has been; from 0 to 2. */
uint64_t cpu_argument(const struct registers *registers, unsigned index);
void cpu_dwarf_registers(const struct registers *registers, uint64_t *out);

/* Sets up a system call with three arguments: by the instruction at `at`, or with 0 in place of the
 * call that the thread is entering. */
void cpu_prepare_system_call(struct registers *registers, uint64_t at, long number,
                             const uint64_t *arguments);
/* Turns the registers of a call's entry into those that make the call again. */
void cpu_repeat_system_call(struct registers *registers);
int64_t cpu_system_call_result(const struct registers *registers);

/* Sets the debug registers to trap after a store to any of these bytes. 0 is no address. */
bool cpu_watch(pid_t thread, const uint64_t *addresses);
/* A bit for each that has trapped since they were last cleared. */
unsigned cpu_traps(pid_t thread);
void cpu_clear_traps(pid_t thread);

/* The length of the direct call that these CPU_CALL_BYTES bytes end with, or 0. */
unsigned cpu_direct_call(const uint8_t *code);

/* Where that call goes, given the address after it; or with `is_slot` set, where its target is
 * kept. */
uint64_t cpu_call_target(const uint8_t *code, uint64_t end, bool *is_slot);
/* Where the stub of an imported function keeps its target; 0 if the code is no such stub. */
uint64_t cpu_stub_slot(const uint8_t *code, uint64_t address);

/* What an instruction is about to store. */
struct cpu_store {
    struct range bytes;
    unsigned length; /* of the instruction */
    bool repeats;    /* a single step would do only a part of it */
    bool is_masked;  /* it may leave some of those bytes alone */
    /* A plain one can be done for it: store `value`, and go on with `after`. */
    bool is_plain;
    uint64_t value;
    struct registers after;
};

bool cpu_can_decode(void);
/* `code` has CPU_MAX_INSTRUCTION bytes. False if the instruction is not understood. */
bool cpu_decode_store(const uint8_t *code, const struct registers *registers,
                      struct cpu_store *store);

/* Where an instruction takes its value from, unchanged. */
struct cpu_copy {
    size_t load;  /* the instruction that has loaded it, as an offset in the code */
    size_t store; /* the instruction itself */
    bool is_call; /* it passes a byte of an array to a function, and stores nothing */
};

/* `code` is a whole function, and `at` is in the instruction. It finds the copies that a compiler
 * makes of a struct or an array, but not the assignment of one variable to another. */
bool cpu_find_copy(const uint8_t *code, size_t size, size_t at, struct cpu_copy *copy);
/* The bytes that an instruction loads, or stores, given these registers. */
bool cpu_operand(const uint8_t *code, const struct registers *registers, bool stored,
                 struct range *bytes);
