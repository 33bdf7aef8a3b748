"""Random everyday blocks: a source, options and scales. Each is right, so `verify` must pass it."""

import itertools
import json
import math
import random
import re
import subprocess
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import modgen
from benchmarks.measuring import MODGEN, BenchmarkError, Table, run
from modgen._base.methods import METHODS
from modgen._base.options import INIT_MODES, LIMIT_MODES
from modgen._verify.bench import BREAKS_DOWN

COUNT = 300
PACKAGE = "Combinations"
_FAMILIES = ("critical_damping", "bessel", "butterworth", "chebyshev1", "chebyshev2", "elliptic")
_SHORTEST, _LONGEST = 1e-5, 3e4  # s. A block's time constants lie within a decade of its scale.

# Each word in braces becomes a number of its kind, and each symbol a parameter of its kind.
_SYMBOL = re.compile(r"\b(?:K[pi]?|T[123if]?|[wDLa])\b(?!=)")
_SOURCES = (
    "K/(T*s+1)",
    "{K}/({T}*s+1)",
    "K/s",
    "1/(T*s)",
    "K*T*s/(T*s+1)",
    "K*(T1*s+1)/(T2*s+1)",
    "K*(T2*s+1)/((T1*s+1)*(T3*s+1))",
    "K*w^2/(s^2+2*D*w*s+w^2)",
    "K/(s*(T*s+1))",
    "Kp+Ki/s",
    "K*(1+1/(Ti*s))/(Tf*s+1)",
    "pid(k={K}, Ti={T})",
    "pid(k={K}, Ti={T}, Td={Tf})",
    "pid(Kp={K}, Ki={Ki}, Kd={Kd}, Tf={Tf})",
    "pid2(k={K}, Ti={T})",
    "pid2(k={K}, Ti={T}, Td={Tf}, wp={D})",
    "lead_lag(T_lead={T}, T_lag={T})",
    "notch(f={f}, Q={Q})",
    "pade(delay={T}, order=2)",
    "{family}(order={order}, f_cut={f})",
    "{family}(order={order}, f_cut={f}, type=highpass)",
    "{family}(order=2, f_min={f_low}, f_cut={f}, type=bandpass)",
    "K*exp(-L*s)/(T*s+1)",
    "exp(-{L}*s)/(({T}*s+1)*({T}*s+1))",
    "moving_average({T})",
    "feedback(pid(k={K}, Ti={T})/({T}*s+1))",
    "feedback(K/(T*s+1), 1/(Tf*s+1))",
    "feedback(K*exp(-L*s)/(T*s+1))",
    "feedback(pid(k={D}, Ti={T})/({T}*s+1), exp(-{L}*s))",
    "feedback(pid(k={D}, Ti={T})*exp(-L*s))",
    "feedback({D}/(T*s), moving_average({Tf}))",
    "feedback(pid(k={K}, Ti={T}), (1-exp(-L*s))/(T*s+1))",
    "feedback(pid(k={K}, Ti={T}), (1-pade(L, 4))/(T*s+1))",
    "feedback((T1*s+1)/(T2*s+1), {D}*(1+exp(-L*s))/2)",
    "feedback(s/(s+{w}), pid(k={D}, Ti={T}))",
    "[1; s]*exp(-L*s)/((T1*s+1)*(T2*s+1))",
    "[exp(-L*s), 1]*[K/(T1*s+1); 1/(T2*s+1)]",
    "pid(k={K}, Ti={T})*exp(-{L}*s)",
    "K*moving_average({T})/(T*s+1)",
    "K/(T1*s+1) + exp(-L*s)/(T2*s+1)",
    "[K/(T1*s+1), 1/(T2*s+1)]",
    "[{K}/({T}*s+1), {K}/({T}*s+1); 0, {K}/({T}*s+1)]",
    "ss([0 1; -w^2 -2*D*w], [0; w^2], [K 0], 0)",
    "ss([-{w} {w}; 0 -{w}], [0; {w}], [{K} 0; 0 1], [0; 0])",
    "(1-a)*z/(z-a)",
    "tf([{D}, {D}, {D}], [1, -{a}, 0.1], {period})",
)

