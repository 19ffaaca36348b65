"""The first three stages in one process, with no files asked for. The API and the study run this."""

from collections.abc import Sequence

from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain
from ppsbayes.stages.resample import resample
from ppsbayes.stages.weights import compute_weights
from ppsbayes.store.records import Chain, Posterior
from ppsbayes.survey.sample import Sample


def fit_strata(
    strata: Sequence[Sample], method: str, settings: Settings, check_model: bool = True
) -> tuple[Posterior, list[list[Chain]]]:
    """The posterior, and each stratum's chains, from which its populations can be had again."""
    chains = [[run_chain(sample, method, settings, index) for index in range(settings.chains)] for sample in strata]
    weighted = [(group, compute_weights(group, settings)) for group in chains]
    posterior = resample(weighted, settings, check_model=check_model)
    assert posterior is not None
    return posterior, chains
