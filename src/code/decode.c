/* One instruction at a time, through Zydis. */
#include "code/trace.h"

#if WITH_ZYDIS

#include <Zydis/Zydis.h>

/* An MBR copies itself here before it loads a boot sector over its own place. */
enum { RELOCATED_ADDRESS = 0x600, SEGMENT_BYTES = 16 };

bool trace_is_available(void)
{
    return true;
}

static int position_of(const struct trace *trace, uint64_t address)
{
    bool is_mbr = trace->start == 0; /* any other sector has a BPB before its code */
    uint64_t base = is_mbr && address < TRACE_LOAD_ADDRESS ? RELOCATED_ADDRESS : TRACE_LOAD_ADDRESS;
    return address - base < TRACE_MAX_BYTES ? (int)(address - base) : -1;
}

static int memory_position(const struct trace *trace, const ZydisDecodedOperandMem *memory)
{
    if (memory->index != ZYDIS_REGISTER_NONE)
        return -1;
    if (memory->base == ZYDIS_REGISTER_BP && trace->bp >= 0)
        return position_of(trace, (uint64_t)(TRACE_LOAD_ADDRESS + trace->bp + memory->disp.value));
    uint64_t address = (uint16_t)memory->disp.value;
    if (memory->base != ZYDIS_REGISTER_NONE)
        return -1;
    /* Code that sets DS to 07C0 addresses its own sector from zero. */
    return trace->small_addresses && address < TRACE_MAX_BYTES ? (int)address
                                                               : position_of(trace, address);
}

static void read_operand(const struct trace *trace, unsigned at, const ZydisDecodedOperand *operand,
                         struct instruction *out)
{
    if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY && operand->mem.type == ZYDIS_MEMOP_TYPE_AGEN) {
        out->pointer = memory_position(trace, &operand->mem); /* LEA reads nothing */
    } else if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
        out->operand = memory_position(trace, &operand->mem);
    } else if (operand->type == ZYDIS_OPERAND_TYPE_POINTER) {
        out->target = position_of(trace, (uint64_t)operand->ptr.segment * SEGMENT_BYTES +
                                             operand->ptr.offset);
    } else if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE && operand->imm.is_relative) {
        out->target = position_of(
            trace, (uint16_t)(TRACE_LOAD_ADDRESS + at + out->length + operand->imm.value.u));
    } else if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
        out->constant = (uint16_t)operand->imm.value.u;
        if (out->constant != TRACE_OWN_SEGMENT)
            out->pointer = position_of(trace, (uint64_t)out->constant);
    }
}

static void read_effects(const ZydisDisassembledInstruction *decoded, struct instruction *out)
{
    out->calls = decoded->info.meta.category == ZYDIS_CATEGORY_CALL;
    out->pops = decoded->info.meta.category == ZYDIS_CATEGORY_POP;
    const ZydisDecodedOperand *both = decoded->operands;
    out->loads_by_si =
        decoded->info.mnemonic == ZYDIS_MNEMONIC_LODSB ||
        (decoded->info.mnemonic == ZYDIS_MNEMONIC_MOV &&
         both[0].type == ZYDIS_OPERAND_TYPE_REGISTER && both[0].reg.value == ZYDIS_REGISTER_AL &&
         both[1].type == ZYDIS_OPERAND_TYPE_MEMORY && both[1].mem.base == ZYDIS_REGISTER_SI);
    for (unsigned i = 0; i < decoded->info.operand_count; i++) {
        const ZydisDecodedOperand *operand = &decoded->operands[i];
        bool is_visible = i < decoded->info.operand_count_visible;
        if (!(operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE))
            continue;
        ZydisRegister name =
            operand->type == ZYDIS_OPERAND_TYPE_REGISTER ? operand->reg.value : ZYDIS_REGISTER_NONE;
        out->stores |= is_visible && operand->type == ZYDIS_OPERAND_TYPE_MEMORY;
        out->sets_si |= name == ZYDIS_REGISTER_SI && !out->loads_by_si;
        if (name != ZYDIS_REGISTER_AH && name != ZYDIS_REGISTER_AX && name != ZYDIS_REGISTER_EAX)
            continue;
        out->sets_ah = true;
        const ZydisDecodedOperand *other = &decoded->operands[1];
        if (decoded->info.mnemonic == ZYDIS_MNEMONIC_MOV && out->constant >= 0)
            out->ah = (uint8_t)(out->constant >> (name == ZYDIS_REGISTER_AH ? 0 : 8));
        else if (decoded->info.mnemonic == ZYDIS_MNEMONIC_XOR &&
                 other->type == ZYDIS_OPERAND_TYPE_REGISTER && other->reg.value == name)
            out->ah = 0;
    }
}

bool trace_decode(const struct trace *trace, unsigned at, struct instruction *instruction)
{
    ZydisDisassembledInstruction decoded;
    if (at >= trace->end ||
        !ZYAN_SUCCESS(ZydisDisassembleIntel(ZYDIS_MACHINE_MODE_REAL_16, TRACE_LOAD_ADDRESS + at,
                                            trace->bytes + at, trace->end - at, &decoded)))
        return false;
    *instruction =
        (struct instruction){decoded.info.length, .target = -1,    .operand = -1, .pointer = -1,
                             .constant = -1,      .interrupt = -1, .ah = -1};
    FORMAT(instruction->text, "%s", decoded.text);
    for (unsigned i = 0; i < decoded.info.operand_count_visible; i++)
        read_operand(trace, at, &decoded.operands[i], instruction);

    const ZydisDecodedOperand *operands = decoded.operands;
    if (decoded.info.mnemonic == ZYDIS_MNEMONIC_INT)
        instruction->interrupt = instruction->constant & 0xFF;
    if (decoded.info.mnemonic == ZYDIS_MNEMONIC_MOV &&
        operands[0].type == ZYDIS_OPERAND_TYPE_REGISTER &&
        operands[0].reg.value == ZYDIS_REGISTER_BP) {
        instruction->sets_bp = true;
        /* The stack is customarily put just below the sector. */
        if (operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
            operands[1].reg.value == ZYDIS_REGISTER_SP)
            instruction->pointer = 0;
    }
    read_effects(&decoded, instruction);
    instruction->ends = decoded.info.meta.category == ZYDIS_CATEGORY_UNCOND_BR ||
                        decoded.info.meta.category == ZYDIS_CATEGORY_RET;
    return true;
}

#else

bool trace_is_available(void)
{
    return false;
}

bool trace_decode(const struct trace *trace UNUSED, unsigned at UNUSED,
                  struct instruction *instruction UNUSED)
{
    return false;
}

#endif
