// Checks a chunk of VCF records, and extracts the calls of any number of samples in one pass.
#include <stdlib.h>

#include "genotype.h"
#include "keys.h"
#include "stated.h"

// The record that is being scanned.
typedef struct {
    Record record;
    int32_t line;
    int64_t first_locus;
    int n_keys;
    Key *keys[MAX_FORMAT_KEYS];
    bool
        replaced[MAX_FORMAT_KEYS]; // the members' values of this key stay only if they are integers
    int64_t genotype_index;        // the place of GT in FORMAT, or -1
} Site;

static int survey_filter_and_info(KeyTable *table, const Record *record, Line *line) {
    for (int column = FILTER; column <= INFO; column++) {
        Span rest = record->fields[column];
        Span entry;
        while (take(&rest, ';', &entry)) {
            Span name = entry;
            Span values = {0};
            if (column == INFO) {
                values = entry;
                take(&values, '=', &name);
            }
            if (is_absent(name)) {
                continue;
            }
            Key *key = find_key(table, column, name);
            if (!key) {
                return TOO_MANY_KEYS;
            }
            widen(key, values);
            if (span_is(name, "SVTYPE") || span_is(name, "TRID")) {
                line->flags |= HAS_TYPE;
            }
        }
    }
    return SOUND;
}

static int survey_format(KeyTable *table, Site *site, bool phase_stays) {
    Span rest = site->record.fields[FORMAT];
    Span name;
    site->genotype_index = -1;
    for (site->n_keys = 0; take(&rest, ':', &name); site->n_keys++) {
        Key *key = site->n_keys < MAX_FORMAT_KEYS ? find_key(table, FORMAT, name) : NULL;
        if (!key) {
            return TOO_MANY_KEYS;
        }
        site->keys[site->n_keys] = key;
        site->replaced[site->n_keys] = !phase_stays && is_own_key(name);
        if (site->genotype_index < 0 && span_is(name, "GT")) {
            site->genotype_index = site->n_keys;
        }
    }
    return SOUND;
}

static int survey_values(const Site *site, Span sample, bool is_member) {
    Span values;
    for (int i = 0; take(&sample, ':', &values); i++) {
        if (i == site->n_keys) {
            return BAD_VALUES;
        }
        if (!(is_member && site->replaced[i])) {
            widen(site->keys[i], values);
        }
    }
    return SOUND;
}

static bool all_among(Span span, const char *letters) {
    for (const char *at = span.start; at < span.end; at++) {
        if (!*at || !strchr(letters, *at)) {
            return false;
        }
    }
    return true;
}

// Reads can tell two alleles apart if they differ, and only in unambiguous bases.
static bool can_tell_apart(Span a, Span b) {
    while (span_length(a) && span_length(b) && *a.start == *b.start) {
        a.start++;
        b.start++;
    }
    while (span_length(a) && span_length(b) && a.end[-1] == b.end[-1]) {
        a.end--;
        b.end--;
    }
    return (span_length(a) || span_length(b)) && all_among(a, "ACGT") && all_among(b, "ACGT");
}

// Appends REF and the locus's two alleles to the scan's bases. False if there is no room.
static bool copy_alleles(const Record *record, Locus *locus, Scan *scan) {
    int64_t indexes[3] = {0, locus->alleles[0], locus->alleles[1]};
    Span copies[3];
    int n_stars = 0;
    locus->supported = scan->lines[locus->line].position >= 0;
    for (int i = 0; i < 3; i++) {
        Span allele = allele_at(record, indexes[i]);
        int64_t length = MIN(span_length(allele), MAX_ALLELE);
        locus->names_no_allele |= indexes[i] > count_parts(record->fields[ALT], ',');
        if (length > scan->most_bases - scan->n_bases) {
            return false;
        }
        char *copy = scan->bases + scan->n_bases;
        for (int64_t k = 0; k < length; k++) {
            char letter = allele.start[k];
            copy[k] = letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : letter;
        }
        scan->n_bases += length;
        copies[i] = (Span){copy, copy + length};
        locus->lengths[i] = length;
        if (i && span_is(allele, "*")) {
            n_stars++;
        } else {
            locus->supported &=
                length == span_length(allele) && all_among(copies[i], "ACGTNRYKMSWBDHV");
        }
    }
    // A homozygous call has to differ from REF.
    locus->supported &=
        n_stars ? n_stars == 1 : can_tell_apart(copies[locus->kind == HET ? 1 : 0], copies[2]);
    return true;
}

// The index of the site's locus that equals `wanted`, which is added if it is new; or NO_ROOM.
static int64_t find_locus(const Site *site, Locus wanted, Scan *scan) {
    for (int64_t i = site->first_locus; i < scan->n_loci; i++) {
        const Locus *known = &scan->loci[i];
        if (known->genotype == wanted.genotype && known->alleles[0] == wanted.alleles[0] &&
            known->alleles[1] == wanted.alleles[1] && known->is_half == wanted.is_half) {
            return i;
        }
    }
    if (wanted.kind != TOO_MANY_COPIES && !copy_alleles(&site->record, &wanted, scan)) {
        return NO_ROOM;
    }
    scan->loci[scan->n_loci] = wanted;
    return scan->n_loci++;
}

// Returns SOUND or NO_ROOM.
static int add_locus(const Site *site, Locus locus, int32_t member, Scan *scan) {
    locus.line = site->line;
    int64_t index = scan->n_calls < scan->most_calls ? find_locus(site, locus, scan) : NO_ROOM;
    if (index == NO_ROOM) {
        return NO_ROOM;
    }
    scan->calls[scan->n_calls++] = (Call){index, member};
    return SOUND;
}

