// A view of one inflated BAM record (SAM specification, section 4.2).
#pragma once

#include <stdlib.h>
#include <string.h>

#include "reads_api.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "BAM is little-endian, and the kernels read it in place"
#endif

enum { PAIRED = 1, UNMAPPED = 4, MATE_UNMAPPED = 8, REVERSE = 16, MATE_REVERSE = 32 };
enum { SECOND_MATE = 128 };
enum { SECONDARY = 256, QC_FAILED = 512, DUPLICATE = 1024, SUPPLEMENTARY = 2048 };

enum { OP_M, OP_I, OP_D, OP_N, OP_S, OP_H, OP_P, OP_EQUAL, OP_X };

// Sets of CIGAR operations, with a bit for each.
enum { ALIGNED = 1 << OP_M | 1 << OP_EQUAL | 1 << OP_X };
enum { ON_REFERENCE = ALIGNED | 1 << OP_D | 1 << OP_N };
enum { GAPS = 1 << OP_I | 1 << OP_D };
enum { ON_READ = ALIGNED | 1 << OP_I | 1 << OP_S };

typedef struct {
    int32_t contig, position, mate_contig, mate_position;
    int64_t n_ops, length;
    int flag, mapq, name_length;
    const uint8_t *start, *name, *cigar, *bases, *qualities, *tags, *end;
} Record;

static inline uint32_t read_u32(const uint8_t *bytes) {
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return value;
}

// Returns the end of what was written.
static inline uint8_t *put(uint8_t *out, const void *bytes, int64_t size) {
    memcpy(out, bytes, size);
    return out + size;
}

// False if the fields do not fit the record. All the bytes that it declares must be at `start`.
static inline bool parse_record(const uint8_t *start, Record *record) {
    int64_t size = read_u32(start);
    if (4 + size < SMALLEST_RECORD) {
        return false;
    }
    record->contig = read_u32(start + 4);
    record->position = read_u32(start + 8);
    record->name_length = start[12];
    record->mapq = start[13];
    record->n_ops = start[16] | start[17] << 8;
    record->flag = start[18] | start[19] << 8;
    record->length = read_u32(start + 20);
    record->mate_contig = read_u32(start + 24);
    record->mate_position = read_u32(start + 28);
    int64_t packed_bases = (record->length + 1) / 2;
    int64_t variable = record->name_length + 4 * record->n_ops + packed_bases + record->length;
    if (SMALLEST_RECORD + variable > 4 + size) {
        return false;
    }
    record->start = start;
    record->name = start + SMALLEST_RECORD;
    record->cigar = record->name + record->name_length;
    record->bases = record->cigar + 4 * record->n_ops;
    record->qualities = record->bases + packed_bases;
    record->tags = record->qualities + record->length;
    record->end = start + 4 + size;
    return true;
}

// Steps through validated records. Begin with `record->end` at the first byte.
static inline bool next_record(Record *record, const uint8_t *end) {
    return record->end < end && parse_record(record->end, record);
}

// The bytes of a tag's value of this type; 0 if that is not fixed.
static inline int value_size(uint8_t type) {
    switch (type) {
    case 'A':
    case 'c':
    case 'C':
        return 1;
    case 's':
    case 'S':
        return 2;
    case 'i':
    case 'I':
    case 'f':
        return 4;
    case 'd':
        return 8;
    default:
        return 0;
    }
}

// The end of the tag at `tag`, or NULL if there is no whole tag before `end`.
static inline const uint8_t *skip_tag(const uint8_t *tag, const uint8_t *end) {
    if (end - tag < 4) {
        return NULL;
    }
    uint8_t type = tag[2];
    if (type == 'Z' || type == 'H') {
        const uint8_t *zero = memchr(tag + 3, 0, end - tag - 3);
        return zero ? zero + 1 : NULL;
    }
    int64_t size = value_size(type);
    if (type == 'B' && end - tag >= 8 && value_size(tag[3])) {
        size = 5 + (int64_t)value_size(tag[3]) * read_u32(tag + 4);
    }
    return size && 3 + size <= end - tag ? tag + 3 + size : NULL;
}

