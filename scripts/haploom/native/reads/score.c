// Scores one alignment at one site: by realignment, or by its CIGAR where that cannot be done.
#include "score.h"

#include <math.h>

enum { END_MARGIN = 8 }; // near the end of a read, aligners would rather clip than open a gap

// Nats taken off a ratio in a cluster. Where two paths spell nearly the same, what little tells
// them apart is the model's own bias, and all reads of a haplotype share it.
static const double CLUSTER_BIAS = 0.7, TANGLE_BIAS = 1.5;

static bool in_deletion(const Exon *exon) {
    return op_kind(exon->record, exon->op) == OP_D;
}

// Moves the cursor to the operation that holds the reference `target`, which must lie in the exon.
// Returns the index of the read's base there or, in a deletion, of its next base.
static int64_t seek(Exon *exon, int64_t target) {
    const Record *record = exon->record;
    int64_t op = exon->op;
    int64_t position = exon->position;
    int64_t in_read = exon->in_read;
    while (target < position) {
        op--;
        position -= bases_on_reference(record, op);
        in_read -= bases_on_read(record, op);
    }
    while (target >= position + bases_on_reference(record, op)) {
        position += bases_on_reference(record, op);
        in_read += bases_on_read(record, op);
        op++;
    }
    exon->op = op;
    exon->position = position;
    exon->in_read = in_read;
    return in_deletion(exon) ? in_read : in_read + target - position;
}

// The odds that the read's base at `index` is an error, where the true base is `truth`.
static double snv_error(const Profile *profile, const Record *record, int64_t index, int truth) {
    int base = base_at(record, index);
    int quality = quality_at(record, index);
    bool known = truth != UNKNOWN_BASE && base != UNKNOWN_BASE;
    double share = known ? profile->substitution[truth][base] : 0.25;
    // A deletion beside an insertion imitates a mismatch.
    double gaps = profile->gap[INSERTION][0] * profile->gap_factor[INSERTION][quality] *
                  profile->gap[DELETION][0] * profile->gap_factor[DELETION][quality];
    return profile->mismatch[quality] * share + gaps;
}

// The odds that an aligner shows an indel wrongly.
static double gap_error(const Profile *profile) {
    return MIN(0.02 + 6 * profile->gap_rate, 0.5);
}

// Whether the read has these `letters` from its base `from` on.
static bool spells(const Record *record, int64_t from, const uint8_t *letters, int64_t length) {
    for (int64_t i = 0; i < length; i++) {
        if (base_at(record, from + i) != code_of(letters[i])) {
            return false;
        }
    }
    return true;
}

// The likelihood ratio of the second allele, taking the aligner at its word.
static double ratio_by_cigar(const Variants *hets, int64_t site, Exon *exon,
                             const Profile *profile) {
    const int64_t *bounds = hets->offsets + 3 * site;
    int64_t ref_length = bounds[1] - bounds[0];
    int64_t lengths[2] = {bounds[2] - bounds[1], bounds[3] - bounds[2]};
    int64_t start = hets->positions[site];
    int64_t end = start + ref_length;
    bool is_indel = lengths[0] != ref_length || lengths[1] != ref_length;
    if (end + (is_indel ? END_MARGIN : 0) > exon->end) {
        return 1;
    }
    int64_t from = seek(exon, start);
    if (in_deletion(exon)) {
        return 1;
    }
    int64_t to = seek(exon, is_indel ? end : end - 1);
    if (!is_indel && !in_deletion(exon)) {
        to++;
    }
    bool fits[2];
    for (int allele = 0; allele < 2; allele++) {
        const uint8_t *letters = hets->bases + bounds[1 + allele];
        fits[allele] = to - from == lengths[allele];
        if (fits[allele] && lengths[0] == lengths[1]) { // then the bases must tell them apart
            fits[allele] = spells(exon->record, from, letters, lengths[allele]);
        }
    }
    if (fits[0] == fits[1]) {
        return 1;
    }
    double odds = gap_error(profile);
    if (!is_indel) {
        odds = snv_error(profile, exon->record, from, UNKNOWN_BASE) + profile->gap_rate / 2;
    }
    odds = MIN(odds, 0.5);
    return fits[1] ? 1 / odds : odds;
}

// The ratio at a site whose allele `star` is "*". A read has that one if it lacks the site's base.
static double ratio_by_absence(const Variants *hets, int64_t site, int star, Exon *exon,
                               const Profile *profile) {
    int64_t position = hets->positions[site];
    if (position < exon->start + END_MARGIN || position + END_MARGIN > exon->end) {
        return 1;
    }
    seek(exon, position);
    return in_deletion(exon) == star ? 1 / gap_error(profile) : gap_error(profile);
}

// Whether FLANK bases of the read, from its base `from` on, equal the reference's from `position`.
static bool flank_matches(const Reference *reference, const Record *record, int64_t from,
                          int64_t position) {
    int64_t index = position - reference->start;
    if (index < 0 || index + FLANK > reference->size) {
        return false;
    }
    return spells(record, from, reference->bases + index, FLANK);
}

// The ratio at an SNV whose flanks the read matches base for base, or 0 if it shows neither allele.
static double ratio_by_base(const Variants *hets, int64_t site, const Record *record, int64_t index,
                            const Profile *profile) {
    const uint8_t *alleles = hets->bases + hets->offsets[3 * site + 1];
    int base = base_at(record, index);
    int first = code_of(alleles[0]);
    int second = code_of(alleles[1]);
    if (base != first && base != second) {
        return 0;
    }
    double odds = snv_error(profile, record, index, base == first ? second : first);
    odds = MIN(odds, 1);
    return base == first ? odds : 1 / odds;
}

