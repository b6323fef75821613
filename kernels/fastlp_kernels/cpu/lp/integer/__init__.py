"""Branch and cut, on either simplex engine. Read problem.py and tree.py first, then search.py.

No step may lose a point that is feasible up to the rounding of the data. So each allows for that and for its own
rounding, and the engines only suggest: every bound, conflict and cut is derived again from the problem's rows.
"""
