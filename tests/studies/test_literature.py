"""A few quick studies of the gallery. benchmarks/literature.py runs them all."""

import re
from pathlib import Path

import literature
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "gallery.md"
QUICK = [
    "communications_water_filling",
    "finance_binomial_option",
    "finance_hedge",
    "inventory_eoq",
    "inventory_lot_sizing",
    "inventory_scarf_bound",
]


@pytest.mark.parametrize("name", QUICK)
def test_a_study_agrees_until_its_claim_is_spoiled(name):
    outcome = literature.examine(name)
    assert outcome.surprises == []
    assert outcome.counts["caught"] > 0


def test_the_page_lists_every_study_with_its_result_and_source():
    row = r"^\| `(\w+)` \| ([^|]+) \| ([^|]+) \| `"
    listed = re.findall(row, PAGE.read_text("utf-8"), re.MULTILINE)
    assert listed == [(name, *literature.describe(name)) for name in literature.names()]
