#include "code/trace.h"

#include "code/nodes.h"

/* MIN_TEXT printable bytes in a row are shown as text, and SURE_TEXT are never taken for code. */
enum { MIN_TEXT = 5, SURE_TEXT = 12 };

struct tracing {
    struct trace *trace;
    uint8_t length[TRACE_MAX_BYTES]; /* of the instruction that starts here */
    bool taken[TRACE_MAX_BYTES];
};

static bool is_text(uint8_t byte)
{
    return (byte >= ' ' && byte < 0x7F) || byte == '\r' || byte == '\n';
}

static unsigned text_length(const struct tracing *tracing, unsigned at)
{
    unsigned end = at;
    while (end < tracing->trace->end && !tracing->taken[end] && is_text(tracing->trace->bytes[end]))
        end++;
    return end - at;
}

static bool could_be_code(const struct tracing *tracing, unsigned at)
{
    const struct trace *trace = tracing->trace;
    return at >= trace->start && at < trace->end && !tracing->taken[at] &&
           !bytes_all(trace->bytes + at, MIN(2, trace->end - at), 0) &&
           text_length(tracing, at) < SURE_TEXT;
}

static bool take(struct tracing *tracing, unsigned at, struct instruction *instruction)
{
    struct trace *trace = tracing->trace;
    if (!could_be_code(tracing, at) || !trace_decode(trace, at, instruction) ||
        memchr(tracing->taken + at, true, instruction->length))
        return false;
    memset(tracing->taken + at, true, instruction->length);
    tracing->length[at] = (uint8_t)instruction->length;
    if (instruction->sets_bp && trace->bp < 0)
        trace->bp = instruction->pointer;
    trace->small_addresses |= instruction->constant == TRACE_OWN_SEGMENT;
    return true;
}

static void follow(struct tracing *tracing, unsigned entry)
{
    unsigned waiting[TRACE_MAX_BYTES + 1] = {entry};
    for (size_t count = 1; count;) {
        struct instruction instruction = {0};
        for (unsigned at = waiting[--count]; !instruction.ends && take(tracing, at, &instruction);
             at += instruction.length) {
            /* Moved code is entered by pushing its address and returning. */
            bool pushed =
                strncmp(instruction.text, "push", 4) == 0 && instruction.pointer > (int)at;
            if (instruction.target >= 0 || pushed)
                waiting[count++] = (unsigned)(pushed ? instruction.pointer : instruction.target);
        }
    }
}

static void collect(const struct tracing *tracing)
{
    struct trace *trace = tracing->trace;
    for (unsigned at = trace->start; at < trace->end;) {
        struct stretch stretch = {(uint16_t)at, 1, STRETCH_DATA};
        unsigned text = text_length(tracing, at);
        if (tracing->length[at])
            stretch = (struct stretch){(uint16_t)at, tracing->length[at], STRETCH_INSTRUCTION};
        else if (text >= MIN_TEXT)
            stretch = (struct stretch){(uint16_t)at, (uint16_t)text, STRETCH_TEXT};
        if (stretch.kind == STRETCH_DATA && trace->stretches.count &&
            VEC_LAST(trace->stretches).kind == STRETCH_DATA)
            VEC_LAST(trace->stretches).length++;
        else
            VEC_PUSH(trace->stretches, stretch);
        at += stretch.length;
    }
    if (trace->stretches.count == 1 && trace->stretches.at->kind == STRETCH_DATA)
        trace->stretches.count = 0;
}

int code_jump_target(const uint8_t *sector)
{
    if (sector[0] == JUMP_SHORT)
        return MAX(2 + (int8_t)sector[1], -1);
    return sector[0] == JUMP_NEAR ? (uint16_t)(3 + le16(sector + 1)) : -1;
}

const struct trace *trace_of(struct tree *tree, uint64_t sector, unsigned start, unsigned end)
{
    for (const struct trace *known = tree->code; known; known = known->next)
        if (known->sector == sector && known->start == start)
            return known;

    struct trace *trace = mem_alloc(1, sizeof *trace);
    *trace = (struct trace){tree->code, sector, start, MIN(end, TRACE_MAX_BYTES), .bp = -1};
    tree->code = trace;
    if (image_read(tree->image, sector, trace->bytes, trace->end) != BYTES_PRESENT)
        return trace;
    struct tracing tracing = {.trace = trace};
    int entry = start ? code_jump_target(trace->bytes) : 0;
    if (entry >= 0)
        follow(&tracing, (unsigned)entry);
    collect(&tracing);
    return trace;
}

void trace_forget(struct trace *list)
{
    for (struct trace *next; list; list = next) {
        next = list->next;
        VEC_FREE(list->stretches);
        free(list);
    }
}
