"""How systems, blocks and verdicts look in Jupyter."""

from modgen._reference.poles import listed
from modgen._render.blocks import description_of
from modgen._render.environment import environment
from modgen._report.characters import legible
from modgen._report.formulas import latex
from modgen._report.root_map import multiplicities
from modgen._report.show import parameter_values
from modgen._report.summary import Summary
from modgen._verify.verdict import Verdict

__all__ = ["block_html", "latex", "verdict_html"]


def block_html(summary: Summary, text: str) -> str:
    block = summary.block
    values = parameter_values(summary)
    return _card(
        "block_card",
        summary=summary,
        problem=block.problem,
        description=description_of(block),
        parameters=[(d, _numbers(values[d.name])) for d in block.problem.declarations],
        poles=_roots(summary.poles),
        zeros="not computed" if summary.zeros is None else _roots(summary.zeros),
        text=text,
    )


def verdict_html(verdict: Verdict) -> str:
    return _card("verdict_card", verdict=verdict)


def _card(template: str, **context: object) -> str:
    return legible(environment().get_template(f"report/{template}.html.j2").render(context))


def _numbers(value: float | list[float] | list[list[float]]) -> str:
    return f"[{', '.join(map(_numbers, value))}]" if isinstance(value, list) else f"{value:.6g}"


def _roots(roots: list[complex]) -> str:
    texts = [
        listed([root]).replace("+/-", "±").replace(" ", "\N{NO-BREAK SPACE}")
        + (f" ({count} times)" if count > 1 else "")
        for root, count in multiplicities(roots).items()
        if root.imag >= 0
    ]
    return ", ".join(texts) or "none"
