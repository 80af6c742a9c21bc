// The one rewriter of VCF records: it copies them, and replaces the phase of some samples.
#include "allele_values.h"
#include "keys.h"

enum { PS, PQ, JQ, JP, PJ, MJ, POFO, N_TAGS };
static const char *const TAGS[N_TAGS] = {"PS", "PQ", "JQ", "JP", "PJ", "MJ", "PofO"};

// One key of a record's new FORMAT.
typedef struct {
    Span key;
    int source;    // its place in the old FORMAT, or -1 if it is added
    int tag;       // which of TAGS gives a member's new value, or -1
    bool is_phase; // a member's old value does not survive
    Order order;
} Entry;

typedef struct {
    Entry entries[1 + MAX_FORMAT_KEYS + N_TAGS];
    int count;
    int genotype; // the entry of GT, or -1
    int style;
    const Rewrite *rewrite;
    const Selection *selection;
    const Record *record;
} Format;

// A record's new phases, in order of column.
typedef struct {
    const NewPhase *next, *end;
} Phases;

static void put_pair(Output *out, const Genotype *genotype, char separator, bool swapped) {
    put_number(out, swapped ? higher_allele(genotype) : lower_allele(genotype));
    put_char(out, separator);
    put_number(out, swapped ? lower_allele(genotype) : higher_allele(genotype));
}

// False if the call's alleles are not those that the phase was computed for.
static bool put_polyploid(Output *out, Dosages call, const NewPhase *phase) {
    for (int h = 0; h < call.ploidy; h++) {
        if (phase->ranks[h] >= call.n_alleles || call.dosages[phase->ranks[h]]-- == 0) {
            return false;
        }
        put_separator(out, h, '|');
        put_number(out, call.alleles[phase->ranks[h]]);
    }
    return call.n_alleles > 1;
}

// Writes GT with its new phase, or with none. False if it cannot take that phase.
static bool put_genotype(Output *out, Span text, const NewPhase *phase, int style) {
    Genotype genotype;
    if (!parse_genotype(text, &genotype)) {
        return false;
    }
    if (phase && style == WITH_CONFIDENCES && !has_two_kinds(&genotype)) {
        return genotype.ploidy > 2 && put_polyploid(out, dosages_of(text), phase);
    }
    if (phase && (style == WITH_CONFIDENCES || is_called_diploid(&genotype))) {
        put_pair(out, &genotype, '|', phase->swapped);
    } else if (style == WITH_CONFIDENCES && genotype.phased && is_het(&genotype)) {
        put_pair(out, &genotype, '/', false);
    } else if (style == SETS_ONLY && !span_length(text)) {
        put_char(out, '.');
    } else {
        for (const char *at = without_leading_separator(text).start; at < text.end; at++) {
            put_char(out, *at == '|' ? '/' : *at);
        }
    }
    return true;
}

// Whether a sample's column is copied as it is. A het that gets no phase must still lose its old
// one, which would pass for a part of the new phase sets.
static bool passes_through(const Format *format, int64_t column, Span sample, Phases phases) {
    if (format->selection->members[column] < 0) {
        return true;
    }
    if (format->style == SETS_ONLY || (phases.next < phases.end && phases.next->column == column)) {
        return false;
    }
    Span keys = format->record->fields[FORMAT];
    Span key;
    Span value;
    while (take(&keys, ':', &key) && take(&sample, ':', &value)) {
        Genotype genotype;
        Key own = {.type = INTEGER};
        if (is_own_key(key)) {
            widen(&own, value);
        }
        bool is_genotype = span_is(key, "GT") && parse_genotype(value, &genotype);
        bool is_site = is_genotype && (genotype.ploidy > 2 ? dosages_of(value).n_alleles > 1
                                                           : has_two_kinds(&genotype));
        if (is_site || own.type != INTEGER) {
            return false;
        }
    }
    return true;
}

// The most values of any sample that passes through. The keys up to there must keep their places.
// It is INT64_MAX if all of them do.
static int64_t values_that_stay(const Format *format, Phases phases) {
    Span rest = format->record->samples;
    Span sample;
    int64_t most = 0;
    bool all_stay = true;
    for (int64_t column = 0; take(&rest, '\t', &sample); column++) {
        bool stays = passes_through(format, column, sample, phases);
        most = stays ? MAX(most, count_parts(sample, ':')) : most;
        all_stay &= stays;
        while (phases.next < phases.end && phases.next->column <= column) {
            phases.next++;
        }
    }
    return all_stay ? INT64_MAX : most;
}

