"""The jobs that a config asks for. Building a plan reads and checks every sample, so nothing starts on bad input."""

import hashlib
import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ppsbayes.arguments import as_arguments
from ppsbayes.errors import InputError
from ppsbayes.methods import TABLE
from ppsbayes.methods.choice import checked_outcomes, parts_of
from ppsbayes.settings import Settings
from ppsbayes.stages.launcher import default_mpiexec
from ppsbayes.store.layout import fit_folder, folder_name, part_folder
from ppsbayes.survey.from_table import SampleColumns, TableOptions, read_survey
from ppsbayes.survey.outcome import Outcome
from ppsbayes.workflow import resources
from ppsbayes.workflow.config import SampleConfig, WorkflowConfig
from ppsbayes.workflow.site import LAUNCHER_VARIABLE, NODES_VARIABLE

RESULTS = Path("results")
STUDY = RESULTS / "study"


@dataclass(frozen=True)
class Task:
    """One job: what it reads, the arguments after its files, and how much work it is."""

    inputs: list[str]
    arguments: list[str]
    population_size: int
    draws: int
    unit_steps: float
    edition: str = ""  # of the method


class Plan:
    """`tasks` is keyed by stage, and by the job's folder or file stem under results/: the rules' one wildcard."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = WorkflowConfig.checked(config, "Config")
        self.tasks: dict[str, dict[str, Task]] = {"chain": {}, "weights": {}, "resample": {}, "summarize": {}}
        for name in self.config.samples:
            self._add_sample(name)
        self.mpi_resources = self._mpi_resources()

    @property
    def summaries(self) -> list[str]:
        return [str(RESULTS / job / "summary.txt") for job in self.tasks["summarize"]]

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        """Snakemake would read braces in a path as a wildcard, so `unwatched` stands in for such a file."""
        return lambda wildcards: [path for path in self._task(stage, wildcards).inputs if "{" not in path]

    def sample_file(self, wildcards: Any) -> str:
        return self._task("chain", wildcards).inputs[0]

    def unwatched(self, wildcards: Any) -> str:
        """A param that changes with a sample file that cannot be an input, and with the method's edition."""
        edition = self._task("chain", wildcards).edition
        if "{" not in (path := self.sample_file(wildcards)):
            return edition
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() + edition

    def arguments(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._task(stage, wildcards).arguments

    def memory(self, stage: str) -> Callable[..., int]:
        def for_job(wildcards: Any, attempt: int) -> int:
            task = self._task(stage, wildcards)
            return resources.memory_mb(task.population_size, task.draws, attempt)

        return for_job

    def runtime(self, stage: str) -> Callable[..., int]:
        ranks = self.config.ranks if stage == "weights" else 1
        return lambda wildcards, attempt: resources.minutes(
            stage, self._task(stage, wildcards).unit_steps, attempt, ranks
        )

    def study_files(self) -> list[str]:
        return [str(STUDY / "replicates" / f"{name}.h5") for name in self._study_tasks]

    @cached_property
    def study_spec(self) -> str:
        return self.config.study.model_dump_json()

    @cached_property
    def _study_tasks(self) -> dict[str, Task]:
        from ppsbayes.study.jobs import jobs_of
        from ppsbayes.study.scenarios import scenarios_of

        study, spec, tasks = self.config.study, f"--spec={self.study_spec}", {}
        for index, job in enumerate(jobs_of(scenarios_of(study), study.replicates, study.block)):
            settings, size = job.scenario.settings, job.scenario.population_size
            draws, fits = settings.draws * settings.chains, len(job.replicates) * max(len(job.scenario.methods), 1)
            tasks[job.name] = Task([], [spec, f"--index={index}"], size, draws, (size + 200) * draws * fits)
        return tasks

    def _task(self, stage: str, wildcards: Any) -> Task:
        return (self._study_tasks if stage == "study" else self.tasks[stage])[wildcards.job]

    def _mpi_resources(self) -> dict[str, str | int]:
        """Of a weights job. The Slurm plugin refuses `mpi` for one rank."""
        ranks = self.config.ranks
        if ranks == 1 or not self.config.samples:
            return {"tasks": 1}
        launcher = os.environ.get(LAUNCHER_VARIABLE) or self.config.launcher
        if not launcher:
            if (mpiexec := default_mpiexec()) is None:
                raise InputError(
                    f"Config, ranks: {ranks} ranks need MPI, and there is no mpiexec. Set ranks to 1, "
                    "install ppsbayes with the extra [mpich], or load an MPI module."
                )
            launcher = shlex.quote(mpiexec)
        nodes = os.environ.get(NODES_VARIABLE)
        return {"mpi": launcher, "tasks": ranks, **({"nodes": min(int(nodes), ranks)} if nodes else {})}

    def _add_sample(self, name: str) -> None:
        entry, settings, methods = (
            self.config.samples[name],
            self.config.settings_of(name),
            self.config.methods_of(name),
        )
        survey = read_survey(Path(entry.file), entry, entry)
        outcomes = checked_outcomes(survey, methods, settings)
        out, draws = Path(folder_name(name, reserved=(STUDY.name,))), settings.draws * settings.chains
        size, posteriors = next(iter(outcomes.values())).population_size, []
        for column, outcome in outcomes.items():
            reading = _sample_flags(entry) | {"y": column} | survey.choices_for(column)
            # A chain job does not see the thresholds, which would rerun it whenever they changed.
            if settings.thresholds and survey.outcomes[column].labels:
                reading["keep_codes"] = True
            for method in methods:
                parts = parts_of(method, outcome)
                weights = [self._add_part(out, entry.file, reading, part, method, settings) for part in parts]
                folder, arguments = fit_folder(out, column, method), as_arguments(settings.for_stage("resample"))
                kept = draws * len(outcome.strata)
                self.tasks["resample"][str(folder)] = Task(weights, arguments, size, kept, size * draws)
                posteriors.append(str(RESULTS / folder / "posterior.h5"))
        given = (
            _sample_flags(entry)
            | {"methods": methods}
            | settings.model_dump(exclude_defaults=True)
            | {"out": RESULTS / out}
        )
        command = shlex.join(["ppsbayes", "fit", entry.file, *as_arguments(given)])
        arguments = as_arguments(settings.for_stage("summarize") | {"note": survey.notes, "repeat_with": command})
        self.tasks["summarize"][str(out)] = Task(
            posteriors, arguments, size, draws * len(posteriors), size * 1000 * len(outcomes)
        )

    def _add_part(
        self, out: Path, file: str, reading: dict[str, Any], part: Outcome, method: str, settings: Settings
    ) -> str:
        """`reading` has the flags that read its outcome from the file. Returns its weights file."""
        folder, size, traits = part_folder(out, method, part), part.population_size, TABLE[method]
        own = {"method": method, "in_stratum": None if traits.pools else part.strata[0].stratum or None}
        # Populations are stored only by models of one stratum. Other models visit no unsampled unit before resampling.
        units = size if traits.stores_populations and len(part.open_strata) == 1 else part.y.size
        steps = units * (settings.burn_in + 4 * settings.draws * settings.thin)
        chains = [folder / f"chain-{index}" for index in range(settings.chains)]
        for index, chain in enumerate(chains):
            arguments = as_arguments(reading | own | settings.for_stage("chain") | {"index": index})
            self.tasks["chain"][str(chain)] = Task([file], arguments, size, settings.draws, steps, traits.edition)
        files, draws = [f"{RESULTS / chain}.h5" for chain in chains], settings.draws * settings.chains
        self.tasks["weights"][str(folder)] = Task(
            files, as_arguments(settings.for_stage("weights")), size, draws, units * draws
        )
        return str(RESULTS / folder / "weights.h5")


def _sample_flags(entry: SampleConfig) -> dict[str, Any]:
    flags = entry.model_dump(include={*SampleColumns.model_fields, *TableOptions.model_fields}, exclude_defaults=True)
    # Snakemake reruns a job whose arguments change places, so these stay where finished folders have them.
    last = {name: flags.pop(name) for name in ("stratum", "expected_sample_size", "missing") if name in flags}
    return flags | last
