"""verify on connections, dead time, digital filters, named signals and base classes."""

import numpy as np
import pytest
from support import KINDS, statuses, verify_all, verify_texts

import modgen

LATE = "2*exp(-1.5*s)/(4*s+1)"
LOOP = "feedback(pid(k=2, Ti=0.5)/(s+1), 1/(0.1*s+1))"
INNER = "[delay(1), 1]*[1/(s+1); 1/(s+2)]"
AT_A_POINT = {"parameters": {"u0": 50, "y0": 20}, "signals": {"y": {"name": "temperature"}}}


@pytest.mark.omc
def test_right_blocks_pass(omc):
    sampled = {"sample_period": 0.4}
    blocks = [
        modgen.generate(LOOP),
        modgen.generate(f"[{LATE}, 3/s]"),
        modgen.generate("moving_average(2)"),
        modgen.generate("ss([-0.1], [0.2], [1], 0)", **AT_A_POINT),
        modgen.generate(LATE, **sampled),
        modgen.generate("(s+2)/(s^2+s+4)", method="matched", **sampled),
        modgen.generate("pid(Kp=2, Ki=1, Kd=0.3)", method="tustin", **sampled),
    ]
    verdicts = verify_all(omc, blocks)
    for verdict in verdicts[:2] + verdicts[3:]:
        assert statuses(verdict)["frequency response, retuned"] == "passed"
    assert statuses(verdicts[2])["frequency response"] == "not run"


@pytest.mark.omc
def test_a_long_fir_filter_passes(omc):
    (verdict,) = verify_all(omc, [modgen.generate(modgen.fir(np.hamming(80), 0.1))])
    assert statuses(verdict)["frequency response"] == "passed"


def test_a_delayed_state_passes_only_where_the_engine_can_show_it(engine):
    block = modgen.generate(INNER)
    (verdict,) = verify_texts(engine, [(block, block.text)], kinds=["step"])
    assert verdict.status == ("error" if engine.name == "Rumoca" else "passed")


WRONG = [
    ("sine", LATE, {}, "delay(u, delayTime)", "delay(u, 1.001*delayTime)"),
    ("step", LATE, {}, "t0 + delayTime", "t0 + 1.001*delayTime"),
    ("step under NoInit", LATE, {}, " or init == Init.NoInit", ""),
    ("steady start", LATE, {}, "fromRest and ", ""),
    ("frequency response", LATE, {}, "y = kOut_2*x[1]", "y = kOut_2*x[1] + 1e-8*u"),
    ("step, retuned", "moving_average(2)", {}, "if window > 0 then window", "if window > 0 then 2"),
    ("step", LATE, {"sample_period": 0.4}, "(excess_1*", "(0.9*excess_1*"),
    ("step, retuned", "1/(s+1)", AT_A_POINT, "u - u0", "u - 50"),
    ("default start", "1/(s+1)", AT_A_POINT, "y_start = y0", "y_start = 0"),
]


@pytest.mark.omc
@pytest.mark.parametrize(("check", "source", "options", "old", "new"), WRONG)
def test_a_wrong_block_fails(omc, check, source, options, old, new):
    block = modgen.generate(source, **options)
    assert old in block.text
    kind = check if check in KINDS else "step"
    (verdict,) = verify_texts(omc, [(block, block.text.replace(old, new))], kinds=[kind])
    assert statuses(verdict)[check] == "failed", verdict
    assert "rejects the model" not in str(verdict)


@pytest.mark.parametrize("base", ["Host.Bases.Siso", "Bases.Siso"])
def test_a_block_is_loaded_with_the_base_class_of_its_host(cli, tmp_path, engine, base):
    (tmp_path / "Host").mkdir()
    (tmp_path / "Host/package.mo").write_text(
        "package Host package Bases connector RealInput = input Real; "
        "connector RealOutput = output Real; "
        "partial block Siso RealInput u; RealOutput y; end Siso; end Bases; end Host;"
    )
    source = "2", "--name", "Gain", "--extends", base
    assert cli("generate", *source, "-o", "Host")[0] == 0
    status, output, _ = cli("verify", *source, "--block", "Host/Gain.mo", "--engine", engine.name)
    assert status == 0, output
