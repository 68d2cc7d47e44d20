/* Reading the image again: because it has changed, or in another way. */
#pragma once

#include "tui/state.h"

void reloading_reload(struct browser *browser, bool asked);
/* The same, but the message that is shown stays, unless the file cannot be read. */
void reloading_reload_quietly(struct browser *browser);
/* The same for a file that has been made again with the same bytes: what is marked as changed
 * stays.
 */
void reloading_reopen(struct browser *browser);
bool reloading_set_reading(struct browser *browser, struct reading reading);
/* Toggles the reading that the finding's cause stands for. The finding may be NULL. */
void reloading_assume(struct browser *browser, const struct finding *finding);
/* Once a new load is checked, drops the assumptions that it does without. True if it did. */
bool reloading_review(struct browser *browser);
