"""The stated limits on size. Each is tested before the memory is asked for."""

from fastlp_kernels.lp.problems import MAX_DENSE_ENTRIES
from fastlp_kernels.memory import memory_limit

from .errors import InputError

MAX_ROWS, MAX_COLUMNS, MAX_NONZEROS = 1_000_000, 5_000_000, 30_000_000  # of one problem
MAX_FILE_BYTES = 256 << 20  # of a model file, once unpacked
SMALL = 16 << 20  # results of fewer bytes are not worth asking the system about


def check_size(m: int, n: int, nonzeros: int = 0, what: str = "the problem") -> None:
    """What would fit as a dense matrix is within the limits, whatever its shape."""
    if max(m, 1) * n <= MAX_DENSE_ENTRIES:
        return
    for count, most, name in (
        (m, MAX_ROWS, "rows"),
        (n, MAX_COLUMNS, "columns"),
        (nonzeros, MAX_NONZEROS, "nonzeros"),
    ):
        if count > most:
            raise InputError(f"{what} is too large: it has {count:,} {name}, and the limit is {most:,}")


def check_dense_size(m: int, n: int, what: str, advice: str = "give it as a SciPy sparse array") -> None:
    if max(m, 1) * n > MAX_DENSE_ENTRIES:
        raise InputError(
            f"{what} is too large: {m:,} rows by {n:,} columns, and the limit of a dense matrix is "
            f"{MAX_DENSE_ENTRIES:,} entries{advice and '; ' + advice}"
        )


def _check_bytes(what: str, needed: int, advice: str) -> None:
    if needed > SMALL and needed > (memory := memory_limit()):
        raise InputError(
            f"{what} need {needed / 1e9:,.1f} GB of memory, and there are {memory / 1e9:,.1f} GB; {advice}"
        )


def check_memory(count: int, bytes_each: int, advice: str = "solve the batch in pieces") -> None:
    if count * bytes_each > SMALL:
        _check_bytes(f"the results of {count:,} problems", count * bytes_each, advice)


def check_values(name: str, count: int, entries: int) -> None:
    """Of a batch of matrices. Making them takes a copy."""
    _check_bytes(f"{name} is too large: {count:,} rows of {entries:,} numbers", 16 * count * entries, "split the batch")
