"""A fit's results as one self-contained HTML page, and as a fragment for notebooks."""

from html import escape

from ppsbayes.report.terminal import as_text
from ppsbayes.results import Results


def render_page(results: Results) -> str:
    return f'<!doctype html><meta charset="utf-8"><title>ppsbayes</title>{render_notebook(results)}'


def render_notebook(results: Results) -> str:
    return f"<pre>{escape(as_text(results))}</pre>"
