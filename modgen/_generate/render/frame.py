"""What a block inherits, and which connectors it declares where on its icon."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from modgen._base.errors import InputError
from modgen._generate.problem.model import Problem
from modgen._generate.problem.ports import MSL_CONNECTORS, Port

_INTERFACES = "Modelica.Blocks.Interfaces."


@dataclass(frozen=True)
class Connector:
    port: Port
    kind: str  # RealInput, RealOutput or BooleanInput
    extent: tuple[int, int, int, int]
    is_below: bool = False  # where it points upward, from the middle of `extent`


@dataclass(frozen=True)
class Frame:
    interface: str | None  # MSL's base class, for a block with msl
    connectors: tuple[Connector, ...]
    is_drawn: bool  # no base class gives the block its frame and name

    @property
    def has_sizes(self) -> bool:
        """Whether the base class has the parameters nin and nout."""
        return (self.interface or "").endswith("MIMO")


def frame_of(problem: Problem, inherited: Collection[str]) -> Frame:
    """`inherited` names the connectors of a base class in the host library."""
    ports, base = problem.ports, problem.extends
    inherited = {*inherited, *MSL_CONNECTORS.get((base or "").lstrip("."), ())}
    own = {port.name for port in (*ports.inputs, *ports.outputs, *ports.extra_inputs)}
    for name in sorted(inherited - own):
        raise InputError(f"{base} has the connector {name}, and the block has no such signal.")
    interface = None
    if problem.msl:
        interface, names = _msl_interface(problem, bool(inherited))
        inherited |= names
    below = [*(p for p in ports.inputs if p.name == "u_m"), *ports.extra_inputs]
    left = [port for port in ports.inputs if port not in below]
    connectors = [
        *(
            Connector(p, "RealInput", (-120 - r, c - r, -120 + r, c + r))
            for p, c, r in _row(left, 20)
        ),
        *(
            Connector(p, "RealOutput", (110 - r, c - r, 110 + r, c + r))
            for p, c, r in _row(ports.outputs, 10)
        ),
    ]
    # As on MSL's LimPID, the measurement stands in the middle, with the others beside it.
    slots = len(below) + ("u_m" in own and len(below) % 2 == 0)
    places = [(-centre, radius) for _, centre, radius in _row(below[:1] * slots, 20)]
    if "u_m" in own:
        places.insert(0, places.pop(slots // 2))
    for port, (c, r) in zip(below, places, strict=False):
        kind = "BooleanInput" if port.is_boolean else "RealInput"
        connectors.append(Connector(port, kind, (c - r, -120 - r, c + r, -120 + r), is_below=True))
    declared = tuple(c for c in connectors if c.port.name not in inherited)
    return Frame(interface, declared, not (problem.msl or base))


def _msl_interface(problem: Problem, has_connectors: bool) -> tuple[str | None, set[str]]:
    """Return the base class from MSL that fits the block, and its connectors."""
    ports, sampling = problem.ports, problem.sampling
    is_sampled = sampling is not None and not sampling.clocked
    signals = (*ports.inputs, *ports.outputs)
    is_plain = not has_connectors and not any(port.unit for port in signals)
    names = [port.name for port in signals]
    if is_plain and names == ["u", "y"] and len({bool(port.shape) for port in signals}) == 1:
        kind = "MIMO" if ports.input.shape else "SISO"
        return _INTERFACES + "Discrete" * is_sampled + kind, set(names)
    if is_sampled:
        return f"{_INTERFACES}DiscreteBlock", set()
    if is_plain and names == ["u_s", "u_m", "y"]:
        return f"{_INTERFACES}SVcontrol", set(names)
    return None if problem.extends else "Modelica.Blocks.Icons.Block", set()


def _row(ports: Sequence[Port], radius: int) -> list[tuple[Port, int, int]]:
    """Spread connectors along one side, from the top down: each with its centre and radius."""
    pitch = 180 / max(len(ports), 1)
    radius = max(min(radius, int(pitch / 2)), 1)
    return [(port, round(90 - (k + 0.5) * pitch), radius) for k, port in enumerate(ports)]
