"""Noticing, as the samples arrive, that a channel has stopped changing."""

import numpy as np
from numpy.typing import NDArray

# As for a recording, whose held spans are judged in dsp.held.
_LEAST_SECONDS, _LEAST_SAMPLES = 0.1, 12


class DropoutWatch:
    """Counts for how long each row has held its value."""

    def __init__(self, sfreq: float, n_rows: int) -> None:
        self.least = max(int(_LEAST_SECONDS * sfreq), _LEAST_SAMPLES)
        self._last = np.full((n_rows, 1), np.nan)
        self._count = np.ones((n_rows, 1), np.intp)

    def push(self, data: NDArray[np.float64]) -> NDArray[np.intp] | None:
        """Return how many equal samples end at each, if that reaches ``least``."""
        line = np.concatenate([self._last, data], axis=1)
        self._last = line[:, -1:]
        same = line[:, :-1] == data
        if not same.any():
            if data.size:
                self._count[:] = 1
            return None
        places = np.arange(data.shape[1])
        starts = np.where(same & np.isfinite(data), -self._count, places)
        counts = places + 1 - np.maximum.accumulate(starts, axis=1)
        self._count = counts[:, -1:].copy()
        return counts if counts.max() >= self.least else None
