// The one parser of GT.
#pragma once

#include "record.h"

// The value of a GT.
typedef struct {
    int64_t ploidy;
    int64_t first; // the indexes of the first two alleles, as written; NO_ALLELE for '.'
    int64_t second;
    bool phased;
} Genotype;

static inline bool is_separator(char letter) {
    return letter == '/' || letter == '|';
}

// Since VCF 4.4 a genotype may begin with a separator.
static inline Span without_leading_separator(Span text) {
    if (span_length(text) && is_separator(*text.start)) {
        text.start++;
    }
    return text;
}

static inline const char *end_of_allele(const char *at, const char *end) {
    while (at < end && !is_separator(*at)) {
        at++;
    }
    return at;
}

// Reads three letters like "0|1", which is what nearly every GT is. False if they are not that.
static inline bool parse_plain_genotype(const char *text, Genotype *genotype) {
    if (!is_digit(text[0]) || !is_separator(text[1]) || !is_digit(text[2])) {
        return false;
    }
    *genotype = (Genotype){2, text[0] - '0', text[2] - '0', text[1] == '|'};
    return true;
}

// False if the text is no genotype. An empty one is read as ".". `all` gets the first alleles.
static inline bool parse_any_genotype(Span text, Genotype *genotype, int64_t all[MAX_PLOIDY]) {
    *genotype = (Genotype){.first = NO_ALLELE, .second = NO_ALLELE};
    text = span_length(text) ? without_leading_separator(text) : span_of(".");
    Span allele = {text.start, text.start};
    while (true) {
        allele.end = end_of_allele(allele.start, text.end);
        int64_t index = parse_count(allele);
        if (index == NO_ALLELE && !span_is(allele, ".")) {
            return false;
        }
        if (genotype->ploidy < MAX_PLOIDY) {
            all[genotype->ploidy] = index;
        }
        genotype->ploidy++;
        if (genotype->ploidy == 1) {
            genotype->first = index;
        } else if (genotype->ploidy == 2) {
            genotype->second = index;
        }
        if (allele.end == text.end) {
            return true;
        }
        genotype->phased |= *allele.end == '|';
        allele = (Span){allele.end + 1, allele.end + 1};
    }
}

static inline bool parse_genotype(Span text, Genotype *genotype) {
    int64_t all[MAX_PLOIDY];
    return (span_length(text) == 3 && parse_plain_genotype(text.start, genotype)) ||
           parse_any_genotype(text, genotype, all);
}

// A genotype's distinct alleles in order, with the copies of each.
typedef struct {
    int ploidy;
    int n_alleles; // 0 if a copy is missing, or if there are too many
    int64_t alleles[MAX_PLOIDY];
    int dosages[MAX_PLOIDY];
} Dosages;

static inline Dosages dosages_of(Span text) {
    Genotype genotype;
    int64_t all[MAX_PLOIDY];
    if (!parse_any_genotype(text, &genotype, all) || genotype.ploidy > MAX_PLOIDY) {
        return (Dosages){0};
    }
    Dosages found = {genotype.ploidy};
    for (int64_t below = NO_ALLELE, counted = 0; counted < found.ploidy; found.n_alleles++) {
        int64_t next = INT64_MAX;
        for (int copy = 0; copy < found.ploidy; copy++) {
            next = all[copy] > below ? MIN(next, all[copy]) : next;
        }
        if (next == INT64_MAX) {
            return (Dosages){0};
        }
        for (int copy = 0; copy < found.ploidy; copy++) {
            found.dosages[found.n_alleles] += all[copy] == next;
        }
        counted += found.dosages[found.n_alleles];
        below = found.alleles[found.n_alleles] = next;
    }
    return found;
}

static inline int64_t lower_allele(const Genotype *genotype) {
    return MIN(genotype->first, genotype->second);
}

static inline int64_t higher_allele(const Genotype *genotype) {
    return MAX(genotype->first, genotype->second);
}

static inline bool is_called_diploid(const Genotype *genotype) {
    return genotype->ploidy == 2 && lower_allele(genotype) >= 0;
}

static inline bool is_het(const Genotype *genotype) {
    return is_called_diploid(genotype) && genotype->first != genotype->second;
}

// Like ./1: half of a multi-allelic call that was split, or an allele of unknown zygosity.
static inline bool is_half_call(const Genotype *genotype) {
    return genotype->ploidy == 2 && lower_allele(genotype) < 0 && higher_allele(genotype) > 0;
}

static inline bool has_two_kinds(const Genotype *genotype) {
    return is_het(genotype) || is_half_call(genotype);
}

// The GT that a member is taken to have. A somatic caller may write none, or 1/1 for every call,
// or list all of a record's alleles as if they were copies.
static inline Span genotype_as_meant(const Selection *selection, const Record *record, Span text) {
    Genotype genotype;
    if (!selection->is_somatic || !parse_genotype(text, &genotype) || has_two_kinds(&genotype)) {
        return text;
    }
    bool is_called = passes_filter(record) && !is_absent(record->fields[ALT]);
    return span_of(is_called && genotype.ploidy <= 2 ? "0/1" : ".");
}
