"""What both back ends share for smooth minimisation: the problem types, traced programs and the tolerances."""
