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

void cpu_refuse_system_call(struct registers *registers)
{
    registers->words[ORIG_RAX] = UINT64_MAX;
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

unsigned cpu_take_traps(pid_t thread)
{
    long status = ptrace(PTRACE_PEEKUSER, thread, debug_register(DEBUG_STATUS), NULL);
    unsigned traps = status == -1 ? 0 : (unsigned)((uint64_t)status & bits_max(CPU_WATCHPOINTS));
    if (traps)
        ptrace(PTRACE_POKEUSER, thread, debug_register(DEBUG_STATUS), 0UL);
    return traps;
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
void cpu_refuse_system_call(struct registers *registers UNUSED) { abort(); }
int64_t cpu_system_call_result(const struct registers *registers UNUSED) { abort(); }
unsigned cpu_take_traps(pid_t thread UNUSED) { abort(); }
unsigned cpu_direct_call(const uint8_t *code UNUSED) { abort(); }
// clang-format on

bool cpu_watch(pid_t thread UNUSED, const uint64_t *addresses UNUSED)
{
    return false;
}

#endif

#if defined __x86_64__ && defined HAVE_ZYDIS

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

bool cpu_decode_store(const uint8_t *code, const struct registers *registers,
                      struct cpu_store *store)
{
    enum { BACKWARDS = 1 << 10 }; /* the direction flag */
    ZydisDecoder decoder;
    ZydisDecodedInstruction instruction;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    *store = (struct cpu_store){0};
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    if (!ZYAN_SUCCESS(
            ZydisDecoderDecodeFull(&decoder, code, CPU_MAX_INSTRUCTION, &instruction, operands)))
        return false;
    const ZydisDecodedOperand *target = operands;
    while (target < operands + instruction.operand_count &&
           !(target->type == ZYDIS_OPERAND_TYPE_MEMORY &&
             target->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
        target++;
    uint64_t start = 0;
    if (target == operands + instruction.operand_count ||
        !address_of(&instruction, &target->mem, registers, &start))
        return false;
    uint64_t unit = target->size / 8;
    store->repeats = instruction.attributes & ZYDIS_ATTRIB_HAS_REP;
    uint64_t count = store->repeats ? unit * registers->words[RCX] : unit;
    if (target->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
        target->mem.base == ZYDIS_REGISTER_RSP)
        start -= unit; /* a push */
    else if (store->repeats && registers->words[EFLAGS] & BACKWARDS)
        start -= count - unit;
    store->bytes = (struct range){start, start + count};
    store->length = instruction.length;
    store->is_masked = !store->repeats && !(target->actions & ZYDIS_OPERAND_ACTION_WRITE);
    work_out(&instruction, operands, registers, store);
    return true;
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

#endif
