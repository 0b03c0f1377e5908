"""Means and spreads over an ensemble, mostly without forming its members.

Member k is ``z_k = m (1 + d_k)``, with ``m`` the mean analytic signal. While the
``d_k`` are small, the statistics of phase and envelope follow from two moments,
``E|z - m|²`` and ``E(z - m)²``, which are band-limited and so can be interpolated.
At an envelope notch they are not small, and there the members are formed.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import wrap
from .band import Band
from .interpolation import Upsampled
from .notches import TINY, reciprocal, redo_notches

# Temporaries of this size stay in the processor's cache.
_TILE_VALUES = 40_000
# In single precision π itself is rounded up.
_JUST_UNDER_PI = np.nextafter(np.float32(np.pi), np.float32(0))
_SPREADS = ("analytic_spread", "envelope_spread", "phase_spread")

Summary = dict[str, NDArray]


def as_components(members: NDArray) -> tuple[NDArray, NDArray]:
    """Return signals and weights for members that share no few components (dither)."""
    mean, root_n = members.mean(axis=0, keepdims=True), len(members) ** 0.5
    return np.concatenate([mean, (members - mean) / root_n]), root_n * np.eye(
        len(members)
    )


@dataclass(frozen=True, eq=False)
class LowRateEnsemble:
    """Members ``scale * (signals[0] + weights @ signals[1:])``, weights orthonormal.

    ``signals`` is (n_components, n_rows, n_low), ``weights`` is (n_members, rank) and
    ``scale`` is (n_rows, 1).
    """

    signals: NDArray[np.complex64]
    weights: NDArray[np.float64]
    scale: NDArray[np.float64]
    band: Band

    def summarise(self, positions: range, out: Summary) -> None:
        """Fill the arrays of ``out``, each (n_rows, n_positions), by their names."""
        if "analytic" in out:
            out["analytic"][:] = self._upsampled(0, positions).whole()
        if "frequency_spread" in out:
            out["frequency_spread"][:] = self._step_spread(positions)
        if out.keys() - {"analytic"}:
            self._summarise_tiles(positions, out)
        for name, values in out.items():
            if name.startswith("frequency"):
                values *= self.band.sfreq / (2 * np.pi)
            elif not name.startswith("phase"):
                values *= self.scale

    def _summarise_tiles(self, positions: range, out: Summary) -> None:
        """Fill in what rests on the moments, with frequencies as radians a sample."""
        shape = (self.signals.shape[1], len(positions))
        has_steps = bool({"frequency", "frequency_spread"} & out.keys())
        names = out.keys() | ({"phase"} if has_steps else set())
        notch, notch_before = np.empty(shape, bool), np.empty(shape, bool)
        moments = self._moments()
        # Without decimation, one pass that starts a sample early serves for both.
        overlapping = has_steps and positions.step == 1
        now = self._sources(
            range(positions.start - overlapping, positions.stop, positions.step),
            moments,
        )
        if has_steps and not overlapping:
            before = self._sources(_one_earlier(positions), moments)
        for rows, start, stop in _tiles(*shape):
            if overlapping:
                both = self._expand(now, (rows, start, stop + 1), names)
                tile = {name: values[:, 1:] for name, values in both.items()}
                earlier = {name: both[name][:, :-1] for name in ("phase", "notch")}
            else:
                tile = self._expand(now, (rows, start, stop), names)
                if has_steps:
                    earlier = self._expand(before, (rows, start, stop), {"phase"})
            notch[rows, start:stop] = tile["notch"]
            if has_steps:
                notch_before[rows, start:stop] = earlier["notch"]
                tile["frequency"] = wrap(tile["phase"] - earlier["phase"])
            for name in out.keys() & tile.keys():
                out[name][rows, start:stop] = tile[name]
        redo_notches(
            lambda rows, samples: self.band.interpolator.at(
                self.signals, rows, samples
            ),
            self.weights,
            positions,
            out,
            notch,
            notch | notch_before if has_steps else None,
        )

    def _upsampled(self, component: int, positions: range) -> Upsampled:
        return Upsampled(self.band.interpolator, self.signals[component], positions)

    def _moments(self) -> list[NDArray]:
        """Return half of E|z - m|² and of E(z - m)² at the low rate, if any."""
        if len(self.signals) == 1:
            return []
        parts = self.signals[1:].view(np.float32)
        squares = np.einsum("k...,k...->...", parts, parts)
        squares *= 0.5
        pseudo = np.empty(self.signals.shape[1:], np.complex64)
        np.subtract(squares[:, ::2], squares[:, 1::2], out=pseudo.real)
        np.einsum("k...,k...->...", parts[..., ::2], parts[..., 1::2], out=pseudo.imag)
        return [squares[:, ::2] + squares[:, 1::2], pseudo]

    def _sources(self, positions: range, moments: list[NDArray]) -> list[Upsampled]:
        return [
            self._upsampled(0, positions),
            *(
                Upsampled(self.band.interpolator, moment, positions, harmonic)
                for moment, harmonic in zip(moments, (0, 2), strict=False)
            ),
        ]

    def _expand(
        self,
        sources: list[Upsampled],
        where: tuple[slice, int, int],
        names: Collection[str],
    ) -> Summary:
        """Return the statistics to second order in d, and where that is not enough."""
        real, imag = sources[0].parts(*where)
        cosine, imag_squared = real * real, imag * imag
        power = cosine + imag_squared
        tile = {"envelope": np.sqrt(power)}
        if len(sources) == 1:
            zeros = np.zeros(power.shape)
            tile["phase"] = _angle(real, imag)
            return tile | dict.fromkeys(_SPREADS, zeros) | {"notch": zeros > 0}

        (variance,) = sources[1].parts(*where)
        pseudo_real, pseudo_imag = sources[2].parts(*where)
        if "analytic_spread" in names:
            tile["analytic_spread"] = np.sqrt(2 * abs(variance))
        # Dividing by m turns the moments into halves of E|d|² and E d². The cosine
        # and sine are those of twice m's angle.
        inverse = 1 / (power + TINY)
        cosine -= imag_squared
        cosine *= inverse
        sine = real * imag
        sine += sine
        sine *= inverse
        variance *= inverse
        tile["notch"] = variance > self.band.notch_limit**2 / 2
        if "phase" in names:
            shift = pseudo_imag * cosine
            shift -= pseudo_real * sine
            shift *= inverse
            tile["phase"] = _angle(real + shift * imag, imag - shift * real)
        cosine *= pseudo_real
        sine *= pseudo_imag
        along = cosine + sine
        along *= inverse
        if "envelope_spread" in names:
            tile["envelope_spread"] = np.sqrt(abs(variance + along) * power)
        # The variance of the imaginary part of d, which rounding can make negative.
        across = abs(variance - along)
        if "phase_spread" in names:
            tile["phase_spread"] = np.sqrt(across)
        across *= 0.5
        across += 1.0
        tile["envelope"] *= across
        return tile

    def _step_spread(self, positions: range) -> NDArray:
        """Return the spread of the phase step, to first order in d."""
        grids = (positions, _one_earlier(positions))
        inverses = [reciprocal(self._upsampled(0, grid).whole()) for grid in grids]
        variance = np.zeros(inverses[0].shape)
        for component in range(1, len(self.signals)):
            now, before = (
                (self._upsampled(component, grid).whole() * inverse).imag
                for grid, inverse in zip(grids, inverses, strict=True)
            )
            variance += (now - before) ** 2
        return np.sqrt(variance)


def _angle(real: NDArray, imag: NDArray) -> NDArray:
    angle = np.arctan2(imag, real)
    return angle.clip(-_JUST_UNDER_PI, _JUST_UNDER_PI, out=angle)


def _one_earlier(positions: range) -> range:
    return range(positions.start - 1, positions.stop - 1, positions.step)


def _tiles(n_rows: int, n_columns: int) -> Iterator[tuple[slice, int, int]]:
    height = max(_TILE_VALUES // n_columns, 1)
    width = -(-n_columns // -(-n_columns // _TILE_VALUES))
    for row in range(0, n_rows, height):
        for start in range(0, n_columns, width):
            yield slice(row, row + height), start, min(start + width, n_columns)
