"""What the two LP formats share: tokens, linear expressions, and relations between them."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._support.text import MINUS_SIGNS
from .draft import OBJECTIVE, Draft
from .lp_plain import plain_forms, read_bounds, read_sums, row_sides
from .names import unused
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
MAX_PLAIN_ROWS = 2000  # whose terms are held as text at once


class Token(NamedTuple):
    kind: str  # number, sign, relation, name, "" at the end, or the character itself
    text: str
    offset: int
    starts_line: bool


class Expression(NamedTuple):
    terms: list[tuple[str, float]]
    constant: float
    is_empty: bool


class Relation(NamedTuple):
    """lower <= terms <= upper, with None for a side that was not given."""

    terms: list[tuple[str, float]]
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
    statement_end: str  # a pattern
    infinities: tuple[str, ...] = ("inf", "infinity", "\u221e")

    def __init__(self, source: ModelText, text: str, name: str) -> None:
        self.source = source
        self.text = text
        self.draft = Draft(source)
        self.tokens = re.compile(TOKENS.format(name=name), re.VERBOSE)
        self.plain = plain_forms(name, self.statement_end)
        self.has_unnamed_rows = False
        self.seek(0)

    def seek(self, offset: int) -> None:
        self.stream = _tokens(self.text, self.tokens, self.infinities, offset)
        self.token, self.next = next(self.stream), next(self.stream)

    def plain_rows(self, special: tuple[str, ...] = ()) -> bool:
        """Add those that start here, while their labels are new and have no `special` end. Returns whether any were."""
        draft, match_row = self.draft, self.plain.row.match
        sums, sides = dict[str, str](), list[tuple[float, float]]()
        start = offset = self.token.offset
        for _ in range(min(MAX_PLAIN_ROWS, draft.spare_rows)):
            if not (match := match_row(self.text, offset)):
                break
            label, terms, sign, side = match.groups()
            if label in sums or label in draft.rows or label.endswith(special) or not (both := row_sides(sign, side)):
                break
            sums[label] = terms
            sides.append(both)
            offset = match.end()
        if sums:
            rows, names, values = read_sums(self.plain, sums.values())
            draft.add_entries(rows + len(draft.rows), draft.column_numbers(names, start), values)
            draft.add_rows(sums, [lower for lower, _ in sides], [upper for _, upper in sides], start)
            self.seek(offset)
        return bool(sums)

    def plain_bounds(self, set_bounds: Callable[[int, float | None, float | None], None]) -> bool:
        """Set those that start here. Returns whether there were any."""
        start = offset = self.token.offset
        known, match_bound = self.draft.columns, self.plain.bound.match
        while match := match_bound(self.text, offset):
            low, name, sign, side = match.groups()
            if not (sides := read_bounds(low, sign, side)):
                break
            set_bounds(known[name] if name in known else self.draft.column(name, match.start(1 if low else 2)), *sides)
            offset = match.end()
        if offset > start:
            self.seek(offset)
        return offset > start

    def _plain_terms(self, text: str, offset: int) -> list[tuple[str, float]]:
        _, names, values = read_sums(self.plain, [text])
        self.draft.column_numbers(names, offset)
        return list(zip(names, values.tolist()))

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
        terms: list[tuple[str, float]] = []
        constant, count = 0.0, 0
        while self.token.kind in ("sign", "number", "name") and not self.at_end_of_expression(is_last and count > 0):
            if count and self.needs_signs and self.token.kind != "sign":
                raise self.unexpected("+, - or a relation")
            if not is_last and (run := self.plain.run.match(self.text, self.token.offset)):
                terms += self._plain_terms(run[0], run.start())
                self.seek(run.end())
            name, value = self._term(is_last)
            if name is None:
                constant += value
            else:
                terms.append((name, value))
            count += 1
        if math.isnan(constant):
            raise self.source.error(self.token.offset, "infinities cancel here")
        return Expression(terms, constant, count == 0)

    def _number(self, token: Token) -> float:
        return math.inf if token.text.lower() in self.infinities else float(token.text)

    def _term(self, is_last: bool) -> tuple[str | None, float]:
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
        self.draft.column(name, offset)
        return name, value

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
            terms, side = left.terms + [(name, -value) for name, value in right.terms], right.constant - left.constant
            found = Relation(terms, None if sign == "<" else side, None if sign == ">" else side)
        lower, upper = (None if side is None else as_bound(side) for side in found[1:])
        self.draft.check_bounds(-math.inf if lower is None else lower, math.inf if upper is None else upper, offset)
        return Relation(found.terms, lower, upper)

    def bounds_of(self, relation: Relation, offset: int) -> tuple[int, float | None, float | None]:
        """The column of a relation with one term, and its bounds."""
        if len(relation.terms) != 1 or relation.terms[0][1] == 0:
            raise self.source.error(offset, "a bound must be on one variable, with a coefficient that is not 0")
        ((name, factor),) = relation.terms
        lower, upper = (None if side is None else side / factor + 0.0 for side in relation[1:])
        return (self.draft.columns[name], lower, upper) if factor > 0 else (self.draft.columns[name], upper, lower)

    def add_terms(self, row: int, terms: list[tuple[str, float]]) -> None:
        draft = self.draft
        draft.entry_rows.extend([row] * len(terms))
        draft.entry_columns.extend([draft.columns[name] for name, _ in terms])
        draft.entry_values.extend([value for _, value in terms])

    def add_row(self, label: str | None, relation: Relation, offset: int) -> None:
        """Rows with no label are R1, R2, ..., by their place; `name_rows` gives them those names."""
        terms, lower, upper = relation
        self.has_unnamed_rows |= label is None
        name = f" {len(self.draft.rows) + 1}" if label is None else label
        sides = -math.inf if lower is None else lower, math.inf if upper is None else upper
        self.add_terms(self.draft.add_row(name, *sides, offset), terms)

    def name_rows(self) -> None:
        rows = self.draft.rows
        if self.has_unnamed_rows:
            names = (unused(f"R{row + 1}", rows) if name[0] == " " else name for name, row in rows.items())
            self.draft.rows = dict(zip(names, rows.values()))
