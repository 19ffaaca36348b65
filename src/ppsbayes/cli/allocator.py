"""Every block of draws frees the arrays that the next one needs. Given back to the system, each page costs a fault."""

import contextlib
import ctypes

_M_TRIM_THRESHOLD = -1  # the names and numbers of mallopt(3)
_M_MMAP_THRESHOLD = -3
_KEPT_BYTES = 2**27  # free, at the top of the heap: a few blocks' arrays
_LARGEST_IN_HEAP = 2**25  # the most that glibc allows


def keep_freed_memory() -> None:
    """Only glibc has these settings."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_IN_HEAP)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
