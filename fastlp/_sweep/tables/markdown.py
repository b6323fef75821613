"""A table as it is pasted from a chat or a README: in a code fence, or as a Markdown table."""

import re

FENCE = re.compile(r"^ *(?:```|~~~).*$", re.MULTILINE)
RULE = re.compile(r"^(?=.*\|)(?=.*--)[ |:-]++$", re.MULTILINE)
EMPHASIS = re.compile(r"(?<![^|\n]) *(\*\*|`)([^|\n]+?)\1 *(?![^|\n])")  # around a whole cell
ESCAPE = re.compile(r"\\([*_\[\]])")


def _blank(text: str) -> str:
    """The rows keep their numbers."""
    return "\n" * text.count("\n")


def without_markdown(text: str) -> str:
    """What stands outside a pair of fences is prose."""
    if "```" in text or "~~~" in text:
        pieces = FENCE.split(text)
        text = "".join(it if i % 2 or len(pieces) < 3 else _blank(it) for i, it in enumerate(pieces))
    if "|" in text and RULE.search(text):
        text = ESCAPE.sub(r"\1", EMPHASIS.sub(r"\2", RULE.sub("", text)))
    return text
