/* Edits in the browser, and saving them. */
#pragma once

#include "tui/state.h"

void editing_start(struct browser *browser);
void editing_assign(struct browser *browser, const char *assignment);
void editing_fix(struct browser *browser, const struct finding *finding);
void editing_renew_checksums(struct browser *browser);
void editing_undo(struct browser *browser, bool redo);
void editing_write(struct browser *browser, bool then_quit);
void editing_save_copy(struct browser *browser, const char *path, bool replace);
/* Quits; but asks first if edits or files that are being written would be lost. */
void editing_quit(struct browser *browser);
