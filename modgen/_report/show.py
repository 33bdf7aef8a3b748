"""What `modgen show` prints."""

from dataclasses import asdict
from typing import Any

import numpy as np

from modgen._base import limits
from modgen._base.plurals import counted
from modgen._generate.block.assembly import BlockDefinition
from modgen._generate.render.blocks import description_of
from modgen._reference.descriptor import DENSE_STATES
from modgen._reference.realization import Array
from modgen._report.summary import Summary
from modgen._system import describe, printer
from modgen._system.roots.poles import listed

_LARGEST_PRINTED = 24  # states


def parameter_values(block: BlockDefinition) -> dict[str, Any]:
    declarations = block.problem.declarations
    return {d.name: np.reshape(d.values, d.shape).tolist() for d in declarations}


def summary_json(summary: Summary) -> dict[str, Any]:
    block = summary.subject
    problem, sampling = block.problem, block.problem.sampling
    size = summary.matrix_order
    is_listed = size is not None and size <= limits.ORDER
    return {
        "name": problem.name,
        "system": describe.source(problem.given),
        "variable": problem.given.domain or "s",
        "parameters": parameter_values(block),
        "order": len(block.dynamics.states),
        "relative_degree": summary.relative_degree,
        "differentiability": None
        if sampling or summary.diagram
        else block.dynamics.differentiability(),
        "poles": [[root.real, root.imag] for root in summary.poles],
        "has_all_poles": summary.has_all_poles,
        "zeros": None if summary.zeros is None else [[z.real, z.imag] for z in summary.zeros],
        "dead_times": summary.dead_times,
        "windows": summary.windows,
        "sections": [asdict(section) for section in summary.sections],
        "output_gain": summary.output_gain,
        "sample_period": Summary(block).sample_period,
        "method": sampling.method if sampling else None,
        **{
            name: getattr(summary.matrices, name).tolist() if is_listed else None for name in "ABCD"
        },
        "notes": list(block.notes),
        **(summary.diagram.json() if summary.diagram else {}),
    }


def as_text(summary: Summary) -> str:
    block = summary.subject
    problem, size = block.problem, summary.matrix_order
    subject = description_of(block) if summary.diagram else describe.source(problem.given)
    lines = [f"{problem.name}: {subject[:400]}", ""]
    if problem.declarations:
        lines.append("Parameters")
        for d in problem.declarations:
            value = (
                _matrix(np.reshape(d.values, (-1, d.shape[-1])))
                if d.shape
                else printer.number(d.values[0])
            )
            if len(d.shape) == 1 and len(d.values) > limits.ORDER + 1:
                value = f"{len(d.values)} values, which --json lists"
            lines.append(
                f"  {d.name} = {value} {d.unit if d.unit not in (None, '1') else ''}".rstrip()
            )
    if summary.sections:
        lines.append("Sections")
        for number, section in enumerate(summary.sections, 1):
            kind = f"form {section.form}" if section.form else f"order {section.order}"
            lines.append(f"  {number}. {kind}: {section.factors[:400]}")
    lines += summary.diagram.lines() if summary.diagram else []
    degree = summary.relative_degree
    for title, times in (("Dead times", summary.dead_times), ("Averaged over", summary.windows)):
        if times:
            lines.append(f"{title}: {', '.join(f'{time:g} s' for time in times)}")
    poles = summary.poles
    is_long_line = len(poles) > limits.ORDER and not any(poles)
    missing = "none" if summary.has_degree else "not computed"
    title = "Poles" if summary.has_all_poles else "Dominant poles"
    title += f" ({len(poles)} nearest to 0)" * summary.is_large
    lines += [
        f"{title}: {f'0 ({len(poles)} times)' if is_long_line else listed(poles)}",
        f"Zeros: {'not computed' if summary.zeros is None else listed(summary.zeros)}",
        f"Relative degree: {missing if degree is None else degree}",
    ]
    if summary.diagram:
        return "\n".join(lines)
    count = block.dynamics.differentiability()
    if problem.sampling is None and count is not None:
        lines.append(f"y can be differentiated {counted(count, 'time')} without der(u).")
    if size is None:
        return "\n".join(lines)
    lines.append("")
    if problem.sampling:
        method = f" by {problem.sampling.method}" if problem.sampling.method else ""
        lines.append(f"Discrete matrices{method}, for a period of {summary.sample_period:g} s")
    if size > _LARGEST_PRINTED:
        where = "--json lists" if size <= limits.ORDER else "Block.matrices in Python has"
        ending = f": {where} them." if size <= DENSE_STATES else "."
        return "\n".join([*lines, f"A, B, C and D have {size} states{ending}"])
    for name in "ABCD":
        text = f"{name} = {_matrix(getattr(summary.matrices, name))}"
        lines.append(text if len(text) < 100 else text.replace("; ", ";\n     "))
    return "\n".join(lines)


def _matrix(rows: Array) -> str:
    return "[" + "; ".join(", ".join(f"{x:.6g}" for x in row) for row in rows if len(row)) + "]"
