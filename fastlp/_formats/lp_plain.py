"""Patterns for the plain forms that programs write, so that a large LP file is not read token by token.

Each takes only text that the parser would read in the same way. Anything else does not match, and is left to it.
"""

import functools
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .source import as_bound

Sides = tuple[float | None, float | None]  # None for one that is not given

# The exponent is short, so that no number overflows.
NUMBER = r"(?>[0-9]{1,99}+\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]{1,2}+)?+(?![0-9]|[eE][+-]?[0-9])"
SIDE = rf"[+-]?+(?:{NUMBER}|(?i:inf(?:inity)?+))"
SEPARATOR = ":"  # between sums; it cannot start a term in either format
MIN_RUN = 4  # terms; fewer are read sooner token by token
CACHED = 1024  # numbers, as most files repeat a few


class Plain(NamedTuple):
    term: re.Pattern[str]  # a SEPARATOR if there is one, and its sign, number and name
    run: re.Pattern[str]  # of terms that are each followed by a sign
    row: re.Pattern[str]  # its label, terms, relation and right-hand side
    bound: re.Pattern[str]  # lower <= name, then a relation and a number; either half may be absent


@functools.cache
def plain_forms(any_name: str, statement_end: str) -> Plain:
    name = rf"(?!(?i:inf)|\u221e)(?>{any_name})(?<!\xb2)(?<!\^2)"
    product = rf" *+(?:{NUMBER})?+ *+{name}"
    return Plain(
        term=re.compile(rf"\s*+({SEPARATOR}?+)\s*+([+-]?+) *+({NUMBER})?+ *+({any_name})"),
        run=re.compile(rf"(?:\s*+[+-]{product}(?=\s*+[+-])){{{MIN_RUN},}}+"),
        row=re.compile(
            rf"\s*+({name}) *+:((?:\s*+[+-])?+{product}(?:\s*+[+-]{product})*+)\s*+([<>]?=) *+({SIDE}){statement_end}"
        ),
        bound=re.compile(rf"\s*+(?:({SIDE}) *+<= *+)?+({name})(?: *+([<>]?=) *+({SIDE}))?+{statement_end}"),
    )


@functools.lru_cache(CACHED)
def _coefficient(number: str | None) -> float:
    return float(number or 1)


def read_sums(plain: Plain, sums: Iterable[str]) -> tuple[np.ndarray, list[str], np.ndarray]:
    """For each of their terms: the number of its sum, its name and its coefficient."""
    parts = plain.term.split(f" {SEPARATOR}".join(["", *sums]))
    separators, signs, numbers, names = (parts[group::5] for group in range(1, 5))
    starts_sum = np.fromiter(map(len, separators), np.int64)
    is_negative = np.fromiter(map("-".__eq__, signs), bool)
    values = np.fromiter(map(_coefficient, numbers), float, len(numbers))
    return starts_sum.cumsum() - 1, names, np.where(is_negative, -values, values)


def _sides(low: str | None, sign: str | None, side: str | None) -> Sides:
    low = low or (side if sign != "<=" else None)
    high = side if sign != ">=" else None
    return None if low is None else as_bound(float(low) + 0.0), None if high is None else as_bound(float(high) + 0.0)


@functools.lru_cache(CACHED)
def read_bounds(low: str | None, sign: str | None, side: str | None) -> Sides | None:
    """None for a form that is not a bound, or that no value can meet."""
    if not (low or sign) or (low and sign and sign != "<="):
        return None
    lower, upper = _sides(low, sign, side)
    return None if lower == math.inf or upper == -math.inf else (lower, upper)


@functools.lru_cache(CACHED)
def row_sides(sign: str, side: str) -> tuple[float, float] | None:
    """None if no value can meet them."""
    if not (sides := read_bounds(None, sign, side)):
        return None
    return -math.inf if sides[0] is None else sides[0], math.inf if sides[1] is None else sides[1]
