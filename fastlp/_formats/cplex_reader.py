"""The CPLEX LP reader, also for the dialects that PuLP, Pyomo, Gurobi, HiGHS and GLPK write."""

import math
import re

from .._model.model import Model
from .authors import author
from .lp_syntax import Parser, Relation, with_plain_signs, without_comments
from .names import is_ours, spelling
from .odd_names import mask_infinities, mask_signs, unmasked
from .source import ModelText

SENSE = "m(?:ax|in)(?:imi[sz]e|imum)?"
COMMENTS = re.compile(r"\\(?:\*[^\\]*+(?<=\*)\\|.*)")
NAME = r"[^\s0-9.,;+\-*^<>=:\[\]][^\s+\-*^<>=:\[]*+(?:\[(?:[^\s\[\]]*+\])?+[^\s+\-*^<>=:\[]*+)*+"
FREE = re.compile(r"\s*+(\S++) ++(?i:free) *+(?=\n)")
END = re.compile(r"^ *+end\b", re.IGNORECASE | re.MULTILINE)
GLPK_CONSTANT = re.compile(r"\\\* constant term = ([+-]?[\d.]+(?:e[+-]?\d+)?) \*\\")  # all that glpsol writes of it
UPPER_HALF = "~upper"  # ends the name of the second of the two rows that we write for a range
KEYWORDS = {
    "constraints": "subject to|such that|s.t.|st.|st|subjectto|subject_to|lazy constraints|user cuts",
    "bounds": "bounds|bound",
    "integers": "generals|general|gen|integers|integer|int",
    "binaries": "binaries|binary|bin",
    "end": "end",
    "semi-continuous": "semi-continuous|semis|semi",
    "special ordered sets (SOS)": "sos|sos1|sos2",
    "general constraints": "general constraints|gencons",
    "piecewise-linear objectives": "pwlobj|pwl",
}
SECTIONS = {word: section for section, words in KEYWORDS.items() for word in words.split("|")}
KEYWORD = re.compile(
    "|".join(re.escape(word).replace(r"\ ", " +") + r"(?![^\s:])" for word in sorted(SECTIONS, key=len, reverse=True)),
    re.IGNORECASE | re.ASCII,
)
# What follows a keyword that is really a name: a label's colon, a relation, or more of its expression or bound.
NAME_GOES_ON = re.compile(r" *+(?:[<>=]|free\b|(?P<sign>[+-])|(?P<colon>:) *+\S?)", re.IGNORECASE)


def read_cplex(source: ModelText) -> Model:
    text = without_comments(source.text, COMMENTS).replace("\t", " ")
    text = mask_infinities(with_plain_signs(mask_signs(source, text)))
    if not (END.search(text, max(len(text) - 100, 0)) or END.search(text)):
        raise source.truncated("the file has no End")
    return _Reader(source, text).read()


