"""The simulations behind the weak spots of docs/accuracy.md. Every sample is of a new population."""

from collections.abc import Iterator

from benchmarks.measure import Line
from benchmarks.weak_spots import clusters, groups, whole


def weak_spots() -> Iterator[Line]:
    yield from groups.smallest_size_band()
    yield from groups.domains_of_a_frame()
    yield from groups.odd_stratum()
    yield from whole.naming_domains()
    yield from whole.strata_of_two()
    yield from whole.many_domains()
    yield from clusters.small_domains()
    yield from clusters.real_difference()
