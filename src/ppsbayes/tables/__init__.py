"""Named columns from a user's table, in whatever form it was saved."""

from ppsbayes.tables.options import ReadOptions
from ppsbayes.tables.reader import Columns, read_columns

__all__ = ["Columns", "ReadOptions", "read_columns"]
