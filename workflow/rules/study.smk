rule study_block:
    output:
        "results/study/replicates/{job}.h5",
    log:
        "logs/study/{job}.log",
    params:
        # The output's name covers all that its results depend on. Snakemake does not watch a param that takes
        # `resources`, so raising K or adding a setting leaves the finished blocks alone.
        arguments=lambda wildcards, resources: plan.study_arguments(wildcards),
    resources:
        **plan.resources("study"),
    shell:
        "{COMMAND} study-block {params.arguments:q} --out results/study >> {log:q} 2>&1" + ON_FAILURE


rule study:
    input:
        lambda wildcards: or_refuse(plan.study_files),
    output:
        report("results/study/tables.csv", category="Study"),
        report("results/study/study.html", category="Study"),
    log:
        "logs/study/gather.log",
    params:
        spec=lambda wildcards: plan.study_spec,
    resources:
        mem_mb_per_cpu=1000,
        runtime=15,
    shell:
        "{COMMAND} study-gather --spec {params.spec:q} --out results/study 2>> {log:q}" + ON_FAILURE
