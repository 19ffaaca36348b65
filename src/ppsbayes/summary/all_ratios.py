"""The rows of every ratio, by each method that fitted both of its outcomes and by the design-based estimators."""

from collections.abc import Sequence

from ppsbayes.quantities import RATIO
from ppsbayes.store.records import Posterior
from ppsbayes.summary import against_direct
from ppsbayes.summary.comparators import DESIGN_ORDER, design_ratio_rows
from ppsbayes.summary.differences import difference_rows, restate_differences
from ppsbayes.summary.outcome_rows import by_outcome
from ppsbayes.summary.ratios import judged_ratios, named_for, obstacle, pairs_of, ratio_draws, ratio_rows, same_units
from ppsbayes.summary.rows import Row


def all_ratio_rows(posteriors: Sequence[Posterior], rows: Sequence[Row], level: float) -> list[Row]:
    """`rows` are those of the outcomes."""
    fits = by_outcome(posteriors)
    found = []
    for above, below in pairs_of(posteriors):
        if above in fits and below in fits:
            found += _ratio_rows(fits[above], fits[below], rows, level)
    restate_differences(found)
    return found


def _ratio_rows(tops: list[Posterior], bottoms: list[Posterior], rows: Sequence[Row], level: float) -> list[Row]:
    paired = [(top, bottom) for top in tops for bottom in bottoms if top.method == bottom.method]
    above = tops[0].outcome
    below = bottoms[0].outcome
    methods = DESIGN_ORDER if same_units(above, below) else ()
    compared = [row for method in methods for row in design_ratio_rows(above, below, method, level)]
    pair = above.name, below.name
    found = []
    for top, bottom in (fits for fits in paired if not obstacle(*fits)):
        own = ratio_rows(top, bottom, level)
        if failure := top.parts[0].failure or bottom.parts[0].failure:
            own = against_direct.fallen_back(own, compared, failure)
        else:
            against_direct.doubt_far_rows(own, compared)
        own = judged_ratios(own, pair, rows, above.lead)
        draws = {(label, RATIO): values for (_, label), values in ratio_draws(top, bottom).items()}
        found += own + named_for(pair, difference_rows(top, draws, own, level))
    single = judged_ratios([row for row in compared if not row.compared], pair, rows, above.lead)
    return found + single + named_for(pair, [row for row in compared if row.compared])
