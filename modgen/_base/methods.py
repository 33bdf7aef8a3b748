"""The methods of discretization. Other code asks for their traits, not for their names."""

from dataclasses import dataclass
from fractions import Fraction

from modgen._base.spelling import Choices


@dataclass(frozen=True)
class Method:
    """A method either solves the system exactly for a held input, or is a rule of integration.

    `hold` counts the terms of the input within a period: 0 for an impulse at its start, 1 for a
    constant, 2 for a straight line. It is None for a rule of integration.

    A rule weights the slope at the end of a period by `implicit_share`, and the slope at its start
    by the rest. The share is 0 for a method with a hold.

    A method that `matches_roots` is neither. It moves each pole and finite zero r of a transfer
    function to exp(r*T), and all but one of the zeros at infinity to -1.
    """

    name: str
    title: str  # completes "discretized by ..."
    aliases: tuple[str, ...] = ()
    hold: int | None = None
    implicit_share: Fraction = Fraction(0)
    can_prewarp: bool = False
    matches_roots: bool = False

    @property
    def is_exponential(self) -> bool:
        """Whether it uses the matrix exponential, and so maps a pole p to exp(p*T)."""
        return self.hold is not None

    @property
    def is_implicit(self) -> bool:
        """Such a rule also makes an improper system causal."""
        return self.implicit_share > 0

    @property
    def needs_strictly_proper(self) -> bool:
        """An impulse that passes straight through a system has no samples."""
        return self.hold == 0


METHODS = {
    method.name: method
    for method in (
        Method("zoh", "a zero-order hold", hold=1),
        Method("foh", "a first-order hold", hold=2),
        Method("impulse", "impulse invariance", hold=0),
        Method(
            "tustin",
            "Tustin's method",
            aliases=("bilinear",),
            implicit_share=Fraction(1, 2),
            can_prewarp=True,
        ),
        Method("euler", "the forward Euler method", aliases=("forward_euler",)),
        Method(
            "backward_euler",
            "the backward Euler method",
            aliases=("backward_diff",),
            implicit_share=Fraction(1),
        ),
        Method("matched", "matching poles and zeros", matches_roots=True),
    )
}
_CHOICES = Choices(
    METHODS, {alias: method.name for method in METHODS.values() for alias in method.aliases}
)


def chosen_method(spelling: str | None, is_prewarped: bool) -> Method:
    """Return the method that the user named, or else the default."""
    return METHODS[_CHOICES.named(spelling or ("tustin" if is_prewarped else "zoh"), "method")]
