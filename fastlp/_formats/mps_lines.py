"""Cutting an MPS file into sections and fields, by spaces (free format) or by columns (fixed)."""

import re
from collections.abc import Callable, Iterator

from .source import ModelText

SECTIONS = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "LAZYCONS", "USERCUTS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
ALIASES = {"OBJSENCE": "OBJSENSE", "OBJECTIVE": "OBJNAME"}
UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    "CSECTION": "cone constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
}
HEADERS = SECTIONS | UNSUPPORTED.keys() | ALIASES.keys() | {"ENDATA"}
FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
FIXED_GAPS = (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48, 61)
LINE = re.compile(r"^(?!\*)[^\S\n]*+(?!\*\s)\S.*", re.MULTILINE)  # neither blank nor a comment


def data_lines(
    source: ModelText, is_fixed: bool, scan: Callable[[str, int], int]
) -> Iterator[tuple[str, list[str], int]]:
    """Each line's section, fields and offset. `scan` may take lines first: it returns the offset after them."""
    section, end = "", 0
    while match := LINE.search(source.text, end):
        line = match.group()
        offset = match.start()
        if not is_fixed and (end := scan(section, offset)) > offset:
            continue
        end = match.end()
        fields = line.split()
        header = fields[0].upper()
        if header in HEADERS and _is_header(line, fields, section):
            section = ALIASES.get(header, header)
            fields = fields[1:]
            if section == "ENDATA":
                _check_rest(source, match.end())
                return
            if section in ("OBJSENSE", "OBJNAME") and fields:
                yield section, fields, offset
        elif section in UNSUPPORTED:
            raise source.error(offset, f"{UNSUPPORTED[section]} are not supported (section {section})")
        elif section in ("", "NAME") or (len(fields) == 1 and section not in ("OBJSENSE", "OBJNAME")):
            raise source.error(offset, "expected the name of an MPS section, such as ROWS or COLUMNS, or a whole entry")
        else:
            yield section, _fixed_fields(source, line, offset) if is_fixed else fields, offset
    raise source.truncated("the file has no ENDATA")


def _is_header(line: str, fields: list[str], section: str) -> bool:
    """A row, a column or a set may be named RHS too, and in free format its line need not be indented."""
    if len(fields) == 1 or section in ("", "NAME") or fields[1][0] in "$*":
        return len(fields) < 3 or section in ("", "NAME") or not line[0].isspace()
    return not line[0].isspace() and (len(fields) == 2 or fields[0].upper() not in SECTIONS)


def _check_rest(source: ModelText, end: int) -> None:
    """Some writers put a quadratic objective after ENDATA."""
    for match in LINE.finditer(source.text, end):
        if (header := match.group().split()[0].upper()) in UNSUPPORTED:
            raise source.error(match.start(), f"{UNSUPPORTED[header]} are not supported (section {header})")


def _fixed_fields(source: ModelText, line: str, offset: int) -> list[str]:
    if "'MARKER'" in line.upper() or len(line.split()) == 1:
        return line.split()
    for start in (14, 39):
        line = line[:start] if line[start : start + 1] == "$" else line
    if any(line[gap : gap + 1].strip() for gap in FIXED_GAPS):
        raise source.error(offset, "a field is outside its columns, which fixed format needs for names with spaces")
    return [field for start, end in FIXED_FIELDS if (field := line[start:end].strip())]
