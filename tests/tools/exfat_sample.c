/* Writes the exFAT sample: a camera's card of 4 MiB. usage: exfat_sample IMAGE */
#include <stdio.h>

#include "base/text.h"
#include "support/exfat_forge.h"

static struct exfat_made add_text(struct exfat_forge *x, struct exfat_made *parent,
                                  const char *name, const char *text)
{
    x->content = text;
    return exfat_forge_file(x, parent, name, strlen(text), NULL);
}

/* Text in which each cluster says which one it is. */
static struct exfat_made add_parts(struct exfat_forge *x, struct exfat_made *parent,
                                   const char *name, unsigned count, const uint32_t *chain)
{
    enum { LINE = 64, SLACK = 192 };
    SCOPED(text_free) struct text text = {0};
    for (unsigned part = 1; part <= count; part++)
        for (unsigned line = 1; line <= x->forge.cluster_bytes / LINE; line++)
            text_add(
                &text, "%-*s\n", LINE - 1,
                word_of("This is line %u of cluster %u of %u in %s.", line, part, count, name).s);
    x->content = text.at;
    return exfat_forge_file(x, parent, name, text.length - SLACK, chain);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        return fputs("usage: exfat_sample IMAGE\n", stderr) != 0;
    struct exfat_forge *x = exfat_forge_new((struct exfat_shape){8192, .per_cluster = 8}, argv[1]);
    add_text(x, &x->root, "Read me.txt",
             "This card is a lesson in exFAT.\n\n"
             "Go to /DCIM/Whole.txt and press c. It is in one piece, so its cells in the FAT are\n"
             "not used. Press c again for its bits in the bitmap. Then try /DCIM/Pieces.txt.\n");
    struct exfat_made folder = exfat_forge_folder(x, &x->root, "DCIM");
    add_parts(x, &folder, "Whole.txt", 5, NULL);
    add_parts(x, &folder, "Pieces.txt", 5, (const uint32_t[]){20, 21, 300, 301, 40, 0});
    add_text(x, &x->root, "Привет, a name of two slots.txt",
             "The up-case table gives this name its capitals.\n");

    struct exfat_made reserved = add_parts(x, &x->root, "Set aside.txt", 2, NULL);
    forge_put(&x->forge, reserved.offsets[1] + 8, 128, 8);
    exfat_forge_seal(x, &reserved);
    struct exfat_made deleted =
        add_parts(x, &folder, "Deleted.txt", 3, (const uint32_t[]){50, 60, 61, 0});
    exfat_forge_delete(x, &deleted);
    exfat_forge_finish(x);
    forge_free(&x->forge);
    return 0;
}
