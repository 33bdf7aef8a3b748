"""The checks of a start that a sampled block can make only at its first tick."""

from collections.abc import Collection
from dataclasses import dataclass

from modgen._generate.block.controls.varying import depends_on
from modgen._generate.block.starts.model import StartCheck, Starts
from modgen._generate.problem.naming import Names


@dataclass(frozen=True)
class Refusal:
    """A flag that the first tick sets if a check fails. In each mode it stands for one message."""

    name: str
    held: str  # in a clocked block, the same between the ticks
    checks: tuple[tuple[str, StartCheck], ...]  # each with its mode

    @property
    def messages(self) -> dict[str, str]:
        return {mode: check.message for mode, check in self.checks}


def refusals_of(starts: Starts, varying: Collection[str], names: Names) -> tuple[Refusal, ...]:
    """These checks read an input, or a parameter that is one."""
    flags: dict[int, list[tuple[str, StartCheck]]] = {}
    for mode, start in starts.by_mode.items():
        checks = [c for c in start.checks if c.residual or depends_on([c.unless], varying)]
        messages = sorted({check.message for check in checks})
        for check in checks:
            flags.setdefault(messages.index(check.message), []).append((mode, check))
    return tuple(
        Refusal(names.fresh("refused"), names.fresh("refusedHeld"), tuple(flags[place]))
        for place in sorted(flags)
    )
