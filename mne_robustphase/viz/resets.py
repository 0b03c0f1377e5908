"""Phase resets, coloured by whether their envelopes were reliable."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .common import BLUE, GREY, MOST_POINTS, RED, binned, finish, legend_above, plain

_GREEN = "#009E73"


def plot_resets(
    times: NDArray,
    margins: dict[str, NDArray],
    slope: NDArray,
    threshold: float,
    shifts: list[tuple[float, float, bool]],
    *,
    show: bool,
) -> Figure:
    """Draw envelopes over their thresholds, the phase and its slope.

    ``shifts`` holds the onset, duration and reliability of each.
    """
    fig, panels = plt.subplots(3, sharex=True, figsize=(10, 6), layout="constrained")
    step = times[1] - times[0]
    phase = np.where(np.isnan(slope), np.nan, np.nancumsum(slope) * step)
    shown = binned(times, MOST_POINTS)
    for (name, margin), colour in zip(margins.items(), (BLUE, "black"), strict=False):
        panels[0].plot(
            shown, binned(margin, MOST_POINTS), color=colour, lw=1, label=plain(name)
        )
    panels[0].axhline(1, color=GREY, linestyle="--", label="Reliable above this")
    panels[0].set(ylabel="Relative envelope", ylim=(0, None))
    panels[1].plot(shown, binned(np.rad2deg(phase), MOST_POINTS), color=BLUE, lw=1)
    panels[1].set_ylabel("Phase (°)" if len(margins) == 1 else "Phase difference (°)")
    panels[2].plot(shown, binned(slope, MOST_POINTS), color=BLUE, lw=1)
    panels[2].axhline(
        threshold, color=GREY, linestyle="--", label="Threshold of a shift"
    )
    panels[2].axhline(-threshold, color=GREY, linestyle="--")
    panels[2].set(ylabel="Slope (rad/s)", ylim=(-5 * threshold, 5 * threshold))
    panels[2].set(xlabel="Time (s)", xlim=times[[0, -1]])
    for reliable, colour, label in (
        (True, _GREEN, "Reliable reset"),
        (False, RED, "Unreliable: low envelope"),
    ):
        spans = [(onset, length) for onset, length, kind in shifts if kind == reliable]
        for ax in panels:
            ax.broken_barh(
                spans,
                (0, 1),
                transform=ax.get_xaxis_transform(),
                color=colour,
                alpha=0.3,
                label=label if ax is panels[1] else None,
            )
    for ax in panels:
        legend_above(ax)
    return finish(fig, show)
