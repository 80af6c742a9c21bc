#include "allele_values.h"

#include <ctype.h>

enum { MOST_ALLELES = 64 };

// One allele of a GT, and which of the field's values are its own.
typedef struct {
    int64_t allele;
    bool phased;
    int64_t first, count;
} Copy;

typedef struct {
    Copy copies[MOST_ALLELES];
    int ploidy;
} Copies;

static bool is_listed(const char *list, int64_t size, Span key) {
    Span rest = {size ? list : NULL, list + size};
    Span name;
    while (take(&rest, ':', &name)) {
        if (span_equals(name, key)) {
            return true;
        }
    }
    return false;
}

Order order_of(const Rewrite *rewrite, Span key) {
    if (is_listed(rewrite->by_allele, rewrite->by_allele_size, key)) {
        return BY_ALLELE;
    }
    if (is_listed(rewrite->by_slash, rewrite->by_slash_size, key)) {
        return BY_SLASH;
    }
    return is_listed(rewrite->by_base, rewrite->by_base_size, key) ? BY_BASE : ANY_ORDER;
}

// The bases on both strands of an allele that can carry the modification of this key, which ends
// in the base's letter.
static int64_t count_modifiable(const Record *record, int64_t index, Span key) {
    Span allele = index == NO_ALLELE ? span_of(".") : allele_at(record, index);
    bool is_strong = key.end[-1] == 'C' || key.end[-1] == 'G';
    int64_t count = 0;
    for (const char *at = allele.start; at < allele.end; at++) {
        char base = toupper((uint8_t)*at);
        if (!isalpha((uint8_t)base)) { // a symbolic allele has no bases
            return 0;
        }
        if (key.end[-1] == 'N') {
            count += 2;
        } else {
            count += is_strong ? base == 'C' || base == 'G' : base == 'A' || base == 'T';
        }
    }
    return count;
}

static bool read_copies(Span text, Copies *found) {
    bool first_is_stated = span_length(text) && is_separator(*text.start);
    bool phased =
        first_is_stated ? *text.start == '|' : !memchr(text.start, '/', span_length(text));
    Span allele = without_leading_separator(text);
    for (found->ploidy = 0; found->ploidy < MOST_ALLELES; allele.start = allele.end + 1) {
        allele.end = end_of_allele(allele.start, text.end);
        found->copies[found->ploidy++] = (Copy){parse_count(allele), phased};
        if (allele.end == text.end) {
            return true;
        }
        phased = *allele.end == '|';
    }
    return false;
}

// Gives each copy its values. Returns how many there are in all.
static int64_t share_out(Copies *found, const Record *record, Order order, Span key) {
    int64_t total = 0;
    for (Copy *copy = found->copies; copy < found->copies + found->ploidy; copy++) {
        copy->first = total;
        copy->count = order == BY_BASE ? count_modifiable(record, copy->allele, key) : 1;
        for (const Copy *other = found->copies; order == BY_BASE && other < copy; other++) {
            if (other->allele == copy->allele && !other->phased && !copy->phased) {
                copy->count = 0;
            }
        }
        total += copy->count;
    }
    return total;
}

static bool changes_order(const Change *change) {
    Genotype old;
    if (!parse_genotype(change->genotype, &old) || !has_two_kinds(&old)) {
        return false;
    }
    if (change->phase) {
        return change->phase->swapped != (old.first > old.second);
    }
    return change->style == WITH_CONFIDENCES && old.phased && is_het(&old) &&
           old.first > old.second;
}

// Puts a polyploid's copies in the order of its new phase. Equal ones keep theirs.
static void follow_ranks(Copies *found, const Change *change) {
    Dosages call = dosages_of(change->genotype);
    for (int h = 0; h < call.ploidy; h++) {
        int64_t allele = call.alleles[change->phase->ranks[h] % MAX_PLOIDY];
        int at = h;
        while (at + 1 < call.ploidy && found->copies[at].allele != allele) {
            at++;
        }
        Copy wanted = found->copies[at];
        memmove(found->copies + h + 1, found->copies + h, (at - h) * sizeof wanted);
        found->copies[h] = wanted;
    }
}

// Writes as one the values that all copies of an allele have for one of its bases.
static void put_pooled(Output *out, const Copies *found, int64_t allele, int64_t base, Span key,
                       Span values, Span depths) {
    bool is_count = starts_with(key, "DP") || starts_with(key, "AD");
    double sum = 0;
    double weights = 0;
    int n_values = 0;
    Span last = span_of(".");
    for (const Copy *copy = found->copies; copy < found->copies + found->ploidy; copy++) {
        Span value = part_at(values, ',', copy->first + base);
        if (copy->allele == allele && copy->count && !is_absent(value)) {
            int64_t depth = parse_count(part_at(depths, ',', copy->first + base));
            double weight = depth > 0 ? depth : 1;
            sum += weight * strtod(value.start, NULL); // the line's end stops it at the latest
            weights += weight;
            n_values++;
            last = value;
        }
    }
    char text[32];
    snprintf(text, sizeof text, is_count ? "%.10g" : "%g", is_count ? sum : sum / weights);
    put(out, n_values > 1 ? span_of(text) : last);
}

static bool is_first_copy(const Copies *found, const Copy *copy) {
    const Copy *first = found->copies;
    while (first->allele != copy->allele) {
        first++;
    }
    return first == copy;
}

void put_in_new_order(Output *out, const Change *change, Order order, Span key, Span values,
                      Span depths) {
    Copies found;
    char separator = order == BY_SLASH ? '/' : ',';
    if (!span_length(key) || !read_copies(change->genotype, &found) ||
        share_out(&found, change->record, order, key) != count_parts(values, separator)) {
        put(out, values);
        return;
    }
    if (found.ploidy > 2 && change->phase && change->style == WITH_CONFIDENCES) {
        follow_ranks(&found, change);
    } else if (changes_order(change)) {
        Copy first = found.copies[0];
        found.copies[0] = found.copies[1];
        found.copies[1] = first;
    }
    bool pools = order == BY_BASE && !change->phase;
    int64_t written = 0;
    for (const Copy *copy = found.copies; copy < found.copies + found.ploidy; copy++) {
        if (pools && !is_first_copy(&found, copy)) {
            continue;
        }
        for (int64_t i = 0; i < copy->count; i++) {
            put_separator(out, written++, separator);
            if (pools) {
                put_pooled(out, &found, copy->allele, i, key, values, depths);
            } else {
                put(out, part_at(values, separator, copy->first + i));
            }
        }
    }
}
