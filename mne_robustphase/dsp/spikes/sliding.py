"""Statistics in a window that slides one sample at a time."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray


def sliding_extreme(values: NDArray, length: int, extreme: np.ufunc) -> NDArray:
    """Return ``np.maximum`` or ``np.minimum`` over each whole window of ``length``.

    Doubling the window is several times quicker than scipy.ndimage's filters.
    """
    covered = 1
    while covered < length:
        shift = min(covered, length - covered)
        values = extreme(values[:-shift], values[shift:])
        covered += shift
    return values


def widen(values: NDArray, reach: int) -> NDArray:
    """Return the largest value within ``reach`` samples of each sample."""
    reach = min(reach, len(values))
    padded = np.pad(values, reach, mode="edge")
    return sliding_extreme(padded, 2 * reach + 1, np.maximum)


class TypicalAmplitude:
    """The level of an amplitude in the ``length`` samples on each side of a sample.

    The level is the mean fourth root, raised back. Like a median it is little moved
    by a brief outlier, and unlike one it needs only a running sum. Samples that are
    not ``usable`` are left out.
    """

    def __init__(self, usable: NDArray[np.bool_], length: int) -> None:
        self._usable = None if usable.all() else usable
        self._length = length
        self._counts = self._sums(usable.astype(float))

    def _sums(self, values: NDArray) -> tuple[NDArray, NDArray]:
        length, n_times = self._length, len(values)
        total = np.zeros(n_times + 2 * length + 1)
        np.cumsum(values, out=total[length + 1 : -length])
        total[-length:] = total[-length - 1]
        sums = total[length:] - total[:-length]
        return sums[:n_times], sums[length + 1 :]

    def _root_sums(self, amplitude: NDArray) -> tuple[NDArray, NDArray]:
        roots = np.sqrt(np.sqrt(amplitude))
        return self._sums(roots if self._usable is None else roots * self._usable)

    def around(self, amplitude: NDArray) -> NDArray:
        """Return the level over both sides together."""
        before, after = self._root_sums(amplitude)
        count = np.maximum(self._counts[0] + self._counts[1], 1.0)
        return np.square(np.square((before + after) / count))

    @cached_property
    def _side_weights(self) -> list[NDArray]:
        # A side cut very short by an edge says little, so it is made to lose.
        least = np.maximum((self._counts[0] + self._counts[1]) / 4, 1.0)
        return [1 / np.maximum(count, least) for count in self._counts]

    def louder_side(self, amplitude: NDArray) -> NDArray:
        """Return the larger of the two levels, which follows a sudden rise at once."""
        before, after = self._root_sums(amplitude)
        level = np.maximum(
            before * self._side_weights[0], after * self._side_weights[1]
        )
        return np.square(np.square(level))
