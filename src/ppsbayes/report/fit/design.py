"""A weighted design in words: its rows, strata, clusters, replicates, weights and margins, and what they cost."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ppsbayes.methods.design_based import degrees_of_freedom, design_effect
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.memo import remembered
from ppsbayes.numerics.partition import Partition
from ppsbayes.numerics.raking import raked
from ppsbayes.report.fit.subjects import Subject, alone
from ppsbayes.report.fit.view import View
from ppsbayes.report.formatting import counted, exact, number, percent
from ppsbayes.report.table import Table, cells
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.weighting import Margin, Replicates, Weighting

_ORIGINS = {"design": "1/π", "final": "final", "equal": "none given, so all are equal"}
_REPLICATE_METHODS = {"brr": "balanced half-samples", "fay": "Fay's method", "sdr": "successive differences"}
_ROUNDING = 1e-6  # relative: weights this close are equal
_DEFINITIONS = (
    "The design effect is the variance of the weighted mean over that of as many answers drawn at random with "
    "replacement."
)
_KISH = " Kish's effect, 1 + CV², is what unequal weights alone would cost if they had nothing to do with the outcome."


def line(weighting: Weighting) -> str:
    """N is stated only where it is known."""
    text = counted(weighting.weights.size, _row_noun(weighting))
    if weighting.clustered:
        text += f" in {counted(np.unique(weighting.stages[0].units).size, 'cluster')}"
    if (strata := _stratum_count(weighting)) > 1:
        text += f" in {strata:,} strata"
    if weighting.known_size is not None:
        text += f", from a population of {weighting.known_size:,.0f} units"
    if weighting.replicates:
        text += f", with {weighting.replicates.factors.shape[1]:,} replicate weights"
    return text


def why_no_totals(weighting: Weighting) -> str:
    if weighting.origin == "equal":
        return "There are no totals, since neither weights nor the population's size were given."
    return "There are no totals, since the weights seem to be rescaled and the population's size was not given."


def weights_vary(weighting: Weighting) -> bool:
    return bool(np.ptp(weighting.weights) > _ROUNDING * weighting.weights.max())


def tables(views: Sequence[View]) -> list[Table | None]:
    return of_subjects([alone(view) for view in views])


def of_subjects(subjects: Sequence[Subject]) -> list[Table | None]:
    """For each subject that has a weighted design, but for ratios. What an earlier one shares is not said again."""
    found: list[Table | None] = []
    first_with: dict[tuple[str, ...], str] = {}
    for subject in subjects:
        view = subject.first
        weighting = view.outcome.weighting
        if weighting is None or not isinstance(view.key, str):
            found.append(None)
            continue
        shared = remembered((weighting,), "in words", partial(_of_sample, weighting))
        first = first_with.setdefault(tuple(shared.values()), subject.name)
        title = f"The design, otherwise as for {first}"
        note = ""
        facts = {"Rows": _rows(weighting)}
        if first == subject.name:
            title = "The design"
            note = _DEFINITIONS + _KISH if weights_vary(weighting) or is_raked(weighting) else _DEFINITIONS
            facts |= shared
        facts["Design effect"] = _effects(subject) if subject.categorical else _effect(view.outcome, view.label("mean"))
        found.append(Table(title, [], [cells(name, text) for name, text in facts.items()], labels=2, note=note))
    return found


def _of_sample(weighting: Weighting) -> dict[str, str]:
    """What does not depend on the outcome."""
    strata = _stratum_count(weighting)
    facts = {"Strata": f"{strata:,}" if strata > 1 else "none named", "Clusters": _clusters(weighting)}
    if weighting.replicates:
        facts["Replicates"] = _replicates(weighting.replicates)
    facts["Degrees of freedom"] = f"{degrees_of_freedom(weighting):,}"
    facts["Weights"] = _weights(weighting)
    if is_raked(weighting):
        facts["Margins met"] = _margins(weighting)
    facts["Population size"] = _population_size(weighting)
    return facts


def _stratum_count(weighting: Weighting) -> int:
    return int(weighting.strata.max()) + 1


def _row_noun(weighting: Weighting) -> str:
    """Units whose π is known lack a finite-population correction only if each row is a draw with replacement."""
    if weighting.origin == "design" and not weighting.clustered and np.all(weighting.stages[0].corrections == 1):
        return "draw"
    return "row"


def _rows(weighting: Weighting) -> str:
    count = weighting.weights.size
    text = f"{count:,}"
    if _row_noun(weighting) == "draw":
        text += " draws with replacement"
    certain = np.count_nonzero(weighting.stages[0].corrections == 0)
    if certain and not weighting.clustered:
        text += f" ({certain:,} certain)"
    if weighting.answered.all():
        return f"{text}; all answered"
    return f"{text}; {weighting.answered.sum():,} answered"


def _clusters(weighting: Weighting) -> str:
    if not weighting.clustered:
        return "none named; the replicates stand for any" if weighting.replicates else "none named"
    stage = weighting.stages[0]
    present, first_rows, sizes = np.unique(stage.units, return_index=True, return_counts=True)
    count = f"{present.size:,}"
    if certain := np.count_nonzero(stage.corrections == 0):
        count += f" ({certain:,} certain)"
    if weightless := stage.strata.size - present.size:
        count += f", and {weightless:,} with no weight"
    parts = [count]
    if _stratum_count(weighting) > 1:
        parts.append(f"{_range(np.bincount(weighting.strata[first_rows]))} in a stratum")
    parts.append(f"{_range(sizes)} {'row' if sizes.max() == 1 else 'rows'} in each")
    if not weighting.replicates:
        corrected = np.any(stage.corrections < 1)
        parts.append("with a finite-population correction" if corrected else "taken as drawn with replacement")
    return "; ".join(parts)


def _range(counts: Integers) -> str:
    if counts.min() == counts.max():
        return f"{counts.min():,}"
    return f"{counts.min():,} to {counts.max():,}"


def _replicates(replicates: Replicates) -> str:
    parts = [f"{replicates.factors.shape[1]:,}"]
    if replicates.method:
        parts.append(f"by {_REPLICATE_METHODS.get(replicates.method, f'the {replicates.method}')}")
    parts.append(f"with the scale {replicates.scale:.4g}")
    return ", ".join(parts)


def _weights(weighting: Weighting) -> str:
    weights = weighting.weights
    kind = _ORIGINS[weighting.origin]
    if weighting.origin == "equal":
        return kind
    if not weighting.counts_units:
        kind += ", rescaled"
    if not weights_vary(weighting):
        return f"{kind}; all are {number(weights[0])}"
    least, median, greatest = map(number, np.quantile(weights, [0.0, 0.5, 1.0]))
    spread = f"CV {percent(weights.std() / weights.mean())}, Kish's effect {_kish_effect(weights):.2f}"
    return f"{kind}; least {least}, median {median}, greatest {greatest}; {spread}"


def _kish_effect(weights: Floats) -> float:
    return float(np.mean((weights / weights.mean()) ** 2))


def is_raked(weighting: Weighting) -> bool:
    """A known N alone only scales the weights."""
    return any(len(margin.levels) > 1 for margin in weighting.margins)


def _margins(weighting: Weighting) -> str:
    margins = [margin for margin in weighting.margins if len(margin.levels) > 1]
    targets = [(Partition(margin.places, len(margin.levels)), margin.totals) for margin in margins]
    effect = _kish_effect(raked(weighting.weights, targets))
    return f"{', '.join(map(_margin, margins))}; Kish's effect after raking {effect:.2f}"


def _margin(margin: Margin) -> str:
    if margin.role == "population_size":
        return "each stratum's size"
    if margin.role == "domain_size":
        return "each domain's size"
    return f'"{margin.name}" ({len(margin.levels):,} levels)'


def _population_size(weighting: Weighting) -> str:
    if weighting.known_size is not None:
        return f"known: {exact(weighting.known_size)}"
    if weighting.counts_units:
        return f"estimated, as units; the weights sum to {weighting.weights.sum():,.0f}"
    return "not given, and the weights cannot estimate it"


def _effects(column: Subject) -> str:
    effects = [effect for view in column.views if (effect := design_effect(view.outcome)) >= _ROUNDING]
    if not effects:
        return _effect(column.first.outcome, "shares")
    return f"{number(min(effects))} to {number(max(effects))} for the shares"


def _effect(outcome: Outcome, mean: str) -> str:
    effect = design_effect(outcome)
    if math.isnan(effect):
        return "not defined, since the answers do not vary"
    if effect < _ROUNDING:
        return f"0: the sample shows no error in the {mean}"
    return f"{number(effect)} for the {mean}, as if from {outcome.observed_y.size / effect:,.0f} independent answers"
