"""Other libraries' caches, where the home folder cannot be written."""

import os
from pathlib import Path


def _writable(variable: str, default: str) -> bool:
    folder = Path(os.environ.get(variable) or os.path.expanduser(default))
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    return folder.is_absolute() and existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)


def settle_matplotlib() -> None:
    """Left alone, it would warn, and list the fonts anew in every process."""
    usable = _writable("XDG_CACHE_HOME", "~/.cache") and _writable("XDG_CONFIG_HOME", "~/.config")
    if not usable and "MPLCONFIGDIR" not in os.environ:
        from ppsbayes.numerics.cache_directory import cache_directory

        if directory := cache_directory():
            os.environ["MPLCONFIGDIR"] = str(directory / "matplotlib")


def settle_snakemake() -> None:
    """It cannot start without its cache, which every node must see."""
    if not _writable("XDG_CACHE_HOME", "~/.cache"):
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")