static inline bool is_integer_type(uint8_t type) {
    return type && strchr("cCsSiI", type);
}

// The tag with these two letters, of any type; or NULL.
static inline const uint8_t *find_any_tag(const Record *record, const char letters[2]) {
    const uint8_t *tag = record->tags;
    for (const uint8_t *next; (next = skip_tag(tag, record->end)); tag = next) {
        if (!memcmp(tag, letters, 2)) {
            return tag;
        }
    }
    return NULL;
}

// The value of the tag whose two letters and type are `key`, or NULL.
static inline const uint8_t *find_tag(const Record *record, const char key[3]) {
    const uint8_t *tag = find_any_tag(record, key);
    return tag && tag[2] == key[2] ? tag + 3 : NULL;
}

static inline int op_kind(const Record *record, int64_t op) {
    return record->cigar[4 * op] & 15;
}

static inline int64_t op_length(const Record *record, int64_t op) {
    return read_u32(record->cigar + 4 * op) >> 4;
}

static inline int64_t bases_on_reference(const Record *record, int64_t op) {
    return (ON_REFERENCE >> op_kind(record, op) & 1) * op_length(record, op);
}

static inline int64_t bases_on_read(const Record *record, int64_t op) {
    return (ON_READ >> op_kind(record, op) & 1) * op_length(record, op);
}

// The bases that are clipped off one end of the alignment, softly or hard.
static inline int64_t clipped(const Record *record, bool at_right) {
    int64_t bases = 0;
    for (int64_t step = 0; step < record->n_ops; step++) {
        int64_t op = at_right ? record->n_ops - 1 - step : step;
        if (op_kind(record, op) != OP_S && op_kind(record, op) != OP_H) {
            break;
        }
        bases += op_length(record, op);
    }
    return bases;
}

// A CIGAR of over 65,535 operations lives in the CG tag, behind a placeholder.
static inline void use_long_cigar(Record *record) {
    if (record->n_ops != 2 || op_kind(record, 0) != OP_S ||
        op_length(record, 0) != record->length) {
        return;
    }
    const uint8_t *value = find_tag(record, "CGB");
    if (value && (value[0] == 'I' || value[0] == 'i')) {
        record->n_ops = read_u32(value + 1);
        record->cigar = value + 5;
    }
}

static inline uint64_t mix(uint64_t bits) {
    bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
    bits = (bits ^ bits >> 29) * 0xbf58476d1ce4e5b9u;
    return bits ^ bits >> 32;
}

static inline uint64_t hash_bytes(const uint8_t *bytes, int64_t size, uint64_t seed) {
    int64_t done = 0;
    for (; done + 8 <= size; done += 8) {
        uint64_t word;
        memcpy(&word, bytes + done, sizeof word);
        seed = mix(seed ^ word);
    }
    uint64_t rest = 1;
    for (int64_t i = size - 1; i >= done; i--) {
        rest = rest << 8 | bytes[i];
    }
    return mix(seed ^ rest);
}

// The index of the record's read group, or n_groups if it has none that the header declares.
static inline int64_t group_of(const Filter *filter, const Record *record) {
    const uint8_t *id = filter->n_groups ? find_tag(record, "RGZ") : NULL;
    if (!id) {
        return filter->n_groups;
    }
    uint64_t hash = hash_bytes(id, strlen((const char *)id), 0);
    int64_t low = 0;
    int64_t high = filter->n_groups;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (filter->groups[middle] < hash) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < filter->n_groups && filter->groups[low] == hash ? low : filter->n_groups;
}

static inline int64_t target_of(const Filter *filter, const Record *record) {
    return filter->targets[group_of(filter, record)];
}

