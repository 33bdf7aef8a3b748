"""Record how the blocks of a release start and respond, for net.py.

With that release unpacked in SOURCES, and its folder in releases/ as FOLDER:

    PYTHONPATH=.:tests python -m project.net_recording SOURCES FOLDER

Only the blocks come from the release. Today's code drives OpenModelica.
"""

import itertools
import json
import lzma
import math
import os
import pickle
import random
import re
import subprocess
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
from generate.test_shapes import SHAPES
from project import net_generating
from project.net import RECORD, REFUSED
from project.net_bench import MODES, Bench, Trial, batches, instances_of

from benchmarks.combinations import combinations
from modgen._verify.engines.omc_simulator import Simulator

SEED, DRAWS, MOST_PAIRS = 21, 300, 4
# Parameters that move no root.
_OTHERS = re.compile(
    r"[xy]_start|[uy]0|y_reset|(y|rate)M(ax|in)|limitBand|u_nominal|samplePeriod|startTime|Ni"
    r"|f_\w+|A_\w+|L\d*|delay(Time|Max)\w*|window"
)
_ASSERTION = re.compile(r"assertion has been violated|LOG_ASSERT +\| error")
_TIME = re.compile(r"[LT]\d*|Ti|delayTime\w*|window")


def entries_of_models(sources):
    def walk(name, table):
        if "source" in table:
            yield name, {key: value for key, value in table.items() if key != "example"}
        else:
            for key, inner in table.items():
                yield from walk(f"{name}_{key}", inner)

    for path in sorted(sources.glob("models/*.toml")):
        spec = tomllib.loads(path.read_text("utf-8"))
        yield from walk(f"Models_{spec['package']['name']}", spec["blocks"])


def entries_of_shapes():
    for n1, n2, d1, d2 in filter(any, SHAPES):
        factors = {
            "n1": [round(0.7 + k, 1) * (-1) ** k for k in range(n1)],
            "n2": [[round(0.4 + k, 1), 3 + k] for k in range(n2)],
            "d1": [round(1 + 0.6 * k, 1) for k in range(d1)],
            "d2": [[round(1.1 + k, 1), 2 + 3 * k] for k in range(d2)],
        }
        arguments = ", ".join(f"{name}={value}" for name, value in factors.items() if value)
        yield f"Shape_{n1}{n2}{d1}{d2}", {"source": f"factors(k=1.5, {arguments})"}


def chosen_entries():
    text = Path(__file__).with_name("net_blocks.toml").read_text("utf-8")
    for name, entry in tomllib.loads(text).items():
        for k, more in enumerate([{}, *entry.pop("also", ())]):
            values = entry.get("set", {}) | more.get("set", {})
            yield f"Chosen_{name}_{k}", entry | more | {"set": values}


def generated_by(sources, entries):
    """Return the facts of each block, or the message with which the release refuses it."""
    command, settings = [sys.executable, net_generating.__file__], {"PYTHONPATH": str(sources)}
    output = subprocess.check_output(
        command, input=pickle.dumps(entries), env=os.environ | settings
    )
    return pickle.loads(output)


def elements(parameters):
    return {
        name + (f"[{','.join(str(k + 1) for k in index)}]" if index else ""): float(value)
        for name, array in parameters.items()
        for index, value in np.ndenumerate(array)
    }


def rounded(value, digits=2):
    return float(f"{value:.{digits}g}")


def stop_of(facts, values):
    """Few lengths serve all blocks, so that they share runs. The 1.037 keeps off the ticks."""
    if "samplePeriod" in values:
        length = 20 * values["samplePeriod"]
    else:
        times = [1 / abs(root) for root in facts["roots"] if abs(root) > 1e-12]
        times += [value for name, value in values.items() if value > 0 and _TIME.fullmatch(name)]
        length = min(1.5 * max(times), 200 * min(times)) if times else 2
    return 1.037 * 4.0 ** math.ceil(math.log(length, 4))


