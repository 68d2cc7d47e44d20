#include "code/nodes.h"

#include "code/effects.h"
#include "model/field.h"
#include "model/trail.h"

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

/* The bytes are those of a stretch of text: ASCII, and line ends. */
static void add_quoted(struct description *desc, const uint8_t *text, uint64_t count)
{
    APPEND(desc->meaning, "\"");
    for (uint64_t i = 0; i < count; i++)
        if (text[i] >= ' ')
            APPEND(desc->meaning, "%c", text[i]);
        else
            APPEND(desc->meaning, "%s", text[i] == '\r' ? "\\r" : "\\n");
    APPEND(desc->meaning, "\"");
}

/* Names what the instruction's operand refers to: a field of the sector, or a message. */
static void describe_operand(const struct node *node, const char *verb, int position,
                             struct description *desc)
{
    const struct trace *trace = trace_of_stretch(node);
    struct trail trail;
    uint64_t bit = (trace->sector + (unsigned)position) * 8;
    trail_start(&trail, node->tree);
    if (!trail_to_leaf(&trail, bit))
        return;
    while (trail.depth && trail_node(&trail)->whole.bits < 8)
        trail.depth--;
    const struct node *found = trail_node(&trail);
    if (found->field && found->kind->role != ROLE_CODE) {
        struct description field;
        node_describe(found, DETAIL_BRIEF, &field);
        FORMAT(desc->meaning, "%s %s", verb, found->name);
        description_line(desc, "%s is %s%s", found->name, trail_style(&trail, trail.depth),
                         field.value);
        description_link(desc, found->span, "%s", field_label(found->field).s);
    } else if (found->kind->role == ROLE_TEXT && trace_of_stretch(found) == trace) {
        const uint8_t *text = trace->bytes + position;
        FORMAT(desc->meaning, "%s ", verb);
        add_quoted(desc, text, (span_end(found->whole) - bit) / 8);
        description_link(desc, found->span, "the text");
    }
}

static void describe_instruction(const struct node *node, struct description *desc)
{
    const struct trace *trace = trace_of_stretch(node);
    struct instruction instruction;
    FORMAT(desc->label, "0x%04" PRIX64, TRACE_LOAD_ADDRESS + node->number);
    desc->about = "A 16-bit x86 instruction. Its address is the one it has when a BIOS loads the "
                  "sector at 0x7C00.";
    if (!trace_decode(trace, (unsigned)node->number, &instruction))
        return;
    FORMAT(desc->value, "%s", instruction.text);
    if (instruction.target >= 0)
        description_point(desc, span_of_bytes(trace->sector + (unsigned)instruction.target, 1),
                          "0x%04X", (unsigned)(TRACE_LOAD_ADDRESS + instruction.target));
    struct effect effect = effect_of(trace, (unsigned)node->number);
    if (effect.message >= 0)
        describe_operand(node, "prints", effect.message, desc);
    else if (instruction.operand > 0)
        describe_operand(node, instruction.stores ? "writes" : "reads", instruction.operand, desc);
    else if (instruction.pointer > 0)
        describe_operand(node, "points at", instruction.pointer, desc);
    desc->points = desc->link_count > 0;
    if (*effect.service.s && effect.message >= 0)
        description_line(desc, "%s", effect.service.s);
    else if (*effect.service.s)
        FORMAT(desc->meaning, "%s", effect.service.s);
}

static void describe_text(const struct node *node, struct description *desc)
{
    const struct trace *trace = trace_of_stretch(node);
    FORMAT(desc->label, "0x%04" PRIX64, TRACE_LOAD_ADDRESS + node->number);
    add_quoted(desc, trace->bytes + node->number, span_bytes(node->whole));
    desc->about = "Text among the boot code: a message, or the name of a file to load.";
}

static void describe_data(const struct node *node, struct description *desc)
{
    const uint8_t *bytes = trace_of_stretch(node)->bytes + node->number;
    size_t count = to_size(span_bytes(node->whole));
    FORMAT(desc->label, "0x%04" PRIX64, TRACE_LOAD_ADDRESS + node->number);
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
        [STRETCH_INSTRUCTION] = {"op",
                                 {.describe = describe_instruction, .role = ROLE_INSTRUCTION}},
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

void code_describe_jump(const struct node *node, uint64_t value UNUSED, struct description *desc)
{
    uint8_t bytes[3];
    image_read(node->tree->image, field_base(node), bytes, sizeof bytes);
    int target = code_jump_target(bytes);
    if (target < 0) {
        FORMAT(desc->meaning, "not an x86 jump");
        return;
    }
    int length = bytes[0] == JUMP_SHORT ? 2 : 3;
    FORMAT(desc->meaning, "to 0x%X", (unsigned)target);
    description_line(desc, "the jump ends at %d, and %d + 0x%X = 0x%X", length, length,
                     (unsigned)(target - length), (unsigned)target);
    description_point(desc, span_of_bytes(field_base(node) + (unsigned)target, 1), "the code");
}
