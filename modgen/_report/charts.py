"""The geometry of the HTML report's charts, in SVG units."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from modgen._reference.realization import Array
from modgen._verify.verdict import Check, FrequencyResponse

# Of the area inside the axes. Units are finer than pixels, so whole numbers draw smooth curves.
WIDTH, HEIGHT = 1200, 450
_DECADES = 10  # of error that are shown below the limit, at most
_DECIBELS = 300  # that are shown below the peak of a frequency response, at most


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    labels: dict[float, str]

    def share(self, values: Array) -> Array:
        return np.asarray(np.clip((values - self.low) / (self.high - self.low), 0, 1))

    def ticks(self, length: int) -> list[tuple[int, str]]:
        places = np.rint(self.share(np.array(list(self.labels))) * length).astype(int).tolist()
        return list(zip(places, self.labels.values(), strict=True))


@dataclass(frozen=True)
class Chart:
    quantity: str
    across: Axis
    value: Axis
    paths: dict[str, str]  # by the curve's CSS class
    variable: str = "time"
    unit: str = "s"


def outputs_by_error(check: Check) -> list[int]:
    """Return the columns of a check's curves, the worst first.

    Those of a frequency response are its channels, output by output.
    """
    if (response := check.frequency_response) is not None:
        return [int(k) for k in np.argsort(-response.errors.max(axis=0).ravel(), kind="stable")]
    if check.time is None or not len(check.time):
        return []
    return [int(k) for k in np.argsort(-_errors(check).max(axis=0), kind="stable")]


def charts_of(check: Check, output: int, buckets: int) -> tuple[Chart, Chart]:
    """Return the chart of one output's two curves, and that of their error."""
    if check.frequency_response is not None:
        return _frequency_charts(check.frequency_response, output, check.tolerance, buckets)
    assert check.time is not None and check.simulated is not None and check.reference is not None
    time = check.time
    # The last held value lasts for a period too.
    end = 2 * time[-1] - time[-2] if check.held and len(time) > 1 else time[-1]
    time_axis = _linear_axis(float(time[0]), float(end), 0)

    def path(values: Array, axis: Axis) -> str:
        return _curve(time_axis.share(time), values, axis, buckets, check.held)

    curves = {"ref": check.reference[:, output], "sim": check.simulated[:, output]}
    finite = np.concatenate([values[np.isfinite(values)] for values in curves.values()])
    axis = _linear_axis(float(finite.min(initial=0)), float(finite.max(initial=0)), 0.05)
    name = "y" if check.reference.shape[1] == 1 else f"y[{output + 1}]"
    response = Chart(name, time_axis, axis, {k: path(v, axis) for k, v in curves.items()})

    errors = _errors(check)[:, output]
    axis, paths = _error_curves(time_axis.share(time), errors, check.tolerance, buckets, check.held)
    return response, Chart("error / peak", time_axis, axis, paths)


def _frequency_charts(
    response: FrequencyResponse, channel: int, tolerance: float | None, buckets: int
) -> tuple[Chart, Chart]:
    output, source = divmod(channel, response.reference.shape[2])
    decades = np.log10(response.frequency)
    across = _decades(math.floor(decades[0]), math.floor(decades[-1]) + 1, 6)
    places = across.share(decades)

    gains = {"floor": response.floor, "ref": response.reference, "sim": response.simulated}
    levels: dict[str, Array] = {}
    for name, values in gains.items():
        magnitudes: Array = np.abs(values[:, output, source])
        clipped: Array = np.clip(magnitudes, 1e-300, 1e300)
        levels[name] = 20 * np.log10(clipped)
    shown = np.concatenate([np.fmax(levels[name], levels["floor"]) for name in ("ref", "sim")])
    top = float(shown.max())
    axis = _linear_axis(min(max(float(shown.min()), top - _DECIBELS), top - 1), top, 0.05)
    paths = {name: _curve(places, values, axis, buckets) for name, values in levels.items()}
    name = "gain" if response.reference[0].size == 1 else f"y[{output + 1}] / u[{source + 1}]"
    magnitude = Chart(f"{name} in dB", across, axis, paths, "frequency", "Hz")

    axis, paths = _error_curves(places, response.errors[:, output, source], tolerance, buckets)
    return magnitude, Chart("error / magnitude", across, axis, paths, "frequency", "Hz")


