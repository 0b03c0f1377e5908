"""Spectra with their fitted background, above the filters."""

from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from .common import BLUE, ORANGE, RED, finish, plain


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One channel's density and fit, which ``scale`` squared turns into ``unit``."""

    name: str
    unit: str
    scale: float
    density: NDArray
    fit: NDArray


def plot_spectra(
    spectra: list[Spectrum],
    freqs: NDArray,
    used: NDArray[np.bool_],
    filter_freqs: NDArray,
    gains: NDArray,
    *,
    show: bool,
) -> Figure:
    """Draw a panel for each spectrum, and one for the members' gains."""
    fig, (*panels, below) = plt.subplots(
        len(spectra) + 1,
        sharex=True,
        height_ratios=[2] * len(spectra) + [1],
        figsize=(8, 2 + 3 * len(spectra)),
        layout="constrained",
    )
    for ax, spectrum in zip(panels, spectra, strict=True):
        with np.errstate(divide="ignore"):
            density, fit = 10 * np.log10(
                spectrum.scale**2 * np.array([spectrum.density, spectrum.fit])
            )
        ax.plot(freqs, density, color=BLUE, label="Spectrum")
        ax.plot(
            freqs[used], density[used], ".", color=ORANGE, label="Offered to the fit"
        )
        ax.plot(freqs, fit, "--", color=RED, label="Background")
        ax.set_title(plain(spectrum.name), loc="left")
        ax.set_ylabel(f"Power (dB re 1 ({spectrum.unit})²/Hz)")
        ax.legend(frameon=False, fontsize="small")
    decibels = 20 * np.log10(np.maximum(abs(gains), 1e-9))
    below.plot(filter_freqs, decibels.T, color=BLUE, linewidth=0.4, alpha=0.3)
    below.set(xscale="log", xlim=freqs[[0, -1]], ylim=(-60, 5))
    below.set(xlabel="Frequency (Hz)", ylabel="Filters' gain (dB)")
    below.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    below.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    below.xaxis.set_minor_formatter(NullFormatter())
    return finish(fig, show)
