"""The reference shares the data types of a system with the generator, and nothing else."""

import ast

import numpy as np
import pytest
from support import ROOT, only_checks

import modgen
from modgen._reference.realization import Realization
from modgen._reference.response import frequency_response, sampled
from modgen._system import factoring as roots
from modgen._system.designs import bessel, elements

SHARED = {
    "modgen._base.errors": {"InputError"},
    "modgen._system.model": {
        *("Design", "Series", "StateSpace", "Delay", "MovingAverage", "Pid2", "Leaf", "leaves_of"),
        *("Product", "Sum", "Feedback", "TransferMatrix", "SparseStateSpace", "System"),
        *("Connection", "is_constant", "Diagram"),
    },
    "modgen._system.diagram": {"statics"},
    "modgen._system.diagram.statics": {"Constant", "Limiter"},
    "modgen._system.diagram.netlist": {"Element", "Formula", "Netlist"},
    "modgen._system.graph.forms": {"LinearForm"},
    "modgen._system.numbers": {"NO_LIMIT"},
}


def imports_of(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from ((node.module, alias.name) for alias in node.names)


def test_the_reference_imports_only_data_types():
    files = list((ROOT / "modgen/_reference").rglob("*.py"))
    shared = {
        (module, name)
        for file in files
        for module, name in imports_of(file)
        if module.split(".")[0] == "modgen" and not module.startswith("modgen._reference.")
    }
    assert ("modgen._system.model", "Series") in shared
    assert {
        (module, name) for module, name in shared if name not in SHARED.get(module, ())
    } == set()


def with_a_longer_time(function):
    def faulty(design):
        times = {k: v * 1001 / 1000 for k, v in design.arguments.items() if k.startswith("T")}
        return function(type(design)(design.family, {**design.arguments, **times}))

    return faulty


def with_larger_results(function):
    return lambda *arguments: [1.001 * result for result in function(*arguments)]


@pytest.mark.parametrize(
    ("source", "module", "name", "fault"),
    [
        ("pid(k=2, Ti=0.5, Td=0.1)", elements, "_standard_pid", with_a_longer_time),
        ("lead_lag(2, 0.5)", elements, "_lead_lag", with_a_longer_time),
        ("bessel(4, 1)", bessel, "poles", with_larger_results),
        ("bessel(4, 1)", bessel, "power_loss", lambda f: lambda *given: 1.01 * f(*given)),
        ("pade(0.5, 3)", bessel, "poles", with_larger_results),
        ("1/(s^3 + 2*s^2 + 3*s + 1)", roots, "roots_of", with_larger_results),
    ],
    ids=["pid", "lead_lag", "bessel poles", "bessel cut-off", "pade", "root finder"],
)
@pytest.mark.slow
def test_a_fault_in_the_generator_fails(monkeypatch, source, module, name, fault):
    assert modgen.verify(source, engine="rumoca").status == "passed"
    monkeypatch.setattr(module, name, fault(getattr(module, name)))
    with only_checks("step", "frequency response"):
        assert modgen.verify(source, engine="rumoca").status == "failed"


@pytest.mark.parametrize("method", ["zoh", "foh", "tustin", "euler", "backward_euler"])
def test_a_system_without_states_is_its_gain(method):
    gain = sampled(Realization(*modgen.generate("3").matrices), method, 0.1)
    np.testing.assert_array_equal(frequency_response(gain, np.array([1, 1j])), [[[3]], [[3]]])
