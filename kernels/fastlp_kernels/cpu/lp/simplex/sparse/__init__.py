"""The steps of the simplex method that take another form on sparse factors. Importing this registers them."""

from . import crash, flips, pricing

__all__ = ["crash", "flips", "pricing"]
