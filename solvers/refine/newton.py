"""Put a point exactly on its binding limits, and bound its error by one more Newton step."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Mask, finite
from ..restate.norms import direction_variables
from ..tolerances import (
    BALANCED,
    CONVERGED,
    EPSILON,
    FIRST_PROBE,
    LEAP,
    ROUNDING,
    SHORT_OF_BOUND,
    SHRINKING,
    STEPS_TO_GO,
)
from ..verify.optimality import examine
from ..verify.point import Candidate, Point
from .bracket import bracket
from .system import Binding, Conditions, Matrix, State

#: Enough for a fourth power, where each step gains only a third.
_MOST_STEPS = 80
_MOST_CORRECTIONS = 3
#: At a multiple root, a step with the same matrix is far more than this share of the one before.
_SIMPLE = 1e-2


def finish(
    conditions: Conditions, start: Floats, y: Floats, binding: Binding, convex: bool
) -> Point:
    """Solve the conditions with these limits as equations and the others left out."""
    scaled, (at_lower, at_upper, active) = conditions.scaled, binding
    task, held, y = scaled.reduction.task, at_lower | at_upper, np.where(active, y, 0.0)
    z = np.select([at_lower, at_upper], [scaled.lower, scaled.upper], start)
    state = conditions.at(z, y)
    steep = held & ~np.isfinite(state.slopes)
    if steep.any():
        z = np.where(steep, z + SHORT_OF_BOUND * (start - z), z)
        state = conditions.at(z, y)
    variables, rows, sizes = conditions.variable_groups, conditions.row_groups, state.sizes
    best, last, given = None, np.full(conditions.count, np.inf), y
    may_return = np.ones(conditions.count, dtype=bool)
    # A norm that is held at its tip has no direction to find.
    matters = ~direction_variables(task.program)[scaled.places % task.program.shape[1]]
    for _ in range(_MOST_STEPS):
        matrix = Matrix.on(conditions, state, held, active)
        step = _step(conditions, matrix, state, z, y)
        z, y, lengths = step.z, step.y, conditions.largest(np.abs(step.first) / sizes)
        point, *landing = _landing(conditions, step, steep)
        if point.passed.any():
            hidden = bracket(conditions, state, z, y, step.softest, active)
            if (hidden > step.errors).any():
                errors = np.maximum(step.errors, finite(hidden))
                point = examined(conditions, landing[0], landing[1], errors, steep)
                point = point.refused(~task.jointly(point.passed))
                point = point.refused(conditions.largest(hidden) == np.inf)
        # A long step that passes only once it is cut short has no error bound yet, and goes on.
        cut = conditions.largest(np.abs(landing[0] - z) / sizes) > CONVERGED
        lucky = point.passed[: conditions.count] & cut
        # Where the slopes are all rounding they seem to cancel, but the optimum may be anywhere.
        is_blind = conditions.largest(step.errors * matters / np.maximum(np.abs(z), 1)) > LEAP
        point = point.refused(lucky | is_blind)
        if not convex and point.passed.any():
            point = point.refused(matrix.saddles())
        best = best.or_else(point) if best else point
        outside = (
            conditions.largest(np.maximum(scaled.lower - z, z - scaled.upper) - step.errors) > 0
        )
        outside[rows[~conditions.equal & (y < -step.y_errors)]] = True
        converging = (
            (lengths < SHRINKING * last) & ((lengths > EPSILON) | np.isinf(last)) & ~outside
        )
        # Duals that are not unique drift with the rounding in the rows, and may lose their signs.
        # Once the rows hold, a step from the given duals stays near them.
        returns = may_return & ~(lucky | outside) & (~converging | (lengths < BALANCED))
        returns &= task.jointly(point.feasible)[: conditions.count]
        may_return &= ~returns
        if not ((converging | lucky | returns) & ~best.passed[: conditions.count]).any():
            break
        y = np.where(returns[rows], given, y)
        z, y = np.where(lucky[variables], landing[0], z), np.where(lucky[rows], landing[1], y)
        held = held | (lucky[variables] & ((z == scaled.lower) | (z == scaled.upper)))
        state, last = conditions.at(z, y), np.where(lucky, np.inf, lengths)
    assert best is not None
    return best


@dataclass(frozen=True)
class _Step:
    """Where a Newton step and a second one with the same matrix lead, and how exact that is."""

    z: Floats
    y: Floats
    first: Floats
    errors: Floats
    y_errors: Floats
    #: The direction in which rounding in the slopes moves the point.
    softest: Floats


def _step(conditions: Conditions, matrix: Matrix, state: State, z: Floats, y: Floats) -> _Step:
    first, first_y = matrix.solve(*state.beyond_rounding(state.slopes, state.misses))
    z, y = z - first, y - first_y
    second, second_y = _correction(conditions, matrix, state, z, y)
    z, y = z - second, y - second_y
    # Each further step shrinks by about the first one's length. Close in, go on to the last digit.
    rate, last = conditions.largest(np.abs(first) / state.sizes), second
    bound = second
    for _ in range(_MOST_CORRECTIONS):
        left = rate * conditions.largest(np.abs(last) / state.sizes)
        if not (is_close := (left > EPSILON) & (left < FIRST_PROBE)).any():
            break
        before, (last, last_y) = last, _correction(conditions, matrix, state, z, y)
        last = np.where(is_close[conditions.variable_groups], last, 0.0)
        # Where the steps fall off as they do at a simple root, the latest bounds what is left.
        lengths = [conditions.largest(np.abs(each) / state.sizes) for each in (last, before)]
        is_simple = (is_close & (lengths[0] < _SIMPLE * lengths[1]))[conditions.variable_groups]
        bound = np.where(is_simple & (np.abs(last) <= _SIMPLE * np.abs(before)), last, bound)
        z, y = z - last, np.where(is_close[conditions.row_groups], y - last_y, y)
    noise, noise_y, softest = _noise(conditions, matrix, state)
    errors = STEPS_TO_GO * np.abs(bound) + noise, STEPS_TO_GO * np.abs(second_y) + noise_y
    return _Step(z, y, first, *errors, softest)


def _correction(
    conditions: Conditions, matrix: Matrix, state: State, z: Floats, y: Floats
) -> tuple[Floats, Floats]:
    """Return a further step with the same matrix.

    A slope that counts as level still holds the last digits, or only slides along a flat optimum.
    The length of the step tells which.
    """
    slopes, misses = state.beyond_rounding(*conditions.residuals(z, y)[:2])
    step, step_y = matrix.solve(slopes, misses)
    is_long = conditions.largest(np.abs(step) / state.sizes) > FIRST_PROBE
    is_level = (slopes != 0) & (np.abs(slopes) <= BALANCED / 2 * state.gradient_terms)
    slides = is_level & is_long[conditions.variable_groups]
    return matrix.solve(np.where(slides, 0.0, slopes), misses) if slides.any() else (step, step_y)


def _landing(conditions: Conditions, step: _Step, steep: Mask) -> tuple[Point, Floats, Floats]:
    """Examine the step's end. What cannot be told from zero is first tried as zero.

    A value that only tends to zero would never be small beside itself.
    """
    scaled = conditions.scaled
    z, y = np.clip(finite(step.z), scaled.lower, scaled.upper), finite(step.y)
    y = np.where(conditions.equal, y, y.clip(0))
    zeroed = np.where(np.abs(z) <= step.errors, np.clip(0.0, scaled.lower, scaled.upper), z)
    zeroed_y = np.where(np.abs(y) <= step.y_errors, 0.0, y)
    point = examined(conditions, zeroed, zeroed_y, step.errors, steep)
    task = scaled.reduction.task
    if point.passed.all():
        return point, zeroed, zeroed_y
    scenario, column = np.divmod(scaled.places, task.program.shape[1])
    row_scenario = scaled.rows[conditions.rows] // max(task.program.row_shape[1], 1)
    for together in (False, True):  # a tiny value may be real in one scenario, or in all
        failed = ~(task.jointly(point.passed) if together else point.passed)
        restored = (
            np.where(failed[scenario] & (together | (column >= task.shared)), z, zeroed),
            np.where(failed[row_scenario], y, zeroed_y),
        )
        if not all(map(np.array_equal, restored, (zeroed, zeroed_y))):
            zeroed, zeroed_y = restored
            point = examined(conditions, zeroed, zeroed_y, step.errors, steep)
    # Beside what costs nothing, a dual's error shrinks as fast as the dual itself.
    faint = ~point.passed[row_scenario] & (np.abs(y) < ROUNDING * task.weights[row_scenario])
    if zeroed_y[faint].any():
        zeroed_y = np.where(faint, 0.0, zeroed_y)
        point = examined(conditions, zeroed, zeroed_y, step.errors, steep)
    return point.refused(~task.jointly(point.passed)), zeroed, zeroed_y


def _noise(conditions: Conditions, matrix: Matrix, state: State) -> tuple[Floats, Floats, Floats]:
    """Return how far rounding can move the variables and the multipliers, and a way it moves."""
    generator = np.random.default_rng(0)

    def rounding(terms: Floats) -> Floats:
        shares = generator.uniform(-1, 1, len(terms))
        return np.asarray(8 * EPSILON * terms * (shares + np.copysign(0.5, shares)))

    def largest_moves(slope_terms: Floats) -> list[Floats]:
        trials = [matrix.solve(rounding(slope_terms), rounding(state.row_terms)) for _ in range(2)]
        return [finite(np.fmax(*np.abs(each))) for each in zip(*trials, strict=True)]

    # A shared variable's slope is a sum over the scenarios, and its rounding a random walk.
    z, y = largest_moves(state.slope_terms * np.sqrt(conditions.sharing))
    if conditions.is_curved:
        return z, y, finite(matrix.solve(rounding(state.slope_terms), 0 * state.row_terms)[0])
    # In a linear program the rows alone place the point. What they leave open is a tie, along which
    # a slope's rounding meets only the regularisation.
    return largest_moves(0 * z)[0], y, 0 * z


def examined(conditions: Conditions, z: Floats, y: Floats, errors: Floats, steep: Mask) -> Point:
    scaled = conditions.scaled
    reduction = scaled.reduction
    x = scaled.point(z)
    duals = reduction.complete_duals(x, scaled.multipliers(conditions.by_row(y)))
    errors = np.append(errors * scaled.sizes, 0.0)[scaled.column_of]
    errors += np.where([reduction.lower, reduction.upper] == x.ravel(), reduction.blur, 0).max(0)
    held = np.append(steep, False)[scaled.column_of] | (reduction.lower == reduction.upper)
    return examine(
        reduction.task, Candidate(x, duals, errors.reshape(x.shape)), held.reshape(x.shape)
    )
