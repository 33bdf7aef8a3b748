"""modgen show"""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from modgen._base.errors import InputError
from modgen._base.progress import working
from modgen._cli.source import block_of_flags, refuse_flags, spec_of
from modgen._library import entries
from modgen._report import show
from modgen._report.analysis_json import analysis_json
from modgen._report.analysis_text import analysis_text
from modgen._report.plots import save_plot
from modgen._report.summary import Summary, summary_of


def run(arguments: Namespace) -> int:
    spec = spec_of(arguments)
    if spec is None:
        summaries = {"": summary_of(block_of_flags(arguments))}
    else:
        refuse_flags(arguments, ["plot"], "draws one system: give its expression")
        summaries = {".".join(e.path): summary_of(entries.block_of(e, spec)) for e in spec.entries}
    if arguments.plot is not None:
        with working("plotting"):
            save_plot(summaries[""], Path(arguments.plot))
    if arguments.json:
        facts = {name: _json(summary) for name, summary in summaries.items()}
        print(json.dumps(facts[""] if spec is None else {"blocks": facts}))
    else:
        print("\n\n".join(map(_text, summaries.values())))
    return 0


@working("analysing")
def _text(summary: Summary) -> str:
    text = show.as_text(summary)
    try:
        return f"{text}\n\n{analysis_text(summary.analysis)}" if summary.analysis else text
    except InputError as error:
        return f"{text}\n\nNo further analysis: {error}"


@working("analysing")
def _json(summary: Summary) -> dict[str, Any]:
    facts = show.summary_json(summary)
    try:
        facts["analysis"] = analysis_json(summary.analysis) if summary.analysis else None
    except InputError as error:
        facts["analysis"] = None
        facts["notes"].append(f"No further analysis: {error}")
    return facts
