"""The variances that as many answers drawn at random with replacement would have: what a design effect divides by.

They are those of R's deff="replace". A domain's are from its own answers and weights alone, as if its size were known.
"""

from collections.abc import Sequence

import numpy as np

from ppsbayes.methods.design_based.by_weighting.plan import Plan
from ppsbayes.methods.design_based.by_weighting.tables import groupings, prepared, weighting_of
from ppsbayes.methods.design_based.estimates import weigh
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.memo import remembered
from ppsbayes.numerics.partition import Partition
from ppsbayes.quantities import Quantities, share_name
from ppsbayes.survey.outcome import Outcome

_ROUNDING = 1e-10  # a spread below this share of the mean is that of a constant

Variances = dict[tuple[str, str, str], float]  # by stratum, domain and quantity


def simple_random_variances(outcome: Outcome, method: str, quantities: Quantities) -> Variances:
    """Of totals, means and shares. Left out where the answers do not vary."""
    if outcome.weighting:
        plan = Plan.of(outcome.weighting, method)
        key = "simple random", plan, quantities
        return remembered((outcome,), key, lambda: _of_weighted(outcome, plan, quantities))
    rows = np.flatnonzero(~outcome.drawn)  # with replacement, a unit stands here once for each of its hits
    weights = np.ones(rows.size)
    if units := weigh(outcome, method):
        rows = np.concatenate([rows, np.flatnonzero(outcome.drawn)[units.rows]])
        weights = np.concatenate([weights, units.weights])
    y = outcome.observed_y[rows]
    found = _variances([("", "")], Partition.whole(y.size), y, weights, quantities)
    if len(strata := outcome.strata) > 1:
        places = np.repeat(np.arange(len(strata)), [sample.observed_y.size for sample in strata])
        parts = [(sample.stratum, "") for sample in strata]
        found |= _variances(parts, Partition(places[rows], len(parts)), y, weights, quantities)
    for domains in (view.domains for view in outcome.views if view.domains):
        parts = [("", label) for label in domains.labels]
        found |= _variances(parts, Partition(domains.observed[rows], len(parts)), y, weights, quantities)
    return found


def _of_weighted(outcome: Outcome, plan: Plan, quantities: Quantities) -> Variances:
    weighting = weighting_of(outcome)
    adjusted, _ = prepared(weighting, plan)
    weights = adjusted.respondent_weights[weighting.answered]
    found: Variances = {}
    for labels, groups in groupings(outcome):
        sizes = groups.sums(adjusted.weights) if plan.projects else None
        respondents = Partition(groups.labels[weighting.answered], groups.groups)
        parts = [("", label) for label in labels]
        found |= _variances(parts, respondents, outcome.observed_y, weights, quantities, sizes)
    return found


def _variances(
    parts: Sequence[tuple[str, str]],
    groups: Partition,
    y: Floats,
    weights: Floats,
    quantities: Quantities,
    sizes: Floats | None = None,
) -> Variances:
    """A total is a mean times the `sizes`, or else times the sum of the weights."""
    if sizes is None:
        sizes = groups.sums(weights)
    of_mean = _of_mean(groups, y, weights)
    columns = {"total": sizes**2 * of_mean, "mean": of_mean}
    for cutoff in quantities.cutoffs:
        columns[share_name(cutoff)] = _of_mean(groups, (y > cutoff).astype(float), weights)
    return {
        (stratum, domain, quantity): variance
        for quantity, variances in columns.items()
        for (stratum, domain), variance in zip(parts, variances.tolist(), strict=True)
        if variance > 0
    }


def _of_mean(groups: Partition, values: Floats, weights: Floats) -> Floats:
    """s² / n, where s² is n / (n − 1) times the weighted mean square."""
    means = groups.means(values, weights)
    mean_squares = groups.means((values - means[groups.labels]) ** 2, weights)
    varies = mean_squares > (_ROUNDING * means) ** 2
    return np.where(varies, mean_squares, 0.0) / np.maximum(groups.sizes - 1, 1)
