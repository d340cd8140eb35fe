"""Small model files, whose optima can be worked out on paper."""

#: The optimum is 50.5, at 3, 3, 3.
BAKERY = """\\ Loaves and cakes come in whole trays.
Maximize
 profit: 5 loaves + 8 cakes + 0.5 dough + 10
Subject To
 oven: loaves + cakes <= 6
 flour: 5 loaves + 9 cakes + dough <= 45.5
Bounds
 dough <= 3
General
 loaves cakes
End
"""

EVERY_SECTION = """NAME          ALL
OBJSENSE
    MAX
ROWS
 L  less
 N  gain
 G  more
 E  up
 E  down
COLUMNS
    a         gain      1.5            less      1
    a         more      1D1
    M         'MARKER'                 'INTORG'
    b         gain      -2             up        1
    c         down      1
    M         'MARKER'                 'INTEND'
    d         less      1
    e         less      1
    f         less      1
    g         less      1
    h         less      1
RHS           SET
    SET       gain      -7             less      4
    SET       more      0.1            up        2
    SET       down      2
RANGES
    R         less      -3             more      0.2
    R         up        1              down      -1
BOUNDS
 UP B         a         -1
 LI B         c         2
 FR B         d
 MI B         e
 UP B         e         5
 BV B         f
 FX B         g         3
 LO B         h         2
 SC B         h         9
SOS
 S2 SOS       set       1
    d         2
    a         1
    e         3
QUADOBJ
    a         a         -4
    a         d         1
QCMATRIX      less
    d         e         0.5
    e         d         0.5
ENDATA
"""

#: The least tin for a can, 2r² + 2rh with r²h ≥ 250, is 150.
CAN = """g3 1 1 0
 2 1 1 0 0
 1 1 0 0 0 0
 0 0
 2 2 2
 0 0 0 1
 0 0 0 0 0
 2 2
 0 0
 1 0 0 0 0
V2 0 0
o5
v0
n2
C0
o2
v2
v1
O0 0
o2
n2
o0
v2
o2
v0
v1
r
2 250
b
0 0.1 20
0 0.1 40
k1
1
J0 2
0 0
1 0
G0 2
0 0
1 0
"""

#: Buy now at 1, or later at 3, to meet a demand.
CORE = """NAME          SHOP
ROWS
 N  cost
 L  room
 G  need
COLUMNS
    now       cost      1              room      1
    now       need      1
    late      cost      3              need      1
RHS
    RHS       room      100            need      1
ENDATA
"""
TIME = "TIME SHOP\nPERIODS\n now room ONE\n late need TWO\nENDATA\n"
STOCH = """STOCH SHOP
BLOCKS DISCRETE
 BL B TWO 0.5
    RHS need 10
    late cost 3
 BL B TWO 0.5
    RHS need 20
ENDATA
"""
