from types import SimpleNamespace

import pytest

import modgen
from modgen import Check, Verdict


def formula(source):
    text = modgen.system(source)._repr_latex_().removeprefix(r"$\displaystyle").removesuffix("$")
    for spacing in (r"\left", r"\right", r"\,", " "):
        text = text.replace(spacing, "")
    return text


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("(s+1)/((s+1)^2*s)", r"\frac{s+1}{(s+1)^{2}s}"),
        ("K*w^2/(s^2+2*D*w*s+w^2)", r"\frac{Kw^{2}}{s^{2}+2Dws+w^{2}}"),
        ("-0.3*(z-0.25)/(z+1/3)", r"-\frac{0.3(z-0.25)}{z+\frac{1}{3}}"),
        ("(a+b)/(s+2e-9)", r"\frac{a+b}{s+2\cdot10^{-9}}"),
        ("1/(s+sqrt(2))", r"\frac{1}{s+\sqrt{2}}"),
        ("notch(f=50, Q=q)", r"\text{Notchfilter}(\mathrm{f}=50\mathrm{Hz},\\mathrm{Q}=q)"),
    ],
)
def test_formulas_keep_the_factors(source, expected):
    assert formula(source) == expected


def test_matrices():
    text = formula("ss([0 1; -2 -k], [0; 1], [1 0], 0)")
    assert r"\dot{x}&=\begin{bmatrix}0&1\\-2&-k\end{bmatrix}x+\begin{bmatrix}0\\1" in text


def test_huge_systems_are_only_described():
    product = "*".join(f"(s+{k})" for k in range(1, 151))
    assert formula(f"s/({product})") == r"\text{Transferfunctioninsofdegree1over150}"
    rows = [[int(i == j) for j in range(12)] for i in range(12)]
    assert "order12with12inputs" in formula(f"ss({rows}, {rows}, {rows}, {rows})")


def test_block_card():
    block = modgen.generate("(s+3)/((s+1)^2*(s^2+2s+5))", name="Lag", description="<script>x")
    card = block._repr_html_().replace("\N{NO-BREAK SPACE}", " ")
    facts, folded = card.split("<details>")
    for fact in ("<b>Lag</b>", "d2 = [[2, 5]]", "-1 (2 times), -1 ± 2j", ">-3<", "&lt;script&gt;x"):
        assert fact in facts
    assert "end Lag;" in folded
    assert "<script" not in card


def test_a_verdict_shows_as_its_text():
    verdict = Verdict("A", "Rumoca", "0.10", (Check("step", "passed", "", 2e-9, 1e-6),))
    shown = []
    verdict._repr_pretty_(SimpleNamespace(text=shown.append), cycle=False)
    assert shown == ["A: passed on Rumoca 0.10\n  1 check passed, with errors up to 2.0e-09"]
