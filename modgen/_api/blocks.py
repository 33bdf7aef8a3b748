"""Generate and verify single blocks."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modgen._api.systems import unwrapped
from modgen._base.options import Options, Parameter
from modgen._generate.block import assembly
from modgen._generate.stages import design_block
from modgen._library.files.planning import plan
from modgen._library.files.writing import apply
from modgen._library.package import single_class
from modgen._library.standalone import standalone_text
from modgen._read.options import input_names, limit_mode, signals_of_tables
from modgen._report import notebook, plots, show
from modgen._report.diagram import NoLinearView
from modgen._report.summary import Summary, summary_of
from modgen._verify.engines.selection import engine_named
from modgen._verify.entry import verify_block
from modgen._verify.verdict import Verdict


class Block:
    """A generated Modelica block, as `generate` returns it. Numbers are for its default values.

    For a diagram, the matrices, poles, zeros and plots are those of its linear view.
    """

    def __init__(self, _block: assembly.BlockDefinition) -> None:
        self._block = _block

    @cached_property
    def _summary(self) -> Summary:
        return summary_of(self._block)

    @property
    def name(self) -> str:
        return self._block.problem.name

    @cached_property
    def text(self) -> str:
        """The content of its .mo file, outside any library."""
        return standalone_text(self._block)

    @property
    def notes(self) -> tuple[str, ...]:
        """Warnings and remarks, as the command line prints them."""
        return self._block.notes

    @property
    def parameters(self) -> dict[str, Any]:
        """The tunable parameters and their values, arrays as nested lists."""
        return show.parameter_values(self._block)

    @property
    def matrices(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]:
        """A, B, C and D. For a discrete block these are the discrete ones.

        A continuous block with dead time has none, and raises `InputError`. So does a model of
        over 2000 states. A mass matrix is solved for, and algebraic unknowns are left out.
        """
        found = self._summary.matrices
        return found.A.copy(), found.B.copy(), found.C.copy(), found.D.copy()

    @property
    def poles(self) -> NDArray[Any]:
        """Of the system as given, before any sampling, from the slowest on.

        A model of over 500 states gives its dominant poles, the 20 or so nearest to 0. So does a
        loop around a dead time, which has no end of poles: a few nearest to 0, and the slowest.
        """
        return np.array(self._summary.poles, complex)

    @property
    def zeros(self) -> NDArray[Any] | None:
        """Like `poles`, or None: for several channels, dead time in a sum, or a long FIR filter."""
        return None if self._summary.zeros is None else np.array(self._summary.zeros, complex)

    @property
    def relative_degree(self) -> int | None:
        """Of the system as given. For several channels it is the least, by structure."""
        return self._summary.relative_degree

    def write(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write NAME.mo as ``modgen generate -o`` does, also inside a library. Return its path."""
        top, _ = single_class(self._block, Path(folder))
        apply(plan(Path(folder), top, force=force))
        return Path(folder, f"{self.name}.mo")

    def plot(self) -> Any:
        """Return a matplotlib Figure with the Bode, step and pole-zero plots."""
        return plots.figure(self._summary)

    def __str__(self) -> str:
        try:
            return show.as_text(self._summary)
        except NoLinearView as error:
            return f"{self.name}: {error}"

    def __repr__(self) -> str:
        return f"<modgen.Block {self.name} of order {len(self._block.dynamics.states)}>"

    def _repr_html_(self) -> str | None:
        try:
            return notebook.block_html(self._summary, self.text)
        except NoLinearView:
            return None


def generate(
    source: object,
    *,
    name: str | None = None,
    description: str | None = None,
    parameters: Mapping[Any, Any] | None = None,
    init: str = "InitialState",
    msl: bool = False,
    sample_period: float | str | None = None,
    method: str | None = None,
    prewarp: float | str | None = None,
    clocked: bool = False,
    inverse: object = None,
    allow_unstable: bool = False,
    limit: str | None = None,
    rate_limit: bool = False,
    bypass: bool = False,
    reset: bool = False,
    enable: bool = False,
    inputs: str | Sequence[Any] = (),
    signals: Mapping[str, Any] | None = None,
    extends: str | None = None,
    free: str | Sequence[Any] = (),
) -> Block:
    """Generate a block. The keywords are the flags of ``modgen generate``.

    Parameters
    ----------
    source, inverse
        Anything that `system` reads.
    parameters
        For each name or sympy symbol: a value, or a `Parameter` that adds unit, text and range.
    inputs
        The parameters that become input connectors.
    free
        The parameters of a diagram that InitialOutput works out, such as a set point.
    signals
        For "u" and "y": a dict of name, unit and description, or a list with one for each channel.

    Raises
    ------
    InputError
        With the cause, for anything that cannot be generated.
    """
    settings = {
        str(key): value if isinstance(value, Parameter) else Parameter(value)
        for key, value in (parameters or {}).items()
    }
    options = Options(
        name, description, settings, init, msl, sample_period, method, prewarp, clocked,
        allow_unstable=allow_unstable, limit=limit_mode(limit), rate_limit=rate_limit,
        bypass=bypass, reset=reset, enable=enable,
        inputs=input_names(() if inputs is None else inputs),
        signals=signals_of_tables({} if signals is None else signals), extends=extends,
        free=input_names(() if free is None else free, "free"),
    )  # fmt: skip
    return Block(design_block(unwrapped(source), options, unwrapped(inverse)))


def verify(
    source: object,
    *,
    engine: str = "auto",
    block: str | Path | None = None,
    libraries: Sequence[str | Path] = (),
    tolerance: float | None = None,
    index_check: bool | None = None,
    timeout: float | None = None,
    strict: bool = False,
) -> Verdict:
    """Simulate a block and compare it with the reference. The keywords are those of the command.

    Parameters
    ----------
    source
        A `Block`, or anything that `generate` takes without further arguments.
    block
        A .mo file, or a class with modifiers, to check in place of the fresh text.
    libraries
        Where that class is, or the class that the fresh text extends.

    Returns
    -------
    Verdict
        True if the block passed. A block that fails raises nothing.

    Raises
    ------
    EngineError
        If the engine is missing.
    """
    generated = source if isinstance(source, Block) else generate(source)
    paths = [Path(library) for library in libraries]
    chosen = engine_named(engine, timeout)
    return verify_block(generated._block, chosen, block, paths, tolerance, index_check, strict)
