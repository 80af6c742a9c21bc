// Copies BAM records, replacing the tags that name a read's haplotype.
#include <math.h>
#include <stdio.h>

#include "molecule_tags.h"

// The index of the first assignment whose name is not below `name`.
static int64_t first_with_name(const Tagging *tagging, uint64_t name) {
    int64_t low = 0;
    int64_t high = tagging->n_assignments;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (tagging->assignments[middle].name < name) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

// What is known of one alignment. Without `has_evidence`, nothing is.
typedef struct {
    bool has_evidence;
    uint32_t phase_set;
    uint8_t haplotype;
    uint8_t confidence;
} Answer;

static Answer own_answer(const Assignment *part) {
    return (Answer){true, part->phase_set, part->haplotype, part->confidence};
}

// The Phred confidence that neither of two things is wrong.
static double both_right(double first, double second) {
    return -10 * log10(pow(10, -first / 10) + pow(10, -second / 10));
}

// For an alignment that is linked over this many bases to one with the answer `known`.
static Answer over_link(const Tagging *tagging, Answer known, int64_t distance) {
    int bits = 0;
    while (bits < N_DISTANCES - 1 && distance >> bits) {
        bits++;
    }
    double confidence = MAX(both_right(known.confidence, tagging->by_distance[bits]), 0);
    return (Answer){tagging->by_distance[bits] > 0, known.phase_set,
                    confidence >= tagging->min_quality ? known.haplotype : 0, rint(confidence)};
}

// For another alignment of the part's template. A contact may join the two homologues.
static Answer lent_answer(const Tagging *tagging, const Filter *filter, const Assignment *part,
                          const Record *record) {
    int64_t distance = llabs((int64_t)record->position - part->position);
    return filter->is_hic ? over_link(tagging, own_answer(part), distance) : own_answer(part);
}

// An alignment that shows no phased site itself goes with its mate, or else with the clearest part
// of its template, if its name has just one template.
static Answer by_template(const Tagging *tagging, const Filter *filter, uint64_t name,
                          const Record *record) {
    const Assignment *first = tagging->assignments + first_with_name(tagging, name);
    const Assignment *end = tagging->assignments + tagging->n_assignments;
    uint32_t template = template_of(record);
    bool is_second_end = filter->is_hic && is_second_mate(record);
    const Assignment *mate = NULL;
    const Assignment *primary = NULL;
    bool is_one_template = true;
    for (const Assignment *part = first; part < end && part->name == name; part++) {
        if (part->template == template && part->is_second_mate == is_second_end) {
            return own_answer(part);
        }
        mate = part->template == template ? part : mate;
        is_one_template &= part->united == first->united;
        primary = is_supplementary_code(part->template) ? primary : part;
    }
    if (mate) {
        return lent_answer(tagging, filter, mate, record);
    }
    if (first == end || first->name != name || !is_one_template) {
        return (Answer){0};
    }
    if (!primary || is_supplementary_code(template)) {
        return lent_answer(tagging, filter, first, record);
    }
    bool is_mate = record->flag & PAIRED && may_be_one_pair(template, primary->template);
    return is_mate ? lent_answer(tagging, filter, primary, record) : (Answer){0};
}

static const Molecule *first_of_family(const Tagging *tagging, uint64_t family) {
    int64_t low = 0;
    int64_t high = tagging->n_molecules;
    while (low < high) {
        int64_t middle = (low + high) / 2;
        if (tagging->molecules[middle].family < family) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return tagging->molecules + low;
}

// The bases between a molecule and an alignment. Near mates count as one, so that they agree.
static int64_t distance_to(const Molecule *molecule, const Record *record) {
    int64_t start = record->position;
    int64_t end = end_of(record);
    if (has_mate_on_contig(record) && mate_distance(record) < MATE_STEP * N_MATE_STEPS) {
        start = MIN(record->position, record->mate_position);
        end = MAX(record->position, record->mate_position);
    }
    return MAX(MAX(molecule->start - end, start - molecule->end), 0);
}

// A read goes with the nearest molecule of its family.
static Answer by_family(const Tagging *tagging, uint64_t family, const Record *record) {
    const Molecule *end = tagging->molecules + tagging->n_molecules;
    const Molecule *nearest = NULL;
    for (const Molecule *other = first_of_family(tagging, family);
         other < end && other->family == family; other++) {
        if (!nearest || distance_to(other, record) < distance_to(nearest, record)) {
            nearest = other;
        }
    }
    if (!nearest) {
        return (Answer){0};
    }
    Answer known = {true, nearest->phase_set, nearest->haplotype, nearest->confidence};
    return over_link(tagging, known, distance_to(nearest, record));
}

static Answer answer_for(const Tagging *tagging, const Filter *filter, int64_t group,
                         Record record) {
    if (record.flag & SECONDARY) {
        return (Answer){0};
    }
    Answer answer = by_template(tagging, filter, name_hash(filter, &record, group), &record);
    // A duplicate, or a read with a low MAPQ, gives no evidence but still belongs to its molecule.
    bool is_placed = !(record.flag & (UNMAPPED | QC_FAILED));
    if (answer.has_evidence || !tagging->n_molecules || !is_placed) {
        return answer;
    }
    use_long_cigar(&record);
    return by_family(tagging, family_of(filter, &record, group), &record);
}

static bool is_decided(Answer answer) {
    return answer.has_evidence && answer.haplotype;
}

static bool is_haplotype_tag(const uint8_t *tag) {
    return !memcmp(tag, "HP", 2) || !memcmp(tag, "PS", 2) || !memcmp(tag, "PC", 2);
}

// `key` holds the tag's two letters and its type.
static uint8_t *put_tag(uint8_t *out, const char key[3], const void *value) {
    out = put(out, key, 3);
    return put(out, value, value_size(key[2]));
}

// Returns the end of the copy, or NULL if the record's tags are malformed.
static uint8_t *copy_retagged(const Record *record, Answer answer, uint8_t *out) {
    uint8_t *at = put(out, record->start, record->tags - record->start);
    const uint8_t *tag = record->tags;
    while (tag < record->end) {
        const uint8_t *next = skip_tag(tag, record->end);
        if (!next) {
            return NULL;
        }
        if (!is_haplotype_tag(tag)) {
            at = put(at, tag, next - tag);
        }
        tag = next;
    }
    if (is_decided(answer)) {
        at = put_tag(at, "HPC", &answer.haplotype);
        at = put_tag(at, "PSi", &answer.phase_set);
        at = put_tag(at, "PCC", &answer.confidence);
    }
    uint32_t size = at - out - 4;
    put(out, &size, sizeof size);
    return at;
}

static const char *why_untagged(const Filter *filter, const Record *record, Answer answer) {
    static const char *const reasons[N_VERDICTS] = {
        [USABLE] = "no_phased_site",    [SKIP_UNMAPPED] = "unmapped",
        [SKIP_SECONDARY] = "secondary", [SKIP_FAILED_QC] = "failed_qc",
        [SKIP_DUPLICATE] = "duplicate", [SKIP_NO_SEQUENCE] = "no_sequence",
        [SKIP_LOW_MAPQ] = "low_mapq",
    };
    return answer.has_evidence ? "low_confidence" : reasons[verdict_on(filter, record)];
}

// Returns the length of the row.
static int64_t put_row(char *row, const Filter *filter, const Record *record, Answer answer,
                       const Tagging *tagging) {
    const char *name = (const char *)record->name;
    int name_size = strnlen(name, record->name_length);
    int contig_size = tagging->contig_size;
    if (!is_decided(answer)) {
        return sprintf(row, "%.*s\tnone\tnone\t%.*s\tnone\t%s\n", name_size, name, contig_size,
                       tagging->contig, why_untagged(filter, record, answer));
    }
    return sprintf(row, "%.*s\tH%d\t%u\t%.*s\t%d\tnone\n", name_size, name, answer.haplotype,
                   answer.phase_set, contig_size, tagging->contig, answer.confidence);
}

int64_t retag_records(const uint8_t *data, int64_t size, const Filter *filter, Tagging *tagging,
                      uint8_t *out, char *rows) {
    uint8_t *at = out;
    Record record = {.end = data};
    tagging->row_bytes = 0;
    while (next_record(&record, data + size)) {
        int64_t group = group_of(filter, &record);
        if (filter->targets[group] < 0) { // another sample's read keeps its tags
            at = put(at, record.start, record.end - record.start);
            continue;
        }
        Answer answer = answer_for(tagging, filter, group, record);
        at = copy_retagged(&record, answer, at);
        if (!at) {
            return BAD_TAGS;
        }
        if (record.flag & (SECONDARY | SUPPLEMENTARY)) {
            continue;
        }
        tagging->reads++;
        tagging->tagged += is_decided(answer);
        if (rows) {
            tagging->row_bytes +=
                put_row(rows + tagging->row_bytes, filter, &record, answer, tagging);
        }
    }
    return at - out;
}
