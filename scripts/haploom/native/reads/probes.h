// Counts the bases that reads have at homozygous SNVs. Another person's reads often have REF there.
#pragma once

#include "conversion.h"

enum { PROBE_MARGIN = 5 };  // bases; nearer to a gap or an end, the aligner favours REF
enum { PROBE_QUALITY = 3 }; // the lowest band of base qualities that counts

// Records must come in order of position. `end` is where this one ends on the reference.
static inline bool reaches_probe(Task *task, const Record *record, int64_t end) {
    while (task->next_probe < task->n_probes &&
           task->probes[task->next_probe].position < record->position) {
        task->next_probe++;
    }
    return task->next_probe < task->n_probes && task->probes[task->next_probe].position < end;
}

static inline void count_base(Probe *probe, const Record *record, int64_t index,
                              const Profile *profile, int conversion) {
    int ref = converted(code_of(probe->letters[0]), conversion);
    int called = converted(code_of(probe->letters[1]), conversion);
    int base = packed_base_at(record, index) == AS_REFERENCE ? ref : base_at(record, index);
    base = converted(base, conversion);
    int quality = quality_at(record, index);
    if (quality >= PROBE_QUALITY && ref != called && (base == ref || base == called)) {
        probe->reads[base == called]++;
        probe->expected += profile->mismatch[quality] * profile->substitution[called & 3][ref & 3];
    }
}

// The record's CIGAR must fit its length.
static inline void count_at_probes(const Task *task, const Record *record, const Profile *profile,
                                   int conversion) {
    Probe *probe = task->probes + task->next_probe;
    Probe *last = task->probes + task->n_probes;
    int64_t position = record->position;
    int64_t in_read = 0;
    int64_t op = 0;
    while (op < record->n_ops && probe < last) {
        int64_t length = 0; // of a run of operations that pair base with base
        for (; op < record->n_ops && ALIGNED >> op_kind(record, op) & 1; op++) {
            length += op_length(record, op);
        }
        for (; probe < last && probe->position < position + length; probe++) {
            int64_t offset = probe->position - position;
            if (offset >= PROBE_MARGIN && offset < length - PROBE_MARGIN) {
                count_base(probe, record, in_read + offset, profile, conversion);
            }
        }
        position += length;
        in_read += length;
        if (op < record->n_ops) {
            position += bases_on_reference(record, op);
            in_read += bases_on_read(record, op);
            op++;
        }
    }
}
