"""The rows of some outcomes, which need no others and so can be made by the rank that fitted them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from ppsbayes.methods import TABLE
from ppsbayes.store.records import Posterior
from ppsbayes.summary.rows import Row
from ppsbayes.survey.outcome import Outcome
from ppsbayes.survey.sample import Sample


class Share(NamedTuple):
    posteriors: list[Posterior]
    rows: list[Row]

    @classmethod
    def joined(cls, shares: Sequence[Self], outcomes: Mapping[str, Outcome]) -> Self:
        """Of shares that are `light`, with their outcomes again and in the order of those."""
        order = {name: place for place, name in enumerate(outcomes)}
        posteriors = [_whole(posterior, outcomes) for share in shares for posterior in share.posteriors]
        posteriors.sort(key=lambda posterior: order[posterior.outcome.name])
        rows = [row for share in shares for row in share.rows]
        return cls(posteriors, sorted(rows, key=lambda row: order[row.outcome]))

    def light(self) -> Self:
        """To send to a rank that has the outcomes, which are most of a pooled posterior's size."""
        return self._replace(posteriors=[_light(posterior) for posterior in self.posteriors])


def _light(posterior: Posterior) -> Posterior:
    if not TABLE[posterior.method].pools:
        return posterior
    (part,) = posterior.parts
    name_alone = Sample(np.empty(0), np.empty(0), np.empty(0), 0, 0.0, outcome=part.outcome.name)
    return replace(posterior, parts=[replace(part, outcome=Outcome((name_alone,), part.outcome.kind))])


def _whole(posterior: Posterior, outcomes: Mapping[str, Outcome]) -> Posterior:
    if not TABLE[posterior.method].pools:
        return posterior
    (part,) = posterior.parts
    return replace(posterior, parts=[replace(part, outcome=outcomes[part.outcome.name])])
