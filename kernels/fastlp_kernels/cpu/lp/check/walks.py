"""An upper bound on the amplification along every chain of up to MAX_WALK rows or columns, whatever their lengths.

It is the largest product of ratios along any walk in the matrix. That is far too high to reject an answer by, but it is
found once for a matrix, and it spares most models the search of doubletons.py.
"""

from ....lp import tolerances
from ...native import Floats, inline, kernel
from .amplification import set_peaks
from .chains import Chains, amplify
from .magnitudes import entries_of, entry_at


@inline
def _extend_walks(chains: Chains, amplification: Floats) -> None:
    leverage = chains.leverage
    for i in range(chains.m):
        row = chains.n + i
        for e in entries_of(chains.matrix, i):
            j, magnitude = entry_at(chains.matrix, e)
            leverage[j] = max(leverage[j], amplification[row] * magnitude)
            leverage[row] = max(leverage[row], amplification[j] * magnitude)


@kernel
def measure_walks(chains: Chains) -> None:
    """Set `upper_bound`, for a matrix whose chains have been measured."""
    bound = chains.upper_bound.value
    for v in range(chains.m + chains.n):
        bound[v] = chains.direct[v]
        chains.leverage[v] = 1.0
    for _ in range(tolerances.MAX_WALK - 1):
        _extend_walks(chains, bound)
        amplify(chains, bound)
    set_peaks(chains.upper_bound, chains.m, chains.n)
    chains.has_upper_bound = True
