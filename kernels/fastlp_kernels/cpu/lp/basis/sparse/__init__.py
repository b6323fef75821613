"""A basis held as sparse LU factors. Importing this registers its implementation of the interface."""

from . import building, checkpoint, products, residuals, resizing, weights
from .state import Revised, new_revised, set_pattern

__all__ = [
    "Revised",
    "building",
    "checkpoint",
    "new_revised",
    "products",
    "residuals",
    "resizing",
    "set_pattern",
    "weights",
]
