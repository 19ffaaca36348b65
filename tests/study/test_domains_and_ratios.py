"""Studies that score a real population's domains and ratios."""

import numpy as np
import pandas as pd
import pytest

from ppsbayes.errors import InputError
from ppsbayes.report.study import comparison
from ppsbayes.report.study.page import write_study_report
from ppsbayes.study.config import StudyConfig
from ppsbayes.study.gather import gather
from ppsbayes.study.jobs import jobs_of, run_job, stored_records
from ppsbayes.study.scenarios import scenarios_of
from ppsbayes.survey.from_arrays import survey_from_arrays

RNG = np.random.default_rng(1)
SIZE = np.append(RNG.lognormal(0, 0.6, 199), 60)
UNITS = pd.DataFrame(
    {
        "id": np.arange(1, 201),
        "size": SIZE,
        "h": RNG.choice(["a", "b"], 200),
        "region": ["tiny", *RNG.choice(["north", "south", "east"], 199)],
        "age": RNG.exponential(10, 200),
        "profit": SIZE * RNG.lognormal(0, 0.3, 200),
        "sales": SIZE * RNG.lognormal(2, 0.3, 200),
    }
).round(6)


def scenarios(folder, methods=(), **source):
    UNITS.to_csv(folder / "firms.csv")
    source = {"file": str(folder / "firms.csv"), "sample_size": 30, "ratios": ["profit", "sales"]} | source
    return scenarios_of(StudyConfig.checked({"populations": [source], "methods": methods, "settings": {"draws": 200}}))


def test_a_fit_is_told_what_a_user_with_the_frame_would_tell_it(tmp_path):
    (scenario,) = scenarios(tmp_path, stratum="h", domain="region", covariates="age")
    drawn, _ = scenario.population.draw("shuffled", np.random.default_rng(2))
    sample = UNITS.set_index("profit").loc[drawn[0].observed_y].reset_index()
    told = {"frame": UNITS, "id": "id", "domain": "region", "covariates": "age", "ratios": [("profit", "sales")]}
    read = survey_from_arrays("profit", data=sample, size="size", stratum="h", **told).outcomes_checked()
    for ours, theirs in zip(drawn, read.values(), strict=True):
        assert ours.frame.ids.tolist() == theirs.frame.ids.tolist()
        assert repr((ours.domains, ours.frame.pi, ours.frame.covariates, ours.observed_y, ours.ratios)) == repr(
            (theirs.domains, theirs.frame.pi, theirs.frame.covariates, theirs.observed_y, theirs.ratios)
        )


def test_domain_totals_and_ratios_are_scored(tmp_path):
    found = scenarios(tmp_path, domain="region")
    (job,) = jobs_of(found, 4, 4)
    run_job(job, tmp_path)
    study, records = gather(found, 4, tmp_path), pd.DataFrame(stored_records(job, tmp_path))
    own = records[(records.method == "auto") & (records.quantity == "domain_total")]
    np.testing.assert_allclose(own.truth, np.tile(UNITS.groupby("region").profit.sum(), 4))
    assert 0 in own.estimate.to_numpy()  # "tiny", where it was not drawn
    rows = pd.DataFrame(study.rows).set_index(["method", "quantity", "statistic"]).sort_index()
    assert rows.value["auto", "domain_total", "rmse"] == pytest.approx(
        np.sqrt(np.mean((own.estimate - own.truth) ** 2))
    )
    ratios = records[records.quantity == "ratio_over_sales"]
    assert set(ratios.method) == {"auto", "ht", "hajek", "greg"}
    np.testing.assert_allclose(ratios.truth, UNITS.profit.sum() / UNITS.sales.sum())
    np.testing.assert_allclose(ratios.estimate, ratios.truth, rtol=0.3)
    verdicts = " ".join(comparison.verdicts(study))
    assert "For the domains' totals, auto has" in verdicts and "For the ratio over sales, auto has" in verdicts
    write_study_report(study, tmp_path)
    assert "The ratio over sales" in (tmp_path / "study.html").read_text()


def test_what_a_fit_is_told_decides_its_files(tmp_path):
    told = [{}, {"ratios": [], "y": "profit"}, {"domain": "region"}, {"use_frame": True}, {"covariates": "age"}]
    assert len({scenarios(tmp_path, **source)[0].fingerprint for source in told}) == 5


def test_methods_of_one_stratum_are_refused_before_any_fit(tmp_path):
    with pytest.raises(InputError, match="paper cannot take --domain"):
        scenarios(tmp_path, ["paper"], domain="region")
