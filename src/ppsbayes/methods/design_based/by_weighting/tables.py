"""The estimates of a weighted design, under "" for the whole population and under each domain with a respondent."""

import math
from dataclasses import replace

import numpy as np

from ppsbayes.methods.contrasts import in_columns
from ppsbayes.methods.design_based.by_weighting.adjusted import Adjusted, has_respondent, partition_of
from ppsbayes.methods.design_based.by_weighting.estimator import Estimator, Figures, Statistic
from ppsbayes.methods.design_based.by_weighting.fixed import known_units
from ppsbayes.methods.design_based.by_weighting.freedom import freedom_by_group
from ppsbayes.methods.design_based.by_weighting.linearised import Linearised
from ppsbayes.methods.design_based.by_weighting.plan import Plan
from ppsbayes.methods.design_based.by_weighting.replicated import Replicated
from ppsbayes.methods.design_based.intervals import Estimate, named_estimates, t_of, with_limits
from ppsbayes.methods.design_based.woodruff import woodruff_figures
from ppsbayes.methods.sharing import shared
from ppsbayes.numerics.arrays import Floats, Integers
from ppsbayes.numerics.memo import remembered
from ppsbayes.numerics.partition import Partition
from ppsbayes.quantities import RATIO, UNITS, Quantities
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.weighting import Weighting

Table = dict[str, list[Estimate]]
Grouping = tuple[tuple[str, ...], Partition]  # labels, and each row's place among them


def weighted_table(outcome: Outcome, method: str, quantities: Quantities, level: float) -> Table:
    """The quantities but the Gini coefficient, and then the number of units."""
    plan = Plan.of(weighting_of(outcome), method)
    table = remembered((outcome,), (plan, quantities, level), lambda: _table(outcome, plan, quantities, level))
    return {label: list(estimates) for label, estimates in table.items()}


def weighted_ratios(above: Outcome, below: Outcome, method: str, level: float) -> dict[str, Estimate]:
    """Among the rows that answered both. NaN where the total below is 0."""
    weighting = joint_weighting(above, below)
    plan = replace(Plan.of(weighting, method), divisor=None, projects=False)  # a ratio has no use for these
    return dict(remembered((above, below), (plan, level), lambda: _ratios(above, below, plan, level)))


def design_effect(outcome: Outcome) -> float:
    """The variance of hajek's mean over that of as many answers drawn with replacement: R's deff="replace"."""
    weighting = weighting_of(outcome)
    y = outcome.observed_y
    if np.ptp(y) == 0:
        return math.nan
    adjusted, estimator = prepared(weighting, Plan.of(weighting, "hajek"))
    values = of_all_rows(outcome)
    (mean,), (sd,) = _mean(estimator, values, Partition.whole(values.size), None)
    mean_square = np.average((values - mean) ** 2, weights=adjusted.respondent_weights)
    return float(sd**2 * (y.size - 1) / mean_square)


def weighting_of(outcome: Outcome) -> Weighting:
    if outcome.weighting is None:
        raise ValueError(f"The design of {outcome.label} is not a weighted one.")
    return outcome.weighting


def joint_weighting(above: Outcome, below: Outcome) -> Weighting:
    first = weighting_of(above)
    second = weighting_of(below)
    if not np.array_equal(first.weights, second.weights):
        raise ValueError("The two outcomes of a ratio must come from the same units.")
    return replace(first, answered=first.answered & second.answered)


def groupings(outcome: Outcome) -> list[Grouping]:
    """The whole population, then its domains if there are any, and then each margin of crossed ones."""
    weighting = weighting_of(outcome)
    found: list[Grouping] = [(("",), Partition.whole(weighting.weights.size))]
    if outcome.domains and weighting.domains is not None:
        found.append((outcome.domains.labels, Partition(weighting.domains, len(outcome.domains.labels))))
        for margin in outcome.domains.margins:
            found.append((margin.labels, Partition(margin.places[weighting.domains], len(margin.labels))))
    return found


def _table(outcome: Outcome, plan: Plan, quantities: Quantities, level: float) -> Table:
    weighting = weighting_of(outcome)
    adjusted, estimator = prepared(weighting, plan)
    y = of_all_rows(outcome)
    names = [*replace(quantities, gini=False).names, UNITS]
    table: Table = {}
    for labels, groups in groupings(outcome):
        t = _critical(outcome, labels, groups, weighting.answered, level)
        divisor = plan.divisor if labels == ("",) else None
        total = estimator.figures(total_of(estimator, weighting, plan, y, (labels, groups)))
        shares = [_mean(estimator, (y > cutoff).astype(float), groups, divisor) for cutoff in quantities.cutoffs]
        units = _units(estimator, adjusted, groups)
        columns = [
            with_limits(*total, t),
            with_limits(*_mean(estimator, y, groups, divisor), t),
            *_quantiles(estimator, adjusted, y, groups, np.array(quantities.probabilities), t),
            *(with_limits(*share, t) for share in shares),
            with_limits(*units, _critical(outcome, labels, groups, np.ones(y.size, dtype=bool), level)),
        ]
        estimates = named_estimates(names, np.stack(columns, axis=-1))
        table |= {labels[place]: estimates[place] for place in _answering(groups, weighting)}
    return table


