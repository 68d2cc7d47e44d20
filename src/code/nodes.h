/* Boot code as nodes: instructions, messages and data. */
#pragma once

#include "model/node.h"

enum { JUMP_SHORT = 0xEB, JUMP_NEAR = 0xE9, JUMP_NOP = 0x90 };

/* The kind of a field that holds the code of its sector. */
extern const struct kind code_kind;

/* The position that a boot sector's first instruction jumps to, or -1. */
int code_jump_target(const uint8_t *sector);

/* The `describe` of the field that has that instruction. */
void code_describe_jump(const struct node *node, uint64_t value, struct description *desc);
