#include "cli/cli.h"

#include "disk/where.h"
#include "fs/table.h"

static void print_json(const struct volume *volume, const struct chain *chain, const char *owner)
{
    static const char *const stops[] = {
        [STOP_END] = "end",         [STOP_FREE] = "free", [STOP_BAD] = "bad",
        [STOP_OUTSIDE] = "outside", [STOP_LOOP] = "loop", [STOP_ABSENT] = "missing"};
    VEC_EACH (extent, chain->extents) {
        struct json *object = json_start();
        bool last = extent == &VEC_LAST(chain->extents);
        json_put_number(object, "cluster", extent->cluster);
        json_put_number(object, "count", extent->count);
        json_put_number(object, "offset", volume_cluster_offset(volume, extent->cluster));
        json_put_number(object, "file_offset",
                        (uint64_t)extent->index * volume->heap.cluster_bytes);
        json_put_number(object, "next", last ? chain->next : extent[1].cluster);
        json_put_text(object, "stop", last ? stops[chain->stop] : NULL);
        json_put_text(object, "owner", owner);
        if (chain->contiguous)
            json_put_flag(object, "contiguous", true);
        json_print(object);
    }
}

static void print_text(const struct volume *volume, const struct chain *chain, const char *owner,
                       bool has_entry)
{
    output_line(BOLD "%s" PLAIN "  %s of %s in %s", owner ? owner : "(no owner)",
                word_count(chain->clusters, "cluster").s, word_size(volume->heap.cluster_bytes).s,
                word_count(chain->extents.count, "fragment").s);
    if (chain->contiguous)
        output_line(DIM "%s",
                    has_entry
                        ? "it is marked as being in one piece, so its cells are not used"
                        : "it has neither an entry nor a chain, so it is taken to be in one piece");
    if (chain->clusters)
        output_line(DIM "%12s %12s %10s %12s %14s  next", "first", "last", "count", "file offset",
                    "disk offset");
    VEC_EACH (extent, chain->extents) {
        uint32_t next = extent == &VEC_LAST(chain->extents) ? chain->next : extent[1].cluster;
        output_line("%12u %12u %10u %12" PRIu64 " %14s  → %s", extent->cluster,
                    extent->cluster + extent->count - 1, extent->count,
                    (uint64_t)extent->index * volume->heap.cluster_bytes,
                    word_of("0x%" PRIx64, volume_cluster_offset(volume, extent->cluster)).s,
                    table_word(volume, next).s);
    }
}

/* The file whose chain the address belongs to, or for a chain of no file only its first cluster;
 * false if it belongs to none. */
static bool find_start(const struct where *where, const struct place *place, struct text *owner,
                       struct named_file *named, struct error *error)
{
    uint64_t entry = where->form == WHERE_CLUSTER ? 0 : place_entry_offset(place);
    /* The path of the root leads to its first slot, which is some file's. */
    if (where->form == WHERE_PATH && where->span.bits != (uint64_t)SLOT_BYTES * 8)
        entry = 0;
    if (entry) {
        place_entry(place->volume, entry, named);
        place_entry_path(place->volume, entry, owner);
        return !(named->file.flags & FILE_DELETED) ||
               fail(error, "%s is deleted, so it has no chain of its own", owner->at);
    }
    if (place->area == AREA_ROOT)
        return fail(error, "the root directory of FAT12 and FAT16 has a fixed place, and no chain");
    if (!place->volume || !volume_has_cluster(place->volume, place->cluster))
        return fail(error, "no chain is there; give a path, cluster:N or cell:N");
    named->file = (struct file){.cluster = place->cluster};
    if (place->ownership.holder) {
        place_holder(place->volume, place->ownership.holder, named);
        place_holder_path(place->volume, place->ownership.holder, owner);
    }
    return true;
}

int cli_chain(struct input *input)
{
    struct where where;
    struct error error;
    if (!where_resolve(input->disk, NULL, input->options->operands.at[1], &where, &error))
        return output_trouble(&error);
    struct place place =
        trail_node(&where.trail)->kind->role == ROLE_BIT && where.form == WHERE_NODE
            ? disk_place_of_node(trail_node(&where.trail))
            : disk_place(input->disk, where.span.first);
    SCOPED(text_free) struct text owner = {0};
    SCOPED(chain_free) struct chain chain = {0};
    struct named_file named = {0};
    input->part = disk_part_at(input->disk, span_offset(where.span));
    if (!find_start(&where, &place, &owner, &named, &error))
        return output_trouble(&error);
    /* It is judged as cat and ls judge it, and then shown to its very end. */
    bool sound = true;
    if (owner.at && !(named.file.flags & FILE_GUESSED)) {
        file_chain(place.volume, &named.file, NULL, &chain);
        sound = file_chain_is_sound(place.volume, &named.file, &chain, &error);
    }
    const struct chain judged = {.stop = chain.stop, .next = chain.next};
    if (named.file.cluster && !chain.contiguous)
        chain_read(place.volume, owners_copy(place.volume), named.file.cluster, UINT32_MAX, NULL,
                   &chain);
    if (input->json)
        print_json(place.volume, &chain, owner.at);
    else
        print_text(place.volume, &chain, owner.at, named.file.entry);
    if (!sound)
        output_message("%s", error.text);
    if (chain.stop != STOP_END && (sound || judged.stop != chain.stop || judged.next != chain.next))
        output_message("%s", chain_describe_stop(&chain).s);
    return owner.at && (!sound || chain.stop != STOP_END) ? STATUS_FAULT : STATUS_DONE;
}
