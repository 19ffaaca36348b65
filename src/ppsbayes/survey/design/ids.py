"""Finding the sampled units in the frame by their ids."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from ppsbayes import limits
from ppsbayes.numerics.arrays import Integers
from ppsbayes.survey.design.units import Labels
from ppsbayes.survey.places import Places
from ppsbayes.tables.cells import quote, tidy

_WHOLE_NUMBER = re.compile(r"'?\+?0*(\d+)(?:[.,]0*)?", re.ASCII)
_EXPONENT = re.compile(r"\d(\.\d+)?[eE]\+\d\d?", re.ASCII)


def among(ids: Sequence[str], chosen: set[str]) -> np.ndarray:
    return np.fromiter(map(chosen.__contains__, ids), bool, len(ids))


def check_ids(ids: Labels, places: Places, advice: str) -> None:
    """`advice` is for an id that is repeated."""
    distinct = set(ids.values)
    if "" in distinct:
        places.refuse(among(ids.values, {""}), ids.name, "the id is missing.")
    if max(map(len, distinct)) > (most := limits.MAX_ID_CHARACTERS):
        long = {one for one in distinct if len(one) > most}
        places.refuse(among(ids.values, long), ids.name, f"the id has more than {most} characters, the limit.")
    if len(distinct) < len(ids.values):
        repeated = [one for one, count in Counter(ids.values).items() if count > 1]
        others = f" {len(repeated):,} ids are repeated." if len(repeated) > 1 else ""
        rows = among(ids.values, {repeated[0]})
        first = np.arange(rows.size) == np.argmax(rows)
        places.refuse(first, ids.name, f"the id {quote(repeated[0])} is in {places.named(rows)}.{others} {advice}")


def frame_rows(ids: Labels, places: Places, frame_ids: Sequence[str], frame: Places, notes: list[str]) -> Integers:
    """Each sampled unit's place in the frame. The ids of both are distinct."""
    exact = np.flatnonzero(among(frame_ids, set(ids.values))).tolist()
    found = {frame_ids[row]: row for row in exact}
    # Where the sample may have lost its leading zeros, even its 7 could be the frame's 007 and not its 7.
    if len(found) == len(ids.values) and (_has_zeros(ids.values) or not _has_zeros(frame_ids)):
        return np.array([found[one] for one in ids.values], dtype=np.int64)
    keys, candidates = list(map(_plainest, ids.values)), defaultdict(list)
    wanted = set(keys)
    for row, key in enumerate(map(_plainest, frame_ids)):
        if key in wanted:
            candidates[key].append(row)
    counts = np.array([len(candidates[key]) for key in keys])
    first = int(np.argmax(counts == 0))
    problem = f"the id {quote(ids.values[first])} is not in {frame.source}, whose first id is {quote(frame_ids[0])}."
    places.refuse(counts == 0, ids.name, problem)
    if (counts > 1).any():
        first = int(np.argmax(counts > 1))
        options = " or ".join(f"{quote(frame_ids[row])} (row {frame.rows[row]})" for row in candidates[keys[first]][:3])
        problem = (
            f"the id {quote(ids.values[first])} could be {options} of {frame.source}. Spell the ids alike in both."
        )
        places.refuse(counts > 1, ids.name, problem)
    rows = np.array([candidates[key][0] for key in keys], dtype=np.int64)
    check_ids(Labels(ids.name, [frame_ids[row] for row in rows]), places, "It is spelt in two ways. Keep one row.")
    if respelt := [(one, frame_ids[row]) for one, row in zip(ids.values, rows, strict=True) if one not in found]:
        ours, theirs = map(quote, respelt[0])
        notes.append(
            f"Ids that are spelt another way in {frame.source} ({len(respelt):,}) were matched, "
            f"such as {ours} with {theirs}."
        )
    return rows


def _has_zeros(ids: Sequence[str]) -> bool:
    return any(one[0] == "0" and len(one) > 1 and one.isdigit() for one in ids)


def _plainest(one: str) -> str:
    """What is left of an id whatever program it has been through."""
    if one.isdigit():
        return one.lstrip("0") or "0"
    one = tidy(one)
    # R writes 100000 as 1e+05. Other exponents may hide digits that a spreadsheet has rounded away.
    if _EXPONENT.fullmatch(one) and float(one) < 1e10 and float(one).is_integer():
        return str(int(float(one)))
    number = _WHOLE_NUMBER.fullmatch(one)
    return number[1] if number else " ".join(one.casefold().split())
