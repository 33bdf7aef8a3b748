"""Verdicts as a table, as JSON, and as JUnit XML for CI servers."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from modgen._base.characters import legible
from modgen._verify.verdict import Check, Verdict, in_full

_TAGS = {"failed": "failure", "error": "error", "not run": "skipped"}


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.status for verdict in verdicts)
    text = f"{counts['passed']} passed, {counts['failed']} failed"
    if counts["error"]:
        text += f", {counts['error']} could not run"
    return f"{text} on {verdicts[0].engine} {verdicts[0].engine_version}"


def table(verdicts: Sequence[Verdict], is_verbose: bool = False) -> str:
    """Return the details of each block that did not pass, then a row for every block."""
    rows = [("Block", "Result", "Error", "Checks")]
    for verdict in verdicts:
        counts = Counter(check.status for check in verdict.checks)
        error = "-" if verdict.error is None else f"{verdict.error:.1e}"
        checks = ", ".join(f"{count} {status}" for status, count in counts.items())
        rows.append((verdict.name, verdict.status, error, checks))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths, strict=True)).rstrip() for row in rows]
    details = map(in_full, verdicts) if is_verbose else (str(v) for v in verdicts if not v.passed)
    return "\n".join([*(f"{text}\n" for text in details), *lines, "", tally(verdicts)])


def as_json(verdicts: Sequence[Verdict]) -> dict[str, Any]:
    return {
        "passed": all(verdicts),
        "engine": verdicts[0].engine,
        "engine_version": verdicts[0].engine_version,
        "blocks": [
            {
                "name": verdict.name,
                "status": verdict.status,
                "error": _finite(verdict.error),
                "cause": verdict.cause,
                "checks": [
                    {
                        "name": check.name,
                        "status": check.status,
                        "error": _finite(check.error),
                        "tolerance": check.tolerance,
                        "message": check.message,
                    }
                    for check in verdict.checks
                ],
            }
            for verdict in verdicts
        ],
    }


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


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
    if verdict.cause:
        SubElement(suite, "system-out").text = legible(verdict.cause)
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
