/* Boot code as nodes: instructions, messages and data. */
#pragma once

#include "model/node.h"

/* The kind of a field that holds the code of its sector. */
extern const struct kind code_kind;
