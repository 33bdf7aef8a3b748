"""Simulate the blocks of the net on OpenModelica, many in one build and in one run.

A case is a block as the record holds it:

    name, entry   The block's name, and its keys in a spec
    stop          The length of each run
    period        The sample period, or None
    connectors    The type of each connector
    drives        For each Real input: its base value, and the size of its movement
    starts        The elements of x_start and y_start that the runs set
    sizes         The typical size of each output and state
    defaults      The elements of its public parameters
    runs          A list of Trial and result: the values of each signal, or "refused"

The bench uses only the block's public names.
"""

import re
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import NamedTuple

import numpy as np
from support import ModelError, Run, at, engine_named, model

MODES = ("InitialState", "SteadyState", "InitialOutput")
# As shares of the run: where an output is read, and where a state is.
OUTPUT_INSTANTS = np.array([0, 5, 22, 38, 50, 64]) / 64
STATE_INSTANTS = np.array([0, 22, 64]) / 64
_FIRST_INPUT = 0.3  # as a share of the input's movement
_BLOCKS_IN_A_BUILD = 16
_DEAD_TIME = re.compile(r"\b(exp|delay|moving_average)\(")

# The corners lie on output instants, so that a dead time delays the input exactly.
_SIGNALS = """
Real share = time/{stop};
Real wave = {events}(if time < {stop}*8/64 then 0 elseif time < {stop}*12/64 then 16*share - 2
  elseif time < {stop}*28/64 then 1 elseif time < {stop}*32/64 then 15 - 32*share
  elseif time < {stop}*52/64 then -1 else 8*share - 7.5);
Real pulse = {events}(if time >= {stop}*0.29 and time < {stop}*0.36
  or time >= {stop}*0.71 and time < {stop}*0.77 then 1 else 0);
"""


class Trial(NamedTuple):
    mode: str
    retuned: dict[str, float]
    from_zero: bool = False  # whether the inputs start at 0, which an integrator at rest needs


@dataclass(eq=False)
class Instance:
    """One block in one mode. In a run without a trial for it, it idles at its defaults."""

    case: dict
    block: object  # with a name and a text
    mode: str
    trials: dict[int, Trial]  # by their place in the case's runs

    @property
    def name(self):
        return f"b_{self.block.name}_{self.mode}"

    @property
    def has_dead_time(self):
        return bool(_DEAD_TIME.search(self.case["entry"]["source"]))

    def declarations(self):
        b, entry = self.name, self.case["entry"]
        modifiers, values = [], entry.get("set", {})
        if self.mode != entry.get("init", "InitialState"):
            modifiers.append(f"init={self.block.name}.Init.{self.mode}")
        if "y0" in values and "y_start" not in values:
            # y_start is then bound to y0, and a run can only override a number.
            outputs = list(self.case["connectors"].values()).count("RealOutput")
            is_scalar = "y_start" in self.case["starts"]
            start = values["y0"] if is_scalar else f"fill({values['y0']}, {outputs})"
            modifiers.append(f"y_start={start}")
        yield f"{self.block.name} {b}({', '.join(modifiers)});"
        yield f"parameter Real {b}_on = 0, {b}_first = 0;"
        for name in entry.get("inputs", ()):
            yield f"parameter Real {b}_{name} = 1;"
        if entry.get("clocked"):
            yield f"Clock {b}_clock = Clock({self.case['period']});"
            for k, (_, value) in enumerate(self._inputs()):
                yield f"Real {b}_in{k} = {value};"
            for signal, name in self.signals().items():
                yield f"Real {name} = hold({b}.{signal});"

    def equations(self):
        b, is_clocked = self.name, self.case["entry"].get("clocked")
        for k, (port, value) in enumerate(self._inputs()):
            signal = f"sample({b}_in{k}, {b}_clock)" if is_clocked else value
            is_boolean = self.case["connectors"][port] == "BooleanInput"
            yield f"{b}.{port} = {signal}{' > 0.5' * is_boolean};"

    def _inputs(self):
        b = self.name
        for port, kind in self.case["connectors"].items():
            if kind == "BooleanInput":
                yield port, f"{'1 - ' * port.startswith('enable')}pulse*{b}_on"
            elif kind == "RealInput":
                base, size = self.case["drives"][port]
                if (name := port.partition("[")[0]) in self.case["entry"].get("inputs", ()):
                    yield port, f"{b}_{name}*({base} + ({size})*{b}_on*share)"
                else:
                    yield port, f"{base} + ({size})*({b}_first + {b}_on*wave)"

    def signals(self):
        """Return the name in the result for each output and state."""
        if self.case["entry"].get("clocked"):
            return {signal: f"{self.name}_out{k}" for k, signal in enumerate(self.case["sizes"])}
        return {signal: f"{self.name}.{signal}" for signal in self.case["sizes"]}

    def overrides(self, trial):
        b, values = self.name, dict(self.case["starts"])
        bench = {f"{b}_on": 1, f"{b}_first": 0 if trial.from_zero else _FIRST_INPUT}
        for name, value in trial.retuned.items():
            if name in self.case["entry"].get("inputs", ()):
                bench[f"{b}_{name}"] = value / self.case["drives"][name][0]  # scales the signal
            else:
                values[name] = value
        return bench | {f"{b}.{name}": value for name, value in values.items()}

    def values(self, result):
        def read(signal, name):
            shares = STATE_INSTANTS if signal.startswith("x[") else OUTPUT_INSTANTS
            return at(result, name, shares * self.case["stop"]).tolist()

        names = self.signals().items()
        return {signal: read(signal, name) for signal, name in names if name in result.signals}


