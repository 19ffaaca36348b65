"""A study's page, figures, Markdown tables and terminal text."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ppsbayes.report.study import comparison, figures, published
from ppsbayes.report.study.page import write_study_report
from ppsbayes.report.study.terminal import show_study
from ppsbayes.study.config import StudyConfig
from ppsbayes.study.gather import gather
from ppsbayes.study.jobs import jobs_of, run_job
from ppsbayes.study.scenarios import scenarios_of


def run(out, **options):
    config = StudyConfig.checked({"replicates": 3, "settings": {"draws": 100, "burn_in": 200, "min_ess": 0}, **options})
    scenarios = scenarios_of(config)
    for job in jobs_of(scenarios, config.replicates, config.block):
        run_job(job, out)
    return gather(scenarios, config.replicates, out)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run(tmp_path_factory.mktemp("study"), grid=["0.5,0.16,0,1,1", "0.5,0.7,50,1,0.1", "1,0.3,2,1,0.5"])


def changed(study, change):
    return replace(study, rows=[row | change(row) for row in study.rows])


def test_every_file_is_written(study, tmp_path):
    write_study_report(study, tmp_path)
    page, markdown = (tmp_path / "study.html").read_text("utf-8"), (tmp_path / "tables.md").read_text("utf-8")
    assert all((tmp_path / f"figure-{number}.png").read_bytes().startswith(b"\x89PNG") for number in (1, 2, 3))
    assert page.count('src="data:image/png') == page.count("src=") == 3 and "<script" not in page
    assert all(f"Table {number}." in text for number in (1, 2, 3, 4) for text in (page, markdown))
    assert "of the 20 published NIG and HT figures" in page


def test_the_tables_have_the_papers_columns_in_its_order(study):
    printed = [[cell.aside for cell in table.rows[0][3:]] for table in published.paper_tables(study)]
    assert printed == [
        ["0.0355", "0.0283", "0.0106", "0.0034"],
        ["0.3961", "0.940", "0.920", "0.3753", "0.930", "0.910", "0.3488", "0.905", "0.3301", "0.940"],
        ["-0.0312", "0.0037", "1.0936", "0.970", "0.565", "0.3295", "0.940"],
        ["-0.0097", "-0.0019", "1.8269", "1.000", "0.210", "0.1414", "0.940"],
    ]


def test_distant_and_empty_figures_are_counted_listed_and_marked(study):
    scores = {(3, "ht", "width"): -3.1, (4, "ht", "width"): math.nan, (1, "ignorable", "relative_bias"): 9.0}
    study = changed(study, lambda row: {"z": scores.get((row["table"], row["method"], row["statistic"]), 2.9)})
    assert published.headline(study).startswith("18 of the 20 ")
    assert [row[-1].text for row in published.misses(study, ("paper", "ht"), "").rows] == ["-3.1", "n/a"]
    assert len(published.misses(study, ("ignorable",), "").rows) == 2
    assert [table.markdown().count("**") // 2 for table in published.paper_tables(study)] == [2, 0, 1, 0]


def test_the_overall_comparison_uses_geometric_means(study):
    ratios = dict(zip((scenario.name for scenario in study.scenarios), (0.1, 0.2, 0.4), strict=True))
    study = changed(study, lambda row: {"value": ratios[row["scenario"]] if row["method"] == "paper" else 1.0})
    first = [cell.text for cell in comparison.overall(study).rows[0]]
    assert first == ["mean", "paper", "0.233", "0.100", "0.200", "0.200", "0.200", "0.200", "23.3%"]


def test_figure_one_shows_the_mean_of_the_units_not_sampled(study):
    own = {"method": "paper", "quantity": "mean", "estimate": 2.1, "sample_mean": 3.0, "sampled": 10}
    axes = figures._means(study.scenarios[0], {name: np.array([value]) for name, value in own.items()})
    assert axes.lines[0].get_xydata()[0] == pytest.approx([3.0, 2.0])


def test_failures_and_redraws_are_shown_and_leave_figures_empty(study, tmp_path, capsys):
    failed = changed(
        study, lambda row: dict.fromkeys(("value", "mc_se", "z"), math.nan) if row["method"] == "paper" else {}
    )
    records = [own | {"estimate": own["estimate"] * math.nan} for own in study.first_records]
    failed = replace(failed, failures=["replicate 2: <why>"], redraws=4, first_records=records)
    write_study_report(failed, tmp_path)
    show_study(failed, tmp_path)
    page, text = (tmp_path / "study.html").read_text("utf-8"), capsys.readouterr().out
    assert "replicate 2: &lt;why&gt;" in page and "4 Poisson samples" in page
    assert "paper n/a n/a n/a n/a n/a n/a n/a" in " ".join(text.split()) and str(tmp_path / "study.html") in text


def test_a_real_population_with_comparators_only(tmp_path, capsys):
    rng, file = np.random.default_rng(1), tmp_path / "<b>$x^$.csv"
    size = rng.lognormal(0, 0.5, 60)
    np.savetxt(file, np.c_[size * rng.lognormal(0, 0.2, 60), size], delimiter=",", header="y,size", comments="")
    study = run(tmp_path, populations=[{"file": str(file)}], methods=["ht"])
    write_study_report(study, tmp_path)
    show_study(study, tmp_path)
    page, text = (tmp_path / "study.html").read_text("utf-8"), capsys.readouterr().out
    assert "&lt;b&gt;$x^$" in page and "<b>" not in page and "Table 1." not in page
    assert "no published figures" in " ".join(text.split()) and "greg" in text
