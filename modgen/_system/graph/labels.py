"""What a block calls the parts of a connection, in its names and in its descriptions."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from modgen._system.model import Connection, Feedback, Sum, System, TransferMatrix, is_constant


@dataclass(frozen=True)
class Label:
    suffix: str  # for names, as in k_21
    text: str  # as in "entry [2,1]"

    @property
    def short(self) -> str:
        return self.text.removeprefix("the ")


def labels_of(system: System) -> dict[tuple[int, ...], Label]:
    """Label each node, by the places of the parts that lead to it."""
    labels: dict[tuple[int, ...], Label] = {}
    numbers, loops = count(1), count(1)

    def visit(node: System, path: tuple[int, ...], text: str, entry: str) -> None:
        if not isinstance(node, Connection):
            is_wire = is_constant(node) and not has_gain(node)
            suffix = entry or ("" if is_wire else f"_{next(numbers)}")
            labels[path] = Label(suffix, text or f"part {suffix[1:]}")
            return
        number = next(loops) if isinstance(node, Feedback) else 1
        labels[path] = Label(entry or f"_{number}" * (number > 1), text)
        for place, (part, (role, index)) in enumerate(zip(node.parts, _roles(node), strict=True)):
            whole = " of ".join(filter(None, (role, text)))
            visit(part, (*path, place), whole, entry + index)

    visit(system, (), "", "")
    return labels


def has_gain(system: System) -> bool:
    """Whether a part has a gain of its own. 0, 1 and -1 only say how parts are connected."""
    return getattr(getattr(system, "rational", None), "gain", None) not in (0, 1, -1)


def _roles(node: Connection) -> Iterator[tuple[str, str]]:
    """Yield the role of each part, and the index of a matrix entry."""
    for place in range(len(node.parts)):
        if isinstance(node, TransferMatrix):
            row, column = (k + 1 for k in divmod(place, node.columns))
            gap = "_" * (max(node.shape) > 9)
            yield f"entry [{row},{column}]", f"_{row}{gap}{column}"
        elif isinstance(node, Feedback):
            yield ("the forward path", "the feedback path")[place], ""
        else:
            yield (f"term {place + 1}" if isinstance(node, Sum) else ""), ""
