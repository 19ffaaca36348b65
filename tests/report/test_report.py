"""A fit's terminal text, page and notebook fragment."""

import io
import math
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import ppsbayes
from ppsbayes.report.axis import Axis
from ppsbayes.report.fit import estimate_charts
from ppsbayes.report.fit.page import render_notebook, render_page
from ppsbayes.report.fit.terminal import as_text, show
from ppsbayes.report.fit.view import View
from ppsbayes.report.formatting import exact, number, rounded
from ppsbayes.stages.summarize import summarize
from ppsbayes.summary.rows import Row

SMALL = {"draws": 100, "burn_in": 200, "min_ess": 0}
OUTCOMES = ["<script>alert(1)</script>", "{{a}} [bold]$x$"]
STRATA = ["=1+1 <b>", 'é"\x1b[2J', "take-all"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data if self.lasttag != "style" else ""

    @property
    def paths(self):
        return "".join(value for name, value in self.attributes if name == "d")


def draw(count, rng):
    size = rng.lognormal(0, 0.4, count)
    return 50 * size * rng.lognormal(0, 0.2, count), 0.1 * size


@pytest.fixture(scope="module")
def plain():
    return ppsbayes.fit(*draw(15, np.random.default_rng(1)), 150, ["paper", "log"], **SMALL)._results


@pytest.fixture(scope="module")
def stratified():
    """A stratum with a certain unit and zeros, one with equal probabilities, and a census."""
    y, pi = draw(30, np.random.default_rng(2))
    pi[0], pi[15:25], pi[25:] = 1.0, 0.1, 1.0
    outcomes = dict(zip(OUTCOMES, (y, np.where(np.arange(30) % 7 == 3, 0.0, y)), strict=True))
    sizes, labels = dict(zip(STRATA, (150, 100, 5), strict=True)), np.repeat(STRATA, (15, 10, 5))
    return ppsbayes.fit(outcomes, pi, sizes, "log", stratum=labels, chains=2, thresholds=[50], **SMALL)._results


def changed(results, change):
    return replace(results, rows=[replace(row, **change(row)) for row in results.rows])


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,230,000"), (1.2345e-6, "0.00000123"), (9.996, "10.0"), (-0.5, "-0.500"), (2e20, "2.00e+20")],
)
def test_numbers_have_three_digits_and_separators(value, text):
    assert number(value) == text


def test_rounding_follows_the_uncertainty():
    def row(estimate, lower, upper):
        return Row("y", "", "log", "total", estimate, (upper - lower) / 4, lower, upper)

    assert rounded(row(123456.7, 123400.2, 123511.1)) == ("123,457", "123,400", "123,511")
    assert rounded(row(98.76, 71.23, 131.4)) == ("98.8", "71.2", "131.4")
    assert rounded(row(5.0, math.nan, math.inf)) == ("5.00", "n/a", "inf")
    assert rounded(row(2.0, 1.0, 12.0)) == ("2", "1", "12")
    assert rounded(row(-2.6e-13, -2377.3, 2381.0)) == ("0", "-2,380", "2,380")
    assert (exact(123456789012.0), exact(2.5)) == ("123,456,789,012", "2.5")


@pytest.mark.parametrize("values", [[3.0], [0.0], [], [1e-9, 1e12], [0.011, 0.012], [math.nan, math.inf, 2.0]])
@pytest.mark.parametrize("log", [False, True])
def test_an_axis_has_distinct_ticks_within_it(values, log):
    axis = Axis.around("x", values, log=log)
    places, names = zip(*axis.ticks(5), strict=True)
    assert 2 <= len(set(names)) == len(names) <= 6
    assert np.all(np.abs(axis.fraction(places) - 0.5) < 0.501)


def test_the_first_reliable_method_is_the_answer(plain):
    results = changed(plain, lambda row: {"reasons": ["Do this."] * (row.method == "log")})
    for text in (words(as_text(results)), Page(render_page(results)).text, Page(render_notebook(results)).text):
        assert f"is estimated at {rounded(results.select('y', '', 'paper', 'total')[0])[0]} (95% interval" in text
        assert "by method paper." in text
        assert "Method log is unreliable" in text and "Do this." in text


def test_the_answer_says_when_no_method_is_reliable(plain):
    results = changed(plain, lambda row: {"reasons": ["Do this."]})
    assert as_text(results).startswith("No fitted method gave a reliable total of y.")
    assert "recommended" not in as_text(results)
    assert "No fitted method gave a reliable total of y." in Page(render_page(results)).text


def test_a_reason_shared_by_quantities_is_given_once(plain):
    results = changed(plain, lambda row: {"reasons": ["Slow."] * (row.method == "log" and row.quantity != "total")})
    assert words(as_text(results)).count("Slow.") == 1
    assert "Slow. (Affects: mean, median.)" in words(as_text(results))


@pytest.mark.parametrize("scale", [1e-8, 1.0, 1e9, 1e200, 0.0, math.inf, math.nan])
def test_any_magnitude_fits_the_terminal_and_the_charts(stratified, scale):
    fields = ("estimate", "sd", "lower", "upper")
    results = changed(stratified, lambda row: {name: getattr(row, name) * scale for name in fields})
    assert max(map(len, as_text(results).splitlines())) <= 80
    assert not re.search("nan|inf", Page(render_notebook(results)).paths)


