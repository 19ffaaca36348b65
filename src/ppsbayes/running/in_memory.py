"""The first three stages in one process, with no files asked for. The API and the study run this."""

from ppsbayes.drawing.drawn import PartPopulations
from ppsbayes.drawing.models import Models
from ppsbayes.methods.choice import parts_of
from ppsbayes.parallel.blocks import Workers
from ppsbayes.settings import Settings
from ppsbayes.stages.chain import run_chain
from ppsbayes.stages.resample import Weighted, resample
from ppsbayes.stages.weights import compute_weights
from ppsbayes.store.records import Posterior
from ppsbayes.survey.outcome import Outcome


def weighted_part(part: Outcome, method: str, settings: Settings, models: Models) -> Weighted:
    chains = [run_chain(part, method, settings, index, models=models) for index in range(settings.chains)]
    return PartPopulations(chains, models), compute_weights(chains, settings, models=models)


def fit_outcome(
    outcome: Outcome, method: str, settings: Settings, check_model: bool = True, models: Models | None = None
) -> tuple[Posterior, list[PartPopulations]]:
    """The posterior, and for each part its chains and the populations behind them."""
    models = models or Models()
    parts = [weighted_part(part, method, settings, models) for part in parts_of(method, outcome)]
    posterior = resample(parts, settings, Workers(), check_model)
    assert posterior is not None
    return posterior, [source for source, _ in parts]
