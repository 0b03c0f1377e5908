"""Surrogate data that keep each signal's autocorrelation, and tests against them."""

import numpy as np
from numpy.typing import NDArray


class Rotator:
    """Shifts each series round in time, among its valid samples alone."""

    def __init__(self, valid: NDArray[np.bool_]) -> None:
        self._places = np.flatnonzero(valid)
        self._counts = valid.sum(axis=-1)
        lengths = self._counts.ravel()
        self._lengths = np.repeat(lengths, lengths)
        self._ends = np.repeat(np.cumsum(lengths), lengths)

    def __call__(self, values: NDArray, fractions: NDArray) -> NDArray:
        """Shift by these fractions of the valid length, one for each series."""
        lags = (fractions * self._counts).astype(np.intp)
        sources = np.arange(len(self._places)) + np.repeat(
            lags.ravel(), self._counts.ravel()
        )
        sources -= self._lengths * (sources >= self._ends)
        shifted = np.zeros(values.size, values.dtype)
        shifted[self._places] = values.ravel()[self._places[sources]]
        return shifted.reshape(values.shape)


def compare_with_surrogates(
    observed: NDArray, surrogates: NDArray, level: float = 0.95
) -> tuple[NDArray, NDArray]:
    """Return p-values, and the value that a share ``level`` of surrogates stays under.

    Surrogates are along the first axis; those that are NaN do not count.
    """
    n_known = np.isfinite(surrogates).sum(axis=0)
    # The tolerance lets a surrogate that equals the data count, despite rounding.
    p_values = (1 + np.sum(surrogates >= observed - 1e-12, axis=0)) / (1 + n_known)
    rank = np.maximum(np.minimum(np.ceil(level * (n_known + 1)), n_known) - 1, 0)
    ordered = np.sort(surrogates, axis=0)
    chance = np.take_along_axis(ordered, rank.astype(np.intp)[np.newaxis], axis=0)[0]
    return np.where(np.isnan(observed), np.nan, p_values), chance