def test_names_stay_text_on_an_ascii_terminal(stratified, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    show(stratified, Path("report.html"))
    stream.seek(0)
    text = stream.read()
    assert all(name in text for name in [*OUTCOMES, STRATA[0], r'\xe9"\x1b[2J', "Written: report.html"])
    assert "\x1b" not in text


def test_the_page_is_self_contained_and_names_stay_text(stratified):
    html = render_page(replace(stratified, command="ppsbayes fit '<i>.csv'", input_notes=["<u>dropped"]))
    page = Page(html)
    assert not {"script", "b", "i", "u"} & set(page.tags)
    assert all(name in page.text for name in [*OUTCOMES, STRATA[0], "'<i>.csv'", "<u>dropped"])
    assert all(value.startswith(("#", "data:")) for name, value in page.attributes if name in ("href", "src"))
    assert not re.search(r"url\(|@import|https?:", html)
    assert not re.search("nan|inf", page.paths)
    assert all(label in page.text for label in ("certain unit", "zero, drawn at the foot", "census"))


def test_the_page_has_every_part_for_each_method():
    fit = ppsbayes.fit(*draw(15, np.random.default_rng(1)), 150, ["paper", "linear"], chains=2, **SMALL)
    text = Page(render_page(fit._results)).text
    for part in ("The sample and the fitted", "Model checks", "Trace of", "chain 1", "Importance weights", "R-hat"):
        assert text.count(part) >= 2
    for part in ("Posterior distributions", "raw sample", "Seed1", "draws=100", f"numpy {np.__version__}"):
        assert part in text


def test_the_digest_follows_the_sample(plain):
    def digest(posteriors):
        return re.findall("[0-9a-f]{64}", render_page(summarize(posteriors, 0.95)))

    part, (sample,) = plain.posteriors[0].parts[0], plain.posteriors[0].outcome.strata
    other = replace(part, outcome=part.outcome.within(replace(sample, y=sample.y * 1.001)))
    assert digest(plain.posteriors[:1]) == digest(plain.posteriors[1:])
    assert digest(plain.posteriors[:1]) != digest([replace(plain.posteriors[0], parts=[other])])


def test_an_absurd_interval_is_clipped_and_marked(plain):
    results = changed(plain, lambda row: {"upper": 1e30} if row.method == "ignorable" else {})
    chart = estimate_charts.intervals(View(results, "y"))
    uppers = [row.upper for row in results.select("y", quantity="total") if row.method != "ignorable"]
    assert max(uppers) < chart.x.high < 2 * max(uppers)
    assert any(label.startswith("clipped") for label in chart.legend)
    assert "1.000e+30" in chart.svg()


def test_a_census_is_exact_and_has_no_model():
    results = ppsbayes.fit([1000.0, 2000.5, 3.0], [1.0] * 3, 3, **SMALL)._results
    assert as_text(results).startswith("The total of y is 3,003.5, with no sampling error.")
    assert "there is no model to check" in render_page(results)


def test_an_ignorable_fit_has_no_checks():
    y, _ = draw(10, np.random.default_rng(3))
    text = Page(render_page(ppsbayes.fit(y, [0.1] * 10, 100, "paper", **SMALL)._results)).text
    assert "Model ignorable" in text
    assert "Model checks" not in text


def test_many_units_and_draws_are_thinned(plain):
    posterior = plain.posterior("y", "log")
    stratum, (sample,) = posterior.parts[0], posterior.outcome.strata
    y, pi = draw(200_000, np.random.default_rng(4))
    rows = np.arange(200_000) % stratum.log_weight.size
    large = replace(
        stratum,
        outcome=stratum.outcome.within(replace(sample, y=y, pi=pi, population_size=2_000_000)),
        iterates={name: values[rows] for name, values in stratum.iterates.items()},
        log_weight=stratum.log_weight[rows],
        chain=stratum.chain[rows],
    )
    html = render_page(replace(plain, posteriors=[plain.posterior("y", "paper"), replace(posterior, parts=[large])]))
    assert len(html) < 200_000
    assert "1,000 of the 200,000 units are drawn" in html


def test_many_strata_are_limited_and_it_is_said():
    labels, (y, pi) = np.repeat([f"s{index}" for index in range(30)], 6), draw(180, np.random.default_rng(5))
    options = SMALL | {"draws": 20, "constant": "fourier"}
    results = ppsbayes.fit(y, pi, np.full(180, 60), "paper", stratum=labels, **options)._results
    html = render_page(results)
    assert "Only 6 of the 30 modelled strata" in html and ">s29<" in html and len(html) < 700_000
    assert "of the 30 strata; all are in summary.csv" in as_text(results) and len(as_text(results).splitlines()) < 60


def test_the_notebook_fragment_styles_only_itself(plain):
    fragment = render_notebook(plain)
    style = re.sub(
        r"/\*.*?\*/|@media [^{]*\{", "", fragment[fragment.index("<style>") + 7 : fragment.index("</style>")]
    )
    selectors = [part.strip() for rule in re.findall(r"([^{}]+)\{", style) for part in rule.split(",")]
    assert selectors and all(selector.startswith(".ppsbayes") for selector in selectors)
    assert not {"html", "body"} & set(Page(fragment).tags)


def test_the_page_needs_no_heavy_library(plain):
    code = (
        "import pickle, sys; from ppsbayes.report.fit.page import render_page;"
        "render_page(pickle.load(sys.stdin.buffer));"
        "print([name for name in ('matplotlib', 'pandas') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(plain), capture_output=True, check=True)
    assert done.stdout.strip() == b"[]"
