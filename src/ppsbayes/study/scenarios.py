"""A study's rows: each a way to get a population, a design, and the methods to try on its samples."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ppsbayes.errors import InputError
from ppsbayes.methods import METHODS, POSITIVE_ONLY
from ppsbayes.numerics.arrays import Floats
from ppsbayes.settings import Settings
from ppsbayes.store.layout import folder_name
from ppsbayes.store.records import fingerprint
from ppsbayes.study import published
from ppsbayes.study.config import PopulationFile, StudyConfig
from ppsbayes.survey.from_table import read_table


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    setting: tuple[float, ...]  # μ, σ, β0, β1, σe; empty for a real population
    frame: Floats | None  # (2, N): y and size of a real population
    population_size: int
    sample_size: int
    design: str
    methods: tuple[str, ...]  # without the comparators
    settings: Settings

    @cached_property
    def key(self) -> str:
        """What a replicate's random stream depends on, besides the seed and its number."""
        if self.frame is None:
            return repr((self.setting, self.population_size))
        return fingerprint(self.frame, versioned=False)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint("study", self.key, self.sample_size, self.design, self.methods, self.settings.model_dump())

    @property
    def folder(self) -> str:
        return f"{folder_name(self.name.replace('=', '').replace(', ', '_'))}-{self.fingerprint[:10]}"

    @property
    def is_published(self) -> bool:
        design = (self.population_size, self.sample_size, self.design, self.settings.level)
        as_in_paper = (published.POPULATION_SIZE, published.SAMPLE_SIZE, published.DESIGN, published.LEVEL)
        return design == as_in_paper and self.setting in published.settings()


def scenarios_of(config: StudyConfig) -> list[Scenario]:
    def methods(default: str) -> tuple[str, ...]:
        return tuple(name for name in config.methods or [default] if name in METHODS)

    grid = [tuple(point.model_dump().values()) for point in config.grid]
    found = []
    for setting in dict.fromkeys(grid or ([] if config.populations else published.settings())):
        name = ", ".join(f"{key}={value:g}" for key, value in zip(published.PARAMETERS, setting, strict=True))
        design = (config.population_size, config.sample_size, config.design or "sorted")
        found.append(Scenario(name, setting, None, *design, methods("paper"), config.settings))
    for source in dict.fromkeys(config.populations):
        frame = _read_frame(source, source.sample_size or config.sample_size, methods("auto"))
        name = Path(source.file).stem + ("" if source.y == "y" else f" {source.y}")
        design = (frame.shape[1], source.sample_size or config.sample_size, config.design or "shuffled")
        found.append(Scenario(name, (), frame, *design, methods("auto"), config.settings))
    return found


def _read_frame(source: PopulationFile, sample_size: int, methods: tuple[str, ...]) -> Floats:
    table = read_table(Path(source.file), [source.y, source.size], [], source)
    y, size = table.numbers[source.y], table.numbers[source.size]
    needs_positive = [name for name in methods if name in POSITIVE_ONLY]
    for column, wrong, problem in (
        (source.y, ~(np.isfinite(y) & (y >= 0)), "is missing or negative."),
        (source.size, ~(np.isfinite(size) & (size > 0)), "is missing or not positive, so the unit could not be drawn."),
        (source.y, (y == 0) & bool(needs_positive), f"is 0, which {', '.join(needs_positive)} cannot fit. Use log."),
    ):
        if wrong.any():
            raise InputError(
                f'{table.source}, row {table.rows[wrong.argmax()]}, column "{column}": the value {problem}'
            )
    if sample_size >= y.size:
        raise InputError(f"{table.source} has {y.size} units, so --sample-size {sample_size} is too large.")
    return np.array([y, size])
