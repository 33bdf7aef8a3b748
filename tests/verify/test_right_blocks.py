"""Right blocks that are hard to verify, and blocks that must not hide the others."""

from xml.etree import ElementTree

import numpy as np
import pytest
from support import statuses, verify_all, verify_texts

import modgen
from modgen._verify import checks
from modgen._verify.bench import BREAKS_DOWN
from modgen._verify.engines.protocol import SolverError
from modgen._verify.engines.rumoca import Compiled

LQG = (
    "ss([-838 10238 -806.1 353.6; 12.39 0 13.39 0; 521.6 -14238 488.7 -353.6; 0 0 0 0], "
    "[0 790.2; 0 -12.39; 0 -475.8; 1 -1], [-0.9564 4.756 -0.368 7.071], [0 0])"
)
C2D = (
    "tf([0.3662846444596324, -0.35903387458275177], "
    "[1, -1.8187307530779817, 0.8187307530779818], 0.01)"
)
TUSTIN_NON_WINDUP = {"sample_period": 0.65, "method": "tustin", "limit": "non_windup"}
EVERYDAY = [
    ("K/(T*s+1)", {"K": 2, "T": 600}, {"sample_period": 10}),
    ("K/(T*s+1)", {"K": 2, "T": 600}, {"sample_period": 300}),
    ("1/(s+1)", {"y0": 293.15}, {"sample_period": 0.01, "method": "tustin"}),
    ("1/(s+1)", {"startTime": -1}, {"sample_period": 0.1}),
    (C2D, {"yMax": 8}, {"limit": "conditional"}),
    ("Kp+Ki/s", {"Kp": 2, "Ki": 3, "yMax": 4}, {"limit": "non_windup"}),
    ("K/s", {"K": 2, "yMax": 4}, {"limit": "conditional"}),
    ("K/(s*(T*s+1))", {"K": 0.32, "T": 3.3, "yMin": 0, "yMax": 34}, {"limit": "conditional"}),
    ("pid(k=2, Ti=1)", {"yMin": 0, "yMax": np.inf}, {"limit": "conditional"}),
    (LQG, {"yMax": 8}, {"limit": "conditional"}),
    ("K/s", {"K": 0.25, "rateMax": 0.0015}, {"rate_limit": True, "inputs": ["K"]}),
    ("K/(T*s+1)", {"K": 5, "T": 13, "yMin": 0, "yMax": 40}, TUSTIN_NON_WINDUP),
    ("exp(-s)/(1e4*s+1)", {}, {}),
    ("delay(L)/(s+1)", {"delayMax": 2}, {"inputs": ["L"]}),
    ("ss([-1 0; 1 0], [1; 0], [1 0], 0)", {}, {}),
    ("pade(0.36, 2) - exp(-0.6*s)/(s+1)", {}, {}),  # whose parameter is named delay
    ("feedback(s/(s+0.87), pid(k=1.1, Ti=2.8))", {}, {}),  # with a hidden integrator
    ("feedback(1/(T*s+1)) + 1.1/s", {"T": 1, "yMax": 2}, {"limit": "clamp"}),
    ("s/(s+K)*pid(k=0.4, Ti=1.6)", {"K": 1, "yMax": 0.5}, {"limit": "conditional"}),
]


@pytest.mark.omc
def test_everyday_blocks_pass_where_two_features_meet(omc):
    blocks = [modgen.generate(text, parameters=values, **more) for text, values, more in EVERYDAY]
    verdicts = verify_all(omc, blocks)
    assert not [c.message for v in verdicts for c in v.checks if BREAKS_DOWN in c.message]


@pytest.mark.omc
def test_the_reference_sees_a_swing_past_a_limit_between_two_instants(omc):
    source = "feedback(pid(k=35, Ti=9.5), (1 - pade(L, 4))/(T*s + 1))"
    values = {"L": 6.4, "T": 15, "yMax": 0.12}
    block = modgen.generate(source, parameters=values, limit="conditional")
    verify_all(omc, [block], kinds=["small values"])


def test_an_output_far_below_its_states_is_judged_by_what_the_solver_resolves(engine):
    # The second output is the end of a chain that weakens the input a hundred times in each link.
    A = np.eye(6, k=-1) / 100 - np.diag(np.linspace(1, 2, 6))
    block = modgen.generate(modgen.ss(A, np.eye(6, 1), np.eye(6)[[0, 5]], 0))
    (verdict,) = verify_all(engine, [block], kinds=["step"])
    assert 0 < verdict.checks[0].reference[:, 1].max() < 1e-10
    assert statuses(verdict)["step"] == "passed"


