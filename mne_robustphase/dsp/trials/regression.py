"""The regression of an outcome on the cosine and sine of the phase."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .permutation import Permutations

# The fit has three parameters, and needs something left over.
LEAST_TRIALS = 4
# Phasors that scatter less than this in some direction cannot be regressed on.
_LEAST_SCATTER = 1e-12


class OutcomeFit(NamedTuple):
    """For each cell: ``outcome = baseline + depth cos(phase - preferred_phase)``."""

    baseline: NDArray[np.float64]
    depth: NDArray[np.float64]
    preferred_phase: NDArray[np.float64]
    statistic: NDArray[np.float64]
    p_values: NDArray[np.float64]


def fit_outcome(
    phase: NDArray,
    weights: NDArray,
    usable: NDArray[np.bool_],
    permutations: Permutations,
) -> OutcomeFit:
    """Fit and test each cell of (n_trials, n_cells); ``permutations`` has the outcome.

    Weights must be 0 where a trial is not usable.
    """
    fit = OutcomeFit(*np.full((len(OutcomeFit._fields), phase.shape[1]), np.nan))
    enough = np.count_nonzero(weights, axis=0) >= LEAST_TRIALS
    for index, outcomes in permutations.tiles(usable & enough):
        weight, phasors = weights[index], np.exp(1j * phase[index])
        # Without their mean, phasors that share a direction would be a copy of the
        # weight, and an effect of the rhythm's power would pass for one of its phase.
        shares = weight / weight.sum(axis=0)
        centre = np.sum(shares * phasors, axis=0)
        regressors = weight * (phasors - centre)
        # Turned to their principal axes, cosine and sine are uncorrelated.
        turn = np.exp(0.5j * np.angle(np.sum(regressors**2, axis=0)))
        regressors /= turn
        axes = np.stack([regressors.real, regressors.imag])
        scatter = np.sum(axes**2, axis=1)
        lengths = np.sqrt(np.where(scatter > _LEAST_SCATTER, scatter, np.nan))
        axes /= lengths[:, np.newaxis]

        mean, scale = outcomes[0].mean(), outcomes[0].std()
        scores = (outcomes - mean) / scale
        explained = scores @ axes
        # The outcome's variance is taken in the trials that carry the fit, where it
        # may differ from the rest: outcomes often depend on the rhythm's power.
        leverage = np.mean(axes**2, axis=0)
        level = scores @ shares
        variance = scores**2 @ leverage - level * (scores @ (2 * leverage) - level)
        statistics = np.sum(explained**2, axis=0) / np.maximum(variance, 1e-12)

        along, across = scale * explained[:, 0] / lengths
        # The swing at a typical weight: that at 1 is wild where all weights are small.
        slope = (along + 1j * across) * turn * np.sum(shares * weight, axis=0)
        cells = index[1][0]
        fit.baseline[cells] = mean - np.real(slope.conj() * centre)
        fit.depth[cells], fit.preferred_phase[cells] = abs(slope), np.angle(slope)
        fit.statistic[cells] = statistics[0]
        fit.p_values[cells] = permutations.p_values(statistics)
    return fit


def bin_outcome(
    phase: NDArray, weights: NDArray, outcome: NDArray, n_bins: int
) -> tuple[NDArray, NDArray]:
    """Return the outcome's weighted mean and its standard error, (n_cells, n_bins).

    The first bin starts at -π. A bin with under two trials has no standard error.
    """
    n_cells = phase.shape[1]
    bins = ((phase + np.pi) * (n_bins / (2 * np.pi))).astype(np.intp) % n_bins
    bins += n_bins * np.arange(n_cells)

    def total(values: NDArray) -> NDArray:
        return np.bincount(bins.ravel(), values.ravel(), n_cells * n_bins)

    counts = total(weights > 0)
    mass = np.where(counts > 0, total(weights), np.nan)
    means = total(weights * outcome[:, np.newaxis]) / mass
    squares = total((weights * (outcome[:, np.newaxis] - means[bins])) ** 2)
    errors = np.sqrt(squares * counts / np.where(counts > 1, counts - 1, np.nan)) / mass
    return means.reshape(-1, n_bins), errors.reshape(-1, n_bins)
