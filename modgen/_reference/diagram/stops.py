"""What holds a state back: its limits, and those of its rate.

The channel gives what is added to the rate of v, or of its integral part. Where a stopped v would
fall back inside a limit and a running one would pass it, v slides along the limit.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

from modgen._reference.channels import Guard, Outcome, Static
from modgen._reference.diagram.rules import Probe, Side

HELD = {1: "held at its upper limit", -1: "held at its lower limit"}
RUNNING = "within its limits"
RATES = {1: "at its fastest rise", -1: "at its fastest fall", 0: "within its rate limits"}

type _Mode = tuple[str, int, frozenset[Hashable]]  # the phase, at which limit, and that of the rate


@dataclass(frozen=True)
class Stop:
    signal: str
    can_stop: bool  # Otherwise only the rate is limited.
    inset: float = 0.0  # how far inside the limits it stops, to try the effect of a block's band

    @property
    def channel(self) -> Static:
        """It takes v, its free rate, the limits of v, and those of the rate."""
        return Static(self._outcome, 6, ("inside", 0, frozenset()))

    def _outcome(
        self, mode: _Mode, own: Any, v: Any, push: Any, low: Any, high: Any, fall: Any, rise: Any
    ) -> Outcome:
        phase, side, decisions = mode
        probe = Probe(decisions, place=(self.signal, -1))
        rate_side = 1 if probe.above(push, rise) else -probe.above(fall, push)
        rate = (push, rise, fall)[rate_side]
        excess = {1: v - high + self.inset, -1: low - v + self.inset}
        running = Side(self.signal, -1, RATES[rate_side])

        def guard(margin: Any, following: str, at: int = side) -> Guard:
            return Guard(margin, (following, at, decisions))

        guards = [Guard(g.margin, (phase, side, g.following)) for g in probe.guards]
        if phase == "inside":
            guards += [guard(-excess[at], "stopped", at) for at in (1, -1) if self.can_stop]
            return Outcome(rate - push, guards, (running, Side(self.signal, -1, RUNNING)))
        beyond, held = excess[side], (Side(self.signal, -1, HELD[side]),)
        if phase == "returning":
            guards += [guard(beyond, "inside", 0), guard(-side * rate, "stopped")]
            return Outcome(rate - push, guards, (running,))
        if phase == "stopped":
            guards += [guard(side * rate, "returning"), guard(beyond, "sliding")]
            return Outcome(-push, guards, held)
        guards += [
            guard(beyond, "inside", 0),
            guard(-beyond, "stopped"),
            guard(side * (rate - push - own), "inside", 0),
            guard(side * (push + own), "stopped"),
        ]
        return Outcome(beyond, guards, held, is_held=True)
