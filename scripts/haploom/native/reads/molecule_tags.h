// The tags that say which reads are one molecule: BX, MI and the user's link tag.
#pragma once

#include "bam.h"

// stLFR writes 12_0_345 and haplotagging A12C00B34D56, where a part that is 0 was not recognised.
static inline bool has_null_part(const char *code) {
    int n_parts = 0;
    bool has_null = false;
    while (*(code += strcspn(code, "0123456789"))) {
        size_t digits = strspn(code, "0123456789");
        has_null |= strspn(code, "0") == digits;
        code += digits;
        n_parts++;
    }
    return n_parts >= 3 && has_null;
}

// 10x and TELL-seq write bases, perhaps with a suffix like -1. A failed read gives N or one letter.
static inline bool has_unread_bases(const char *code) {
    size_t length = strspn(code, "ACGTN");
    char first[2] = {code[0]};
    bool is_sequence = length && (!code[length] || code[length] == '-');
    return is_sequence && (memchr(code, 'N', length) || strspn(code, first) == length);
}

// NULL if the read has none. The tag VX, where it is 0, also says that BX is not valid.
static inline const uint8_t *barcode_of(const Record *record) {
    const uint8_t *code = NULL;
    const uint8_t *tag = record->tags;
    for (const uint8_t *next; (next = skip_tag(tag, record->end)); tag = next) {
        if (!memcmp(tag, "BXZ", 3)) {
            code = tag + 3;
        } else if (!memcmp(tag, "VX", 2) && is_integer_type(tag[2]) && !tag[3]) {
            return NULL;
        }
    }
    const char *text = (const char *)code;
    bool is_named = text && text[strspn(text, "0*.-")];
    return is_named && !has_null_part(text) && !has_unread_bases(text) ? code : NULL;
}

// An MI of "12/A" and one of "12/B" are the two strands of one molecule. Each library numbers its
// molecules and draws its barcodes anew, so a value holds only within one.
static inline uint64_t hash_value(const Filter *filter, int64_t group, const uint8_t *value) {
    int64_t length = value ? strlen((const char *)value) : 0;
    if (length > 2 && value[length - 2] == '/') {
        length -= 2;
    }
    uint64_t seed = mix(~(filter->file_number << 32 | filter->libraries[group]));
    return length ? hash_bytes(value, length, seed) | 1 : 0;
}

// The hash of a read's value of the link tag, or 0. An integer is the same in any width.
static inline uint64_t declared_group(const Filter *filter, const Record *record) {
    const uint8_t *tag = filter->link_tag ? find_any_tag(record, (char *)&filter->link_tag) : NULL;
    if (!tag) {
        return 0;
    }
    int64_t size = skip_tag(tag, record->end) - tag - 3;
    if (!is_integer_type(tag[2])) {
        bool is_empty = tag[2] == 'Z' && size == 1;
        return is_empty ? 0 : hash_bytes(tag + 3, size, mix(filter->file_number)) | 1;
    }
    int64_t value = tag[2] >= 'a' && tag[2 + size] >= 128 ? -1 : 0;
    memcpy(&value, tag + 3, size);
    return mix(value ^ mix(filter->file_number + 1)) | 1;
}

// The hash of the value that names the read's molecule, or 0 if it has none.
static inline uint64_t family_of(const Filter *filter, const Record *record, int64_t group) {
    uint64_t declared = declared_group(filter, record);
    if (declared) {
        return declared;
    }
    const uint8_t *value = filter->by_barcode ? barcode_of(record) : find_tag(record, "MIZ");
    return hash_value(filter, group, value);
}
