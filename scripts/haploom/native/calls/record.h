// Splits a VCF line into its parts. Nothing is copied, and no byte outside the line is read.
#pragma once

#include <string.h>

#include "calls_api.h"

enum { CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO, FORMAT, FIXED_COLUMNS };

// Some of the text. A span with no start is not there at all, which differs from being empty.
typedef struct {
    const char *start, *end;
} Span;

typedef struct {
    Span fields[FIXED_COLUMNS];
    Span samples; // all of their columns, without the blanks after the last
} Record;

static inline int64_t span_length(Span span) {
    return span.end - span.start;
}

static inline bool span_equals(Span a, Span b) {
    return span_length(a) == span_length(b) && !memcmp(a.start, b.start, span_length(a));
}

static inline Span span_of(const char *word) {
    return (Span){word, word + strlen(word)};
}

static inline bool span_is(Span span, const char *word) {
    return span_equals(span, span_of(word));
}

static inline bool starts_with(Span span, const char *word) {
    return span_length(span) >= (int64_t)strlen(word) && !memcmp(span.start, word, strlen(word));
}

static inline bool is_absent(Span span) {
    return !span_length(span) || span_is(span, ".");
}

static inline bool is_digit(char letter) {
    return letter >= '0' && letter <= '9';
}

// Moves the next part of `rest` into `part`. False once `rest` is used up.
static inline bool take(Span *rest, char separator, Span *part) {
    if (!rest->start) {
        return false;
    }
    const char *at = rest->start;
    while (at < rest->end && *at != separator) {
        at++;
    }
    *part = (Span){rest->start, at};
    rest->start = at < rest->end ? at + 1 : NULL;
    return true;
}

static inline bool take_line(Span *rest, Span *line) {
    const char *end = memchr(rest->start, '\n', span_length(*rest));
    if (!end) {
        return false;
    }
    *line = (Span){rest->start, end};
    rest->start = end + 1;
    return true;
}

// Part `index` of `span`, or "." if it has too few.
static inline Span part_at(Span span, char separator, int64_t index) {
    Span part;
    for (int64_t i = 0; take(&span, separator, &part); i++) {
        if (i == index) {
            return part;
        }
    }
    return span_of(".");
}

static inline int64_t count_parts(Span span, char separator) {
    Span part;
    int64_t count = 0;
    while (take(&span, separator, &part)) {
        count++;
    }
    return count;
}

// "." for an allele that the record lacks.
static inline Span allele_at(const Record *record, int64_t index) {
    Span allele = index ? part_at(record->fields[ALT], ',', index - 1) : record->fields[REF];
    return span_length(allele) ? allele : span_of(".");
}

// The place of `key` in FORMAT, or -1.
static inline int64_t index_of_key(const Record *record, const char *key) {
    Span keys = record->fields[FORMAT];
    Span name;
    for (int64_t i = 0; take(&keys, ':', &name); i++) {
        if (span_is(name, key)) {
            return i;
        }
    }
    return -1;
}

// A whole number of at most 18 digits, or -1.
static inline int64_t parse_count(Span span) {
    if (!span_length(span) || span_length(span) > 18) {
        return -1;
    }
    int64_t value = 0;
    for (const char *at = span.start; at < span.end; at++) {
        if (!is_digit(*at)) {
            return -1;
        }
        value = 10 * value + (*at - '0');
    }
    return value;
}

static inline bool is_among(Span key, const char *const *keys) {
    while (*keys && !span_is(key, *keys)) {
        keys++;
    }
    return *keys;
}

// Whether Haploom states a sample's phase under this FORMAT key, which it declares as Integer.
static inline bool is_own_key(Span key) {
    static const char *const keys[] = {"PS", "PQ", "JQ", "JP", "PJ", "MJ", "PofO", NULL};
    return span_length(key) && strchr("PJM", *key.start) && is_among(key, keys);
}

// Whether this or another tool does.
static inline bool is_phase_key(Span key) {
    static const char *const keys[] = {"HP", "HS", "PSL", "PSO", "PSQ", NULL};
    if (!span_length(key) || !strchr("PJHM", *key.start)) { // most keys are ruled out here
        return false;
    }
    return is_own_key(key) || is_among(key, keys);
}

static inline bool passes_filter(const Record *record) {
    return is_absent(record->fields[FILTER]) || span_is(record->fields[FILTER], "PASS");
}

// Splits off the fixed columns. `samples` gets the rest, less the tabs and spaces at its end.
static inline bool split_fixed(Span line, Record *record) {
    for (int i = 0; i < FIXED_COLUMNS; i++) {
        if (!take(&line, '\t', &record->fields[i])) {
            return false;
        }
    }
    while (line.start && line.end > line.start && (line.end[-1] == '\t' || line.end[-1] == ' ')) {
        line.end--;
    }
    record->samples = line;
    return line.start != NULL;
}

// False unless the line has exactly `n_samples` samples, of which the last ones may be empty.
static inline bool split_record(Span line, int64_t n_samples, Record *record) {
    if (!split_fixed(line, record)) {
        return false;
    }
    Span rest = {record->samples.start, line.end};
    Span last = rest;
    for (int64_t i = 0; i < n_samples; i++) {
        if (!take(&rest, '\t', &last)) {
            return false;
        }
    }
    if (last.end < record->samples.end) {
        return false;
    }
    record->samples.end = MAX(record->samples.end, last.start);
    return true;
}