// Lists the old keys, less those of the old phase that no other sample needs. False if too many.
static bool keep_keys(Format *format, int64_t needed, bool adds_genotype) {
    Span keys = format->record->fields[FORMAT];
    Span key;
    format->count = adds_genotype;
    format->genotype = adds_genotype ? 0 : -1;
    format->entries[0] = (Entry){span_of("GT"), .source = -1, .tag = -1};
    for (int source = 0; take(&keys, ':', &key); source++) {
        if (source == MAX_FORMAT_KEYS) {
            return false;
        }
        bool is_phase = is_phase_key(key);
        if (is_phase && source >= MAX(needed, 1)) {
            continue;
        }
        if (format->genotype < 0 && span_is(key, "GT")) {
            format->genotype = format->count;
        }
        format->entries[format->count++] =
            (Entry){key, source, -1, is_phase, order_of(format->rewrite, key)};
    }
    return true;
}

// The flags are written only where they are set.
static bool has_tag(const NewPhase *phase, int tag) {
    bool flags[] = {phase->from_population, phase->from_methylation, phase->has_origin};
    return tag < PJ || flags[tag - PJ];
}

static bool needs_tag(const Format *format, Phases phases, int tag) {
    if (format->style == SETS_ONLY) {
        return tag == PS && format->genotype >= 0;
    }
    for (const NewPhase *phase = phases.next; phase < phases.end; phase++) {
        if (has_tag(phase, tag)) {
            return true;
        }
    }
    return false;
}

// A tag takes the place of its key if that was kept, and otherwise goes at the end.
static void add_tag(Format *format, int tag) {
    int place = 0;
    while (place < format->count && !span_is(format->entries[place].key, TAGS[tag])) {
        place++;
    }
    if (place == format->count) {
        format->entries[format->count++] = (Entry){span_of(TAGS[tag]), .source = -1};
    }
    format->entries[place].tag = tag;
}

static bool has_new_value(const Entry *entry, const NewPhase *phase) {
    return phase && entry->tag >= 0 && has_tag(phase, entry->tag);
}

// The branches that a site does not lie on are left out.
static void put_coordinates(Output *out, const int32_t *coordinates) {
    int count = N_COORDINATES;
    while (count > 2 && !coordinates[count - 1]) {
        count -= 2;
    }
    for (int i = 0; i < count; i++) {
        put_separator(out, i, ',');
        put_number(out, coordinates[i]);
    }
}

static void put_new_value(Output *out, int tag, const NewPhase *phase) {
    int64_t values[] = {phase->phase_set, phase->site_quality, phase->junction_quality};
    if (tag == JP) {
        put_coordinates(out, phase->coordinates);
    } else {
        put_number(out, tag <= JQ ? values[tag] : 1);
    }
}

// Whether an unphased call has one set of values for several copies of an allele, which phasing
// it would have to divide.
static bool has_pooled_values(const Format *format, Span text, int n_values) {
    Genotype genotype;
    for (int i = 0; i < format->count; i++) {
        if (format->entries[i].order == BY_BASE && format->entries[i].source < n_values) {
            Dosages call = dosages_of(text);
            return parse_genotype(text, &genotype) && !genotype.phased &&
                   (call.n_alleles < call.ploidy || call.ploidy < 2);
        }
    }
    return false;
}

// The reads behind each share of modified bases: DPM5mC for M5mC. Absent if there is no such key.
static Span depths_for(const Format *format, Span key, const Span *values, int n_values) {
    for (int i = 0; i < format->count; i++) {
        const Entry *entry = &format->entries[i];
        if (entry->order == BY_BASE && entry->source < n_values && starts_with(entry->key, "DP") &&
            span_equals((Span){entry->key.start + 2, entry->key.end}, key)) {
            return values[entry->source];
        }
    }
    return span_of(".");
}

