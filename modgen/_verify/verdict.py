"""The outcome of a verification."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from modgen._base.errors import ModelError, ModgenError
from modgen._base.plurals import counted

type Status = Literal["passed", "failed", "not run", "error"]
_PLACE = re.compile(r"\A(At [^:\n]*: )+")  # the values at which a check was made
NOT_RUN = "Not run, which strict counts as a failure. "


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """Complex gains at `frequency` in Hz. All but that have the shape (n, outputs, inputs)."""

    frequency: NDArray[Any]
    simulated: NDArray[Any]
    reference: NDArray[Any]
    floor: NDArray[Any]

    @property
    def errors(self) -> NDArray[Any]:
        """As fractions of the reference's magnitude, or of the floor where that is larger."""
        with np.errstate(all="ignore"):
            magnitude: NDArray[Any] = np.abs(self.reference)
            scale = np.maximum(magnitude, self.floor)
            errors = np.abs(self.simulated - self.reference) / scale
        return np.asarray(np.where(np.isnan(errors), np.inf, errors))


@dataclass(frozen=True, eq=False)
class Check:
    """One comparison of the compiled block with the reference.

    Attributes
    ----------
    name
        What was checked, such as "step" or "sine, retuned".
    status
        "passed", "failed", "not run" where a part of it is beyond the engine or does not apply to
        a foreign block, or "error" where the engine or modgen broke down.
    message
        Why, for every status but "passed". A check that passed may have a remark.
    error, tolerance
        The largest deviation and the largest allowed, as fractions of the reference's peak. For a
        frequency response, they are fractions of the local magnitude.
    time, simulated, reference
        The curves that were compared, with shapes (n,), (n, outputs) and (n, outputs).
    held
        Whether each value lasts until the next instant, as a sampled block's does.
    frequency_response
        The curves of that check: `frequency` in Hz, `simulated`, `reference` and `floor`.
    """

    name: str
    status: Status
    message: str = ""
    error: float | None = None
    tolerance: float | None = None
    time: NDArray[Any] | None = field(default=None, repr=False)
    simulated: NDArray[Any] | None = field(default=None, repr=False)
    reference: NDArray[Any] | None = field(default=None, repr=False)
    held: bool = field(default=False, repr=False)
    frequency_response: FrequencyResponse | None = field(default=None, repr=False)


def broken_down(name: str, error: Exception) -> Check:
    """Return the outcome of a check that an exception ended. A `ModelError` blames the block."""
    if isinstance(error, ModgenError):
        return Check(name, "failed" if isinstance(error, ModelError) else "error", str(error))
    return Check(name, "error", f"Internal error of modgen: {type(error).__name__}: {error}")


@dataclass(frozen=True, eq=False)
class Verdict:
    """All checks of one block, and the engine that ran them. It is true if the block passed.

    For a block that failed, `cause` says why, where modgen can tell more than the checks do.
    """

    name: str
    engine: str
    engine_version: str
    checks: tuple[Check, ...]
    cause: str = ""

    @property
    def status(self) -> Status:
        statuses = {check.status for check in self.checks}
        ranking: tuple[Status, ...] = ("failed", "error", "passed")
        return next((status for status in ranking if status in statuses), "not run")

    @property
    def passed(self) -> bool:
        return self.status == "passed"

    @property
    def error(self) -> float | None:
        """The largest error of any check."""
        return max((c.error for c in self.checks if c.error is not None), default=None)

    def __bool__(self) -> bool:
        return self.passed

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        """The checks that did not pass, and a line for those that did."""
        passed = [check for check in self.checks if check.status == "passed"]
        lines = _lines(self, [check for check in self.checks if check.status != "passed"])
        if passed:
            errors = [check.error for check in passed if check.error is not None]
            largest = f", with errors up to {max(errors):.1e}" if errors else ""
            lines.append(f"  {counted(len(passed), 'check')} passed{largest}")
        return "\n".join(lines)


def in_full(verdict: Verdict) -> str:
    """Return a line for every check."""
    return "\n".join(_lines(verdict, verdict.checks))


def _lines(verdict: Verdict, checks: Sequence[Check]) -> list[str]:
    width = max((len(check.name) for check in checks), default=0)
    lines = [f"{verdict.name}: {verdict.status} on {verdict.engine} {verdict.engine_version}"]
    lines += [f"  {line}" for line in verdict.cause.splitlines()]
    said = set()
    for check in checks:
        detail = check.message.replace("\n", "\n      ")
        reason = _PLACE.sub("", detail)
        if reason and reason in said:
            detail = detail.removesuffix(reason) + "as above"
        said.add(reason)
        if check.status == "passed" and check.error is not None:
            detail = f"error {check.error:.1e} (limit {check.tolerance:.0e})"
            detail += f". {check.message}" if check.message else ""
        lines.append(f"  {check.name:{width}}  {check.status:7}  {detail}".rstrip())
    return lines


def strictly(verdict: Verdict) -> Verdict:
    """Make each check fail that was not run."""
    checks = tuple(
        replace(check, status="failed", message=NOT_RUN + check.message)
        if check.status == "not run"
        else check
        for check in verdict.checks
    )
    return replace(verdict, checks=checks)
