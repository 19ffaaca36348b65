"""`shrink` against quadrature of the model that it states, with Student's t itself in place of a mixture."""

import numpy as np
import pytest
from scipy import integrate, stats

from ppsbayes.methods.default import constants
from ppsbayes.methods.default.shrinkage import shrink

CASES = {
    "one estimate": ([1.5], [1.0]),
    "one far estimate": ([-8.0], [4.0]),
    "groups alike": ([0.3, -0.5, 0.1, 0.8, -0.9], [1.0] * 5),
    "an odd group": ([0.3, -0.5, 0.1, 0.8, -0.9, 0.2, -0.1, 6.0], [1.0] * 8),
    "unequal variances": ([0.02, -0.3, 0.15, 0.5], [1e-4, 0.01, 0.04, 0.25]),
}
TOLERANCE = 0.02  # in standard errors: under the Monte Carlo error of a median of 1,000 draws, which is 0.04


def by_quadrature(estimates, variances, degrees):
    """Each effect's posterior mean and sd."""
    sds = np.sqrt(variances)
    scales = np.sqrt(np.median(variances)) * np.array(constants.EFFECT_SCALES)[:, None]

    def integrand(z):
        effects = estimates + sds * z
        return stats.norm.pdf(z) * stats.t.pdf(effects, degrees, scale=scales) * effects ** np.arange(3)[:, None, None]

    mass, first, second = integrate.quad_vec(integrand, -10, 10, epsrel=1e-7)[0]
    # The scales are evenly spaced in the log, so a flat prior weighs each by itself.
    of_scale = mass.prod(axis=1) * (scales[:, 0] if estimates.size > 1 else 1.0)
    mean, square = (np.average(moment / mass, axis=0, weights=of_scale) for moment in (first, second))
    return np.array([mean, np.sqrt(square - mean**2)])


def worst_gap(case, degrees):
    estimates, variances = map(np.array, CASES[case])
    found = shrink(estimates, variances)
    ours = np.array([found.kept * estimates, np.sqrt(found.variances)])
    return np.max(np.abs(ours - by_quadrature(estimates, variances, degrees)) / np.sqrt(variances))


@pytest.mark.parametrize("case", CASES)
def test_means_and_sds_are_the_posteriors(case):
    assert worst_gap(case, constants.EFFECT_DEGREES) < TOLERANCE


def test_light_tails_would_give_others():
    assert worst_gap("an odd group", 100) > TOLERANCE


@pytest.mark.parametrize("far", [30.0, 1e3])
def test_a_group_far_from_the_rest_keeps_its_own_estimate(far):
    """Under Student's t the pull falls as (degrees + 1) / distance. Here it need only stay under a standard error."""
    found = shrink(np.array([0.3, -0.5, 0.1, 0.8, -0.9, far]), np.ones(6))
    assert (1 - found.kept[-1]) * far < 1
