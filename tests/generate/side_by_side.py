"""Simulate many control blocks in one build."""

import numpy as np
from support import at, model

import modgen
from modgen._verify.engines.protocol import Run


class Case:
    """A block, the modifiers of its instance, and an expression for each of its inputs."""

    def __init__(self, source, values=None, drive="1", modifiers="", start=None, **options):
        self.source, self.values, self.options = source, values or {}, options
        self.drive = drive if isinstance(drive, dict) else {"u": drive}
        self.modifiers, self.start = modifiers, start

    def texts(self, number):
        name, b = f"B{number}", f"b{number}"
        block = modgen.generate(self.source, name=name, parameters=self.values, **self.options)
        start = f"init={name}.Init.{self.start}" if self.start else ""
        modifiers = ", ".join(filter(None, [self.modifiers, start]))
        declarations, is_clocked = f"{name} {b}({modifiers});", self.options.get("clocked")
        equations = "".join(f"{b}.{port} = {value};\n" for port, value in self.drive.items())
        if is_clocked:
            declarations += f" Clock c{number} = Clock({self.options['sample_period']});"
            equations = ""
            for port, value in self.drive.items():
                # OpenModelica loses a tick if an event comes just before it.
                kind = "Boolean" if port in ("reset", "enable") else "Real"
                signal = value if kind == "Boolean" else f"noEvent({value})"
                declarations += f" {kind} {b}_{port} = {signal};"
                equations += f"{b}.{port} = sample({b}_{port}, c{number});\n"
        equations += f"y{number} = {f'hold({b}.y)' if is_clocked else f'{b}.y'};"
        return block, f"{declarations} Real y{number};", equations


def results(engine, cases, stop, intervals, tolerance=1e-10, more=()):
    blocks, *parts = zip(*(case.texts(k) for k, case in enumerate(cases)), strict=True)
    names = tuple(f"y{k}" for k in range(len(cases)))
    with engine.build(model(*map("\n".join, parts), *blocks)) as executable:
        return executable.run(Run(stop, intervals, (*names, *more), tolerance=tolerance))


def outputs(engine, cases, stop, intervals):
    """Return y of each case at intervals + 1 instants."""
    result = results(engine, cases, stop, intervals)
    instants = np.linspace(0, stop, intervals + 1)
    return np.array([at(result, f"y{k}", instants) for k in range(len(cases))])


def assert_curves(engine, rows, stop, intervals, tolerance=2e-7):
    """Each row is a case and its output: a constant, a function of time, or {time: value}."""
    found = outputs(engine, [case for case, _ in rows], stop, intervals)
    time, wrong = np.linspace(0, stop, intervals + 1), []
    for y, (case, expected) in zip(found, rows, strict=True):
        if isinstance(expected, dict):
            y, expected = np.interp(list(expected), time, y), list(expected.values())
        elif callable(expected):
            expected = expected(time)
        if not np.allclose(y, expected, rtol=0, atol=tolerance):
            wrong.append(f"{vars(case)}:\n  {y}\n  is not {expected}")
    assert not wrong, "\n".join(wrong)
