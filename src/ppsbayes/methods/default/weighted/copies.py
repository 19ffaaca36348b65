"""The rows of a drawn population: copies of every sampled row, and for each domain a few that the whole lends it."""

from typing import NamedTuple

import numpy as np

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.weighted import tilting_kernel
from ppsbayes.methods.default.weighted.common import Common, CommonDraws
from ppsbayes.methods.default.weighted.response import Response
from ppsbayes.methods.default.weighted.values import Values
from ppsbayes.methods.default.weighted.weight_sums import WeightSums
from ppsbayes.numerics.arrays import Floats, Integers, ratio
from ppsbayes.numerics.partition import Partition
from ppsbayes.populations.runs import Runs


class _Pieces(NamedTuple):
    """Copies before those that are alike are merged."""

    rows: Integers  # the sampled row whose factor, domain and levels each has
    values: Floats
    weights: Floats
    free: np.ndarray  # it can be tilted
    squared_scores: Floats
    lent_shares: Floats  # of its domain's free units


class Copies:
    """In order of domain; in each, those of certain rows and then the others; and then in order of value.

    Those of one value in one class are merged, so that yes and no have two copies in a domain.
    """

    def __init__(self, response: Response, common: Common, values: Values, borrowed: Floats) -> None:
        """`borrowed` is the share of each domain's shape that is the whole's."""
        kinds = _certain(response, values), _free(response, values), _lent(response, values, borrowed)
        pieces = _Pieces._make(map(np.concatenate, zip(*kinds, strict=True)))
        classes = common.classes
        domains = response.design.domains
        sections = 2 * domains.labels[pieces.rows] + pieces.free
        by_value = _ranked(pieces.values)
        keys = sections * by_value.groups + by_value.labels
        keys = keys * classes.of_rows.groups + classes.of_rows.labels[pieces.rows]
        merged = _ranked(keys.astype(float))  # exactly, since the limits keep them under 2^53
        one_piece = np.empty(merged.groups, np.int64)
        one_piece[merged.labels] = np.arange(keys.size)

        self.rows = pieces.rows[one_piece]
        self.values = pieces.values[one_piece]
        self.domains = domains.labels[self.rows].astype(np.int16)
        carriers = response.stage.carriers(common.random_weights.carriers)
        self._sums = WeightSums.of(merged, pieces.weights, carriers[pieces.rows])
        self._shapes = tilting_kernel.Shapes(
            values=self.values,
            squared_scores=ratio(merged.sums(pieces.weights * pieces.squared_scores), merged.sums(pieces.weights)),
            lent_shares=merged.sums(pieces.lent_shares),
            classes=classes.of_rows.labels[self.rows],
            edges=np.searchsorted(sections[one_piece], np.arange(2 * domains.groups + 1)),
            borrowed=borrowed,
        )
        self._margins = classes.margins._replace(cells=classes.margins.cells[self._shapes.classes])

    def counts(self, drawn: CommonDraws, widenings: Floats, means: Floats) -> Floats:
        """(draws, copies), which meet the domains' units and means, and the margins."""
        has_margins = len(self._margins.levels) > 0
        # Otherwise a domain's free copies have one factor, which tilting gives them.
        class_factors = drawn.class_factors if has_margins else np.empty((0, 0))
        targets = tilting_kernel.Targets(drawn.units.copy(), means.copy())
        counts = np.empty((len(means), self.values.size))
        factors = drawn.weights.factors
        tilting_kernel.draw_counts(self._sums, self._shapes, factors, class_factors, widenings, targets, counts)
        if has_margins:
            tilting_kernel.meet_margins(self._shapes, targets, self._margins, counts)
        return counts


def _ranked(values: Floats) -> Partition:
    """By distinct value, ascending: `np.unique` in a quarter of its time."""
    runs = Runs.of_whole(values[None])
    ascending = runs.values[0]
    is_new = np.append(False, ascending[1:] != ascending[:-1])
    ranks = np.empty(values.size, np.int64)
    ranks[runs.order[0]] = np.cumsum(is_new)
    return Partition(ranks, int(is_new.sum()) + 1)


def _certain(response: Response, values: Values) -> _Pieces:
    rows = np.flatnonzero(response.certain)
    return _copies_of(rows, response.design.weights, values, free=False)


def _free(response: Response, values: Values) -> _Pieces:
    """A row that answered stands for those that did not. These keep a trace, for a level may have no other."""
    own_weights = response.design.weights
    weights = np.where(response.answered, response.weights, constants.LEAST_FACTOR * own_weights)
    weights -= response.certain * own_weights
    return _copies_of(np.flatnonzero(weights > 0), weights, values, free=True)


def _copies_of(rows: Integers, weights: Floats, values: Values, free: bool) -> _Pieces:
    each = values.smoothed.shape[1]
    copied = np.repeat(rows, each)
    return _Pieces(
        rows=copied,
        values=values.smoothed[rows].ravel(),
        weights=weights[copied] / each,
        free=np.full(copied.size, free),
        squared_scores=values.squared_scores[copied],
        lent_shares=np.zeros(copied.size),
    )


def _lent(response: Response, values: Values, borrowed: Floats) -> _Pieces:
    """They count as the domain's heaviest row. Its ends are only a possibility, which tilting can take up."""
    shares = np.full(values.lent.shape, constants.POSSIBLE_SHARE)
    shares[1:-1] += borrowed / constants.LENT_ROWS
    return _Pieces(
        rows=np.tile(response.design.heaviest_rows, len(shares)),
        values=values.lent.ravel(),
        weights=np.zeros(shares.size),
        free=np.full(shares.size, True),
        squared_scores=np.zeros(shares.size),
        lent_shares=shares.ravel(),
    )
