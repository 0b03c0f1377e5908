"""Plots of the decoders: densities, scalp maps, trajectories and time courses."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .common import finish, legend_above, plain

# In MNE's head coordinates, a typical head is centred this far above the ears.
_HEAD_CENTER = np.array([0.0, 0.02, 0.04])
_MOST_NAMES = 32
# How far a link bends from the straight line, as a share of its length.
_BEND = 0.15


def plot_densities(
    values: Sequence[NDArray],
    grid: NDArray,
    densities: NDArray,
    classes: Sequence,
    titles: Sequence[str],
    label: str,
    show: bool,
) -> Figure:
    """Draw densities over histograms of values, both indexed by class, then panel."""
    n_columns = min(len(titles), 4)
    n_rows = -(-len(titles) // n_columns)
    fig = plt.figure(figsize=(3.4 * n_columns + 0.6, 3 * n_rows), layout="constrained")
    edges = np.linspace(grid[0], grid[-1], 37)
    for panel, title in enumerate(titles):
        ax = fig.add_subplot(n_rows, n_columns, panel + 1)
        for index, name in enumerate(classes):
            sample = values[index][panel]
            sample = sample[np.isfinite(sample)]
            heights = (
                np.histogram(sample, edges)[0] / np.diff(edges) / max(sample.size, 1)
            )
            color = f"C{index}"
            ax.stairs(heights, edges, fill=True, alpha=0.25, color=color)
            ax.plot(grid, densities[index, panel], color=color, label=plain(str(name)))
        ax.set(title=plain(title), xlabel=label, xlim=edges[[0, -1]])
    fig.axes[0].set_ylabel("Density")
    fig.axes[0].legend(frameon=False)
    return finish(fig, show)


def plot_scalp(
    positions: NDArray,
    ch_names: Sequence[str],
    amplitude: NDArray,
    pairs: NDArray,
    locking: NDArray,
    title: str,
    show: bool,
) -> Figure:
    """Draw a change for each channel as a disc, and one for some pairs as a line."""
    x, y, z = (positions - _HEAD_CENTER).T
    # Azimuthal equidistant, with the ring from Fpz to Oz at about radius 1.
    radius, azimuth = np.arctan2(np.hypot(x, y), z) / np.radians(100), np.arctan2(y, x)
    points = radius[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    fig, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
    size = min(400, 9000 / len(points))
    discs = left.scatter(
        *points.T, size, amplitude, cmap="RdBu_r", norm=CenteredNorm(), edgecolors="0.5"
    )
    widths = 4 * np.abs(locking) / (np.abs(locking).max(initial=0) or 1)
    lines = LineCollection(
        _arcs(points[pairs]), cmap="RdBu_r", norm=CenteredNorm(), linewidths=widths
    )
    lines.set_array(locking)
    right.add_collection(lines)
    is_named = len(points) <= _MOST_NAMES
    right.scatter(
        *points.T, size if is_named else 12, "white", edgecolors="0.5", zorder=3
    )
    fig.colorbar(discs, ax=left, shrink=0.7, label="Change in amplitude (%)")
    fig.colorbar(lines, ax=right, shrink=0.7, label="Change in phase-locking value")
    if is_named:
        for name, point, change in zip(ch_names, points, amplitude, strict=True):
            is_dark = abs(change) > 0.6 * np.abs(amplitude).max()
            for ax, color in (
                (left, "white" if is_dark else "black"),
                (right, "black"),
            ):
                ax.text(*point, plain(name), size=7, ha="center", va="center", c=color)
    limit = max(1.12, radius.max() + 0.08)
    for ax in (left, right):
        ax.add_patch(plt.Circle((0, 0), 1, fill=False, color="0.3", zorder=0))
        ax.plot([-0.1, 0, 0.1], [0.995, 1.1, 0.995], color="0.3", linewidth=1)
        ax.set(aspect="equal", xlim=(-limit, limit), ylim=(-limit, limit))
        ax.set_axis_off()
    fig.suptitle(plain(title))
    return finish(fig, show)


def _arcs(ends: NDArray) -> list[NDArray]:
    """Bend each link, so that it does not seem to join the channels in between."""
    start, stop = ends[:, :1], ends[:, 1:]
    along = np.linspace(0, 1, 24)[:, np.newaxis]
    sideways = (stop - start)[..., ::-1] * [-1, 1]
    return list(
        start + along * (stop - start) + 4 * _BEND * along * (1 - along) * sideways
    )


def plot_trajectory(trajectory: NDArray, delay: int, title: str, show: bool) -> Figure:
    """Draw a trajectory of shape (2, n_points), with both kinds of feature."""
    fig, axes = plt.subplots(
        1, 2, figsize=(8, 4.2), sharex=True, sharey=True, layout="constrained"
    )
    corner = trajectory.min() - 0.08 * np.ptp(trajectory)
    for ax, name in zip(axes, ("Distances", "Lengths"), strict=True):
        ax.plot(*trajectory, color="0.6", linewidth=0.7)
        ax.set(xlabel="x(t)", aspect="equal")
        ax.set_title(name, loc="left")
        ax.locator_params(nbins=5)
    for axis, values in enumerate(trajectory):
        ends = trajectory[:, [values.argmin(), values.argmax()]]
        axes[0].plot(*ends, "o-", label=f"Axis {axis + 1}")
        ends[1 - axis] = corner
        axes[1].plot(*ends, linewidth=3, label=f"Axis {axis + 1}")
    axes[0].set_ylabel(f"x(t + {delay} samples)")
    for ax in axes:
        legend_above(ax)
    fig.suptitle(plain(title))
    return finish(fig, show)


def plot_time_course(
    times: NDArray, error: NDArray, information: NDArray | None, show: bool
) -> Figure:
    """Draw the error, and the mutual information below it where there is one."""
    curves = {"Error (%)": 100 * error}
    if information is not None:
        curves["Mutual information (bit)"] = information
    fig, axes = plt.subplots(
        len(curves), sharex=True, squeeze=False, figsize=(7, 4.5), layout="constrained"
    )
    for ax, (label, values) in zip(axes[:, 0], curves.items(), strict=True):
        ax.plot(times, values, marker="o" if len(times) == 1 else None)
        ax.set_ylabel(label)
        ax.set_ylim(bottom=0)
        ax.grid(alpha=0.3)
    axes[-1, 0].set_xlabel("End of the window (s)")
    return finish(fig, show)
