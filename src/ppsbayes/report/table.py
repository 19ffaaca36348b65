"""A table of text, which the templates, Markdown and the terminal each lay out in their own way."""

from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple


class Cell(NamedTuple):
    text: str
    aside: str = ""  # shown in brackets: a published value or a standard error
    marked: bool = False

    def __str__(self) -> str:
        return f"{self.text} ({self.aside})" if self.aside else self.text


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[str]  # "IG|width" is the column `width` under the heading `IG`
    rows: list[list[Cell]]
    labels: int = 1  # so many columns name the row; the others hold numbers
    note: str = ""

    @property
    def header(self) -> list[list[tuple[str, int]]]:
        """For each line of the header, its headings and how many columns each spans."""
        depth = max(column.count("|") for column in self.columns) + 1
        paths = [[""] * (depth - 1 - column.count("|")) + column.split("|") for column in self.columns]
        return [
            [(key[-1], len(list(same))) for key, same in groupby(path[: line + 1] for path in paths)]
            for line in range(depth)
        ]

    def markdown(self) -> str:
        lines = [
            [column.replace("|", " ") for column in self.columns],
            ["---:"] * len(self.columns),
            *([f"**{cell}**" if cell.marked else str(cell) for cell in row] for row in self.rows),
        ]
        return f"### {self.title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]
