"""Which launchers are recognised."""

import pytest

from stochcheck.core import ranks


@pytest.mark.parametrize(
    ("variables", "count", "is_root"),
    [
        ({}, 1, True),
        ({"SLURM_STEP_NUM_TASKS": "4"}, 1, True),
        ({"PMI_RANK": "1", "PMI_SIZE": "4"}, 4, False),
        ({"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "4"}, 4, True),
        ({"PMIX_RANK": "2"}, 6, False),
    ],
)
def test_the_place_in_a_run(monkeypatch, variables, count, is_root):
    monkeypatch.setattr(ranks.os, "environ", variables)
    monkeypatch.setattr(ranks, "_size_from_mpi", lambda: 6)
    assert (ranks.rank_count(), ranks.is_root()) == (count, is_root)
