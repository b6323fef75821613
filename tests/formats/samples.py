"""One model in three formats, each with what is peculiar to it."""

import numpy as np

from fastlp import Model
from tests.problems import INF

FIELDS = ("c", "A", "row_lower", "row_upper", "col_lower", "col_upper", "offset", "maximize", "integrality")
MODEL = Model(
    [3, 2, -1.5],
    [[1, 1, 0], [1, -2, 1], [0, 1, 1]],
    [-INF, 0.1, 3],
    [4, 0.3, 3],
    [0, -INF, -1],
    [5, INF, INF],
    maximize=True,
    offset=7,
    integrality=[1, 0, 0],
    row_names=["cap", "mix", "sum"],
    col_names=["crème", "y", "z"],
)
SAMPLES = {
    "mps": """* a comment
NAME sample
OBJSENSE
    MAX
ROWS
 N  gain
 L  cap $ a comment too
 G  mix
 N  spare
 E  sum
COLUMNS
    m1  'MARKER'  'INTORG'
    crème  gain 3  cap 1
    crème  mix 1   spare 9
    m2  'MARKER'  'INTEND'
    y  gain 2  cap 1
    y  mix -1  mix -1
    y  sum 1
    z  gain -15D-1  mix 1
    z  sum 1
RHS
    rhs  cap 4  mix 0.1
    rhs  sum 3  gain -7
RANGES
    mix 0.2
BOUNDS
 UP b crème 5
 FR b y
 LO b z -1
 UP b z 1e30
ENDATA
""",
    "cplex_lp": """\\ a comment
Maximize
 gain: 3 crème + 2y
   - 1.5 z + 7
Subject To
 cap: crème + y <= 4
 mix: 0.1 <= crème - y - y + z <= 0.3
 sum: y + z - 1
   = 2
Bounds
 crème <= 5
 y free
 -1 <= z <= +inf
Generals
 crème
Semi-continuous
End
""",
    "lp_solve": """/* a comment
*/ max: + 3*crème 2y -1.5 z + 7;
cap: 4 >= crème + y; // another
mix: crème + z >= 2 y + 0.1;
mix: <= 0.3;
sum: y - -z + 1 = 4;
2 crème <= 10;
-z <= 1;
int crème;
free y;
""",
}


def assert_same(model, expected, fields=(*FIELDS, "row_names", "col_names")):
    for field in fields:
        np.testing.assert_array_equal(getattr(model, field), getattr(expected, field), err_msg=field)


def use_scanners(monkeypatch, is_on):
    """However long the text is."""
    monkeypatch.setattr("fastlp._formats.scanning._is_worth_scanning", lambda text: is_on)
