"""An audit's rows: the book total less the audited one, and its one-sided upper bounds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ppsbayes.methods.design_based import DESIGN_METHODS, book_total, domain_table, stringer_bound
from ppsbayes.numerics.arrays import Floats
from ppsbayes.numerics.diagnostics import normalised_weights
from ppsbayes.numerics.weighted import weighted_quantiles
from ppsbayes.quantities import MISSTATEMENT, MISSTATEMENT_BOUND, Quantities
from ppsbayes.store.records import Place, Posterior
from ppsbayes.summary.comparators import NO_ERROR, mismatch_reasons
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome

STRINGER = "stringer"

_ROUNDING = 1e-9  # of a book total, within which a difference from it is none


def misstated(book: float, audited: Floats | Sequence[float]) -> Floats:
    difference = book - np.asarray(audited)
    return np.where(np.abs(difference) <= _ROUNDING * book, 0.0, difference)


def book_totals(outcome: Outcome) -> dict[Place, float]:
    """Of the whole, of each stratum, and with a frame of each domain for which it is known."""
    books = {("", ""): book_total(outcome)} | {(s.stratum, ""): book_total(outcome.within(s)) for s in outcome.strata}
    domains, frame = outcome.domains, outcome.frame
    if not domains or not frame or frame.domains is None:
        return books
    scales = np.repeat([s.size_scale for s in outcome.strata], [s.unsampled_count for s in outcome.strata])
    values = np.concatenate([*_observed_books(outcome), scales * frame.pi])
    sums = np.bincount(np.concatenate([domains.observed, frame.domains]), values, len(domains.labels))
    return books | {("", label): b for label, b in zip(domains.labels, sums.tolist(), strict=True) if not math.isnan(b)}


def _observed_books(outcome: Outcome) -> list[Floats]:
    """By stratum. The certain accounts share out their sum if they are in one domain, and are otherwise NaN."""
    assert outcome.domains
    books, start = [], 0
    for sample in outcome.strata:
        places = outcome.domains.observed[start : start + sample.certain_y.size]
        each = sample.certain_book / places.size if np.unique(places).size == 1 else math.nan
        books.append(np.concatenate([np.full(places.size, each), sample.size_scale * sample.pi]))
        start += books[-1].size
    return books


def misstatement_rows(fits: Sequence[Posterior], rows: Sequence[Row], level: float) -> list[Row]:
    """From the rows of one outcome, whose doubts they share."""
    outcome, books = fits[0].outcome, book_totals(fits[0].outcome)
    totals = [row for row in rows if row.quantity == "total" and (row.stratum, row.domain) in books]
    found = [
        _mirrored(row, books[row.stratum, row.domain])
        for row in totals
        if not (row.domain and row.method in DESIGN_METHODS)
    ]
    found += _direct_rows(outcome, [row.domain for row in totals if row.domain], level)
    for fit in fits:
        draws, weights = fit.totals, normalised_weights(fit.parts[0].log_weight)
        for row in (row for row in totals if row.method == fit.method):
            low = weighted_quantiles(draws[row.stratum, row.domain], weights, [1 - level], interpolate=False)
            found.append(_bound(row, float(misstated(books[row.stratum, row.domain], low)[0]), "posterior quantile"))
    stringer = Row(
        outcome.name, "", STRINGER, "", math.nan, math.nan, math.nan, math.nan, reasons=mismatch_reasons(outcome)
    )
    return [*found, _bound(stringer, stringer_bound(outcome, level), "design-based")]


def _mirrored(total: Row, book: float) -> Row:
    names = ("estimate", "lower", "upper", "hpd_lower", "hpd_upper", "posterior_mean")
    audited = [total.estimate, total.upper, total.lower, total.hpd_upper, total.hpd_lower, total.posterior_mean]
    values: dict[str, Any] = dict(zip(names, misstated(book, audited).tolist(), strict=True))
    return replace(total, quantity=MISSTATEMENT, sd=total.sd * (total.sd > _ROUNDING * book), **values)


def _bound(like: Row, value: float, kind: str) -> Row:
    key = like.outcome, like.stratum, like.method, MISSTATEMENT_BOUND
    row = Row(*key, value, math.nan, math.nan, value, point_estimate=kind, model=like.model, ess=like.ess)
    return replace(row, domain=like.domain, reasons=like.reasons)


def _direct_rows(outcome: Outcome, labels: Sequence[str], level: float) -> list[Row]:
    """From each account's own error: a domain's audited total would mostly show how many of its accounts were drawn."""
    if not labels:
        return []
    strata = []
    for sample, books in zip(outcome.strata, _observed_books(outcome), strict=True):
        errors = np.where(np.abs(books - sample.observed_y) > _ROUNDING * books, books - sample.observed_y, 0.0)
        strata.append(replace(sample, certain_y=errors[: sample.certain_y.size], y=errors[sample.certain_y.size :]))
    rows = []
    for method in DESIGN_METHODS:
        for label, (total, *_) in domain_table(outcome.within(*strata), method, Quantities(), level).items():
            if label in labels:
                rows.append(Row(outcome.name, "", method, domain=label, **vars(replace(total, quantity=MISSTATEMENT))))
                rows[-1].doubt([NO_ERROR] * (not total.sd > 0))
    return rows
