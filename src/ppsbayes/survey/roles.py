"""The roles by what their columns hold, as the fields in `flags.py` declare it.

A role in one of these lists is read from arrays and from files alike, and arrives in `Units` under its name.
"""

from collections.abc import Sequence

from ppsbayes.survey.flags import Role, SampleColumns

PROBABILITIES = SampleColumns.marked(Role.PROBABILITY)
NUMBERS = SampleColumns.marked(Role.PROBABILITY, Role.UNIT_NUMBER, Role.CLUSTER_NUMBER)  # a number in each row
STRATUM_TOTALS = SampleColumns.marked(Role.STRATUM_COUNT, Role.STRATUM_SUM)  # a table of strata may hold these
TOTALS = (*STRATUM_TOTALS, *SampleColumns.marked(Role.DOMAIN_COUNT))
LABELS = SampleColumns.marked(Role.LABEL)
IDS = SampleColumns.marked(Role.ID)
ROLES = (*NUMBERS, *TOTALS, *LABELS, *IDS)

FRAME_ROLES = SampleColumns.marked(Role.IN_FRAME)
FRAME_LABELS = tuple(role for role in LABELS if role in FRAME_ROLES)  # a study's population has the same


def in_sample(roles: Sequence[str], framed: bool) -> list[str]:
    """Those of these roles whose columns are the sample's own."""
    return [role for role in roles if not (framed and role in FRAME_ROLES)]