// The bases of a read that the aligner put on a stretch of the reference.
typedef struct {
    int64_t from, to;
    Extent placed; // less any deletion at its ends; empty if the read has no base there
} Bases;

static Bases bases_on(Exon *exon, Extent stretch) {
    Bases bases = {.placed = {MAX(stretch.start, exon->start), MIN(stretch.end, exon->end)}};
    if (bases.placed.end <= bases.placed.start) {
        return bases;
    }
    bases.from = seek(exon, bases.placed.start);
    if (in_deletion(exon)) {
        bases.placed.start = exon->position + op_length(exon->record, exon->op);
    }
    bases.to = seek(exon, bases.placed.end - 1);
    if (in_deletion(exon)) {
        bases.placed.end = exon->position;
    } else {
        bases.to++;
    }
    return bases;
}

bool misfits_repeat(const Window *window, Exon *exon) {
    Extent repeat = window->repeat;
    if (repeat.end == repeat.start || repeat.start < exon->start || repeat.end > exon->end) {
        return false;
    }
    Bases bases = bases_on(exon, repeat);
    int64_t length = repeat.end - repeat.start;
    double excess = bases.to - bases.from - length;
    double variance = 2 * window->profile->gap_rate * length; // of the errors' net length
    return excess * excess > 4 * variance;
}

enum { NOT_SCORED = -1 };

// The ratio at an SNV by the read's one base there.
static double ratio_by_placed_base(const Variants *hets, const Window *window, Exon *exon) {
    const int64_t *bounds = hets->offsets + 3 * window->site;
    if (bounds[3] - bounds[0] != 3) {
        return NOT_SCORED;
    }
    int64_t index = seek(exon, hets->positions[window->site]);
    double ratio = ratio_by_base(hets, window->site, exon->record, index, window->profile);
    return ratio ? ratio : 1;
}

// The ratio at a site of a cluster, 0 if memory ran out, or NOT_SCORED if the read does not span
// it.
static double ratio_in_cluster(const Calls *calls, Window *window, Exon *exon, Graph *graph) {
    Extent cluster = window->cluster;
    if (cluster.start != graph->extent.start || cluster.end != graph->extent.end) {
        build_graph(graph, calls, cluster);
    }
    window->tangled = graph->n_gaps > 2;
    if (!graph->is_usable || cluster.start < exon->start || cluster.end > exon->end) {
        return NOT_SCORED;
    }
    if (graph->record != exon->record->start) {
        seek(exon, cluster.start);
        bool has_no_gap =
            !in_deletion(exon) && exon->position + op_length(exon->record, exon->op) >= cluster.end;
        if (graph->only_snvs && has_no_gap) { // then its bases cannot be placed in another way
            return ratio_by_placed_base(&calls->hets, window, exon);
        }
        Bases bases = bases_on(exon, cluster);
        bool spans = bases.placed.start <= cluster.start + FLANK / 2 &&
                     bases.placed.end >= cluster.end - FLANK / 2;
        if (!spans || bases.to - bases.from > MAX_ROWS) {
            return NOT_SCORED;
        }
        if (!align_to_graph(graph, window->profile, exon->record, bases.from, bases.to,
                            bases.placed)) {
            return 0;
        }
    }
    double nats = log(ratio_in_graph(graph, window->site));
    double bias = window->tangled ? TANGLE_BIAS : CLUSTER_BIAS;
    return exp(copysign(MAX(fabs(nats) - bias, 0), nats));
}

double allele_ratio(const Calls *calls, int64_t site, Exon *exon, const Profile *profile,
                    Window *window, Graph *graphs) {
    const Record *record = exon->record;
    const Reference *reference = &calls->reference;
    for (int allele = 0; allele < 2; allele++) {
        if (is_star(&calls->hets, site, allele)) {
            return ratio_by_absence(&calls->hets, site, allele, exon, profile);
        }
    }
    if (!reference->bases) {
        return ratio_by_cigar(&calls->hets, site, exon, profile);
    }
    if (window->site != site || window->profile != profile) {
        place_window(window, calls, site, profile);
    }
    if (window->cluster.end) {
        Graph *graph = &graphs[mix(window->cluster.start) % N_GRAPHS];
        double ratio = ratio_in_cluster(calls, window, exon, graph);
        if (ratio != NOT_SCORED) {
            return ratio;
        }
    }
    if (window->too_long) {
        return ratio_by_cigar(&calls->hets, site, exon, profile);
    }
    Bases bases = bases_on(exon, (Extent){window->start, window->end});
    int64_t from = bases.from;
    int64_t to = bases.to;
    int64_t start = bases.placed.start;
    int64_t end = bases.placed.end;
    if (end <= start) {
        return 1;
    }
    if (window->lone_snv && start == window->start && to - from == 2 * FLANK + 1 &&
        flank_matches(reference, record, from, start) &&
        flank_matches(reference, record, from + FLANK + 1, start + FLANK + 1)) {
        double ratio = ratio_by_base(&calls->hets, site, record, from + FLANK, profile);
        if (ratio) {
            return ratio;
        }
    }
    if (!window->built && !build_candidates(window, calls)) {
        return 0;
    }
    return realign(window, record, from, to, start, end - start);
}
