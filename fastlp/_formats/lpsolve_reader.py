"""The lp_solve LP reader, after the format's specification in lp_solve 5.5."""

import math
import re

from .._model.model import Model
from .cplex_reader import SENSE
from .lp_syntax import Parser, Relation, with_plain_signs, without_comments
from .names import unused
from .source import ModelText

COMMENTS = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
NAME = r"(?:[^\W\d]|\u221e)[\w\[\]{}/.&\#$%~'@^\u2019\u2032]*+"
UNNAMED = re.compile(r"R?([1-9][0-9]{0,17})")  # how a range refers to a row with no label
DECLARATIONS = ("int", "integer", "bin", "binary", "free", "sec", "sin")
UNSUPPORTED = dict.fromkeys(("sos", *(f"sos{order}" for order in range(1, 10))), "special ordered sets (SOS)")


def read_lpsolve(source: ModelText) -> Model:
    for comment in COMMENTS.finditer(source.text):
        if comment[0].startswith("/*") and not comment[0][2:].endswith("*/"):
            raise source.error(comment.start(), "this comment is never closed, so the file may be truncated")
    text = with_plain_signs(without_comments(source.text, COMMENTS))
    if not text.endswith(";"):
        raise source.error(max(len(text) - 1, 0), "the last statement has no ';', so the file may be truncated")
    return _Reader(source, text).read()


class _Reader(Parser):
    needs_signs = False
    has_semicolons = True
    infinities = (*Parser.infinities, "infinite")

    def __init__(self, source: ModelText, text: str) -> None:
        super().__init__(source, text, NAME, "^")
        self.given_lower: set[int] = set()

    def read(self) -> Model:
        start = self.token
        sense = self.label()
        if sense is not None and not re.fullmatch(SENSE, sense, re.IGNORECASE):
            raise self.source.error(start.offset, "expected the objective first, after min: or max:")
        self.draft.maximize = sense is None or sense[1] in "aA"
        self.objective()
        self._end_statement()
        while self.token.kind:
            self._statement()
        self.draft.warn_of_unused()
        model = self.draft.finish(self.row_names())
        if sense is None:
            cause = "the objective has no min: or max:, on which versions of lp_solve disagree; it is maximised"
            self.source.warn(start.offset, cause)
        return model

    def _statement(self) -> None:
        if self.scan_rows():
            return
        if bounds := self.scan_bounds():
            for column, lower, upper, _, _ in bounds:
                self._bound(column, lower, upper)
            return
        if self._is_declaration():
            self._declaration()
        elif self.token.kind != ";":
            self._relation()
        self._end_statement()

    def _end_statement(self) -> None:
        if not self.skip(";"):
            raise self.unexpected("';'")

    def _is_declaration(self) -> bool:
        word = self.token.text.lower()
        return (word in DECLARATIONS or word in UNSUPPORTED) and self.next.kind == "name"

    def at_end_of_expression(self, is_last: bool) -> bool:
        """Terms need no signs between them, so a forgotten ';' must not swallow the next statement."""
        return self.next.kind == ":" or self._is_declaration()

    def _relation(self) -> None:
        offset = self.token.offset
        label = self.label()
        left = self.expression()
        relation = self.relation(left)
        if label is not None and left.is_empty and not relation.terms:
            self._range(label, relation, offset)
        elif label is None and len(relation.terms) == 1 and relation.terms.values[0] == 0:
            if (relation.lower or 0) > 0 or (relation.upper or 0) < 0:
                raise self.source.error(offset, "with a coefficient of 0, this bound can never hold")
        elif label is None and len(relation.terms) == 1:
            self._bound(*self.bounds_of(relation, offset))
        else:
            self.add_row(label, relation, offset)

    def add_row(self, label: str | None, relation: Relation, offset: int) -> None:
        if label is not None and label in self.draft.rows:
            given = label
            label = unused(label, self.draft.rows)
            self.source.warn(offset, f"there is already a row named {given!r}, so this one is {label!r}")
        super().add_row(label, relation, offset)

    def _range(self, label: str, relation: Relation, offset: int) -> None:
        draft = self.draft
        place = UNNAMED.fullmatch(label)
        row = draft.rows.get(label, place and draft.rows.get(int(place[1]) - 1))
        if row is None:
            raise self.source.error(offset, f"a range must come after its row, and there is no row named {label!r}")
        for side, sides in ((relation.lower, draft.row_lower), (relation.upper, draft.row_upper)):
            if side is not None and math.isfinite(sides[row]):
                raise self.source.error(offset, f"row {label!r} already has a bound on that side")
            sides[row] = sides[row] if side is None else side

    def _bound(self, column: int, lower: float | None, upper: float | None) -> None:
        """A first lower bound replaces the default of 0. After that, as in lp_solve, the tighter one holds."""
        draft = self.draft
        if lower is not None:
            draft.col_lower[column] = max(lower, draft.col_lower[column]) if column in self.given_lower else lower
            self.given_lower.add(column)
        if upper is not None:
            draft.col_upper[column] = min(upper, draft.col_upper[column])

    def _declaration(self) -> None:
        draft = self.draft
        keyword = self.take()
        kind = keyword.text.lower()
        if kind in UNSUPPORTED:
            raise self.source.error(keyword.offset, f"{UNSUPPORTED[kind]} are not supported")
        while self.token.kind == "name" and not (self.token.starts_line and self._is_declaration()):
            _, name, offset, _ = self.take()
            self.skip(",")
            if (column := draft.columns.get(name)) is None:
                self.source.warn(offset, f"{name!r} is declared {kind} but never used, and is ignored")
            elif kind == "free":
                if draft.col_upper[column] < math.inf or (
                    column in self.given_lower and draft.col_lower[column] > -math.inf
                ):
                    self.source.warn(offset, f"free drops the earlier bounds of {name!r}, as in lp_solve")
                draft.col_lower[column] = -math.inf
                draft.col_upper[column] = math.inf
            elif kind == "sec":
                draft.semicontinuous.add(column)
            else:
                draft.integers.add(column)
                if kind == "sin":
                    draft.semicontinuous.add(column)
                if kind.startswith("bin"):
                    draft.col_lower[column] = 0.0
                    draft.col_upper[column] = 1.0
