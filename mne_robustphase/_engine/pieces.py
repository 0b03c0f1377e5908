"""Filtered data kept as band spectra, from which any field can be computed.

The spectra take about a fortieth of the memory of the fields, whatever the size of
the ensemble.
"""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from .._inputs import Chunk, Span
from ..dsp.filtering import Band, Blocks, LowRateEnsemble, Upsampled, as_components
from .background import Background

_DITHER_CELL = 1024
_ROUNDING = 1e-5
_ENSEMBLE_FIELDS = {
    "analytic",
    "phase",
    "envelope",
    "frequency",
    "analytic_spread",
    "phase_spread",
    "envelope_spread",
    "frequency_spread",
}


@dataclass(frozen=True, eq=False)
class Dither:
    """White noise that depends only on the row's key, the member and the time."""

    scale: float
    keys: list[tuple[int, int, int]]

    def draw(self, row: int, member: int, start: int, stop: int) -> NDArray:
        """Return complex noise of variance ``scale**2`` at these low-rate samples."""
        cells = range(start // _DITHER_CELL, (stop - 1) // _DITHER_CELL + 1)
        noise = np.concatenate(
            [
                np.random.default_rng([*self.keys[row], member, cell % 2**32]).normal(
                    scale=self.scale / np.sqrt(2), size=2 * _DITHER_CELL
                )
                for cell in cells
            ]
        ).view(complex)
        return noise[start % _DITHER_CELL :][: stop - start]


@dataclass(frozen=True, eq=False)
class Piece:
    """One band of some rows of a span, at the output ``samples``."""

    band: Band
    band_index: int
    span: Span
    samples: range
    background: Background | None
    dither: Dither | None
    spectra: NDArray[np.complex64] = field(
        default_factory=lambda: np.empty(0, np.complex64)
    )
    scale: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))

    @property
    def blocks(self) -> Blocks:
        """The blocks that the samples lie in."""
        start, stop = self.span.start, self.span.stop
        return self.band.blocks(
            stop - start, self.samples[0] - start, self.samples[-1] + 1 - start
        )

    def filtered(self, chunk: Chunk) -> "Piece":
        """Return this piece with its spectra."""
        band = self.band
        start, stop = np.add(band.input_range(self.blocks), self.span.start)
        data = chunk.read(self.span, start, stop, reflect=band.padding)
        spectra, scale = band.transform(data, self.blocks)
        return replace(self, spectra=spectra, scale=scale)

    def fill(self, out: dict[str, NDArray]) -> None:
        """Fill arrays (n_rows, n_samples) with the fields that they are named for."""
        span, samples = self.span, self.samples
        summary = {name: out[name] for name in out.keys() & _ENSEMBLE_FIELDS}
        if summary:
            self._ensemble().summarise(self._positions(), summary)
        if "background" in out:
            out["background"][:] = self.variance()
        if "valid" in out:
            first, last = (
                bisect_left(samples, sample)
                for sample in (
                    span.start + self.band.reach,
                    span.stop - self.band.reach,
                )
            )
            out["valid"][:] = False
            out["valid"][:, first:last] = True
        if "span_start" in out:
            out["span_start"][:] = False
            out["span_start"][:, 0] = samples.start < span.start + samples.step

    def variance(self) -> NDArray | float:
        """Return the background's σ², broadcastable to (n_rows, n_samples)."""
        if self.background is None:
            return np.nan
        # Beside a corrupt sample of absurd size, rounding is the larger noise.
        rounding = (_ROUNDING * self.scale) ** 2
        return np.maximum(self.background.at(self.span.rows, self.samples), rounding)

    def member(self, index: int) -> NDArray[np.complex128]:
        """Return one member's analytic signal."""
        signal = self._low_rate_members([index])[0]
        return (
            Upsampled(self.band.interpolator, signal, self._positions()).whole()
            * self.scale
        )

    def _positions(self) -> range:
        origin = self.span.start + self.blocks.start * self.band.step
        samples = self.samples
        return range(samples.start - origin, samples.stop - origin, samples.step)

    def _ensemble(self) -> LowRateEnsemble:
        band = self.band
        if self.dither is None:
            signals = band.synthesise(self.spectra, band.components, self.blocks)
            weights = band.weights
        else:
            signals, weights = as_components(
                self._low_rate_members(range(len(band.gains)))
            )
        return LowRateEnsemble(signals, weights, self.scale, band)

    def _low_rate_members(self, members: Collection[int]) -> NDArray:
        band, blocks, spectra = self.band, self.blocks, self.spectra
        if self.dither is not None:
            start, stop = (sample // band.step for sample in band.input_range(blocks))
            noise = [
                [self.dither.draw(row, member, start, stop) for row in self.span.rows]
                for member in members
            ]
            spectra = spectra + band.transform_white(
                np.array(noise) / self.scale, blocks
            )
        return band.synthesise(spectra, band.gains[list(members)], blocks)
