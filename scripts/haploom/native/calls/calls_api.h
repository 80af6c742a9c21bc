// The kernels that read and rewrite VCF records. `text` holds whole lines, each ending in LF.
#pragma once

#include "boundary.h"

// What can be wrong with a line.
enum { SOUND, BAD_COLUMNS, BAD_CONTIG, BAD_POSITION, BAD_GENOTYPE, BAD_VALUES, TOO_MANY_KEYS };

// A kernel returns this if its output is too small. The call is to be repeated with more room.
enum { NO_ROOM = -2 };

// The samples that are being phased, which are called members here.
typedef struct {
    int64_t n_samples;
    const int32_t *members SHAPE(n_samples); // for each sample column: its member's number, or -1
    bool is_somatic; // a record that passes FILTER is a het of each member, whatever its GT says
} Selection;

// ---- Genotypes ----

enum { NO_ALLELE = -1 };
enum { N_COORDINATES = 6 };
enum { MAX_PLOIDY = 8 }; // of a call that can be phased

// Reads every sample's GT as a pair of alleles. A haploid call counts as homozygous, and a
// polyploid one, or a record with no GT, as missing. `faults` starts as zeros, and the first line
// that has one ends the work.
int64_t read_genotypes(const char text[SHAPE(size)], int64_t size, int64_t n_lines,
                       int64_t n_samples, int16_t alleles[SHAPE(n_lines, n_samples, 2)],
                       bool phased[SHAPE(n_lines, n_samples)], uint8_t faults[SHAPE(n_lines)]);

// ---- Scanning ----

enum { NEW_CONTIG = 1, FAILED_FILTER = 2, HAS_GENOTYPE = 4 };
enum { HAS_TYPE = 8 }; // INFO has SVTYPE or TRID

typedef struct {
    int64_t start;    // in the text
    int64_t position; // 0-based
    uint8_t flags;
    uint8_t fault;
} Line;

enum { HET, HOM_ALT, TOO_MANY_COPIES };
enum { MAX_ALLELE = 1000000 }; // bases; a longer allele is cut short, and is not `supported`

// A genotype other than the reference's that some member has at a line. A polyploid one with
// three alleles or more has a locus for each but REF, which is then the locus's first allele.
typedef struct {
    uint64_t genotype;  // equal for the loci of equal genotypes
    int64_t alleles[2]; // their indexes, the lower first
    int32_t line;
    int32_t lengths[3]; // of REF and the two alleles in `bases`; zeros if it has too many copies
    uint8_t copies[4];  // the columns of core/copies.py
    uint8_t kind;
    bool names_no_allele; // GT has an index that ALT lacks
    bool supported;       // reads can show it
    bool is_half;         // GT names one allele, like ./1, and REF stands in for the other
} Locus;

typedef struct {
    int32_t locus;
    int32_t member;
} Call;

enum { NOT_A_NUMBER = -1 };

// The phase that any phaser has stated for a call.
typedef struct {
    uint64_t set_name;                  // its hash
    int64_t set_number;                 // the name, or NOT_A_NUMBER
    int32_t coordinates[N_COORDINATES]; // JP; all NOT_A_NUMBER if there is none
    float site_quality;                 // PQ, or NaN
    float junction_quality;             // JQ, or NaN
    uint8_t carriers; // a bit for each haplotype with the locus's second allele; 0 if unphased
    bool from_population;
    bool has_origin;
    bool is_unreadable; // the call has a phase of a kind that is not understood
} Stated;

// A member's PS, or the set that its HP names, where that is a number.
typedef struct {
    int32_t line;
    int32_t member;
    int32_t number;
} OldSet;

// Each type can hold the values of those before it.
enum { NO_VALUE, INTEGER, FLOAT, STRING };
enum { MAX_KEYS = 10000 };
enum { MAX_FORMAT_KEYS = 250 }; // in a record: htslib reads 255, and the phase adds up to six

// A FILTER, INFO or FORMAT key that the records use.
typedef struct {
    int64_t column; // of the VCF, from 0
    int64_t start;  // its name in the text
    int64_t end;
    int64_t type; // the widest among its values
} Key;

// The room for what a scan finds, and how much of it was used.
typedef struct {
    int64_t n_lines;
    Line *lines SHAPE(n_lines); // starts as zeros
    int64_t most_calls;
    Locus *loci SHAPE(most_calls);
    Call *calls SHAPE(most_calls);
    OPTIONAL OldSet *old_sets SHAPE(most_calls); // wanted if some of the members' phase is to stay
    OPTIONAL Stated *stated SHAPE(most_calls);   // by call, if the phase is to be read
    int64_t most_bases;
    char *bases SHAPE(most_bases); // upper case
    Key *keys SHAPE(MAX_KEYS);
    int64_t n_loci;
    int64_t n_calls;
    int64_t n_old_sets;
    int64_t n_bases;
    int64_t n_keys;
} Scan;

