// Reads the phase of a call, in any of the ways that phasers write it.
#pragma once

#include <math.h>
#include <stdlib.h>

#include "genotype.h"

// The values of a sample that bear on its phase. One that it lacks is ".".
typedef struct {
    Span gt, ps, pq, jq, jp, pj, pofo, hp, psl, pid;
} PhaseFields;

static inline PhaseFields phase_fields(const Record *record, Span sample) {
    static const char *const names[] = {"GT", "PS",   "PQ", "JQ",  "JP",
                                        "PJ", "PofO", "HP", "PSL", "PID"};
    PhaseFields fields;
    Span *places[] = {&fields.gt, &fields.ps,   &fields.pq, &fields.jq,  &fields.jp,
                      &fields.pj, &fields.pofo, &fields.hp, &fields.psl, &fields.pid};
    enum { N_NAMES = sizeof names / sizeof *names };
    for (int i = 0; i < N_NAMES; i++) {
        *places[i] = span_of(".");
    }
    Span keys = record->fields[FORMAT];
    Span key;
    Span value;
    while (take(&keys, ':', &key) && take(&sample, ':', &value)) {
        for (int i = 0; i < N_NAMES; i++) {
            if (span_is(key, names[i])) {
                *places[i] = value;
            }
        }
    }
    return fields;
}

static inline float quality_of(Span value) {
    char *end = NULL;
    // The line's end stops the reading at the latest, but a blank would be skipped.
    bool is_number = span_length(value) && is_digit(*value.start);
    double quality = is_number ? strtod(value.start, &end) : NAN;
    return end == value.end && quality < 1e30 ? quality : NAN;
}

static inline void read_coordinates(Span value, int32_t coordinates[N_COORDINATES]) {
    int64_t count = count_parts(value, ',');
    bool is_sound = count % 2 == 0 && count <= N_COORDINATES;
    for (int i = 0; i < N_COORDINATES; i++) {
        int64_t number = i < count ? parse_count(part_at(value, ',', i)) : 0;
        is_sound &= number >= 0 && number <= INT32_MAX;
        coordinates[i] = number;
    }
    for (int i = 0; i < N_COORDINATES && !is_sound; i++) {
        coordinates[i] = NOT_A_NUMBER;
    }
}

static inline uint64_t hash_of(Span name) {
    uint64_t hash = 14695981039346656037u;
    for (const char *at = name.start; at < name.end; at++) {
        hash = (hash ^ (uint8_t)*at) * 1099511628211u; // FNV-1a
    }
    return hash;
}

// `names` may have one for each allele, as PSL does. Their order makes no difference.
static inline void name_set(Span names, Stated *stated) {
    Span name;
    while (take(&names, ',', &name)) {
        if (!is_absent(name) && hash_of(name) > stated->set_name) {
            int64_t number = parse_count(name);
            stated->set_name = hash_of(name);
            stated->set_number = number <= INT32_MAX ? number : NOT_A_NUMBER;
        }
    }
}

// HP is like "100-2,100-1". GATK numbers the haplotype of each allele in GT, and WhatsHap the
// allele of each haplotype, from 1. For a diploid the two agree. False if it is neither.
static inline bool order_by_hp(Span hp, int ploidy, int64_t alleles[MAX_PLOIDY]) {
    if (count_parts(hp, ',') != ploidy) {
        return false;
    }
    int64_t numbers[MAX_PLOIDY];
    unsigned haplotypes = 0;
    unsigned matched = 0; // the copies in GT for which a number stands
    for (int copy = 0; copy < ploidy; copy++) {
        Span entry = part_at(hp, ',', copy);
        const char *digit = entry.end - 1;
        if (span_length(entry) < 3 || digit[-1] != '-' || *digit < '1' || *digit > '9' ||
            span_length(entry) != span_length(part_at(hp, ',', 0)) ||
            memcmp(entry.start, hp.start, span_length(entry) - 1)) {
            return false;
        }
        numbers[copy] = *digit - '1';
        haplotypes |= 1 << numbers[copy];
        int other = 0;
        while (other < ploidy && (matched >> other & 1 || alleles[other] != numbers[copy])) {
            other++;
        }
        matched |= 1 << other;
    }
    unsigned all = (1 << ploidy) - 1;
    int64_t ordered[MAX_PLOIDY];
    for (int copy = 0; haplotypes == all && copy < ploidy; copy++) {
        ordered[numbers[copy]] = alleles[copy];
    }
    if (haplotypes != all && matched != all) {
        return false;
    }
    memcpy(alleles, haplotypes == all ? ordered : numbers, ploidy * sizeof *alleles);
    return true;
}

static inline Stated stated_phase(const Record *record, Span sample, const Locus *locus) {
    PhaseFields fields = phase_fields(record, sample);
    Stated stated = {.set_number = NOT_A_NUMBER,
                     .site_quality = quality_of(fields.pq),
                     .junction_quality = quality_of(fields.jq),
                     .from_population = span_is(fields.pj, "1"),
                     .has_origin = span_is(fields.pofo, "1")};
    Genotype genotype;
    int64_t alleles[MAX_PLOIDY];
    parse_any_genotype(fields.gt, &genotype, alleles);
    Span separators = without_leading_separator(fields.gt);
    bool is_phased = genotype.phased && !memchr(separators.start, '/', span_length(separators));
    bool is_as_written = genotype.ploidy > 2 || has_two_kinds(&genotype);
    if (is_as_written && order_by_hp(fields.hp, genotype.ploidy, alleles)) {
        is_phased = true;
        name_set((Span){fields.hp.start, part_at(fields.hp, ',', 0).end - 2}, &stated);
    }
    Span by_precedence[] = {fields.ps, fields.psl, fields.pid};
    for (int i = 0; i < 3 && !stated.set_name; i++) {
        name_set(by_precedence[i], &stated);
    }
    for (int copy = 0; is_phased && is_as_written && copy < genotype.ploidy; copy++) {
        stated.carriers |= (alleles[copy] == locus->alleles[1]) << copy;
    }
    stated.is_unreadable =
        !is_phased && (genotype.phased || !is_absent(part_at(fields.hp, ',', 0)));
    read_coordinates(stated.carriers ? fields.jp : span_of("."), stated.coordinates);
    return stated;
}
