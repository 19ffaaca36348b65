"""The largest tables that are read."""

from ppsbayes.errors import InputError
from ppsbayes.limits import MAX_FRAME_SIZE

MAX_BYTES = 1_000_000_000
MAX_ROWS = MAX_FRAME_SIZE
MAX_LINE_CHARACTERS = 1_000_000


def check_bytes(source: str, size: int, what: str = "the file") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{source}: {what} takes {size:,} bytes, and the limit is {MAX_BYTES:,}. "
            "Save only the columns that you need."
        )


def check_rows(source: str, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{source}: there are more than {MAX_ROWS:,} rows, the limit.")
