"""A basis held as its whole tableau. Importing this registers its implementation of the interface."""

from . import building, checkpoints, residuals, resizing, weights
from .tableau import Tableau, new_tableau

__all__ = ["Tableau", "building", "checkpoints", "new_tableau", "residuals", "resizing", "weights"]