def _error_curves(
    places: Array, errors: Array, tolerance: float | None, buckets: int, is_held: bool = False
) -> tuple[Axis, dict[str, str]]:
    exponents = np.log10(np.clip(errors, 1e-99, 1e99))
    limit = math.log10(tolerance) if tolerance else None
    axis = _decade_axis(exponents, float(exponents.max()) if limit is None else limit)
    paths = {"err": _curve(places, exponents, axis, buckets, is_held)}
    if limit is not None:
        paths["lim"] = f"M0 {HEIGHT * (1 - axis.share(np.array(limit))):.0f}H{WIDTH}"
    return axis, paths


def _curve(places: Array, values: Array, axis: Axis, buckets: int, is_held: bool = False) -> str:
    """`places` are shares of the width."""
    kept = thinned(values, buckets)
    x = np.rint(WIDTH * places[kept])
    y = np.rint(HEIGHT * (1 - axis.share(np.nan_to_num(values[kept], nan=axis.high))))
    # Stairs through thinned samples would show steps that the block never made.
    is_stairs = is_held and len(kept) == len(values)
    return _path(x.astype(int).tolist(), y.astype(int).tolist(), is_stairs)


def thinned(values: Array, buckets: int) -> Array:
    """Return the indices of both ends, and of the extremes in each of `buckets` stretches."""
    count = len(values)
    if count <= 2 * buckets:
        return np.arange(count)
    size = -(-count // buckets)
    rows = np.pad(values, (0, -count % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(rows))
    kept = np.concatenate([starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)])
    return np.union1d(kept, [0, count - 1])


def _errors(check: Check) -> Array:
    assert check.simulated is not None and check.reference is not None
    peak = np.abs(check.reference).max(axis=0)
    with np.errstate(all="ignore"):
        errors = np.abs(check.simulated - check.reference)
        errors = errors / np.where(peak > 0, peak, peak.max() or 1.0)
    errors = np.where(np.isnan(errors), np.inf, errors)
    # A short run is judged against a longer one's peak, which only the check's error reveals.
    if check.error is not None and 0 < errors.max() < math.inf:
        errors = errors / errors.max() * check.error
    return np.asarray(errors)


def _linear_axis(low: float, high: float, margin: float) -> Axis:
    low, high = max(low, -1e300), min(high, 1e300)
    if high - low < 1e-300:
        low, high = low - 1, high + 1
    low, high = low - margin * (high - low), high + margin * (high - low)
    decade = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(m * decade for m in (1, 2, 5, 10, 20) if (high - low) / (m * decade) < 6)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    labels = {k * step: f"{k * step:.5g}".replace("e+0", "e").replace("e-0", "e-") for k in counts}
    return Axis(low, high, labels)


def _decade_axis(exponents: Array, limit: float) -> Axis:
    high = math.ceil(max(float(exponents.max()), limit) + 0.3)
    typical = max(float(np.quantile(exponents, 0.1)), limit - _DECADES)
    return _decades(math.floor(min(typical, limit - 1)), high, 5)


def _decades(low: int, high: int, steps: int) -> Axis:
    step = math.ceil((high - low) / steps)
    return Axis(low, high, {k: f"1e{k}" for k in range(low, high + 1) if k % step == 0})


def _path(xs: list[int], ys: list[int], is_stairs: bool) -> str:
    moves: list[tuple[int, int]] = []
    for (x0, y0), (x1, y1) in pairwise(zip(xs, ys, strict=True)):
        if moves and moves[-1][1] == 0 and (is_stairs or y1 == y0):
            x0 -= moves.pop()[0]  # a level stretch needs only one move
        moves.append((x1 - x0, y1 - y0))
    start = f"M{xs[0]} {ys[0]}"
    if is_stairs:
        return start + "".join(f"h{dx}v{dy}" for dx, dy in moves) + f"H{WIDTH}"
    return start + "l" + (" ".join(f"{dx} {dy}" for dx, dy in moves).replace(" -", "-") or "0 0")
