#include "edits.h"

Edit edit_of(const Variants *variants, int64_t call, int allele) {
    const int64_t *bounds = variants->offsets + 3 * call;
    const uint8_t *ref = variants->bases + bounds[0];
    const uint8_t *alt = variants->bases + bounds[1 + allele];
    int64_t ref_end = bounds[1] - bounds[0];
    int64_t alt_end = bounds[2 + allele] - bounds[1 + allele];
    if (is_star(variants, call, allele)) { // the deletion that it stands for is another call
        return (Edit){variants->positions[call], variants->positions[call]};
    }
    // The shared first base of an indel stays an anchor; the rest is trimmed from the right.
    int64_t shared = ref_end != alt_end && ref_end > 0 && alt_end > 0 && ref[0] == alt[0];
    while (ref_end > shared && alt_end > shared && ref[ref_end - 1] == alt[alt_end - 1]) {
        ref_end--;
        alt_end--;
    }
    while (shared < ref_end && shared < alt_end && ref[shared] == alt[shared]) {
        shared++;
    }
    int64_t position = variants->positions[call];
    return (Edit){position + shared, position + ref_end, alt_end - shared, alt + shared};
}

// A base of what a pure insertion adds, or of what a pure deletion removes.
static int gap_base(const Reference *reference, Edit edit, int64_t index) {
    return edit.length ? code_of(edit.bases[index]) : reference_at(reference, edit.start + index);
}

Extent extent_of(const Reference *reference, Edit edit) {
    int64_t left = 0;
    int64_t right = 0;
    int64_t unit = edit.length + edit.end - edit.start;
    // The far end of a long deletion may lie outside the reference bases that were fetched.
    if ((edit.length == 0 && unit <= 3 * LONGEST_REPEAT) || edit.end == edit.start) {
        while (right < LONGEST_REPEAT && reference_at(reference, edit.end + right) ==
                                             gap_base(reference, edit, right % unit)) {
            right++;
        }
        while (left < LONGEST_REPEAT && reference_at(reference, edit.start - 1 - left) ==
                                            gap_base(reference, edit, unit - 1 - left % unit)) {
            left++;
        }
    }
    return (Extent){edit.start - left, edit.end + right};
}

enum { LONGEST_UNIT = 40 };
enum { SHORTEST_TRACT = 10 }; // bases that repeat the one a unit earlier; and at least one unit

// The bases from `position` on, in the direction `step`, that equal the one `unit` further on.
static int64_t count_repeated(const Reference *reference, int64_t position, int step, int unit) {
    int64_t count = 0;
    for (; count < LONGEST_REPEAT; count++, position += step) {
        int base = reference_at(reference, position);
        if (base == UNKNOWN_BASE || base != reference_at(reference, position + step * unit)) {
            break;
        }
    }
    return count;
}

Extent repeat_around(const Reference *reference, int64_t position) {
    Extent longest = {position, position};
    for (int unit = 1; unit <= LONGEST_UNIT; unit++) {
        // The base itself may interrupt the repeat, so each side is measured from beside it.
        int64_t left = count_repeated(reference, position - 1, -1, unit);
        int64_t right = count_repeated(reference, position + 1, 1, unit);
        int64_t across = count_repeated(reference, position - unit, 1, unit);
        across = across > unit ? unit : 0;
        Extent found = {position - (left || across ? left + unit : 0),
                        position + 1 + (right || across ? right + unit : 0)};
        bool is_repeat = MAX(left, right) + across >= MAX(SHORTEST_TRACT, unit) ||
                         (across && left + right + across >= SHORTEST_TRACT);
        if (is_repeat && found.end - found.start > longest.end - longest.start) {
            longest = found;
        }
    }
    return longest;
}

bool implies(Edit whole, Edit part) {
    if (!is_change(part) || part.start < whole.start || part.end > whole.end) {
        return false;
    }
    bool same_place = part.start == whole.start && part.end == whole.end;
    bool substitutions =
        whole.length == whole.end - whole.start && part.length == part.end - part.start;
    if (!substitutions && !(same_place && part.length == whole.length)) {
        return false;
    }
    return !memcmp(whole.bases + (part.start - whole.start), part.bases, part.length);
}
