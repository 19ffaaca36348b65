"""Quantiles, shares and Ginis of a weighted design that rest on too few effective rows to show a shape."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppsbayes.numerics.arrays import Floats
from ppsbayes.quantities import GINI, quantile_name, share_name
from ppsbayes.store.records import Posterior, requested_quantities
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome

FEWEST_BEYOND = 3.0  # effective rows expected past a quantile: with so many, one sample in twenty has none
FEWEST_FOR_A_GINI = 20.0  # effective rows: fewer understate a spread by more than its interval allows
FEWEST_FOR_A_DOMAINS_GINI = 50.0  # its spread is widened only as the whole's is
FEWEST_CLUSTERS_FOR_A_GINI = 8.0  # fewer cannot show the spread between clusters, nor how much it matters


class _Answers(NamedTuple):
    """Of the whole or of a domain."""

    y: Floats
    weights: Floats
    effective_rows: float
    effective_clusters: float


def doubt_thin_shapes(rows: Sequence[Row], posterior: Posterior) -> None:
    outcome = posterior.outcome
    if not outcome.weighting or outcome.kind.name == "binary":
        return
    places = _answers_by_place(outcome)
    quantities = requested_quantities(posterior.settings)
    probabilities = {quantile_name(p): p for p in quantities.probabilities}
    thresholds = {share_name(cutoff): cutoff for cutoff in quantities.cutoffs}
    for row in rows:
        if not row.reliable or row.model == "census":
            continue
        answers = places[row.domain]
        if row.quantity == GINI:
            row.doubt(_against_gini(answers, FEWEST_FOR_A_DOMAINS_GINI if row.domain else FEWEST_FOR_A_GINI))
        elif row.quantity in probabilities:
            row.doubt(_against_tail(answers, probabilities[row.quantity], "quantile"))
        elif row.quantity in thresholds:
            below = answers.weights[answers.y <= thresholds[row.quantity]].sum() / answers.weights.sum()
            row.doubt(_against_tail(answers, below, "threshold"))


def _answers_by_place(outcome: Outcome) -> dict[str, _Answers]:
    from ppsbayes.methods.default.weighted.effective import effective_rows

    assert outcome.weighting is not None
    weights = outcome.weighting.weights[outcome.weighting.answered]
    members = {"": np.arange(weights.size)}
    if domains := outcome.domains:
        ends = np.cumsum(np.bincount(domains.observed, minlength=len(domains.labels)))
        members |= dict(zip(domains.labels, np.split(np.argsort(domains.observed), ends[:-1]), strict=True))
    effective, degrees = effective_rows(outcome)
    return {
        label: _Answers(outcome.observed_y[own], weights[own], effective[place], degrees[place] + 1)
        for place, (label, own) in enumerate(members.items())
    }


def _against_gini(answers: _Answers, fewest_rows: float) -> list[str]:
    if answers.effective_rows < fewest_rows:
        return [_reason("its rows", answers.effective_rows, fewest_rows, "show its spread")]
    if answers.effective_clusters < FEWEST_CLUSTERS_FOR_A_GINI:
        return [_reason("its clusters", answers.effective_clusters, FEWEST_CLUSTERS_FOR_A_GINI, "show its spread")]
    return []


def _against_tail(answers: _Answers, probability: float, bound: str) -> list[str]:
    beyond = _beyond(answers, probability)
    if beyond >= FEWEST_BEYOND:
        return []
    return [_reason(f"the rows beyond this {bound}", beyond, FEWEST_BEYOND, "bound it")]


def _beyond(answers: _Answers, probability: float) -> float:
    """Effective rows in the thinner tail, or a lower bound if that is enough. Heavy weights there make them fewer."""
    y, weights, effective, _ = answers
    tail = min(probability, 1.0 - probability)
    if tail <= 0:
        return 0.0
    if_heaviest = tail * min(effective, float(weights.sum() / weights.max()))
    if if_heaviest >= FEWEST_BEYOND:  # which settles most without a sort
        return if_heaviest
    weights = weights[np.argsort(y if probability <= 0.5 else -y, kind="stable")]
    shares = np.diff(np.minimum(np.cumsum(weights) / weights.sum(), tail), prepend=0.0)
    mean_weight = shares @ weights / tail
    return tail * min(effective, float(weights.sum() / mean_weight))


def _reason(what: str, worth: float, needed: float, purpose: str) -> str:
    shown = math.floor(10 * worth) / 10  # rounded up, it could seem to be enough
    return (
        f"Given the design, {what} are worth {shown:g} independent ones, and at least {needed:g} are "
        f"needed to {purpose}. Merge domains, or report a quantity nearer the middle."
    )
