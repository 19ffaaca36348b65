"""Where compiled kernels are kept: per user, on the node, and apart for each version of the code."""

import functools
import hashlib
import os
import tempfile
from pathlib import Path

_KERNEL_PACKAGES = ("numerics", "constant", "methods")


@functools.cache
def cache_directory() -> Path | None:
    """A private, writable folder, or None when there is none and every process must compile for itself."""
    try:
        chosen = os.environ.get("PPSBAYES_CACHE_DIR") or os.environ.get("NUMBA_CACHE_DIR") or tempfile.gettempdir()
        root = Path(chosen) / f"ppsbayes-kernels-{os.getuid()}"
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = root.lstat()
        # The cache holds machine code, so a folder that someone else can write to is never read.
        if status.st_uid != os.getuid() or status.st_mode & 0o022:
            return None
        directory = root / _source_digest()
        directory.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return None
    return directory


def _source_digest() -> str:
    """Numba notices a change to a kernel's own file, but not to the functions that it inlines from others."""
    package = Path(__file__).parents[1]
    sources = (path.read_bytes() for name in _KERNEL_PACKAGES for path in sorted((package / name).rglob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"numerics.jit" in source)).hexdigest()[:16]
