"""Parquet files, through pyarrow."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow
import pyarrow.parquet

from ppsbayes.tables.cells import Cell, Table, tidy, to_cell
from ppsbayes.tables.limits import check_bytes, check_rows
from ppsbayes.tables.names import locate
from ppsbayes.tables.options import ReadOptions


def read_parquet(path: Path, wanted: Sequence[str], options: ReadOptions) -> Table:
    names, stored = parquet_columns(path, wanted, options)
    columns = {name: [cell for chunk in column.chunks for cell in cells_of(chunk)] for name, column in stored.items()}
    return Table(path.name, list(range(1, len(stored[wanted[0]]) + 1)), columns, [], names=names)


def parquet_columns(
    path: Path, wanted: Sequence[str], options: ReadOptions
) -> tuple[list[str], dict[str, pyarrow.ChunkedArray]]:
    """The names of all columns, and those that are wanted."""
    with path.open("rb") as stream:
        metadata = pyarrow.parquet.read_metadata(stream)
        check_rows(path.name, metadata.num_rows)
        names = metadata.schema.to_arrow_schema().names
        positions = locate(path.name, [tidy(name) for name in names], wanted)
        stored = sorted({names[position] for position in positions.values()})
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        needed = [chunk for chunk in chunks if {chunk.path_in_schema, chunk.path_in_schema.split(".")[0]} & set(stored)]
        check_bytes(path.name, sum(chunk.total_uncompressed_size for chunk in needed), "the unpacked data")
        # Text stays dictionary-coded, or one long value on every row would be copied a million times.
        coded = [name for name in stored if name in {chunk.path_in_schema for chunk in needed}]
        data = pyarrow.parquet.ParquetFile(stream, read_dictionary=coded).read(stored, use_threads=False)
    data = data.slice(0, options.last_row)
    return names, {name: data[names[position]] for name, position in positions.items()}


def cells_of(array: pyarrow.Array) -> list[Cell]:
    if pyarrow.types.is_dictionary(array.type):
        distinct = cells_of(array.dictionary)
        return ["" if index is None else distinct[index] for index in array.indices.to_pylist()]
    return [to_cell(value) for value in widened(array).to_pylist()]


def widened(array: pyarrow.Array) -> pyarrow.Array:
    """Single precision gives 0.1 as typed, not 0.10000000149."""
    return array.cast("string").cast("float64") if pyarrow.types.is_float32(array.type) else array
