"""The data sets in a SAS transport file. pyreadstat knows of one, and would read the others as its rows."""

import mmap
import re
from pathlib import Path

from ppsbayes.errors import InputError

_RECORD = 80
_NAME = 2 * _RECORD + 8  # bytes from the start of a data set
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")


def members(path: Path) -> tuple[slice, dict[str, slice]]:
    """The bytes of the library's header, and those of each data set by name."""
    size = path.stat().st_size
    # A transport file declares no row count, so this is the only sign that it was cut short.
    if size % _RECORD:
        raise InputError(f"{path.name}: this SAS transport file is incomplete or damaged. Export it again.")
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        found = [(m.start(), 8 if m[1] == b"ER" else 32) for m in _MEMBER.finditer(data) if m.start() % _RECORD == 0]
        names = [data[at + _NAME : at + _NAME + width].decode("latin-1").strip(" \0") for at, width in found]
    starts = [at for at, _ in found]
    names = [name if names.count(name) == 1 else f"{name} {place}" for place, name in enumerate(names, start=1)]
    return slice(0, min(starts, default=size)), dict(zip(names, map(slice, starts, [*starts[1:], size]), strict=False))


def extract(path: Path, parts: list[slice], target: Path) -> Path:
    with path.open("rb") as stream, target.open("wb") as copy:
        for part in parts:
            stream.seek(part.start)
            for at in range(part.start, part.stop, 1 << 20):
                copy.write(stream.read(min(1 << 20, part.stop - at)))
    return target
