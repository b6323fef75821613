"""The primal and dual simplex methods, on either kind of basis. Read basis/state.py first, then driver.py."""

from . import sparse

__all__ = ["sparse"]
