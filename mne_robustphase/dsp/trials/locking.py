"""The permutation test of a difference in locking between two conditions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .matching import relative_signal
from .permutation import Permutations

# Mean directions that differ by more than this (χ² with one degree) are aligned.
_DIRECTIONS_DIFFER = 3.0


class TrialSums(NamedTuple):
    """What each trial adds to the locking, which is ``|Σ sums| / Σ counts``.

    All are (n_trials, n_cells), and ``powers`` has the sides in front of that.
    """

    sums: NDArray[np.complex128]
    counts: NDArray[np.float64]
    powers: NDArray[np.float64]


class Matched(NamedTuple):
    """What the test must know of a matching; arrays are (n_sides, n_cells).

    ``doubt`` is the variance of the logarithm of the ratio of the conditions' measured
    backgrounds. ``chance`` is the square of the locking that noise would give, if that
    is not one over the number of trials.
    """

    background: NDArray[np.float64]
    doubt: NDArray[np.float64]
    chance: float | None = None


class LockingTest(NamedTuple):
    """For each cell; ``bias`` is the mean difference among the permutations."""

    locking_a: NDArray[np.float64]
    locking_b: NDArray[np.float64]
    bias: NDArray[np.float64]
    statistic: NDArray[np.float64]
    p_values: NDArray[np.float64]


def sum_trials(signals: NDArray, *, apart: bool) -> TrialSums:
    """Reduce (n_sides, n_trials, n_samples, n_cells), which is 0 where unusable.

    With ``apart``, each trial has a locking of its own, and those are averaged.
    """
    relative = relative_signal(signals)
    lengths = abs(relative)
    sums = np.sum(relative / np.where(lengths > 0, lengths, 1.0), axis=1)
    counts = np.count_nonzero(lengths, axis=1).astype(float)
    powers = np.sum(signals.real**2 + signals.imag**2, axis=2)
    if not apart:
        return TrialSums(sums, counts, powers)
    used = counts > 1
    scale = used / np.maximum(counts, 1)
    return TrialSums(abs(sums) * scale + 0j, used.astype(float), powers * scale)


def compare_locking(
    trials: TrialSums, permutations: Permutations, matched: Matched | None = None
) -> LockingTest:
    """Test each cell; ``permutations`` has 1 for trials of a, and 0 for those of b."""
    n_cells = trials.sums.shape[1]
    test = LockingTest(*np.full((len(LockingTest._fields), n_cells), np.nan))
    for index, in_a in permutations.tiles(trials.counts > 0):
        sides = np.stack([in_a[0], 1 - in_a[0]])
        if sides.sum(axis=1).min() < 2:
            continue
        cells, counts = index[1][0], trials.counts[index]
        sums = _aligned(trials.sums[index], counts, sides)
        doubt = np.zeros(len(cells))
        if matched is not None:
            powers = trials.powers[:, *index] / matched.background[:, np.newaxis, cells]
            chance = 1 / len(sums) if matched.chance is None else matched.chance
            slopes, deviations = _rise_with_power(sums, counts, powers, sides, chance)
            # This repeats the matching, to first order, in every permutation.
            sums -= np.sum(slopes[:, np.newaxis] * deviations, axis=0)
            doubt = np.sum(abs(slopes) ** 2 * matched.doubt[:, cells], axis=0)

        parts = np.stack([sums.real, sums.imag, counts])
        first = in_a @ parts
        a, b = (
            np.minimum(np.sqrt(real**2 + imag**2) / count, 1.0)
            for real, imag, count in (first, parts.sum(axis=1, keepdims=True) - first)
        )
        # Few trials seem more locked than many, so the null is not centred on 0.
        statistics = a - b
        bias = statistics.mean(axis=0)
        statistics -= bias
        variance = np.maximum(statistics.var(axis=0), 1e-12)
        statistics = abs(statistics) / np.sqrt(variance)
        # An error that all trials of a condition share does not show in permutations.
        statistics[0] *= np.sqrt(variance / (variance + doubt))
        test.locking_a[cells], test.locking_b[cells] = a[0], b[0]
        test.bias[cells], test.statistic[cells] = bias, statistics[0]
        test.p_values[cells] = permutations.p_values(statistics)
    return test


def _aligned(sums: NDArray, counts: NDArray, sides: NDArray) -> NDArray:
    """Turn b to a's mean direction, where the two are locked at different phases.

    Mixed as they are, they would cancel. Aligning directions that differ only by
    chance would make the test too cautious.
    """
    totals = sides @ counts
    means = sides @ sums / totals
    variance = np.sum(
        sides @ abs(sums - counts * (sides.T @ means)) ** 2 / totals**2, 0
    )
    product = means[0] * means[1].conj()
    differ = 4 * (abs(product) - product.real) > _DIRECTIONS_DIFFER * variance
    return sums * np.exp(1j * np.outer(sides[1], np.angle(product) * differ))


def _rise_with_power(
    sums: NDArray, counts: NDArray, powers: NDArray, sides: NDArray, chance: float
) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Return the mean phasor's slope on log power, and each trial's excess power."""
    total = counts.sum(axis=0)
    mean = sums.sum(axis=0) / total
    mean *= np.sqrt(1 - chance / np.maximum(abs(mean) ** 2, chance))
    power = powers.sum(axis=1) / total
    deviations = powers - counts * power[:, np.newaxis]
    error = np.sqrt(
        np.sum(deviations**2, axis=1) / total * np.sum(1 / (sides @ counts), axis=0)
    )
    rhythm = np.maximum(power - 1, np.maximum(error, 1e-6))
    # Locking is about proportional to √(rhythm / (1 + rhythm)) on each side.
    return mean / (2 * rhythm), deviations / (1 + rhythm[:, np.newaxis])
