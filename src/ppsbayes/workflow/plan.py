"""The jobs that a config asks for. Building a plan reads and checks every sample, so nothing starts on bad input."""

import shlex
import shutil
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppsbayes.cli.options import as_arguments
from ppsbayes.files.layout import fit_folder, folder_name, stratum_folder
from ppsbayes.files.sample_file import SampleColumns, TableOptions, read_survey
from ppsbayes.methods import checked_samples
from ppsbayes.sample import Sample
from ppsbayes.settings import Settings
from ppsbayes.workflow import resources
from ppsbayes.workflow.config import SampleConfig, WorkflowConfig

if TYPE_CHECKING:
    from ppsbayes.study.jobs import Job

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


class Plan:
    """`tasks` is keyed by stage, and by the job's folder or file stem under results/: the rules' one wildcard."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.config = WorkflowConfig.checked(config, "Config")
        self.tasks: dict[str, dict[str, Task]] = {"chain": {}, "weights": {}, "resample": {}, "summarize": {}}
        for name in self.config.samples:
            self._add_sample(name)

    @property
    def summaries(self) -> list[str]:
        return [str(RESULTS / job / "summary.txt") for job in self.tasks["summarize"]]

    @property
    def launcher(self) -> str:
        """Without a profile: the mpiexec beside this Python, which the mpich wheel brings, or the system's."""
        found = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        return self.config.launcher or shlex.quote(found)

    def inputs(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: self._task(stage, wildcards).inputs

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

    def study_files(self, wildcards: Any) -> list[str]:
        return [str(job.path(STUDY)) for job in self._study_jobs.values()]

    def study_spec(self, wildcards: Any) -> str:
        return self.config.study.model_dump_json()

    @cached_property
    def _study_jobs(self) -> "dict[str, Job]":
        from ppsbayes.study.jobs import jobs_of
        from ppsbayes.study.scenarios import scenarios_of

        study = self.config.study
        return {job.name: job for job in jobs_of(scenarios_of(study), study.replicates, study.block)}

    def _task(self, stage: str, wildcards: Any) -> Task:
        if stage != "study":
            return self.tasks[stage][wildcards.job]
        scenario, count = self._study_jobs[wildcards.job].scenario, len(self._study_jobs[wildcards.job].replicates)
        size, draws = scenario.population_size, scenario.settings.draws * scenario.settings.chains
        arguments = [f"--spec={self.study_spec(wildcards)}", f"--index={list(self._study_jobs).index(wildcards.job)}"]
        return Task([], arguments, size, draws, (size + 200) * draws * count * max(len(scenario.methods), 1))

    def _add_sample(self, name: str) -> None:
        entry, settings, methods = (
            self.config.samples[name],
            self.config.settings_of(name),
            self.config.methods_of(name),
        )
        survey = read_survey(Path(entry.file), entry, entry)
        samples = checked_samples(survey, methods, settings)
        out, draws = Path(folder_name(name, reserved=(STUDY.name,))), settings.draws * settings.chains
        size, posteriors = sum(sample.population_size for sample in next(iter(samples.values()))), []
        for outcome, strata in samples.items():
            for method in methods:
                weights = [self._add_stratum(out, entry, sample, method, settings) for sample in strata]
                folder, arguments = fit_folder(out, outcome, method), as_arguments(settings.for_stage("resample"))
                self.tasks["resample"][str(folder)] = Task(weights, arguments, size, draws * len(strata), size * draws)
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
            posteriors, arguments, size, draws * len(posteriors), size * 1000 * len(samples)
        )

    def _add_stratum(self, out: Path, entry: SampleConfig, sample: Sample, method: str, settings: Settings) -> str:
        """Returns its weights file."""
        folder, size = stratum_folder(out, sample.outcome, method, sample.stratum), sample.population_size
        own = {"y": sample.outcome, "method": method, "in_stratum": sample.stratum or None}
        # `log` does not visit the unsampled units before the resample stage.
        units, kept = (sample.y.size if method == "log" else size), settings.draws * settings.thin
        chains = [folder / f"chain-{index}" for index in range(settings.chains)]
        for index, chain in enumerate(chains):
            arguments = as_arguments(_sample_flags(entry) | own | settings.for_stage("chain") | {"index": index})
            self.tasks["chain"][str(chain)] = Task(
                [entry.file], arguments, size, settings.draws, units * (settings.burn_in + 4 * kept)
            )
        files, draws = [f"{RESULTS / chain}.h5" for chain in chains], settings.draws * settings.chains
        self.tasks["weights"][str(folder)] = Task(
            files, as_arguments(settings.for_stage("weights")), size, draws, units * draws
        )
        return str(RESULTS / folder / "weights.h5")


def _sample_flags(entry: SampleConfig) -> dict[str, Any]:
    return entry.model_dump(include={*SampleColumns.model_fields, *TableOptions.model_fields}, exclude_defaults=True)
