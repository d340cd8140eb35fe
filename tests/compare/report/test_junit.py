from dataclasses import replace
from xml.etree import ElementTree

import pytest

from stochcheck.cli.running import exit_code
from stochcheck.compare.report.junit import to_junit
from stochcheck.compare.results import Verdict
from support import results

UNDECIDED = [results.case(), results.unsolved()]


def parsed(result):
    return ElementTree.fromstring(to_junit(result).encode())


@pytest.mark.parametrize(
    "result",
    [
        *(make() for make in results.KINDS.values()),
        results.result("check", UNDECIDED),
        results.result("hunt", UNDECIDED, verdict=Verdict.AGREE),
        results.result("hunt", UNDECIDED[:1], verdict=Verdict.INCONCLUSIVE),
        results.result("solve", [replace(results.unsolved(), verdict=None)]),
    ],
)
def test_it_fails_exactly_when_the_exit_code_does(result):
    root, code = parsed(result), exit_code(result)
    assert (root.find(".//failure") is not None) == (code == 1)
    assert code == 1 or (root.find(".//error") is not None) == (code == 3)
    assert int(root.get("tests")) == len(root.findall(".//testcase")) >= len(result.cases)


def test_any_name_stays_text():
    names = [*results.HOSTILE, "]]> &amp; \uffff \ud800"]
    cases = [results.case(name=name, reason=name, error=0.1) for name in names]
    found = [test.get("name") for test in parsed(results.result("check", cases)).iter("testcase")]
    assert found[:3] == names[:3] and found[-1] == r"]]> &amp; \uffff \ud800"