// Writes a member's column. `phase` may be NULL. False if the call cannot take that phase.
static bool put_member(Output *out, const Format *format, Span sample, const NewPhase *phase) {
    Span values[MAX_FORMAT_KEYS];
    int n_values = 0;
    while (n_values < MAX_FORMAT_KEYS && take(&sample, ':', &values[n_values])) {
        n_values++;
    }
    Span genotype = span_of(".");
    int source = format->genotype >= 0 ? format->entries[format->genotype].source : -1;
    if (source >= 0 && source < n_values) {
        genotype = values[source];
    }
    if (phase) {
        genotype = genotype_as_meant(format->selection, format->record, genotype);
    }
    if (phase && has_pooled_values(format, genotype, n_values)) {
        phase = NULL;
    }
    int count = format->count;
    // Missing values at the end are left out.
    while (format->style == WITH_CONFIDENCES && count > 1) {
        const Entry *last = &format->entries[count - 1];
        if (has_new_value(last, phase) || (last->source >= 0 && last->source < n_values)) {
            break;
        }
        count--;
    }
    for (int i = 0; i < count; i++) {
        const Entry *entry = &format->entries[i];
        bool survives = entry->source >= 0 && entry->source < n_values && !entry->is_phase;
        Span value = survives ? values[entry->source] : span_of(".");
        put_separator(out, i, ':');
        if (has_new_value(entry, phase)) {
            put_new_value(out, entry->tag, phase);
        } else if (entry->order != ANY_ORDER && !is_absent(value)) {
            Span depths = depths_for(format, entry->key, values, n_values);
            Change change = {format->record, genotype, phase, format->style};
            put_in_new_order(out, &change, entry->order, entry->key, value, depths);
        } else if (i != format->genotype) {
            put(out, value);
        } else if (!put_genotype(out, genotype, phase, format->style)) {
            return false;
        }
    }
    return !phase || (format->genotype >= 0 && format->genotype < count);
}

static bool put_samples(Output *out, const Format *format, Phases phases) {
    Span rest = format->record->samples;
    bool adds_genotype = format->genotype == 0 && format->entries[0].source < 0;
    Span sample;
    for (int64_t column = 0; take(&rest, '\t', &sample); column++) {
        put_char(out, '\t');
        if (passes_through(format, column, sample, phases)) {
            put(out, span_of(adds_genotype ? ".:" : ""));
            put(out, sample);
            continue;
        }
        bool is_phased = phases.next < phases.end && phases.next->column == column;
        if (!put_member(out, format, sample, is_phased ? phases.next++ : NULL)) {
            return false;
        }
    }
    return phases.next == phases.end;
}

// False if the line is not what its phases were computed for.
static bool put_record(Output *out, Span line, const Selection *selection, const Rewrite *rewrite,
                       Phases phases) {
    Record record;
    Format format;
    format.style = rewrite->style;
    format.rewrite = rewrite;
    format.selection = selection;
    format.record = &record;
    if (!split_record(line, selection->n_samples, &record)) {
        return false;
    }
    int64_t needed = values_that_stay(&format, phases);
    if (needed == INT64_MAX) {
        put(out, (Span){line.start, record.samples.end});
        return phases.next == phases.end;
    }
    bool is_phased = phases.next < phases.end;
    bool adds_genotype = selection->is_somatic && is_phased && index_of_key(&record, "GT") < 0;
    if (!keep_keys(&format, needed, adds_genotype)) {
        return false;
    }
    if (is_phased && parse_count(record.fields[POS]) - 1 != phases.next->position) {
        return false;
    }
    for (int tag = 0; tag < N_TAGS; tag++) {
        if (needs_tag(&format, phases, tag)) {
            add_tag(&format, tag);
        }
    }
    put(out, (Span){line.start, record.fields[FORMAT].start});
    for (int i = 0; i < format.count; i++) {
        put_separator(out, i, ':');
        put(out, format.entries[i].key);
    }
    return put_samples(out, &format, phases);
}

int64_t rewrite_calls(const char *text, int64_t size, const Selection *selection,
                      const Rewrite *rewrite, char *out, int64_t capacity) {
    Output output = {out, out + capacity, false};
    const NewPhase *all_end = rewrite->phases + rewrite->n_phases;
    Phases phases = {rewrite->phases, rewrite->phases};
    Span rest = {text, text + size};
    Span line;
    for (int64_t i = 0; i < rewrite->n_lines && take_line(&rest, &line); i++) {
        if (rewrite->rephased[i]) {
            while (phases.end < all_end && phases.end->rank == rewrite->first_rank + i) {
                phases.end++;
            }
            if (!put_record(&output, line, selection, rewrite, phases)) {
                return MISMATCH;
            }
            phases.next = phases.end;
        } else {
            put(&output, line);
        }
        put_char(&output, '\n');
    }
    if (phases.end != all_end) {
        return MISMATCH;
    }
    return output.full ? NO_ROOM : output.at - out;
}
