// Reads the tags MM and ML (SAM tags specification, section 1.7). 5hmC counts as methylated.
#include <ctype.h>

#include "bases.h"

enum { UNKNOWN = -1 };
enum { SURELY = 255 };    // the value of a call that has no ML
enum { UNLISTED = 8 };    // of a base that is passed over in the mode '.'
enum { MOST_CODES = 16 }; // of one entry

typedef struct {
    const uint8_t *values; // NULL if there is no ML
    int64_t size, used;
} Probabilities;

// One entry of MM, such as C+mh?,3,0,12;
typedef struct {
    int base; // as SEQ holds it; UNKNOWN if the entry is not about methylated cytosines
    int n_codes;
    bool counts[MOST_CODES];
    bool is_explicit; // nothing is known of the bases that it passes over
    const char *skips;
} Entry;

static bool parse_entry(const char *text, bool is_reverse, Entry *entry) {
    if (!text[0] || (text[1] != '+' && text[1] != '-')) {
        return false;
    }
    *entry = (Entry){.base = UNKNOWN};
    bool any = false;
    const char *at = text + 2;
    if (isdigit((uint8_t)*at)) { // a number from ChEBI
        long code = strtol(at, (char **)&at, 10);
        any = entry->counts[entry->n_codes++] = code == 27551 || code == 76792;
    }
    for (; isalpha((uint8_t)*at) && entry->n_codes < MOST_CODES; at++) {
        any |= entry->counts[entry->n_codes++] = *at == 'm' || *at == 'h';
    }
    entry->is_explicit = *at == '?';
    entry->skips = at + (*at == '?' || *at == '.');
    // G- is the cytosine of the other strand. SEQ of a reverse read is the complement.
    if (any && (!strncmp(text, "C+", 2) || !strncmp(text, "G-", 2))) {
        entry->base = (text[0] == 'C') != is_reverse ? BASE_C : BASE_G;
    }
    return entry->n_codes > 0;
}

// Steps on to the entry's next base, in the order in which the read was sequenced. Returns its
// place in SEQ, or -1.
static int64_t next_base(const Record *record, int base, int64_t *passed) {
    while (*passed < record->length) {
        int64_t place = record->flag & REVERSE ? record->length - 1 - *passed : *passed;
        ++*passed;
        if (base_at(record, place) == base) {
            return place;
        }
    }
    return -1;
}

// Passes over `count` of the entry's bases, or as many as there are.
static void pass_over(const Record *record, const Entry *entry, int64_t count, int64_t *passed,
                      int16_t *scores) {
    for (int64_t place; count-- > 0 && (place = next_base(record, entry->base, passed)) >= 0;) {
        scores[place] = entry->is_explicit ? scores[place] : MAX(scores[place], UNLISTED);
    }
}

// Returns the text after the entry, or NULL if it does not fit the read.
static const char *apply(const Record *record, const Entry *entry, Probabilities *ml,
                         int16_t *scores) {
    const char *at = entry->skips;
    int64_t passed = 0;
    for (; *at == ',' && isdigit((uint8_t)at[1]); ml->used += entry->n_codes) {
        long count = strtol(at + 1, (char **)&at, 10);
        if (ml->values && ml->used + entry->n_codes > ml->size) {
            return NULL;
        }
        if (entry->base == UNKNOWN) {
            continue;
        }
        pass_over(record, entry, count, &passed, scores);
        int64_t place = next_base(record, entry->base, &passed);
        if (place < 0) {
            return NULL;
        }
        int sum = MAX(scores[place], 0);
        for (int code = 0; code < entry->n_codes; code++) {
            sum += entry->counts[code] * (ml->values ? ml->values[ml->used + code] : SURELY);
        }
        scores[place] = MIN(sum, SURELY);
    }
    if (entry->base != UNKNOWN && !entry->is_explicit) {
        pass_over(record, entry, INT64_MAX, &passed, scores);
    }
    return *at == ';' ? at + 1 : *at ? NULL : at;
}

