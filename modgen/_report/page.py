"""Verdicts as one HTML page that needs nothing else and runs nothing."""

from collections import Counter
from collections.abc import Sequence

from modgen._base.characters import legible
from modgen._generate.render.environment import environment
from modgen._report import charts
from modgen._verify.verdict import Check, Verdict

_URGENCY = ("failed", "error", "not run", "passed")
_OUTPUTS_DRAWN = 4
_BUCKETS_IN_ALL = 50_000  # for the checks of one status; each costs about 30 bytes
_FEWEST_BUCKETS, _MOST_BUCKETS = 25, 300


def html_report(verdicts: Sequence[Verdict]) -> str:
    checks = [check for verdict in verdicts for check in verdict.checks]
    outputs = {check: charts.outputs_by_error(check) for check in checks}
    # Each status has its own budget, so that a few failures keep their detail in a large library.
    drawn = Counter(check.status for check in checks for _ in outputs[check][:_OUTPUTS_DRAWN])

    def charts_of(check: Check) -> list[tuple[charts.Chart, charts.Chart]]:
        share = _BUCKETS_IN_ALL // max(drawn[check.status], 1)
        buckets = min(max(share, _FEWEST_BUCKETS), _MOST_BUCKETS)
        worst = sorted(outputs[check][:_OUTPUTS_DRAWN])
        return [charts.charts_of(check, output, buckets) for output in worst]

    ordered = sorted(verdicts, key=lambda verdict: _URGENCY.index(verdict.status))
    page = environment().get_template("report/page.html.j2")
    text = page.render(
        blocks=[(verdict, sorted(verdict.checks, key=_failures_first)) for verdict in ordered],
        engines=list(dict.fromkeys(f"{v.engine} {v.engine_version}" for v in verdicts)),
        tally=Counter(verdict.status for verdict in ordered),
        outputs=outputs,
        charts_of=charts_of,
        width=charts.WIDTH,
        height=charts.HEIGHT,
    )
    return legible(text)


def _failures_first(check: Check) -> int:
    return ("failed", "error", "passed", "not run").index(check.status)
