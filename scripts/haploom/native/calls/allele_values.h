// FORMAT values that are listed in the order of GT's alleles, and so must follow them.
#pragma once

#include "genotype.h"
#include "output.h"

typedef enum {
    ANY_ORDER,
    BY_ALLELE, // Number=P: a value for each allele
    BY_BASE,  // Number=M: a value for each base that can be modified. Unphased copies share theirs.
    BY_SLASH, // a value for each allele, with slashes between them
} Order;

Order order_of(const Rewrite *rewrite, Span key);

// How one sample's GT is being rewritten.
typedef struct {
    const Record *record;
    Span genotype;         // as it was
    const NewPhase *phase; // NULL if it loses its phase
    int style;
} Change;

// Writes `values` for the new GT. Those that do not fit the old GT are copied as they are.
// Where copies of an allele lose their phase, counts are summed and shares averaged by `depths`.
void put_in_new_order(Output *out, const Change *change, Order order, Span key, Span values,
                      Span depths);
