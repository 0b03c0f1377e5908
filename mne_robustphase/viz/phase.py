"""Envelope, phase and frequency against time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..dsp import wrap
from .common import (
    BLUE,
    GREY,
    MOST_POINTS,
    RED,
    binned,
    finish,
    legend_above,
    panels,
    plain,
    shade,
)

# With fewer samples in a cycle, the oscillation would be drawn aliased.
_LEAST_SAMPLES_IN_CYCLE = 4
# A band thinner than this share of its panel hides behind its line.
_LEAST_VISIBLE = 0.01


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel's series, amplitudes in ``unit``."""

    title: str
    unit: str
    envelope: NDArray
    threshold: NDArray
    phase: NDArray
    half_width: NDArray
    frequency: NDArray
    frequency_spread: NDArray
    reliable: NDArray[np.bool_]


def plot_traces(
    traces: list[Trace],
    times: NDArray,
    freq: float,
    bandwidth: float,
    level: float,
    *,
    axes: Any = None,
    show: bool,
) -> Figure:
    """Draw three panels for each trace, one below another."""
    size = (10, 1 + 5 * len(traces))
    fig, column = panels(axes, 3 * len(traces), sharex=True, figsize=size)
    for index, trace in enumerate(traces):
        three = column[3 * index : 3 * index + 3]
        _draw_envelope(three[0], trace, times, freq)
        _draw_phase(three[1], trace, times, freq, level)
        _draw_frequency(three[2], trace, times, freq, bandwidth)
        for ax in three:
            shade(ax, times, ~trace.reliable, "Unreliable" if ax is three[0] else None)
            ax.set_xlim(times[0], times[-1])
            legend_above(ax)
    column[-1].set_xlabel("Time (s)")
    return finish(fig, show)


def _thin(values: NDArray) -> NDArray:
    return binned(values, MOST_POINTS)


def _draw_band(
    ax: Axes, times: NDArray, centre: NDArray, half_width: NDArray, label: str | None
) -> None:
    """Draw a band round a line, unless it would be too thin to see."""
    widths = half_width[np.isfinite(half_width)]
    if len(widths) and np.median(widths) > _LEAST_VISIBLE * np.ptp(ax.get_ylim()):
        low, high = centre - half_width, centre + half_width
        ax.fill_between(times, low, high, color=BLUE, alpha=0.25, lw=0, label=label)


def _draw_envelope(ax: Axes, trace: Trace, times: NDArray, freq: float) -> None:
    shown = _thin(times)
    if (shown[1] - shown[0]) * freq * _LEAST_SAMPLES_IN_CYCLE <= 1:
        signal = _thin(trace.envelope * np.cos(trace.phase))
        ax.plot(shown, signal, color=GREY, linewidth=0.5, label="Filtered signal")
    ax.plot(shown, _thin(trace.envelope), color=BLUE, linewidth=1.2, label="Envelope")
    ax.plot(
        shown, _thin(trace.threshold), "--", color=RED, linewidth=1, label="Threshold"
    )
    ax.set_title(plain(trace.title), loc="left")
    ax.set_ylabel(f"Amplitude ({trace.unit})")


def _draw_phase(
    ax: Axes, trace: Trace, times: NDArray, freq: float, level: float
) -> None:
    slow = np.angle(_thin(np.exp(1j * wrap(trace.phase - 2 * np.pi * freq * times))))
    # The interval holds only where there is a rhythm.
    shown, width = (
        _thin(times),
        _thin(np.where(trace.reliable, trace.half_width, np.nan)),
    )
    # Lines break where they leave one side of the circle and return at the other.
    breaks = np.flatnonzero(abs(np.diff(slow)) > np.pi) + 1
    shown = np.insert(shown, breaks, shown[breaks])
    slow, width = np.insert(slow, breaks, np.nan), np.insert(width, breaks, np.nan)
    ax.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    ax.set(ylabel="Phase (rad)", ylim=(-np.pi, np.pi))
    for turn, label in ((0, f"{100 * level:g}% interval"), (-1, None), (1, None)):
        _draw_band(ax, shown, slow + 2 * np.pi * turn, width, label)
    label = f"Phase, relative to a steady {freq:g} Hz"
    ax.plot(shown, slow, color=BLUE, linewidth=1.2, label=label)


def _draw_frequency(
    ax: Axes, trace: Trace, times: NDArray, freq: float, bandwidth: float
) -> None:
    shown, mean, spread = map(_thin, (times, trace.frequency, trace.frequency_spread))
    ax.set(ylabel="Frequency (Hz)", ylim=(freq - 2 * bandwidth, freq + 2 * bandwidth))
    _draw_band(ax, shown, mean, spread, "Spread over the filters")
    ax.plot(shown, mean, color=BLUE, linewidth=1.2, label="Frequency")
