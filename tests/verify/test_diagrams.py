"""verify passes right diagrams, fails wrong ones, and says what it could not reach."""

from unittest import mock

from support import statuses, verify_all, verify_texts

import modgen
from modgen._read.diagram import values
from modgen._reference.diagram.rules import RULES
from modgen._system.diagram import statics
from modgen._system.graph.operations import call

EXCITER = """input Vc, Vuel
    Vr = (TA*s + 1)/(TB*s + 1) * (Vref - Vc)
    output Efd = limit(K/(TE*s + 1), Emin, Emax, non_windup) * max(Vr, Vuel)"""
VALUES = {"TA": 1, "TB": 4, "K": 20, "TE": 0.5, "Emin": -3, "Emax": 5, "Vuel": -1, "y_start": 2}


def exciter():
    return modgen.generate(EXCITER, parameters=VALUES, free="Vref", init="InitialOutput")


def edited(block, old, new):
    assert old in block.text
    return block, block.text.replace(old, new)


def test_a_wrong_response_fails(omc):
    faults = [
        ("v_Efd <= Emin and yRate_Efd < 0", "false"),  # It winds up at one limit only.
        ("else max(Vr, Vuel)", "else Vr"),
        ("v_Efd = K*x[2]", "v_Efd = 20*x[2]"),
    ]
    block = exciter()
    wound, open_gate, frozen = verify_texts(omc, [edited(block, *f) for f in faults], ["step"])
    assert statuses(wound)["response"] == statuses(open_gate)["response"] == "failed"
    assert "The first to differ: Efd." in str(open_gate)
    found = statuses(frozen)
    assert (found["response"], found["response, retuned"]) == ("passed", "failed")


def test_a_wrong_start_fails(omc):
    faults = {
        "initial output": ("y_start;\n    x[1] = Vr_in;", "y_start; x[1] = 1.001*Vr_in;"),
        "initial output, retuned": (
            "min(max(v_Efd, Emin), Emax)) <=",
            "Vc) <=",
        ),  # It never starts.
        "steady start": ("SteadyState then\n    x[1] = Vr_in;", "SteadyState then x[1] = 0;"),
        "steady start, small values": ("x[2] = if abs(K) > 0", "x[2] = if abs(K) > 1"),
        "initial state": ("K*x_start[2]", "2*K*x_start[2]"),
    }
    block, kinds = exciter(), ["steady start", "initial output", "free response"]
    verdicts = verify_texts(omc, [edited(block, *fault) for fault in faults.values()], kinds)
    found = [statuses(verdict)[check] for check, verdict in zip(faults, verdicts, strict=True)]
    assert found == ["failed"] * len(faults)


def test_a_wrong_slope_fails_the_linearization(rumoca):
    block = modgen.generate("input u; output y = (u - y - y^3)/s")
    wrong = edited(block, "der(x[1]) = ", "der(x[1]) = 1.001*")
    verdicts = verify_texts(rumoca, [(block, block.text), wrong], ["frequency response"])
    assert [statuses(verdict)["linearization"] for verdict in verdicts] == ["passed", "failed"]


def test_a_side_that_no_input_reaches_is_named(rumoca):
    block = modgen.generate("input u\nv = limit(u, 0, 1)\noutput y = limit(v, -1, 0.5)")
    (verdict,) = verify_all(rumoca, [block], kinds=["step"])
    (check,) = (check for check in verdict.checks if check.name == "limits and gates")
    assert check.status == "not run"
    assert check.message.endswith("leaves y (line 3) at its lower limit.")


def test_a_diagram_past_the_limit_of_size_does_not_pass(rumoca):
    block = modgen.generate("input u; output y = 1/(s + 1)^130*u")
    (verdict,) = verify_texts(rumoca, [(block, block.text)])
    assert verdict.status != "passed"
    assert "Split it into blocks" in str(verdict)


def test_a_sampled_diagram(rumoca):
    source = "input u; output y = limit(pid(k=2, Ti=1), -1, 1, conditional)*(u - y/(s + 1))"
    block = modgen.generate(source, sample_period=0.1)
    wrong = edited(block, "y_max = 1 ", "y_max = 1.01 ")
    right, wrong = verify_texts(rumoca, [(block, block.text), wrong])
    assert (right.status, statuses(right)["limits and gates"]) == ("passed", "passed")
    assert wrong.status == "failed"


def test_a_hand_written_class_is_compared_in_its_outputs(rumoca, tmp_path):
    def status(limit):
        (tmp_path / "Own.mo").write_text(
            "block Own input Real u; output Real y; Real z(start=0, fixed=true);\n"
            f"equation der(z) = u - z; y = min(max(z, -1), {limit}); end Own;"
        )
        source = "input u; v = u/(s + 1); output y = limit(v, -1, 2)"
        return modgen.verify(source, block=tmp_path / "Own.mo", engine="rumoca").status

    assert (status(2), status(2.1)) == ("passed", "failed")


@mock.patch.dict(statics.CALLED)
@mock.patch.dict(RULES)
def test_a_new_static_node_is_one_class_and_one_rule(rumoca):
    class Positive(statics.StaticNode):
        usage = "positive(v)"

        def written(self, v):
            return call("max", v, statics.ONE - 1)

    def rule(probe, node, v):
        return probe.side("above 0", v) if probe.above(v, 0.0) else probe.side("below 0", 0 * v)

    RULES[Positive] = rule
    with mock.patch.object(values, "WORDS", values.WORDS.beside(statics.CALLED)):
        block = modgen.generate("input u; output y = positive(u)/(s + 1)")
    (verdict,) = verify_all(rumoca, [block], kinds=["step"])
    assert any("reach all 2 sides" in check.message for check in verdict.checks)
