"""Draw a block's Bode, step and pole-zero plots. Only this module needs matplotlib."""

import textwrap
from collections.abc import Mapping
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from modgen._base.characters import legible
from modgen._generate.render.blocks import description_of
from modgen._reference.continuous import ContinuousModel
from modgen._reference.discrete import SampledModel, discrete_model
from modgen._reference.realization import Array
from modgen._report.bode import Bode, bode, ripple_band
from modgen._report.root_map import RootMap, multiplicities, root_map
from modgen._report.step import Step, step
from modgen._report.summary import Summary

_MOST_CHANNELS = 10  # as many as there are colours
_FARTHEST_ZERO = 5  # in z: a hold adds zeros so far out that the unit circle would vanish
_GUIDE = "0.55"

type Channels = Mapping[tuple[int, int], str]  # labels by output and input


class DisplayableFigure(Figure):
    """Jupyter shows a plain Figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def draw(summary: Summary) -> Figure:
    problem = summary.block.problem
    model, roots = _model(summary), root_map(summary)
    outputs, inputs = problem.given.shape
    curves = bode(model, roots)
    pairs = [(i, j) for j in range(inputs) for i in range(outputs)]
    u, y = problem.ports.input_signals, problem.ports.output_signals
    channels = {(i, j): f"{u[j]} → {y[i]}" for i, j in pairs[:_MOST_CHANNELS]}

    figure = DisplayableFigure(figsize=(11, 7), layout="constrained")
    figure.suptitle(_title(summary, len(pairs)), parse_math=False)
    band = ripple_band(curves)
    left = ["magnitude"] * 3 + ["phase"] * 3
    if band is not None:
        left = ["ripple", "ripple", "magnitude", "magnitude", "phase", "phase"]
    right = ["roots" if summary.is_large else "step"] * 3 + ["roots"] * 3
    panels = figure.subplot_mosaic([list(row) for row in zip(left, right, strict=True)])
    for axes in panels.values():
        axes.grid(alpha=0.3)
        axes.ticklabel_format(scilimits=(-3, 4), useOffset=False)

    _draw_bode(panels["magnitude"], panels["phase"], curves, channels, inputs)
    if band is not None:
        _draw_ripple(panels["ripple"], curves, band)
    if not summary.is_large:  # else the step response would take full matrices
        stepped = step(model, roots, max(j for _, j in channels) + 1, inputs)
        _draw_step(panels["step"], stepped, channels, roots.period)
    _draw_roots(panels["roots"], roots)
    if len(pairs) > 1:
        handles, labels = panels["magnitude"].get_lines(), list(channels.values())
        figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _model(summary: Summary) -> ContinuousModel | SampledModel:
    problem, method, period = summary.block.problem, summary.method, summary.sample_period
    if period is None:
        return ContinuousModel(problem.given, problem.values)
    name = method.name if method else None
    return discrete_model(problem.given, problem.values, period, name, summary.prewarp)


def _title(summary: Summary, channels: int) -> str:
    problem = summary.block.problem
    title = textwrap.shorten(legible(f"{problem.name}: {description_of(summary.block)}"), 110)
    remarks = []
    if problem.sampling is not None:
        method = f" by {problem.sampling.method}" if problem.sampling.method else ""
        remarks.append(f"sampled every {summary.sample_period:g} s{method}")
    if channels > _MOST_CHANNELS:
        remarks.append(f"the first {_MOST_CHANNELS} of {channels} channels")
    return f"{title}\n{', '.join(remarks)}".strip()


def _draw_bode(upper: Axes, lower: Axes, curves: Bode, channels: Channels, inputs: int) -> None:
    columns = [i * inputs + j for i, j in channels]
    magnitude, phase = curves.magnitude[:, columns], curves.phase[:, columns]
    is_present = np.isfinite(phase).any(axis=0)
    upper.plot(curves.frequency, np.where(is_present, magnitude, np.nan))
    lower.plot(curves.frequency, phase)
    upper.set_ylabel("Magnitude in dB")
    lower.set_ylabel("Phase in degrees")
    for axes in (upper, lower):
        _set_frequencies(axes, curves.frequency[0], curves.frequency[-1])
    if not is_present.any():
        remark = "The output is always 0"
        upper.text(0.5, 0.5, remark, transform=upper.transAxes, ha="center", color=_GUIDE)
        return
    lowest = max(magnitude[:, is_present].min(), curves.floor)
    upper.set_ylim(_padded(lowest, magnitude.max(), 2))
    low, high = _padded(np.nanmin(phase), np.nanmax(phase), 10)
    lower.set_ylim(low, high)
    if high - low > 80:
        steps = (15, 30, 45, *(90 * 2**k for k in range(12)))
        spacing = next((each for each in steps if (high - low) / each < 8), high - low)
        lower.set_yticks(spacing * np.arange(np.ceil(low / spacing), high // spacing + 1))


def _draw_ripple(axes: Axes, curves: Bode, band: slice) -> None:
    frequency, level = curves.frequency[band], curves.magnitude[band, 0]
    axes.plot(frequency, level)
    axes.set_ylabel("Pass band in dB")
    axes.set_ylim(_padded(level[level > level.max() - 7][1:-1].min(), level.max(), 0))
    # The ripples of a low-pass are spread evenly over frequency, not over its logarithm.
    is_low_pass = band.start == 0 and band.stop < len(curves.frequency)
    if is_low_pass:
        axes.set(xlim=(0, 1.03 * frequency[-1]), xlabel="Frequency in Hz")
    else:
        margin = (frequency[-1] / frequency[0]) ** 0.03
        _set_frequencies(axes, frequency[0] / margin, frequency[-1] * margin)


def _set_frequencies(axes: Axes, low: float, high: float) -> None:
    if high > 10 * low:
        axes.set_xscale("log")
        axes.grid(which="minor", axis="x", alpha=0.1)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.set(xlim=(low, high), xlabel="Frequency in Hz")


def _padded(low: float, high: float, least_span: float) -> tuple[float, float]:
    margin = max(0.05 * (high - low), (least_span - (high - low)) / 2)
    return low - margin, high + margin


def _draw_step(axes: Axes, response: Step, channels: Channels, period: float | None) -> None:
    for (i, j), label in channels.items():
        time, values = response.time, response.outputs[:, i, j]
        if period is not None:
            time, values = np.append(time, time[-1] + period), np.append(values, values[-1])
        if not response.is_logarithmic:
            # The rest before the step makes a jump at its start visible.
            time, values = np.append([-0.03 * time[-1], 0], time), np.append([0, 0], values)
        axes.plot(time, values, label=label, drawstyle="steps-post" if period else "default")
    if response.is_logarithmic:
        axes.set_xscale("log")
    axes.margins(x=0)
    axes.set(xlabel="Time in s", ylabel="Step response")


def _draw_roots(axes: Axes, roots: RootMap) -> None:
    is_discrete, zeros = roots.period is not None, roots.zeros or []
    reach = max([_FARTHEST_ZERO, *map(abs, roots.poles)]) if is_discrete else np.inf
    near = [zero for zero in zeros if abs(zero) <= reach]
    _mark(axes, roots.poles, near, is_discrete)
    unit = "z" if is_discrete else "s in rad/s"
    axes.set(xlabel=f"Real part of {unit}", ylabel=f"Imaginary part of {unit}")
    remarks = ["× poles" if roots.poles else "no poles"]
    if roots.fastest:
        remarks = ["× dominant poles"]
    remarks.append(
        "zeros not computed" if roots.zeros is None else "○ zeros" if zeros else "no zeros"
    )
    if len(near) < len(zeros):
        remarks[-1] += f" ({len(zeros) - len(near)} more beyond |z| = {reach:.3g})"
    axes.set_title(", ".join(remarks), fontsize="medium", loc="right")
    if is_discrete:
        axes.set_aspect("equal", "datalim")
        _magnify_near_one(axes, roots.poles, near)
    else:
        _scale_plane(axes, np.array([*roots.poles, *near], complex))


def _mark(axes: Axes, poles: list[complex], zeros: list[complex], is_discrete: bool) -> None:
    axes.axhline(0, color=_GUIDE, linewidth=0.8)
    axes.axvline(0, color=_GUIDE, linewidth=0.8)
    if is_discrete:
        axes.add_patch(Circle((0, 0), 1, fill=False, color=_GUIDE, linestyle="--"))
    size = 8 if len(poles) + len(zeros) < 40 else 4
    for group, marker, colour, rise in ((zeros, "o", "C0", -12), (poles, "x", "C3", 5)):
        counts = multiplicities(group, 1 if is_discrete else 0)
        places = np.array(list(counts), complex)
        axes.plot(places.real, places.imag, marker, color=colour, ms=size, fillstyle="none")
        for root, count in counts.items():
            if count > 1:
                place = root.real, root.imag
                axes.annotate(str(count), place, (5, rise), textcoords="offset points", c=colour)
    axes.margins(0.1)


def _magnify_near_one(axes: Axes, poles: list[complex], zeros: list[complex]) -> None:
    """Fast sampling crowds the roots together at z = 1."""
    crowd = [root for root in (*poles, *zeros) if abs(root - 1) < 0.15]
    if len(multiplicities(crowd, 1)) < 2:
        return
    radius = 1.25 * max(abs(root - 1) for root in crowd)
    farthest = max(1.0, *map(abs, (*poles, *zeros)))
    axes.update_datalim([(1 + 2 * farthest, 0)])  # room for the inset
    inset = axes.inset_axes((0.69, 0.22, 0.28, 0.62))
    _mark(inset, poles, zeros, True)
    inset.set(xlim=(1 - radius, 1 + radius / 3), ylim=(-radius, radius))
    inset.set_title("near z = 1", fontsize="small")
    inset.locator_params(nbins=3)
    inset.tick_params(labelsize="x-small")
    for text in (inset.xaxis.offsetText, inset.yaxis.offsetText):
        text.set_fontsize("x-small")


def _scale_plane(axes: Axes, roots: Array) -> None:
    sizes = np.abs(roots[roots != 0])
    if not len(sizes):
        axes.set(xlim=(-1, 1), ylim=(-1, 1))
        return
    is_spread = sizes.max() > 300 * sizes.min()
    if is_spread:
        linear = 10 ** np.floor(np.log10(sizes.min()))
        axes.set_xscale("symlog", linthresh=linear)
        axes.set_yscale("symlog", linthresh=linear)
        axes.locator_params(numticks=7)
    width = np.abs(roots.real).max() or sizes.max()
    height = np.abs(roots.imag).max() or (sizes.min() if is_spread else width / 2)
    stretch = 3 if is_spread else 1.15
    least = sizes.min() if is_spread else 0.12 * width
    axes.set_xlim(min(stretch * roots.real.min(), -least), max(stretch * roots.real.max(), least))
    axes.set_ylim(-stretch * height, stretch * height)
