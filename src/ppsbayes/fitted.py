"""The result of `ppsbayes.fit`."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ppsbayes.errors import InputError
from ppsbayes.numerics.arrays import Floats
from ppsbayes.stages.populations import PartPopulations, PickedPopulations
from ppsbayes.stages.results import Results
from ppsbayes.store.records import DISTRIBUTION, Posterior, fingerprint

if TYPE_CHECKING:
    import pandas as pd


class Fit:
    """The result of `fit`. Where a method takes `outcome` and `method`, they default to the recommended answer."""

    def __init__(self, results: Results, sources: Mapping[tuple[str, str], list[PartPopulations]]) -> None:
        self._results, self._sources = results, sources

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """The columns of summary.csv."""
        import pandas as pd

        return pd.DataFrame(self._results.records())

    @property
    def warnings(self) -> list[str]:
        """Why any answer cannot be trusted, with the remedy."""
        return [text for outcome in self._results.outcomes for text in self._results.warnings(outcome)]

    @property
    def notes(self) -> list[str]:
        """What was decided on the way, such as which model `auto` chose and why."""
        results = self._results
        return results.input_notes + [text for outcome in results.outcomes for text in results.notes(outcome)]

    def draws(self, outcome: str | None = None, method: str | None = None) -> "pd.DataFrame":
        """The resampled draws of every quantity, one row for each row of `populations`."""
        import pandas as pd

        posterior = self._posterior(outcome, method)
        return pd.DataFrame({k: v[posterior.resampled_rows] for k, v in posterior.overall.items() if k != DISTRIBUTION})

    def populations(self, outcome: str | None = None, method: str | None = None) -> Floats:
        """(resamples, N) whole populations. Stratum by stratum: the certain units, the other sampled ones, the rest."""
        return self._picked(self._posterior(outcome, method))[:]

    def iter_populations(self, outcome: str | None = None, method: str | None = None) -> Iterator[Floats]:
        """The rows of `populations` one at a time, in O(N) memory."""
        picked = self._picked(self._posterior(outcome, method))
        return (picked[row : row + 1][0] for row in range(picked.shape[0]))

    def save(self, out: str | Path) -> None:
        """Write summary.csv, report.html and the posterior files, as `ppsbayes fit` does."""
        from ppsbayes.report.fit.files import write_results
        from ppsbayes.store.layout import fit_folder
        from ppsbayes.store.stage_files import write_posterior

        for posterior in self._results.posteriors:
            key = posterior.outcome.name, posterior.method
            path = fit_folder(Path(out), *key) / "posterior.h5"
            prints = [chain.fingerprint for source in self._sources[key] for chain in source.chains]
            populations = self._picked(posterior) if posterior.settings.keep_populations else None
            write_posterior(path, posterior, fingerprint(prints, posterior.settings.model_dump()), populations)
        write_results(self._results, Path(out))

    def __repr__(self) -> str:
        from ppsbayes.report.fit.terminal import as_text

        return as_text(self._results)

    def _repr_html_(self) -> str:
        from ppsbayes.report.fit.page import render_notebook

        return render_notebook(self._results)

    def _posterior(self, outcome: str | None, method: str | None) -> Posterior:
        outcome = self._results.outcomes[0] if outcome is None else outcome
        if method is None and outcome in self._results.outcomes:
            method = self._results.recommended(outcome).method
        if method is None or (outcome, method) not in self._sources:
            fitted = ", ".join(f'"{name}" by {how}' for name, how in self._sources)
            raise InputError(f"That outcome and method were not fitted. These were: {fitted}.")
        return self._results.posterior(outcome, method)

    def _picked(self, posterior: Posterior) -> PickedPopulations:
        return PickedPopulations(self._sources[posterior.outcome.name, posterior.method], posterior.resampled_picks)
