"""What a column can be for, and which roles go together. The API and the command both read a sample by these."""

from collections.abc import Collection, Sequence

from ppsbayes import limits
from ppsbayes.arguments import flag_name
from ppsbayes.errors import InputError

# A role in one of these is read from arrays and from files alike, and arrives in `Units` under its name.
PROBABILITIES = ("pi", "weight", "draw_probability")
NUMBERS = (*PROBABILITIES, "size", "hits")  # a number for each unit
TOTALS = ("population_size", "size_total", "expected_sample_size", "domain_size")  # one for each stratum or domain
LABELS = ("stratum", "domain")  # the group that each unit is in
IDS = ("id",)  # the name of each unit
ROLES = (*NUMBERS, *TOTALS, *LABELS, *IDS)

FRAME_ROLES = ("size", "stratum", "domain")  # given a frame, these name its columns and not the sample's

_NEEDS = {
    "frame": ("id", "size"),
    "covariates": ("frame",),
    "domain_size": ("domain",),
    "audit": ("size",),
}


def in_sample(roles: Sequence[str], framed: bool) -> list[str]:
    """Those of these roles whose columns are the sample's own."""
    return [role for role in roles if not (framed and role in FRAME_ROLES)]


def check_roles(given: Collection[str]) -> None:
    """`given` names the arguments that have a value."""
    for role, needs in _NEEDS.items():
        if role in given and (lacking := [flag_name(need) for need in needs if need not in given]):
            raise InputError(f"{flag_name(role)} needs {' and '.join(lacking)}.")
    # Beside a frame's sizes or an audit's, probabilities are only checked.
    beside_size = "frame" in given or "audit" in given
    count = sum(role in given for role in PROBABILITIES) + ("size" in given and not beside_size)
    if count > 1 or (count == 0 and not beside_size):
        raise InputError("Give exactly one of --pi, --weight, --size and --draw-probability.")
    if "frame" not in given and "population_size" not in given:
        raise InputError("Give population_size (--population-size), the number of units in the population, or a frame.")
    if "frame" not in given and "size" in given and "size_total" not in given:
        raise InputError("--size needs --size-total, the sum of the sizes over the whole population.")
    if "expected_sample_size" in given and ("hits" in given or "draw_probability" in given):
        raise InputError("--expected-sample-size is for a Poisson sample, which is not drawn with replacement.")


def check_lists(ratios: Sequence[tuple[str, str]], covariates: Sequence[str]) -> None:
    for above, below in ratios:
        if above == below:
            raise InputError(f'--ratio needs two different columns, not "{above}" twice.')
    if len(covariates) > limits.MAX_COVARIATES:
        raise InputError(f"There are {len(covariates)} covariates, and the limit is {limits.MAX_COVARIATES}.")
