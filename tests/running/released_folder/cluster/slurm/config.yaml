# snakemake --profile cluster/slurm, or ppsbayes run --profile cluster/slurm.
# Partition, account, launcher and modules are set in cluster/site.sh. The rules estimate their memory and time.
__use_yte__: true
__definitions__:
  - from ppsbayes.workflow.site import enter_site

default-resources: ?enter_site("cluster/site.sh")

executor: slurm
jobs: 100
retries: 2 # each doubles memory and time, and goes on from the checkpoint
keep-going: true
rerun-incomplete: true
latency-wait: 60
scheduler: greedy # Slurm does the real scheduling

# sacct never reports a job where there is no accounting, and Snakemake would wait for ever.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5 # the plugin lengthens this while no job finishes
