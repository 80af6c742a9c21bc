// Reads genotypes together with how sure the caller was of them.
#include "genotype.h"

enum { SHALLOW = 9 }; // reads, under which a homozygous call is less sure than calls usually are

// The places of four keys in FORMAT, or -1.
typedef struct {
    int64_t genotype, quality, likelihoods, depth;
} Keys;

// A Phred value less its decimals, or -1.
static int64_t parse_phred(Span value) {
    return parse_count(part_at(value, '.', 0));
}

// Which of the two margins the genotype a/b bears on, or -1.
static int margin_of(int64_t a, int64_t b, int64_t low, int64_t high) {
    if (low != high) {
        return a != b ? -1 : a == low ? 0 : a == high ? 1 : -1;
    }
    return 1 - (a == low) - (b == low);
}

// False unless PL has a number for the call and for each genotype that is needed.
static bool from_likelihoods(Span values, int64_t low, int64_t high, int64_t margins[2]) {
    int64_t own = -1;
    Span value;
    margins[0] = margins[1] = INT64_MAX;
    for (int64_t a = 0, b = 0; take(&values, ',', &value); a = a < b ? a + 1 : (b++, 0)) {
        int64_t phred = parse_phred(value);
        int which = margin_of(a, b, low, high);
        if (phred < 0) {
            return false;
        }
        own = a == low && b == high ? phred : own;
        if (which >= 0) {
            margins[which] = MIN(margins[which], phred);
        }
    }
    bool complete = own >= 0 && MAX(margins[0], margins[1]) < INT64_MAX;
    // Some callers fill PL with zeros where they give none.
    if (!complete || !(own | margins[0] | margins[1])) {
        return false;
    }
    margins[0] -= own;
    margins[1] -= own;
    return true;
}

static bool is_flat(Span likelihoods) {
    Span value;
    while (take(&likelihoods, ',', &value)) {
        if (parse_phred(value) != 0) {
            return false;
        }
    }
    return true;
}

// Joint callers write 0/0 for a sample that has no reads at a site.
static bool has_no_evidence(Span sample, Keys keys) {
    return parse_count(part_at(sample, ':', keys.depth)) == 0 ||
           (is_flat(part_at(sample, ':', keys.likelihoods)) &&
            parse_phred(part_at(sample, ':', keys.quality)) <= 0);
}

static bool read_call(Span sample, Keys keys, int16_t alleles[2], uint8_t out[2], uint8_t *flags) {
    Genotype genotype;
    if (!parse_genotype(part_at(sample, ':', keys.genotype), &genotype)) {
        return false;
    }
    if (genotype.ploidy == 1) {
        genotype.second = genotype.first;
        *flags |= genotype.first >= 0 ? HAS_HAPLOID : 0;
    }
    int64_t low = lower_allele(&genotype);
    int64_t high = higher_allele(&genotype);
    bool is_called = genotype.ploidy <= 2 && low >= 0 && high <= INT16_MAX;
    is_called = is_called && !has_no_evidence(sample, keys);
    alleles[0] = is_called ? low : NO_ALLELE;
    alleles[1] = is_called ? high : NO_ALLELE;
    out[0] = out[1] = NO_MARGIN;
    if (!is_called) {
        return true;
    }
    int64_t margins[2];
    if (genotype.ploidy != 2 ||
        !from_likelihoods(part_at(sample, ':', keys.likelihoods), low, high, margins)) {
        margins[0] = parse_phred(part_at(sample, ':', keys.quality));
        int64_t depth = parse_count(part_at(sample, ':', keys.depth));
        if (margins[0] < 0 && low == high && depth > 0 && depth < SHALLOW) {
            margins[0] = 3 * depth; // each read halves the chance that a het was missed
        }
        if (margins[0] < 0) {
            return true;
        }
        margins[1] = genotype.ploidy == 2 && low == high ? 2 * margins[0] : margins[0];
    }
    for (int i = 0; i < 2; i++) {
        out[i] = MIN(MAX(margins[i], 0), NO_MARGIN - 1);
    }
    return true;
}

int64_t read_margins(const char *text, int64_t size, const Selection *selection, int64_t n_lines,
                     int64_t n_members, Place *places, int16_t *alleles, uint8_t *margins) {
    Span rest = {text, text + size};
    Span contig = span_of("");
    Span line;
    for (int64_t i = 0; i < n_lines && take_line(&rest, &line); i++) {
        Record record;
        const Span *fields = record.fields;
        if (!split_record(line, selection->n_samples, &record)) {
            return BAD_COLUMNS;
        }
        bool passes = passes_filter(&record);
        places[i] = (Place){
            line.start - text,
            parse_count(fields[POS]) - 1,
            fields[REF].start - text,
            fields[ALT].end - text,
            (passes ? 0 : FAILED_FILTER) | (span_equals(contig, fields[CHROM]) ? 0 : NEW_CONTIG),
        };
        contig = fields[CHROM];
        Keys keys = {index_of_key(&record, "GT"), index_of_key(&record, "GQ"),
                     index_of_key(&record, "PL"), index_of_key(&record, "DP")};
        for (int64_t column = 0; column < selection->n_samples; column++) {
            Span sample = span_of(".");
            take(&record.samples, '\t', &sample);
            int64_t member = selection->members[column];
            int64_t cell = 2 * (i * n_members + member);
            if (member >= 0 && member < n_members &&
                !read_call(sample, keys, alleles + cell, margins + cell, &places[i].flags)) {
                return BAD_GENOTYPE;
            }
        }
    }
    return SOUND;
}
