/* Reading the image again: because it has changed, or in another way. */
#pragma once

#include "tui/state.h"

void reloading_reload(struct browser *browser, bool asked);
void reloading_set_reading(struct browser *browser, struct reading reading);
/* Toggles the reading that the finding's cause stands for. The finding may be NULL. */
void reloading_assume(struct browser *browser, const struct finding *finding);
/* Once a new load is checked, drops the assumptions that it does without. True if it did. */
bool reloading_review(struct browser *browser);
