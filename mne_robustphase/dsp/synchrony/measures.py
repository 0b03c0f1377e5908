"""Measures of phase synchrony between channels, and of phase-amplitude coupling."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

# Temporaries of this size stay in the processor's cache.
_TILE_VALUES = 2**13


def unit_phasors(phase: NDArray, usable: NDArray[np.bool_]) -> NDArray[np.complex128]:
    """Return exp(i phase) where usable and 0 elsewhere, so that sums skip the rest."""
    phasors = np.empty(phase.shape, complex)
    flat_phase, flat_usable, flat = phase.ravel(), usable.ravel(), phasors.reshape(-1)
    for start in range(0, len(flat), _TILE_VALUES):
        tile = slice(start, start + _TILE_VALUES)
        # One tangent is several times faster than a sine and a cosine.
        tangent = np.tan(0.5 * np.where(flat_usable[tile], flat_phase[tile], 0.0))
        one = flat_usable[tile].astype(float)
        scale = 2 * one / (1 + tangent * tangent)
        flat.real[tile], flat.imag[tile] = scale - one, scale * tangent
    return phasors


class Pairs:
    """Pairs of channels, whose sums are taken by one matrix product."""

    def __init__(self, seeds: NDArray[np.intp], targets: NDArray[np.intp]) -> None:
        self.seeds, self.targets = seeds, targets
        self._rows, row = np.unique(seeds, return_inverse=True)
        self._columns, column = np.unique(targets, return_inverse=True)
        self._entries = row * len(self._columns) + column

    def __len__(self) -> int:
        return len(self.seeds)

    def sums(self, values: NDArray) -> NDArray:
        """Sum seed times conjugate target: (..., n_channels, n) to (..., n_pairs)."""
        seeds, targets = (
            values if len(used) == values.shape[-2] else values[..., used, :]
            for used in (self._rows, self._columns)
        )
        products = seeds @ targets.conj().swapaxes(-1, -2)
        return products.reshape(*values.shape[:-2], -1)[..., self._entries]


def synchrony(method: str, sums: NDArray, counts: NDArray) -> NDArray[np.float64]:
    """Turn sums of ``counts`` phasors into a measure; NaN under two."""
    counts = np.where(counts >= 2, counts, np.nan)
    real, imag = sums.real / counts, sums.imag / counts
    if method == "mpd":
        return np.arctan2(imag, real)
    if method == "ciplv":
        # With no lag at all this is 0 / 0, and nothing lagged was found.
        rest = 1 - real**2
        return np.minimum(
            abs(imag) * (rest > 1e-12) / np.sqrt(np.maximum(rest, 1e-12)), 1
        )
    plv = np.minimum(np.hypot(real, imag), 1.0)
    return plv if method == "plv" else (counts * plv**2 - 1) / (counts - 1)


def mean_vector(phasors: NDArray, amplitudes: NDArray) -> NDArray[np.complex128]:
    """Return Σ A exp(iφ) / Σ A for amplitudes (n_times, n_bands), without 0 phasors."""
    sums = np.stack([phasors.real, phasors.imag, phasors != 0]) @ amplitudes
    total = np.where(sums[2] > 0, sums[2], np.nan)
    return sums[0] / total + 1j * (sums[1] / total)


def modulation_index(phasors: NDArray, amplitudes: NDArray, n_bins: int) -> NDArray:
    """Return Tort's index for each band; NaN if a phase bin is empty."""
    used = phasors != 0
    bins = ((np.angle(phasors) + np.pi) * (n_bins / (2 * np.pi))).astype(
        np.intp
    ) % n_bins
    columns = np.arange(len(bins) + 1)
    membership = sparse.csc_array(
        (used.astype(float), bins, columns), (n_bins, len(bins))
    )
    counts = np.bincount(bins, used, n_bins)
    with np.errstate(invalid="ignore"):
        means = membership @ amplitudes / counts[:, np.newaxis]
        return 1 - special.entr(means / means.sum(axis=0)).sum(axis=0) / np.log(n_bins)