// Checks each line, up to the first with a fault, and finds the members' calls.
// Returns 0 or NO_ROOM.
int64_t scan_calls(const char text[SHAPE(size)], int64_t size, const Selection *selection,
                   Scan *scan);

// ---- Genotypes with their doubt ----

enum { NO_MARGIN = 255 };
enum { HAS_HAPLOID = 16 }; // a flag of a Place: some member is called with one allele

typedef struct {
    int64_t start;         // in the text
    int64_t position;      // 0-based
    int64_t alleles_start; // of REF and ALT in the text
    int64_t alleles_end;
    uint8_t flags;
} Place;

// Reads the members' calls as `read_genotypes` does, with the lower allele first. `margins` has the
// Phred values, from PL, GQ or DP, by which two other genotypes are less likely. For a het, those
// are its two homozygotes; for a homozygote, the likeliest with one and with none of its alleles.
// Returns SOUND or a fault.
int64_t read_margins(const char text[SHAPE(size)], int64_t size, const Selection *selection,
                     int64_t n_lines, int64_t n_members, Place places[SHAPE(n_lines)],
                     int16_t alleles[SHAPE(n_lines, n_members, 2)],
                     uint8_t margins[SHAPE(n_lines, n_members, 2)]);

// ---- Rewriting ----

// One member's new phase at one record. A negative value is written as '.'.
typedef struct {
    int64_t rank;     // of the record in its file
    int32_t position; // 0-based, to notice a file that has changed
    int32_t column;   // among the samples
    int32_t phase_set;
    int32_t coordinates[N_COORDINATES]; // as core/coordinates.py describes them
    int8_t site_quality;
    int8_t junction_quality;
    bool from_population;
    bool from_methylation;
    bool has_origin;
    bool swapped;              // the allele with the higher index comes first
    uint8_t ranks[MAX_PLOIDY]; // if polyploid: of each haplotype's allele, among the distinct ones
} NewPhase;

// The phase of reads: PS, PQ, JQ, JP and perhaps PJ, MJ and PofO, on the hets that have it.
enum { WITH_CONFIDENCES };
// The phase of genotypes alone: PS and all other values for every sample; homozygotes are phased.
enum { SETS_ONLY = 1 };

typedef struct {
    int64_t style;
    int64_t first_rank; // of the text's first line
    int64_t n_lines;
    const bool *rephased SHAPE(n_lines); // any other line is copied as it is
    int64_t n_phases;
    const NewPhase *phases SHAPE(n_phases); // in order of rank, then column
    // The FORMAT keys of Number=P and of Number=M, each list with colons between them.
    int64_t by_allele_size;
    const char *by_allele SHAPE(by_allele_size);
    int64_t by_base_size;
    const char *by_base SHAPE(by_base_size);
    // The same for the keys that have a value for each allele of GT, with slashes between them.
    int64_t by_slash_size;
    const char *by_slash SHAPE(by_slash_size);
} Rewrite;

enum { MISMATCH = -1 };

// Copies records, replacing the members' phase. Returns the number of bytes in `out`, NO_ROOM, or
// MISMATCH if a line is not what its phase was computed for.
int64_t rewrite_calls(const char text[SHAPE(size)], int64_t size, const Selection *selection,
                      const Rewrite *rewrite, char out[SHAPE(capacity)], int64_t capacity);

// ---- BCF ----

// Names by their number in a BCF's dictionary. A number that is not in use has an empty one.
typedef struct {
    int64_t n;
    int64_t size;
    const int64_t *offsets SHAPE(n + 1);
    const char *text SHAPE(size);
} Names;

typedef struct {
    Names contigs;
    Names keys; // of FILTER, INFO and FORMAT
    int64_t n_samples;
    bool first_has_phase; // since VCF 4.4, a genotype's first allele may be phased or not
} BcfHeader;

// In bytes.
typedef struct {
    int64_t read;
    int64_t written;
} Progress;

enum { DAMAGED = -3 };

// Writes the whole records at the start of `data` as lines. Returns 0, NO_ROOM or DAMAGED.
int64_t bcf_as_text(const uint8_t data[SHAPE(size)], int64_t size, const BcfHeader *header,
                    Progress *progress, char out[SHAPE(capacity)], int64_t capacity);
