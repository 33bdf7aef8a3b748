"""How a block reads, and that text stays text."""

import math
import os
import re
import subprocess
import sys

import pytest
from support import (
    FAMILIES,
    STEP_CASES,
    TYPES,
    design,
    equations_of,
    frequency_response,
    omc_script,
    verify_all,
    verify_responses,
)

import modgen

AWKWARD = 'He said "no" \\ then */ and /* and </html> & <b>é\n// end'


def samples():
    yield from (modgen.generate(c["source"], parameters=c.get("set")) for c in STEP_CASES)
    yield from (modgen.generate(design(f, 7, kind)) for f in FAMILIES for kind in TYPES)
    for method in ("zoh", "foh", "impulse", "tustin", "euler", "backward_euler"):
        yield modgen.generate(design("elliptic", 9), sample_period=0.01, method=method, msl=True)
    yield modgen.generate("(s^2+s+3)^10*(s+2)^5/((s+1)^20*(s^2+s+1)^5)")


def test_blocks_read_cleanly():
    for block in samples():
        assert max(map(len, block.text.splitlines())) < 100, block.text
        assert not re.search(r" \n|\n\n\n|\t", block.text), block.text
        for equation in equations_of(block):
            assert not re.search(
                r"(?<![\w.\]])[01]\*|[-+*/] ?-|\^1\b|--", re.sub(r"\de-", "", equation)
            ), equation


def test_the_users_symbols_stand_in_the_equations():
    values = {"K": 2, "T": 0.5, "w": 10, "D": 0.7, "tau": 0.1}
    block = modgen.generate("K*(T*s+1)*w^2/((s^2+2*D*w*s+w^2)*(tau*s+1))", parameters=values)
    assert equations_of(block) == [
        "der(x[1]) = x[2]",
        "der(x[2]) = w^2*(u - x[1]) - 2*D*w*x[2]",
        "y1 = x[1] + T*x[2]",
        "der(x[3]) = (y1 - x[3])/tauNonzero",
        "y = K*x[3]",
    ]


def test_a_lag_reads_as_simply_as_it_is():
    block = modgen.generate("1/(s+1)")
    assert equations_of(block) == ["der(x[1]) = b1*u - d1[1]*x[1]", "y = kOut*x[1]"]
    protected = block.text.partition("\nprotected\n")[2]
    assert re.findall(r"Real (\w+)", protected) == ["b1", "kOut"]
    assert re.findall(r'textString="(.*?)"', block.text)[-2:] == ["k", "s + d1[1]"]


def test_a_start_has_one_branch_to_a_line_and_none_twice():
    text = modgen.generate("(p+1)/(p^2+p+1)").text
    start = text.partition("Init.InitialOutput then\n")[2].partition("  end if;")[0]
    assert [line.strip() for line in start.splitlines()[1:]] == [
        "x = {",
        "if abs(n1[1]) > 0 then (yStartUnscaled - slope*u)/n1[1]",
        "elseif abs(d2[1,2]) > 0 then u",
        "else 0,",
        "if abs(n1[1]) > 0 then slope*u else yStartUnscaled};",
    ]


@pytest.mark.parametrize("options", [{}, {"reset": True}])
def test_a_pi_controller_says_what_it_is(options):
    text = modgen.generate("pid(k=2, Ti=0.5)", name="C", **options).text
    for part in ('block C "PI controller"', 'textString="PI"', "G(s) = k*(1 + 1/(Ti*s))\n"):
        assert part in text


def test_a_state_that_is_a_sections_output_gets_no_second_name():
    block = modgen.generate("1/((a*s+1)*(b*s+1))", parameters={"a": 1, "b": 2})
    assert len(equations_of(block)) == 3
    assert "(x[1] - x[2])" in block.text


def test_a_negative_sum_has_one_sign():
    block = modgen.generate("ss(-a-1, 1, 1, 0)", parameters={"a": 1})
    assert equations_of(block)[0] == "der(x[1]) = -(a + 1)*x[1] + u"


