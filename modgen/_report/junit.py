"""Verdicts as JUnit XML, for CI servers."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from modgen._report.characters import legible
from modgen._verify.verdict import Check, Verdict

_TAGS = {"failed": "failure", "error": "error", "not run": "skipped"}


def junit_report(verdicts: Sequence[Verdict]) -> str:
    totals = _counts([check for verdict in verdicts for check in verdict.checks])
    del totals["skipped"]  # Jenkins' schema allows it on a suite only
    root = Element("testsuites", {"name": "modgen", **totals})
    root.extend([_suite(verdict) for verdict in verdicts])
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _counts(checks: Sequence[Check]) -> dict[str, str]:
    counts = Counter(check.status for check in checks)
    return {
        "tests": str(len(checks)),
        "failures": str(counts["failed"]),
        "errors": str(counts["error"]),
        "skipped": str(counts["not run"]),
    }


def _suite(verdict: Verdict) -> Element:
    block = legible(verdict.name)
    suite = Element("testsuite", {"name": block, **_counts(verdict.checks)})
    properties = SubElement(suite, "properties")
    for name, value in (("engine", verdict.engine), ("engine_version", verdict.engine_version)):
        SubElement(properties, "property", name=name, value=legible(value))
    suite.extend([_case(block, check) for check in verdict.checks])
    return suite


def _case(block: str, check: Check) -> Element:
    case = Element("testcase", classname=block, name=legible(check.name))
    if check.status in _TAGS:
        message = legible(check.message)
        headline = message.strip().partition("\n")[0]
        SubElement(case, _TAGS[check.status], message=headline).text = message
    if check.error is not None and check.tolerance is not None:
        measured = f"error {check.error:.2e} (limit {check.tolerance:g})"
        SubElement(case, "system-out").text = measured
    return case
