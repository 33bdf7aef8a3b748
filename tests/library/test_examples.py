"""Examples, their reference results, and the notes of a library."""

import re

import numpy as np
import pytest
from support import Model, Run, at

import modgen


def test_generate_library_warns_with_the_notes(tmp_path):
    (tmp_path / "lib.toml").write_text('blocks.Lag = { source = "x/(s+1)", set = { x = 2 } }')
    with pytest.warns(UserWarning, match="Lag: The parameter x is named x_"):
        changed = modgen.generate_library(tmp_path / "lib.toml")
    assert tmp_path / "Lib/Lag.mo" in changed


@pytest.mark.parametrize("source", ["pid(k=2, Ti={})", "2 + 2/({}*s)", "ss(0, 1, 2/{}, 2)"])
@pytest.mark.parametrize("integral_time", [0.001, 600])
def test_the_example_of_a_pi_controller_follows_its_integral_time(
    cli, tmp_path, source, integral_time
):
    (tmp_path / "lib.toml").write_text(
        f'blocks.PI = {{ source = "{source.format(integral_time)}", example = true }}'
    )
    assert cli("generate", "lib.toml")[0] == 0
    stop = re.search(r"StopTime=([^,]+)", (tmp_path / "Lib/Examples/PI.mo").read_text())[1]
    assert 2 < float(stop) / integral_time < 20


@pytest.mark.slow
def test_the_reference_holds_y_start_until_the_first_tick_as_the_example_does(
    cli, tmp_path, engine
):
    (tmp_path / "lib.toml").write_text(
        '[blocks.Late]\nsource = "1/(s+1)"\nsample_period = 1\nexample = true\n'
        'init = "InitialOutput"\nset = { y_start = 0.4, startTime = 2 }'
    )
    assert cli("generate", "lib.toml")[0] == 0
    cli("verify", "lib.toml", "--engine", "rumoca", "--references", "r")
    rows = np.loadtxt(tmp_path / "r/Lib/Examples/Late/Late.csv", delimiter=",", skiprows=1)
    assert rows[:3].tolist() == [[0, 0.4], [2, 0.4], [2, 0]]
    files = {"Test.mo": "model Test\n  extends Lib.Examples.Late;\nend Test;\n"}
    with engine.build(Model("Test", files, (tmp_path / "Lib/package.mo",), None)) as executable:
        result = executable.run(Run(3.5, 7, ("y",)))
    assert at(result, "y", [0.5, 2.5, 3.5]) == pytest.approx(rows[[0, 2, 4], 1], abs=1e-9)
