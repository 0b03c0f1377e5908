"""Phases at events, an outcome by phase, and the locking of two conditions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.projections import PolarAxes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from .common import (
    BLUE,
    GREY,
    ORANGE,
    finish,
    legend_above,
    panels,
    plain,
    put_peak_on_top,
    shade,
)

_COLOURS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "black", GREY)
_MOST_NAMES = 64
MOST_GROUPS = len(_COLOURS)


def plot_polar_histograms(
    groups: dict[str, tuple[NDArray, NDArray]],
    n_bins: int,
    title: str,
    *,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw each group's (phases, weights) as shares, with a line at its mean phase."""
    fig, (ax,) = panels(axes, 1, figsize=(4.6, 4.8), subplot_kw={"projection": "polar"})
    if not isinstance(ax, PolarAxes):
        raise ValueError("axes must be polar: make them with projection='polar'.")
    edges = np.linspace(-np.pi, np.pi, n_bins + 1)
    for (name, (phases, weights)), colour in zip(
        groups.items(), _COLOURS, strict=False
    ):
        shares = weights / weights.sum()
        mean = np.sum(shares * np.exp(1j * phases))
        ax.bar(
            edges[:-1],
            np.histogram(phases, edges, weights=shares)[0],
            np.diff(edges),
            align="edge",
            color=colour,
            alpha=0.45,
            edgecolor="white",
            label=f"{plain(name)} (n = {len(phases)}, ITC {abs(mean):.2f})".lstrip("_"),
        )
        ax.axvline(np.angle(mean), color=colour, linewidth=2)
    put_peak_on_top(ax, ["0 (peak)", "π/2\nfalling", "±π (trough)", "−π/2\nrising"])
    ax.tick_params(axis="y", labelsize="x-small")
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    ax.set_title(plain(title))
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.12), frameon=False, fontsize="small"
    )
    return finish(fig, show)


def plot_outcome_by_phase(
    means: NDArray,
    errors: NDArray,
    *,
    fit: tuple[float, float, float],
    label: str,
    title: str,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw bins from -π to π, and the cosine (baseline, depth, preferred phase)."""
    fig, (ax,) = panels(axes, 1, figsize=(6, 3.4))
    baseline, depth, preferred = fit
    centres = (np.arange(len(means)) + 0.5) * 2 * np.pi / len(means) - np.pi
    angles = np.linspace(-np.pi, np.pi, 101)
    ax.axhline(baseline, color=GREY, linewidth=0.8)
    ax.plot(angles, baseline + depth * np.cos(angles - preferred), color=ORANGE)
    ax.errorbar(centres, means, errors, fmt="o", color=BLUE)
    ax.set_xticks(
        np.linspace(-np.pi, np.pi, 5),
        ["−π\ntrough", "−π/2\nrising", "0\npeak", "π/2\nfalling", "π\ntrough"],
    )
    ax.set(xlabel="Phase (rad)", ylabel=f"Mean of {plain(label)}")
    ax.set_title(plain(title), fontsize="medium")
    return finish(fig, show)


def plot_two_conditions(
    along: NDArray | list[str],
    values: dict[str, NDArray],
    significant: NDArray[np.bool_],
    *,
    label: str,
    title: str,
    note: str,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw two conditions against times or names, shaded where they differ."""
    fig, (ax,) = panels(axes, 1, figsize=(8, 3.4))
    if isinstance(along, list):
        places, style = np.arange(len(along)), "o"
        ticks = places[:: -(-len(along) // _MOST_NAMES)]
        names = [plain(along[tick]) for tick in ticks]
        ax.set_xticks(ticks, names, rotation=90 * (len(ticks) > 8), fontsize="small")
        ax.set_xlim(-0.5, len(along) - 0.5)
    else:
        places, style = along, "-"
        ax.set_xlabel("Time (s)")
        ax.margins(x=0)
    for (name, own), colour in zip(values.items(), _COLOURS, strict=False):
        ax.plot(places, own, style, color=colour, label=plain(name))
    # Shading needs a step, which a lone name lacks.
    if len(places) == 1:
        places, significant = np.arange(2), np.append(significant, False)
    shade(ax, places, significant, note)
    if not significant.any():
        title += f" (nothing has {note})"
    ax.set(ylabel=label, ylim=(0, None))
    ax.set_title(plain(title), loc="left", fontsize="medium")
    legend_above(ax)
    return finish(fig, show)
