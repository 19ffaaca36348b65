"""One domain less another in a weighted design, with the covariance that shared clusters and raking give them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ppsbayes.methods.design_based.by_weighting.estimator import Estimator, Statistic
from ppsbayes.methods.design_based.by_weighting.freedom import freedom_by_group
from ppsbayes.methods.design_based.by_weighting.plan import Plan
from ppsbayes.methods.design_based.by_weighting.tables import (
    Grouping,
    groupings,
    joint_weighting,
    of_all_rows,
    prepared,
    total_of,
    weighting_of,
)
from ppsbayes.methods.design_based.contrast import Table, averaged, contrasts_in, scale_to
from ppsbayes.methods.design_based.intervals import Estimate, t_of
from ppsbayes.numerics.memo import remembered
from ppsbayes.numerics.partition import Partition
from ppsbayes.quantities import UNITS, Quantities
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.weighting import Weighting

Differences = dict[str, list[Estimate]]
LinearForm = Callable[[Estimator, Estimate, Grouping, int], Statistic]  # of every group, for the one in that place


def weighted_differences(
    outcome: Outcome, method: str, table: Table, quantities: Quantities, level: float
) -> Differences:
    weighting = weighting_of(outcome)
    plan = Plan.of(weighting, method)
    y = of_all_rows(outcome)

    def form(estimator: Estimator, estimate: Estimate, grouping: Grouping, place: int) -> Statistic:
        _, groups = grouping
        if estimate.quantity == "total":
            return total_of(estimator, weighting, plan, y, grouping)
        if estimate.quantity == UNITS:
            return estimator.units(groups)
        answers = y[weighting.answered & (groups.labels == place)]
        return estimator.ratio(averaged(estimate, quantities, y, answers), np.ones(y.size), groups)

    compute = partial(_differences, outcome, weighting, plan, table, form, level)
    return remembered((outcome,), ("differences", plan, quantities, level), compute)


def weighted_ratio_differences(above: Outcome, below: Outcome, method: str, table: Table, level: float) -> Differences:
    weighting = joint_weighting(above, below)
    plan = Plan.of(weighting, method)

    def form(estimator: Estimator, estimate: Estimate, grouping: Grouping, place: int) -> Statistic:
        _, groups = grouping
        return estimator.ratio(of_all_rows(above), of_all_rows(below), groups)

    compute = partial(_differences, above, weighting, plan, table, form, level)
    return remembered((above, below), ("differences", plan, level), compute)


def _differences(
    outcome: Outcome, weighting: Weighting, plan: Plan, table: Table, form: LinearForm, level: float
) -> Differences:
    _, estimator = prepared(weighting, plan)
    places = {label: (own, place) for own in groupings(outcome) for place, label in enumerate(own[0])}

    def side(label: str, estimate: Estimate) -> Statistic:
        grouping, place = places[label]
        statistic = form(estimator, estimate, grouping, place).of_group(place)
        return statistic.times(scale_to(estimate.sd, estimator.figures(statistic).sds[0]))

    def inside(label: str) -> np.ndarray:
        (_, groups), place = places[label]
        return groups.labels == place

    found: Differences = {}
    for name, first, second in contrasts_in(outcome.domains, table):
        either = inside(first) | inside(second)
        t_of_answers = _critical(weighting, either & weighting.answered, level)
        found[name] = []
        for one, other in zip(table[first], table[second], strict=True):
            sd = estimator.figures(side(first, one).less(side(second, other))).sds.item()
            t = _critical(weighting, either, level) if one.quantity == UNITS else t_of_answers
            found[name].append(Estimate.normal(one.quantity, one.estimate - other.estimate, sd, t))
    return found


def _critical(weighting: Weighting, counted: np.ndarray, level: float) -> float:
    """The quantile of t, on the degrees of freedom that these rows would have as one domain."""
    return t_of(level, freedom_by_group(weighting, Partition.whole(counted.size), counted)).item()
