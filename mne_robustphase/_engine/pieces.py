"""The unit of work: the spectra of some rows and times, and their fields in one band.

The spectra take a small part of the memory of the fields, whatever the number of
filters.
"""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Span
from ..dsp.filtering import Band, LowRateEnsemble, Upsampled, as_components
from ..dsp.filtering.blocks import BlockSpectra

_DITHER_CELL = 1024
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


def on_grid(times: range, step: int) -> range:
    """Return those of some samples that decimation keeps."""
    return range(times.start + -times.start % step, times.stop, step)


@dataclass(frozen=True, eq=False)
class Piece:
    """One band of some rows of a span. It answers for the input samples ``times``."""

    band: Band
    band_index: int
    span: Span
    times: range
    decim: int
    spectra: BlockSpectra
    dither: Dither | None
    memo: dict[str, Any] = field(default_factory=dict)  # low-rate results worth keeping

    @property
    def samples(self) -> range:
        """The samples of the output."""
        return on_grid(self.times, self.decim)

    @property
    def positions(self) -> range:
        """The same, counted from the first low-rate sample that the blocks yield."""
        origin = self.span.start + self.spectra.blocks.start * self.band.step
        samples = self.samples
        return range(samples.start - origin, samples.stop - origin, samples.step)

    def fill(self, out: dict[str, NDArray]) -> None:
        """Fill arrays (n_rows, n_samples) with the fields that they are named for."""
        span, samples = self.span, self.samples
        summary = {name: out[name] for name in out.keys() & _ENSEMBLE_FIELDS}
        if summary:
            self._ensemble().summarise(self.positions, summary)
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

    def member(self, index: int) -> NDArray[np.complex128]:
        """Return one member's analytic signal."""
        signal = self._low_rate_members([index])[0]
        return (
            Upsampled(self.band.interpolator, signal, self.positions).whole()
            * self.spectra.scale
        )

    def _ensemble(self) -> LowRateEnsemble:
        band = self.band
        if self.dither is None:
            signals = self.spectra.filtered(band.components, band.bins)
            weights = band.weights
        else:
            signals, weights = as_components(
                self._low_rate_members(range(len(band.gains)))
            )
        return LowRateEnsemble(signals, weights, self.spectra.scale, band)

    def _low_rate_members(self, members: Collection[int]) -> NDArray:
        band, blocks = self.band, self.spectra.blocks
        spectra = self.spectra.at(band.bins)
        if self.dither is not None:
            start, stop = (
                blocks.inputs.start // band.step,
                blocks.inputs.stop // band.step,
            )
            noise = [
                [self.dither.draw(row, member, start, stop) for row in self.span.rows]
                for member in members
            ]
            spectra = spectra + blocks.transform_white(
                np.array(noise) / self.spectra.scale, band.bins
            )
        return blocks.synthesise(spectra, band.gains[list(members)], band.bins)
