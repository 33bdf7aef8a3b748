"""A frequency response, on a grid and in a range that show what matters about it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modgen._reference.continuous import ContinuousModel
from modgen._reference.discrete import DiscreteModel, SampledModel
from modgen._reference.part_by_part import PartByPartModel
from modgen._reference.realization import Array
from modgen._reference.response import frequency_response
from modgen._report.root_map import RootMap, multiplicities
from modgen._system.degrees import order_of
from modgen._system.model import Connection, Feedback, SparseStateSpace, System

_QUICK_STATES = 150  # up to which a dense grid takes no time
_MARGIN = 100  # of frequency, beyond the outermost roots
_SHOWN_DB = 120  # below the peak, unless a corner or a side lobe lies deeper
_NOISE_DB = 260  # below the peak, where rounding errors begin
_TURNS = 5  # of the phase of a dead time
_FLAT = 0.02  # relative change of a response that has reached its limit
_CLOSEST = 1e-4  # approach to an undamped root, relative to the distance to its neighbour


@dataclass(frozen=True)
class Bode:
    """The curves have a column for each channel, with the inputs counting fastest."""

    frequency: Array  # Hz
    magnitude: Array  # dB
    phase: Array  # degrees, and NaN where the magnitude is below the floor
    floor: float


def bode(model: ContinuousModel | SampledModel, roots: RootMap) -> Bode:
    rates = _grid(roots, 200 if _is_slow(model) else 1000)
    points = 1j * rates if roots.period is None else np.exp(1j * rates * roots.period)
    with np.errstate(all="ignore"):
        response = model.frequency_response(points).reshape(len(points), -1)
        delays = _delays(model, points, roots)
    response = np.where(np.isfinite(response), response, 0)
    magnitude = 20 * np.log10(np.maximum(np.abs(response), 1e-300))
    floor = _floor(rates, magnitude, roots)
    is_visible = (magnitude >= floor) & (response != 0)

    of_roots = _phase_of_roots(points, roots)
    phase = np.full(response.shape, np.nan)
    for channel, rows in enumerate(is_visible.T):
        # Unwrapping alone would lose whole turns at repeated roots and below the floor.
        guide = of_roots - rates * delays[channel]
        rest = np.angle(response[rows, channel]) - guide[rows]
        phase[rows, channel] = guide[rows] + _unwrapped(rest)
    kept = _eventful(rates, response, is_visible.any(axis=1), roots.period is not None)
    return Bode(rates[kept] / math.tau, magnitude[kept], np.degrees(phase[kept]), floor)


def _is_slow(model: ContinuousModel | SampledModel) -> bool:
    if isinstance(model, DiscreteModel):
        systems = [system for _, system in model.terms]
    elif isinstance(model, PartByPartModel):
        systems = [model.parts]
    elif isinstance(model.system, SparseStateSpace) or model.has_loop:
        return order_of(model.system) > _QUICK_STATES
    else:
        systems = [path.realization for path in model.paths]
    return any(len(system.A) > _QUICK_STATES and np.triu(system.A, 1).any() for system in systems)


def _delays(model: ContinuousModel | SampledModel, points: Array, roots: RootMap) -> Array:
    """Return for each channel the delay of its strongest path, unless the roots show it."""
    if isinstance(model, PartByPartModel):
        return np.zeros(model.frequency_response(points[:1]).size)
    if isinstance(model, ContinuousModel):
        if not roots.dead_time:
            return np.zeros(math.prod(model.system.shape))
        forward = ContinuousModel(_without_feedback(model.system), model.values)
        paths = [(path.delay, path.realization) for path in forward.paths]
    else:
        tick = (roots.period or 0.0) * (roots.zeros is None)
        paths = [(tick * int(np.argmax(np.abs(taps))), system) for taps, system in model.terms]
    gains = [np.abs(frequency_response(system, points[-1:])).ravel() for _, system in paths]
    return np.asarray(np.array([delay for delay, _ in paths])[np.argmax(gains, axis=0)])


def _without_feedback(system: System) -> System:
    """At high frequencies, a loop has the delay of its forward path."""
    if isinstance(system, Feedback):
        return _without_feedback(system.parts[0])
    if isinstance(system, Connection):
        return replace(system, parts=tuple(map(_without_feedback, system.parts)))
    return system


def ripple_band(curves: Bode) -> slice | None:
    """Return the rows of a pass band whose ripple is too small for the whole plot to show."""
    if curves.magnitude.shape[1] > 1:
        return None
    level = curves.magnitude[:, 0]
    near_top = np.flatnonzero(level > level.max() - 3.5)
    coarse = np.round(level, 6)  # a flat band ripples by its rounding errors
    dips = np.intersect1d(_summits(-coarse), near_top)
    if not len(dips) or np.ptp(np.maximum(level, curves.floor)) < 20:
        return None
    depth = level.max() - level[dips].min()
    band = np.flatnonzero(level >= level.max() - 2 * depth)
    return slice(max(band[0] - 1, 0), band[-1] + 2) if depth > 1e-4 else None


def _grid(roots: RootMap, count: int) -> Array:
    """Return rates in rad/s: `count` spread evenly, and more around each sharp root."""
    features = np.array(list(multiplicities(roots.rates([*roots.poles, *(roots.zeros or ())]))))
    corners = np.abs(features[features != 0])
    if roots.period is None:
        if roots.dead_time:
            corners = np.append(corners, 1 / roots.dead_time)
        if roots.fastest:
            corners = np.append(corners, roots.fastest)
        corners = corners if len(corners) else np.array([math.tau])
        low, high = float(corners.min()) / _MARGIN, float(corners.max()) * _MARGIN
        if roots.dead_time:  # whose phase would soon dwarf all else
            high = min(high, max(_TURNS * math.tau / roots.dead_time, 10 * corners.max()))
    else:
        high = math.pi / roots.period * (1 - _CLOSEST)
        low = min(corners.min(initial=high), high / max(roots.poles.count(0) / 3, 3)) / _MARGIN
    parts = [np.geomspace(low, high, count)]
    if roots.period is not None:
        lobes = max(roots.poles.count(0), roots.ticks) if roots.zeros is None else 0
        parts.append(np.linspace(low, high, max(count // 2, 4 * lobes)))
    elif roots.dead_time:
        parts.append(np.linspace(low, high, count))
    sharp = [root for root in features if root.imag > 3 * abs(root.real)]
    for root in sharp:
        neighbour = np.abs(features[features != root] - root).min(initial=root.imag)
        nearest = max(abs(root.real) / 10, _CLOSEST * neighbour, 1e-12 * root.imag)
        offsets = np.geomspace(nearest, root.imag / 4, min(max(2 * count // len(sharp), 2), 80))
        parts += [root.imag - offsets, root.imag + offsets]
    rates = np.unique(np.concatenate(parts))
    return np.asarray(rates[(rates >= low) & (rates <= high)])


def _summits(level: Array) -> Array:
    """Return the rows of the local maxima, one for each, even where its top is flat."""
    changes = np.flatnonzero(np.diff(level))
    is_rising = np.diff(level)[changes] > 0
    return changes[1:][is_rising[:-1] & ~is_rising[1:]]


def _floor(rates: Array, magnitude: Array, roots: RootMap) -> float:
    level = magnitude.max(axis=1)
    corners = [abs(rate) for rate in roots.rates(roots.poles) if 0 < abs(rate) < rates[-1]]
    # Near an integrator the gain has no bound, and says nothing of the rest.
    is_integrating = 0 in roots.rates(roots.poles)
    top = level[rates >= min(corners, default=rates[-1]) * is_integrating].max()
    landmarks = np.concatenate([np.interp(corners, rates, level), level[_summits(level)]])
    deepest = landmarks[landmarks > top - _NOISE_DB + 40].min(initial=top)
    return float(min(top - _SHOWN_DB, deepest - 40))


def _phase_of_roots(points: Array, roots: RootMap) -> Array:
    """Return a continuous phase, up to the gain's sign, that is 0 at DC but for roots there."""
    total = np.zeros(len(points))
    if roots.zeros is None:
        return total
    for sign, group in ((1, roots.zeros), (-1, roots.poles)):
        for root in group:
            if roots.period is None:
                turn = np.angle(root - points if root.real > 1e-9 * abs(root) else points - root)
            elif abs(root) > 1 + 1e-9:
                turn = np.angle(1 - points / root)
            else:
                turn = np.angle(points) + np.angle(1 - root / points)
            total += sign * turn
    return total


def _unwrapped(angles: Array) -> Array:
    """Start between -225 and 135 degrees, so that a negative gain counts as a lag."""
    if not len(angles):
        return angles
    steps = np.angle(np.exp(1j * np.diff(angles)))
    first = (angles[0] + 1.25 * math.pi) % math.tau - 1.25 * math.pi
    return np.asarray(first + np.concatenate([[0], np.cumsum(steps)]))


def _eventful(rates: Array, response: Array, is_visible: Array, to_the_end: bool) -> slice:
    """Leave out most of each end where the response is constant or below the floor."""
    first, last = (
        np.flatnonzero(is_visible & (np.abs(response - end) > _FLAT * np.abs(end)).any(axis=1))
        for end in (response[0], response[-1])
    )
    if not len(first) or not len(last) or first[0] >= last[-1]:
        return slice(None)
    low, high = rates[first[0]], rates[last[-1]]
    margin = (high / low) ** 0.12
    is_narrow = high / low < 3
    stop = len(rates) if to_the_end and not is_narrow else np.searchsorted(rates, high * margin) + 1
    return slice(max(int(np.searchsorted(rates, low / margin)) - 1, 0), int(stop))
