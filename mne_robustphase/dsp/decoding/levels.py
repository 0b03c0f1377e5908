"""Two cheap measures by which trials of one kind can be told from another."""

import numpy as np
from numpy.typing import NDArray


def measure_levels(data: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the level and the roughness along the last axis, ignoring gaps.

    The level is the RMS step from one sample to the next, so offset and drift hardly
    count. The roughness is the level of those steps over that of the signal (Hjorth's
    mobility): it has no unit, and falls when a signal is sampled faster or low-passed.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        steps = np.diff(data)
        levels = _rms(steps)
        return levels, _rms(np.diff(steps)) / levels


def _rms(values: NDArray) -> NDArray[np.float64]:
    finite = np.isfinite(values)
    if not finite.all():
        values = np.where(finite, values, 0)
    return np.sqrt(np.vecdot(values, values) / finite.sum(axis=-1))
