#include "trace/linux/cpu.h"

#include <string.h>

#include "base/bytes.h"

#ifdef __x86_64__

#include <linux/audit.h>
#include <sys/ptrace.h>
#include <sys/reg.h>
#include <sys/user.h>

static_assert(sizeof(struct registers) == sizeof(struct user_regs_struct), "one word for each");

enum { DEBUG_STATUS = 6, DEBUG_CONTROL = 7 };

static const int argument_registers[] = {RDI, RSI, RDX};

bool cpu_is_native(uint32_t audit_arch)
{
    return audit_arch == AUDIT_ARCH_X86_64;
}

bool cpu_get(pid_t thread, struct registers *registers)
{
    return ptrace(PTRACE_GETREGS, thread, NULL, registers) == 0;
}

bool cpu_set(pid_t thread, const struct registers *registers)
{
    return ptrace(PTRACE_SETREGS, thread, NULL, registers) == 0;
}

uint64_t cpu_pc(const struct registers *registers)
{
    return registers->words[RIP];
}

uint64_t cpu_sp(const struct registers *registers)
{
    return registers->words[RSP];
}

void cpu_set_pc(struct registers *registers, uint64_t pc)
{
    registers->words[RIP] = pc;
}

uint64_t cpu_argument(const struct registers *registers, unsigned index)
{
    assert(index < COUNT_OF(argument_registers));
    return registers->words[argument_registers[index]];
}

void cpu_dwarf_registers(const struct registers *registers, uint64_t *out)
{
    static const int order[CPU_DWARF_REGISTERS] = {RAX, RDX, RCX, RBX, RSI, RDI, RBP, RSP, R8,
                                                   R9,  R10, R11, R12, R13, R14, R15, RIP};
    for (size_t i = 0; i < COUNT_OF(order); i++)
        out[i] = registers->words[order[i]];
}

void cpu_prepare_system_call(struct registers *registers, uint64_t at, long number,
                             const uint64_t *arguments)
{
    for (size_t i = 0; i < COUNT_OF(argument_registers); i++)
        registers->words[argument_registers[i]] = arguments[i];
    /* With orig_rax at -1 the kernel does not try to restart a call that was interrupted. */
    registers->words[ORIG_RAX] = at ? UINT64_MAX : (uint64_t)number;
    if (at) {
        registers->words[RAX] = (uint64_t)number;
        registers->words[RIP] = at;
    }
}

void cpu_repeat_system_call(struct registers *registers)
{
    registers->words[RAX] = registers->words[ORIG_RAX];
    registers->words[RIP] -= CPU_SYSTEM_CALL_BYTES;
}

int64_t cpu_system_call_result(const struct registers *registers)
{
    return (int64_t)registers->words[RAX];
}

static size_t debug_register(unsigned number)
{
    return offsetof(struct user, u_debugreg) + number * sizeof(uint64_t);
}

bool cpu_watch(pid_t thread, const uint64_t *addresses)
{
    enum { ENABLE = 1, ON_STORE_TO_ONE_BYTE = 1 << 16 };
    uint64_t control = 0;
    for (unsigned i = 0; i < CPU_WATCHPOINTS; i++) {
        if (!addresses[i])
            continue;
        if (ptrace(PTRACE_POKEUSER, thread, debug_register(i), addresses[i]) != 0)
            return false;
        control |= (uint64_t)ENABLE << 2 * i | (uint64_t)ON_STORE_TO_ONE_BYTE << 4 * i;
    }
    return ptrace(PTRACE_POKEUSER, thread, debug_register(DEBUG_CONTROL), control) == 0;
}

unsigned cpu_traps(pid_t thread)
{
    long status = ptrace(PTRACE_PEEKUSER, thread, debug_register(DEBUG_STATUS), NULL);
    return status == -1 ? 0 : (unsigned)((uint64_t)status & bits_max(CPU_WATCHPOINTS));
}

