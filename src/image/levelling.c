#include "image/levelling.h"

static uint64_t page_at(const struct levelling *levelling, uint64_t page)
{
    return levelling->start + page * LEVELLING_PAGE;
}

uint64_t levelling_spare_at(const struct levelling *levelling)
{
    return page_at(levelling, levelling->pages);
}

uint64_t levelling_state_at(const struct levelling *levelling, unsigned copy)
{
    return page_at(levelling, levelling->pages + 1 + (uint64_t)copy * levelling->state_pages);
}

uint64_t levelling_config_at(const struct levelling *levelling)
{
    return levelling_state_at(levelling, LEVELLING_STATES);
}

uint64_t levelling_end(const struct levelling *levelling)
{
    return levelling_config_at(levelling) + LEVELLING_PAGE;
}

const struct levelling *levelling_at(const levelling_list *list, uint64_t offset)
{
    VEC_EACH (levelling, *list)
        if (offset >= levelling->start && offset < levelling_end(levelling))
            return levelling;
    return NULL;
}

static uint64_t stored_page(const struct levelling *levelling, uint64_t page)
{
    if (page == levelling->pages)
        return levelling->spare;
    uint64_t rotated = (page + levelling->pages - levelling->rounds) % levelling->pages;
    return rotated + (rotated >= levelling->spare);
}

static uint64_t shown_page(const struct levelling *levelling, uint64_t page)
{
    if (page == levelling->spare)
        return levelling->pages;
    return (page - (page > levelling->spare) + levelling->rounds) % levelling->pages;
}

static uint64_t move(const levelling_list *list, uint64_t offset,
                     uint64_t (*place)(const struct levelling *levelling, uint64_t page))
{
    const struct levelling *levelling = levelling_at(list, offset);
    if (!levelling || offset >= levelling_state_at(levelling, 0))
        return offset;
    uint64_t within = offset - levelling->start;
    return page_at(levelling, place(levelling, within / LEVELLING_PAGE)) + within % LEVELLING_PAGE;
}

uint64_t levelling_to_file(const levelling_list *list, uint64_t offset)
{
    return move(list, offset, stored_page);
}

uint64_t levelling_from_file(const levelling_list *list, uint64_t offset)
{
    return move(list, offset, shown_page);
}

uint64_t levelling_run(const levelling_list *list, uint64_t offset, uint64_t count)
{
    return list->count ? MIN(count, LEVELLING_PAGE - offset % LEVELLING_PAGE) : count;
}
