"""A study's page, its figures, and its tables as Markdown."""

import base64
from pathlib import Path

from ppsbayes.files.atomic import replacing, write_text
from ppsbayes.report import study_published, study_scores
from ppsbayes.report.provenance import run_facts
from ppsbayes.report.study_figures import figures
from ppsbayes.report.templating import render
from ppsbayes.study.gather import Study


def write_study_report(study: Study, out: Path) -> None:
    """Write study.html, figure-1.png to figure-3.png, and tables.md."""
    drawn, tables = figures(study), study_published.paper_tables(study)
    for number, (_, image) in enumerate(drawn, start=1):
        with replacing(out / f"figure-{number}.png") as partial:
            partial.write_bytes(image)
    opening = study_published.headline(study) + f" {study_published.KEY}" * bool(tables)
    write_text(out / "tables.md", "\n".join([f"{opening}\n", *(table.markdown() for table in tables)]))
    page = render(
        "study.html",
        title="Simulation study",
        design=study_scores.design(study),
        headline=study_published.headline(study),
        failures=study.failures,
        redraws=study_scores.redraws(study),
        overall=study_scores.overall(study),
        misses=[
            study_published.misses(study, ("paper", "ht"), "NIG and HT"),
            study_published.misses(study, ("ignorable",), "IG"),
        ],
        key=study_published.KEY,
        paper_tables=tables,
        figures=[(caption, f"data:image/png;base64,{base64.b64encode(image).decode()}") for caption, image in drawn],
        scores=[study_scores.every_scenario(study, quantity) for quantity in study_scores.QUANTITIES],
        facts=_facts(study),
    )
    write_text(out / "study.html", page)


def _facts(study: Study) -> dict[str, str]:
    settings, designs = study.scenarios[0].settings, dict.fromkeys(scenario.design for scenario in study.scenarios)
    return {"Design": ", ".join(designs), **run_facts(settings, settings.level)}
