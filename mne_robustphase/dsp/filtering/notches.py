"""Statistics at envelope notches, from the ensemble's members themselves."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from .. import wrap

TINY = 1e-30  # against signals of order 1
_VALUES_AT_ONCE = 2**16


def reciprocal(values: NDArray) -> NDArray:
    """Return 1 / values, and 0 for 0."""
    return values.conj() / (values.real**2 + values.imag**2 + TINY)


def redo_notches(
    components_at: Callable[[NDArray, NDArray], NDArray],
    weights: NDArray,
    positions: range,
    out: dict[str, NDArray],
    notch: NDArray[np.bool_],
    step_in_notch: NDArray[np.bool_] | None,
) -> None:
    """Overwrite ``out`` where ``notch``, its frequencies where ``step_in_notch``."""
    mask = notch if step_in_notch is None else step_in_notch
    flagged = np.flatnonzero(mask)
    size = max(_VALUES_AT_ONCE // len(weights), 1)
    weights = weights.astype(np.float32)
    for first in range(0, len(flagged), size):
        rows, columns = np.divmod(flagged[first : first + size], mask.shape[1])
        keys = rows * positions.stop + positions.start + positions.step * columns
        needed = keys
        if step_in_notch is not None:
            is_first = np.concatenate([[True], keys[1:] != keys[:-1] + 1])
            needed = np.sort(np.concatenate([keys, keys[is_first] - 1]))
        now = needed.searchsorted(keys)
        values = components_at(*np.divmod(needed, positions.stop))
        mean, relative = values[0], values[1:] * reciprocal(values[0])
        real = weights @ relative.real.astype(np.float32)
        real += 1
        imag = weights @ relative.imag.astype(np.float32)
        angles = np.arctan2(imag, real)

        inside = notch[rows, columns]
        for name, exact in _statistics(mean, real, imag, angles, out).items():
            out[name][rows[inside], columns[inside]] = exact[now[inside]]
        if step_in_notch is not None:
            steps = np.diff(angles)
            steps += np.angle(mean[1:] * mean[:-1].conj()).astype(np.float32)
            steps = wrap(steps)
            for name, reduce in (("frequency", np.mean), ("frequency_spread", np.std)):
                if name in out:
                    out[name][rows, columns] = reduce(steps, axis=0)[now - 1]


def _statistics(
    mean: NDArray, real: NDArray, imag: NDArray, angles: NDArray, names: Collection[str]
) -> dict[str, NDArray]:
    """Return statistics of members that are given relative to ``mean``."""
    radius = real * real
    radius += imag * imag
    np.sqrt(radius, out=radius)
    exact = {}
    if "envelope" in names:
        exact["envelope"] = abs(mean) * radius.mean(axis=0)
    if "envelope_spread" in names:
        exact["envelope_spread"] = abs(mean) * radius.std(axis=0)
    if "phase" in names or "phase_spread" in names:
        # The mean is taken on the circle: in a mean of unwrapped phases, members that
        # slip a cycle would leave a lasting offset.
        inverse = 1 / (radius + TINY)
        centre = np.arctan2(*(np.einsum("kn,kn->n", p, inverse) for p in (imag, real)))
        exact["phase"] = wrap(np.angle(mean) + centre)
        apart = wrap(angles - centre)
        exact["phase_spread"] = np.sqrt(
            np.einsum("kn,kn->n", apart, apart) / len(apart)
        )
    return {name: values for name, values in exact.items() if name in names}
