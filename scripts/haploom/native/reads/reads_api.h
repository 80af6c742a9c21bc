// The kernels that walk BAM records: to validate, count, score, tag and sort them.
//
// `data` always holds inflated records. All kernels but `whole_records` take validated ones.
#pragma once

#include "boundary.h"

// Which reads of a file to use.
typedef struct {
    int64_t file_number;
    int64_t min_mapq;
    bool keeps_duplicates;
    bool is_hic;
    bool by_barcode;   // a read's family is its BX, and not its MI
    bool is_converted; // by bisulfite or EM-seq
    uint16_t link_tag; // the two letters of a tag whose value is a read's family instead; or 0
    int64_t n_groups;  // 0 where read groups make no difference
    const uint64_t *groups SHAPE(n_groups); // the hashes of their IDs, ascending
    // For each read group, and last for reads of no known group: the number of its error profile,
    // or of its sample in `sort_by_sample`. A group with -1 is skipped.
    const int64_t *targets SHAPE(n_groups + 1);
    const int64_t *libraries SHAPE(n_groups + 1); // in the same order: a number for its LB
} Filter;

int64_t hash_text(const uint8_t text[SHAPE(size)], int64_t size);

// ---- Finding records ----

enum { NEEDS_MORE, FINISHED, MALFORMED, UNSORTED };

typedef struct {
    int64_t position; // of the last record, carried from call to call
    int64_t status;   // why the walk stopped
} Walk;

// Returns the bytes taken by whole, sound records of `contig` that start before `end`.
int64_t whole_records(const uint8_t data[SHAPE(size)], int64_t size, int64_t contig, int64_t end,
                      Walk *walk);

// Some records of a CRAM. The first four fields are addresses within htslib.
typedef struct {
    uint64_t read; // of sam_read1, and then of its three arguments
    uint64_t file;
    uint64_t header;
    uint64_t record;
    int64_t n_left;
    int64_t used;    // bytes of the output
    bool is_waiting; // the last record that was read has not fitted
} Decoding;

// Adds the records to `out`. Returns FINISHED, MALFORMED, or NEEDS_MORE if `out` is too small.
int64_t decode_records(Decoding *task, uint8_t out[SHAPE(capacity)], int64_t capacity);

// The offset of the contig's first record among decoded ones, or `size`.
int64_t skip_to_contig(const uint8_t data[SHAPE(size)], int64_t size, int64_t contig);

enum { INFLATE_STATE_WORDS = 1 << 15 }; // three times what ISA-L needs

typedef struct {
    uint64_t inflate;  // the address of isal_inflate_stateless
    uint64_t checksum; // and of crc32_gzip_refl
    uint64_t *state SHAPE(INFLATE_STATE_WORDS);
    int64_t used;    // bytes of the input
    int64_t written; // and of the output
} Inflation;

// Inflates the whole BGZF blocks that begin `data`, while they fit. Returns FINISHED or MALFORMED.
int64_t inflate_blocks(Inflation *task, const uint8_t data[SHAPE(size)], int64_t size,
                       uint8_t out[SHAPE(capacity)], int64_t capacity);

// No read that reaches `position` starts before the virtual `offset`.
typedef struct {
    uint64_t position;
    uint64_t offset;
} IndexRow;

typedef struct {
    int64_t n_rows;
    uint64_t first_offset;
    uint64_t last_offset;
} IndexSummary;

// Reads one contig's part of a BAI (`shift` 0) or CSI index, which begins at byte `at`.
// Returns the byte after that part, or -1 if the part runs past the end.
int64_t index_contig(const uint8_t index[SHAPE(size)], int64_t size, int64_t at, int64_t shift,
                     int64_t depth, OPTIONAL IndexRow rows[SHAPE(n_rows)], int64_t n_rows,
                     IndexSummary *summary);

// What a filter makes of one of the sample's records.
enum {
    USABLE,
    SKIP_UNMAPPED,
    SKIP_SECONDARY,
    SKIP_FAILED_QC,
    SKIP_DUPLICATE,
    SKIP_NO_SEQUENCE,
    SKIP_LOW_MAPQ,
    N_VERDICTS,
};

typedef struct {
    int64_t *verdicts SHAPE(N_VERDICTS);
    int64_t other_samples;
    int64_t best_low_mapq; // the highest MAPQ that was too low
} Census;

