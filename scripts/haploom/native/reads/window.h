// A site's surroundings, as the candidate haplotypes that a read is scored against.
#pragma once

#include "cluster.h"

enum { PAD = 6 };   // further bases of a candidate, in case the aligner placed a read badly
enum { SLACK = 3 }; // how far a realignment may stray from the aligner's diagonal
enum { MAX_CANDIDATES = 2 << MAX_NEIGHBOURS };
enum { MAX_COLUMNS = 384 }; // bases in a candidate
enum { LANES = 4 };         // candidates that the pair-HMM scores at once

typedef float Lanes __attribute__((vector_size(4 * LANES)));

// The pair-HMM's odds at one position of LANES candidates.
typedef struct {
    Lanes same[5];  // by the read's base: the weight of a match
    Lanes other[5]; // by the read's base: its share of the odds of a mismatch
    Lanes insertion, deletion, insertion_extension, deletion_extension;
} Column;

typedef struct Window {
    int64_t site; // -1 while the window is empty
    const Profile *profile;
    int64_t start, end; // the reference span whose read bases are scored
    bool too_long;      // for MAX_COLUMNS
    bool lone_snv;      // no other call lies in the window
    bool in_repeat;     // the site is an indel that could slide
    Extent cluster;     // if the window is too simple for the calls around it; else empty
    bool tangled;       // that cluster has several heterozygous indels
    Extent repeat;      // a tandem repeat around an SNV, in which no indel is called; else empty
    // The candidates are built only when a read needs them.
    bool built;
    int n_candidates, n_columns;
    int least_shift, most_shift;    // the candidates' lengths less the reference's
    int8_t alleles[MAX_CANDIDATES]; // the site's allele in each candidate
    Column *columns;                // n_columns for each LANES candidates
    int capacity;                   // of `columns`
} Window;

// Points a window at a site, and forgets its earlier candidates.
void place_window(Window *window, const Calls *calls, int64_t site, const Profile *profile);

// False if memory ran out.
bool build_candidates(Window *window, const Calls *calls);

// The likelihood ratio of the second allele for read bases `from` to `to`, which the aligner put
// on `span` reference bases from `position`. It is 1 where the read says nothing.
double realign(const Window *window, const Record *record, int64_t from, int64_t to,
               int64_t position, int64_t span);
