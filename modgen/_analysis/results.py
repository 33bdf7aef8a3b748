"""The results of an analysis that have more than one part."""

from dataclasses import dataclass
from typing import Any, Literal

# What these are depends on `Analysis.exact`, which a type checker cannot follow.
type NumberResult = Any  # sympy.Expr; or float or complex
type VectorResult = Any  # tuple of sympy.Expr; or a one-dimensional numpy array
type MatrixResult = Any  # sympy.ImmutableMatrix; or a two-dimensional numpy array

type Stability = Literal["asymptotically stable", "marginally stable", "unstable", "undecided"]


@dataclass(frozen=True, eq=False)
class Constituent:
    """One distinct eigenvalue of the state matrix, and its constituent matrices.

    Attributes
    ----------
    eigenvalue : number
    multiplicity : int
        The algebraic multiplicity.
    matrices : tuple of (n, n) matrices
        ``matrices[0]`` projects onto the generalized eigenspace, and ``matrices[j]`` is
        ``(A - eigenvalue*I)**j * matrices[0]``. Those that vanish are left out, so there is more
        than one only for a defective eigenvalue. In the transition matrix, ``matrices[j]`` has
        the weight ``t**j/j! * exp(eigenvalue*t)`` or ``binomial(k, j) * eigenvalue**(k - j)``.
    """

    eigenvalue: NumberResult
    multiplicity: int
    matrices: tuple[MatrixResult, ...]


@dataclass(frozen=True, eq=False)
class Mode:
    """One pole of the transfer matrix, and so one mode of the impulse response.

    Attributes
    ----------
    pole : number
    residues : tuple of (p, m) matrices, or of numbers in a `TransferFunction`
        ``residues[j]`` stands over ``(s - pole)**(j + 1)``, and likewise for z. The last one is
        not zero.
    """

    pole: NumberResult
    residues: tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The state and the output over time.

    Attributes
    ----------
    state, output : matrices
        In closed form, sympy columns of shape (n, 1) and (p, 1). As sequences, of shape (N, n)
        and (N, p) with one row per tick.
    """

    state: MatrixResult
    output: MatrixResult


@dataclass(frozen=True, eq=False)
class Response(Trajectory):
    """The total response, and the two parts that it is the sum of.

    Attributes
    ----------
    state, output : matrices
        The total response, shaped as in `Trajectory`.
    zero_input : Trajectory
        The response to the initial state alone.
    zero_state : Trajectory
        The response to the input alone.
    """

    zero_input: Trajectory
    zero_state: Trajectory


@dataclass(frozen=True, eq=False)
class DecouplingZeros:
    """The eigenvalues that the transfer matrix lacks, each as often as it is lost.

    A minimal realization has ``n - len(input) - len(output) + len(input_output)`` states.

    Attributes
    ----------
    input : numbers
        The eigenvalues of the part that no input reaches.
    output : numbers
        The eigenvalues of the part that no output shows.
    input_output : numbers
        The eigenvalues of the part that is both. They are in `input` and `output` too.
    """

    input: VectorResult
    output: VectorResult
    input_output: VectorResult
