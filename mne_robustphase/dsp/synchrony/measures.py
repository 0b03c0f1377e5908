"""Measures of phase synchrony between channels."""

import numpy as np
from numpy.typing import NDArray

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
        return products.reshape(*values.shape[:-2], -1).take(self._entries, axis=-1)

    def lag_sums(self, values: NDArray) -> NDArray:
        """Do the same for the absolute imaginary part of each product."""
        real, imag = values.real.copy(), values.imag.copy()
        sums = np.empty((*values.shape[:-2], len(self)))
        for seed in self._rows:
            own = np.flatnonzero(self.seeds == seed)
            lags = real.take(self.targets[own], axis=-2)
            lags *= imag[..., seed, np.newaxis, :]
            lags -= imag.take(self.targets[own], axis=-2) * real[..., [seed], :]
            sums[..., own] = np.abs(lags, out=lags).sum(axis=-1)
        return sums


def synchrony(method: str, sums: NDArray, counts: NDArray) -> NDArray[np.float64]:
    """Turn sums of ``counts`` phasors into "plv", "ciplv" or "mpd"; NaN under two."""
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
    return np.minimum(np.hypot(real, imag), 1.0)
