"""A result as JUnit XML, which continuous integration shows as one test for each case."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...core.status import Status
from ..results import NOT_SOLVED, Case, Record, Verdict
from .gaps import with_counterexample
from .printable import printable

_COUNTS = {"failure": "failures", "error": "errors", "skipped": "skipped"}
_NOT_IN_XML = str.maketrans({"\ufffe": r"\ufffe", "\uffff": r"\uffff"})


def to_junit(result: Record) -> str:
    """Return the XML. It has a failure or an error exactly when the command's exit code does."""
    name = _text(f"stochcheck {result.command} {result.target}")
    suite = Element("testsuite", name=name)
    for case in with_counterexample(result):
        test = SubElement(suite, "testcase", classname=_text(result.target), name=_text(case.name))
        if case.basis:
            SubElement(SubElement(test, "properties"), "property", name="basis", value=case.basis)
        if problem := _problem(case, result):
            tag, kind, message = problem
            found = SubElement(test, tag, type=str(kind), message=_text(message))
            repeat = [f"Reproduce: {case.reproduce}"] if case.reproduce else []
            found.text = "\n".join(map(_text, [message, *repeat]))
        elif case.reason:
            SubElement(test, "system-out").text = _text(case.reason)
    if result.verdict is Verdict.INCONCLUSIVE and suite.find("*/error") is None:
        test = SubElement(suite, "testcase", classname=_text(result.target), name=result.command)
        SubElement(test, "error", type=result.verdict.value, message=_text(result.reason or ""))
    counts = {total: str(len(suite.findall(f"*/{tag}"))) for tag, total in _COUNTS.items()}
    suite.attrib |= {"tests": str(len(suite)), **counts}
    root = Element("testsuites", suite.attrib)
    root.append(suite)
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _problem(case: Case, result: Record) -> tuple[str, str, str] | None:
    """Return the element's tag, type and message, unless the case passes."""
    if case.verdict is Verdict.DISAGREE:
        return "failure", case.verdict, case.reason or ""
    if case.verdict is Verdict.INCONCLUSIVE:
        # A hunt passes over the points that it cannot decide.
        tag = "skipped" if result.verdict is Verdict.AGREE else "error"
        return tag, case.verdict, case.reason or ""
    if case.verdict is None and case.solver and case.solver.status != Status.OPTIMAL:
        return "error", case.solver.status, case.solver.message or ""
    if lacking := [name for name, why in (case.absent or {}).items() if why == NOT_SOLVED]:
        return "error", NOT_SOLVED, f"Not solved: {', '.join(lacking)}."
    return None


def _text(text: str) -> str:
    return printable(text).translate(_NOT_IN_XML)
