"""What both back ends share for linear programs: the problem types and the tolerances."""
