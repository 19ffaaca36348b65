"""A row of summary.csv."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Row:
    """The columns in order. `stratum` is empty for the whole population."""

    outcome: str
    stratum: str
    method: str
    quantity: str
    estimate: float
    sd: float
    lower: float
    upper: float
    reliable: bool = True
    cv: float = math.nan
    hpd_lower: float = math.nan
    hpd_upper: float = math.nan
    posterior_mean: float = math.nan
    point_estimate: str = "design-based"
    model: str = ""
    mc_se: float = math.nan
    ess: float = math.nan
    chain_ess: float = math.nan
    r_hat: float = math.nan
    weights_ess: float = math.nan
    pareto_k: float = math.nan
    reasons: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.reliable = not self.reasons
        self.cv = self.sd / abs(self.estimate) if self.estimate else math.nan

    def doubt(self, reasons: Sequence[str]) -> None:
        self.reasons = [*self.reasons, *reasons]
        self.reliable = not self.reasons
