"""What the figures of the whole population and of each domain rest on, for judging them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppsbayes.methods.design_based.by_weighting.fixed import follows_margin, known_units
from ppsbayes.methods.design_based.by_weighting.freedom import clusters_by_group
from ppsbayes.methods.design_based.by_weighting.plan import Plan
from ppsbayes.methods.design_based.by_weighting.tables import groupings, weighting_of
from ppsbayes.numerics.memo import remembered
from ppsbayes.numerics.partition import Partition
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.weighting import Weighting


@dataclass(frozen=True)
class Footing:
    clusters: int  # that have a respondent
    known_units: float  # NaN if no margin gives them
    fixed: bool  # a margin gives its units, and the answers follow from a margin
    census: bool  # every unit was certain to be drawn, and answered


def footings(outcomes: Sequence[Outcome], weighting: Weighting, method: str) -> dict[str, Footing]:
    """Of one outcome, or of the two of a ratio under their joint weighting."""
    margins = Plan.of(weighting, method).margins(weighting)
    follow = all(follows_margin(margins, one.observed_y, weighting_of(one).answered) for one in outcomes)
    is_random = weighting.replicates is not None or any(stage.corrections.any() for stage in weighting.stages)
    census = not is_random and bool(weighting.answered.all())
    found = {}
    for labels, groups in groupings(outcomes[0]):
        clusters, units = remembered((weighting,), ("footing", labels), partial(_counts, weighting, groups))
        for label, count, known in zip(labels, clusters, units, strict=True):
            found[label] = Footing(count, known, follow and not np.isnan(known), census)
    return found


def _counts(weighting: Weighting, groups: Partition) -> tuple[list[int], list[float]]:
    clusters = clusters_by_group(weighting, groups, weighting.answered)
    return clusters.tolist(), known_units(weighting.margins, groups).tolist()
