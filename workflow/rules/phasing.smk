stage = plan.rule("solve")


rule solve:
    """Phase one batch of blocks with one solver."""
    input:
        unpack(stage.input),
    output:
        **stage.output,
    log:
        stage.log,
    benchmark:
        stage.benchmark
    conda:
        ENV
    threads: stage.threads
    resources:
        **stage.resources,
    params:
        **stage.params,
    shell:
        JOB


stage = plan.rule("add_panel")


rule add_panel:
    """Phase again, with the reads and a reference panel in one model."""
    input:
        unpack(stage.input),
    output:
        **stage.output,
    log:
        stage.log,
    benchmark:
        stage.benchmark
    conda:
        ENV
    threads: stage.threads
    resources:
        **stage.resources,
    params:
        **stage.params,
    shell:
        JOB


stage = plan.rule("add_methylation")


rule add_methylation:
    """Join phase sets by the methylation of the reads between them."""
    input:
        unpack(stage.input),
    output:
        **stage.output,
    log:
        stage.log,
    benchmark:
        stage.benchmark
    conda:
        ENV
    threads: stage.threads
    resources:
        **stage.resources,
    params:
        **stage.params,
    shell:
        JOB


stage = plan.rule("write_vcf")


rule write_vcf:
    """Copy every call, with its phase. The index is a .tbi, or a .csi for contigs over 512 Mb."""
    input:
        unpack(stage.input),
    output:
        **stage.output,
    log:
        stage.log,
    benchmark:
        stage.benchmark
    group:
        stage.group
    conda:
        ENV
    threads: stage.threads
    resources:
        **stage.resources,
    params:
        **stage.params,
    shell:
        JOB


stage = plan.rule("write_sv_vcf")


rule write_sv_vcf:
    """Copy every structural call, with its phase."""
    input:
        unpack(stage.input),
    output:
        **stage.output,
    log:
        stage.log,
    benchmark:
        stage.benchmark
    conda:
        ENV
    threads: stage.threads
    resources:
        **stage.resources,
    params:
        **stage.params,
    shell:
        JOB


stage = plan.rule("write_extra_vcf")


rule write_extra_vcf:
    """Copy every call of a further VCF, with its phase."""
    input:
        unpack(stage.input),
    output:
        **stage.output,
    log:
        stage.log,
    benchmark:
        stage.benchmark
    conda:
        ENV
    threads: stage.threads
    resources:
        **stage.resources,
    params:
        **stage.params,
    shell:
        JOB