@pytest.mark.slow
def test_a_solver_that_trips_over_invented_values_does_not_fail_the_block(rumoca):
    block = modgen.generate("2/(0.5*s+1)", limit="non_windup", parameters={"yMax": 1})
    (verdict,) = verify_all(rumoca, [block])
    assert statuses(verdict)["limits"] == "passed"


@pytest.mark.parametrize(("at_defaults", "status"), [(False, "passed"), (True, "failed")])
def test_a_breakdown_counts_only_at_the_users_values(rumoca, monkeypatch, at_defaults, status):
    def run(self, run, plain=Compiled.run):
        if at_defaults or "b1.k" in run.overrides:
            raise SolverError("The step became too small.")
        return plain(self, run)

    monkeypatch.setattr(Compiled, "run", run)
    block = modgen.generate("1/(s+1)")
    (verdict,) = verify_texts(rumoca, [(block, block.text)], kinds=["step"])
    assert (verdict.status, statuses(verdict)["step, retuned"]) == (status, "not run")


def rod(size, leak):
    A = np.eye(size, k=1) + np.eye(size, k=-1)
    A -= np.diag(A.sum(axis=1) + leak)
    return 3.7 * A, np.eye(size, 1), np.eye(1, size), 0


def test_an_insulated_rod_passes(engine):
    block = modgen.generate(modgen.ss(*rod(31, 0)), init="SteadyState")
    (verdict,) = verify_all(engine, [block], index_check=False)
    # The slowest mode but the integrator's decays at 3.7*(2 - 2*cos(pi/31)) = 0.038 per second.
    assert 100 < verdict.checks[0].time[-1] < 1000


@pytest.mark.slow
def test_the_index_check_takes_any_number_of_states(rumoca):
    block = modgen.generate(
        modgen.ss(-np.diag(np.arange(1.0, 62)), np.ones((61, 1)), np.ones((1, 61)), 0)
    )
    (verdict,) = verify_all(rumoca, [block])
    assert "index reduction" in statuses(verdict)


@pytest.mark.omc
def test_the_index_check_of_matrices_solves_for_the_input(omc):
    (verdict,) = verify_all(omc, [modgen.generate("ss([0 1; -2 -3], [0; 1], [1 0], 0)")])
    assert statuses(verdict)["index reduction"] == "passed"


def test_unstable_modes_that_no_input_reaches_pass(engine):
    source = "ss([-4.5 1.5 4; -4 1 4; -1.5 -0.5 1], [1; 0; 1], [1 0 0], 0, sample_period=0.2)"
    (verdict,) = verify_all(engine, [modgen.generate(source)])
    step = verdict.checks[0]
    np.testing.assert_allclose(
        step.simulated[:, 0], (1 - (-0.5) ** np.arange(len(step.time))) / 1.5
    )
    assert "The reference is unstable too." in [check.message for check in verdict.checks]


@pytest.mark.omc
def test_a_block_that_fails_among_others_is_built_once_more_alone(omc, monkeypatch):
    builds, build = [], omc.build
    monkeypatch.setattr(omc, "build", lambda model: builds.append(model) or build(model))
    late, other = modgen.generate("exp(-s)/(s+1)", name="Late"), modgen.generate("1/(s+2)")
    wrong = late.text.replace('delayTime(unit="s") = 1 ', 'delayTime(unit="s") = 1.5 ')
    pairs = [(late, wrong), (other, other.text)]
    verdicts = verify_texts(omc, pairs, kinds=["step", "stability"])
    assert [verdict.status for verdict in verdicts] == ["failed", "passed"]
    assert [any("TransferFunction" in name for name in m.files) for m in builds] == [True, False]


@pytest.mark.slow
def test_no_entry_hides_another(cli, tmp_path, monkeypatch):
    spec = tmp_path / "three.toml"
    spec.write_text("".join(f'[blocks.{name}]\nsource = "1/(s+1)"\n' for name in "ABC"))
    assert cli("generate", spec)[0] == 0
    spec.write_text(spec.read_text().replace("1/(s+1)", "K/(s+1)", 1))

    def faulty(case):
        if case.problem.name == "B":
            raise ZeroDivisionError("in planning")
        return ()

    monkeypatch.setitem(checks.KINDS, "faulty", faulty)
    arguments = "--engine", "rumoca", "--junit", "j.xml", "--references", "references"
    status, output, _ = cli("verify", spec, *arguments)
    assert (status, "1 passed, 0 failed, 2 could not run" in output) == (2, True)
    first, second, third = ElementTree.parse("j.xml").getroot()
    assert "K" in first.find("testcase/error").text
    assert "ZeroDivisionError: in planning" in second.find("testcase/error").text
    assert (third.get("errors"), third.get("failures")) == ("0", "0")
    assert sorted(path.stem for path in tmp_path.rglob("*.csv")) == ["B", "C"]