// Adds the records to `census`.
int64_t count_verdicts(const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter,
                       Census *census);

// The position of the first usable read that begins at `start` or later, or -1.
int64_t first_read(const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter,
                   int64_t start);

// The position of the first usable read that reaches `position` or lies beyond it, or -1.
int64_t first_reaching(const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter,
                       int64_t position);

// Copies the records sample by sample, each sample's in their order. `ends` gets where in `sorted`
// each sample's records end.
int64_t sort_by_sample(const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter,
                       uint8_t sorted[SHAPE(size)], int64_t ends[SHAPE(n_samples)],
                       int64_t n_samples);

// ---- Error rates ----

enum { UNKNOWN_BASE = 4 };    // A, C, G and T are 0 to 3
enum { N_QUALITIES = 13 };    // bands of four Phred units; the last is for reads without qualities
enum { N_HOMOPOLYMERS = 12 }; // contexts by a homopolymer's length; two of tandem repeats follow
enum { N_CONTEXTS = N_HOMOPOLYMERS + 2 };
enum { MATE_STEP = 8, N_MATE_STEPS = 125 }; // bases
enum { INSERTION, DELETION, N_GAP_KINDS };
enum { UNCONVERTED, C_TO_T, G_TO_A, N_CONVERSIONS };
enum { TAG_MM, TAG_ML, TAG_MN, TAG_MI, TAG_BX, TAG_VX, TAG_DX, TAG_RG, N_TYPED_TAGS };

// How one read group's reads differ from the reference.
typedef struct {
    int64_t bases[N_CONTEXTS][N_QUALITIES];
    int64_t mismatches[N_QUALITIES];
    int64_t substitutions[4][4]; // by the true base, then the read's
    int64_t gaps[N_GAP_KINDS][N_CONTEXTS];
    int64_t gap_bases[N_GAP_KINDS][N_CONTEXTS];   // the sum of the gaps' lengths
    int64_t gap_squares[N_GAP_KINDS][N_CONTEXTS]; // the sum of their squared lengths
    int64_t plain_gaps[N_GAP_KINDS][N_QUALITIES]; // outside repeats, where a gap's place is certain
    int64_t inserted;                             // bases
    int64_t duplicates;                           // inserted bases that repeat a neighbour
    int64_t reads_with_mapq;
    int64_t mate_distances[N_MATE_STEPS + 1]; // from start to start; the last counts all beyond
    // What tells the kind of library.
    int64_t reads;
    int64_t pairs;         // reads with a mate on their contig
    int64_t contacts;      // those whose mate is distant, and on their own strand
    int64_t pieces;        // Pore-C's monomers, and alignments that look like them
    int64_t barcoded;      // with a BX that is a barcode
    int64_t numbered;      // with an MI
    int64_t barcode_bases; // the bases in those barcodes; one of other letters counts as many
    int64_t converted;     // that look converted by bisulfite
    int64_t mistyped[N_TYPED_TAGS]; // whose tag has another type than its definition says
} Tally;

// The reference bases against which reads are tallied. Without `codes`, only gaps are counted.
typedef struct {
    int64_t start;
    int64_t size;
    OPTIONAL const uint8_t *codes SHAPE(size); // UNKNOWN_BASE where the sample has a variant
    OPTIONAL const uint8_t *contexts SHAPE(size);
} Stretch;

int64_t reference_contexts(const uint8_t letters[SHAPE(size)], int64_t size,
                           uint8_t codes[SHAPE(size)], uint8_t contexts[SHAPE(size)]);

// Adds the records that begin in the stretch to their read group's tally, until `budget` bases are
// counted. Returns what is left of the budget.
int64_t tally_records(const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter,
                      const Stretch *stretch, int64_t budget,
                      Tally tallies[SHAPE(filter->n_groups + 1)]);

// One read group's errors, as odds against a correct base.
typedef struct {
    float mismatch[N_QUALITIES];
    float substitution[4][4]; // given a mismatch: the chance of the read's base, by the true one
    float gap[N_GAP_KINDS][N_CONTEXTS];
    float extension[N_GAP_KINDS][N_CONTEXTS];
    float gap_factor[N_GAP_KINDS][N_QUALITIES]; // multiplies `gap`
    float duplicate;      // the chance that an inserted base repeats a neighbour
    float gap_rate;       // gaps for each aligned base
    float near_mate;      // bases up to which a mate is as near as is usual in this library
    float misplaced[256]; // by MAPQ: the chance that an allele is wrong however clear it looks
} Profile;

