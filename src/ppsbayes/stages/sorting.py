"""Sorting drawn populations, which is most of the cost of measuring them.

NumPy sorts short runs quickly everywhere, but long ones ten times slower on some processors (AMD's Zen 4). So long
rows are put nearly in order by buckets, and finished in short runs. The result is that of any sort.
"""

import sys

import numpy as np

from ppsbayes.numerics.arrays import Floats

_RUN = 128
_LONG = 400


def sort_columns(rows: Floats, start: int, stop: int) -> None:
    """Sort these columns of each row of a C-ordered array, in place."""
    columns = rows[:, start:stop]
    if stop - start < _LONG or "numba" not in sys.modules:  # loading it for this alone would cost more than it saves
        columns.sort(axis=1)
        return
    from ppsbayes.stages.bucket_kernel import into_buckets

    into_buckets(rows.view(np.int64), start, stop, _RUN // 2)
    for runs in (columns, columns[:, _RUN // 2 :]):
        whole = runs.shape[1] // _RUN * _RUN
        runs[:, :whole].reshape(len(rows), -1, _RUN).sort(axis=2)
        runs[:, whole:].sort(axis=1)
    for row in np.flatnonzero(~(columns[:, 1:] >= columns[:, :-1]).all(axis=1)):  # NaN, or a crowd one bit apart
        columns[row].sort()