void cpu_clear_traps(pid_t thread)
{
    ptrace(PTRACE_POKEUSER, thread, debug_register(DEBUG_STATUS), 0UL);
}

unsigned cpu_direct_call(const uint8_t *code)
{
    enum { RELATIVE = 0xE8, THROUGH_GOT = 0x15FF, NEAR = 1 << 28 };
    /* A byte E8 may be a part of some other instruction. A real call's target is not far away. */
    if (le32(code + 2) + NEAR > 2U * NEAR)
        return 0;
    if (code[1] == RELATIVE)
        return CPU_CALL_BYTES - 1;
    return le16(code) == THROUGH_GOT ? CPU_CALL_BYTES : 0;
}

uint64_t cpu_call_target(const uint8_t *code, uint64_t end, bool *is_slot)
{
    *is_slot = cpu_direct_call(code) == CPU_CALL_BYTES;
    return end + (uint64_t)(int32_t)le32(code + 2);
}

uint64_t cpu_stub_slot(const uint8_t *code, uint64_t address)
{
    enum { JUMP_THROUGH_GOT = 0x25FF, JUMP_BYTES = 6, BOUND_PREFIX = 0xF2 };
    static const uint8_t landing_pad[] = {0xF3, 0x0F, 0x1E, 0xFA};
    size_t at = memcmp(code, landing_pad, sizeof landing_pad) == 0 ? sizeof landing_pad : 0;
    at += code[at] == BOUND_PREFIX;
    return le16(code + at) == JUMP_THROUGH_GOT
               ? address + at + JUMP_BYTES + (uint64_t)(int32_t)le32(code + at + 2)
               : 0;
}

#else

bool cpu_is_native(uint32_t audit_arch)
{
    enum { IS_64_BIT = 31 };
    return audit_arch >> IS_64_BIT == (sizeof(void *) == sizeof(uint64_t));
}

bool cpu_get(pid_t thread UNUSED, struct registers *registers UNUSED)
{
    return false;
}

/* Without registers, no caller gets as far as these. They are here for the linker. */
// clang-format off
bool cpu_set(pid_t thread UNUSED, const struct registers *registers UNUSED) { abort(); }
uint64_t cpu_pc(const struct registers *registers UNUSED) { abort(); }
uint64_t cpu_sp(const struct registers *registers UNUSED) { abort(); }
void cpu_set_pc(struct registers *registers UNUSED, uint64_t pc UNUSED) { abort(); }
uint64_t cpu_argument(const struct registers *registers UNUSED, unsigned index UNUSED) { abort(); }
void cpu_dwarf_registers(const struct registers *registers UNUSED, uint64_t *out UNUSED) { abort(); }
void cpu_prepare_system_call(struct registers *registers UNUSED, uint64_t at UNUSED,
                             long number UNUSED, const uint64_t *arguments UNUSED) { abort(); }
void cpu_repeat_system_call(struct registers *registers UNUSED) { abort(); }
int64_t cpu_system_call_result(const struct registers *registers UNUSED) { abort(); }
unsigned cpu_traps(pid_t thread UNUSED) { abort(); }
void cpu_clear_traps(pid_t thread UNUSED) { abort(); }
uint64_t cpu_call_target(const uint8_t *code UNUSED, uint64_t end UNUSED, bool *is_slot UNUSED) { abort(); }
uint64_t cpu_stub_slot(const uint8_t *code UNUSED, uint64_t address UNUSED) { abort(); }
unsigned cpu_direct_call(const uint8_t *code UNUSED) { abort(); }
// clang-format on

bool cpu_watch(pid_t thread UNUSED, const uint64_t *addresses UNUSED)
{
    return false;
}

#endif

#if defined __x86_64__ && WITH_ZYDIS

#include <Zydis/Zydis.h>

bool cpu_can_decode(void)
{
    return true;
}

