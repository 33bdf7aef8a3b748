"""What does not combine. Every other combination of options and systems gives a block.

The manual prints this table, and a test tries an example of each row.
"""

from dataclasses import dataclass

from modgen._base.errors import InputError


@dataclass(frozen=True)
class Conflict:
    option: str
    subject: str  # completes "does not combine with"
    advice: str

    def refusal(self, finding: str = "", option: str | None = None) -> InputError:
        """`finding` is a sentence on the user's system, and `option` the option as it was given."""
        sentences = f"{option or self.option} does not combine with {self.subject}", finding
        return InputError(" ".join(f"{text}." for text in (*sentences, self.advice) if text))


CONFLICTS: list[Conflict] = []


def _conflict(option: str, subject: str, advice: str) -> Conflict:
    CONFLICTS.append(Conflict(option, subject, advice))
    return CONFLICTS[-1]


STATES_BEFORE_DEAD_TIME = _conflict(
    "Anti-windup, --rate-limit, --reset or --enable",
    "a dead time in a loop or after other dynamics, since its past cannot be set",
    "Use pade(...), or write a diagram in which the dead time is a part of its own",
)
WINDUP_OF_OUTPUTS = _conflict("Anti-windup", "several outputs", "Use clamp")
WINDUP_OF_NO_STATE = _conflict("Anti-windup", "a system that has no state to wind up", "Use clamp")
NON_WINDUP_OF_STATES = _conflict(
    "--limit non_windup",
    "a system that has several states and no feed-through",
    "Use clamp, or conditional if it has an integrator",
)
NON_WINDUP_OF_INPUTS = _conflict(
    "--limit non_windup",
    "feed-through from several inputs, since it drives the states through one",
    "Use pid2(...), conditional or clamp",
)
NON_WINDUP_OF_ZEROS = _conflict(
    "--limit non_windup",
    "zeros that are not stable, since they become the poles of the block at its limit",
    "Use clamp",
)
CONDITIONAL_OF_INTEGRATORS = _conflict(
    "--limit conditional", "a system that has no integrator or several", "Use non_windup or clamp"
)
BACK_CALCULATION_OF_NO_PID = _conflict(
    "--limit back_calculation",
    "a system that is no pid(...) or pid2(...) with an integral time",
    "For another system with an integrator, use conditional",
)
INPUT_LIMIT_OF_NO_LAG = _conflict(
    "--limit input",
    "a system that is not one lag, written as in K/(T*s + 1)",
    "Use non_windup or clamp",
)
INPUT_LIMIT_OF_IMPULSE = _conflict(
    "--limit input", "the method impulse, which changes the gain at rest", "Use another method"
)
RATE_LIMIT_OF_MORE = _conflict(
    "--rate-limit",
    "a system that is no lag or integrator, with one state, one output and no feed-through",
    "Put such a block after this one",
)
RESET_OUT_OF_REACH = _conflict(
    "--reset or --enable",
    "a system in which no state sets the output to y_reset",
    "Leave the option out",
)
RESET_AND_ENABLE = _conflict(
    "--enable", "--reset, since it restarts the block already", "Leave out --reset"
)
BYPASS_IN_Z = _conflict("--bypass", "a system in z", "Write the system in s")
BYPASS_OF_NUMBERS = _conflict(
    "--bypass",
    "a system in which no time constant is a parameter",
    "Write it as a symbol, as in 1/(T*s + 1)",
)
BYPASS_OF_RATE_LIMIT = _conflict(
    "--bypass", "--rate-limit, since a lag without its state has no rate", "Leave out one of them"
)
BYPASS_OF_MAPPING = _conflict(
    "--bypass",
    "the method matched or an improper system, whose factors are mapped as they are",
    "Use zoh, or tustin on a proper system",
)
INPUT_OF_STORE = _conflict(
    "--input",
    "the window of a moving average or a sampled dead time, which set how much is stored",
    "Keep it a parameter",
)
INPUT_OF_INNER_DEAD_TIME = _conflict(
    "--input",
    "a dead time, unless it is the only one and a factor of a single channel",
    "Give this dead time a block of its own",
)
INPUT_OF_METHOD = _conflict(
    "--input",
    "foh, impulse, matched or an improper system, since the block would not stay at rest",
    "Use zoh, or tustin on a proper system",
)
FLAGS_OF_DIAGRAM = _conflict(
    "--limit, --rate-limit, --reset, --enable or --inverse",
    "a diagram, since it acts on one linear system",
    "For limits, write limit(...) or rate_limit(...) around a part",
)
INPUT_OF_DIAGRAM = _conflict(
    "--input",
    "a diagram, other than for y_start",
    "Name it after the diagram's word input, and use it as a signal",
)
FREE_OF_NO_DIAGRAM = _conflict(
    "--free", "a source that is no diagram", "Write it as one, as in input u; output y = G*(r - u)"
)
START_OF_SAMPLED_DIAGRAM = _conflict(
    "InitialOutput, --free or y_start as an input",
    "a sampled diagram, since a tick solves no equations",
    "Use InitialState, or leave the diagram continuous",
)
SAMPLED_WINDOW = _conflict(
    "--sample-period",
    "moving_average(T), since a sampled block averages over ticks",
    "Write moving_average(samples=n)",
)
MAPPING_OF_CONNECTION = _conflict(
    "--method matched",
    "matrices or a connection, since it maps the factors of one transfer function",
    "Write the system as one, as tf(...) does for an ss, or use zoh or tustin",
)
MATCHED_OF_POLYNOMIAL = _conflict(
    "--method matched",
    "a polynomial that does not factor, since it needs the roots",
    "Give its factors, or use zoh or tustin",
)
IMPULSE_OF_FEEDTHROUGH = _conflict(
    "--method impulse",
    "a system that is not strictly proper, since an impulse that passes through has no samples",
    "Use zoh",
)
