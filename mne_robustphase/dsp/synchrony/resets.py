"""Shifts and locks of a phase, from its slope."""

import numpy as np
from numpy.typing import NDArray

from .. import find_spans


def find_shifts(slope: NDArray, threshold: float) -> NDArray[np.intp]:
    """Return each shift's start and stop, and the stop of its lock, shape (n, 3).

    NaN marks a gap, which ends a lock. A shift that touches one is incomplete, and is
    left out.
    """
    shifts = find_spans(abs(slope) > threshold)
    stretches = find_spans(np.isfinite(slope))
    first, last = stretches[stretches[:, 0].searchsorted(shifts[:, 0], "right") - 1].T
    ends = np.minimum(np.append(shifts[:, 0], len(slope))[1:], last)
    return np.column_stack([shifts, ends])[
        (shifts[:, 0] > first) & (shifts[:, 1] < last)
    ]
