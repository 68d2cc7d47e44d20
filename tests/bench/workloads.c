#include "bench/workloads.h"

#include <stdio.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/mem.h"
#include "base/text.h"
#include "support/exfat_forge.h"

#define GIB_SECTORS (UINT64_C(1) << 21)

enum { PIECES = 128, PIECE_CLUSTERS = 64 };

/* 256 MiB in 128 pieces, and 100,000 long-named files in 1,000 folders for each unit of scale. */
static struct forge *card_of(const char *path, unsigned scale)
{
    struct forge *forge =
        forge_new((struct shape){32, 32 * GIB_SECTORS * scale, .per_cluster = 64}, path);
    uint32_t chain[PIECES * PIECE_CLUSTERS + 1] = {0};
    uint64_t seed = 1;
    for (uint32_t i = 0; i < PIECES * PIECE_CLUSTERS; i++)
        chain[i] = 10 + i / PIECE_CLUSTERS * 2 * PIECE_CLUSTERS + i % PIECE_CLUSTERS;
    forge->hollow = scale > 1;
    forge->next = forge_file(forge, &forge->root, "VIDEO.BIN", 256 * MIB, chain).last;
    forge->hollow = true;
    for (unsigned year = 0; year < 10 * scale; year++) {
        struct made top = forge_folder(forge, &forge->root, word_of("Archive %03u", year).s);
        for (unsigned album = 0; album < 100; album++) {
            struct made folder = forge_folder(forge, &top, word_of("Album number %03u", album).s);
            for (unsigned n = 0; n < 100; n++, seed = seed * 48271 % INT32_MAX)
                forge_file(forge, &folder, word_of("Holiday picture %04u.jpeg", n).s,
                           1 + (uint32_t)(seed % 400000), NULL);
        }
    }
    return forge;
}

static struct forge *card(const char *path)
{
    return card_of(path, 1);
}

/* The card, with one link of the video freed and one of a picture sent astray, in both FATs. */
static struct forge *card_damaged(const char *path)
{
    struct forge *forge = card_of(path, 1);
    forge->cells[40] = 0;
    forge->cells[forge->next / 2] = forge->next + 1000;
    return forge;
}

static struct forge *card10(const char *path)
{
    return card_of(path, 10);
}

/* 2 TiB: 67 million clusters, half of them in 250 files of 4 GiB. */
static struct forge *huge(const char *path)
{
    struct forge *forge =
        forge_new((struct shape){32, 2048 * GIB_SECTORS - 2048, .per_cluster = 64}, path);
    forge->hollow = true;
    for (unsigned n = 0; n < 250; n++)
        forge_file(forge, &forge->root, word_of("CLIP%04u.MOV", n).s, UINT32_MAX - 32767, NULL);
    return forge;
}

/* One folder of 65,534 files. */
static struct forge *wide(const char *path)
{
    struct forge *forge = forge_new((struct shape){32, 4 * GIB_SECTORS, .per_cluster = 8}, path);
    struct made folder = forge_folder(forge, &forge->root, "LOGS");
    forge->hollow = true;
    for (unsigned n = 0; n < 65534; n++)
        forge_file(forge, &folder, word_of("L%07u.CSV", n).s, 100, NULL);
    return forge;
}

/* 512 MiB with no holes. */
static struct forge *dense(const char *path)
{
    struct forge *forge = forge_new((struct shape){32, GIB_SECTORS / 2, .per_cluster = 8}, path);
    forge_file(forge, &forge->root, "FULL.BIN", (forge->clusters - 1) * forge->cluster_bytes, NULL);
    return forge;
}

/* As the card, with each picture in one piece. */
static void exfat_card(const char *path)
{
    struct exfat_forge *x =
        exfat_forge_new((struct exfat_shape){32 * GIB_SECTORS, .per_cluster = 64}, path);
    uint64_t seed = 1;
    x->forge.hollow = true;
    for (unsigned year = 0; year < 10; year++) {
        struct exfat_made top = exfat_forge_folder(x, &x->root, word_of("Archive %03u", year).s);
        for (unsigned album = 0; album < 100; album++) {
            struct exfat_made folder =
                exfat_forge_folder(x, &top, word_of("Album number %03u", album).s);
            for (unsigned n = 0; n < 100; n++, seed = seed * 48271 % INT32_MAX)
                exfat_forge_file(x, &folder, word_of("Holiday picture %04u.jpeg", n).s,
                                 1 + seed % 400000, NULL);
        }
    }
    exfat_forge_finish(x);
    forge_free(&x->forge);
}

/* 2 TiB: 17 million clusters, half of them in 250 files of 4 GiB. */
static void exfat_huge(const char *path)
{
    struct exfat_forge *x =
        exfat_forge_new((struct exfat_shape){2048 * GIB_SECTORS, .per_cluster = 256}, path);
    x->forge.hollow = true;
    for (unsigned n = 0; n < 250; n++)
        exfat_forge_file(x, &x->root, word_of("CLIP%04u.MOV", n).s, 4 * GIB, NULL);
    exfat_forge_finish(x);
    forge_free(&x->forge);
}

void workloads_make(void)
{
    static const struct {
        const char *name;
        struct forge *(*make)(const char *path);
        void (*make_exfat)(const char *path);
    } workloads[] = {{"card.img", card},
                     {"damaged.img", card_damaged},
                     {"card10.img", card10},
                     {"huge.img", huge},
                     {"wide.img", wide},
                     {"dense.img", dense},
                     {"xcard.img", NULL, exfat_card},
                     {"xhuge.img", NULL, exfat_huge}};
    for (size_t i = 0; i < COUNT_OF(workloads); i++) {
        if (access(workloads[i].name, F_OK) == 0)
            continue;
        fprintf(stderr, "making %s\n", workloads[i].name);
        if (workloads[i].make) {
            struct forge *forge = workloads[i].make("unfinished");
            forge_finish(forge);
            forge_free(forge);
        } else {
            workloads[i].make_exfat("unfinished");
        }
        rename("unfinished", workloads[i].name);
    }
}