/* False if it is no general register. */
static bool value_of(ZydisRegister name, const struct registers *registers, uint64_t *value)
{
    static const int by_number[] = {RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI,
                                    R8,  R9,  R10, R11, R12, R13, R14, R15};
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    if (whole < ZYDIS_REGISTER_RAX || whole > ZYDIS_REGISTER_R15)
        return false;
    bool is_high_byte = name >= ZYDIS_REGISTER_AH && name <= ZYDIS_REGISTER_BH;
    *value = registers->words[by_number[whole - ZYDIS_REGISTER_RAX]] >> (is_high_byte ? 8 : 0);
    return true;
}

static bool address_of(const ZydisDecodedInstruction *instruction,
                       const ZydisDecodedOperandMem *memory, const struct registers *registers,
                       uint64_t *address)
{
    uint64_t base = 0;
    uint64_t index = 0;
    if (memory->base == ZYDIS_REGISTER_RIP)
        base = registers->words[RIP] + instruction->length;
    else if (memory->base && !value_of(memory->base, registers, &base))
        return false;
    if (memory->index && !value_of(memory->index, registers, &index))
        return false;
    *address = (base + index * memory->scale + (uint64_t)memory->disp.value) &
               bits_max(instruction->address_width);
    *address += memory->segment == ZYDIS_REGISTER_FS ? registers->words[FS_BASE] : 0;
    return memory->segment != ZYDIS_REGISTER_GS;
}

static bool operand_value(const ZydisDecodedOperand *operand, const struct registers *registers,
                          uint64_t *value)
{
    if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE)
        *value = operand->imm.value.u;
    return operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE ||
           (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
            value_of(operand->reg.value, registers, value));
}

/* Most stores are a move, a push or a direct call, and none of those changes a flag. */
static void work_out(const ZydisDecodedInstruction *instruction,
                     const ZydisDecodedOperand *operands, const struct registers *registers,
                     struct cpu_store *store)
{
    uint64_t *after = store->after.words;
    store->after = *registers;
    after[RIP] += instruction->length;
    if (instruction->mnemonic == ZYDIS_MNEMONIC_MOV) {
        store->is_plain = operand_value(&operands[1], registers, &store->value);
    } else if (instruction->mnemonic == ZYDIS_MNEMONIC_PUSH) {
        store->is_plain = operand_value(&operands[0], registers, &store->value);
        after[RSP] = store->bytes.start;
    } else if (instruction->mnemonic == ZYDIS_MNEMONIC_CALL &&
               operands[0].type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
        store->is_plain = true;
        store->value = after[RIP];
        after[RIP] += operands[0].imm.value.u;
        after[RSP] = store->bytes.start;
    }
}

struct decoded {
    ZydisDecodedInstruction instruction;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
};

static bool decode(const uint8_t *code, size_t size, struct decoded *decoded)
{
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    return ZYAN_SUCCESS(
        ZydisDecoderDecodeFull(&decoder, code, size, &decoded->instruction, decoded->operands));
}

static const ZydisDecodedOperand *memory_operand(const struct decoded *decoded, bool stored)
{
    unsigned actions = stored ? ZYDIS_OPERAND_ACTION_MASK_WRITE : ZYDIS_OPERAND_ACTION_MASK_READ;
    for (unsigned i = 0; i < decoded->instruction.operand_count; i++)
        if (decoded->operands[i].type == ZYDIS_OPERAND_TYPE_MEMORY &&
            decoded->operands[i].actions & actions)
            return &decoded->operands[i];
    return NULL;
}

static bool repeats(const struct decoded *decoded)
{
    return decoded->instruction.attributes & ZYDIS_ATTRIB_HAS_REP;
}

