"""Inside a job: keep the variables that launchers need, and leave word of success."""

import contextlib
import os
import subprocess
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ppsbayes.workflow.run_folder import run_folder

# The plugin drops all but ten SLURM_ variables. srun needs the first line to find the cluster, and mpiexec the others
# to find the job's nodes.
SITE_VARIABLES = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_MPI_TYPE")
_NODE_VARIABLES = ("SLURM_NODELIST", "SLURM_JOB_NODELIST", "SLURM_NNODES", "SLURM_JOB_NUM_NODES")
_TASK_VARIABLES = ("SLURM_TASKS_PER_NODE", "SLURM_JOB_CPUS_PER_NODE", "SLURM_CPUS_PER_TASK")


def success_mark(job_id: str) -> Path | None:
    folder = run_folder()
    return folder and folder / f"succeeded-{job_id}"


def _own_id() -> str:
    """As the submitting Snakemake knows it."""
    if element := os.environ.get("SLURM_ARRAY_TASK_ID"):
        return f"{os.environ.get('SLURM_ARRAY_JOB_ID')}_{element}"
    return os.environ.get("SLURM_JOB_ID", "")


def _start(command: str, *, env: dict[str, str] | None = None, **options: Any) -> Any:
    # A job that is not for MPI is started by srun, which sets these itself.
    names = SITE_VARIABLES + (() if command.startswith("srun ") else _NODE_VARIABLES + _TASK_VARIABLES)
    kept = {name: os.environ[name] for name in names if name in os.environ}
    return subprocess.Popen(command, env=env and env | kept, **options)


def mend(plugin: Any) -> None:
    report = plugin.Executor.report_job_success

    def report_job_success(executor: Any, job_info: Any) -> None:
        with contextlib.suppress(OSError):
            if mark := success_mark(_own_id()):
                mark.touch()
        report(executor, job_info)

    plugin.Executor.report_job_success = report_job_success
    plugin.subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": _start})
