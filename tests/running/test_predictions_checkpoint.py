"""The predictions pass goes on from where it was stopped, and keeps within its memory."""

import logging
import os
import signal

import pandas as pd
import pytest
from processes import PPSBAYES, Hold, Process, mpiexec, run
from small_runs import write_large_frame

from ppsbayes import InputError, limits
from ppsbayes.arguments import as_arguments
from ppsbayes.cli.fitting import read_outcomes
from ppsbayes.drawing import predictions
from ppsbayes.parallel.ranks import ALONE
from ppsbayes.report.fit import files
from ppsbayes.running.whole_fit import fit_to_files
from ppsbayes.settings import Settings
from ppsbayes.stages.summarize import summarize
from ppsbayes.store import spreadsheet
from ppsbayes.workflow.plan import Plan

SETTINGS = {"draws": 40, "min_ess": 0, "predictions": True, "level": 0.8}
SNAPSHOT = "posterior.h5.checkpoint/predictions.snapshot"


class StoppedError(Exception):
    pass


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_large_frame(tmp_path, 36_000)


@pytest.fixture
def waves(monkeypatch, caplog):
    """The draws in each wave that is added."""
    monkeypatch.setenv("PPSBAYES_CHECKPOINT_SECONDS", "0")
    caplog.set_level(logging.INFO, "ppsbayes")
    added = []
    add = predictions._add

    def counted(values, *others):
        added.append(len(values))
        add(values, *others)

    monkeypatch.setattr(predictions, "_add", counted)
    return added


def fitted(entry, out, **changes):
    settings = Settings.checked(SETTINGS | changes)
    columns = {name: value for name, value in entry.items() if name != "file"}
    outcomes, _ = read_outcomes(out.parent / entry["file"], columns, {}, ["auto"], settings)
    ((posterior,),) = fit_to_files(outcomes, ["auto"], settings, out, ALONE, list)
    return posterior


def assert_same(first, second):
    pd.testing.assert_frame_equal(pd.DataFrame(first.predictions), pd.DataFrame(second.predictions), check_exact=True)


def leave_snapshot(entry, out, monkeypatch, **changes):
    """As a run does that is killed in its second wave."""
    drawn = predictions._drawn

    def first_only(source, wave, *others):
        if wave.start:
            raise StoppedError
        return drawn(source, wave, *others)

    with monkeypatch.context() as patch, pytest.raises(StoppedError):
        patch.setattr(predictions, "_drawn", first_only)
        fitted(entry, out, **changes)
    return out / "turnover/auto" / SNAPSHOT


def test_only_the_draws_that_are_left_are_made_in_waves_of_any_size(entry, waves, tmp_path, monkeypatch, caplog):
    expected = fitted(entry, tmp_path / "whole")
    snapshot = leave_snapshot(entry, tmp_path / "out", monkeypatch)
    done = waves[-1]
    waves.clear()
    monkeypatch.setattr(predictions, "_MOST_WAVE_VALUES", 5 * 36_000)
    assert_same(fitted(entry, tmp_path / "out"), expected)
    assert f"Resuming the predictions: {done} of 40 draws are done" in caplog.text
    assert (sum(waves), max(waves)) == (40 - done, 5)
    assert not snapshot.parent.exists()


@pytest.mark.parametrize("fault", ["is damaged", "was made from other inputs or settings"])
def test_a_snapshot_that_is_not_sound_is_named_and_not_used(fault, entry, waves, tmp_path, monkeypatch, caplog):
    expected = fitted(entry, tmp_path / "whole")
    snapshot = leave_snapshot(entry, tmp_path / "out", monkeypatch, level=0.8 if fault == "is damaged" else 0.5)
    if fault == "is damaged":
        data = bytearray(snapshot.read_bytes())
        data[len(data) // 2] ^= 1
        snapshot.write_bytes(data)
    assert_same(fitted(entry, tmp_path / "out"), expected)
    assert f"predictions.snapshot {fault}" in caplog.text


@pytest.mark.slow
def test_killed_on_two_ranks_and_resumed_on_three_to_the_same_file(entry, tmp_path):
    command = [PPSBAYES, "fit", entry.pop("file"), *as_arguments(entry | SETTINGS), "--no-report", "--out"]
    run(*command, "whole", cwd=tmp_path)
    hold = Hold(tmp_path, SNAPSHOT)
    with Process(*mpiexec(2), *command, "out", cwd=tmp_path, env=hold.env | {"HOLD_REPLACING": 1}) as fit:
        os.kill(hold.wait(fit.running, fit.output)[0], signal.SIGKILL)
        assert fit.finish(check=False).code != 0
    assert "Resuming the predictions: 16 of 40 draws" in run(*mpiexec(3), *command, "out", cwd=tmp_path).output
    for name in ("predictions.csv", "summary.csv"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert [path for path in (tmp_path / "out").rglob("*") if path.suffix in (".checkpoint", ".partial")] == []


def test_a_file_written_in_pieces_is_the_file_written_whole(entry, tmp_path, monkeypatch):
    frame = pd.read_csv("frame.csv")
    frame.assign(id=[*frame.id[:-1], "Åre"]).to_csv("frame.csv", index=False)
    results = summarize([fitted(entry, tmp_path / "out", draws=10)], 0.8)
    files.write_results(results, tmp_path / "whole", report=False)
    monkeypatch.setattr(files, "ROWS_AT_ONCE", 1000)
    monkeypatch.setattr(spreadsheet, "_ROWS_AT_ONCE", 700)
    monkeypatch.setattr(spreadsheet, "_SPOOLED_BYTES", 10_000)
    files.write_results(results, tmp_path / "pieces", report=False)
    written = (tmp_path / "pieces/predictions.csv").read_bytes()
    assert written == (tmp_path / "whole/predictions.csv").read_bytes()
    assert written.decode().startswith("\ufeffoutcome,")
    assert written.count(b"\r\n") == 1 + 36_000 - 30


def test_too_many_units_are_refused_before_anything_is_drawn(entry, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PREDICTED_UNITS", 35_000)
    message = r"up to 35,000 units.* has 35,970 unsampled ones. Fit groups of whole strata apart"
    with pytest.raises(InputError, match=message):
        fitted(entry, tmp_path / "out")
    assert not list(tmp_path.rglob("*.h5"))
    with pytest.raises(InputError, match=message):
        Plan({"samples": {"large": entry}, "settings": SETTINGS})
