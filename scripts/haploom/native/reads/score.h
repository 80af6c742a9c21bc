// Scores one alignment at one site.
#pragma once

#include "window.h"

// A stretch of an alignment with no intron in it, and a cursor on its CIGAR.
typedef struct {
    const Record *record;
    int64_t start, end; // on the reference
    int64_t op;         // the cursor's operation, and where that begins:
    int64_t position, in_read;
} Exon;

enum { N_GRAPHS = 32 };

// The likelihood ratio of the site's second allele against its first, or 0 if memory ran out.
// `window` keeps the site's candidate haplotypes for the next alignment, and `graphs` the
// graphs of N_GRAPHS clusters.
double allele_ratio(const Calls *calls, int64_t site, Exon *exon, const Profile *profile,
                    Window *window, Graph *graphs);

// Whether the read has more or fewer bases in the window's repeat than its errors explain.
bool misfits_repeat(const Window *window, Exon *exon);
