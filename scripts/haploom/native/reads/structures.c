// Scores an alignment at a structural call, whose breakpoints and length are only roughly right.
#include "structures.h"

#include <math.h>

#include "edits.h"

enum { MOST_NEIGHBOURS = 20 }; // on each side
// In repeats, aligners move a gap far, so its distance from a call costs no more than this.
static const double MOST_FOR_DISTANCE = 1.5;

// An insertion or a deletion in an alignment.
typedef struct {
    int64_t start; // on the reference
    int64_t in_read;
    int64_t growth; // the bases that the read has more
} Gap;

// An alignment's gaps around a call, less those that another call explains better.
typedef struct {
    int64_t disorder; // the sum of the lengths of all gaps at the call itself
    int64_t near;     // the growth by the longer gaps, up to NEAR away
    int64_t around;   // and up to SV_REACH away
    bool has_match;   // one of those alone has the call's length
} Gaps;

static bool is_about(int64_t seen, int64_t growth) {
    return growth && 4 * llabs(seen - growth) <= llabs(growth);
}

static bool has_length(int64_t seen, const Structure *call) {
    if (call->growths[1] || call->change == SV_REPEAT) {
        return is_about(seen, call->growths[1]) || is_about(seen, call->other_growth) ||
               is_about(seen, call->growths[0]);
    }
    return (call->change == SV_DELETION ? -seen : seen) >= LONG_ALLELE; // its length is unknown
}

// How badly a call explains a gap. One unit is about a standard deviation.
static double misfit(const Structure *call, Gap gap, const Profile *profile) {
    int64_t lengths[] = {call->growths[0], call->growths[1], call->other_growth};
    int64_t miss = call->growths[1] ? INT64_MAX : llabs(gap.growth) / 8;
    for (int i = 0; i < 3; i++) {
        miss = MIN(miss, llabs(gap.growth - lengths[i]));
    }
    int64_t last_place = call->change == SV_DELETION ? call->start : call->end;
    int64_t distance = MAX(MAX(call->start - gap.start, gap.start - last_place), 0);
    double spread = 3 + (0.02 + profile->gap_rate) * llabs(gap.growth);
    return miss / spread + MIN(2.0 * distance / NEAR, MOST_FOR_DISTANCE);
}

// Whether the bases that the read inserts are clearly those of `other`, and not those of `call`.
static bool has_bases_of(const Variants *hets, const Structure *other, const Structure *call,
                         Gap gap, const Witness *read) {
    Sequence own = sequence_of(hets, call, 1);
    Sequence theirs = sequence_of(hets, other, 1);
    if (gap.growth < 0 || !read->has_true_bases ||
        MIN(own.length, theirs.length) < gap.growth / 2) {
        return false;
    }
    int64_t to = gap.in_read + gap.growth;
    return 2 * distance_to_read(theirs, read->record, gap.in_read, to) + SHORTEST_PART <
           distance_to_read(own, read->record, gap.in_read, to);
}

static bool belongs_to_another(const Neighbours *locus, const Structure *call, Gap gap,
                               const Witness *read) {
    for (const Structure *other = locus->first; other < locus->end; other++) {
        bool is_gap = other->change != SV_INVERSION && other->change != SV_BREAKEND;
        if (other == call || !is_gap || !has_length(gap.growth, other)) {
            continue;
        }
        double lead = misfit(call, gap, read->profile) - misfit(other, gap, read->profile);
        if (lead > 1 || (lead >= -1 && has_bases_of(locus->hets, other, call, gap, read))) {
            return true;
        }
    }
    return false;
}

static Gaps gaps_around(const Neighbours *locus, const Structure *call, const Witness *read) {
    const Record *record = read->record;
    Gaps gaps = {0};
    int64_t position = record->position;
    int64_t in_read = 0;
    for (int64_t op = 0; op < record->n_ops && position <= call->end + SV_REACH; op++) {
        Gap gap = {position, in_read, bases_on_read(record, op) - bases_on_reference(record, op)};
        position += bases_on_reference(record, op);
        in_read += bases_on_read(record, op);
        int64_t distance = MAX(call->start - position, gap.start - call->end);
        if (!(GAPS >> op_kind(record, op) & 1) || distance > SV_REACH) {
            continue;
        }
        gaps.disorder += distance <= REPEAT_FLANK / 2 ? llabs(gap.growth) : 0;
        if (llabs(gap.growth) >= SHORTEST_PART && !belongs_to_another(locus, call, gap, read)) {
            gaps.near += distance <= NEAR ? gap.growth : 0;
            gaps.around += gap.growth;
            gaps.has_match |= has_length(gap.growth, call);
        }
    }
    return gaps;
}

static int64_t distance_to_breakpoint(int64_t position, const Structure *call) {
    int64_t to_end = MIN(llabs(position - call->end), llabs(position - call->other_end));
    return MIN(llabs(position - call->start), to_end);
}