def batches(cases):
    """Return the lists of cases that can share a build and its runs, the costliest first."""

    def timing(case):
        # OpenModelica can lose the tick of a clock that comes just after another event.
        clock = case["period"] if case["entry"].get("clocked") else 0
        return case["stop"], bool(case["period"]), clock

    found = []
    for _, group in groupby(sorted(cases, key=timing), timing):
        alike = sorted(group, key=lambda case: len(case["runs"]))
        count = -(-len(alike) // _BLOCKS_IN_A_BUILD)
        ends = [len(alike) * k // count for k in range(count + 1)]
        found += [alike[ends[k] : ends[k + 1]] for k in range(count)]
    return sorted(found, key=lambda batch: -sum(len(case["runs"]) for case in batch))


def instances_of(case, block, skipped=()):
    """`skipped` holds places in the case's runs."""
    trials = {k: Trial(*run[0]) for k, run in enumerate(case["runs"]) if k not in skipped}
    by_mode = {mode: {k: t for k, t in trials.items() if t.mode == mode} for mode in MODES}
    return [Instance(case, block, mode, found) for mode, found in by_mode.items() if found]


class Bench:
    """Runs all trials. A failure is traced to its instance, and the others are run again."""

    def __init__(self, instances):
        self.results = {}  # by block and place in its runs: the values, or the engine's message
        self.defaults = {}  # by block: the elements of its public parameters
        self._engine = engine_named("openmodelica")
        if instances:
            self._simulate(instances)

    def _simulate(self, instances):
        case = instances[0].case
        events = "noEvent" if case["entry"].get("clocked") else ""
        declarations = [line for each in instances for line in each.declarations()]
        equations = [line for each in instances for line in each.equations()]
        bench = model(
            "\n".join([_SIGNALS.format(stop=case["stop"], events=events), *declarations]),
            "\n".join(equations),
            *(each.block for each in instances),
        )
        try:
            with self._engine.build(bench) as executable:
                self._run_all(executable, instances)
        except ModelError as error:
            # The build failed, or an instance fails even while it idles.
            if len(instances) == 1:
                name = instances[0].block.name
                self.results |= {(name, place): str(error) for place in instances[0].trials}
                return
            apart = _some_of(instances, _named_in(error, instances))
            self._simulate(apart)
            self._simulate([each for each in instances if each not in apart])

    def _run_all(self, executable, instances):
        try:
            self._read_defaults(executable, instances)
        except ModelError:
            if len(instances) > 1:
                raise
        turns = ([(each, place) for place in each.trials] for each in instances)
        for turn in zip_longest(*turns):
            self._run(executable, dict(filter(None, turn)))

    def _read_defaults(self, executable, instances):
        """A result holds the public parameters, and leaves out the protected ones."""
        names = tuple(executable.parameters())
        result = executable.run(Run(instances[0].case["stop"], 1, names, tolerance=1e-6))
        for each in instances:
            self.defaults[each.block.name] = {
                name.partition(".")[2]: float(values[0])
                for name, values in result.signals.items()
                if name.startswith(f"{each.name}.") and name != f"{each.name}.init"
            }

    def _run(self, executable, places):
        while places:
            try:
                result = executable.run(_shared_run(places))
            except ModelError as error:
                active = list(places)
                named = active if len(active) == 1 else _named_in(error, active)
                if len(named) == 1:
                    self.results[named[0].block.name, places.pop(named[0])] = str(error)
                else:
                    apart = _some_of(active, named)
                    self._run(executable, {each: places.pop(each) for each in apart})
            else:
                for each, place in places.items():
                    self.results[each.block.name, place] = each.values(result)
                return


def _shared_run(places):
    overrides, signals = {}, []
    for each, place in places.items():
        overrides |= each.overrides(each.trials[place])
        signals += each.signals().values()
    # OpenModelica's delay is only exact if the output interval is shorter than the dead time.
    intervals = 1024 if any(each.has_dead_time for each in places) else 64
    return Run(next(iter(places)).case["stop"], intervals, tuple(signals), overrides)


def _named_in(error, instances):
    """A message names an instance, or else perhaps the file of its block."""
    names = set(re.findall(r"(\w+)\.", str(error)))
    named = [each for each in instances if each.name in names]
    return named or [each for each in instances if each.block.name in names]


def _some_of(instances, suspects):
    return suspects if 0 < len(suspects) < len(instances) else instances[: len(instances) // 2]
