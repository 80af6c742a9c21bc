// The hidden Markov model of one circle of relatives along one contig.
//
// A state is a row of bits. The low ones say, for each person with reads, whether the reads' first
// haplotype is that person's second. The high ones, the inheritance vector, say which haplotype
// each parent has passed on. At a marker, the founders' alleles are summed out.
#pragma once

#include "boundary.h"

enum { MOST_PEOPLE = 12, MOST_BITS = 9, MOST_FOUNDERS = 8 };

// What is known of one person at one marker.
typedef struct {
    float weights[3]; // the likelihood of each number of copies of the marker's allele
    float turn;       // the chance of a switch since the last site that the reads phase
    float flip;       // the chance that the reads' phase of this site alone is wrong
    int8_t side;      // by the reads: +1 if the allele is on the first haplotype; 0 if unphased
    bool wanted;      // the site is to be phased
    bool is_sure;     // the weights leave little doubt of the genotype
} Clue;

// A site is linked to this many earlier ones. The last is the previous site that the reads phase.
enum { N_ANCHORS = 4 };

// The phase of a wanted site, given that it is a true het. A side is +1 if the marker's allele is
// on the first haplotype, which is the father's, and else -1.
typedef struct {
    int32_t anchors[N_ANCHORS]; // their markers, or -1
    float errors[N_ANCHORS];    // the chance that its likelier phase against each is wrong
    bool crossed[N_ANCHORS];    // that phase has their alleles on different haplotypes
    float het;                  // the chance that it is a true het
    float flip;                 // the chance of the wrong side even if the state were known
    float side_error;           // the chance that its likelier side is wrong
    int8_t side;
} Outcome;

typedef struct {
    int32_t mask;   // the bits that a crossover flips
    int32_t parent; // a founder whose haplotypes change places by it, or -1
    int32_t sex;    // of the parent: 0 for a father
} Meiosis;

typedef struct {
    int64_t n_people;
    int64_t n_vectors;
    int64_t n_read_bits;
    int64_t n_assignments; // of alleles to the founding haplotypes, a bit for each
    int64_t n_meioses;
    int64_t n_markers;
    // Which founding haplotypes each person has: on an autosome, and where a male has one X.
    const uint8_t *lineages SHAPE(2, n_vectors, n_people, 2);
    // The prior of the alleles of some founding haplotypes: by their number, and their carriers.
    const double *priors SHAPE(MOST_FOUNDERS + 1, MOST_FOUNDERS + 1);
    const int32_t *read_masks SHAPE(n_people); // each person's bit of the state, or 0
    const double *mutation SHAPE(n_people);    // for each haplotype; 0 for a founder
    const Meiosis *meioses SHAPE(n_meioses);
    const double *crossing SHAPE(n_markers, 2); // since the last marker, by sex; under a half
    const bool *one_x SHAPE(n_markers);
    const Clue *clues SHAPE(n_markers, n_people);
} Circle;

// Links the wanted sites, and gives the chance of a crossover before each marker.
int64_t phase_circle(const Circle *circle,
                     Outcome outcomes[SHAPE(circle->n_markers, circle->n_people)],
                     float crossovers[SHAPE(circle->n_markers, circle->n_meioses)]);