def gains_of(facts, values, stop, states, outputs):
    """Return about how far an input of 1 moves each state and each output within a run."""
    if facts["matrices"] is None or len(facts["matrices"][0]) != states:
        return np.ones(states), np.ones(outputs)
    A, B, C, D = facts["matrices"]
    point = (2 + 5j) / stop
    if "samplePeriod" in values:
        point = np.exp(point * values["samplePeriod"])
    x = np.linalg.solve(point * np.eye(states) - A, B)
    gains = (np.abs(m).max(axis=1, initial=0) for m in (x, C @ x + D))
    return [np.where(gain > 0, gain, 1) for gain in gains]


def case_of(name, entry, facts):
    """Choose signals that are large enough to reach the block's limits."""
    values = elements(facts["parameters"])
    connectors = net_generating.connectors_of(facts["text"])
    outputs = [port for port, kind in connectors.items() if kind == "RealOutput"]
    order = re.search(r"Real x\[(\d+)\]\(start=x_start", facts["text"])
    states, stop = int(order[1]) if order else 0, stop_of(facts, values)
    state_gains, gains = gains_of(facts, values, stop, states, len(outputs))

    def given(name, default=0.0):
        found = (v for key, v in values.items() if key.partition("[")[0] == name)
        return next(found, entry.get("set", {}).get(name, default))

    y0, top = given("y0"), given("yMax", math.inf)
    room = top - y0 if top < 1e6 else abs(given("yMin", y0) - y0)
    size = rounded(1.6 * room / gains[0]) if room else 1.0
    drives, shares = {}, itertools.cycle((1, -0.6, 0.8))
    for port in (port for port, kind in connectors.items() if kind == "RealInput"):
        stem = port.partition("[")[0]
        if stem not in entry.get("inputs", ()):
            drives[port] = [given("u0"), rounded(size * next(shares))]
        else:
            base = min(given(stem, -top if stem == "yMin" else 1), 1e60)
            distance = base - y0 if stem.startswith("y") else base
            drives[port] = [base, rounded(-0.2 * distance)]
    sizes = {port: rounded(size * gain) for port, gain in zip(outputs, gains, strict=True)}
    sizes |= {f"x[{k + 1}]": rounded(size * gain) for k, gain in enumerate(state_gains)}
    starts = {
        f"x_start[{k + 1}]": rounded((0.2 + 0.07 * (k % 9)) * (-1) ** k * size * gain)
        for k, gain in enumerate(state_gains)
    }
    for k, port in enumerate(outputs):
        key = f"y_start[{k + 1}]" if re.search(r"Real y_start\[", facts["text"]) else "y_start"
        if "Real y_start" in facts["text"]:
            starts[key] = y0 + rounded((0.43 - 0.2 * k) * sizes[port])
    retunings = [{}, *retunings_of(name, entry, values)]
    return {
        "name": name,
        "entry": entry,
        "stop": stop,
        "period": values.get("samplePeriod"),
        "connectors": connectors,
        "drives": drives,
        "starts": starts,
        "sizes": sizes,
        "runs": [[trial, None] for retuned in retunings for trial in trials_of(retuned)],
    }


def retunings_of(name, entry, values):
    """Put each root at the origin, or at z = 1, and each other coefficient at 0. Add some pairs."""
    in_z = bool(re.search(r"\bz\b|sample_period|tf\(|fir\(", entry["source"]))
    singles, doubles = [], []
    for key in dict.fromkeys([*values, *entry.get("inputs", ())]):
        stem, _, index = key.partition("[")
        if _OTHERS.fullmatch(stem) or values.get(key) == 0:
            continue
        if re.match(r"[nd]2(_|$)", stem) and index:
            first = key.replace(",2]", ",1]")
            if first != key:
                singles.append({key: -1 - values[first] if in_z else 0})
                doubles.append({first: -2, key: 1} if in_z else {first: 0, key: 0})
        elif re.match(r"[nd]1(_|$)", stem) and index:
            singles.append({key: -1 if in_z else 0})
        else:
            singles.append({key: 1 if in_z and not index and stem != "k" else 0})
    lots = random.Random(name)
    roots = [single for single in singles if not {"k", "K"} & set(single)]
    pairs = [a | b for a, b in itertools.combinations(roots, 2)] + doubles
    most = MOST_PAIRS * (2 if name.startswith("Chosen") else 1)
    return singles + lots.sample(pairs, min(len(pairs), most))


