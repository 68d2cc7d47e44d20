#include "tui/extracting.h"

#include "fs/deleted.h"
#include "fs/extract.h"

struct request {
    struct volume *volume;
    struct named_file named;
    struct text path, folder;
    struct extraction extraction;
    struct error first; /* the first thing worth reporting */
    bool started;
};

static void report(void *context, const char *path, const char *message)
{
    struct request *request = context;
    if (!*request->first.text)
        fail(&request->first, "%s: %s", path, message);
}

static void work(void *context, struct progress *progress)
{
    struct request *request = context;
    const struct located source = {request->named.file, request->path.at};
    /* Deleted files come along only when one asks for something that is itself not live. */
    enum listed what = source.file.flags & (FILE_DELETED | FILE_LOST) ? LIST_ALL : LIST_LIVE;
    request->extraction = (struct extraction){what, false, progress, report, request};
    /* The tree may show partial results, but an extraction needs the complete indexes. */
    owners_require(request->volume, progress);
    if (source.file.flags & (FILE_GUESSED | FILE_LOST))
        deleted_require(request->volume, source.file.flags & FILE_LOST, progress);
    request->started = extract_into(request->volume, &source, request->folder.at,
                                    &request->extraction, &request->first);
}

static void release(struct request *request)
{
    text_free(&request->path);
    text_free(&request->folder);
    free(request);
}

static void finish(struct browser *browser, void *context, bool cancelled)
{
    struct request *request = context;
    struct error summary = extract_summary(&request->extraction, request->folder.at);
    const char *first = request->first.text;
    if (cancelled)
        browser_say(browser, "cancelled; %s", summary.text);
    else if (!request->started)
        browser_complain(browser, "%s", first);
    else
        browser_say(browser, "%s%s" YELLOW "%s", summary.text, *first ? "\n" : "", first);
    release(request);
}

static void submit(struct browser *browser, const char *folder)
{
    struct request *request = mem_alloc(1, sizeof *request);
    text_add(&request->path, "%s", "");
    prompt_add_path(&request->folder, *folder ? folder : ".");
    request->volume = selection_volume(&browser->selection);
    bool found =
        request->volume && selection_file(&browser->selection, &request->named, &request->path);
    if (found && request->named.file.flags & FILE_ROOT)
        text_cut(&request->path, 0);
    if (!found || !browser_start_task(browser, work, (struct task){request, finish}))
        release(request);
}

void extracting_start(struct browser *browser)
{
    struct named_file named;
    SCOPED(text_free) struct text path = {0};
    SCOPED(text_free) struct text help = {0};
    if (!selection_file(&browser->selection, &named, &path))
        return;
    text_add(&help,
             DIM "%s goes into this folder, which is made if need be; no file will be replaced",
             path.length ? path.at : "everything");
    prompt_open(&browser->prompt, "extract to: ", help.at, ".", submit);
}
