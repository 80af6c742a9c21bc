// Scores an alignment at a tandem repeat: by its length there, and else by its sequence.
#include <math.h>

#include "structures.h"

enum { MOST_EDITS = 400 };
static const double ODDS_PER_EDIT = 20;

// Ukkonen's method: for each number of edits, how far each diagonal of the table is reached.
int64_t distance_to_read(Sequence allele, const Record *record, int64_t from, int64_t to) {
    int64_t length = to - from;
    int64_t rows[2][2 * MOST_EDITS + 5];
    int64_t *before = rows[0] + MOST_EDITS + 2;
    int64_t *now = rows[1] + MOST_EDITS + 2;
    const int64_t unreached = -(1 << 30);
    before[-1] = before[1] = unreached;
    before[0] = -1;
    for (int64_t edits = 0; edits < MOST_EDITS; edits++) {
        for (int64_t shift = -edits; shift <= edits; shift++) {
            int64_t at = MAX(MAX(before[shift], before[shift + 1]) + 1, before[shift - 1]);
            at = MIN(at, MIN(allele.length, length - shift));
            bool is_inside = at >= 0 && at + shift >= 0;
            while (is_inside && at < allele.length && at + shift < length) {
                int base = base_at(record, from + at + shift);
                if (base != UNKNOWN_BASE && "ACGT"[base] != allele.letters[at]) {
                    break;
                }
                at++;
            }
            if (at == allele.length && at + shift == length) {
                return edits;
            }
            now[shift] = is_inside ? at : unreached;
        }
        now[-edits - 2] = now[-edits - 1] = now[edits + 1] = now[edits + 2] = unreached;
        int64_t *spare = before;
        before = now;
        now = spare;
    }
    return MOST_EDITS;
}

// What a read has in a repeat.
typedef struct {
    int64_t growth;   // the bases that it has more than the reference
    int64_t from, to; // its bases, from the one before the repeat on
} Tract;

// Long gaps count up to `slack` bases away, since aligners place them roughly.
static Tract tract_of(const Structure *call, const Record *record, int64_t slack) {
    Tract tract = {0};
    int64_t position = record->position;
    int64_t in_read = 0;
    for (int64_t op = 0; op < record->n_ops && position <= call->end + slack; op++) {
        int64_t span = bases_on_reference(record, op);
        int64_t size = bases_on_read(record, op);
        if (span && position < call->start) {
            tract.from = in_read + MIN(call->start - 1 - position, size);
        }
        if (span && position <= call->end) {
            tract.to = in_read + MIN(call->end - position, size);
        }
        int64_t distance = MAX(call->start - position - span, position - call->end);
        int64_t reach = span + size >= SHORTEST_PART ? slack : REPEAT_FLANK / 2;
        if (GAPS >> op_kind(record, op) & 1 && distance <= reach) {
            tract.growth += size - span;
        }
        position += span;
        in_read += size;
    }
    return tract;
}

// Whether the two differ by more than the bases that one lacks.
static bool differ_in_sequence(Sequence a, Sequence b) {
    Sequence shorter = a.length < b.length ? a : b;
    Sequence longer = a.length < b.length ? b : a;
    int64_t matched = 0;
    for (int64_t at = 0; at < longer.length && matched < shorter.length; at++) {
        matched += longer.letters[at] == shorter.letters[matched];
    }
    return matched < shorter.length;
}

// The ratio of the call's second allele against one `allele` of `other`, which may be the call
// itself. It is infinite for another call's allele that reads cannot tell from it.
static double ratio_against(const Variants *hets, const Structure *call, const Structure *other,
                            int allele, const Witness *read) {
    int64_t growths[2] = {other->growths[allele], call->growths[1]};
    int64_t difference = llabs(growths[1] - growths[0]);
    int64_t size = MAX(call->end - call->start + MAX(growths[0], growths[1]), 0);
    // The read's own errors, and the slips of a repeat.
    double spread = 0.7 + sqrt(8 * read->profile->gap_rate * size) + 0.005 * size;
    bool is_long = difference >= LONG_ALLELE;
    Tract tract = tract_of(call, read->record, is_long ? NEAR : REPEAT_FLANK / 2);
    if (difference < 3 * spread) {
        Sequence own = sequence_of(hets, call, 1);
        Sequence theirs = sequence_of(hets, other, allele);
        bool has_same_span = other->start == call->start && other->end == call->end;
        if (read->has_true_bases && has_same_span && differ_in_sequence(own, theirs)) {
            int64_t fewer = distance_to_read(theirs, read->record, tract.from, tract.to) -
                            distance_to_read(own, read->record, tract.from, tract.to);
            return MAX(MIN(pow(ODDS_PER_EDIT, fewer), 1 / FALSE_SIGN), FALSE_SIGN);
        }
        if (other != call) {
            return INFINITY;
        }
    }
    double fits[2];
    for (int i = 0; i < 2; i++) {
        double misses = (tract.growth - growths[i]) / MAX(spread, is_long * difference / 8.0);
        fits[i] = exp(-misses * misses / 2) + FALSE_SIGN;
    }
    return fits[1] / fits[0];
}

double ratio_of_repeat(const Neighbours *locus, const Structure *call, const Witness *read) {
    if (read->record->position > call->start - REPEAT_FLANK ||
        read->end < call->end + REPEAT_FLANK) {
        return 1;
    }
    double ratio = ratio_against(locus->hets, call, call, 0, read);
    // A record of a split site says REF for the haplotype that has the other record's allele.
    for (const Structure *other = locus->first; !call->growths[0] && other < locus->end; other++) {
        bool overlaps = other->start <= call->end && call->start <= other->end;
        if (other != call && overlaps && other->change == SV_REPEAT && !other->growths[0]) {
            double against = ratio_against(locus->hets, call, other, 1, read);
            ratio = MIN(ratio, against);
        }
    }
    return ratio;
}
