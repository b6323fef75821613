"""Understanding an answer. None of this is on the batched path."""

from .exact import solve_exact
from .infnum import InfNum
from .ranging import ranging
from .simplify import simplify
from .tableau import Tableau
from .vertices import optimal_vertices

__all__ = ["InfNum", "Tableau", "optimal_vertices", "ranging", "simplify", "solve_exact"]
