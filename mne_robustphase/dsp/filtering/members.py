"""Statistics at chosen samples, from the ensemble's members themselves."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import wrap
from .angle import JUST_UNDER_PI, TINY, angle
from .interpolation import linear

_VALUES_AT_ONCE = 2**18
_VECTOR = 64


def reciprocal(values: NDArray) -> NDArray:
    """Return 1 / values, and 0 for 0."""
    return values.conj() / (values.real**2 + values.imag**2 + TINY)


def from_members(
    components_at: Callable[[NDArray, NDArray], NDArray],
    weights: NDArray,
    positions: range,
    names: Collection[str],
    where: NDArray[np.bool_],
    steps_where: NDArray[np.bool_] | None,
) -> Iterator[tuple[str, NDArray, NDArray, NDArray]]:
    """Yield a name, rows, columns and values: of frequencies at ``steps_where``."""
    mask = where if steps_where is None else steps_where
    flagged = np.flatnonzero(mask)
    size = max(_VALUES_AT_ONCE // len(weights), 1)
    weights = weights.astype(np.float32)
    for first in range(0, len(flagged), size):
        rows, columns = np.divmod(flagged[first : first + size], mask.shape[1])
        keys = rows * positions.stop + positions.start + positions.step * columns
        needed = keys
        if steps_where is not None:
            is_first = np.concatenate([[True], keys[1:] != keys[:-1] + 1])
            needed = np.sort(np.concatenate([keys, keys[is_first] - 1]))
        now = needed.searchsorted(keys)
        # In whole vectors, a sample's rounding depends least on the other samples.
        needed = np.append(needed, np.repeat(needed[-1], -len(needed) % _VECTOR))
        values = components_at(*np.divmod(needed, positions.stop))
        mean, relative = values[0], values[1:] * reciprocal(values[0])
        real = weights @ relative.real.astype(np.float32)
        real += 1
        imag = weights @ relative.imag.astype(np.float32)
        angles = angle(real, imag)

        inside = where[rows, columns]
        for name, exact in _statistics(mean, real, imag, angles, names).items():
            yield name, rows[inside], columns[inside], exact[now[inside]]
        if steps_where is not None:
            steps = np.diff(angles)
            steps += np.angle(mean[1:] * mean[:-1].conj()).astype(np.float32)
            steps = wrap(steps)
            for name, reduce in (("frequency", np.mean), ("frequency_spread", np.std)):
                if name in names:
                    yield name, rows, columns, reduce(steps, axis=0)[now - 1]


@dataclass(frozen=True, eq=False)
class Corrections:
    """What the moments miss on a ``grid``: a shift of phase, and factors."""

    grid: range
    values: dict[str, NDArray[np.float32]]

    @classmethod
    def between(
        cls, grid: range, rough: dict[str, NDArray], exact: dict[str, NDArray]
    ) -> "Corrections":
        """Compare statistics from the moments with those from the members."""
        values = {
            name: wrap(each - rough[name])
            if name == "phase"
            else (each + TINY) / (rough[name] + TINY)
            for name, each in exact.items()
        }
        return cls(
            grid,
            {
                n: v.astype(np.float32)
                for n, v in (values | {"dip": rough["dip"]}).items()
            },
        )

    def apply(self, tile: dict[str, NDArray], rows: slice, positions: range) -> None:
        """Correct a tile. Next to a dip nothing is known, so that counts as one."""
        grid = self.grid
        own = range(
            positions.start - grid.start, positions.stop - grid.start, positions.step
        )
        for name, values in self.values.items():
            if name in tile or name == "frequency_spread":
                change = linear(values[rows], grid.step, own)
                if name == "dip":
                    tile[name] |= change > 0
                elif name == "phase":
                    tile[name] = wrap(tile[name] + change).clip(
                        -JUST_UNDER_PI, JUST_UNDER_PI
                    )
                elif name == "frequency_spread":
                    tile["spread_factor"] = change
                else:
                    tile[name] = tile[name] * change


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
