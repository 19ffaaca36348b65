"""The one model that ignores selection, in one stratum or several, and in single units or few rows."""

import numpy as np
import pytest

from ppsbayes.methods.ignorable import Ignorable
from ppsbayes.numerics.streams import stream
from ppsbayes.settings import Settings
from ppsbayes.survey.from_arrays import survey_from_arrays

SAMPLED = 20
SIZES = {"a": 90_001, "b": 700}
LOG_MEANS = {"a": 0.0, "b": 5.0}


def outcome_of(*strata):
    rng = np.random.default_rng(1)
    labels = np.repeat(strata, SAMPLED)
    y = rng.lognormal([LOG_MEANS[label] for label in labels], 0.3)
    pi = [SAMPLED / SIZES[label] for label in labels]
    sizes = {label: SIZES[label] for label in strata}
    (outcome,) = survey_from_arrays(y, pi=pi, stratum=labels, population_size=sizes).outcomes_checked().values()
    return outcome


def drawn(outcome, single_units=True):
    model = Ignorable(outcome, Settings(), single_units)
    _, draws = model.draw({}, 5, stream(1, "draws"))
    return draws, model.populations(draws, stream(1, "populations"))


@pytest.mark.parametrize("single_units", [True, False])
@pytest.mark.parametrize("strata", [("a",), ("a", "b")])
def test_each_stratum_gets_its_unsampled_units_from_its_own_lognormal(strata, single_units):
    _, rows = drawn(outcome_of(*strata), single_units)
    assert (rows.counts == 1).all() == single_units
    for place, label in enumerate(strata):
        own = rows.strata[0] == place
        assert rows.counts[0, own].sum() == SIZES[label] - SAMPLED
        assert np.log(rows.values[:, own]).mean() == pytest.approx(LOG_MEANS[label], abs=0.3)


def test_a_single_stratum_is_the_first_column_of_several():
    alone, _ = drawn(outcome_of("a"))
    together, _ = drawn(outcome_of("a", "b"))
    for name in ("mu", "sigma", "zero_share"):
        assert alone[name].shape == (5,)  # as stored chains have it
        np.testing.assert_array_equal(alone[name], together[name][:, 0])
