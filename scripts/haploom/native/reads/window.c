// Builds a site's candidate haplotypes: both its alleles, with every mix of its neighbours'.
#include "window.h"

#include <stdlib.h>

enum { SHORTEST_REPEAT = 3 };
enum { MAX_FIXED = 16 };       // homozygous calls in a window
enum { LOOK_BACK = 60 };       // a call that starts this far before a window may still change it
enum { ROOM_FOR_OTHERS = 64 }; // columns kept free for the neighbours' insertions

// The changes that make up one candidate, in order of position.
typedef struct {
    Edit edits[1 + MAX_NEIGHBOURS + MAX_FIXED];
    int count;
} Edits;

static void cover(Window *window, const Reference *reference, Edit edit) {
    Extent extent = extent_of(reference, edit);
    window->in_repeat |= extent.end - extent.start - (edit.end - edit.start) >= SHORTEST_REPEAT;
    window->start = MIN(window->start, extent.start - FLANK);
    window->end = MAX(window->end, extent.end + FLANK);
}

static bool is_inside(const Window *window, Edit edit) {
    return !is_change(edit) || (edit.start > window->start && edit.end < window->end);
}

// Finds the other believed hets that lie wholly in the window, nearest first. Returns their number.
static int find_neighbours(const Window *window, const Calls *calls, int64_t *found) {
    const Variants *hets = &calls->hets;
    const int64_t *positions = hets->positions;
    int64_t here = positions[window->site];
    int64_t left = window->site - 1;
    int64_t right = window->site + 1;
    int count = 0;
    while (count < MAX_NEIGHBOURS) {
        bool has_left = left >= 0 && positions[left] >= window->start - LOOK_BACK;
        bool has_right = right < hets->n && positions[right] < window->end;
        if (!has_left && !has_right) {
            break;
        }
        bool goes_left =
            has_left && (!has_right || here - positions[left] <= positions[right] - here);
        int64_t other = goes_left ? left-- : right++;
        if (!calls->excluded[other] && is_inside(window, edit_of(hets, other, 0)) &&
            is_inside(window, edit_of(hets, other, 1))) {
            found[count++] = other;
        }
    }
    return count;
}

// Finds the homozygous changes that lie wholly in the window. Returns their number.
static int find_fixed(const Window *window, const Calls *calls, Edit *found) {
    const Variants *background = &calls->background;
    int64_t call = lower_bound(background->positions, background->n, window->start - LOOK_BACK);
    int count = 0;
    while (call < background->n && background->positions[call] < window->end && count < MAX_FIXED) {
        Edit edit = edit_of(background, call, 1);
        if (is_inside(window, edit)) {
            found[count++] = edit;
        }
        call++;
    }
    return count;
}

static bool has_indel_in(const Variants *calls, Extent stretch) {
    int64_t call = lower_bound(calls->positions, calls->n, stretch.start - LOOK_BACK);
    for (; call < calls->n && calls->positions[call] < stretch.end; call++) {
        const int64_t *bounds = calls->offsets + 3 * call;
        int64_t ref = bounds[1] - bounds[0];
        bool is_indel = bounds[2] - bounds[1] != ref || bounds[3] - bounds[2] != ref;
        if (is_indel && calls->positions[call] + ref >= stretch.start) {
            return true;
        }
    }
    return false;
}

static Extent repeat_without_indels(const Calls *calls, int64_t site) {
    Extent repeat = repeat_around(&calls->reference, calls->hets.positions[site]);
    if (repeat.end == repeat.start) {
        return repeat;
    }
    repeat = (Extent){repeat.start - FLANK / 2, repeat.end + FLANK / 2};
    bool is_called = has_indel_in(&calls->hets, repeat) || has_indel_in(&calls->background, repeat);
    return is_called ? (Extent){0, 0} : repeat;
}

void place_window(Window *window, const Calls *calls, int64_t site, const Profile *profile) {
    window->site = site;
    window->profile = profile;
    window->built = false;
    window->tangled = false;
    window->in_repeat = false;
    window->start = INT64_MAX;
    window->end = INT64_MIN;
    int64_t longest = 0;
    for (int allele = 0; allele < 2; allele++) {
        Edit edit = edit_of(&calls->hets, site, allele);
        if (is_change(edit)) {
            cover(window, &calls->reference, edit);
        }
        longest = MAX(longest, edit.length);
    }
    window->too_long =
        window->end < window->start ||
        window->end - window->start + longest + 2 * PAD > MAX_COLUMNS - ROOM_FOR_OTHERS;
    const int64_t *bounds = calls->hets.offsets + 3 * site;
    bool is_snv = bounds[3] - bounds[0] == 3;
    int64_t neighbours[MAX_NEIGHBOURS];
    Edit fixed[MAX_FIXED];
    window->lone_snv = is_snv && !window->too_long && !find_neighbours(window, calls, neighbours) &&
                       !find_fixed(window, calls, fixed);
    window->cluster = cluster_around(calls, site, (Extent){window->start, window->end});
    window->repeat = is_snv ? repeat_without_indels(calls, site) : (Extent){0, 0};
}

