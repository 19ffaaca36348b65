"""A folder that lasts as long as one run of Snakemake, through which it and its jobs tell each other things."""

import atexit
import contextlib
import os
import pickle
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ppsbayes.workflow.plan import Plan

_VARIABLE = "PPSBAYES_RUN_FOLDER"
_PLAN = "plan.pickle"


def run_folder() -> Path | None:
    return Path(os.environ[_VARIABLE]) if os.environ.get(_VARIABLE) else None


def plan_of_run(config: Mapping[str, Any], is_main_process: bool) -> Plan:
    """Snakemake evaluates the Snakefile twice more in each Slurm job. Those take this plan, and read no data."""
    if not is_main_process:
        with contextlib.suppress(OSError):
            if folder := run_folder():
                return pickle.loads((folder / _PLAN).read_bytes())
        return Plan(config)
    plan = Plan(config)
    plan.drop_void_receipts()
    os.environ.pop(_VARIABLE, None)
    with contextlib.suppress(OSError):
        os.makedirs(".snakemake", exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix="ppsbayes-", dir=".snakemake")).absolute()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        (folder / _PLAN).write_bytes(pickle.dumps(plan))
        os.environ[_VARIABLE] = str(folder)
    return plan
