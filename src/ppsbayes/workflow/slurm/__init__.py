"""Mends Snakemake's Slurm plugins where they disagree with Slurm.

The Snakefile calls this, not the profile, so that it reaches old copies of the profile and the inside of each job.
"""

import sys

from ppsbayes.workflow.slurm import job_step, watching


def mend_plugins() -> None:
    """Snakemake has imported every plugin by now, and makes its executor after it has read the Snakefile."""
    if plugin := sys.modules.get("snakemake_executor_plugin_slurm"):
        watching.mend(plugin)
    if plugin := sys.modules.get("snakemake_executor_plugin_slurm_jobstep"):
        job_step.mend(plugin)