def _ratios(above: Outcome, below: Outcome, plan: Plan, level: float) -> dict[str, Estimate]:
    weighting = joint_weighting(above, below)
    _, estimator = prepared(weighting, plan)
    table = {}
    for labels, groups in groupings(above):
        ratios = estimator.figures(estimator.ratio(of_all_rows(above), of_all_rows(below), groups))
        figures = with_limits(*ratios, _critical(above, labels, groups, weighting.answered, level))
        for place in _answering(groups, weighting):
            table[labels[place]] = Estimate(RATIO, *figures[:, place].tolist())
    return table


def prepared(weighting: Weighting, plan: Plan) -> tuple[Adjusted, Estimator]:
    """They hold no answers, and so serve every outcome with this weighting."""
    estimator = shared(_estimator, weighting, plan)
    return estimator.adjusted, estimator


def _estimator(weighting: Weighting, plan: Plan) -> Linearised | Replicated:
    adjusted = Adjusted.of(weighting, plan)
    return Replicated(adjusted, weighting.replicates) if weighting.replicates else Linearised(adjusted)


def _answering(groups: Partition, weighting: Weighting) -> Integers:
    """The groups that have a respondent."""
    return np.flatnonzero(np.bincount(groups.labels[weighting.answered]))


def of_all_rows(outcome: Outcome) -> Floats:
    """The answers, with 0 for none."""
    answered = weighting_of(outcome).answered
    values = np.zeros(answered.size)
    values[answered] = outcome.observed_y
    return values


def _critical(
    outcome: Outcome, labels: tuple[str, ...], groups: Partition, counted: np.ndarray, level: float
) -> Floats:
    """Each group's quantile of t. The rank of many replicates is dear, and the same for every method."""
    weighting = weighting_of(outcome)
    key = ("freedom", labels, np.packbits(counted).tobytes())
    return t_of(level, remembered((weighting,), key, lambda: freedom_by_group(weighting, groups, counted)))


def total_of(estimator: Estimator, weighting: Weighting, plan: Plan, y: Floats, grouping: Grouping) -> Statistic:
    """A margin's total is the sum of its cells', which a projection from the margin's own mean would not be."""
    labels, groups = grouping
    if not plan.projects:
        return estimator.total(y, groups)
    if weighting.domains is None or labels == ("",) or np.array_equal(groups.labels, weighting.domains):
        return estimator.projected_total(y, groups)
    # A cell with no respondent has no total of its own, so the whole of its margin is projected at once.
    is_silent = ~has_respondent(partition_of(weighting.domains), weighting.answered)
    at_once = (groups.sums(1.0 * is_silent) > 0)[groups.labels]
    keys = np.where(at_once, -1 - groups.labels, weighting.domains)
    _, first_rows, parts = np.unique(keys, return_index=True, return_inverse=True)
    members = in_columns(np.ones(first_rows.size), groups.labels[first_rows], groups.groups)
    return estimator.projected_total(y, partition_of(parts)).combined(members.T.tocsr())


def _mean(estimator: Estimator, values: Floats, groups: Partition, divisor: float | None) -> Figures:
    if divisor is None:
        return estimator.figures(estimator.ratio(values, np.ones(values.size), groups))
    totals, sds = estimator.figures(estimator.total(values, groups))
    return Figures(totals / divisor, sds / divisor)


def _units(estimator: Estimator, adjusted: Adjusted, groups: Partition) -> Figures:
    """Where a margin fixes them, all that raking leaves of their error is rounding."""
    known = known_units(adjusted.margins, groups)
    unknown = np.isnan(known)
    if not unknown.any():
        return Figures(known, np.zeros(groups.groups))
    units, sds = estimator.figures(estimator.units(groups))
    return Figures(np.where(unknown, units, known), np.where(unknown, sds, 0.0))


def _quantiles(
    estimator: Estimator, adjusted: Adjusted, y: Floats, groups: Partition, probabilities: Floats, t: Floats
) -> Floats:
    """(probabilities, 4, groups), and NaN for a group with no respondent."""
    answered = adjusted.weighting.answered
    present = _answering(groups, adjusted.weighting)
    ranks = np.zeros(groups.groups, dtype=np.int64)
    ranks[present] = np.arange(present.size)
    places = ranks[groups.labels[answered]]
    weights = adjusted.respondent_weights[answered]

    def cdf_sds(at: Floats, _: Floats) -> Floats:
        cutoffs = np.zeros((probabilities.size, groups.groups))
        cutoffs[:, present] = at.T
        sds = [_mean(estimator, (y <= own[groups.labels]).astype(float), groups, None).sds for own in cutoffs]
        return np.column_stack(sds)[present]

    shares = weights / np.bincount(places, weights)[places]
    figures = np.full((4, groups.groups, probabilities.size), np.nan)
    figures[:, present] = woodruff_figures(y[answered], shares, places, probabilities, cdf_sds, t[present, None])
    return figures.transpose(2, 0, 1)
