import numpy as np
import pytest

from ppsbayes.store import journal as journals
from ppsbayes.store.journal import Journal, JournalRows


@pytest.mark.parametrize("named", [True, False])
def test_blocks_come_back_whole_however_they_fell_into_pieces(tmp_path, monkeypatch, named):
    monkeypatch.setattr(journals, "_MOST_BUFFERED_BYTES", 200)
    lengths, whole = {1: 2, 2: 3, 3: 1, 4: 4, 5: 2, 6: 1}, np.arange(39.0).reshape(13, 3)
    parts = dict(zip(lengths, np.split(whole, np.cumsum(list(lengths.values()))[:-1]), strict=True))
    journal = Journal(tmp_path if named else None, "print")
    journal.add(0, {}, {"step": np.zeros(1)})
    for index in (2, 1, 4, 3, 6, 5):
        journal.add(index, {"wide": parts[index], "first": parts[index][:, 0]}, {"step": np.array([index])})
    for start, stop in ((0, 13), (1, 6), (5, 6), (8, 20)):
        np.testing.assert_array_equal(JournalRows(journal, "wide", lengths, 3)[start:stop], whole[start:stop])
    assert list(journal.get(4, without="wide")) == ["first"]
    np.testing.assert_array_equal(journal.get(4)["wide"], parts[4])
    if named:
        resumed = Journal(tmp_path, "print")
        assert ([index for index in range(7) if index in resumed], resumed.state["step"][0]) == ([0, 1, 2, 4], 4)
        np.testing.assert_array_equal(resumed.get(1)["first"], parts[1][:, 0])
