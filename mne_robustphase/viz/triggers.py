"""The phases that triggers hit."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ..dsp import wrap
from .common import BLUE, GREY, RED, finish, panels, put_peak_on_top

_N_BINS = 25  # odd, so that one bar is centred on the target


def plot_hits(phases: NDArray, target: float, ax: Any, show: bool) -> Figure:
    """Draw a polar histogram of phases, with the target that they were aimed at."""
    _, (ax,) = panels(ax, 1, figsize=(4.5, 4.5), subplot_kw={"projection": "polar"})
    errors = wrap(phases - target)
    counts, edges = np.histogram(errors, _N_BINS, (-np.pi, np.pi))
    ax.bar(
        target + edges[:-1],
        counts,
        np.diff(edges),
        align="edge",
        color=BLUE,
        edgecolor="white",
        linewidth=0.5,
        zorder=2,
    )
    ax.axvline(target % (2 * np.pi), color=RED, label="Target", zorder=3)
    put_peak_on_top(ax, ["0° (peak)", "90°\nfalling", "180° (trough)", "−90°\nrising"])
    ax.tick_params(axis="y", labelcolor=GREY, labelsize="small")
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True, prune="lower"))
    ax.set_rlabel_position(np.rad2deg(target) + 135)
    ax.set_ylim(0, 1.05 * max(counts.max(), 1))
    ax.legend(loc="center", bbox_to_anchor=(0.95, -0.03), frameon=False)
    ax.set_title(
        f"{len(errors)} triggers, mean error {np.rad2deg(abs(errors).mean()):.0f}°"
        if len(errors)
        else "No triggers"
    )
    return finish(ax.figure, show)