def trials_of(retuned):
    return [*(Trial(mode, retuned) for mode in MODES), Trial("SteadyState", retuned, True)]


def outcome(case, trial, result):
    """Return what the record holds of a run, or None if the release got it plainly wrong."""
    if isinstance(result, str):
        is_refused = _ASSERTION.search(result) and "division by zero" not in result
        return REFUSED if is_refused else None
    # A start at 1e12 times the usual size divided by a 0 that rounding had spoilt.
    is_wild = any(abs(values[0]) > 1e12 * case["sizes"][name] for name, values in result.items())
    if is_wild or not all(np.isfinite(values).all() for values in result.values()):
        return None
    wanted, is_free = case["starts"].get("y_start"), not {"limit", "bypass"} & set(case["entry"])
    if trial.mode == "InitialOutput" and is_free and wanted is not None and "x[1]" in result:
        first = next(iter(result.values()))[0]
        if not math.isclose(first, wanted, rel_tol=1e-6):
            return None
    return {
        signal: [rounded(value, 9) + 0.0 for value in values] for signal, values in result.items()
    }


def _failing_if_singular(execute):
    """Of singular start equations, OpenModelica picks any solution. That is no promise."""

    def strictly(*arguments):
        status, output = execute(*arguments)
        return status or int("solver with total pivoting" in output), output

    return strictly


def recorded(batch):
    blocks = [SimpleNamespace(name=case["name"], text=case.pop("text")) for case in batch]
    with mock.patch.object(Simulator, "_execute", _failing_if_singular(Simulator._execute)):
        bench = Bench([i for pair in zip(batch, blocks, strict=True) for i in instances_of(*pair)])
    for case in batch:
        name, runs = case["name"], []
        for place, (trial, _) in enumerate(case["runs"]):
            result = bench.results[name, place]
            # A start from 0 only adds to the net where the one before it was refused.
            if trial.from_zero and not isinstance(bench.results[name, place - 1], str):
                continue
            if (found := outcome(case, trial, result)) is None:
                print(f"Left out: {name} {tuple(trial)}: {' '.join(str(result).split())[:300]}")
            else:
                runs.append([trial, found])
        if all(found == REFUSED for _, found in runs):
            print(f"No run of {name} starts.")
        case["runs"], case["defaults"] = runs, bench.defaults.get(name, {})
    return batch


def record(sources, folder):
    draws = {f"Random_{name}": entry for name, entry in combinations(SEED, DRAWS + 20).items()}
    entries = dict([*entries_of_models(sources), *entries_of_shapes(), *chosen_entries()]) | draws
    cases = []
    for name, facts in generated_by(sources, entries).items():
        if isinstance(facts, str):
            print(f"The release refuses {name}: {facts}")
        elif name not in draws or sum(case["name"] in draws for case in cases) < DRAWS:
            cases.append(case_of(name, entries[name], facts) | {"text": facts["text"]})
    with ProcessPoolExecutor() as pool:
        cases = [case for batch in pool.map(recorded, batches(cases)) for case in batch]
    cases.sort(key=lambda case: case["name"])
    lines = "".join(json.dumps(case, separators=(",", ":")) + "\n" for case in cases)
    (folder / RECORD).write_bytes(lzma.compress(lines.encode(), preset=9))


if __name__ == "__main__":
    record(*(Path(argument).absolute() for argument in sys.argv[1:]))
