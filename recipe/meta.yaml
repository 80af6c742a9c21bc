{% set version = "0.3.0.dev0" %}

package:
  name: haploom
  version: {{ version }}

# For a release, put the archive's url and sha256 in the place of this path.
source:
  path: ..

build:
  number: 0
  skip: true  # [py < 311 or win]
  script: {{ PYTHON }} -m pip install . --no-deps --no-build-isolation --no-cache-dir -vv
  run_exports:
    - {{ pin_subpackage("haploom", max_pin="x.x") }}

requirements:
  build:
    - {{ compiler("c") }}
    - {{ stdlib("c") }}
  host:
    - python
    - pip
    - setuptools >=77
  run:
    - python
    - snakemake-minimal >=9.27,<10
    - snakemake-executor-plugin-slurm
    - snakemake-executor-plugin-cluster-generic
    - pysam >=0.24
    - numpy >=2
    - polars >=1.20
    - numba >=0.60
    - python-isal >=1.6,<2
    - jinja2 >=3.1
    - jsonschema >=4.18
    - matplotlib-base >=3.8.4
    - python-sat >=1.8.dev14
    - pyyaml >=6
    - tqdm >=4.66

test:
  imports:
    - haploom
  commands:
    - haploom demo --outdir demo --cores 1
    - haploom verify demo

about:
  license: MIT
  license_family: MIT
  license_file: LICENSE
  summary: A Snakemake workflow that phases genomes from aligned reads
