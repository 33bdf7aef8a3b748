"""A fault in any start branch fails, whatever the default start is."""

import re

import numpy as np
import pytest
from support import statuses, verify_all, verify_texts

import modgen
from modgen._verify.case import default_case
from modgen._verify.class_under_test import from_text
from modgen._verify.instances import Job
from modgen._verify.start_runs import first_instant

LAGS = "K/((s^2 + D*s + 4)*(T*s + 1))", {"K": 2, "D": 1.5, "T": 0.5}


def lags(**options):
    return modgen.generate(LAGS[0], parameters=LAGS[1], **options)


def branch(block, mode):
    """Return where the states of a start mode stand in the text."""
    first_tick = r" and not pre\(started\)" if "samplePeriod" in block.text else ""
    return re.search(
        rf"Init\.{mode}{first_tick} then\n.*?^ +(?:x|memory) = ([^;]*);", block.text, re.S | re.M
    ).span(1)


def with_states(block, mode, change):
    first, last = branch(block, mode)
    changed = change(block.text[first:last])
    assert changed != block.text[first:last]
    return block, block.text[:first] + changed + block.text[last:]


def failures(verdict):
    return {check.name for check in verdict.checks if check.status != "passed"} - {
        "index reduction"
    }


@pytest.mark.slow
def test_each_mode_is_checked_by_its_own_name(engine):
    block = lags()
    faults = {
        "steady start": with_states(block, "SteadyState", lambda x: x.replace("0", "1e-4")),
        "initial output": with_states(block, "InitialOutput", lambda x: x.replace("0", "1e-4")),
        "free response": with_states(block, "InitialState", lambda x: f"1.0001*{x}"),
        "start guesses": (block, block.text.replace("start=x_start", "start=-x_start")),
        "default start": (block, block.text.replace("y_start = 0", "y_start = 1")),
    }
    verdicts = verify_texts(engine, faults.values(), index_check=False)
    for name, verdict in zip(faults, verdicts, strict=True):
        assert {f.partition(",")[0] for f in failures(verdict)} - {"small values"} == {name}


def test_a_start_that_gives_y_start_but_moves_other_states_fails(rumoca):
    wrong = with_states(lags(), "InitialOutput", lambda x: "{u, " + x.partition(",")[2])
    (verdict,) = verify_texts(rumoca, [wrong], index_check=False)
    assert "More states move than y_start requires" in str(verdict)


def test_a_number_frozen_into_a_start_fails_when_retuned(rumoca):
    block = modgen.generate("K/(T*s + 1)", parameters={"K": 2, "T": 1})
    wrong = with_states(block, "InitialOutput", lambda _: "{y_start/2}")
    assert failures(*verify_texts(rumoca, [wrong], index_check=False)) == {
        "initial output, retuned",
        "small values",
    }


def test_the_branch_for_a_pole_at_the_origin_is_checked(rumoca):
    wrong = with_states(
        modgen.generate("1/(s+1)"), "SteadyState", lambda x: x.replace("x_start[1]", "0")
    )
    (verdict,) = verify_texts(rumoca, [wrong], index_check=False)
    assert failures(verdict) == {"steady start, roots at the origin"}
    assert "At d1[1] = 0: An integrator does not hold x_start" in str(verdict)


def test_an_integrator_takes_up_y_start_alone(engine):
    block = modgen.generate("pid(k=2, Ti=0.5, Td=0.1)")
    wrong = with_states(block, "InitialOutput", lambda _: "{0, 0}")
    right, wrong = verify_texts(engine, [(block, block.text), wrong])
    assert right, str(right)
    assert statuses(wrong)["initial output"] == "failed"


@pytest.mark.parametrize("method", ["zoh", "tustin"])
@pytest.mark.slow
def test_the_starts_of_a_sampled_block_are_checked(engine, method):
    block = lags(sample_period=0.1, method=method)
    before, _, after = block.text.rpartition("Init.SteadyState then ")
    faults = {
        "steady start": [
            with_states(block, "SteadyState", lambda x: x.replace("0", "1e-7")),
            (block, f"{before}Init.SteadyState then 1e-7 + {after}"),
        ],
        "initial output": [with_states(block, "InitialOutput", lambda x: x[:-1] + " + 1e-7}")],
        "free response": [
            (block, block.text.replace("else y_start;", "else 0;")),
            (block, block.text.replace("start=x_start", "start=2*x_start")),
        ],
    }
    for name, pairs in faults.items():
        verdicts = verify_texts(engine, pairs, kinds=[name])
        assert [statuses(verdict)[name] for verdict in verdicts] == ["failed"] * len(pairs)


