"""Reading a text file however it was saved: packed or not, in any usual encoding, with any line ends."""

import codecs
import gzip
import os
import unicodedata
import zlib
from typing import Any

from .errors import InputError
from .limits import MAX_FILE_BYTES

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
SPACES = dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000\f\v"), " ")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
MINUS_SIGNS = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d"), "-")


def path_text(path: Any, argument: str = "path") -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{argument} must be a file's path, not {type(path).__name__}")
    return os.fsdecode(path)


def read_text(path: str) -> str:
    """The file's text, with "\\n" for line ends and plain spaces."""
    return _as_text(path, _decode(path, _read_bytes(path))[0])


def decode_start(path: str, size: int) -> tuple[str, str]:
    """The whole lines among a file's first bytes, as `read_text` gives them, and their encoding."""
    with open(path, "rb") as file:
        data = file.read(size)
    if b"\0" not in data[:200]:
        data = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]  # not within a character
    text, encoding = _decode(path, data)
    return _as_text(path, text).rpartition("\n")[0] + "\n", encoding


def normalised(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(SPACES | INVISIBLE))


def _as_text(path: str, text: str) -> str:
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    if not text.isascii() or any(odd in text for odd in "\f\v\x1a"):
        text = normalised(text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _read_bytes(path: str) -> bytes:
    too_large = InputError(f"{path}: the file is too large: the limit is {MAX_FILE_BYTES >> 20} MiB, unpacked")
    pieces = []
    size = 0
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                raise too_large
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            while piece := stream.read(1 << 20):
                pieces.append(piece)
                size += len(piece)
                if size > MAX_FILE_BYTES:
                    raise too_large
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is truncated or damaged ({error})") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from error
    return b"".join(pieces)


def _decode(path: str, data: bytes) -> tuple[str, str]:
    """The text, and its encoding."""
    encoding = next((encoding for mark, encoding in MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:200]:  # UTF-16 with no mark: the high bytes of ASCII are zero
        even, odd = data[:200:2].count(0), data[1:200:2].count(0)
        if min(even, odd) * 4 < max(even, odd) > len(data[:200]) // 4:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: the file is truncated, or is not the {encoding} that it starts as") from error
    # Every code page agrees on the digits and signs, so a wrong guess can only change how a name is spelled.
    try:
        return data.decode("cp1252"), "cp1252"
    except UnicodeDecodeError:
        return data.decode("latin-1"), "latin-1"
