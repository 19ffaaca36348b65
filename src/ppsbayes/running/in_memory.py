"""The first three stages in one process, with no files asked for. The API and the study run this."""

from collections.abc import Sequence

from ppsbayes.drawing.drawn import PartPopulations
from ppsbayes.drawing.models import Models
from ppsbayes.running.groups import Load, in_groups
from ppsbayes.settings import Settings
from ppsbayes.stages.resample import Fitting, resample
from ppsbayes.store.records import Chain, Posterior
from ppsbayes.survey.outcome import Outcome

Drawn = tuple[Posterior, list[Sequence[Chain]]]  # with the chains of each part


def fit_outcome(
    outcome: Outcome, method: str, settings: Settings, check_model: bool = True, models: Models | None = None
) -> tuple[Posterior, list[PartPopulations]]:
    """The posterior, and for each part its chains and the populations behind them."""
    fitting = Fitting.in_memory(outcome, method, settings, models or Models())
    return resample([fitting], check_model=check_model)[0], [source for source, _ in fitting.parts]


def fit_outcomes(outcomes: Sequence[Outcome], method: str, settings: Settings) -> list[Drawn]:
    """Only one group's models are in memory at a time."""
    groups = in_groups({place: Load.of(outcome, method, settings) for place, outcome in enumerate(outcomes)})
    return [one for group in groups for one in _fit_group([outcomes[place] for place in group], method, settings)]


def _fit_group(outcomes: Sequence[Outcome], method: str, settings: Settings) -> list[Drawn]:
    models = Models()
    fittings = [Fitting.in_memory(outcome, method, settings, models) for outcome in outcomes]
    chains = [[source.chains for source, _ in fitting.parts] for fitting in fittings]
    return list(zip(resample(fittings), chains, strict=True))
