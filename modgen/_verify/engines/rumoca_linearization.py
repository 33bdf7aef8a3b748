"""The matrices of a model that Rumoca has compiled, by complex-step differentiation.

That takes no differences, so it loses no digits, wherever the model starts.
"""

from collections.abc import Mapping
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csgraph, csr_matrix, vstack

from modgen._verify.engines.protocol import Linearization
from modgen._verify.engines.rumoca_equations import Equations, Evaluated, Unsupported, elements

_STEP = 2.0**-200


def linearize(equations: Equations, start: Mapping[str, float]) -> Linearization | None:
    """Return None if the equations are not evaluated here, or need index reduction."""
    names = [elements(v["name"], equations.shape(n)) for n, v in enumerate(equations.variables)]

    def having(*roles: str) -> list[str]:
        pairs = zip(equations.variables, names, strict=True)
        return [name for variable, own in pairs if variable["role"] in roles for name in own]

    states, inputs = having("state"), having("input")
    unknowns = [f"$derivative.{name}" for name in states] + having("algebraic", "output")
    outputs = [
        name
        for variable, own in zip(equations.variables, names, strict=True)
        if variable["attributes"]["declared_causality"] == "output" and "." not in variable["name"]
        for name in own
    ]
    given = states + inputs
    try:
        jacobian = _jacobian(equations, names, start, given + unknowns)
        solved = _solve(jacobian[:, len(given) :], -jacobian[:, : len(given)].toarray())
    except Unsupported, np.linalg.LinAlgError:
        return None
    rows = dict(zip(given + unknowns, [*np.eye(len(given)), *solved], strict=True))
    held = np.zeros(len(given))  # an output that changes only at events
    above = solved[: len(states)]
    below = np.reshape([rows.get(name, held) for name in outputs], (len(outputs), len(given)))
    (A, B), (C, D) = (np.hsplit(half, [len(states)]) for half in (above, below))
    return Linearization(A, B, C, D, tuple(states), tuple(inputs), tuple(outputs))


def _jacobian(
    equations: Equations, names: list[list[str]], start: Mapping[str, float], varied: list[str]
) -> csr_matrix:
    columns = {name: column for column, name in enumerate(varied)}

    def stepped(own: list[str], shape: tuple[int, ...]) -> Evaluated:
        point = np.array([start.get(name, 0.0) for name in own], float)[:, None]
        if own and own[0] in columns:
            point = point + np.zeros(len(varied), complex)
            point.imag[range(len(own)), [columns[name] for name in own]] = _STEP
        return point.reshape(*shape, point.shape[1])

    for number, own in enumerate(names):
        if all(name in start for name in own):
            equations.values[number] = stepped(own, equations.shape(number))
        if equations.variables[number]["role"] == "state":
            rates = [f"$derivative.{name}" for name in own]
            equations.derivatives[number] = stepped(rates, equations.shape(number))
    rows = [csr_matrix((0, len(varied)))]
    with np.errstate(all="ignore"):
        for residual in equations.residuals():
            partials = residual.imag.reshape(-1, residual.shape[-1]) / _STEP
            rows.append(csr_matrix(np.broadcast_to(partials, (len(partials), len(varied)))))
    return csr_matrix(vstack(rows))


def _solve(matrix: csr_matrix, right: Evaluated) -> Evaluated:
    """Substitute in the order of the equations' dependencies, as a simulator does.

    Pivoting by size would mix sections of very different scales, and lose the smaller.
    """
    matched = csgraph.maximum_bipartite_matching(matrix, perm_type="row")
    if matrix.shape[0] != matrix.shape[1] or (matched < 0).any():
        raise np.linalg.LinAlgError
    matrix, right = matrix[matched], right[matched]
    count, loops = csgraph.connected_components(matrix, connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for row, column in zip(*matrix.nonzero(), strict=True):
        if loops[row] != loops[column]:
            order.add(loops[row], loops[column])
    solved = np.zeros_like(right)
    for loop in order.static_order():
        members = np.flatnonzero(loops == loop)
        rows = matrix[members]
        solved[members] = np.linalg.solve(
            rows[:, members].toarray(), right[members] - rows @ solved
        )
    return solved
