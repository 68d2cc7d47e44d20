#include "code/effects.h"

#include "model/field.h"

enum { VIDEO = 0x10, PRINT_CHARACTER = 0x0E, MAX_LOOKED_AT = 16 };

static const struct value_name interrupts[] = {
    {0x10, "BIOS video"},  {0x12, "BIOS memory size"}, {0x13, "BIOS disk"},
    {0x15, "BIOS system"}, {0x16, "BIOS keyboard"},    {0x18, "no bootable disk"},
    {0x19, "boot again"},  {0x1A, "BIOS clock"},       {0},
};

/* By the interrupt's number, and then AH. */
static const struct value_name services[] = {
    {0x1000, "set the video mode"},
    {0x1002, "move the cursor"},
    {0x1003, "find the cursor"},
    {0x1006, "scroll up"},
    {0x1009, "show a character in colour"},
    {0x100E, "print the character in AL"},
    {0x1013, "print a string"},
    {0x1300, "reset the drive"},
    {0x1302, "read sectors by C/H/S"},
    {0x1303, "write sectors by C/H/S"},
    {0x1308, "ask for the drive's geometry"},
    {0x1341, "ask whether LBA works"},
    {0x1342, "read sectors by LBA"},
    {0x1343, "write sectors by LBA"},
    {0x1348, "ask for the drive's size"},
    {0x1524, "switch the A20 line"},
    {0x1586, "wait"},
    {0x1588, "ask for the extended memory"},
    {0x15E8, "ask for the memory map"},
    {0x1600, "wait for a key"},
    {0x1601, "ask whether a key is pressed"},
    {0x1602, "read the shift keys"},
    {0x1610, "wait for a key"},
    {0x1A00, "read the timer"},
    {0x1A02, "read the time"},
    {0x1A04, "read the date"},
    {0},
};

static size_t index_of(const struct trace *trace, unsigned at)
{
    size_t index = 0;
    BISECT(index, trace->stretches.count, trace->stretches.at[index].at < at);
    return index;
}

static bool decode_stretch(const struct trace *trace, size_t index, struct instruction *instruction)
{
    return index < trace->stretches.count &&
           trace->stretches.at[index].kind == STRETCH_INSTRUCTION &&
           trace_decode(trace, trace->stretches.at[index].at, instruction);
}

static bool sets(const struct instruction *instruction, bool of_si)
{
    return of_si ? instruction->sets_si : instruction->sets_ah;
}

/* Whether the instructions after number `setter`, up to number `user`, can be reached with another
 * value in the register. A loop that leaves it alone, or pops it back, is no such way. */
static bool is_bypassed(const struct trace *trace, size_t setter, size_t user, bool of_si)
{
    bool is_kept = false;
    struct instruction each;
    for (size_t i = 0; i < trace->stretches.count; i++) {
        bool is_code = decode_stretch(trace, i, &each);
        is_kept = i == setter || (is_kept && is_code && (each.pops || !sets(&each, of_si)));
        if (is_code && !is_kept && each.target > trace->stretches.at[setter].at &&
            each.target <= trace->stretches.at[user].at)
            return true;
        is_kept = is_kept && is_code && !each.ends;
    }
    return false;
}

/* The one instruction that gives AH, or SI, the value that it has at `at`. Returns its number among
 * the stretches, or SIZE_MAX if that is not plain to see. */
static size_t find_setter(const struct trace *trace, unsigned at, bool of_si,
                          struct instruction *found)
{
    size_t user = index_of(trace, at);
    for (size_t index = user;
         user - index < MAX_LOOKED_AT && index-- && decode_stretch(trace, index, found);) {
        if (found->ends || found->calls || found->interrupt >= 0)
            break;
        if (sets(found, of_si))
            return is_bypassed(trace, index, user, of_si) ? SIZE_MAX : index;
    }
    return SIZE_MAX;
}

static int ah_at(const struct trace *trace, unsigned at)
{
    struct instruction setter;
    return find_setter(trace, at, false, &setter) != SIZE_MAX ? setter.ah : -1;
}

/* Whether the code from stretch number `index` on prints the character that SI points at, before it
 * does anything else. */
static bool prints(const struct trace *trace, size_t index)
{
    struct instruction instruction;
    bool is_loaded = false;
    for (unsigned count = 0; count < MAX_LOOKED_AT && decode_stretch(trace, index, &instruction);
         count++, index++) {
        if (instruction.interrupt >= 0)
            return is_loaded && instruction.interrupt == VIDEO &&
                   ah_at(trace, trace->stretches.at[index].at) == PRINT_CHARACTER;
        if (instruction.ends || (instruction.sets_si && !is_loaded))
            break;
        is_loaded |= instruction.loads_by_si;
    }
    return false;
}

/* The text that the instruction at `at` prints. `routine` is where it calls, or -1. */
static int message_at(const struct trace *trace, unsigned at, int routine)
{
    struct instruction setter;
    size_t index = find_setter(trace, at, true, &setter);
    if (index == SIZE_MAX || setter.pointer < 0 ||
        !prints(trace, routine < 0 ? index + 1 : index_of(trace, (unsigned)routine)))
        return -1;
    size_t after = index_of(trace, (unsigned)setter.pointer + 1);
    return after && trace->stretches.at[after - 1].kind == STRETCH_TEXT ? setter.pointer : -1;
}

struct effect effect_of(const struct trace *trace, unsigned at)
{
    struct effect effect = {.message = -1};
    struct instruction instruction;
    if (!trace_decode(trace, at, &instruction))
        return effect;
    if (instruction.calls && instruction.target >= 0)
        effect.message = message_at(trace, at, instruction.target);
    const char *name = field_name_of(interrupts, (uint64_t)instruction.interrupt);
    int ah = name ? ah_at(trace, at) : -1;
    const char *service =
        ah < 0 ? NULL
               : field_name_of(services, (uint64_t)instruction.interrupt << 8 | (unsigned)ah);
    if (service)
        effect.service = word_of("%s (%s, AH = 0x%02X)", service, name, (unsigned)ah);
    else if (name)
        effect.service = word_of("%s", name);
    if (instruction.interrupt == VIDEO && ah == PRINT_CHARACTER)
        effect.message = message_at(trace, at, -1);
    return effect;
}
