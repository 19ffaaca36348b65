"""`ppsbayes.fit`."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ppsbayes.fitted import Fit
from ppsbayes.methods.choice import checked_outcomes
from ppsbayes.methods.sharing import kept
from ppsbayes.running.in_memory import fit_outcomes
from ppsbayes.settings import Settings
from ppsbayes.stages.summarize import summarize
from ppsbayes.survey.from_arrays import survey_from_arrays


def fit(
    y: Any,
    pi: Any = None,
    population_size: Any = None,
    method: str | Sequence[str] = "auto",
    seed: int = 1,
    *,
    data: Any = None,
    weight: Any = None,
    size: Any = None,
    size_total: Any = None,
    stratum: Any = None,
    expected_sample_size: Any = None,
    missing: str = "refuse",
    kind: Any = None,
    event: Any = None,
    keep_codes: bool = False,
    domain: Any = None,
    domain_size: Any = None,
    ratios: Any = None,
    frame: Any = None,
    id: Any = None,
    covariates: Any = None,
    hits: Any = None,
    draw_probability: Any = None,
    audit: bool = False,
    missing_codes: Any = None,
    cluster: Any = None,
    cluster_pi: Any = None,
    final_weight: Any = None,
    replicate_weights: Any = None,
    replicate_method: str | None = None,
    replicate_scale: float | None = None,
    replicate_rho: float | None = None,
    margins: Any = None,
    hits_design: str = "auto",
    unclustered: bool = False,
    comparisons: Any = None,
    stratum_table: Any = None,
    **settings: Any,
) -> Fit:
    """The posterior of a finite population's total, mean, quantiles and more, from a pps sample.

    `y`, one of `pi`, `weight` and `size`, and `stratum` are arrays, or names of columns of the DataFrame `data`.
    For several outcomes `y` is a list of names, a DataFrame or a dict of arrays. With strata, `population_size`,
    `size_total` and `expected_sample_size` are columns, or dicts by stratum. A list of columns as `stratum` crosses
    them. Those three may name columns of `stratum_table`, a DataFrame or a file with a row for each stratum.

    `kind` overrules the kind of outcome that is seen, and `event` is the label to count as 1; each is one value, or a
    dict by outcome. An outcome with three or more labels, or with the kind "categories", gives an outcome
    COLUMN=LABEL for each label.

    `domain` is a column of labels to give results for, and `domain_size` a column or a dict of their sizes. A list
    of columns, or a DataFrame, gives their cells and margins, and the dict's keys are then tuples. `comparisons` lists
    pairs of domains whose difference is wanted.

    `ratios` lists pairs of outcomes. `frame` is a DataFrame of the whole population: `id` is then a column of both,
    and `size`, `stratum`, `domain` and `covariates` are the frame's. `hits` and `draw_probability` are for draws with
    replacement. With `audit`, `y` is the audited value and `size` the book value. `missing_codes` stand for no answer.

    `cluster` labels the first-stage units within strata, and `cluster_pi` is their own probability. `final_weight`
    takes the place of `weight` where weights were adjusted or rescaled. `replicate_weights` is a pattern such as
    "rep*", a list of names, a DataFrame or an array, and needs `replicate_method` or `replicate_scale`. `margins` are
    known counts, as {column: {level: count}}, a DataFrame or a file. Without `population_size`, N is estimated.
    `unclustered` says that no column of `data` holds clusters or replicate weights, whatever its name.

    `settings` are those of docs/settings.md.
    Bad input raises `InputError`, a ValueError. The fit runs in this process, and needs no MPI.
    """
    arguments = dict(locals())  # first, while there are no other locals
    sample = {name: value for name, value in arguments.items() if name not in ("method", "seed", "settings")}
    plain = {
        key: value.tolist() if isinstance(value, np.ndarray | np.generic) else value for key, value in settings.items()
    }
    chosen = Settings.checked({"seed": seed, **plain})
    methods = list(dict.fromkeys([method] if isinstance(method, str) else method))
    # Threads would change the rounding of matrix products, and so the answer from that of the commands.
    with _thread_pools().limit(limits=1, user_api="blas"), kept():
        survey = survey_from_arrays(**sample)
        outcomes = checked_outcomes(survey, methods, chosen)
        by_method = {how: fit_outcomes(list(outcomes.values()), how, chosen) for how in methods}
        fitted = {(name, how): by_method[how][place] for place, name in enumerate(outcomes) for how in methods}
        results = summarize([posterior for posterior, _ in fitted.values()], chosen.level, survey.notes)
    return Fit(results, {key: chains for key, (_, chains) in fitted.items()})


@functools.cache
def _thread_pools() -> ThreadpoolController:
    """Finding them takes a tenth of a small fit."""
    return ThreadpoolController()
