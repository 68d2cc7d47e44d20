#include "base/number_fit.h"

#include "base/bytes.h"

enum { MAX_SHIFT = 31, MAX_SCALE = 16 }; /* in bits */

const struct piece fit_two_bytes[] = {{"low byte", 0, 8}, {"high byte", 8, 8}, {0}};
const struct piece fit_four_bytes[] = {
    {"low byte", 0, 8}, {"second byte", 8, 8}, {"third byte", 16, 8}, {"top byte", 24, 8}, {0}};

static uint32_t shifted(uint32_t value, int64_t right)
{
    return right < 0 ? value << -right : value >> right;
}

static uint32_t mask_of(const struct piece *piece)
{
    return (uint32_t)bits_max(piece->bits);
}

static uint32_t whole_mask(const struct piece *pieces)
{
    uint32_t mask = 0;
    for (; pieces->name; pieces++)
        mask |= mask_of(pieces) << pieces->first;
    return mask;
}

static uint32_t piece_apply(const struct piece_fit *part, uint32_t meant)
{
    return (shifted(meant, part->shift) & part->kept) | part->set;
}

static bool piece_is_right(const struct piece *piece, const struct piece_fit *part)
{
    return part->shift == (int)piece->first && part->kept == mask_of(piece);
}

uint32_t number_fit_apply(const struct number_fit *fit, uint32_t meant)
{
    if (fit->kind == FIT_SAME)
        return meant;
    if (fit->rounds_up)
        return (uint32_t)divide_up(meant, UINT64_C(1) << -fit->by);
    if (fit->kind != FIT_PIECES)
        return (fit->kind == FIT_OFFSET ? meant + (uint32_t)fit->by : shifted(meant, -fit->by)) &
               whole_mask(fit->pieces);
    uint32_t written = 0;
    for (size_t i = 0; fit->pieces[i].name; i++)
        written |= piece_apply(&fit->parts[i], meant) << fit->pieces[i].first;
    return written;
}

uint32_t number_fit_undo(const struct number_fit *fit, uint32_t written, uint32_t like)
{
    if (fit->kind == FIT_SAME)
        return written;
    if (fit->kind == FIT_OFFSET)
        return (written - (uint32_t)fit->by) & whole_mask(fit->pieces);
    if (fit->kind == FIT_SCALE)
        return shifted(written, fit->by) | (like & ~shifted(whole_mask(fit->pieces), fit->by));
    for (size_t i = 0; fit->pieces[i].name; i++) {
        const struct piece_fit *part = &fit->parts[i];
        uint32_t known = shifted(part->kept, -part->shift);
        like = (like & ~known) | (shifted(written >> fit->pieces[i].first, -part->shift) & known);
    }
    return like;
}

static size_t count_piece(const struct piece *piece, const struct piece_fit *part,
                          const pair_list *pairs)
{
    size_t count = 0;
    VEC_EACH (pair, *pairs)
        count += piece_apply(part, pair->meant) == (pair->written >> piece->first & mask_of(piece));
    return count;
}

/* Each bit is kept, unless a constant agrees with more of the pairs. */
static struct piece_fit fit_mask(const struct piece *piece, int shift, bool may_keep,
                                 const pair_list *pairs)
{
    struct piece_fit part = {shift};
    for (unsigned bit = 0; bit < piece->bits; bit++) {
        size_t ones = 0;
        size_t same = 0;
        VEC_EACH (pair, *pairs) {
            uint32_t written = pair->written >> (piece->first + bit) & 1;
            ones += written;
            same += written == (shifted(pair->meant, shift) >> bit & 1);
        }
        if (may_keep && same >= MAX(ones, pairs->count - ones))
            part.kept |= 1U << bit;
        else if (ones * 2 > pairs->count)
            part.set |= 1U << bit;
    }
    return part;
}

struct piece_search {
    const struct piece *piece;
    const pair_list *pairs;
    struct piece_fit best;
    size_t most;
};

static void try_piece(struct piece_search *search, struct piece_fit part)
{
    size_t count = count_piece(search->piece, &part, search->pairs);
    if (count > search->most) {
        search->best = part;
        search->most = count;
    }
}

static struct piece_fit fit_piece(const struct piece *piece, const pair_list *pairs)
{
    const int right = (int)piece->first;
    struct piece_search search = {piece, pairs, {right, mask_of(piece)}};
    try_piece(&search, search.best);
    try_piece(&search, fit_mask(piece, right, false, pairs));
    /* The nearest shifts come first: a slip is small. */
    for (int step = 1; step <= 4 * MAX_SHIFT && search.most < pairs->count; step++) {
        int shift = right + (step % 2 ? (step + 1) / 2 : -step / 2);
        if (shift > -(int)piece->bits && shift <= MAX_SHIFT)
            try_piece(&search, (struct piece_fit){shift, mask_of(piece)});
    }
    try_piece(&search, fit_mask(piece, right, true, pairs));
    return search.best;
}

