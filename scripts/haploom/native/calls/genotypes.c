// Hands the GT values of all samples to Python, as arrays.
#include "genotype.h"

// Takes one sample's column from `rest` and reads its GT, which is value `index` or, at -1, absent.
static int take_genotype(Span *rest, int64_t index, Genotype *genotype) {
    // A panel's columns hold nothing else, and it has millions.
    if (index == 0 && rest->start && span_length(*rest) > 3 && rest->start[3] == '\t' &&
        parse_plain_genotype(rest->start, genotype)) {
        rest->start += 4;
        return SOUND;
    }
    Span sample;
    if (!take(rest, '\t', &sample)) {
        return BAD_COLUMNS;
    }
    bool parsed = parse_genotype(part_at(sample, ':', index), genotype);
    return parsed && higher_allele(genotype) <= INT16_MAX ? SOUND : BAD_GENOTYPE;
}

static int read_line(Span line, int64_t n_samples, int16_t *restrict alleles,
                     bool *restrict phased) {
    Record record;
    if (!split_fixed(line, &record)) {
        return BAD_COLUMNS;
    }
    int64_t index = index_of_key(&record, "GT");
    Span rest = record.samples;
    for (int64_t sample = 0; sample < n_samples; sample++) {
        Genotype genotype;
        int fault = take_genotype(&rest, index, &genotype);
        if (fault) {
            return fault;
        }
        if (genotype.ploidy == 1) {
            genotype.second = genotype.first;
        } else if (genotype.ploidy > 2) {
            genotype = (Genotype){.first = NO_ALLELE, .second = NO_ALLELE};
        }
        alleles[2 * sample] = genotype.first;
        alleles[2 * sample + 1] = genotype.second;
        phased[sample] = genotype.phased;
    }
    return rest.start ? BAD_COLUMNS : SOUND;
}

int64_t read_genotypes(const char *text, int64_t size, int64_t n_lines, int64_t n_samples,
                       int16_t *alleles, bool *phased, uint8_t *faults) {
    Span rest = {text, text + size};
    Span line;
    for (int64_t i = 0; i < n_lines && take_line(&rest, &line); i++) {
        faults[i] = read_line(line, n_samples, alleles + 2 * i * n_samples, phased + i * n_samples);
        if (faults[i]) {
            break;
        }
    }
    return 0;
}
