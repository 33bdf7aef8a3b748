"""--model with --inverse."""

from pathlib import Path

import numpy as np
from support import at, model

import modgen
from modgen._verify.engines.protocol import Run

TANK = """
model Tank
  input Real inflow(start=3, unit="m3/s") "Flow";
  output Real h(start=9, fixed=true, unit="m") "Level";
equation
  2*der(h) = inflow - sqrt(h);
end Tank;
"""


def test_the_inverse_has_the_signals_and_the_operating_point_swapped(cli, rumoca):
    Path("Tank.mo").write_text(TANK)
    status, text, notes = cli(
        "generate", "--model", "Tank.mo", "--engine", "rumoca", "--inverse", "1/(s+1)"
    )
    assert status == 0, notes
    assert 'RealInput h(unit="m") "Level"' in text
    assert 'RealOutput inflow(unit="m3/s") "Flow"' in text
    assert 'u0(unit="m") = 9 ' in text
    assert 'y0(unit="m3/s") = 3 ' in text

    block = modgen.generate(modgen.linearize("Tank.mo", engine="rumoca"), inverse="1/(s+1)")
    with rumoca.build(model("Inverse b; Real y = b.inflow;", "b.h = 10;", block)) as executable:
        result = executable.run(Run(2, 2, ("y",)))
    # The tank is 1/(2*s + 1/6), so the level steps by 1 into (2*s + 1/6)/(s + 1).
    time = np.arange(3.0)
    np.testing.assert_allclose(at(result, "y", time), 3 + 1 / 6 + 11 / 6 * np.exp(-time), 1e-6)
