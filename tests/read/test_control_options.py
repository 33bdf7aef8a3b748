"""Flags, spec keys and Python keywords for control blocks give the same options."""

import shlex

import pytest
import sympy

import modgen
from modgen._base.options import Signal
from modgen._read.spec.package import read_spec

SPEC = """
[defaults]
extends = "Icons.Block"
[blocks.Lag]
source = "1/(T*s+1)"
limit = "Non-Windup"
rate_limit = true
bypass = true
reset = true
enable = true
input = "T"
signals.u = { name = "speed", unit = "rad/s", description = "Shaft: measured" }
signals.y = [{ name = "a" }, { unit = "V" }]
"""
FLAGS = """
    --limit non-windup --rate-limit --bypass --reset --enable --input T --extends Icons.Block
    --signal 'u=speed:rad/s:Shaft: measured' --signal y[1]=a --signal y[2]=:V
"""
KEYWORDS = {
    "limit": "NonWindup",
    "rate_limit": True,
    "bypass": True,
    "reset": True,
    "enable": True,
    "inputs": sympy.Symbol("T"),
    "extends": "Icons.Block",
    "signals": {
        "u": {"name": "speed", "unit": "rad/s", "description": "Shaft: measured"},
        "y": ["a", {"unit": "V"}],
    },
}


def test_all_three_ways_give_the_same_options(cli, tmp_path, monkeypatch):
    (tmp_path / "lib.toml").write_text(SPEC)
    found = [read_spec(tmp_path / "lib.toml").entries[0].options]

    def record(source, options, inverse=None):
        found.append(options)
        raise modgen.InputError("recorded")

    for module in ("modgen._cli.source", "modgen._api.blocks"):
        monkeypatch.setattr(f"{module}.design_block", record)
    cli("generate", "1/(T*s+1)", "--name", "Lag", *shlex.split(FLAGS))
    with pytest.raises(modgen.InputError, match="recorded"):
        modgen.generate("1/(T*s+1)", name="Lag", **KEYWORDS)
    assert found == [found[0]] * 3
    assert (found[0].limit, found[0].inputs) == ("non_windup", ("T",))
    assert found[0].signals == {
        "u": Signal("speed", "rad/s", "Shaft: measured"),
        "y[1]": Signal("a"),
        "y[2]": Signal(unit="V"),
    }


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('limit = "clam"', "Did you mean 'clamp'?"),
        ("inputs = [1]", "name of a parameter"),
        ('input = "a"\ninputs = "b"', "not both"),
        ('signals.w = { name = "a" }', "'w' is no input or output"),
        ('signals.u = { nmae = "a" }', "Did you mean 'name'?"),
        ("signals.u = { unit = 1 }", "must be text"),
    ],
)
def test_a_wrong_key_is_refused_with_its_line(cli, tmp_path, line, message):
    (tmp_path / "lib.toml").write_text(f'[blocks.Lag]\nsource = "1/(s+1)"\n{line}\n')
    status, _, errors = cli("generate", "lib.toml")
    assert status == 2
    assert "line 3" in errors
    assert message in errors


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--signal speed", "u=NAME[:UNIT[:TEXT]]"), ("--signal u=a --signal u=b", "given twice")],
)
def test_a_wrong_signal_flag_is_refused(cli, flags, message):
    assert message in cli("generate", "1/(s+1)", *flags.split())[2]