// What the clipped ends of an alignment say of a call.
typedef struct {
    bool shows;     // one is at a breakpoint of this call, and of no other
    bool is_unsure; // one may be there
} Clips;

static void judge_clip(const Neighbours *locus, const Structure *call, int64_t position,
                       int64_t slack, Clips *clips) {
    int64_t distance = distance_to_breakpoint(position, call);
    bool is_own = distance <= slack;
    for (const Structure *other = locus->first; is_own && other < locus->end; other++) {
        // The two ends of one junction, or two callers' records of it, are no rivals.
        bool may_be_same = other->change == SV_BREAKEND || call->change == SV_BREAKEND;
        may_be_same |= !other->growths[1] || !call->growths[1];
        may_be_same |= 20 * llabs(other->growths[1] - call->growths[1]) <= llabs(call->growths[1]);
        bool is_short = llabs(other->growths[1]) < LONG_ALLELE;
        is_own = may_be_same || is_short ||
                 distance_to_breakpoint(position, other) > distance + REPEAT_FLANK;
    }
    clips->shows |= is_own;
    clips->is_unsure |= distance <= SV_REACH;
}

static bool crosses(const Witness *read, int64_t position, int64_t anchor) {
    return read->record->position <= position - anchor && read->end >= position + anchor;
}

// An allele that repeats the bases beside it could lie anywhere in that repeat, so a read must
// span all of it.
static Extent extent_of_call(const Calls *calls, const Structure *call) {
    Extent extent = {call->start, call->end};
    Edit edit = edit_of(&calls->hets, call->id, 1);
    if (calls->reference.bases && edit.length - (edit.end - edit.start) == call->growths[1] &&
        call->growths[1] && call->end - call->start <= SV_REACH) {
        Extent repeat = extent_of(&calls->reference, edit);
        extent = (Extent){MIN(extent.start, repeat.start), MAX(extent.end, repeat.end)};
    }
    return extent;
}

// Whether an alignment with no sign of the call runs far enough that it would have had one.
static bool rules_out(const Calls *calls, const Structure *call, const Witness *read,
                      int64_t anchor) {
    Extent extent = extent_of_call(calls, call);
    bool at_start = crosses(read, extent.start, anchor);
    bool at_end = crosses(read, extent.end, anchor);
    bool is_long = call->end - call->start > SV_REACH;
    if (call->change == SV_INVERSION || (call->change == SV_DELETION && is_long)) {
        return at_start || (at_end && call->end == call->other_end);
    }
    return at_start && at_end; // a duplicated copy crosses each breakpoint as the reference does
}

static Neighbours neighbours_of(const Task *task, const Structure *call) {
    Neighbours locus = {&task->calls.hets, call, call + 1};
    int64_t last_place = call->end - call->start <= SV_LONGEST_READ ? call->end : call->start;
    while (locus.first > task->structures && call - locus.first < MOST_NEIGHBOURS &&
           locus.first[-1].start >= call->start - 2 * SV_REACH) {
        locus.first--;
    }
    while (locus.end < task->structures + task->n_structures &&
           locus.end - call <= MOST_NEIGHBOURS && locus.end->start <= last_place + SV_REACH) {
        locus.end++;
    }
    return locus;
}

double ratio_of_structure(const Task *task, const Structure *call, const Witness *read) {
    const Record *record = read->record;
    Neighbours locus = neighbours_of(task, call);
    if (call->change == SV_REPEAT) {
        return ratio_of_repeat(&locus, call, read);
    }
    // Short reads' callers give exact breakpoints, and those reads have little to spare.
    int64_t size = MAX(record->length, read->end - record->position);
    int64_t slack = MIN(size / 8, 2 * NEAR);
    int64_t anchor = MIN(size / 4, SV_REACH / 2);
    Clips clips = {0};
    for (int is_right = 0; is_right < 2; is_right++) {
        if (clipped(record, is_right) >= MIN(slack, NEAR)) {
            judge_clip(&locus, call, is_right ? read->end : record->position, slack, &clips);
        }
    }
    bool shows = clips.shows && read->has_true_clips;
    Gaps gaps = gaps_around(&locus, call, read);
    if (call->change == SV_INVERSION) { // an aligner may force a read through a short one
        int64_t overlap = MIN(read->end, call->end) - MAX(record->position, call->start);
        shows |= overlap > NEAR && gaps.disorder > (0.05 + 4 * read->profile->gap_rate) * overlap;
    } else if (call->change != SV_BREAKEND) {
        shows |= gaps.has_match || has_length(gaps.near, call) || has_length(gaps.around, call);
    }
    if (shows) {
        return 1 / FALSE_SIGN;
    }
    return !clips.is_unsure && rules_out(&task->calls, call, read, anchor) ? MISSING_SIGN : 1;
}
