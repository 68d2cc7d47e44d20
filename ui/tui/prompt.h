/* One line of input in the footer, or a question that one key answers. */
#pragma once

#include "tui/screen.h"

struct browser;
typedef void prompt_handler(struct browser *browser, const char *answer);

struct prompt {
    prompt_handler *done; /* NULL while there is no prompt */
    struct text label, help, line;
    size_t cursor;
    bool fresh;    /* the line is a suggestion, which typing replaces */
    bool question; /* `done` is called only if the key is y */

    /* Whoever opens the prompt may set these two. */
    line_list *history;
    /* Adds the whole lines that `line` could become. */
    void (*complete)(struct browser *browser, const char *line, line_list *choices);
    size_t recalled;   /* how far back in the history the line is from; 0 if it is typed */
    struct text typed; /* what was, before that */
};

void prompt_open(struct prompt *prompt, const char *label, const char *help, const char *suggestion,
                 prompt_handler *done);
void prompt_ask(struct prompt *prompt, const char *question, prompt_handler *done);
void prompt_close(struct prompt *prompt);
void prompt_key(struct prompt *prompt, const struct event *event, struct browser *browser);
/* Types the text, with blanks for its line breaks. False if no line is being asked for. */
bool prompt_paste(struct prompt *prompt, const char *text);
void prompt_draw(const struct prompt *prompt, struct rect line);
/* Appends a typed path, with ~/ standing for the home folder as it would in a shell. */
void prompt_add_path(struct text *out, const char *typed);
