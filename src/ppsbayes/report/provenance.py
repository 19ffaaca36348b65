"""What a page records so that its run can be repeated."""

import hashlib
from collections.abc import Sequence

import numpy as np

from ppsbayes.settings import Settings
from ppsbayes.store.hdf5 import package_versions
from ppsbayes.store.records import Posterior


def run_facts(settings: Settings, level: float) -> dict[str, str]:
    values = settings.model_dump(mode="json") | {"level": level}
    return {
        "Seed": str(values.pop("seed")),
        "Settings": ", ".join(f"{name}={value}" for name, value in values.items() if value not in (None, [])),
        "Versions": ", ".join(f"{name} {version}" for name, version in package_versions().items()),
    }


def sample_digest(posteriors: Sequence[Posterior]) -> str:
    """Of the values and the design as they were read, so that a file's form does not change it."""
    digest = hashlib.sha256()
    for strata in {posterior.outcome.name: posterior.outcome.strata for posterior in posteriors}.values():
        for sample in strata:
            design = [sample.y.size, sample.certain_y.size, sample.population_size, sample.expected_size]
            digest.update(np.concatenate([design, sample.y, sample.pi, sample.certain_y]).astype("<f8").tobytes())
    return digest.hexdigest()
