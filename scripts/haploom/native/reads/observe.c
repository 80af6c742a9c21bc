// Walks BAM records, and keeps what each alignment says at the sites that it covers.
#include <math.h>
#include <stdlib.h>

#include "equals.h"
#include "molecule_tags.h"
#include "probes.h"
#include "score.h"
#include "structures.h"

enum { N_WINDOWS = 1024 }; // sites whose candidate haplotypes are cached at once
enum { MAX_REACH = 3 };    // a template that links this many sites to one side has full priority

// An insertion or deletion of this many bases may join two molecules. Reads with more gaps for each
// base than NOISY_READS also lose and gain shorter stretches by themselves.
enum { LONG_GAP = 100, LONG_GAP_IF_NOISY = 500 };
static const double NOISY_READS = 0.03;

// A repeat whose length differs from the calls may have moved an SNV in it, or may imitate one.
// This is the largest likelihood ratio of a read that fits neither allele in that way.
static const double SUREST_MISFIT = 10;

// What one alignment brings to all of its sites.
typedef struct {
    Observation shared; // all but its site, ratio and priority
    int64_t profile;
    int conversion;
    double wrong;                  // the chance that it shows the other haplotype, however clearly
    int64_t long_gap;              // the length from which a gap may join two molecules
    int64_t first, last;           // the range of usable sites under it
    int64_t mate_first, mate_last; // the same for its mate
} Alignment;

