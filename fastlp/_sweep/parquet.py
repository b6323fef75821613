"""A part as a Parquet file. Its footer holds a checksum of the whole file, of its sweep and of its place there."""

import json
import re
import zlib
from typing import Any

import numpy as np

from .._support.errors import require
from .part import Headers, Part, columns

FOOTER = b"fastlp"
BLANK = b"fastlp-crc32=00000000"
CHECKSUM = re.compile(rb"fastlp-crc32=[0-9a-f]{8}")


def encode(part: Part, names: Headers) -> bytes:
    arrow, parquet = require("pyarrow", "data"), require("pyarrow.parquet", "data")
    sink = arrow.BufferOutputStream()
    table = arrow.table(columns(part._asdict(), names), metadata={FOOTER: json.dumps(part.footer), b"checksum": BLANK})
    parquet.write_table(table, sink, use_dictionary=["status"], write_statistics=["scenario", "status", "fun"])
    return sink.getvalue().to_pybytes()


def _checksum_offset(data: bytes) -> int | None:
    footer = max(len(data) - 8 - int.from_bytes(data[-8:-4], "little"), 0)
    return max((match.start() for match in CHECKSUM.finditer(data, footer)), default=None)


def _checksum(data: bytes, place: int, identity: int, start: int) -> bytes:
    checksum = zlib.crc32(str(start).encode(), identity)
    view = memoryview(data)
    return b"fastlp-crc32=%08x" % zlib.crc32(view[place + len(BLANK) :], zlib.crc32(view[:place], checksum))


def with_checksum(data: bytes, identity: int, start: int) -> list[Any]:
    """The pieces of the file, with its checksum filled in."""
    place = _checksum_offset(data)
    assert place is not None
    return [memoryview(data)[:place], _checksum(data, place, identity, start), data[place + len(BLANK) :]]


def verify_checksum(data: bytes, identity: int, start: int, is_required: bool) -> None:
    place = _checksum_offset(data)
    if is_required if place is None else not data.startswith(_checksum(data, place, identity, start), place):
        raise ValueError("its checksum is wrong")


def read_field(file: Any, names: str | list[str]) -> np.ndarray:
    if isinstance(names, str):
        return read_field(file, [names])[:, 0]
    table = file.read(columns=names, use_threads=False)
    return np.array([table[name].to_numpy() for name in names]).reshape(len(names), file.metadata.num_rows).T


def read_footer(file: Any) -> dict[str, Any]:
    """Empty in an older folder."""
    return json.loads((file.metadata.metadata or {}).get(FOOTER, b"{}"))
