"""A scenario table's cells, by column."""

from collections.abc import Sequence
from typing import Any, NamedTuple

HEADER_WITHIN = 50  # rows
Row = tuple[int, list[Any]]  # with its number in the file


class Sheet(NamedTuple):
    where: str
    header: list[Any]
    columns: Sequence[Any]
    row_numbers: Any  # a sequence
    mark: str = "."  # the decimal mark, unless the cells show another
    is_text: bool = False  # all cells that are not numbers are tidy text
    words: tuple[str, str] = ("row", "column")  # for the places of a scenario and of a key in the file

    def place(self, scenario: int, key: str | None = None) -> str:
        place = f"{self.where}, {self.words[0]} {self.row_numbers[scenario]}"
        return place if key is None else f"{place}, {self.words[1]} {key!r}"
