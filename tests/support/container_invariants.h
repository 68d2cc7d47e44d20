/* What must hold of our own parsers of containers, for any bytes. */
#pragma once

#include "base/text.h"

/* Takes the bytes as a file's signature, as a dump of flash, and as a floppy's sectors. */
bool invariants_of_container(const uint8_t *bytes, size_t count, struct error *error);