// Keeps `priority` if it is among the `size` best of a min-heap, and says whether it is.
static bool offer(uint32_t *heap, int64_t size, uint32_t priority) {
    if (priority < heap[0]) {
        return false;
    }
    int64_t place = 0;
    while (2 * place + 1 < size) {
        int64_t child = 2 * place + 1;
        child += child + 1 < size && heap[child + 1] < heap[child];
        if (heap[child] >= priority) {
            break;
        }
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = priority;
    return true;
}

static uint32_t *heap_of(const Task *task, int64_t site, int side) {
    return task->heaps + (2 * (site - task->first) + side) * task->max_depth;
}

// False if memory ran out.
static bool append(Task *task, Observation observation) {
    if (task->n_rows == task->capacity) {
        int64_t capacity = 2 * task->capacity + 4096;
        Observation *grown = realloc(task->rows, capacity * sizeof *grown);
        if (!grown) {
            return false;
        }
        task->rows = grown;
        task->capacity = capacity;
    }
    task->rows[task->n_rows++] = observation;
    return true;
}

// How many other sites the template covers to the left (side 0) or right of `site`, up to a cap.
static uint32_t reach(const Alignment *alignment, int64_t site, int side) {
    int64_t own = site - alignment->first;
    int64_t mate = MIN(alignment->mate_last, alignment->first) - alignment->mate_first;
    if (side) {
        own = alignment->last - 1 - site;
        mate = alignment->mate_last - MAX(alignment->mate_first, alignment->last);
    }
    return MIN(own + MAX(mate, 0), MAX_REACH);
}

// The log of a ratio, for an alignment that has the chance `wrong` of being misplaced.
static double tempered(double ratio, double wrong) {
    return log((ratio * (1 - wrong) + wrong) / (ratio * wrong + 1 - wrong));
}

static const Calls *calls_after(const Task *task, int conversion) {
    const Calls *calls[N_CONVERSIONS] = {&task->calls, &task->as_c_to_t, &task->as_g_to_a};
    return calls[conversion];
}

// `site` counts the usable ones. False if memory ran out.
static bool observe_site(Task *task, const Alignment *alignment, Exon *exon, int64_t site) {
    if (task->calls.excluded[task->usable[site]]) {
        return true; // a structural call
    }
    Observation observation = alignment->shared;
    task->depths[site - task->first]++;
    if (task->max_depth) {
        bool wanted = false;
        for (int side = 0; side < 2; side++) {
            // The name's hash breaks ties, so that neighbouring sites keep the same reads.
            uint32_t priority = reach(alignment, site, side) << 30 | observation.name >> 34;
            if (observation.marks & MARK_DUPLEX_PARENT) {
                priority >>= 8; // it will be dropped if its duplex read is there
            }
            observation.priority[side] = priority;
            wanted |= offer(heap_of(task, site, side), task->max_depth, priority);
        }
        if (!wanted) {
            return true;
        }
    }
    int64_t het = task->usable[site];
    // Each conversion has its own caches, since its candidate haplotypes differ.
    Window *windows = task->windows + N_WINDOWS * (alignment->conversion == G_TO_A);
    Graph *graphs = task->graphs + N_GRAPHS * (alignment->conversion == G_TO_A);
    Window *window = &windows[(het + 331 * alignment->profile) % N_WINDOWS];
    const Calls *calls = calls_after(task, alignment->conversion);
    const Profile *profile = &task->profiles[alignment->profile];
    double ratio = allele_ratio(calls, het, exon, profile, window, graphs);
    observation.site = site;
    if (window->site == het) {
        observation.marks |= window->cluster.end ? MARK_CLUSTER : 0;
        observation.marks |= window->tangled ? MARK_TANGLED : 0;
        if (misfits_repeat(window, exon)) {
            observation.marks |= MARK_MISFIT;
            ratio = ratio > 0 ? MAX(MIN(ratio, SUREST_MISFIT), 1 / SUREST_MISFIT) : 0;
        }
    }
    observation.llr = tempered(ratio, alignment->wrong);
    return ratio > 0 && append(task, observation);
}

// The first usable site from `site` on that lies at `position` or beyond.
static int64_t skip_sites(const Task *task, int64_t site, int64_t position) {
    while (site < task->n_usable && task->positions[site] < position) {
        site++;
    }
    return site;
}

static uint32_t marks_of(const Record *record, const Profile *profile) {
    uint32_t marks = (record->flag & REVERSE ? MARK_REVERSE : 0) |
                     (record->flag & SUPPLEMENTARY ? MARK_SUPPLEMENTARY : 0) |
                     (is_second_mate(record) ? MARK_SECOND_MATE : 0);
    if (has_mate_on_contig(record)) {
        marks |= mate_distance(record) > profile->near_mate ? MARK_DISTANT_MATE : MARK_NEAR_MATE;
    }
    const uint8_t *duplex = find_any_tag(record, "dx");
    if (duplex && is_integer_type(duplex[2])) {
        int8_t value = duplex[3]; // the lowest byte of -1, 0 or 1, whatever its width
        marks |= value > 0 ? MARK_DUPLEX : value < 0 ? MARK_DUPLEX_PARENT : 0;
    }
    return marks;
}

// `end` is where the alignment ends on the reference.
static Alignment describe(const Task *task, const Filter *filter, const Record *record,
                          int64_t group, int64_t end) {
    Alignment alignment = {.profile = filter->targets[group], .first = task->next_site};
    alignment.shared.name = name_hash(filter, record, group);
    alignment.shared.template = template_of(record);
    alignment.shared.piece = record->position;
    alignment.shared.end = end;
    const Profile *profile = &task->profiles[alignment.profile];
    alignment.shared.marks = marks_of(record, profile);
    alignment.shared.marks |= declared_group(filter, record) ? MARK_DECLARED : 0;
    alignment.shared.family = family_of(filter, record, group);
    alignment.conversion = conversion_of(filter, record);
    alignment.wrong = profile->misplaced[record->mapq];
    alignment.long_gap = profile->gap_rate > NOISY_READS ? LONG_GAP_IF_NOISY : LONG_GAP;
    alignment.last = skip_sites(task, MAX(alignment.first, task->first), end);
    if (has_mate_on_contig(record)) {
        int64_t mate_end = record->mate_position + record->length; // its own length is not known
        alignment.mate_first = lower_bound(task->positions, task->n_usable, record->mate_position);
        alignment.mate_last = skip_sites(task, alignment.mate_first, mate_end);
        alignment.shared.marks |=
            alignment.mate_last > alignment.mate_first ? MARK_MATE_AT_SITE : 0;
    }
    return alignment;
}

// Observes the task's sites in an exon, up to `end`. False if memory ran out.
static bool observe_until(Task *task, const Alignment *alignment, Exon *exon, int64_t end,
                          int64_t *site) {
    for (; *site < task->last && task->positions[*site] < end; ++*site) {
        if (task->positions[*site] >= exon->start && !observe_site(task, alignment, exon, *site)) {
            return false;
        }
    }
    return true;
}

static int64_t gap_length(const Record *record, int64_t op) {
    return (GAPS >> op_kind(record, op) & 1) * op_length(record, op);
}

// Where the exon ends that begins with `op` at `position`.
static int64_t end_of_exon(const Record *record, int64_t op, int64_t position) {
    for (; op < record->n_ops && op_kind(record, op) != OP_N; op++) {
        position += bases_on_reference(record, op);
    }
    return position;
}

// Observes an alignment that has introns or long gaps. False if memory ran out.
static bool observe_pieces(Task *task, Alignment *alignment, const Record *record, int64_t site) {
    int64_t position = record->position;
    int64_t in_read = 0;
    Exon exon = {record, position, end_of_exon(record, 0, position), .position = position};
    for (int64_t op = 0; op < record->n_ops; op++) {
        position += bases_on_reference(record, op);
        in_read += bases_on_read(record, op);
        if (op_kind(record, op) == OP_N) {
            if (!observe_until(task, alignment, &exon, exon.end, &site)) {
                return false;
            }
            int64_t end = end_of_exon(record, op + 1, position);
            exon = (Exon){record, position, end, op + 1, position, in_read};
        } else if (gap_length(record, op) >= alignment->long_gap) {
            if (!observe_until(task, alignment, &exon, position, &site)) {
                return false;
            }
            alignment->shared.piece = position;
            alignment->shared.marks |= MARK_AFTER_GAP;
        }
    }
    return observe_until(task, alignment, &exon, exon.end, &site);
}

// What one pass over a CIGAR tells.
typedef struct {
    int64_t end; // on the reference
    int64_t read_length;
    int64_t longest_gap;
    bool spliced;
} Outline;

static Outline outline_of(const Record *record) {
    Outline outline = {.end = record->position};
    for (int64_t op = 0; op < record->n_ops; op++) {
        outline.end += bases_on_reference(record, op);
        outline.read_length += bases_on_read(record, op);
        outline.spliced |= op_kind(record, op) == OP_N;
        outline.longest_gap = MAX(outline.longest_gap, gap_length(record, op));
    }
    return outline;
}

// Observes the sites from `site` on. False if memory ran out.
static bool observe_alignment(Task *task, Alignment *alignment, const Record *record,
                              Outline outline, int64_t site) {
    alignment->shared.marks |= outline.spliced ? MARK_SPLICED : 0;
    if (outline.spliced || outline.longest_gap >= alignment->long_gap) {
        return observe_pieces(task, alignment, record, site);
    }
    Exon whole = {record, record->position, outline.end, .position = record->position};
    return observe_until(task, alignment, &whole, outline.end, &site);
}

static bool reaches_structure(Task *task, const Record *record, int64_t end) {
    while (task->next_structure < task->n_structures &&
           task->structures[task->next_structure].end + SV_REACH < record->position) {
        task->next_structure++;
    }
    return task->next_structure < task->n_structures &&
           task->structures[task->next_structure].start - SV_REACH < end;
}

// These are few, so the bound on depth spares them. False if memory ran out.
static bool observe_structures(Task *task, const Alignment *alignment, const Record *record,
                               int64_t end, bool is_hic) {
    Witness read = {record, end, &task->profiles[alignment->profile], !is_hic,
                    !alignment->conversion};
    const Structure *call = task->structures + task->next_structure;
    for (; call < task->structures + task->n_structures && call->start - SV_REACH < end; call++) {
        bool at_start = record->position < call->start + SV_REACH;
        bool at_end = record->position <= call->end + SV_REACH && call->end - SV_REACH < end;
        at_end &= call->end - call->start <= SV_LONGEST_READ;
        if (call->site < 0 || !(at_start || at_end)) {
            continue;
        }
        double ratio = ratio_of_structure(task, call, &read);
        Observation observation = alignment->shared;
        observation.site = call->site;
        observation.llr = tempered(ratio, alignment->wrong);
        observation.priority[0] = UINT32_MAX;
        observation.marks |= MARK_STRUCTURE;
        task->depths[call->site - task->first] += ratio != 1;
        if (ratio != 1 && !append(task, observation)) {
            return false;
        }
    }
    return true;
}

static int64_t observe_record(Task *task, const Filter *filter, Record *record) {
    int verdict = verdict_on(filter, record);
    use_long_cigar(record);
    Outline outline = outline_of(record);
    if (verdict == USABLE && outline.read_length != record->length) {
        return BAD_CIGAR;
    }
    task->next_site = skip_sites(task, task->next_site, record->position);
    int64_t site = MAX(task->next_site, task->first);
    bool has_sites = site < task->last && task->positions[site] < outline.end;
    bool has_probes = reaches_probe(task, record, outline.end);
    bool has_structures = reaches_structure(task, record, outline.end) && !outline.spliced;
    if (!has_sites && !has_probes && !has_structures) {
        return 0;
    }
    int64_t group = group_of(filter, record);
    if (filter->targets[group] < 0) {
        return 0;
    }
    task->verdicts[verdict] += has_sites && site == task->next_site;
    if (verdict != USABLE) {
        return 0;
    }
    if (has_probes) {
        const Profile *profile = &task->profiles[filter->targets[group]];
        count_at_probes(task, record, profile, conversion_of(filter, record));
    }
    if (!has_sites && !has_structures) {
        return 0;
    }
    Alignment alignment = describe(task, filter, record, group, outline.end);
    if (has_structures &&
        !observe_structures(task, &alignment, record, outline.end, filter->is_hic)) {
        return OUT_OF_MEMORY;
    }
    uint8_t *spelt = NULL;
    if (alignment.conversion || has_equals_sign(record)) {
        spelt = spelt_out(record, &task->calls);
        record->bases = spelt;
    }
    if (spelt) {
        convert_bases(record, alignment.conversion, spelt);
    }
    bool done = record->bases && observe_alignment(task, &alignment, record, outline, site);
    free(spelt);
    return done ? 0 : OUT_OF_MEMORY;
}

int64_t observe_records(Task *task, const Filter *filter, const uint8_t *data, int64_t size) {
    if (!task->windows) {
        task->n_caches = filter->is_converted ? 2 : 1;
        task->windows = calloc(task->n_caches * N_WINDOWS, sizeof(Window));
        task->graphs = calloc(task->n_caches * N_GRAPHS, sizeof(Graph));
        if (!task->windows || !task->graphs) {
            return OUT_OF_MEMORY;
        }
        for (int i = 0; i < task->n_caches * N_WINDOWS; i++) {
            task->windows[i].site = -1;
        }
    }
    for (int i = 0; i < task->n_caches * N_GRAPHS; i++) {
        task->graphs[i].record = NULL; // these records may lie where earlier ones did
    }
    int64_t fault = 0;
    Record record = {.end = data};
    while (!fault && next_record(&record, data + size)) {
        fault = observe_record(task, filter, &record);
    }
    return fault;
}

// Whether later alignments have pushed the observation out of both of its site's heaps.
static bool is_displaced(const Task *task, const Observation *observation) {
    return task->max_depth && observation->priority[0] < *heap_of(task, observation->site, 0) &&
           observation->priority[1] < *heap_of(task, observation->site, 1);
}

int64_t collect_observations(const Task *task, Observation *kept) {
    int64_t count = 0;
    for (int64_t i = 0; i < task->n_rows; i++) {
        if (!is_displaced(task, &task->rows[i])) {
            kept[count] = task->rows[i];
            kept[count].site = task->usable[task->rows[i].site];
            count++;
        }
    }
    return count;
}

int64_t close_task(Task *task) {
    for (int i = 0; task->windows && i < task->n_caches * N_WINDOWS; i++) {
        free(task->windows[i].columns);
    }
    for (int i = 0; task->graphs && i < task->n_caches * N_GRAPHS; i++) {
        free(task->graphs[i].cells);
    }
    free(task->windows);
    free(task->graphs);
    task->graphs = NULL;
    free(task->rows);
    task->windows = NULL;
    task->rows = NULL;
    task->n_rows = 0;
    task->capacity = 0;
    return 0;
}
