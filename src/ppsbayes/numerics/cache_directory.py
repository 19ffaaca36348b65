"""Where compiled kernels are kept: in a folder of the user's own, which outlives a reboot if it can."""

import functools
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path


@functools.cache
def cache_directory() -> Path | None:
    """A private, writable folder, or None when there is none and every process must compile for itself."""
    return next(filter(None, map(_private_folder, _parents())), None)


def _parents() -> Iterator[str]:
    if chosen := os.environ.get("PPSBAYES_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR"):
        yield chosen
        return
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    if os.path.isabs(home):
        yield home
    try:
        yield tempfile.gettempdir()
    except OSError:
        return


def _private_folder(parent: str) -> Path | None:
    # Windows has no user ids, and gives each user a home and a temporary folder of their own.
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(parent) / ("ppsbayes-kernels" if user is None else f"ppsbayes-kernels-{user}")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
        # The cache holds machine code, so a folder that someone else can write to is never read.
        if user is not None and (status.st_uid != user or status.st_mode & 0o022):
            return None
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