static bool bytes_of(const struct decoded *decoded, const struct registers *registers, bool stored,
                     struct range *bytes)
{
    enum { BACKWARDS = 1 << 10 }; /* the direction flag */
    const ZydisDecodedOperand *operand = memory_operand(decoded, stored);
    uint64_t start = 0;
    if (!operand || !address_of(&decoded->instruction, &operand->mem, registers, &start))
        return false;
    uint64_t unit = operand->size / 8;
    uint64_t count = repeats(decoded) ? unit * registers->words[RCX] : unit;
    if (stored && operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
        operand->mem.base == ZYDIS_REGISTER_RSP)
        start -= unit; /* a push */
    else if (repeats(decoded) && registers->words[EFLAGS] & BACKWARDS)
        start -= count - unit;
    *bytes = (struct range){start, start + count};
    return true;
}

bool cpu_operand(const uint8_t *code, const struct registers *registers, bool stored,
                 struct range *bytes)
{
    struct decoded decoded;
    return decode(code, CPU_MAX_INSTRUCTION, &decoded) &&
           bytes_of(&decoded, registers, stored, bytes);
}

bool cpu_decode_store(const uint8_t *code, const struct registers *registers,
                      struct cpu_store *store)
{
    struct decoded decoded;
    *store = (struct cpu_store){0};
    if (!decode(code, CPU_MAX_INSTRUCTION, &decoded) ||
        !bytes_of(&decoded, registers, true, &store->bytes))
        return false;
    store->length = decoded.instruction.length;
    store->repeats = repeats(&decoded);
    store->is_masked =
        !store->repeats && !(memory_operand(&decoded, true)->actions & ZYDIS_OPERAND_ACTION_WRITE);
    work_out(&decoded.instruction, decoded.operands, registers, store);
    return true;
}

enum {
    GENERAL_REGISTERS = 16,
    VECTOR_REGISTERS = 32,
    MAX_MOVES = 8,
    WORD_BYTES = 8,
    LOOK_AHEAD = 24
};

/* A load whose value is still in a register; and with `to`, the store of that value. */
struct moved {
    size_t load, store;
    unsigned bytes; /* 0 for none */
    ZydisDecodedOperandMem from, to;
};

struct sweep {
    struct moved held[GENERAL_REGISTERS + VECTOR_REGISTERS];
    struct moved stored[MAX_MOVES]; /* the latest, since the last jump or call */
    size_t stores;
};

static struct moved *held_in(struct sweep *sweep, const ZydisDecodedOperand *operand)
{
    if (operand->type != ZYDIS_OPERAND_TYPE_REGISTER)
        return NULL;
    ZydisRegister whole =
        ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, operand->reg.value);
    if (whole >= ZYDIS_REGISTER_RAX && whole <= ZYDIS_REGISTER_R15)
        return &sweep->held[whole - ZYDIS_REGISTER_RAX];
    if (whole >= ZYDIS_REGISTER_ZMM0 && whole <= ZYDIS_REGISTER_ZMM31)
        return &sweep->held[GENERAL_REGISTERS + whole - ZYDIS_REGISTER_ZMM0];
    return NULL;
}

static bool is_branch(const struct decoded *decoded)
{
    return decoded->instruction.meta.branch_type != ZYDIS_BRANCH_TYPE_NONE;
}

static void sweep_over(struct sweep *sweep, const struct decoded *decoded, size_t at)
{
    const ZydisDecodedOperand *operands = decoded->operands;
    bool is_move = decoded->instruction.meta.category == ZYDIS_CATEGORY_DATAXFER &&
                   decoded->instruction.operand_count_visible == 2 &&
                   operands[0].actions == ZYDIS_OPERAND_ACTION_WRITE &&
                   decoded->instruction.mnemonic != ZYDIS_MNEMONIC_MOVBE;
    struct moved value = {0};
    if (is_move && operands[1].type == ZYDIS_OPERAND_TYPE_MEMORY)
        value = (struct moved){at, .bytes = operands[1].size / 8U, .from = operands[1].mem};
    else if (is_move && held_in(sweep, &operands[1]))
        value = *held_in(sweep, &operands[1]);
    for (unsigned i = 0; i < decoded->instruction.operand_count; i++)
        if (operands[i].actions & ZYDIS_OPERAND_ACTION_MASK_WRITE && held_in(sweep, &operands[i]))
            *held_in(sweep, &operands[i]) = i ? (struct moved){0} : value;
    if (value.bytes && operands[0].type == ZYDIS_OPERAND_TYPE_MEMORY &&
        operands[0].size / 8U == value.bytes) {
        value.store = at;
        value.to = operands[0].mem;
        sweep->stored[sweep->stores++ % MAX_MOVES] = value;
    }
}

