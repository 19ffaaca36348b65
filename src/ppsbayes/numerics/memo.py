"""Results that are kept for as long as the records that they are of, since methods and outcomes often coincide."""

import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")

_KEPT: dict[Hashable, Any] = {}


def remembered(records: tuple[object, ...], key: Hashable, compute: Callable[[], Result]) -> Result:
    """A record holds arrays, and so has no hash. It is known by its identity, and forgotten when it goes."""
    place = (tuple(map(id, records)), key)
    if place not in _KEPT:
        _KEPT[place] = compute()
        for record in records:
            weakref.finalize(record, _KEPT.pop, place, None)
    return _KEPT[place]