Entry = dict[str, Any]


def measure(folder: Path, count: int, seed: int) -> Table:
    return verified(folder, combinations(seed, count))


def verified(folder: Path, entries: dict[str, Entry]) -> Table:
    """Go as a user does: generate the library, and verify its files on OpenModelica."""
    spec = write_combinations(folder, entries)
    run([*MODGEN, "generate", spec], folder)
    command = [*MODGEN, "verify", spec, "--engine", "openmodelica", "--json"]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout
    blocks = json.loads(output)["blocks"]
    checks = [check for block in blocks for check in block["checks"]]
    wrong = [block for block in blocks if block["status"] != "passed"]
    figures = (
        len(blocks),
        len(blocks) - len(wrong),
        len(checks),
        sum(check["status"] == "not run" for check in checks),
        sum(BREAKS_DOWN in check["message"] for check in checks),
    )
    table = [["Blocks", "Pass", "Checks", "Not run", "Engine broke down"], [*map(str, figures)]]
    if not wrong:
        return table
    table += [[], ["Block", "Entry", "Check", "Message"]]
    for block in wrong:
        name = block["name"].rpartition(".")[2]
        first = next(c for c in block["checks"] if c["status"] in ("failed", "error"))
        message = " ".join(first["message"].split())[:300]
        table.append([name, f"`{_toml(entries[name])}`", first["name"], message])
    raise BenchmarkError(f"{len(wrong)} right blocks do not pass.", table)


def combinations(seed: int, count: int) -> dict[str, Entry]:
    return drawn(seed, count, Draw)


def drawn(seed: int, count: int, kind: type[Draw]) -> dict[str, Entry]:
    """Return entries of a spec, by name. A draw that modgen refuses as bad input is left out."""
    return dict(itertools.islice(_accepted(seed, kind), count))


def write_combinations(folder: Path, entries: dict[str, Entry]) -> Path:
    tables = (
        f"[blocks.{name}]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in entry.items())
        for name, entry in entries.items()
    )
    path = folder / f"{PACKAGE.lower()}.toml"
    path.write_text("\n".join(tables), encoding="utf-8")
    return path


def block_of(name: str, entry: Entry) -> modgen.Block:
    options = {key: value for key, value in entry.items() if key not in ("source", "set")}
    return modgen.generate(entry["source"], name=name, parameters=entry["set"], **options)


def _accepted(seed: int, kind: type[Draw]) -> Iterator[tuple[str, Entry]]:
    for number in itertools.count(1):
        name, entry = f"B{number}", kind(random.Random(f"{seed} {number}")).entry()
        try:
            with warnings.catch_warnings(action="ignore"):
                block_of(name, entry)
        except modgen.InputError:
            continue
        yield name, entry