/* The difference that more than half of the pairs have, if there is one. */
static int64_t common_difference(const pair_list *pairs)
{
    int64_t leader = 0;
    size_t lead = 0;
    VEC_EACH (pair, *pairs) {
        int64_t difference = (int64_t)pair->written - pair->meant;
        leader = lead ? leader : difference;
        lead = difference == leader ? lead + 1 : lead - 1;
    }
    return leader;
}

static void try_fit(struct number_fit *best, struct number_fit fit, const pair_list *pairs)
{
    VEC_EACH (pair, *pairs)
        fit.explained += number_fit_apply(&fit, pair->meant) == pair->written;
    if (fit.explained > best->explained)
        *best = fit;
}

struct number_fit number_fit_find(const struct piece *pieces, const pair_list *pairs)
{
    struct number_fit best = {FIT_SAME, pieces};
    try_fit(&best, best, pairs);
    if (best.explained == pairs->count)
        return best;
    struct number_fit by_pieces = {FIT_PIECES, pieces};
    bool is_constant = true; /* what is written */
    for (size_t i = 0; pieces[i].name; i++)
        by_pieces.parts[i] = fit_piece(&pieces[i], pairs);
    VEC_EACH (pair, *pairs)
        is_constant &= pair->written == pairs->at->written;
    /* Any long shift gives zeros, and one pair alone has some difference. */
    if (!is_constant) {
        try_fit(&best, (struct number_fit){FIT_OFFSET, pieces, common_difference(pairs)}, pairs);
        for (int power = -MAX_SCALE; power <= MAX_SCALE; power++)
            try_fit(&best, (struct number_fit){FIT_SCALE, pieces, power}, pairs);
        for (int power = -MAX_SCALE; power < 0; power++)
            try_fit(&best, (struct number_fit){FIT_SCALE, pieces, power, true}, pairs);
    }
    for (size_t i = 0; is_constant && pairs->count > 1 && pieces[i].name; i++)
        by_pieces.parts[i] = fit_mask(&pieces[i], (int)pieces[i].first, false, pairs);
    try_fit(&best, by_pieces, pairs);
    return best;
}

bool number_fit_only_drops(const struct number_fit *fit)
{
    for (size_t i = 0; fit->kind == FIT_PIECES && fit->pieces[i].name; i++)
        if (!piece_is_right(&fit->pieces[i], &fit->parts[i]) &&
            (fit->parts[i].kept || fit->parts[i].set))
            return false;
    return fit->kind == FIT_PIECES;
}

bool number_fit_is_constant(const struct number_fit *fit)
{
    return number_fit_apply(fit, 0) == number_fit_apply(fit, UINT32_MAX);
}

static struct word shift_word(int shift)
{
    return word_of("%s %d", shift < 0 ? "<<" : ">>", shift < 0 ? -shift : shift);
}

static void describe_piece(const struct piece *piece, const struct piece_fit *part,
                           struct text *out)
{
    int digits = (int)piece->bits / 4;
    uint32_t cleared = mask_of(piece) & ~part->kept & ~part->set;
    text_add(out, "the %s ", piece->name);
    if (!part->kept)
        text_add(out, "is always 0x%0*X", digits, part->set);
    else if (part->shift != (int)piece->first)
        text_add(out, "is value %s; it should be %s",
                 part->shift ? shift_word(part->shift).s : "unshifted",
                 piece->first ? shift_word((int)piece->first).s : "unshifted");
    else
        text_add(out, "has bits %s%s%s",
                 cleared ? word_of("0x%0*X cleared", digits, cleared).s : "",
                 cleared && part->set ? " and " : "",
                 part->set ? word_of("0x%0*X set", digits, part->set).s : "");
}

void number_fit_describe(const struct number_fit *fit, struct text *out)
{
    uint64_t amount = (uint64_t)(fit->by < 0 ? -fit->by : fit->by);
    size_t start = out->length;
    if (fit->kind == FIT_SAME)
        text_add(out, "the value is right");
    else if (fit->kind == FIT_OFFSET)
        text_add(out, "the value is %" PRIu64 " too %s", amount, fit->by < 0 ? "low" : "high");
    else if (fit->kind == FIT_SCALE)
        text_add(out, "the value is %s by %" PRIu64 "%s", fit->by < 0 ? "divided" : "multiplied",
                 UINT64_C(1) << amount, fit->rounds_up ? " and rounded up" : "");
    else if (number_fit_is_constant(fit))
        text_add(out, "the value is always %u", number_fit_apply(fit, 0));
    for (size_t i = 0;
         fit->kind == FIT_PIECES && !number_fit_is_constant(fit) && fit->pieces[i].name; i++)
        if (!piece_is_right(&fit->pieces[i], &fit->parts[i])) {
            text_add(out, "%s", out->length > start ? ", and " : "");
            describe_piece(&fit->pieces[i], &fit->parts[i], out);
        }
}