// ---- Scoring alleles ----

// Calls in order of position. Each has three strings: REF, the first and the second allele.
typedef struct {
    int64_t n;
    int64_t n_bases;
    const int64_t *positions SHAPE(n);
    const int64_t *offsets SHAPE(3 * n + 1);
    const uint8_t *bases SHAPE(n_bases);
} Variants;

typedef struct {
    int64_t start;
    int64_t size;
    OPTIONAL const uint8_t *bases SHAPE(size); // upper case
} Reference;

typedef struct {
    Variants hets;
    Variants background;                   // homozygous calls
    const uint8_t *excluded SHAPE(hets.n); // not zero where a het is not to be believed
    Reference reference;
} Calls;

enum {
    MARK_REVERSE = 1,
    MARK_SUPPLEMENTARY = 2,
    MARK_SECOND_MATE = 4,
    MARK_NEAR_MATE = 8,
    MARK_DISTANT_MATE = 16,
    MARK_SPLICED = 32,
    MARK_AFTER_GAP = 64,      // the row's piece begins at a long gap
    MARK_DUPLEX = 128,        // the consensus of both strands of a molecule
    MARK_DUPLEX_PARENT = 256, // one strand, of which such a consensus was made
    MARK_CLUSTER = 512,       // the site lies in a cluster of calls
    MARK_TANGLED = 1024,      // that cluster has several heterozygous indels
    MARK_STRUCTURE = 2048,    // a structural call, which may begin before the alignment does
    MARK_DECLARED = 4096,     // its family is a group that is declared to be of one haplotype
    MARK_MISFIT = 8192, // the site is an SNV in a repeat, and the read has another length there
    MARK_MATE_AT_SITE = 16384, // its mate, by PNEXT, covers a site
};

// What one alignment says about one site.
typedef struct {
    uint64_t name;        // hash of file, read group and read name
    uint64_t family;      // hash of file, library and MI, BX or link tag; 0 if it has none
    uint32_t template;    // tells apart pairs that share a name; even if supplementary
    int32_t piece;        // where the alignment starts, or resumes after its last long gap
    int32_t end;          // of the alignment
    uint32_t priority[2]; // its claim to a place under the bound on depth, for links to each side
    int32_t site;
    float llr;
    uint32_t marks;
} Observation;

// How the reads fit a homozygous SNV, for the sample's health check.
typedef struct {
    int64_t position;
    float expected;     // how many of the reads would show REF by error alone
    int32_t reads[2];   // that show REF, and that show the called allele
    uint8_t letters[2]; // of those two
} Probe;

enum { LONG_ALLELE = 50 }; // bases by which two alleles differ in length
enum { SV_DELETION = 1, SV_INSERTION, SV_DUPLICATION, SV_INVERSION, SV_BREAKEND, SV_REPEAT };
enum { SV_REACH = 1000 };          // bases from a breakpoint, within which a read may tell of it
enum { SV_LONGEST_READ = 100000 }; // the reads at the end of a longer call are not fetched

// A het that is judged by what reads show near its breakpoints.
typedef struct {
    int64_t change;
    int64_t start; // the first base of the reference that it touches, and one past the last
    int64_t end;
    int64_t growths[2]; // the bases that each allele adds; 0 also for a change of unknown length
    // Where the record contradicts itself: the other reading of `end` and of the second growth.
    int64_t other_end;
    int64_t other_growth;
    int64_t id;   // among all sites
    int64_t site; // among the usable ones; -1 if it is not to be scored
} Structure;

