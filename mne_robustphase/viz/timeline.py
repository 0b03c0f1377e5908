"""Events' scores over a whole recording."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .common import BLUE, time_unit


def plot_timeline(onsets: NDArray, scores: NDArray, duration: float) -> Figure:
    """Draw a dot for each event."""
    fig, ax = plt.subplots(figsize=(10, 2.8), layout="constrained")
    seconds, unit = time_unit(duration)
    ax.plot(
        onsets / seconds,
        scores,
        ".",
        color=BLUE,
        markersize=5 if len(onsets) < 1000 else 2,
    )
    ax.set(
        xlabel=f"Time ({unit})",
        ylabel="Score",
        xlim=(0, duration / seconds),
        ylim=(0, None),
    )
    return fig