@pytest.mark.parametrize(
    "source",
    [
        "pid(k=2, Ti=0.5, Td=0.1)",
        "pid(Kp=2, Ki=0.5, Kd=0.3, Tf=0.1)/(s+1)",
        "1/(s+1)/pid(k=2, Ti=0.5)",
        "critical_damping(3, 0.3)*pid(Kp=2, Ki=0.5)",
        "butterworth(5, 0.3)",
        'chebyshev1(4, 0.3, type="highpass")',
        "(s+2)/(s+1)*notch(f=0.2, Q=2)/lead_lag(1, 3)",
        "bessel(3, 1)/butterworth(2, 0.5)",
    ],
)
def test_the_documented_formula_is_the_transfer_function(source):
    block = modgen.generate(source)
    text = re.search(r"<pre>\nG\(s\) = (.*)</pre>", block.text, re.S)[1]
    formula, _, definitions = text.replace("^", "**").partition("where")
    names = {
        name: getattr(math, name) for name in ("pi", "sqrt", "log", "sin", "cos", "sinh", "cosh")
    }
    for name, value in block.parameters.items():
        names[name] = dict(enumerate(value, 1)) if isinstance(value, list) else value
    for name, index, value in re.findall(r"^  (\w+)(\[i\])? = (.*)", definitions, re.M):
        if index:
            names[name] = {i: eval(value, {**names, "i": i}) for i in (1, 2)}
        elif value.startswith("{"):
            names[name] = dict(enumerate(eval(f"[{value[1:-1]}]"), 1))
        else:
            names[name] = eval(value, names)
    s = 0.4 + 1.3j
    assert eval(f"({formula})", {**names, "s": s}) == pytest.approx(
        frequency_response(block, [s])[0]
    )


def test_structural_zeros_stay_out_of_a_state_space_block():
    block = modgen.generate("ss([0 1; -a 0], [0 0; 0 2], [1 0], 0)", parameters={"a": 0})
    assert equations_of(block) == [
        "der(x[1]) = x[2]",
        "der(x[2]) = -a*x[1] + 2*u[2]",
        "y[1] = x[1]",
    ]


def test_the_bytes_depend_on_neither_locale_nor_hash_seed():
    command = [sys.executable, "-m", "modgen", "generate", "--set", "ω=2", "--set", "a=1"]
    command.append("a*ω/(s^3+(a+ω+1)*s^2+(a*ω+a+ω)*s+a*ω) * chebyshev1(order=3, f_cut=1)")
    settings = [
        {"LC_ALL": "C", "PYTHONHASHSEED": "1"},
        {"LC_ALL": "C.UTF-8", "PYTHONHASHSEED": "2"},
    ]
    first, second = (subprocess.check_output(command, env={**os.environ, **s}) for s in settings)
    assert first == second
    assert b"parameter Real omega" in first


@pytest.mark.slow
def test_names_that_modelica_or_the_block_uses_get_an_underscore(engine):
    names = [
        "der",
        "time",
        "y",
        "x",
        "init",
        "end",
        "abs",
        "Real",
        "Lag",
        "y1",
        "w1",
        "b1",
        "kOut",
        "yStartUnscaled",
        "A",
        "E",
        "started",
        "i",
        "h",
    ]
    source = (
        f"({'+'.join(names[:9])})/((s^2+y1*s+w1)*(s+b1*kOut)*(s+yStartUnscaled+A+E+started+i+h))"
    )
    values = {name: 1 + k / 10 for k, name in enumerate(names)}
    blocks = [
        modgen.generate(f"{source} * bessel(4, 1)", name="Lag", parameters=values, **options)
        for options in ({}, {"sample_period": 0.01}, {"sample_period": 0.01, "method": "tustin"})
    ]
    assert {f"{name}_" for name in names[:9]} | set(names[9:]) <= set(blocks[0].parameters)
    assert "The parameter der is named der_: its own name is taken." in blocks[0].notes
    verify_responses(engine, blocks, index_check=False)


def awkward_block():
    gain = modgen.Parameter(2, description=AWKWARD)
    return modgen.generate("K/(s+1)", name="B", description=AWKWARD, parameters={"K": gain})


def test_awkward_text_is_escaped_in_the_documentation():
    documentation = awkward_block().text.partition("<html>")[2]
    assert documentation.count("</html>") == 1
    assert "&lt;/html&gt; &amp; &lt;b&gt;" in documentation


@pytest.mark.rumoca
def test_awkward_text_reads_back_from_rumoca():
    import rumoca

    text = awkward_block().text + "model M B b; equation b.u = 1; end M;"
    assert rumoca.Session().loads(text, model="M").parameters["b.K"].description == AWKWARD


@pytest.mark.omc
def test_awkward_text_reads_back_from_openmodelica(tmp_path):
    awkward_block().write(tmp_path)
    omc_script('loadFile("B.mo"); writeFile("comment.txt", getClassComment(B));', tmp_path)
    assert (tmp_path / "comment.txt").read_text("utf-8") == AWKWARD


def test_a_block_with_awkward_text_simulates(engine):
    verify_all(engine, [awkward_block()])
