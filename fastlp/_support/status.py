"""How a problem ended."""

import enum
import sys
from typing import Any

from fastlp_kernels import codes
from fastlp_kernels.operand import to_host


class Status(enum.IntEnum):
    """How a problem ended. The first five are SciPy's codes.

    Attributes
    ----------
    OPTIMAL
        An optimum was found, and has passed the check.
    LIMIT
        A limit on iterations, nodes or time was reached.
    INFEASIBLE
        No point meets the constraints.
    UNBOUNDED
        The objective improves without limit.
    NUMERICAL
        No answer passed the check.
    INVALID
        The problem's own numbers hold NaN, or infinity where none may be.
    """

    OPTIMAL = codes.OPTIMAL
    LIMIT = codes.LIMIT
    INFEASIBLE = codes.INFEASIBLE
    UNBOUNDED = codes.UNBOUNDED
    NUMERICAL = codes.NUMERICAL
    INVALID = codes.INVALID

    def __cupy_get_ndarray__(self) -> Any:
        """CuPy takes no subclass of int as an operand, but asks this of what it does not know."""
        return sys.modules["cupy"].asarray(self.value, "int8")


MESSAGES = {
    Status.OPTIMAL: "An optimal solution was found.",
    Status.LIMIT: "A limit on iterations, nodes or time was reached.",
    Status.INFEASIBLE: "The problem is infeasible.",
    Status.UNBOUNDED: "The problem is unbounded.",
    Status.NUMERICAL: "Numerical difficulties: no answer passed the check.",
    Status.INVALID: "The problem is invalid: it holds NaN, or infinity where none may be.",
}


def tally(status: Any) -> dict[Status, int]:
    """How many problems have each status that occurs."""
    status = to_host(status)
    counts = {code: int((status == code.value).sum()) for code in Status}
    return {code: count for code, count in counts.items() if count}


def describe(status: Any) -> str:
    if status.ndim == 0:
        return MESSAGES[Status(int(status))]
    shares = ", ".join(f"{count:,} {code.name.lower()}" for code, count in tally(status).items())
    return f"{status.size:,} problem{'s' * (status.size != 1)}" + (f": {shares}." if shares else ".")