static int add_polyploid(const Site *site, Dosages call, int32_t member, Scan *scan) {
    Locus locus = {.alleles = {call.n_alleles > 2 ? 0 : call.alleles[0]}};
    for (int rank = 0; rank < call.n_alleles; rank++) {
        locus.genotype = (locus.genotype * 1000003 + call.alleles[rank]) * 9 + call.dosages[rank];
    }
    locus.kind = call.n_alleles > 1 ? HET : HOM_ALT;
    int first = !call.alleles[0] || call.n_alleles == 2;
    for (int rank = first; rank < call.n_alleles; rank++) {
        locus.alleles[1] = call.alleles[rank];
        memcpy(locus.copies, (uint8_t[]){call.ploidy, call.dosages[rank], rank > first, rank}, 4);
        if (add_locus(site, locus, member, scan)) {
            return NO_ROOM;
        }
    }
    return SOUND;
}

// Returns SOUND, BAD_GENOTYPE or NO_ROOM.
static int add_genotype(const Site *site, Span text, int32_t member, Scan *scan) {
    Genotype genotype;
    if (!parse_genotype(text, &genotype)) {
        return BAD_GENOTYPE;
    }
    if (genotype.ploidy > MAX_PLOIDY) {
        return add_locus(site, (Locus){.kind = TOO_MANY_COPIES}, member, scan);
    }
    if (genotype.ploidy > 2) {
        return add_polyploid(site, dosages_of(text), member, scan);
    }
    bool is_half = is_half_call(&genotype);
    if (!is_half && (!is_called_diploid(&genotype) || higher_allele(&genotype) == 0)) {
        return SOUND;
    }
    Locus locus = {.alleles = {MAX(lower_allele(&genotype), 0), higher_allele(&genotype)},
                   .copies = {2, 1, false, 1},
                   .kind = has_two_kinds(&genotype) ? HET : HOM_ALT,
                   .is_half = is_half};
    return add_locus(site, locus, member, scan);
}

static int add_call(const Site *site, const Selection *selection, Span sample, int32_t member,
                    Scan *scan) {
    Span written = part_at(sample, ':', site->genotype_index);
    int64_t first_call = scan->n_calls;
    int fault =
        add_genotype(site, genotype_as_meant(selection, &site->record, written), member, scan);
    for (int64_t call = first_call; scan->stated && call < scan->n_calls; call++) {
        const Locus *locus = &scan->loci[scan->calls[call].locus];
        bool is_het = locus->kind == HET;
        scan->stated[call] = is_het ? stated_phase(&site->record, sample, locus) : (Stated){0};
    }
    return fault;
}

// `key` is PS, or HP, whose value is like "1234-1,1234-2". False if there is no room.
static bool add_old_set(const Site *site, Span sample, int32_t member, const char *key,
                        Scan *scan) {
    Span value = part_at(sample, ':', index_of_key(&site->record, key));
    int64_t number = parse_count(part_at(value, '-', 0));
    if (number < 0 || number > INT32_MAX) {
        return true;
    }
    if (scan->n_old_sets == scan->most_calls) {
        return false;
    }
    scan->old_sets[scan->n_old_sets++] = (OldSet){site->line, member, number};
    return true;
}

static int scan_samples(const Site *site, const Selection *selection, Scan *scan) {
    Span rest = site->record.samples;
    Span sample;
    for (int64_t column = 0; take(&rest, '\t', &sample); column++) {
        int32_t member = selection->members[column];
        int fault = survey_values(site, sample, member >= 0);
        if (!fault && member >= 0) {
            fault = add_call(site, selection, sample, member, scan);
        }
        if (fault) {
            return fault;
        }
        if (member >= 0 && scan->old_sets &&
            !(add_old_set(site, sample, member, "PS", scan) &&
              add_old_set(site, sample, member, "HP", scan))) {
            return NO_ROOM;
        }
    }
    return SOUND;
}

// Returns SOUND, the line's fault, or NO_ROOM.
static int scan_line(KeyTable *table, Site *site, const Selection *selection, Scan *scan) {
    const Span *fields = site->record.fields;
    Line *line = &scan->lines[site->line];
    if (!span_length(fields[CHROM]) || *fields[CHROM].start == '#') {
        return BAD_CONTIG;
    }
    int64_t position = parse_count(fields[POS]);
    if (position < 0) {
        return BAD_POSITION;
    }
    line->position = position - 1;
    if (!passes_filter(&site->record)) {
        line->flags |= FAILED_FILTER;
    }
    if (survey_filter_and_info(table, &site->record, line) ||
        survey_format(table, site, scan->old_sets != NULL)) {
        return TOO_MANY_KEYS;
    }
    if (site->genotype_index >= 0 || selection->is_somatic) {
        line->flags |= HAS_GENOTYPE;
    }
    site->first_locus = scan->n_loci;
    return scan_samples(site, selection, scan);
}

int64_t scan_calls(const char *text, int64_t size, const Selection *selection, Scan *scan) {
    KeyTable table = {.text = text, .keys = scan->keys};
    Span rest = {text, text + size};
    Span contig = span_of("");
    Span current;
    Site site;
    for (site.line = 0; site.line < scan->n_lines && take_line(&rest, &current); site.line++) {
        Line *line = &scan->lines[site.line];
        line->start = current.start - text;
        int fault = BAD_COLUMNS;
        if (split_record(current, selection->n_samples, &site.record)) {
            fault = scan_line(&table, &site, selection, scan);
        }
        if (fault == NO_ROOM) {
            return NO_ROOM;
        }
        if (fault) {
            line->fault = fault;
            break;
        }
        if (!span_equals(contig, site.record.fields[CHROM])) {
            line->flags |= NEW_CONTIG;
            contig = site.record.fields[CHROM];
        }
    }
    scan->n_keys = table.count;
    return 0;
}
