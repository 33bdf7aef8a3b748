"""The connectors of a block."""

from dataclasses import dataclass

from modgen._generate.problem.naming import element_names

# The connectors of those base classes of MSL that have no sizes or timing to set.
MSL_CONNECTORS = {
    "Modelica.Blocks.Interfaces.SISO": ("u", "y"),
    "Modelica.Blocks.Interfaces.SO": ("y",),
    "Modelica.Blocks.Interfaces.SVcontrol": ("u_s", "u_m", "y"),
}


@dataclass(frozen=True)
class Port:
    name: str
    description: str
    shape: tuple[int, ...] = ()
    unit: str | None = None
    is_boolean: bool = False


@dataclass(frozen=True)
class Ports:
    """The elements of `inputs` and `outputs`, in order, are the channels of the system."""

    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    extra_inputs: tuple[Port, ...] = ()  # connectors that are no channel of the system

    @property
    def input(self) -> Port:
        """All inputs as one scalar or vector."""
        return joined(self.inputs)

    @property
    def output(self) -> Port:
        return joined(self.outputs)

    @property
    def input_signals(self) -> tuple[str, ...]:
        return _signals(self.inputs)

    @property
    def output_signals(self) -> tuple[str, ...]:
        return _signals(self.outputs)


def default_ports(inputs: int, outputs: int) -> Ports:
    """As in MSL: scalars u and y for one channel, and otherwise two vectors."""
    u, y = ((), ()) if inputs == outputs == 1 else ((inputs,), (outputs,))
    return Ports((Port("u", "Input signal", u),), (Port("y", "Output signal", y),))


def controller_ports() -> Ports:
    inputs = Port("u_s", "Set point"), Port("u_m", "Measurement")
    return Ports(inputs, (Port("y", "Output signal"),))


def _signals(ports: tuple[Port, ...]) -> tuple[str, ...]:
    return tuple(name for port in ports for name in element_names(port.name, port.shape))


def joined(ports: tuple[Port, ...]) -> Port:
    names = _signals(ports)
    return ports[0] if len(ports) == 1 else Port(f"{{{', '.join(names)}}}", "", (len(names),))
