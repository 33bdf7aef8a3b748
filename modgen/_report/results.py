"""Verdicts as a table and as JSON."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from modgen._verify.verdict import Verdict


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.status for verdict in verdicts)
    text = f"{counts['passed']} passed, {counts['failed']} failed"
    if counts["error"]:
        text += f", {counts['error']} could not run"
    return f"{text} on {verdicts[0].engine} {verdicts[0].engine_version}"


def table(verdicts: Sequence[Verdict]) -> str:
    """Return the details of each block that did not pass, then a row for every block."""
    rows = [("Block", "Result", "Error", "Checks")]
    for verdict in verdicts:
        counts = Counter(check.status for check in verdict.checks)
        error = "-" if verdict.error is None else f"{verdict.error:.1e}"
        checks = ", ".join(f"{count} {status}" for status, count in counts.items())
        rows.append((verdict.name, verdict.status, error, checks))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    details = [f"{verdict}\n" for verdict in verdicts if not verdict.passed]
    return "\n".join([*details, *lines, "", tally(verdicts)])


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
