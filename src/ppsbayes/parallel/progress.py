"""Progress of a long stage: a bar on a terminal, lines in a log, and nothing unless the log is at INFO."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator

_SECONDS_BETWEEN_LINES = 10.0
_log = logging.getLogger("ppsbayes")


@contextlib.contextmanager
def progress(label: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the amount just finished."""
    if not label or not _log.isEnabledFor(logging.INFO):
        yield lambda amount: None
    elif sys.stderr.isatty():
        yield from _bar(label, total, done)
    else:
        yield from _lines(label, total, done)


def _bar(label: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=total, completed=done)
        yield lambda amount: bar.advance(task, amount)


def _lines(label: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    started = last_line = time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, last_line
        done += amount
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            _log.info("%s: %d of %d after %.0f s", label, done, max(total, done), last_line - started)

    yield advance
    if total:
        _log.info("%s: %d of %d in %.1f s", label, done, max(total, done), time.monotonic() - started)
