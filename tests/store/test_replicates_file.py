"""Large replicate weights are stored once for all outcomes of a fit."""

import numpy as np
import pandas as pd
import pytest

import ppsbayes
from ppsbayes.parallel.ranks import ALONE
from ppsbayes.running.whole_fit import fit_to_files
from ppsbayes.stages.summarize import summarize
from ppsbayes.store import replicates_file
from ppsbayes.store.records import outcome_digest
from ppsbayes.store.stage_files import read_posterior


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"w": rng.uniform(50, 90, 60), "a": rng.lognormal(size=60), "b": rng.integers(2, size=60)})
    for number in range(12):
        data[f"rep{number + 1}"] = data.w * rng.exponential(size=60)
    design = {"final_weight": "w", "replicate_weights": "rep*", "replicate_method": "bootstrap"}
    return ppsbayes.fit(["a", "b"], data=data, **design, draws=100)


def written(fitted, folder):
    made = fitted._results.posteriors
    fit_to_files([posterior.outcome for posterior in made], ["auto"], made[0].settings, folder, ALONE, list)


def read(folder):
    return [read_posterior(folder / name / "auto/posterior.h5") for name in "ab"]


@pytest.mark.parametrize("apart", [False, True])
def test_a_moved_folder_gives_the_same_summary_from_one_copy(fitted, tmp_path, monkeypatch, apart):
    if apart:
        monkeypatch.setattr(replicates_file, "_MOST_REPEATED_BYTES", 0)
    written(fitted, tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    assert len(list(folder.glob("replicate-weights-*.h5"))) == apart
    first, second = read(folder)
    assert first.outcome.weighting is second.outcome.weighting
    assert outcome_digest(first.outcome) == outcome_digest(fitted._results.posteriors[0].outcome)
    summary = pd.DataFrame(summarize([first, second], 0.95).records())
    pd.testing.assert_frame_equal(summary, fitted.summary, check_exact=True)


def test_a_lost_file_is_named_and_made_again(fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(replicates_file, "_MOST_REPEATED_BYTES", 0)
    written(fitted, tmp_path)
    (path,) = tmp_path.glob("replicate-weights-*.h5")
    path.unlink()
    with pytest.raises(ppsbayes.InputError, match=f"needs its replicate weights, .*{path.name}"):
        read(tmp_path)
    written(fitted, tmp_path)
    assert read(tmp_path)[0].outcome.weighting.replicates.factors.shape == (60, 12)
