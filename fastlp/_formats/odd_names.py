"""Names in a CPLEX LP file that look like syntax: `Oslo\u2013Bergen`, Gurobi's `t-shirt`, `inf`, and `area_m\xb2`.

The character that would mislead the parser is masked by one of private use, and put back when the model is made.
"""

import re

from .._support.text import MINUS_SIGNS
from .authors import author
from .source import ModelText

PRIVATE = 0xF0000
DASHES = "".join(map(chr, MINUS_SIGNS)).replace("\u2212", "") + "\xd7\xb7"  # a true minus sign is always one
GUROBI_SIGNS = "-+*^"
SQUARE = "\xb2"
UNMASK = {PRIVATE + ord(it): it for it in DASHES + GUROBI_SIGNS + SQUARE + "iI"}
KEYWORDS = ("semi-continuous", "multi-objectives")

NAME_START = r"[^\s\d.+\-<>=*^\[\]" + re.escape("".join(map(chr, MINUS_SIGNS))) + "]"
GLUED = re.compile(r"[^\W\d]\w*+[+<>=\u2212\u2264\u2265]|(?<![\w.])\d[\d.]*+(?![eE][-+]?\d)[^\W\d]")  # as people type
HYPHEN = re.compile(r"-(?<=[^\W\d]-)(?=[^\W\d])")
USUAL_INFINITY = r"(?<=<= \+i)nf\n|(?<=\n -i)nf <= [a-hj-zA-HJ-Z]"  # the ends of a range, as programs write them
INFINITY = re.compile(rf"[iI](?<![^\s+\-<>=:].)(?!{USUAL_INFINITY})(?i:nf(?:inity)?)(?![^\s+\-<>=:])")
AFTER_RELATION = re.compile(r"[<>=]\s*[+-]?\s*$")
STARTS_STATEMENT = re.compile(r"[\n:] *[+-]? *$")
RELATION = re.compile(r" *[<>=]+(?P<number> *[+-]? *(?:[\d.]+(?:e[+-]?\d+)?|inf(?:inity)?) *$)?", re.I | re.M)


def _masked(word: str, characters: str) -> str:
    return word.translate({ord(it): PRIVATE + ord(it) for it in characters})


def unmasked(name: str) -> str:
    return name if name.isascii() else name.translate(UNMASK)


def mask_infinities(text: str) -> str:
    """`inf` is a number as a right-hand side, and as the lower end of a range. Anywhere else it is a name."""

    def masked(match: re.Match[str]) -> str:
        before = text[max(match.start() - 20, 0) : match.start()]
        after = RELATION.match(text, match.end())
        is_number = (
            AFTER_RELATION.search(before) if after is None else STARTS_STATEMENT.search(before) and not after["number"]
        )
        return match[0] if is_number else _masked(match[0][0], "iI") + match[0][1:]

    return INFINITY.sub(masked, text) if "inf" in text.lower() else text


def _words_with(text: str, characters: str) -> dict[str, int]:
    """Those that start as a name, with their first places."""
    if not any(it in text for it in characters):
        return {}
    pattern = rf"(?<![^\s:]){NAME_START}[^\s:{re.escape(characters)}]*+[{re.escape(characters)}][^\s:]*+"
    return {match[0]: match.start() for match in reversed(list(re.finditer(pattern, text)))}


def _stand_alone(word: str, characters: str, words: set[str]) -> list[bool]:
    """For each piece between the characters, whether it is a number or a variable in its own right."""
    pieces = [piece.lstrip("0123456789.") for piece in re.split(f"[{re.escape(characters)}]", word)]
    return [not piece or piece in words for piece in pieces]


def mask_signs(source: ModelText, text: str) -> str:
    """Gurobi puts spaces around every sign. In another file that does, a word that is no sum of variables is a name."""
    is_gurobi = author(source) == "Gurobi"
    if text.isascii() and not is_gurobi:
        _warn_of_hyphens(source, text)
        return text
    characters = DASHES + SQUARE + GUROBI_SIGNS * is_gurobi
    found = {word: place for word, place in _words_with(text, characters).items() if word.lower() not in KEYWORDS}
    if not found or (not is_gurobi and GLUED.search(text)):
        return text
    words = set(re.split(r"[\s:]+", text))
    names = {}
    for word, place in sorted(found.items(), key=lambda it: it[1]):
        alone = _stand_alone(word, characters, words)
        if is_gurobi or not all(alone):
            names[word] = _masked(word, characters)
        if (all(alone) and SQUARE not in word) or (any(alone) and not all(alone) and not is_gurobi):
            reading = "a name" if word in names else "an expression"
            source.warn(place, f"{word!r} could be one name or an expression; it is read as {reading}")
    return re.sub(r"[^\s:]+", lambda match: names.get(match[0], match[0]), text)


def _warn_of_hyphens(source: ModelText, text: str) -> None:
    if HYPHEN.search(text) and not GLUED.search(text):
        words = set(re.split(r"[\s:]+", text))
        for word, place in _words_with(text, "-").items():
            if word.lower() not in KEYWORDS and not any(_stand_alone(word, "-", words)):
                return source.warn(place, f"{word!r} is read as a difference; Gurobi would take it for one name")
