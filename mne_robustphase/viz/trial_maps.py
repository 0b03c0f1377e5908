"""A map of an effect over trials, with an outline round what is significant."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from .common import finish, panels, plain

_MOST_LABELS = 32


@dataclass(frozen=True, eq=False)
class EffectMap:
    """Values and their significance, (n_names, n_freqs, n_times)."""

    values: NDArray
    significant: NDArray[np.bool_]
    names: list[str]
    freqs: NDArray
    times: NDArray | None

    @property
    def is_cube(self) -> bool:
        """Whether there are several of everything, so that one name must be chosen."""
        return min(self.values.shape) > 1

    def of_row(self, row: int) -> EffectMap:
        """Keep one channel or pair."""
        one = slice(row, row + 1)
        return EffectMap(
            self.values[one],
            self.significant[one],
            self.names[one],
            self.freqs,
            self.times,
        )


def plot_effect_map(
    effect: EffectMap, label: str, note: str, *, signed: bool, axes: Any, show: bool
) -> Figure:
    """Draw frequencies or names against time, or else names against frequency."""
    _, n_freqs, n_times = effect.values.shape
    freqs = [f"{freq:.3g}" for freq in effect.freqs]
    by_freq = n_freqs > 1 and n_times > 1
    rows = freqs if by_freq else effect.names
    values = effect.values.reshape(len(rows), -1)
    fig, (ax,) = panels(axes, 1, figsize=(7, 2.2 + 0.1 * min(len(rows), _MOST_LABELS)))

    # Frequencies are drawn evenly and labelled, so that they may have any spacing.
    if effect.times is not None and n_times > 1:
        half = (effect.times[1] - effect.times[0]) / 2
        edges = np.append(effect.times - half, effect.times[-1] + half)
        title = effect.names[0] if by_freq else f"{freqs[0]} Hz"
        ax.set_xlabel("Time (s)")
    else:
        edges = np.arange(n_freqs + 1) - 0.5
        title = "Over time" if effect.times is None else f"{effect.times[0]:.3g} s"
        ax.set_xlabel("Frequency (Hz)")
        ax.set_xticks(*_some_labels(freqs, 12))
    limit = np.nan_to_num(abs(values)).max() or 1.0
    image = ax.imshow(
        values,
        extent=(edges[0], edges[-1], -0.5, len(rows) - 0.5),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        cmap="RdBu_r" if signed else "viridis",
        vmin=-limit if signed else 0.0,
        vmax=limit,
    )
    _outline(ax, effect.significant.reshape(values.shape), edges)
    if by_freq:
        ax.set_yticks(*_some_labels(rows, 12))
        ax.set_ylabel("Frequency (Hz)")
    else:
        ax.set_yticks(*_some_labels(rows, _MOST_LABELS), fontsize="x-small")
        ax.invert_yaxis()
    found = "outlined:" if effect.significant.any() else "nothing has"
    ax.set_title(f"{plain(title)} ({found} {note})", loc="left", fontsize="medium")
    ax.figure.colorbar(image, ax=ax, label=plain(label), pad=0.02)
    return finish(fig, show)


def _some_labels(labels: list[str], most: int) -> tuple[range, list[str]]:
    ticks = range(0, len(labels), -(-len(labels) // most))
    return ticks, [plain(labels[tick]) for tick in ticks]


def _outline(ax: Axes, mask: NDArray[np.bool_], edges: NDArray) -> None:
    """Draw along the cells' own borders: a contour would miss a lone row or column."""
    upright = np.argwhere(np.diff(mask, axis=1, prepend=False, append=False))
    level = np.argwhere(np.diff(mask, axis=0, prepend=False, append=False))
    lines = [[(edges[x], y - 0.5), (edges[x], y + 0.5)] for y, x in upright]
    lines += [[(edges[x], y - 0.5), (edges[x + 1], y - 0.5)] for y, x in level]
    halo = [withStroke(linewidth=2.0, foreground="white", capstyle="butt")]
    ax.add_collection(
        LineCollection(lines, colors="black", linewidths=1.0, path_effects=halo),
        autolim=False,
    )