/* From one instruction to the next, an address relative to it changes its meaning. */
static int64_t distance_of(const struct moved *move)
{
    return move->to.disp.value + (move->to.base == ZYDIS_REGISTER_RIP ? (int64_t)move->store : 0) -
           move->from.disp.value -
           (move->from.base == ZYDIS_REGISTER_RIP ? (int64_t)move->load : 0);
}

/* A struct is copied in words that all go the same distance, or in wider registers. */
static bool is_part_of_bulk(const struct sweep *sweep, const struct moved *move)
{
    for (const struct moved *other = sweep->stored; other < sweep->stored + MAX_MOVES; other++)
        if (other->bytes && other != move && MAX(other->bytes, move->bytes) >= WORD_BYTES &&
            other->to.base == move->to.base && other->from.base == move->from.base &&
            other->to.disp.value != move->to.disp.value && distance_of(other) == distance_of(move))
            return true;
    return move->bytes > WORD_BYTES;
}

static bool is_array_byte(const struct moved *held)
{
    ZydisRegister base = held->from.base;
    return held->bytes == 1 &&
           (held->from.index || (base != ZYDIS_REGISTER_RBP && base != ZYDIS_REGISTER_RSP &&
                                 base != ZYDIS_REGISTER_RIP));
}

/* The code is read straight through, so a jump into the midst of it goes unseen. The caller checks
 * the answer against the value that is stored. */
bool cpu_find_copy(const uint8_t *code, size_t size, size_t at, struct cpu_copy *copy)
{
    struct sweep sweep = {0};
    struct decoded decoded;
    size_t start = 0;
    for (size_t next = 0;
         next < MIN(size, at + LOOK_AHEAD) && decode(code + next, size - next, &decoded);
         next += decoded.instruction.length) {
        const struct moved *argument = &sweep.held[ZYDIS_REGISTER_RDI - ZYDIS_REGISTER_RAX];
        bool is_it = at - next < decoded.instruction.length;
        bool is_call = decoded.instruction.mnemonic == ZYDIS_MNEMONIC_CALL;
        start = is_it ? next : start;
        if (is_it && (is_call || repeats(&decoded))) {
            *copy = (struct cpu_copy){is_call ? argument->load : next, next, is_call};
            return is_call ? is_array_byte(argument) : memory_operand(&decoded, false) != NULL;
        }
        if (is_branch(&decoded) && next + decoded.instruction.length > at)
            break;
        if (is_branch(&decoded))
            sweep = (struct sweep){0};
        else
            sweep_over(&sweep, &decoded, next);
    }
    for (const struct moved *move = sweep.stored; move < sweep.stored + MAX_MOVES; move++)
        if (move->bytes && move->store == start) {
            *copy = (struct cpu_copy){move->load, start};
            return is_part_of_bulk(&sweep, move);
        }
    return false;
}

#else

bool cpu_can_decode(void)
{
    return false;
}

bool cpu_decode_store(const uint8_t *code UNUSED, const struct registers *registers UNUSED,
                      struct cpu_store *store UNUSED)
{
    return false;
}

bool cpu_find_copy(const uint8_t *code UNUSED, size_t size UNUSED, size_t at UNUSED,
                   struct cpu_copy *copy UNUSED)
{
    return false;
}

bool cpu_operand(const uint8_t *code UNUSED, const struct registers *registers UNUSED,
                 bool stored UNUSED, struct range *bytes UNUSED)
{
    return false;
}

#endif
