# Written by `make docs` from the definitions in the code. Do not edit.
$schema: https://json-schema.org/draft/2020-12/schema
description: A row of Haploom's sample sheet.
type: object
required:
- sample
properties:
  sample:
    description: Names the sample's outputs.
    type: string
  vcf:
    description: Calls, as VCF or BCF.
    type: string
  bam:
    description: Indexed BAM or CRAM. Give a row for each file.
    type:
    - string
    - array
    items:
      type: string
  fragments:
    description: Fragment file, in place of reads.
    type: string
  reference:
    description: FASTA that the reads were aligned to.
    type: string
  truth:
    description: Phased VCF to score the result against.
    type: string
  extra_vcf:
    description: Further files of calls, with commas between them or a row for each.
    type:
    - string
    - array
    items:
      type: string
  sv_vcf:
    description: One more such file, of structural variants.
    type: string
  vcf_sample:
    description: The VCF's column, if it has several and none is named `sample`.
    type: string
  read_sample:
    description: The sample's name in the read groups, if it differs.
    type:
    - string
    - array
    items:
      type: string
  min_mapq:
    description: The lowest MAPQ of this row's reads, in place of the config's.
    type:
    - integer
    - array
    items:
      type:
      - integer
      - 'null'
      minimum: 0
      maximum: 255
    minimum: 0
    maximum: 255
  library_kind:
    description: 'What links this row''s reads: auto, plain, hic, linked.'
    type:
    - string
    - array
    if:
      type: string
    then:
      enum:
      - auto
      - plain
      - hic
      - linked
    items:
      enum:
      - auto
      - plain
      - hic
      - linked
      - null
additionalProperties: false
