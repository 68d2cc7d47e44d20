#include "tui/keymap.h"

#include <string.h>

#include "base/mem.h"

const struct binding keymap[ACTION_COUNT] = {
    [ACTION_UP] = {"Up k", "up", "Moving"},
    [ACTION_DOWN] = {"Down j", "down"},
    [ACTION_LEFT] = {"Left h", "left; in the tree, close or go to the parent"},
    [ACTION_RIGHT] = {"Right l", "right; in the tree, open"},
    [ACTION_PAGE_UP] = {"PgUp", "a page up"},
    [ACTION_PAGE_DOWN] = {"PgDn", "a page down"},
    [ACTION_FIRST] = {"g Home", "the start of this branch or region; again for the next one out"},
    [ACTION_LAST] = {"G End", "its end, in the same way"},
    [ACTION_TOGGLE] = {"Space", "open or close"},
    [ACTION_OTHER_PANE] = {"Tab", "the other pane; in a view, its other form"},
    [ACTION_ZOOM] = {"z", "give the pane the whole width"},
    [ACTION_SPLIT_LEFT] = {"(", "move the split to the left"},
    [ACTION_SPLIT_RIGHT] = {")", "and to the right"},
    [ACTION_TEXT] = {"t", "always show the bytes as text too, even in a FAT"},
    [ACTION_FOLLOW] = {"Enter", "follow the selection's pointer, or open it", "Following"},
    [ACTION_LINK] = {"1 2 3 4 5 6 7 8", "follow one of the links under the panel"},
    [ACTION_NEXT] = {"]", "the next cluster of the chain"},
    [ACTION_PREVIOUS] = {"[", "the previous cluster"},
    [ACTION_NEXT_FRAGMENT] = {"}", "the next fragment"},
    [ACTION_PREVIOUS_FRAGMENT] = {"{", "the previous fragment"},
    [ACTION_ACROSS] =
        {"c", "from data to its cell, its bit on exFAT, and back; from an entry to its first cell"},
    [ACTION_OWNER] = {"o", "the owner's directory entry"},
    [ACTION_LAST_BYTE] = {"$", "the file's last byte"},
    [ACTION_BACK] = {"< Backspace", "back to where you were"},
    [ACTION_FORWARD] = {">", "forward again"},
    [ACTION_GO] = {":", "go to an address, or run a command"},
    [ACTION_EXPLAIN] = {"i", "the whole explanation of the selection", "Looking"},
    [ACTION_FINDINGS] = {"f", "the findings"},
    [ACTION_FILES] = {"L", "all files in one list; / filters it"},
    [ACTION_SORT] = {"s", "sort that by size, date, fragments or name"},
    [ACTION_MAP] = {"m", "the map of the clusters"},
    [ACTION_MAP_IN] = {"+ =", "zoom the map in"},
    [ACTION_MAP_OUT] = {"-", "zoom the map out"},
    [ACTION_DIFFERENCES] = {"d", "the differences: your edits, --against, or the last reload"},
    [ACTION_VIEW] = {"v", "view the file"},
    [ACTION_EXTRACT] = {"x", "extract the file or folder"},
    [ACTION_COPY] = {"y", "copy the address; in the hex pane, the bytes"},
    [ACTION_SEARCH] = {"/", "search for a name, text or hex bytes; with no text, list the hits"},
    [ACTION_NEXT_HIT] = {"n", "the next hit, or difference"},
    [ACTION_PREVIOUS_HIT] = {"N", "the previous one"},
    [ACTION_EDIT] = {"e", "edit the selection; in the hex pane, its digits", "Trying a fix"},
    [ACTION_FIX] = {"F", "apply the finding's one right value"},
    [ACTION_CHECKSUMS] = {"C", "renew exFAT's checksums over your edits"},
    [ACTION_ASSUME] = {"a", "read the image as the finding's cause says, or stop doing so"},
    [ACTION_UNDO] = {"u", "undo"},
    [ACTION_REDO] = {"Ctrl-R", "redo"},
    [ACTION_WRITERS] = {"w", "the lines of your code that wrote the selection", "With --run"},
    [ACTION_RUN] = {"r", "run the command again"},
    [ACTION_RELOAD] = {"R", "reload the image", "General"},
    [ACTION_REDRAW] = {"Ctrl-L", "redraw the screen"},
    [ACTION_TOUR] = {"T", "with --demo: the next step of the tour"},
    [ACTION_HELP] = {"? F1", "this help"},
    [ACTION_CLOSE] = {"Esc", "close a view, or cancel"},
    [ACTION_QUIT] = {"q", "close a view; else quit"},
};

const struct colon_help keymap_commands[] = {
    {"w FILE", "save a raw copy with the edits; w! replaces a file"},
    {"w", "write the edits in place; needs --write"},
    {"set WHERE=VALUE", "edit something that is not selected"},
    {"as WHAT", "read the bytes from the cursor on as boot, mbr, directory, fat12, fat16 or fat32; "
                "none to stop"},
    {"assume CAUSE", "read the image as that mistake meant it; none to stop"},
    {"scan", "look through all of the image for volumes, and switch to one"},
    {"offset BYTES",
     "read a volume there, or at the cursor, and guess its layout if need be; none to stop"},
    {"copy N", "read FAT copy N; auto to let fatscope choose"},
    {"fat BITS", "read cells of 12, 16 or 32 bits; auto to stop"},
    {"codepage N", "the code page of short names"},
    {"q", "quit; q! drops the edits, and wq writes them first"},
};

const size_t keymap_command_count = COUNT_OF(keymap_commands);

enum action keymap_find(const char *key)
{
    for (enum action action = 0; action < ACTION_COUNT; action++)
        for (const char *word = keymap[action].keys; *word; word += strspn(word, " ")) {
            size_t length = strcspn(word, " ");
            if (length == strlen(key) && strncmp(word, key, length) == 0)
                return action;
            word += length;
        }
    return ACTION_COUNT;
}
