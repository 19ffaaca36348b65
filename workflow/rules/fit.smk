# `job` is a path under results/: sample/outcome/method/stratum/chain, cut off at the level of the stage.

ON_FAILURE = " || {{ tail -n 20 {log:q} >&2; exit 1; }}"


rule chain:
    input:
        plan.inputs("chain"),
    output:
        "results/{job}.h5",
    log:
        "logs/{job}.log",
    wildcard_constraints:
        job=r".+/chain-\d+",
    params:
        arguments=plan.arguments("chain"),
        file=plan.sample_file,
        digest=plan.unwatched,
    resources:
        mem_mb_per_cpu=plan.memory("chain"),
        runtime=plan.runtime("chain"),
    shell:
        "{COMMAND} chain {params.arguments:q} --out {output:q} -- {params.file:q} 2>> {log:q}" + ON_FAILURE


rule weights:
    input:
        plan.inputs("weights"),
    output:
        "results/{job}/weights.h5",
    log:
        "logs/{job}/weights.log",
    params:
        arguments=plan.arguments("weights"),
        # Snakemake does not watch a param that takes `resources`, so another number of ranks reruns nothing.
        launch=lambda wildcards, resources: f"{resources.mpi} -n {resources.tasks}" if resources.get("mpi") else "",
    threads: plan.config.ranks
    resources:
        **plan.mpi_resources,
        cpus_per_task=1,
        mem_mb_per_cpu=plan.memory("weights"),
        runtime=plan.runtime("weights"),
    shell:
        "{params.launch} {COMMAND} weights {input:q} {params.arguments:q} --ranks {resources.tasks} --out {output:q} 2>> {log:q}" + ON_FAILURE


rule resample:
    input:
        plan.inputs("resample"),
    output:
        "results/{job}/posterior.h5",
    log:
        "logs/{job}/resample.log",
    params:
        arguments=plan.arguments("resample"),
    resources:
        mem_mb_per_cpu=plan.memory("resample"),
        runtime=plan.runtime("resample"),
    shell:
        "{COMMAND} resample {input:q} {params.arguments:q} --out {output:q} 2>> {log:q}" + ON_FAILURE


rule summarize:
    input:
        plan.inputs("summarize"),
    output:
        table=report("results/{job}/summary.csv", category="Samples", labels={"sample": "{job}", "file": "table"}),
        page=report("results/{job}/report.html", category="Samples", labels={"sample": "{job}", "file": "report"}),
        text="results/{job}/summary.txt",
    log:
        "logs/{job}/summarize.log",
    params:
        arguments=plan.arguments("summarize"),
    resources:
        mem_mb_per_cpu=plan.memory("summarize"),
        runtime=plan.runtime("summarize"),
    shell:
        "{COMMAND} summarize {input:q} {params.arguments:q} --out results/{wildcards.job} > {output.text:q} 2>> {log:q}" + ON_FAILURE
