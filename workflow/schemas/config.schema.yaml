# Written by `make docs` from the definitions in the code. Do not edit.
$schema: https://json-schema.org/draft/2020-12/schema
description: Haploom's config.
type: object
required:
- samples
properties:
  version:
    description: The config's format version.
    type: integer
    default: 1
  samples:
    description: The sample sheet's path, or a list of its rows.
    type:
    - string
    - array
    items:
      type: object
    minItems: 1
  reference:
    description: FASTA for the samples that name none.
    type: string
  solvers:
    description: The solvers to run side by side.
    type: array
    items:
      type: string
    minItems: 1
    default:
    - beam
  min_mapq:
    description: Skip alignments below this mapping quality.
    type: integer
    default: 20
    minimum: 0
    maximum: 255
  min_quality:
    description: Leave sites unphased, and cut phase sets, below this Phred confidence. 0 phases every
      site that reads link.
    type: number
    default: 13.0
    minimum: 0
    maximum: 99
  max_depth:
    description: Alignments to keep at a site, in each file, for links to each side. Where those leave
      the phase open, 16 times as many are kept.
    type: integer
    default: 64
    minimum: 1
    maximum: 1000
  max_link_distance:
    description: Do not link plain mates or split alignments across more bases than this.
    type: integer
    default: 100000
    minimum: 0
  use_filtered:
    description: Also phase calls whose FILTER is neither PASS nor '.'.
    type: boolean
    default: false
  keep_duplicates:
    description: Also use reads that are marked as duplicates.
    type: boolean
    default: false
  panel:
    description: Phased reference panel (VCF or BCF).
    type: string
  genetic_map:
    description: Genetic map to use with the panel or the pedigree.
    type: string
  seed:
    description: Seed of the solvers that draw random numbers.
    type: integer
    default: 1
    minimum: 0
  region:
    description: 'Phase only here: a contig, or a range like chr1:10000-60000. There may be several.'
    type: array
    items:
      type: string
    default: []
  regions:
    description: Phase only in the intervals of this BED file.
    type: string
  ped:
    description: Pedigree (PED or FAM). Its families are phased together, into one VCF.
    type: string
  chromosome:
    description: 'For a pedigree, what a contig is, like scaffold_7=Z: X, Y, Z, W, organelle or autosome.
      There may be several. By default it is told from names, lengths and the calls.'
    type: array
    items:
      type: string
    default: []
  methylation:
    description: Join phase sets by the reads' MM and ML tags.
    type: boolean
    default: false
  library_kind:
    description: 'What links the reads: auto, plain, hic or linked; or FILE=KIND for one file. There may
      be several. By default it is told from the reads.'
    type: array
    items:
      type: string
    default: []
  link_tag:
    description: Reads of one file with the same value of this tag are of one haplotype, as those of a
      clone are. They are linked up to max_link_distance.
    type: string
  solver_parameters:
    description: For each solver, its parameters and their values.
    type: object
    additionalProperties:
      type: object
  cohort:
    type:
    - boolean
    - object
    description: 'Also join phase sets across the samples: true, or its parameters.'
    default: false
    properties:
      min_quality:
        description: Do not join phase sets below this Phred confidence.
        type: number
        default: 13.0
        minimum: 0
        maximum: 99
      window:
        description: Bases that are solved together. Jobs share out the windows.
        type: integer
        default: 1000000
        minimum: 10000
    additionalProperties: false
  outdir:
    description: Folder for all outputs.
    type: string
    default: results
  joint:
    description: Write one VCF for all the samples that share their calls.
    type: boolean
    default: false
  haplotag:
    description: Also tag the reads by the phase of the first solver.
    type: boolean
    default: false
  csi:
    description: Always index with .csi. In remote storage, contigs over 512 Mb need this.
    type: boolean
    default: false
  shard_mb:
    description: Megabytes of reads for each job that reads.
    type: number
    default: 1000.0
    minimum: 0.001
  batch_mb:
    description: Megabytes of reads for each job that solves.
    type: number
    default: 2500.0
    minimum: 0.001
  max_jobs:
    description: Most shards, and most batches, of one sample.
    type: integer
    default: 64
    minimum: 1
    maximum: 1000
  demo_folder:
    description: Simulate the demo's files here, if a sample names them.
    type: string
additionalProperties: false
