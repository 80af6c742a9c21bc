// Counts how reads differ from the reference, for the estimate of their error rates.
#include "conversion.h"
#include "molecule_tags.h"

enum { LONGEST_ERROR = 20 };     // a longer gap is more likely a variant that nobody called
enum { LONGEST_MONOMER = 2500 }; // bases; Pore-C cuts the genome about every 256 or 4,096
enum { LONG_BARCODE = 32 };      // bases

int64_t reference_contexts(const uint8_t *letters, int64_t size, uint8_t *codes,
                           uint8_t *contexts) {
    for (int64_t i = 0; i < size; i++) {
        codes[i] = code_of(letters[i]);
    }
    classify_contexts(codes, size, contexts);
    return 0;
}

// The gap of operation `op`, which begins at the read's base `in_read`.
static void tally_gap(Tally *tally, const Record *record, int64_t op, int64_t in_read,
                      int context) {
    int kind = op_kind(record, op) == OP_D ? DELETION : INSERTION;
    int64_t length = op_length(record, op);
    int quality = quality_at(record, in_read);
    if (kind == DELETION) {
        quality = MIN(quality, quality_at(record, in_read - 1));
    }
    tally->gaps[kind][context]++;
    tally->gap_bases[kind][context] += length;
    tally->gap_squares[kind][context] += length * length;
    tally->plain_gaps[kind][quality] += context == 0;
    if (kind == DELETION) {
        return;
    }
    for (int64_t i = in_read; i < in_read + length && i + 1 < record->length; i++) {
        int base = base_at(record, i);
        tally->inserted++;
        tally->duplicates += base == base_at(record, i - 1) || base == base_at(record, i + 1);
    }
}

// Compares `length` aligned bases. Returns how many of them are known on both sides.
static int64_t tally_bases(Tally *tally, const Record *record, int64_t in_read,
                           const Stretch *stretch, int64_t in_stretch, int64_t length,
                           int conversion) {
    const uint8_t *codes = stretch->codes;
    const uint8_t *contexts = stretch->contexts;
    int64_t counted = 0;
    for (int64_t i = 0; i < length; i++) {
        int base = base_at(record, in_read + i);
        if (packed_base_at(record, in_read + i) == AS_REFERENCE) {
            base = codes ? codes[in_stretch + i] : 0; // with no reference, any base will do
        }
        base = converted(base, conversion);
        int truth = codes ? converted(codes[in_stretch + i], conversion) : base;
        if (base == UNKNOWN_BASE || truth == UNKNOWN_BASE) {
            continue;
        }
        int quality = quality_at(record, in_read + i);
        tally->bases[codes ? contexts[in_stretch + i] : 0][quality]++;
        counted++;
        if (base != truth) {
            tally->mismatches[quality]++;
            tally->substitutions[truth][base]++;
        }
    }
    return counted;
}

// A Pore-C read is many short pieces. One that a variant or a chimera splits has few, or long ones.
static bool is_monomer(const Record *record) {
    const char *others = (const char *)find_tag(record, "SAZ");
    const char *second_other = others ? strchr(others, ';') : NULL;
    bool has_many = others ? second_other && second_other[1] : record->flag & SUPPLEMENTARY;
    bool is_short = end_of(record) - record->position <= LONGEST_MONOMER;
    return find_tag(record, "XcB") || (is_short && has_many);
}

static void tally_types(Tally *tally, const Record *record) {
    // The two letters, and then the types that they may have.
    static const char *const defined[N_TYPED_TAGS] = {
        [TAG_MM] = "MMZ", [TAG_ML] = "MLB",      [TAG_MN] = "MNcCsSiI", [TAG_MI] = "MIZ",
        [TAG_BX] = "BXZ", [TAG_VX] = "VXcCsSiI", [TAG_DX] = "dxcCsSiI", [TAG_RG] = "RGZ",
    };
    for (int which = 0; which < N_TYPED_TAGS; which++) {
        const uint8_t *tag = find_any_tag(record, defined[which]);
        bool is_wrong_array = tag && tag[2] == 'B' && tag[3] != 'C';
        tally->mistyped[which] += tag && (!strchr(defined[which] + 2, tag[2]) || is_wrong_array);
    }
}

static void tally_barcode(Tally *tally, const char *barcode) {
    int64_t bases = 0;
    for (const char *letter = barcode; *letter; letter++) {
        bases += code_of(*letter) != UNKNOWN_BASE;
    }
    bool is_sequence = !barcode[strspn(barcode, "ACGT-+_1")] && bases;
    tally->barcoded++;
    tally->barcode_bases += is_sequence ? MIN(bases, LONG_BARCODE) : LONG_BARCODE;
}

static void tally_links(Tally *tally, const Record *record) {
    tally->reads++;
    tally->pieces += is_monomer(record);
    tally->numbered += find_tag(record, "MIZ") != NULL;
    const char *barcode = (const char *)barcode_of(record);
    if (barcode) {
        tally_barcode(tally, barcode);
    }
    if (!has_mate_on_contig(record)) {
        return;
    }
    tally->pairs++;
    int64_t step = MIN(mate_distance(record) / MATE_STEP, N_MATE_STEPS);
    tally->mate_distances[step]++;
    tally->contacts +=
        step == N_MATE_STEPS && !(record->flag & REVERSE) == !(record->flag & MATE_REVERSE);
}

// Returns the number of bases counted.
static int64_t tally_read(Tally *tally, const Record *record, const Stretch *stretch,
                          int conversion) {
    int64_t in_stretch = record->position - stretch->start;
    int64_t in_read = 0;
    int64_t counted = 0;
    for (int64_t op = 0; op < record->n_ops && in_stretch < stretch->size; op++) {
        int kind = op_kind(record, op);
        int64_t length = op_length(record, op);
        if (in_read + bases_on_read(record, op) > record->length) {
            break;
        }
        if (ALIGNED >> kind & 1) {
            int64_t shared = MIN(length, stretch->size - in_stretch);
            counted += tally_bases(tally, record, in_read, stretch, in_stretch, shared, conversion);
        }
        bool is_error = (kind == OP_I || kind == OP_D) && length > 0 && length <= LONGEST_ERROR;
        bool within_read = in_read > 0 && in_read < record->length;
        bool known = !stretch->codes || stretch->codes[in_stretch] != UNKNOWN_BASE;
        if (is_error && within_read && known) {
            int context = stretch->codes ? stretch->contexts[in_stretch] : 0;
            tally_gap(tally, record, op, in_read, context);
        }
        in_stretch += bases_on_reference(record, op);
        in_read += bases_on_read(record, op);
    }
    tally->reads_with_mapq += record->mapq > 0;
    tally->converted += looks_converted(record);
    tally_links(tally, record);
    tally_types(tally, record);
    return counted;
}

int64_t tally_records(const uint8_t *data, int64_t size, const Filter *filter,
                      const Stretch *stretch, int64_t budget, Tally *tallies) {
    Record record = {.end = data};
    while (budget > 0 && next_record(&record, data + size)) {
        if (record.position < stretch->start || !is_usable(filter, &record)) {
            continue;
        }
        int64_t group = group_of(filter, &record);
        if (filter->targets[group] >= 0) {
            use_long_cigar(&record);
            budget -= tally_read(&tallies[group], &record, stretch, conversion_of(filter, &record));
        }
    }
    return budget;
}
