/* Numbers and bytes as people type them. Surrounding blanks are ignored. */
#pragma once

#include "base/text.h"

#define NUMBER_FORMS "9728, 0x2600, 2600h or 1MiB"

/* Decimal, 0x hex, hex with h, or 0b binary; a size unit (K, KiB, KB, M, ...) may follow a decimal.
 * K and KiB are 1024, KB is 1000. Digits may be grouped with _, and decimals in threes with commas.
 * False if the text is anything else, or does not fit in 64 bits. */
bool number_parse(const char *text, uint64_t *number);
/* Pairs of hex digits, with optional blanks, commas and 0x. Where `mask` is given, ? stands for any
 * digit and the mask gets F for each digit that counts. */
bool number_parse_bytes(const char *text, struct text *bytes, struct text *mask);
/* 0 to 15, or -1. */
int number_hex_digit(int character);
