"""What the outcomes of one survey have in common is built once, and drawn once for each block."""

import contextlib
import dataclasses
import hashlib
import weakref
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.random import Generator

from ppsbayes.numerics.memo import remembered

Thing = TypeVar("Thing")

_IN_USE: weakref.WeakValueDictionary[tuple[object, bytes], Any] = weakref.WeakValueDictionary()
_KEEPERS: list[dict[object, object]] = []


def shared(build: Callable[..., Thing], *arguments: object) -> Thing:
    """`build(*arguments)`, or what it gave for equal arguments if that is still in use. Nobody may change it."""
    digest = hashlib.sha256()
    _add(digest, arguments)
    key = build, digest.digest()
    found = _IN_USE.get(key)
    if found is None:
        found = _IN_USE[key] = build(*arguments)
    if _KEEPERS:
        _KEEPERS[-1][build] = found
    return found


@contextlib.contextmanager
def kept() -> Iterator[None]:
    """Meanwhile the latest shared thing of each kind lives on, for outcomes that are taken one after another."""
    _KEEPERS.append({})
    try:
        yield
    finally:
        _KEEPERS.pop()


def _add(digest: Any, value: object) -> None:
    if isinstance(value, np.ndarray) and value.dtype != object:
        digest.update(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).data)
    elif dataclasses.is_dataclass(value):
        digest.update(remembered((value,), "shared", lambda: _digest_of(value)))  # replicate weights are large
    elif isinstance(value, tuple | list | np.ndarray):
        digest.update(f"[{len(value)}".encode())
        for item in value:
            _add(digest, item)
    elif value is None or isinstance(value, str | int | float | np.generic):
        digest.update(f"{value!r},".encode())
    else:
        raise TypeError(f"A {type(value).__name__} cannot be compared by its content.")


def _digest_of(record: Any) -> bytes:
    digest = hashlib.sha256()
    _add(digest, [getattr(record, field.name) for field in dataclasses.fields(record)])
    return digest.digest()


class LatestBlock(Generic[Thing]):
    """The draws of the block that was last asked for, which the next outcome will ask for too."""

    def __init__(self) -> None:
        self._latest: dict[str, Thing] = {}

    def drawn(self, draw: Callable[[int, Generator], Thing], count: int, rng: Generator) -> Thing:
        """`rng` must be unused, and serve nothing else: it is not advanced when the draws are at hand."""
        key = f"{count} {rng.bit_generator.seed_seq!r}"
        if key not in self._latest:
            self._latest = {key: draw(count, rng)}
        return self._latest[key]
