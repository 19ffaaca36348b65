"""What becomes of a job in each state, with a stand-in for squeue. test_slurm_profile.py has the real one."""

import asyncio
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from ppsbayes.workflow.slurm.job_step import success_mark
from ppsbayes.workflow.slurm.watching import still_active


@pytest.fixture
def fate(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PPSBAYES_RUN_FOLDER", str(tmp_path))

    def of(squeue):
        (tmp_path / "squeue").write_text(f"#!/bin/sh\n{squeue}\n")
        (tmp_path / "squeue").chmod(0o755)
        executor = Mock(run_uuid="run", next_seconds_between_status_checks=5)
        executor.workflow.executor_settings.init_seconds_before_status_checks = 5
        job = SimpleNamespace(job=None, external_jobid="7", aux={"slurm_logfile": tmp_path / "7.log"})
        left = asyncio.run(still_active(executor, [job]))
        return ["waits" for _ in left] + [name for name, _, _ in executor.method_calls if "logger" not in name]

    return of


@pytest.mark.parametrize(
    ("squeue", "expected"),
    [
        ("echo '7|COMPLETED'", "report_job_success"),
        ("echo '7|CANCELLED by 1000'", "report_job_error"),
        ("echo '7|NODE_FAIL'", "report_job_error"),
        ("echo '7|PREEMPTED'", "run_job"),
        ("echo '7|REQUEUED'", "waits"),
        ("echo '7|COMPLETING'", "waits"),
        ("exit 1", "waits"),
    ],
)
def test_a_job_ends_once_or_is_waited_for(fate, squeue, expected):
    assert fate(squeue) == [expected]


def test_a_forgotten_job_succeeded_only_if_it_said_so(fate):
    assert fate("echo '8|RUNNING'") == ["report_job_error"]
    success_mark("7").touch()
    assert fate("echo '8|RUNNING'") == ["report_job_success"]
