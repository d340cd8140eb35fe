"""Every threshold that decides a verdict, each with its reason. `rtol` is the user's."""

# Ties

#: Two points tie if their objectives differ by less than this share of the terms that change
#: between them. A decision 0.1% from a smooth optimum has a share near 1e-3.
TIE = 1e-10
#: Rounding, which grows with the values and not with their difference, may be so many times that.
ROUNDING_IN_A_TIE = 1e3
#: The terms at one of the two points count up to this many times those at the other.
UNEVEN = 1e3
#: A tie is only read from rows whose rounding is below this share of the tolerance.
RESOLVED = 1e-2
#: A line between two optima is straight if it curves by less than this share of its terms.
STRAIGHT = 1e-6

# Whole numbers

#: The tolerance of a whole number is at most this share of the distance to the next.
OF_A_STEP = 0.25
#: A claim this close to a whole number, as a share of that distance, is one but for rounding.
AS_WHOLE = 1e-9

# Scales around zero

#: A value is around zero if it is below this share of its floor.
NEAR_ZERO = 1e-3
#: Where the floor is the size of the terms in a sum, only a sum that cancels to this share is.
CANCELLED = 1e-12
#: With no spread, the floor is this share of the variable's reach. At the default `rtol` the
#: tolerance is then the distance over which its terms change by TIE.
MEASURABLE = TIE / NEAR_ZERO
#: The least floors, at which rounding hides the tolerance. They are shares of the distance at which
#: a variable matches a binding row's terms, or the objective's terms by its bend or by its slope.
LOST_IN_A_ROW, LOST_IN_A_BEND, LOST_IN_A_SLOPE = 1e-10, 2e-6, 1e-13
#: A bound below this share of a variable's reach, such as 1e-9, stands for a claimed zero.
TOKEN_BOUND = 1e-6
#: To measure a spread, half of the scenarios gain this share of weight, and the others lose it.
TILT = 0.5

# Evidence

#: A claim that is just infeasible is first sought within this share of the tolerance.
NUDGE = 1e-2
#: A claim that agrees is called inexact if it is surely off by more than this share of its scale.
#: Less may come from the root finder or the integral in a right formula.
INEXACT = 1e-9
#: What the solver's error can add to a study's condition, as a share of its scale.
CONDITION_ERROR = 1e-8
#: To show a slope, a right-hand side is moved by these shares of its row's terms in turn.
SHIFTS = (1e-3, 1e-6, 1e-9, 1e-11)
#: Two solves of one optimum count as equal within this share of the objective's terms.
SAME_OBJECTIVE = 1e-9

# Solvers' answers

#: Solvers promise to meet a row to within this, as an amount or as a share of its terms.
FEASIBLE = 1e-6
#: The widest of solvers' usual tolerances on an integer.
AS_INTEGER = 1e-5
#: No solver tells a smaller value from zero.
PRINTED_ZERO = 1e-9

# Sampling error

#: The chance that some bound of a case fails, shared among its quantities and refinements.
RISK = 1e-4
#: How rare the rarest scenarios that are tried are: the first at which the model is solved.
TAILS = (1e-7, 1e-6, 1e-5)
#: A quantity has no bound if the last stretch of an endless tail moves it by more than this share
#: of what the stretch before did, and both by more than the second share of its other errors.
FADING, SETTLED = 0.5, 0.05
#: An endless discrete law is listed down to 1e-13. Values rarer than this must not matter.
LAST_LISTED = 1e-12
#: The probability of a worst point, which must be served but should sway no tie.
TRACE = 1e-13
#: A point is served if its rows are missed by less than this share of their sizes.
SERVED = 1e-9
#: The search for worst points also starts from a scenario that carries this share of a row's dual,
#: or whose slack is below this share of its distance from the median slack.
CARRIES, CLOSE_CALL = 0.2, 0.25
#: Two directions count as one if the cosine between them is above this.
SAME_DIRECTION = 0.97
#: Refinement aims for a sampling error of this share of `rtol`, or where that is dear the second.
AIM, DEAR_AIM = 0.1, 0.5
#: A gap above this share of its sampling error is worth more scenarios, which may prove it.
SUSPECT = 0.6
#: Sampling error narrows the box in which a tie is sought, but not below this share.
LEAST_BOX = 0.1

# Quadrature

#: With one, two and three random values, the decisions are sought to within these shares of their
#: lengths, or to within this share of `rtol` if that is less. Rounding sets the first.
CLOSENESS, OF_RTOL = (2e-10, 1e-5, 2e-4), 0.2
#: The integrals aim for these shares of that, but for no less than the last.
OF_CLOSENESS, FINEST = (0.005, 0.03, 0.1), 1e-12
#: Scenarios that are cut for the optimum also serve a claim within this share of its scale.
SAME_CUTS = 1e-7
#: To show a slope, two points are taken this share of a decision's length to either side.
STRADDLE = 3e-6
#: Below this `rtol` no sample that fits can settle what quadrature leaves open.
BEYOND_SAMPLING = 1e-4

# Games and worst cases

#: A reply within this share of a move is that move, but for rounding.
EXACT_REPLY = 1e-13
#: The slopes of the replies are measured over this share of each variable's size.
REPLY_PROBE = 1e-4
#: Newton's step is trusted where it shrinks the box that was probed by at least this factor.
REGULAR = 0.5
#: An equilibrium is put to each player's own check at this `rtol`, if it is known that closely.
TIGHT = 1e-7
#: A gain below this share of the objective's terms is no reason to leave an equilibrium.
NO_GAIN = 1e-11
#: Worst points are added until the worst exceeds its allowance by this multiple of rtol² times the
#: loss, since a smooth loss rises with the square of a distance. The second share is rounding.
SETTLED_WORST, EXACT_WORST = 1e-2, 1e-13
