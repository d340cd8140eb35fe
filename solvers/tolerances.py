"""Every threshold that decides what a solve returns, each with its reason.

Those that accept a point are shares of the point's own terms. Those that rest on guessed units
only steer the search, so a bad guess can cost time or an answer, but cannot give a wrong one.
"""

import sys

# Accepting a point

#: The rounding error of one operation.
EPSILON = sys.float_info.epsilon
#: What rounding can explain, as a share of the terms that went into a number.
ROUNDING = 50 * EPSILON
#: The cube of a smaller number underflows, so nothing smaller is told from zero.
UNDERFLOW = 1e-100
#: A variable's gradient terms must cancel to this share of their sizes. The point is then the exact
#: optimum of a model whose coefficients differ by no more.
BALANCED = 1e-12
#: Near a root of multiplicity m, a second step with the same matrix leaves a distance of
#: m/(1 − 1/m)^(m−1) − 1 times its own length. This covers a sixth power.
STEPS_TO_GO = 12
#: A curvature above minus this share of that of the gradient terms is not told from none.
FLAT_CURVATURE = 1e-6
#: The gap to a bound counts as closed below this share of the objective's variable terms. It is
#: what the solvers' tolerances on rows allow: in a linear problem, and in a nonlinear one.
CLOSED_GAP, CLOSED_CURVED_GAP = 1e-8, 1e-6
#: The share of its objective by which plain IPOPT may gain from missing a row or a bound.
IPOPT_ACCURACY = 1e-6
#: A function of one variable is least at a point if none is lower by this share of its terms there.
SAME_TERMS = 1e-11
#: A variable with no bound is followed this far. The square of more would overflow.
FARTHEST = 1e150
#: A bound this close to a whole number allows it.
WHOLE = 1e-6
#: Along a ray, each decade must gain this share of the last one's gain. A logarithm just does.
UNFADING = 0.999
#: The compiled model and Pyomo's own evaluation may differ by this share, from the order of sums.
SAME_VALUE = 1e-11

# Restating a model

#: A big M covers a variable that has no bound up to this many times its guessed size.
BEYOND_REACH = 1e9
#: A norm is resolved down to the rounding of this share of its guessed size.
TIP = 1e-9
#: Probabilities are written in decimals, so a sum may exceed what it should equal by this much.
SAME_PROBABILITY = 1e-12
#: With its kinks restated, an objective must be that of the written model to this share.
AS_WRITTEN = 1e-9
#: Where a term cannot be restated, a step below this share of its usual changes passes as a guard.
JUMP = 1e-6
#: An optimum beside a jump is taken this share of its terms away from it, well clear of rounding.
OFF_THE_BOUNDARY = 1e-10
#: SCIP sets a value beyond this aside as huge, and takes one below the second for zero.
HUGE, SOLVER_EPSILON = 1e15, 1e-9
#: Terms are tested for that up to so many times the size of a variable that has no bound, and down
#: to this share of its size from a pole. Far enough out, even a square would fail.
TESTED_REACH, NEAR_A_POLE = 1e3, 1e-3

# Newton's method

#: The barrier parameter at which IPOPT stops, in the units that it is given.
LAST_BARRIER = 1e-11
#: Keeps Newton's matrix regular where the optimum or its duals are not unique.
REGULARISATION = 1e-10
#: The same along the central path, which must still move where the slope is all but flat.
PATH_REGULARISATION = 1e-14
#: Moving a point onto its bounds by more than this share of its size voids its error bound.
CONVERGED = 1e-6
#: An optimum that slopes of opposite signs enclose within this share of its size is plain to see.
FIRST_PROBE = 1e-9
#: Newton's method goes on while each step is below this share of the last.
SHRINKING = 0.95
#: A step of this many times a variable's size shows that a neighbour's optimum is no guide.
LEAP = 10
#: A step goes this share of the way to the nearest bound.
TO_BOUNDARY = 0.999
#: A limit is taken to bind if its relative slack is below this share of its relative multiplier.
BINDING = 1e-2
#: Where the model is infinitely steep on a bound, a variable stops at this share of its distance.
SHORT_OF_BOUND = 1e-8
#: A variable near zero is given at least this share of its usual size.
LEAST_SIZE = 1e-3

# Steering the search

#: A variable below this share of its guessed size says nothing of its true size.
UNSEEN = 1e-6
#: A variable that has only this share of its value to move in is measured from a nearer origin.
FAR_ORIGIN = 1e-3
#: Units are settled once they change by less than this factor from one solve to the next.
SETTLED_UNITS = 1e2
#: Duals whose gradient terms are so many times the objective's own may be cancelling each other.
SWOLLEN = 1e2
#: A variable with less than this share of the objective's scale is solved again by itself.
MINOR = 1e-4
#: A row that IPOPT misses by more than this share of its guessed size may be infeasible.
MISSED = 1e-7
#: Rows are widened by this share of their guessed size, for feasible sets with no interior.
WIDENING = 1e-10
#: A bound further away than this share of a variable's size may be left out, and checked later.
IDLE_BOUND = 1e-3
#: Two solves that end within this share of each variable's size found the same optimum.
SAME_POINT = 1e-4
#: A search of the recourse still stands while the first stage moves by less than this share.
SAME_OPTIMA = 0.1
#: An interval wider than this many times a variable's size is no guide to where starts belong.
HUGE_INTERVAL = 1e2
#: A coefficient of an integer variable is a big M above this many times the rest of its row.
BIG_M = 1e4
#: A step of an integer is tried here if it gains less than this many closed gaps, to first order.
UNSEEN_STEP = 1e3
#: No scenario weighs less, so that one of probability 0 still has a second stage.
LEAST_WEIGHT = 1e-20

# Reusing bases

#: A limit adds to a basis if this much of its scaled line is not spanned by those before it.
INDEPENDENT = 1e-9
#: A scenario whose basis ends within this share of the first stage's size is on a kink.
ON_A_KINK = 1e-11

# Wording a failure

#: An argument that has shrunk to this share is named as being at its kink, or at its pole.
KINK, POLE = 1e-3, 1e-7
