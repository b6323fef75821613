"""The CPLEX LP reader, also for the dialects that PuLP, Pyomo, Gurobi, HiGHS and GLPK write."""

import math
import re
from collections.abc import Iterable

from .._model.model import Model
from .authors import author
from .lp_syntax import Bound, Parser, Relation, Terms, with_plain_signs, without_comments
from .names import is_ours, spelling
from .odd_names import mask_infinities, mask_signs, unmasked
from .source import ModelText

SENSE = "m(?:ax|in)(?:imi[sz]e|imum)?"
COMMENTS = re.compile(r"\\(?:\*[^\\]*+(?<=\*)\\|.*)")
NAME = r"[^\s0-9.,;+\-*^<>=:\[\]][^\s+\-*^<>=:\[]*+(?:\[(?:[^\s\[\]]*+\])?+[^\s+\-*^<>=:\[]*+)*+"
WORD = re.compile(r"\S++")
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
FIRST_WORDS = {keyword.split()[0] for keyword in SECTIONS}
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
    has_semicolons = False

    def __init__(self, source: ModelText, text: str) -> None:
        self.has_our_ranges = is_ours(source)
        super().__init__(source, text, NAME, UPPER_HALF[0] * self.has_our_ranges)
        self.section = "objective"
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
        draft.warn_of_unused()
        self._take_constant()
        spell = spelling(self.source)
        return draft.finish(self.row_names(), lambda name: spell(unmasked(name)))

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
            if not self.scan_rows():
                label = self.label()
                self._constraint(label, self.relation(self.expression()), offset)
        elif self.section == "bounds":
            self._set_bounds(self.scan_bounds() or [self._bound(offset)])
        elif self.section not in ("integers", "binaries", "semi-continuous"):
            raise self.source.error(offset, f"{self.section} are not supported")
        elif self.token.kind == "name":
            columns = [self.draft.column(self.take().text, offset), *self._known_columns()]
            (self.draft.semicontinuous if self.section == "semi-continuous" else self.draft.integers).update(columns)
            if self.section == "binaries":
                self.binaries.update(columns)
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
        return is_open and relation.terms == Terms(*draft.last_row_terms())

    def _known_columns(self) -> list[int]:
        """Take those that follow, up to a word that could start a keyword. It is much faster than token by token."""
        known, columns, end = self.draft.columns, [], 0
        for word in WORD.finditer(self.text, self.token.offset):
            if word[0] not in known or word[0].lower() in FIRST_WORDS:
                break
            columns.append(known[word[0]])
            end = word.end()
        if columns:
            self.seek(end)
        return columns

    def _bound(self, offset: int) -> Bound:
        if self.token.kind == "name" and self.next.text.lower() == "free":
            return self.draft.column((self.take(), self.take())[0].text, offset), -math.inf, None, True, offset
        return *self.bounds_of(self.relation(self.expression()), offset), False, offset

    def _set_bounds(self, bounds: Iterable[Bound]) -> None:
        col_lower, col_upper = self.draft.col_lower, self.draft.col_upper
        for column, lower, upper, is_free, offset in bounds:
            if is_free and col_upper[column] < math.inf and author(self.source) != "CPLEX or COIN-OR":
                self.source.warn(offset, "the upper bound before Free is kept, as in cbc and Gurobi; CPLEX drops it")
            if lower is not None:
                col_lower[column] = lower
            if upper is not None:
                col_upper[column] = upper