// Equal for all alignments with one name, read group and file. Hi-C pipelines align the two mates
// apart, and may leave them in different read groups, or with /1 and /2 after their name.
static inline uint64_t name_hash(const Filter *filter, const Record *record, int64_t group) {
    bool is_paired = record->flag & PAIRED;
    uint64_t seed = mix(filter->file_number << 32 | (is_paired && filter->is_hic ? 0 : group));
    // Some writers pad a name with further NULs.
    const uint8_t *name = record->name;
    int64_t length = strnlen((const char *)name, record->name_length);
    if (length == 1 && name[0] == '*') { // it has no name, so it stands alone
        return hash_bytes(record->bases, record->length / 2,
                          hash_bytes(record->qualities, record->length, seed + record->position));
    }
    if (is_paired && length > 2 && name[length - 2] == '/' && strchr("12", name[length - 1])) {
        return hash_bytes(name, length - 2, seed);
    }
    return hash_bytes(name, MIN(length + 1, record->name_length), seed);
}

static inline bool is_second_mate(const Record *record) {
    return (record->flag & (PAIRED | SECOND_MATE)) == (PAIRED | SECOND_MATE);
}

// A template's code tells apart two pairs that share a name. It holds the last PLACE_BITS bits of
// where each mate lies, and is odd. A supplementary alignment does not know both places: its code
// is even, and holds its own position.
enum { PLACE_BITS = 15, PLACE_MASK = (1 << PLACE_BITS) - 1 };
enum { MATE_UNKNOWN = INT32_MIN | 1 }; // the code of a mate whose PNEXT is not given
enum { MOST_MOVED = 1000 };            // bases, by primer clipping or realignment

static inline uint32_t template_of(const Record *record) {
    uint32_t own = record->position;
    if (record->flag & SUPPLEMENTARY) {
        return own << 1;
    }
    bool paired = record->flag & PAIRED;
    if (paired && (record->mate_position < 0 || record->mate_contig < 0)) {
        return MATE_UNKNOWN;
    }
    uint32_t mate = paired ? (uint32_t)record->mate_position : own;
    return ((MIN(own, mate) & PLACE_MASK) << PLACE_BITS | (MAX(own, mate) & PLACE_MASK)) << 1 | 1;
}

static inline bool is_supplementary_code(uint32_t template) {
    return !(template & 1);
}

// Whether two mates may be one pair. Tools that move a read often leave its mate's PNEXT as it was.
static inline bool may_be_one_pair(uint32_t a, uint32_t b) {
    bool near = true;
    for (int shift = 1; shift < 2 * PLACE_BITS; shift += PLACE_BITS) {
        near &= (((a >> shift) - (b >> shift) + MOST_MOVED) & PLACE_MASK) <= 2 * MOST_MOVED;
    }
    return near || a == (uint32_t)MATE_UNKNOWN || b == (uint32_t)MATE_UNKNOWN;
}

static inline bool has_mate_on_contig(const Record *record) {
    return (record->flag & (PAIRED | MATE_UNMAPPED)) == PAIRED &&
           record->mate_contig == record->contig;
}

static inline int64_t mate_distance(const Record *record) {
    return llabs((int64_t)record->mate_position - record->position);
}

// USABLE, or why the filter skips the record.
static inline int verdict_on(const Filter *filter, const Record *record) {
    if (record->flag & UNMAPPED) {
        return SKIP_UNMAPPED;
    }
    if (record->flag & (SECONDARY | QC_FAILED)) {
        return record->flag & SECONDARY ? SKIP_SECONDARY : SKIP_FAILED_QC;
    }
    if (record->flag & DUPLICATE && !filter->keeps_duplicates) {
        return SKIP_DUPLICATE;
    }
    if (!record->length || !record->n_ops) {
        return SKIP_NO_SEQUENCE;
    }
    return record->mapq < filter->min_mapq ? SKIP_LOW_MAPQ : USABLE;
}

static inline bool is_usable(const Filter *filter, const Record *record) {
    return verdict_on(filter, record) == USABLE;
}

// One past the alignment's last base on the reference.
static inline int64_t end_of(const Record *record) {
    int64_t end = record->position;
    for (int64_t op = 0; op < record->n_ops; op++) {
        end += bases_on_reference(record, op);
    }
    return end;
}
