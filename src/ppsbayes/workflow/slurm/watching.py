"""On the login node: how each job ended.

Left alone, the plugin waits for ever on a job that was preempted, that sacct calls "CANCELLED by 1000", that Slurm has
forgotten, or that was running when a few queries in a row failed.
"""

import asyncio
import contextlib
import os
import subprocess
from collections.abc import AsyncIterator
from typing import Any

from ppsbayes.store.visibility import look_afresh
from ppsbayes.workflow.slurm.job_step import SITE_VARIABLES, success_mark

_FAILED = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "TIMEOUT")
_FORGOTTEN = "forgotten by Slurm, and left no word of success"
_CLUSTER_RESOURCES = ("cluster", "clusters", "slurm_cluster")
_LONGEST_PAUSE, _PATIENCE = 60, 120  # seconds


def _states(run: str) -> dict[str, str] | None:
    """Of the run's jobs that Slurm remembers; None if it does not answer. It needs no accounting."""
    command = ["squeue", "--noheader", "--all", "--array", "--states=all", "--format=%i|%T", f"--name={run}"]
    # A user's own defaults for squeue would hide jobs.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=_PATIENCE, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    rows = (line.partition("|") for line in done.stdout.splitlines())
    return {job.strip(): state.strip().partition(" ")[0] for job, _, state in rows}


def _state_of_forgotten(job_id: str) -> str:
    if not (mark := success_mark(job_id)):
        return _FORGOTTEN
    look_afresh([mark])
    return "COMPLETED" if mark.exists() else _FORGOTTEN


def _settle(executor: Any, job: Any, state: str) -> bool:
    """Whether the job has ended. One that Slurm will requeue or resume shows as pending or suspended, and has not."""
    log = job.aux["slurm_logfile"]
    if state == "COMPLETED":
        executor.report_job_success(job)
        if not executor.workflow.executor_settings.keep_successful_logs:
            with contextlib.suppress(OSError):
                log.unlink()
    elif state == "PREEMPTED":
        # No fault of the job's, so it costs no retry, and asks for no more memory or time.
        executor.logger.warning(f"Slurm job {job.external_jobid} was preempted. Submitting it again.")
        executor.run_job(job.job)
    elif state in (*_FAILED, _FORGOTTEN):
        executor.report_job_error(job, msg=f"Slurm job {job.external_jobid}: {state}. ", aux_logs=[str(log)])
    else:
        return False
    return True


async def still_active(executor: Any, jobs: list[Any]) -> list[Any]:
    states = await asyncio.to_thread(_states, executor.run_uuid) if jobs else {}
    if states is None:
        executor.logger.warning("squeue does not answer. The jobs are left running, and it will be asked again.")
    left = [
        job
        for job in jobs
        if states is None
        or not _settle(executor, job, states.get(job.external_jobid) or _state_of_forgotten(job.external_jobid))
    ]
    first = executor.workflow.executor_settings.init_seconds_before_status_checks
    longer = max(first, min(1.3 * executor.next_seconds_between_status_checks, _LONGEST_PAUSE))
    executor.next_seconds_between_status_checks = longer if jobs and len(left) == len(jobs) else first
    return left


def mend(plugin: Any) -> None:
    check = plugin.Executor.check_active_jobs

    async def check_active_jobs(executor: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
        # This cluster's squeue knows nothing of another's jobs.
        if any(job.job.resources.get(name) for job in active_jobs for name in _CLUSTER_RESOURCES):
            left = [job async for job in check(executor, active_jobs)]
        else:
            left = await still_active(executor, active_jobs)
        for job in left:
            yield job

    def leave_enclosing_job() -> None:
        """For a Snakemake that itself runs in a job. The plugin's own would take SLURM_CONF too."""
        for name in [name for name in os.environ if name.startswith("SLURM_") and name not in SITE_VARIABLES]:
            del os.environ[name]

    plugin.Executor.check_active_jobs = check_active_jobs
    plugin.delete_slurm_environment = leave_enclosing_job
