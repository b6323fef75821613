"""Escaping the names that a format forbids. A comment at the top of the file tells our readers to undo it."""

import re
from collections.abc import Callable, Container

from .source import ModelText

NOTICE = "Written by fastlp. In a name, #XX stands for the UTF-8 byte XX, and a lone # for the empty name."
# Programs disagree on how an objective's constant is written. All understand a column that is fixed at 1.
CONSTANT = "Constant#"


def escape(name: str, forbidden: re.Pattern[str]) -> str:
    """`forbidden` must match "#"."""
    return forbidden.sub(lambda match: "#" + match.group().encode(errors="surrogatepass").hex("#").upper(), name) or "#"


def unescape(name: str) -> str:
    if name == "#":
        return ""
    if "#" not in name:
        return name
    return re.sub(
        "(?:#[0-9A-F]{2})+", lambda run: bytes.fromhex(run[0].replace("#", "")).decode(errors="replace"), name
    )


def is_ours(source: ModelText) -> bool:
    return NOTICE in source.text[:1000]


def spelling(source: ModelText) -> Callable[[str], str]:
    return unescape if is_ours(source) else str


def unused(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name
