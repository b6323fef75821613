"""The simplex method on a condensed tableau. Read tableau.py first, then driver.py."""