class _Reader(Parser):
    needs_signs = True
    statement_end = r"(?= *+\n\s*+[^<>=*\s])"

    def __init__(self, source: ModelText, text: str) -> None:
        super().__init__(source, text, NAME)
        self.section = "objective"
        self.has_our_ranges = is_ours(source)
        self.binaries: set[int] = set()

    def read(self) -> Model:
        self._sense()
        self.label()
        self.objective()
        while self.section != "end":
            if keyword := self._keyword():
                self.section = SECTIONS[" ".join(keyword[0].lower().split())]
                while self.token.kind and self.token.offset < keyword.end():
                    self.take()
                self.skip(":")
            else:
                self._statement()
        if self.token.kind:
            raise self.unexpected("nothing after End")
        draft = self.draft
        for column in self.binaries:
            draft.col_lower[column] = max(draft.col_lower[column], 0.0)
            draft.col_upper[column] = min(draft.col_upper[column], 1.0)
        self.name_rows()
        draft.warn_of_unused()
        self._take_constant()
        spell = spelling(self.source)
        return draft.finish(lambda name: spell(unmasked(name)))

    def _take_constant(self) -> None:
        if is_ours(self.source):
            self.draft.fold_constant()
        elif comment := GLPK_CONSTANT.search(self.source.text):
            self.draft.offset += float(comment[1])

    def _sense(self) -> None:
        if not re.fullmatch(SENSE, self.token.text, re.IGNORECASE):
            raise self.unexpected("Minimize or Maximize")
        self.draft.maximize = self.take().text[1] in "aA"
        self.skip(":")
        if self.text.startswith("multi-objectives", self.token.offset):
            raise self.source.error(self.token.offset, "multiple objectives are not supported")

    def _keyword(self) -> re.Match[str] | None:
        """A keyword starts its line. It may be a name all the same, as in `end: x >= 1` or `gen + x <= 5`."""
        _, word, offset, starts_line = self.token
        if not starts_line or not (match := KEYWORD.match(self.text, offset)):
            return None
        more = NAME_GOES_ON.match(self.text, match.end())
        if self.section == "objective" and SECTIONS.get(" ".join(match[0].lower().split())) == "constraints":
            return match
        if more and more["colon"]:
            return match if more[0].strip() == ":" and self.section != "constraints" else None
        if more and not (more["sign"] and word.lower() in ("bound", "bounds")):
            return None
        is_indented = self.text[offset - 1] == " "
        return None if is_indented and word in self.draft.columns and self.section != "objective" else match

    def at_end_of_expression(self, is_last: bool) -> bool:
        return (is_last and self.token.starts_line) or self.next.kind == ":" or self._keyword() is not None

    def _statement(self) -> None:
        offset = self.token.offset
        if self.section == "objective" or not self.token.kind:
            raise self.unexpected("a section such as Subject To, Bounds or End")
        if self.section == "constraints":
            if not self.plain_rows((UPPER_HALF,)):
                label = self.label()
                self._constraint(label, self.relation(self.expression()), offset)
        elif self.section == "bounds":
            if not (self.plain_bounds(self._set_bounds) or self._plain_free()):
                self._bound(offset)
        elif self.section not in ("integers", "binaries", "semi-continuous"):
            raise self.source.error(offset, f"{self.section} are not supported")
        elif self.token.kind == "name":
            column = self.draft.column(self.take().text, offset)
            (self.draft.semicontinuous if self.section == "semi-continuous" else self.draft.integers).add(column)
            if self.section == "binaries":
                self.binaries.add(column)
        else:
            raise self.unexpected("a variable")

    def _constraint(self, label: str | None, relation: Relation, offset: int) -> None:
        if label and relation.upper is not None and relation.lower is None and self._is_upper_half(label, relation):
            self.draft.row_upper[-1] = relation.upper
        else:
            self.add_row(label, relation, offset)

    def _is_upper_half(self, label: str, relation: Relation) -> bool:
        """Of the last row, if that is a range which we wrote as two."""
        draft = self.draft
        if not (self.has_our_ranges and label.endswith(UPPER_HALF)):
            return False
        is_open = (
            draft.rows.get(label.removesuffix(UPPER_HALF)) == len(draft.rows) - 1 and draft.row_upper[-1] == math.inf
        )
        return is_open and [(draft.columns[name], value) for name, value in relation.terms] == draft.last_row_terms()

    def _plain_free(self) -> bool:
        """Lines of `x free`, for known variables that have no upper bound. Returns whether there were any."""
        start = offset = self.token.offset
        draft = self.draft
        while (match := FREE.match(self.text, offset)) and (column := draft.columns.get(match[1])) is not None:
            if draft.col_upper[column] < math.inf:
                break
            draft.col_lower[column] = -math.inf
            offset = match.end()
        if offset > start:
            self.seek(offset)
        return offset > start

    def _bound(self, offset: int) -> None:
        draft = self.draft
        lower: float | None
        upper: float | None
        if self.token.kind == "name" and self.next.text.lower() == "free":
            column = draft.column((self.take(), self.take())[0].text, offset)
            lower = -math.inf
            upper = None
            if draft.col_upper[column] < math.inf and author(self.source) != "CPLEX or COIN-OR":
                self.source.warn(offset, "the upper bound before Free is kept, as in cbc and Gurobi; CPLEX drops it")
        else:
            column, lower, upper = self.bounds_of(self.relation(self.expression()), offset)
        self._set_bounds(column, lower, upper)

    def _set_bounds(self, column: int, lower: float | None, upper: float | None) -> None:
        draft = self.draft
        draft.col_lower[column] = draft.col_lower[column] if lower is None else lower
        draft.col_upper[column] = draft.col_upper[column] if upper is None else upper
