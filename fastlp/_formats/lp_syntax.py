"""What the two LP formats share: tokens, linear expressions, and relations between them."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._support.text import MINUS_SIGNS
from .draft import OBJECTIVE, Draft, extend
from .names import unused
from .scanning import Scan
from .source import FileError, ModelText, as_bound

TYPOGRAPHY = MINUS_SIGNS | str.maketrans(
    "\u2264\u2266\u2a7d\u2265\u2267\u2a7e\xd7\xb7\u22c5\uff1d\uff0b", "<<<>>>***=+"
)
TOKENS = r"""\s*+(?:
    (?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?)
  | (?P<arrow>-(?=>))
  | (?P<sign>[+-])
  | (?P<relation>[<>]=?|=[<>=]?)
  | (?P<name>{name})
  | (?P<other>.)
)"""
QUADRATIC = "quadratic terms are not supported"

# A column, its sides (None for one that is not given), whether the statement is `x free`, and its offset.
Bound = tuple[int, float | None, float | None, bool, int]


class Token(NamedTuple):
    kind: str  # number, sign, relation, name, "" at the end, or the character itself
    text: str
    offset: int
    starts_line: bool


@dataclass(slots=True)
class Terms:
    columns: array = field(default_factory=lambda: array("q"))
    values: array = field(default_factory=lambda: array("d"))

    def __len__(self) -> int:
        return len(self.columns)

    def __sub__(self, other: "Terms") -> "Terms":
        return Terms(self.columns + other.columns, self.values + array("d", [-value for value in other.values]))


class Expression(NamedTuple):
    terms: Terms
    constant: float
    is_empty: bool


class Relation(NamedTuple):
    """lower <= terms <= upper, with None for a side that was not given."""

    terms: Terms
    lower: float | None
    upper: float | None


def without_comments(text: str, comments: re.Pattern[str]) -> str:
    """Blank out the comments, so that everything else keeps its offset."""
    return comments.sub(lambda match: " " * len(match[0]), text).rstrip()


def with_plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(TYPOGRAPHY)


def _tokens(text: str, pattern: re.Pattern[str], infinities: tuple[str, ...], start: int) -> Iterator[Token]:
    for match in pattern.finditer(text, start):
        kind = match.lastgroup or ""
        word = match[kind]
        kind = word if kind == "other" else "number" if word.lower() in infinities else kind
        yield Token(kind, word, match.end() - len(word), match.start() == 0 or "\n" in match[0])
    while True:
        yield Token("", "", max(len(text) - 1, 0), True)


class Parser:
    """A format says where an expression ends, and whether its terms need signs between them."""

    needs_signs: bool
    has_semicolons: bool
    infinities: tuple[str, ...] = ("inf", "infinity", "\u221e")

    def __init__(self, source: ModelText, text: str, name: str, avoided: str) -> None:
        """`name` is the pattern of a name. One with a character of `avoided` may need more than the scanners do."""
        self.source = source
        self.text = text
        self.draft = Draft(source)
        self.tokens = re.compile(TOKENS.format(name=name), re.VERBOSE)
        self.scan = Scan(self.draft, text, name, avoided + "\xb2\u221e")
        self.seek(0)

    def seek(self, offset: int) -> None:
        self.stream = _tokens(self.text, self.tokens, self.infinities, offset)
        self.token, self.next = next(self.stream), next(self.stream)

    def _scanned(self, kernel: str, *arguments: int) -> bool:
        """Run a scanner from the token on, and pass what it takes. Returns whether it took anything."""
        start = self.token.offset
        end = self.scan.run(kernel, start, *arguments)
        if end > start:
            self.draft.describe_new_columns(start)
            self.seek(end)
        return end > start

    def scan_rows(self) -> bool:
        """Add the plain rows that start here. Returns whether there were any."""
        draft = self.draft
        if has_rows := self._scanned("scan_constraints", draft.spare_rows, self.has_semicolons):
            lower, upper = self.scan.statements("lower", "upper")
            extend(draft.row_lower, lower)
            extend(draft.row_upper, upper)
            draft.add_entries(*self.scan.terms("rows", "columns", "values"))
        return has_rows

    def scan_bounds(self) -> Iterator[Bound] | None:
        """Take the plain ones that start here."""
        if not self._scanned("scan_column_bounds", self.has_semicolons):
            return None
        columns, lower, upper, kinds, offsets = self.scan.statements("columns", "lower", "upper", "kinds", "offsets")
        sides = (np.where(np.isnan(side), np.array(None), side) for side in (lower, upper))
        return zip(*(table.tolist() for table in (columns, *sides, kinds, offsets)))

    def take(self) -> Token:
        taken, self.token, self.next = self.token, self.next, next(self.stream)
        return taken

    def skip(self, kind: str) -> bool:
        return self.token.kind == kind and bool(self.take())

    def unexpected(self, expected: str) -> FileError:
        kind, text, offset, _ = self.token
        if kind in ("[", "^", "*") or text in ("\xb2", "\xb3"):
            return self.source.error(offset, QUADRATIC if kind != "*" or self.next.kind == "name" else "stray '*'")
        if kind == "arrow":
            return self.source.error(offset, "indicator constraints are not supported")
        hint = " (decimals need a point)" if kind == "," and self.next.kind == "number" else ""
        return self.source.error(offset, f"expected {expected}, found {repr(text[:40]) if kind else 'the end'}{hint}")

    def label(self) -> str | None:
        if self.token.kind in ("name", "number") and self.next.kind == ":":
            return (self.take(), self.take())[0].text
        return None

    def at_end_of_expression(self, is_last: bool) -> bool:
        """`is_last` is set after a relation's sign, where the statement may be over."""
        raise NotImplementedError

    def expression(self, is_last: bool = False) -> Expression:
        terms = Terms()
        constant, count = 0.0, 0
        while self.token.kind in ("sign", "number", "name") and not self.at_end_of_expression(is_last and count > 0):
            if count and self.needs_signs and self.token.kind != "sign":
                raise self.unexpected("+, - or a relation")
            if not is_last and self._scanned("scan_terms"):
                columns, values = self.scan.terms("columns", "values")
                extend(terms.columns, columns)
                extend(terms.values, values)
            column, value = self._term(is_last)
            if column is None:
                constant += value
            else:
                terms.columns.append(column)
                terms.values.append(value)
            count += 1
        if math.isnan(constant):
            raise self.source.error(self.token.offset, "infinities cancel here")
        return Expression(terms, constant, count == 0)

    def _number(self, token: Token) -> float:
        return math.inf if token.text.lower() in self.infinities else float(token.text)

    def _term(self, is_last: bool) -> tuple[int | None, float]:
        value = 1.0
        while self.token.kind == "sign":
            value *= -1 if self.take().text == "-" else 1
        if self.token.kind == "number":
            value *= self._number(self.take())
            if self.token.kind == "number" and not self.at_end_of_expression(is_last):
                raise self.unexpected("a sign between two numbers")
            if not self.skip("*") and (self.token.kind != "name" or self.at_end_of_expression(is_last)):
                return None, value
        if self.token.kind != "name":
            raise self.unexpected("a number or a variable")
        _, name, offset, _ = self.take()
        if self.token.kind == "*" and self.next.kind == "number":
            value *= self._number((self.take(), self.take())[1])
        if name.endswith(("^2", "\xb2")):
            raise self.source.error(offset, QUADRATIC)
        if not math.isfinite(value):
            raise self.source.error(offset, "a coefficient must be finite")
        return self.draft.column(name, offset), value

    def objective(self) -> None:
        offset = self.token.offset
        terms, constant, _ = self.expression()
        if not math.isfinite(constant):
            raise self.source.error(offset, "the objective's constant must be finite")
        self.draft.offset = constant
        self.add_terms(OBJECTIVE, terms)

    def _comparison(self) -> tuple[str, Expression]:
        if self.token.kind != "relation":
            raise self.unexpected("<=, >= or =")
        sign = self.take().text.strip("=") or "="
        if (right := self.expression(is_last=True)).is_empty:
            raise self.unexpected("a number or a variable")
        return sign, right

    def relation(self, left: Expression) -> Relation:
        """The rest of `a <= b`, with anything on either side, or of `number <= b <= number`."""
        offset = self.token.offset
        sign, right = self._comparison()
        if self.token.kind == "relation":
            second_sign, last = self._comparison()
            if sign != second_sign or sign == "=" or left.terms or last.terms:
                raise self.source.error(offset, "a range must be number <= expression <= number, or the same with >=")
            low, high = (left, last) if sign == "<" else (last, left)
            found = Relation(right.terms, low.constant - right.constant, high.constant - right.constant)
        else:
            if right.terms and not left.terms:
                left, right, sign = right, left, {"<": ">", ">": "<"}.get(sign, sign)
            terms, side = left.terms - right.terms, right.constant - left.constant
            found = Relation(terms, None if sign == "<" else side, None if sign == ">" else side)
        lower, upper = (None if side is None else as_bound(side) for side in found[1:])
        self.draft.check_bounds(-math.inf if lower is None else lower, math.inf if upper is None else upper, offset)
        return Relation(found.terms, lower, upper)

    def bounds_of(self, relation: Relation, offset: int) -> tuple[int, float | None, float | None]:
        """The column of a relation with one term, and its bounds."""
        if len(relation.terms) != 1 or relation.terms.values[0] == 0:
            raise self.source.error(offset, "a bound must be on one variable, with a coefficient that is not 0")
        column, factor = relation.terms.columns[0], relation.terms.values[0]
        lower, upper = (None if side is None else side / factor + 0.0 for side in relation[1:])
        return (column, lower, upper) if factor > 0 else (column, upper, lower)

    def add_terms(self, row: int, terms: Terms) -> None:
        draft = self.draft
        draft.entry_rows += array("q", [row]) * len(terms)
        draft.entry_columns += terms.columns
        draft.entry_values += terms.values

    def add_row(self, label: str | None, relation: Relation, offset: int) -> None:
        terms, lower, upper = relation
        self.add_terms(self.draft.add_row(label, offset), terms)
        self.draft.row_lower.append(-math.inf if lower is None else lower)
        self.draft.row_upper.append(math.inf if upper is None else upper)

    def row_names(self) -> list[str]:
        """Rows with no label are R1, R2, ..., by their place."""
        rows = self.draft.rows
        return [name if isinstance(name, str) else unused(f"R{name + 1}", rows) for name in rows]
