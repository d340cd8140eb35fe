"""A slice of the generated studies, and the same with a solver that is made worse."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from generator.families import FAMILIES
from generator.studies import generate
from stochcheck.solvers.prepare import scaling
from stochcheck.solvers.strategy import retries, warm_start
from support.textbook import check

#: Seeds that have shown a fault: a huge bound as a floor, a dual on a rounded kink, and more.
TELLING = (93, 168, 263, 335, 1003, 1549, 1579, 1919)
SEEDS = st.integers(0, 100_000).filter(lambda seed: not generate(seed).sampled)


@pytest.mark.parametrize("seed", [*range(len(FAMILIES)), *TELLING])
@pytest.mark.slow
def test_a_generated_study_gets_its_verdict(seed):
    made = generate(seed)
    case = check(made.study)
    assert case.verdict == made.verdict, case.reason
    assert (case.witness is not None) == (case.verdict == "disagree")


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([1e-1, 1e-3, 10]))
def test_a_loose_tolerance_flips_no_verdict(seed, tolerance):
    made = generate(seed)
    names = ("tol", "dual_inf_tol", "constr_viol_tol", "compl_inf_tol")
    case = check(made.study, solver_options=dict.fromkeys(names, tolerance))
    assert case.verdict in (made.verdict, "inconclusive")


@settings(max_examples=10)
@given(SEEDS, st.integers(0, 12))
def test_few_iterations_flip_no_verdict(seed, iterations):
    made = generate(seed)
    case = check(made.study, solver_options={"max_iter": iterations})
    assert case.verdict in (made.verdict, "inconclusive")


@settings(max_examples=10)
@given(SEEDS, st.sampled_from([3, 8]))
def test_spoiled_scales_flip_no_verdict(seed, decades):
    made, random = generate(seed), np.random.default_rng(seed)

    def spoiled(*arguments, **keywords):
        scales = scaling.estimate(*arguments, **keywords)
        *factors, currency = 10 ** random.uniform(-decades, decades, len(scales.sizes) + 1)
        return replace(scales, sizes=scales.sizes * factors, objective=scales.objective * currency)

    with pytest.MonkeyPatch.context() as patch:
        for module in (warm_start, retries):
            patch.setattr(module, "estimate", spoiled)
        assert check(made.study).verdict in (made.verdict, "inconclusive")
