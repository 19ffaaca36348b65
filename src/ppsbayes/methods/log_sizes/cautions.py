"""What `log` tells the user of a sample that it can fit, but that leaves the answer to its assumptions."""

import numpy as np

from ppsbayes.methods.log_sizes.proportional import is_the_size
from ppsbayes.survey.outcome import Outcome

_FEWEST_UNITS, _FEWEST_AMOUNTS = 6, 4
_MOST_SHARE = 0.7


def sample_cautions(outcome: Outcome, two_valued: bool) -> list[str]:
    y, kind = outcome.y, outcome.kind
    if y.size < _FEWEST_UNITS:
        return [
            f"Only {y.size} of the units were drawn at random, and at least {_FEWEST_UNITS} are needed to tell how "
            "much the others vary. Take a larger sample."
        ]
    if np.ptp(y) == 0:
        said = f'"{kind.counted}"' if kind.counted else "1"
        if kind.name == "binary":
            which, bound = ("No", "upper") if y[0] == 0 else ("Every", "lower")
            return [
                f"{which} unit drawn at random has the value {said}, so the sample gives a bound and no estimate. "
                f"Quote the {bound} limit alone, which takes the outcome to be 0 or 1."
            ]
        return [
            f"Every unit drawn at random has the value {y[0]:.10g}, so the sample cannot show how far others differ, "
            "and the interval rests on a guess at that. Check the column, or take a larger sample."
        ]
    if not two_valued and (count := np.count_nonzero(y)) < _FEWEST_AMOUNTS:
        return [
            f"Only {count} of the units drawn at random are not 0, and at least {_FEWEST_AMOUNTS} are needed to tell "
            "how large such values are. Take a larger sample, or estimate how many units are not 0."
        ]
    stood_for, counts = np.bincount(outcome.membership, outcome.odds * np.abs(y)), np.bincount(outcome.membership)
    if (
        counts[top := stood_for.argmax()] < _FEWEST_AMOUNTS
        and (share := stood_for[top] / stood_for.sum()) > _MOST_SHARE
    ):
        return [
            f'Stratum "{outcome.open_strata[top].stratum}" makes {share:.0%} of what is estimated, and only '
            f"{counts[top]} of its units were drawn at random. Sample more of it."
        ]
    return []


def proportional_note(outcome: Outcome, share: float) -> str:
    if is_the_size(outcome):
        return "In every unit y is one multiple of size, so as a ratio's denominator it is taken to be the size itself."
    return (
        f"For {share:.0%} of the units y is one multiple of size, as in an audit. The interval allows for one more "
        "sampled unit that is wholly wrong, with y = 0."
    )
