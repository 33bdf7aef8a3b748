"""Random block diagrams, with their options. Each is right, so `verify` must pass it."""

import random
import re
from pathlib import Path

from benchmarks.combinations import Draw, Entry, drawn, verified
from benchmarks.measuring import Table
from modgen._base.methods import METHODS

COUNT = 60

# In each statement, IN and OTHER are signals, and {H} is a typical size of a signal.
_PARTS = (
    "K/(T*s+1)*IN",
    "(T1*s+1)/(T2*s+1)*IN",
    "K*T*s/(T*s+1)*IN",
    "K*w^2/(s^2+2*D*w*s+w^2)*IN",
    "{K}/(({T}*s+1)*({T}*s+1))*IN",
    "{family}(order=3, f_cut={f})*IN",
    "exp(-L*s)/(T*s+1)*IN",
    "exp(-L*s)*IN",
    "pid(k=K, Ti=Ti, Td=Tf)*IN",
    "ss([-w, w; 0, -{w}], [0; w], [1, 0], 0)*IN",
    "limit(K/(T*s+1), -{H}, H, non_windup)*IN",
    "limit(K/(T*s+1), -H, H, input)*IN",
    "limit(1/(T*s+1), -H, {H} + abs(OTHER), non_windup)*IN",
    "limit(w/s, 0, H, non_windup)*IN",
    "limit(w/s, -H, inf, conditional)*IN",
    "limit((T1*s+1)/(T2*s+1), -H, H, non_windup)*IN",
    "limit(pid(k=K, Ti=Ti), -H, H, conditional)*IN",
    "limit(pid(k=K, Ti=Ti, Td=Tf), -H, H, back_calculation)*IN",
    "limit(pid2(k=K, Ti=Ti), -H, H, non_windup)*[IN, OTHER]",
    "limit(K/(T*s+1)^2, -H, H, clamp)*IN",
    "rate_limit(1/(T*s+1), -H*w, H*{w})*IN",
    "limit(rate_limit(w/s, -H*w, H*w), -H, H, non_windup)*IN",
)
_NODES = (
    "limit(IN, -H, {H})",
    "limit(K*IN, -H, H + abs(OTHER))",
    "max(IN, OTHER)",
    "min(IN, H, OTHER + {H})",
    "deadband(IN, H/10)",
    "table(IN, [-H, -1.5*H; 0, 0; H/2, H; H, 1.2*H])",
    "IN*(1 + tanh(OTHER/H)/2)",
    "IN/(1 + (OTHER/H)^2)",
    "H*atan(IN/H)",
    "if OTHER > H/3 then IN else IN/2",
    "if IN > H then 2*sqrt(H*IN) - H else IN",
    "IN - OTHER + {H}",
)
_SYMBOL = re.compile(r"\b(?:K|T[12if]?|[wDLH])\b(?!=)")


def measure(folder: Path, count: int, seed: int) -> Table:
    return verified(folder, diagrams(seed, count))


def diagrams(seed: int, count: int) -> dict[str, Entry]:
    return drawn(seed, count, _DiagramDraw)


class _DiagramDraw(Draw):
    """A chain of two to five statements, mostly with a loop around some of them."""

    def __init__(self, lots: random.Random) -> None:
        super().__init__(lots)
        self._size = float(f"{self._between(0.1, 100):.2g}")
        self._values: dict[str, float] = {}

    def entry(self) -> Entry:
        lots, length = self._lots, self._lots.randint(2, 5)
        back = f"v{lots.randint(1, length)}" if self._chance(0.6) else None
        lines = ["input a, b", "v0 = Vref - a" + " - f" * bool(back)]
        for place in range(1, length + 1):
            pattern = lots.choice(_PARTS if place == 1 or self._chance(0.55) else _NODES)
            other = lots.choice(["b", "b", *(f"v{k}" for k in range(place - 1))])
            formula = self._filled(pattern, place).replace("IN", f"v{place - 1}")
            lines.append(f"v{place} = {formula.replace('OTHER', other)}")
        if back:
            path = lots.choice(("{gain}*", "{gain}/(T*s+1)*", "{gain}*T*s/(T*s+1)*"))
            lines.append(f"f = {self._filled(path, 0)}{back}")
        lines.append(f"output v{length}" + ", v1" * self._chance(0.2))
        self._values["Vref"] = self["H"] * self._chance(0.5)
        return self._with_options({"source": "; ".join(lines), "set": self._values})

    def _with_options(self, entry: Entry) -> Entry:
        entry["init"] = self._lots.choice(("InitialState", "SteadyState", "InitialOutput"))
        if self._is_sampled:
            entry |= {"sample_period": self._period, "init": "InitialState"}
            entry |= {"method": self._lots.choice(list(METHODS))} if self._chance(0.5) else {}
            entry |= {"clocked": True} if self._chance(0.2) else {}
        if entry["init"] == "InitialOutput" and self._chance(0.7):
            entry["free"] = "Vref"
            entry |= {"inputs": ["y_start"]} if self._chance(0.3) else {}
        return entry | ({"bypass": True} if self._chance(0.2) else {})

    def _filled(self, pattern: str, place: int) -> str:
        """Each statement has parameters of its own."""

        def own(symbol: re.Match[str]) -> str:
            name = f"{symbol[0]}_{place}"
            self._values.setdefault(name, self[symbol[0]])
            return name

        return _SYMBOL.sub(own, pattern.format_map(self))

    def __getitem__(self, kind: str) -> float:
        if kind == "H":
            return float(f"{self._size * self._between(0.5, 2):.2g}")
        return round(self._between(0.05, 1), 2) if kind == "gain" else super().__getitem__(kind)
