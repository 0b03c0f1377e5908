"""Arithmetic on angles."""

import numpy as np
from numpy.typing import NDArray


def wrap(angle: NDArray) -> NDArray:
    """Return the same angles between -pi and pi."""
    turns = angle * (1 / (2 * np.pi))
    np.rint(turns, out=turns)
    turns *= -2 * np.pi
    turns += angle
    return turns


def half_sample_mode(values: NDArray) -> NDArray:
    """Return the mode along the first axis, by halving to the densest half."""
    values = np.sort(values, axis=0)
    while len(values) > 2:
        half = len(values) // 2 + 1
        widths = values[half - 1 :] - values[: len(values) - half + 1]
        steps = np.arange(half).reshape(-1, *[1] * (values.ndim - 1))
        values = np.take_along_axis(values, widths.argmin(axis=0) + steps, axis=0)
    return values.mean(axis=0)
