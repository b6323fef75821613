"""What people write around a table: notes beside it, and a footer below."""

import re
from collections.abc import Sequence
from typing import Any

from ..._support.errors import InputError, warn
from .cells import is_number
from .sheet import Row

FOOTER = re.compile(
    r"\W*(?:(?:data )?sources?|notes?|n\.?b\.?|quellen?|hinweis|fuentes?|fonte|bron)\s*:|[*\u2020]", re.I
)
SENTENCE = 5  # words


def _first_text(row: list[Any]) -> str:
    return next((str(cell) for cell in row if cell != ""), "")


def without_footer(body: list[Row], keys: Sequence[int]) -> list[Row]:
    """It has no numbers under the keys, and says what it is, is a sentence, or is a phrase after the only blank row.

    A last scenario that merely lacks its numbers is none of those, and is refused later.
    """
    start = len(body)
    while start > 1 and (_is_marked(row := body[start - 1][1], keys) or not _has_numbers(row, keys)):
        start -= 1
    for place in range(start, len(body)):
        number, row = body[place]
        words = len(" ".join(map(str, row)).split())
        is_set_off = number > body[place - 1][0] + 1 == body[0][0] + place
        if _is_marked(row, keys) or words >= SENTENCE or (is_set_off and words > 1):
            return body[:place]
    return body


def _has_numbers(row: list[Any], keys: Sequence[int]) -> bool:
    return any(is_number(row[j]) for j in keys if j < len(row))


def _is_marked(row: list[Any], keys: Sequence[int]) -> bool:
    """A comma may have moved a year under a key, as in "Source: ONS, 2024". A starred label may be a scenario's."""
    text = _first_text(row)
    return bool(FOOTER.match(text)) and (text[0] not in "*\u2020" or not _has_numbers(row, keys))


def without_notes(
    where: str, header: list[Any], body: list[Row], keys: list[int], is_delimited: bool
) -> tuple[list[Any], list[Row]]:
    """Right of the first key, a column with no header is a note, and so is a header with nothing below it."""
    named = max(j for j, name in enumerate(header) if name != "") + 1
    width = max([named, *(len(row) for _, row in body)])
    header = (header + [""] * width)[:width]
    body = [(i, row + [""] * (width - len(row))) for i, row in body]
    kept = [j for j in range(width) if j < keys[0] or j in keys or not _is_note(header[j], body, j, j < named)]
    for j in (j for j in range(width) if j not in kept):
        if found := next(((i, row[j]) for i, row in body if is_number(row[j])), None):
            place = f"{where}, row {found[0]}: {found[1]!r:.40}"
            if is_delimited and j == named:
                raise InputError(f"{place} is beyond the last header; is it a decimal comma?")
            warn(f"{place} is in a column with no header, which is ignored")
    rows = ((i, [row[j] for j in kept]) for i, row in body)
    return [header[j] for j in kept], [(i, row) for i, row in rows if any(cell != "" for cell in row)]


def _is_note(name: Any, body: list[Row], j: int, is_inside: bool) -> bool:
    """Between two headers, a full column may be the labels. A remark in the header's row may go on below it."""
    cells = [row[j] for _, row in body if row[j] != ""]
    if name == "":
        return not (is_inside and len(cells) == len(body))
    return not cells or (bool(FOOTER.match(str(name))) and len(cells) < len(body) and not any(map(is_number, cells)))
