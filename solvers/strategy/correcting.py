"""The task of a corrected extensive form, around a guess."""

from dataclasses import replace

import numpy as np

from ...core.arrays import finite
from ..compile.corrected import Correction, corrected, frozen
from ..compile.program import Limits
from ..compile.task import Task
from ..tolerances import BALANCED
from ..verify.evaluate import slopes_at
from ..verify.point import Candidate


def corrected_task(task: Task, correction: Correction, guess: Candidate) -> tuple[Task, Candidate]:
    """Return the task with the correction and with its integers held, and a guess that fits it."""
    x, held = guess.x, task.holding(guess.x, task.program.integers).limits

    def with_terms(terms: Correction) -> Task:
        program = corrected(task.program, terms)
        rows = program.limits.row_lower, program.limits.row_upper
        return Task(program, Limits(held.lower, held.upper, *rows), task.shared)

    found = with_terms(correction)
    duals = np.pad(guess.duals, ((0, 0), (0, found.program.row_shape[1] - guess.duals.shape[1])))
    if correction.balanced_to is not None:
        excess = slopes_at(found, x, duals)[0, : len(correction.centre)] - correction.balanced_to
        found = with_terms(replace(correction, slopes=correction.slopes - finite(excess)))
    if correction.frozen:
        slopes, terms = slopes_at(found, x, duals), found.program.magnitudes(x, duals)
        is_on = np.where(slopes > 0, x <= held.lower, x >= held.upper)
        pushes = -slopes * (is_on & (np.abs(slopes) > 10 * BALANCED * terms.gradient_terms))
        found = frozen(found, duals, pushes, correction.frozen)
    return found, Candidate(x, duals, guess.errors)