def test_the_starts_of_a_file_without_a_stamp_are_checked(rumoca, tmp_path):
    block, text = with_states(lags(), "SteadyState", lambda x: x.replace("0", "1"))
    path = tmp_path / f"{block.name}.mo"
    path.write_text(text.partition("\n")[2], encoding="utf-8")
    verdict = modgen.verify(block, engine="rumoca", block=path, index_check=False)
    assert {"steady start", "steady start, retuned", "small values"} <= failures(verdict)


@pytest.mark.slow
def test_a_steady_start_is_held_to_the_dc_gain_in_lowest_terms(rumoca):
    blocks = [
        modgen.generate("3*((2+4/s)/(s+1))/(1+(2+4/s)/(s+1))"),
        modgen.generate("3*(1-z^-4)/(4*(1-z^-1))", sample_period=1),
        modgen.generate("ss([0 1; -2 -3], [0; 1], [4 1], 1)"),
    ]
    levels = [
        next(check.reference for check in verdict.checks if check.name == "steady start")
        for verdict in verify_all(rumoca, [*blocks, modgen.generate("1/(s+1)")], index_check=False)
    ]
    for level in levels[:3]:
        np.testing.assert_allclose(level, 3 * levels[3][0, 0])


PID = "pid(k=2, Ti=3, Td=0.1)"
FIR = "(1 + 2*z^-1 + 3*z^-2)/6"
TANKS = "ss([-a 0; a -b], [1 0; 0 1], [1 0; 0 1], 0)"


@pytest.mark.slow
def test_faults_that_only_other_values_show(rumoca):
    pid, fir = modgen.generate(PID), modgen.generate(FIR, sample_period=1)
    tanks = modgen.generate(TANKS, parameters={"a": 0.5, "b": 0.2})
    cubic = modgen.generate("1/(s^3 + a*s^2 + b*s + c)", parameters={"a": 2, "b": 3, "c": 1})
    row = modgen.generate("[K/(T*s + 1), 2/(s + 3)]", parameters={"K": 2, "T": 3})
    integrator = modgen.generate("K/s", parameters={"K": 2}, reset=True)
    limited = modgen.generate("pid(2, 0.5)", limit="conditional", parameters={"yMax": 3})
    rippled = modgen.generate("chebyshev1(order=3, f_cut=1)")
    inverse = modgen.generate("(s+4)/((s+1)*(s+2)*(s+3))", inverse="critical_damping(f_cut=2)")
    faults = [
        ("initial output", inverse, "4]*y_start;", "4]*y_start*1.001;"),
        ("small values", rippled, "if level > 1 then", "if level > 1.1 then"),
        ("small values", limited, "atMax = iRate > 0 and", "atMax ="),
        ("steady start, roots at the origin", tanks, "elseif abs(a) > 0", "elseif abs(a) > 1"),
        ("initial output, roots at the origin", cubic, "abs(a) > 0 then b1", "true then b1"),
        ("small values", row, "if abs(T) > 0", "if abs(K) > 0"),
        ("small values", integrator, "(abs(y_reset) <= 0 or", "(true or"),
        ("steady start", pid, "abs(u) <= 1e-13", "abs(u) <= 1e-3"),
        ("assertions", pid, "assert(Td > 0", "assert(Ti > 0"),
        ("small values", pid, "if abs(Ti) > 0", "if abs(Ti) > 1"),
        ("initial output, roots at the origin", pid, "abs(y_start) <= 0", "abs(y_start) <= 1"),
        ("initial output, roots at the origin", fir, "> 0 then 1", "> 0 then 0"),
        ("steady start, roots at the origin", tanks, "then u[2]/b", "then u[1]/b"),
    ]
    assert all(old in block.text for _, block, old, _ in faults)
    pairs = [(block, block.text.replace(old, new)) for _, block, old, new in faults]
    for (name, *_), pair in zip(faults, pairs, strict=True):
        (verdict,) = verify_texts(rumoca, [pair], kinds=[name.partition(",")[0]])
        assert statuses(verdict)[name] == "failed", str(verdict)


def test_only_a_text_that_holds_the_old_refusal_may_give_it():
    block, message = (
        lags(),
        "These values move too many roots to or from the origin",
    )
    for text, expected in ((block.text, ()), (f'{block.text}// "{message}"', (message,))):
        case = default_case(Job("Lag", block._block, from_text(block.name, text)))
        retuned = case.at({name: 2 * value for name, value in case.values.items()})
        assert first_instant(retuned, "SteadyState").simulation.refusals == expected