static const uint8_t *either_tag(const Record *record, const char *key, const char *draft_key) {
    const uint8_t *value = find_tag(record, key);
    return value ? value : find_tag(record, draft_key);
}

// The tags count from the ends of the read as it was sequenced. MN says how long that was.
static bool is_stale(const Record *record) {
    for (const char *type = "cCsSiI"; *type; type++) {
        const uint8_t *value = find_tag(record, (char[]){'M', 'N', *type});
        if (value) {
            uint32_t length = 0;
            memcpy(&length, value, value_size(*type));
            return length != record->length;
        }
    }
    return op_kind(record, 0) == OP_H || op_kind(record, record->n_ops - 1) == OP_H;
}

// Gives each base of SEQ its chance out of 256, or UNKNOWN. False if the tags are of no use.
static bool score_bases(const Record *record, const char *mm, int16_t *scores) {
    const uint8_t *array = either_tag(record, "MLB", "MlB");
    // Without ML every call is certain, so one that cannot be read must not count as absent.
    bool is_mistyped =
        array ? array[0] != 'C' : find_any_tag(record, "ML") || find_any_tag(record, "Ml");
    if (is_stale(record) || is_mistyped) {
        return false;
    }
    Probabilities ml = {array ? array + 5 : NULL, array ? read_u32(array + 1) : 0, 0};
    memset(scores, UNKNOWN, record->length * sizeof *scores);
    for (Entry entry; mm && *mm;) {
        mm = parse_entry(mm, record->flag & REVERSE, &entry) ? apply(record, &entry, &ml, scores)
                                                             : NULL;
    }
    return mm && (!array || ml.used == ml.size);
}

static bool in_cpg(const Record *record, int64_t place) {
    if (base_at(record, place) == BASE_C) {
        return place + 1 < record->length && base_at(record, place + 1) == BASE_G;
    }
    return place > 0 && base_at(record, place - 1) == BASE_C;
}

// Returns the new count, which may pass `capacity`.
static int64_t list_cytosines(const Record *record, const int16_t *scores, Cytosine shared,
                              const int64_t bounds[2], Cytosine *found, int64_t count,
                              int64_t capacity) {
    int64_t position = record->position;
    int64_t in_read = 0;
    for (int64_t op = 0; op < record->n_ops && position < bounds[1]; op++) {
        int64_t length = (ALIGNED >> op_kind(record, op) & 1) * op_length(record, op);
        length = MIN(MIN(length, record->length - in_read), bounds[1] - position);
        for (int64_t i = MAX(bounds[0] - position, 0); i < length; i++) {
            if (scores[in_read + i] != UNKNOWN && in_cpg(record, in_read + i) &&
                count++ < capacity) {
                shared.position = position + i;
                shared.methylated = (scores[in_read + i] + 0.5) / 256;
                found[count - 1] = shared;
            }
        }
        position += bases_on_reference(record, op);
        in_read += bases_on_read(record, op);
    }
    return count;
}

int64_t read_methylation(const uint8_t *data, int64_t size, const Filter *filter, int64_t start,
                         int64_t end, Cytosine *found, int64_t capacity) {
    int64_t count = 0;
    for (Record record = {.end = data}; next_record(&record, data + size);) {
        const char *mm = (const char *)either_tag(&record, "MMZ", "MmZ");
        if (!mm || !is_usable(filter, &record) || target_of(filter, &record) < 0) {
            continue;
        }
        use_long_cigar(&record);
        if (!record.n_ops || end_of(&record) <= start) {
            continue;
        }
        int16_t *scores = malloc(record.length * sizeof *scores);
        if (!scores) {
            return OUT_OF_MEMORY;
        }
        if (score_bases(&record, mm, scores)) {
            Cytosine shared = {name_hash(filter, &record, group_of(filter, &record)),
                               template_of(&record)};
            count = list_cytosines(&record, scores, shared, (int64_t[]){start, end}, found, count,
                                   capacity);
        }
        free(scores);
    }
    return count > capacity ? TOO_MANY : count;
}
