"""Each parameter of a hand-written class is retuned by itself, and the class starts its own way."""

import pytest
from support import statuses

import modgen

LAG = """block Mine
  parameter Real K = 2;
  {T}
  input Real u;
  output Real y;
  Real state(start=0, fixed=true);
equation
  T*der(state) = u - state;
  y = {y};
end Mine;
"""
PLAIN = "parameter Real T = 0.5;"
EVALUATED = "parameter Real T = 0.5 annotation (Evaluate=true);"


@pytest.fixture
def verify(tmp_path):
    def verified(engine, text, source="K/(T*s+1)", strict=False, **values):
        (path := tmp_path / "Mine.mo").write_text(text, encoding="utf-8")
        values = {"K": 2, "T": 0.5, **values} if "K" in source else {}
        block = modgen.generate(source, parameters=values)
        return modgen.verify(block, engine=engine, block="Mine", libraries=[path], strict=strict)

    return verified


@pytest.mark.omc
def test_an_evaluated_parameter_is_built_anew_and_hides_no_other(verify):
    found = statuses(verify("openmodelica", LAG.format(T=EVALUATED, y="2*state")))
    assert found["step"] == found["parameter T"] == "passed"
    assert found["parameter K"] == "failed"


@pytest.mark.omc
def test_an_evaluated_parameter_that_is_ignored_fails(verify):
    text = LAG.format(T=EVALUATED, y="K*state").replace("T*der", "0.5*der")
    found = statuses(verify("openmodelica", text))
    assert (found["parameter K"], found["parameter T"]) == ("passed", "failed")


def test_a_parameter_that_the_class_lacks_hides_no_other(verify):
    verdict = verify("rumoca", LAG.format(T=PLAIN, y="3 + 2*state"), y0=3)
    found = statuses(verdict)
    assert (found["step"], found["parameter y0"]) == ("passed", "not run")
    assert (found["parameter K"], found["parameter T"]) == ("failed", "passed")
    assert "parameter K" in str(verdict) and "At K = 2.1" in str(verdict)


def test_a_final_parameter_is_not_retuned(verify, engine):
    verdict = verify(engine.name, LAG.format(T=f"final {PLAIN}", y="K*state"))
    assert verdict, str(verdict)
    found = statuses(verdict)
    assert (found["parameter K"], found["parameter T"]) == ("passed", "not run")


def test_a_namesake_with_another_default_is_not_retuned(verify):
    # modgen calls the 4 of this source k.
    verdict = verify("rumoca", LAG.format(T=PLAIN, y="K*state").replace("K", "k"), "4/(s+2)")
    assert verdict, str(verdict)
    assert "k is 2 in the class, and 4 in the source." in str(verdict)


def test_strict_fails_where_a_check_is_not_run(verify):
    text = LAG.format(T=PLAIN, y="K*state")
    lenient, strict = (statuses(verify("rumoca", text, strict=flag)) for flag in (False, True))
    assert "failed" not in lenient.values() and lenient["start modes"] == "not run"
    assert strict == {name: s.replace("not run", "failed") for name, s in lenient.items()}


def test_the_step_comes_after_a_class_has_started_from_its_output(verify, engine):
    text = """block Mine input Real u; output Real y; Real state;
      initial equation y = 0;
      equation der(state) = u - state; y = 3*u - 2*state; end Mine;"""
    verdict = verify(engine.name, text, "(3*s+1)/(s+1)")
    assert verdict, str(verdict)
    assert verdict.checks[0].simulated[0, 0] == pytest.approx(3)