// The scoring of one file's reads at a run of sites.
typedef struct {
    Calls calls;
    Calls as_c_to_t; // the same calls after each conversion, if the reads are converted
    Calls as_g_to_a;
    int64_t n_usable;
    const int64_t *usable SHAPE(n_usable);    // the contig's hets that may be phased
    const int64_t *positions SHAPE(n_usable); // of those
    int64_t first;                            // the range of `usable` to observe
    int64_t last;
    int64_t n_profiles;
    const Profile *profiles SHAPE(n_profiles);
    int64_t max_depth; // 0 keeps every observation
    // For each site and side, a min-heap of the best priorities so far. It starts as zeros.
    uint32_t *heaps SHAPE(last - first, 2, max_depth);
    int32_t *depths SHAPE(last - first); // counts each site's alignments, before the bound
    int64_t n_probes;
    Probe *probes SHAPE(n_probes); // in order of position
    int64_t n_structures;
    const Structure *structures SHAPE(n_structures); // in order of start
    int64_t next_structure;
    // Counts the sample's alignments whose first site is one of the task's.
    int64_t *verdicts SHAPE(N_VERDICTS);
    int64_t next_site;
    int64_t next_probe;
    int64_t n_rows;
    int64_t capacity;
    Observation *rows;
    int64_t n_caches; // of windows and of graphs
    struct Window *windows;
    struct Graph *graphs;
} Task;

enum { BAD_CIGAR = -1 };

// Scores records, which come in order of position. Returns 0 or BAD_CIGAR.
int64_t observe_records(Task *task, const Filter *filter, const uint8_t data[SHAPE(size)],
                        int64_t size);

// Copies out the observations that the bound on depth has kept, and returns their number.
int64_t collect_observations(const Task *task, Observation kept[SHAPE(task->n_rows)]);

// Frees what the task has allocated.
int64_t close_task(Task *task);

// Rows come in order of name. Those of one template all get the same code, also where PNEXT is
// stale or the alignment is supplementary. Returns how many names still have several templates.
int64_t unite_templates(const uint64_t names[SHAPE(n_rows)], uint32_t templates[SHAPE(n_rows)],
                        const uint16_t marks[SHAPE(n_rows)], int64_t n_rows);

// ---- Methylation ----

// What one alignment says of one CpG.
typedef struct {
    uint64_t name;
    uint32_t template;
    int32_t position;
    float methylated; // the chance that it is
} Cytosine;

enum { TOO_MANY = -1 };

// Lists the CpGs from `start` up to `end` that the tags MM and ML speak of. Returns their number,
// or TOO_MANY.
int64_t read_methylation(const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter,
                         int64_t start, int64_t end, Cytosine found[SHAPE(capacity)],
                         int64_t capacity);

// ---- Tagging ----

// The haplotype of a template, of one end of a contact, or of one supplementary alignment.
typedef struct {
    uint64_t name;
    uint32_t template; // as the record gives it
    uint32_t united;   // as `unite_templates` gives it
    int32_t position;
    uint32_t phase_set;
    uint8_t haplotype; // from 1; 0 if the evidence is too weak
    uint8_t confidence;
    bool is_second_mate; // of a contact
} Assignment;

// The haplotype of a molecule that a tag names, for its reads that show no phased site.
typedef struct {
    uint64_t family;
    int32_t start; // of its alignments that do
    int32_t end;
    uint32_t phase_set;
    uint8_t haplotype;
    uint8_t confidence;
} Molecule;

enum { N_DISTANCES = 32 };

typedef struct {
    int64_t n_assignments;
    const Assignment *assignments SHAPE(n_assignments); // by name, and the clearest first
    int64_t n_molecules;
    const Molecule *molecules SHAPE(n_molecules); // by family
    // By the number of bits in a read's distance from a molecule: the confidence that it is on the
    // molecule's haplotype; 0 if that says nothing. The other ends of a contact go by it too.
    const uint8_t *by_distance SHAPE(N_DISTANCES);
    double min_quality;
    int64_t contig_size;
    const char *contig SHAPE(contig_size);
    int64_t reads; // the sample's primary records so far
    int64_t tagged;
    int64_t row_bytes; // of the last call
} Tagging;

enum { BAD_TAGS = -1 };
enum { SMALLEST_RECORD = 36 };
enum { MOST_ADDED = 15 }; // bytes that the three tags add to a record
enum { ROW_GROWTH = 2 };  // beside the contig's name, a row is at most so many times its record

// Copies records with new HP, PS and PC tags, and lists the sample's primary ones in `rows`.
// Returns the bytes in `out`, or BAD_TAGS.
int64_t retag_records(
    const uint8_t data[SHAPE(size)], int64_t size, const Filter *filter, Tagging *tagging,
    uint8_t out[SHAPE(size + size / SMALLEST_RECORD * MOST_ADDED)],
    OPTIONAL char rows[SHAPE(ROW_GROWTH * size + size / SMALLEST_RECORD * tagging->contig_size)]);
