"""A frame, from the file that the command was given."""

import re
from pathlib import Path

from ppsbayes.errors import InputError
from ppsbayes.survey.design.ids import Ids
from ppsbayes.survey.design.side_tables import notes_on
from ppsbayes.survey.design.units import Column
from ppsbayes.survey.flags import SampleColumns, TableOptions
from ppsbayes.survey.frame.listing import Listing
from ppsbayes.survey.from_table.units import labels_of
from ppsbayes.survey.places import Places
from ppsbayes.survey.roles import FRAME_LABELS
from ppsbayes.tables import ReadOptions
from ppsbayes.tables.frame_columns import FrameColumns, read_frame_columns

_TABLE_FLAG = re.compile(r"--(encoding|delimiter|decimal|sheet|header-row|last-row)\b")


def read_frame(path: Path, columns: SampleColumns, id: str, size: str) -> tuple[Listing, FrameColumns, list[str]]:
    """The frame, its columns as they were read, and the notes on reading it."""

    def reworded(message: str) -> str:
        return _TABLE_FLAG.sub(r"--frame-\1", message)

    try:
        options = ReadOptions(**{name: getattr(columns, f"frame_{name}") for name in TableOptions.model_fields})
        table = read_frame_columns(path, size, columns.label_columns(FRAME_LABELS), id, columns.covariates, options)
    except InputError as error:
        raise InputError(reworded(str(error))) from error
    notes = [reworded(note) for note in notes_on(path, table.notes)]
    places = Places(table.source, table.rows)
    labels = labels_of(table, columns)
    strata = labels["stratum"].values if "stratum" in labels else None
    ids = Ids(id, table.ids)
    sizes = Column(size, table.size)
    return Listing(places, ids, sizes, strata, labels.get("domain"), table.covariates), table, notes
