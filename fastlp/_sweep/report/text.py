"""A report as plain text."""

from ..._support.printing import cell, shortened, table
from .sections import Section

SHOWN = 15  # rows of a long table


def as_text(sections: list[Section]) -> str:
    """A table's header stands for its title."""
    return "\n\n".join([sections[0].title, *filter(None, map(_section, sections))])


def _section(section: Section) -> str:
    rows, more = shortened(section.rows, SHOWN) if section.is_ranked else (section.rows, [])
    lines = [table(section.header, rows, section.digits), *more] if rows else []
    return "\n".join([*lines, cell(section.note)] if section.note else lines)
