"""A receipt lists the files that one job made. It is the job's output for Snakemake, whose rules cannot list many."""

import json
from collections.abc import Sequence
from pathlib import Path

from ppsbayes.store.atomic import write_text
from ppsbayes.store.checksums import seal_of


def write_receipt(path: Path, files: Sequence[Path]) -> None:
    write_text(path, json.dumps({str(file): seal_of(file) for file in files}, indent=0))


def is_void(path: Path) -> bool:
    """Whether there is a receipt, but one of its files has since been deleted or replaced."""
    try:
        seals = {Path(file): seal for file, seal in json.loads(path.read_bytes()).items()}
        return any(not file.exists() or seal_of(file) != seal for file, seal in seals.items())
    except OSError:
        return False
    except (ValueError, AttributeError):
        return True
