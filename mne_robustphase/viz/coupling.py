"""The comodulogram."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .common import finish, plain


def plot_comodulogram(
    values: NDArray,
    significant: NDArray[np.bool_] | None,
    freqs: tuple[NDArray, NDArray],
    title: str,
    label: str,
    *,
    show: bool,
) -> Figure:
    """Draw (n_phase_freqs, n_amplitude_freqs) values, with a dot on the significant."""
    fig, ax = plt.subplots(figsize=(6, 4.5), layout="constrained")
    (across, x), (up, y) = ((np.argsort(each), np.sort(each)) for each in freqs)
    mesh = ax.pcolormesh(_edges(x), _edges(y), values[np.ix_(across, up)].T, vmin=0)
    if significant is not None:
        columns, rows = np.nonzero(significant[np.ix_(across, up)])
        ax.plot(x[columns], y[rows], "o", ms=4, color="white", markeredgecolor="black")
    ax.set(
        xlabel="Frequency of the phase (Hz)", ylabel="Frequency of the amplitude (Hz)"
    )
    ax.set_title(plain(title), loc="left")
    fig.colorbar(mesh, ax=ax, label=label)
    return finish(fig, show)


def _edges(centres: NDArray) -> NDArray:
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate(
        [
            centres[:1] - halves[0],
            centres + np.append(halves, halves[-1])[: len(centres)],
        ]
    )
