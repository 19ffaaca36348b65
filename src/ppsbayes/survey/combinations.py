"""Which arguments go together. The API and the command both check a sample's description by these."""

from collections.abc import Collection, Sequence
from itertools import product

from ppsbayes import limits
from ppsbayes.arguments import flag_name
from ppsbayes.errors import InputError

_NEEDS = {
    "frame": ("id", "size"),
    "covariates": ("frame",),
    "domain_size": ("domain",),
    "comparisons": ("domain",),
    "stratum_table": ("stratum",),
    "audit": ("size",),
    "cluster_pi": ("cluster",),
    "replicate_method": ("replicate_weights",),
    "replicate_scale": ("replicate_weights",),
}

_PUBLISHED = ("cluster", "final_weight", "replicate_weights")
# (roles, those that none of them goes with, why)
_CLASHES = (
    (
        (*_PUBLISHED, "margins"),
        ("frame", "audit"),
        "which is for units drawn in one stage by their sizes. Leave one of them out.",
    ),
    (
        _PUBLISHED,
        ("hits", "draw_probability"),
        "which counts the draws of single units. Give a row and a weight for each draw, and a cluster that was drawn "
        "twice two labels.",
    ),
    (_PUBLISHED, ("expected_sample_size",), "which is for a Poisson sample of single units. Leave that out."),
    (("cluster",), ("size",), "which gives π in one stage only. Give each row's --pi or --weight, or --cluster-pi."),
    (("unclustered",), ("cluster",), "which says that there are clusters. Leave one of them out."),
)


def check_roles(given: Collection[str], probabilities: Collection[str]) -> None:
    """`given` names the arguments that have a value, and `probabilities` the roles that give π directly."""
    for role, needs in _NEEDS.items():
        if role in given and (lacking := [flag_name(need) for need in needs if need not in given]):
            raise InputError(f"{flag_name(role)} needs {' and '.join(lacking)}.")
    for roles, others, reason in _CLASHES:
        for role, other in product(roles, others):
            if role in given and other in given:
                raise InputError(f"{flag_name(role)} cannot be used with {flag_name(other)}, {reason}")
    # Beside a frame's sizes or an audit's, probabilities are only checked.
    beside_size = "frame" in given or "audit" in given
    count = sum(role in given for role in (*probabilities, "final_weight")) + ("size" in given and not beside_size)
    if count > 1 or (count == 0 and not beside_size and "cluster" not in given):
        raise InputError(
            "Give exactly one of --pi, --weight, --size and --draw-probability, or --final-weight for adjusted "
            "weights. Only a self-weighting sample with --cluster needs none."
        )
    if "audit" in given and "frame" not in given and "population_size" not in given:
        raise InputError("--audit needs --population-size, the number of units in the population, or a frame.")
    if "replicate_weights" in given and "replicate_method" not in given and "replicate_scale" not in given:
        raise InputError(
            "--replicate-weights needs --replicate-method (bootstrap, jackknife, brr, fay or sdr) or "
            "--replicate-scale. The survey's documentation says which."
        )
    if "hits_design" in given and "hits" not in given and "draw_probability" not in given:
        raise InputError("--hits-design needs --hits.")
    if "frame" not in given and "size" in given and "size_total" not in given:
        raise InputError("--size needs --size-total, the sum of the sizes over the whole population.")
    if "expected_sample_size" in given and ("hits" in given or "draw_probability" in given):
        raise InputError("--expected-sample-size is for a Poisson sample, which is not drawn with replacement.")


def check_comparisons(pairs: Sequence[tuple[str, str]]) -> None:
    if len(pairs) > limits.MAX_COMPARISONS:
        raise InputError(f"There are {len(pairs):,} comparisons, and the limit is {limits.MAX_COMPARISONS:,}.")
    for first, second in pairs:
        if first == second:
            raise InputError(f'--compare needs two different domains, not "{first}" twice.')


def check_crossed_count(count: int) -> None:
    if count > limits.MAX_CROSSED_COLUMNS:
        raise InputError(
            f"--domain names {count} columns, and at most {limits.MAX_CROSSED_COLUMNS} can be crossed. "
            "Make a table of fewer columns at a time."
        )


def check_lists(ratios: Sequence[tuple[str, str]], covariates: Sequence[str]) -> None:
    for above, below in ratios:
        if above == below:
            raise InputError(f'--ratio needs two different columns, not "{above}" twice.')
    if len(covariates) > limits.MAX_COVARIATES:
        raise InputError(f"There are {len(covariates)} covariates, and the limit is {limits.MAX_COVARIATES}.")
