"""The entries of the linking rows and columns (see chains.py), in linked lists by line and by variable."""

import numpy as np

from ...native import Floats, Ints, Record, inline, reserved

NONE = -1
LINKS_PER_LINE = 8  # on average, that there is memory for; the rest are left out


class Links(Record):
    count: int
    line: Ints
    variable: Ints
    magnitude: Floats
    next_in_line: Ints
    next_of_variable: Ints
    first_in_line: Ints
    first_of_variable: Ints


def new_links(lines: int) -> Links:
    room = LINKS_PER_LINE * lines
    by_link = {name: reserved(room, np.int64) for name in ("line", "variable", "next_in_line", "next_of_variable")}
    by_line = {name: reserved(lines, np.int64) for name in ("first_in_line", "first_of_variable")}
    return Links(magnitude=reserved(room), **by_link, **by_line)


@inline
def clear_links(links: Links) -> None:
    links.count = 0
    for v in range(len(links.first_in_line)):
        links.first_in_line[v] = links.first_of_variable[v] = NONE


@inline
def add_link(links: Links, line: int, variable: int, magnitude: float) -> None:
    link = links.count
    if link < len(links.line):
        links.line[link] = line
        links.variable[link] = variable
        links.magnitude[link] = magnitude
        links.next_in_line[link] = links.first_in_line[line]
        links.next_of_variable[link] = links.first_of_variable[variable]
        links.first_in_line[line] = links.first_of_variable[variable] = link
        links.count += 1
