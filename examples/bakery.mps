* A bakery's plan for one day: how many trays of each product earn the most.
* Flour and butter are in kg, the oven and the bakers in minutes. Upper bounds are
* what the shop can sell, and a cafe has a standing order for pastries.
NAME bakery
OBJSENSE
    MAX
ROWS
 N  profit
 L  flour
 L  butter
 L  oven
 L  bakers
 G  cafe_order
COLUMNS
    sourdough  profit 38  flour  7.0
    sourdough  oven   14  bakers 30
    baguette   profit 22  flour  5.0
    baguette   oven    8  bakers 18
    croissant  profit 41  flour  1.6
    croissant  butter 0.9 oven   6
    croissant  bakers 45  cafe_order 1
    brioche    profit 33  flour  2.5
    brioche    butter 1.1 oven   10
    brioche    bakers 25  cafe_order 1
RHS
    rhs  flour 260  butter 22
    rhs  oven  600  bakers 1700
    rhs  cafe_order 12
BOUNDS
 UP bound sourdough 24
 UP bound baguette  26
 UP bound croissant 16
 UP bound brioche   14
ENDATA