// False, and nothing is added, if the edit overlaps one in the list.
static bool add_edit(Edits *list, Edit edit) {
    if (!is_change(edit)) {
        return true;
    }
    for (int i = 0; i < list->count; i++) {
        if (overlap(edit, list->edits[i])) {
            return false;
        }
    }
    int place = list->count++;
    while (place > 0 &&
           list->edits[place - 1].start + list->edits[place - 1].end > edit.start + edit.end) {
        list->edits[place] = list->edits[place - 1];
        place--;
    }
    list->edits[place] = edit;
    return true;
}

// Spells a candidate, padded on both sides. Returns its length, or 0 if it does not fit.
static int spell(const Window *window, const Reference *reference, const Edits *list,
                 uint8_t *codes) {
    int64_t length = window->end - window->start + 2 * PAD;
    for (int i = 0; i < list->count; i++) {
        length += list->edits[i].length - (list->edits[i].end - list->edits[i].start);
    }
    if (length > MAX_COLUMNS) {
        return 0;
    }
    int64_t position = window->start - PAD;
    for (int i = 0; i < list->count; i++) {
        Edit edit = list->edits[i];
        for (; position < edit.start; position++) {
            *codes++ = reference_at(reference, position);
        }
        for (int64_t k = 0; k < edit.length; k++) {
            *codes++ = code_of(edit.bases[k]);
        }
        position = edit.end;
    }
    for (; position < window->end + PAD; position++) {
        *codes++ = reference_at(reference, position);
    }
    return length;
}

// Writes one candidate's odds into one lane of zeroed columns.
static void fill_lane(Column *columns, int lane, const uint8_t *codes, int length,
                      const Profile *profile) {
    uint8_t contexts[MAX_COLUMNS];
    classify_contexts(codes, length, contexts);
    for (int i = 0; i < length; i++) {
        Column *column = &columns[i];
        float insertion = profile->gap[INSERTION][contexts[i]];
        float deletion = profile->gap[DELETION][contexts[i]];
        // Each column's odds are scaled to sum to one. A longer repeat offers more alignments,
        // and would otherwise win by that alone.
        float share = 1 / (1 + insertion + deletion);
        for (int base = 0; base < 4; base++) {
            if (codes[i] == UNKNOWN_BASE) {
                column->same[base][lane] = 0.25f * share;
            } else {
                column->other[base][lane] = profile->substitution[codes[i]][base] * share;
            }
        }
        column->same[codes[i]][lane] = share;
        column->same[UNKNOWN_BASE][lane] = 0.25f * share;
        column->insertion[lane] = insertion;
        column->deletion[lane] = deletion * share;
        column->insertion_extension[lane] = profile->extension[INSERTION][contexts[i]];
        column->deletion_extension[lane] = profile->extension[DELETION][contexts[i]];
    }
}

// Makes room for `needed` zeroed columns. False if memory ran out.
static bool clear_columns(Window *window, int needed) {
    if (needed > window->capacity) {
        free(window->columns);
        window->columns = malloc(needed * sizeof(Column));
        window->capacity = window->columns ? needed : 0;
        if (!window->columns) {
            return false;
        }
    }
    if (needed) {
        memset(window->columns, 0, needed * sizeof(Column));
    }
    return true;
}

bool build_candidates(Window *window, const Calls *calls) {
    int64_t hets[1 + MAX_NEIGHBOURS] = {window->site};
    int n_hets = 1 + find_neighbours(window, calls, hets + 1);
    Edit fixed[MAX_FIXED];
    int n_fixed = find_fixed(window, calls, fixed);

    uint8_t codes[MAX_CANDIDATES][MAX_COLUMNS];
    int lengths[MAX_CANDIDATES];
    int count = 0;
    int shortest = MAX_COLUMNS;
    int longest = 0;
    for (int alleles = 0; alleles < 1 << n_hets; alleles++) { // a bit for each of `hets`
        Edits list;
        list.count = 0;
        bool possible = true;
        for (int k = 0; k < n_hets; k++) {
            possible &= add_edit(&list, edit_of(&calls->hets, hets[k], alleles >> k & 1));
        }
        for (int k = 0; k < n_fixed; k++) {
            add_edit(&list, fixed[k]); // a homozygous call gives way to a het that overlaps it
        }
        int length = possible ? spell(window, &calls->reference, &list, codes[count]) : 0;
        if (length) {
            shortest = MIN(shortest, length);
            longest = MAX(longest, length);
            lengths[count] = length;
            window->alleles[count] = alleles & 1;
            count++;
        }
    }

    int unchanged = window->end - window->start + 2 * PAD;
    window->n_candidates = count;
    window->n_columns = longest;
    window->least_shift = shortest - unchanged;
    window->most_shift = longest - unchanged;
    if (!clear_columns(window, (count + LANES - 1) / LANES * longest)) {
        return false;
    }
    for (int k = 0; k < count; k++) {
        Column *columns = window->columns + k / LANES * longest;
        fill_lane(columns, k % LANES, codes[k], lengths[k], window->profile);
    }
    window->built = true;
    return true;
}
