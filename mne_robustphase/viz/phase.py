"""Envelope, phase and frequency against time."""

from dataclasses import dataclass

import matplotlib.pyplot as plt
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
    plain,
    shade,
)

# With fewer samples in a cycle, the oscillation would be drawn aliased.
_LEAST_SAMPLES_IN_CYCLE = 4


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
    show: bool,
) -> Figure:
    """Draw three panels for each trace, one below another."""
    fig, panels = plt.subplots(
        3 * len(traces),
        sharex=True,
        figsize=(10, 1 + 5 * len(traces)),
        layout="constrained",
    )
    for trace, three in zip(traces, panels.reshape(-1, 3), strict=True):
        _draw_envelope(three[0], trace, times, freq)
        _draw_phase(three[1], trace, times, freq, level)
        _draw_frequency(three[2], trace, times, freq, bandwidth)
        for ax, label in zip(three, ("Unreliable", None, None), strict=True):
            shade(ax, times, ~trace.reliable, label)
            legend_above(ax)
    panels[-1].set(xlabel="Time (s)", xlim=times[[0, -1]])
    return finish(fig, show)


def _thin(values: NDArray) -> NDArray:
    return binned(values, MOST_POINTS)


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
    shown, width = _thin(times), _thin(trace.half_width)
    # Lines break where they leave one side of the circle and return at the other.
    breaks = np.flatnonzero(abs(np.diff(slow)) > np.pi) + 1
    shown = np.insert(shown, breaks, shown[breaks])
    slow, width = np.insert(slow, breaks, np.nan), np.insert(width, breaks, np.nan)
    for turn, label in ((0, f"{100 * level:g}% interval"), (-1, None), (1, None)):
        centre = slow + 2 * np.pi * turn
        ax.fill_between(
            shown,
            centre - width,
            centre + width,
            color=BLUE,
            alpha=0.25,
            lw=0,
            label=label,
        )
    ax.plot(
        shown,
        slow,
        color=BLUE,
        linewidth=1.2,
        label=f"Phase less the {freq:g} Hz carrier",
    )
    ax.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
    ax.set(ylabel="Phase (rad)", ylim=(-np.pi, np.pi))


def _draw_frequency(
    ax: Axes, trace: Trace, times: NDArray, freq: float, bandwidth: float
) -> None:
    shown, mean, spread = map(_thin, (times, trace.frequency, trace.frequency_spread))
    ax.fill_between(
        shown,
        mean - spread,
        mean + spread,
        color=BLUE,
        alpha=0.25,
        lw=0,
        label="± spread",
    )
    ax.plot(shown, mean, color=BLUE, linewidth=1.2, label="Frequency")
    ax.set(ylabel="Frequency (Hz)", ylim=(freq - 2 * bandwidth, freq + 2 * bandwidth))
