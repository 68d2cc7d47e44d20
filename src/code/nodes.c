#include "code/nodes.h"

#include "code/trace.h"
#include "model/field.h"
#include "model/trail.h"

static const struct value_name interrupts[] = {
    {0x10, "BIOS video"},  {0x12, "BIOS memory size"}, {0x13, "BIOS disk"},
    {0x15, "BIOS system"}, {0x16, "BIOS keyboard"},    {0x18, "no bootable disk"},
    {0x19, "boot again"},  {0x1A, "BIOS clock"},       {0},
};

static const struct trace *trace_of_area(const struct node *area)
{
    unsigned start = area->field->bit / 8;
    return trace_of(area->tree, field_base(area), start, start + area->field->bits / 8);
}

static const struct trace *trace_of_stretch(const struct node *node)
{
    return trace_of(node->tree, span_offset(node->whole) - node->number, node->within.code.start,
                    node->within.code.end);
}

/* Names what the instruction's operand refers to: a field of the sector, or a message. */
static void describe_operand(const struct node *node, const struct trace *trace, int position,
                             struct description *desc)
{
    struct trail trail;
    uint64_t bit = (trace->sector + (unsigned)position) * 8;
    trail_start(&trail, node->tree);
    if (!trail_to_leaf(&trail, bit))
        return;
    while (trail.depth && trail_node(&trail)->whole.bits < 8)
        trail.depth--;
    const struct node *found = trail_node(&trail);
    if (found->field && found->kind->role != ROLE_CODE) {
        FORMAT(desc->meaning, "%s", found->name);
        description_link(desc, found->span, "%s", field_label(found->field).s);
    } else if (found->kind->role == ROLE_TEXT) {
        const uint8_t *text = trace->bytes + position;
        FORMAT(desc->meaning, "\"%s\"",
               charset_word(node->tree->charset, text, (span_end(found->whole) - bit) / 8).s);
        description_link(desc, found->span, "the text");
    }
}

static void describe_instruction(const struct node *node, struct description *desc)
{
    const struct trace *trace = trace_of_stretch(node);
    struct instruction instruction;
    FORMAT(desc->label, "%04" PRIX64, TRACE_LOAD_ADDRESS + node->number);
    desc->about = "A 16-bit x86 instruction. Its address is the one it has when a BIOS loads the "
                  "sector at 7C00.";
    if (!trace_decode(trace, (unsigned)node->number, &instruction))
        return;
    FORMAT(desc->value, "%s", instruction.text);
    if (instruction.target >= 0)
        description_point(desc, span_of_bytes(trace->sector + (unsigned)instruction.target, 1),
                          "%04X", (unsigned)(TRACE_LOAD_ADDRESS + instruction.target));
    int position = instruction.operand >= 0 ? instruction.operand : instruction.pointer;
    if (position > 0)
        describe_operand(node, trace, position, desc);
    desc->points = desc->link_count > 0;
    const char *service = field_name_of(interrupts, (uint64_t)instruction.interrupt);
    if (service)
        FORMAT(desc->meaning, "%s", service);
}

static void describe_text(const struct node *node, struct description *desc)
{
    const struct trace *trace = trace_of_stretch(node);
    FORMAT(desc->label, "%04" PRIX64, TRACE_LOAD_ADDRESS + node->number);
    FORMAT(desc->meaning, "\"");
    for (uint64_t i = 0; i < span_bytes(node->whole); i++) {
        char c = (char)trace->bytes[node->number + i];
        if (c >= ' ')
            APPEND(desc->meaning, "%c", c);
        else
            APPEND(desc->meaning, "%s", c == '\r' ? "\\r" : "\\n");
    }
    APPEND(desc->meaning, "\"");
    desc->about = "Text among the boot code: a message, or the name of a file to load.";
}

static void describe_data(const struct node *node, struct description *desc)
{
    const uint8_t *bytes = trace_of_stretch(node)->bytes + node->number;
    uint64_t count = span_bytes(node->whole);
    FORMAT(desc->label, "%04" PRIX64, TRACE_LOAD_ADDRESS + node->number);
    desc->idle = bytes_all(bytes, count, 0);
    FORMAT(desc->meaning, "%s",
           desc->idle ? word_count(count, "zero").s : word_hex(bytes, count, 6).s);
    desc->about = trace_is_available()
                      ? "No jump that can be followed leads here: data, padding, or code that is "
                        "reached in another way."
                      : "This build leaves out Zydis, so it cannot show code as instructions.";
}

static uint64_t count_stretches(const struct node *node)
{
    return trace_of_area(node)->stretches.count;
}

static struct node stretch_of(const struct node *node, uint64_t index)
{
    static const struct {
        const char *name;
        struct kind kind;
    } kinds[] = {
        [STRETCH_DATA] = {"data", {.describe = describe_data}},
        [STRETCH_TEXT] = {"text", {.describe = describe_text, .role = ROLE_TEXT}},
        [STRETCH_INSTRUCTION] = {"op", {.describe = describe_instruction}},
    };
    const struct trace *trace = trace_of_area(node);
    struct stretch stretch = trace->stretches.at[index];
    struct node child = node_make(node, &kinds[stretch.kind].kind, kinds[stretch.kind].name,
                                  span_of_bytes(trace->sector + stretch.at, stretch.length));
    child.within = (union within){.code = {trace->start, trace->end}};
    return node_numbered(child, stretch.at);
}

static void describe_area(const struct node *node, struct description *desc)
{
    uint64_t instructions = 0;
    field_describe(node, desc);
    VEC_EACH (stretch, trace_of_area(node)->stretches)
        instructions += stretch->kind == STRETCH_INSTRUCTION;
    if (instructions)
        FORMAT(desc->value, "%s", word_count(instructions, "instruction").s);
    if (!trace_is_available())
        description_line(desc, "not disassembled: this build leaves out Zydis");
}

const struct kind code_kind = {count_stretches, stretch_of, describe_area, .role = ROLE_CODE};
