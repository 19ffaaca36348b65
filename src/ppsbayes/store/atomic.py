"""Files that are written whole or not at all."""

import contextlib
import os
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from ppsbayes.errors import RunError


def _cannot_write(path: Path, error: OSError) -> RunError:
    cause = error.strerror or error
    return RunError(f"Cannot write {path}: {cause}. Put that right and run again; finished work is kept.")


def make_folders(files: Iterable[Path]) -> None:
    for path in files:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise _cannot_write(path, error) from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a unique name beside `path`. When the block ends well, sync that file and rename it to `path`."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_abandoned(path: Path) -> None:
    """Delete what killed writers of `path` left behind."""
    for leftover in path.parent.glob(".*.partial"):
        if leftover.name.rsplit(".", 2)[0] == f".{path.name}":
            leftover.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