class Draw:
    def __init__(self, lots: random.Random) -> None:
        self._lots = lots
        self._scale = self._between(_SHORTEST, _LONGEST)
        self._period = _rounded(self._scale * self._between(0.01, 0.2))
        self._is_sampled = self._chance(0.3)

    def entry(self) -> Entry:
        lots, pattern = self._lots, self._lots.choice(_SOURCES)
        source = pattern.format_map(self)
        symbols = list(dict.fromkeys(_SYMBOL.findall(re.sub(r"\{\w+\}", "", pattern))))
        entry: Entry = {"source": source, "set": {name: self[name] for name in symbols}}
        entry["init"] = lots.choice(INIT_MODES)
        if "z" in pattern or (self._is_sampled and "{period}" not in pattern):
            entry["sample_period"] = self._period
            if "z" not in pattern and self._chance(0.6):
                entry["method"] = lots.choice(list(METHODS))
            if self._chance(0.2):
                entry["clocked"] = True
            elif self._chance(0.15):
                entry["set"]["startTime"] = _rounded(self._period * lots.uniform(-12, 12))
        self._add_controls(entry, symbols)
        if self._chance(0.1):
            entry["inverse"] = f"butterworth(order=3, f_cut={_rounded(3 * self['f'])})"
        if self._chance(0.15):
            entry["signals"] = {"u": {"name": "error", "unit": "K"}, "y": {"name": "command"}}
        return entry

    def _add_controls(self, entry: Entry, symbols: list[str]) -> None:
        lots, values, size = self._lots, entry["set"], self._between(0.1, 100)
        y0, movable = 0.0, list(symbols)
        if self._chance(0.1):
            y0 = lots.choice((1.0, 50.0, 293.15))
            values |= {"u0": _rounded(self._between(0.1, 500)), "y0": y0}

        def output(share: float) -> float:
            return round(y0 + _rounded(share * size), 9)

        if self._chance(0.6):
            entry["limit"] = lots.choice(LIMIT_MODES)
            values["yMax"] = output(1)
            if y0 or self._chance(0.5):
                values["yMin"] = output(lots.choice((0, 0, 0.1, -0.4)))
            if "yMin" in values and self._chance(0.2):
                values["yMax"] = lots.choice((1e6, math.inf))
            movable.append("yMax")
        if self._chance(0.15):
            entry["rate_limit"], values["rateMax"] = True, _rounded(size * self["w"])
            movable.append("rateMax")
        if self._chance(0.15):
            entry["bypass"] = True
        if self._chance(0.3):
            entry[lots.choice(("reset", "reset", "enable"))] = True
            values["y_reset"] = output(0.3)
            movable.append("y_reset")
        if entry["init"] == "InitialOutput" and self._chance(0.5):
            values["y_start"] = output(0.4)
        if movable and self._chance(0.35):
            entry["inputs"] = lots.sample(movable, min(lots.choice((1, 1, 2)), len(movable)))

    def __getitem__(self, kind: str) -> Any:
        """Return a value for a symbol, or for a word in braces."""
        lots = self._lots

        def time() -> float:
            return self._scale * self._between(0.2, 5)

        def gain() -> float:
            size = self._between(0.01, 100) if self._chance(0.3) else self._between(0.2, 10)
            return -size if self._chance(0.1) else size

        draws: dict[str, Callable[[], float]] = {
            **dict.fromkeys(("T", "T1", "T2", "T3", "Ti"), time),
            **dict.fromkeys(("K", "Kp"), gain),
            "Tf": lambda: time() / 10,
            "Ki": lambda: abs(gain()) / time(),
            "Kd": lambda: abs(gain()) * time() / 10,
            "w": lambda: 1 / time(),
            "f": lambda: 1 / (math.tau * time()),
            "f_low": lambda: 1 / (math.tau * 10 * time()),
            "D": lambda: lots.uniform(0.1, 1),
            "Q": lambda: self._between(0.5, 10),
            "a": lambda: lots.uniform(0.3, 0.99),
            "L": lambda: time() / 2,
        }
        if kind == "L" and self._is_sampled and self._chance(0.7):
            return float(f"{self._period * lots.randint(1, 8):.6g}")
        fixed = {"family": lots.choice(_FAMILIES), "order": lots.randint(1, 6)}
        fixed["period"] = self._period
        return fixed[kind] if kind in fixed else _rounded(draws[kind]())

    def _between(self, low: float, high: float) -> float:
        """Each decade is as likely as any other."""
        return math.exp(self._lots.uniform(math.log(low), math.log(high)))

    def _chance(self, probability: float) -> bool:
        return self._lots.random() < probability


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(inner)}" for key, inner in value.items()) + " }"
    return "inf" if value == math.inf else json.dumps(value)
