"""The steps of the simplex method that take another form on sparse factors. Importing this registers them."""

from . import bound_flipping, crash, pricing

__all__ = ["bound_flipping", "crash", "pricing"]
