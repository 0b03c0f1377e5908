"""The background variance of each row and band, measured chunk by chunk."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from .._inputs import Chunk, Recording, Span
from ..dsp.filtering import Band
from ..dsp.uncertainty import (
    MIN_NEIGHBOURS,
    Neighbours,
    fit_power_law,
    frame_length,
    pool_typical,
    variance_in_band,
)
from .band_design import passband
from .scheduling import PIECE_VALUES, run_all, split_rows

# Frames are summed in stretches, so that memory does not grow with the recording.
_STRETCHES_FOR_WHOLE = 1024
_FEW_STRETCHES, _USUAL_FRAMES = 24, 4
_STRETCHES_FOR_SLIDING = 8192
_STRETCHES_IN_WINDOW = 5


@dataclass(frozen=True, eq=False)
class Background:
    """σ² of every row over one take, at a few sample positions."""

    knots: NDArray[np.float64]
    variance: NDArray[np.float64]  # (n_rows, n_knots)

    def at(self, rows: NDArray[np.intp], samples: range) -> NDArray:
        """Return σ² in a shape that broadcasts to (n_rows, n_samples)."""
        if len(self.knots) == 1:
            return self.variance[rows]
        positions = np.arange(samples.start, samples.stop, samples.step)
        return np.array(
            [np.interp(positions, self.knots, self.variance[r]) for r in rows]
        )


class Spectra:
    """The power in some bins over one take, summed by row and stretch of time."""

    def __init__(
        self,
        recording: Recording,
        neighbours: Neighbours,
        take: range,
        window: float | None = None,
    ) -> None:
        self.neighbours, self._take, self._window = neighbours, take, window
        self._n_channels = len(recording.ch_names)
        n_epochs = recording.n_rows // self._n_channels
        n_frames = max(len(take) // neighbours.hop, 1)
        if window is None:
            frames = -(-n_frames // max(_STRETCHES_FOR_WHOLE // n_epochs, 1))
            frames = max(
                frames, min(n_frames * n_epochs // _FEW_STRETCHES, _USUAL_FRAMES)
            )
        else:
            in_window = max(round(window * recording.sfreq / neighbours.hop), 1)
            frames = max(in_window // _STRETCHES_IN_WINDOW, 1)
            frames = min(max(frames, n_frames // _STRETCHES_FOR_SLIDING), in_window)
            self._stretches_in_window = in_window // frames // 2 * 2 + 1
        self._stretch = frames * neighbours.hop
        shape = (recording.n_rows, -(-len(take) // self._stretch))
        self._sums = np.zeros((*shape, len(neighbours.bins)))
        self._counts = np.zeros(shape)

    def add(self, chunk: Chunk, span: Span) -> None:
        """Take in the frames of a span that begin in this chunk."""
        n_frame, hop = self.neighbours.n_frame, self.neighbours.hop
        if len(self.neighbours.bins) < MIN_NEIGHBOURS:
            return
        first, last = chunk.overlap(span)
        first += (span.start - first) % hop
        starts = np.arange(first, min(last, span.stop - n_frame + 1), hop)
        at_once = max(PIECE_VALUES // hop, 1)
        for begin in range(0, len(starts), at_once):
            batch = starts[begin : begin + at_once]
            power, present = self.neighbours.densities(
                chunk.read(span, batch[0], batch[-1] + n_frame)
            )
            stretches, cuts = np.unique(
                (batch + hop - self._take.start) // self._stretch, return_index=True
            )
            where = np.ix_(span.rows, stretches)
            self._sums[where] += np.add.reduceat(power, cuts, axis=1)
            self._counts[where] += np.add.reduceat(present, cuts, axis=1, dtype=float)

    def by_channel(self) -> tuple[NDArray, NDArray]:
        """Return each channel's sums and frame count, over all epochs and times."""

        def channels_first(values: NDArray) -> NDArray:
            values = values.reshape(-1, self._n_channels, *values.shape[1:])
            return values.swapaxes(0, 1).reshape(
                self._n_channels, -1, *values.shape[3:]
            )

        return pool_typical(channels_first(self._sums), channels_first(self._counts))

    def background(self, band: Band) -> Background:
        """Fit the neighbours, and integrate the fit under the band's filter."""
        n_rows, n_stretches = self._counts.shape
        if len(self.neighbours.bins) < MIN_NEIGHBOURS:
            return Background(np.zeros(1), np.full((n_rows, 1), np.nan))
        if self._window is None:
            sums, counts = self.by_channel()
        else:
            box = np.ones(min(self._stretches_in_window, 2 * n_stretches + 1))
            sums, counts = (
                convolve1d(values, box, axis=1, mode="constant")
                for values in (self._sums, self._counts)
            )
        level, slope = fit_power_law(self.neighbours.freqs, sums, counts)
        variance = variance_in_band(level, slope, band.freqs, band.components[0])
        if self._window is None:
            return Background(np.zeros(1), np.resize(variance, (n_rows, 1)))
        knots = self._take.start + (np.arange(n_stretches) + 0.5) * self._stretch
        for row in variance:
            known = np.isfinite(row)
            if known.any():
                row[:] = np.interp(knots, knots[known], row[known])
        return Background(knots, variance)


def fill_spectra(
    recording: Recording, spectra: dict[int, list[Spectra]], n_jobs: int | None
) -> None:
    """Read the recording once, for all the spectra of each take."""
    frames = [s.neighbours.n_frame for take in spectra.values() for s in take]
    for chunk in recording.chunks("Background", halo=max(frames, default=0)):
        # Spans of the same rows can add to the same stretch, so they take turns.
        for span in chunk.spans:
            first, last = chunk.overlap(span)
            run_all(
                Spectra.add,
                [
                    (each, chunk, part)
                    for each in spectra.get(span.take, [])
                    for part in split_rows(span, last - first)
                ],
                n_jobs,
            )


def neighbours_of(band: Band, recording: Recording, take: range) -> Neighbours:
    """Choose the bins that tell a band's background in one take."""
    design = (band.freq, band.bandwidth, band.sfreq)
    return Neighbours.around(
        *design, frame_length(*design, len(take)), passband(recording.info)
    )


def measure_backgrounds(
    recording: Recording, bands: list[Band], window: float | None, n_jobs: int | None
) -> dict[int, list[Background]]:
    """Return the background of each take that has data, for each band."""
    takes = {span.take: recording.takes[span.take] for span in recording.spans}
    spectra = {
        index: [
            Spectra(recording, neighbours_of(band, recording, take), take, window)
            for band in bands
        ]
        for index, take in takes.items()
    }
    fill_spectra(recording, spectra, n_jobs)
    return {
        index: [each.background(band) for each, band in zip(take, bands, strict=True)]
        for index, take in spectra.items()
    }


def summed_densities(
    recording: Recording, neighbours: Neighbours, takes: list[int]
) -> tuple[NDArray, NDArray]:
    """Return each channel's summed densities over some takes, and its frame count."""
    spectra = {
        take: [Spectra(recording, neighbours, recording.takes[take])] for take in takes
    }
    fill_spectra(recording, spectra, None)
    sums, counts = zip(
        *(each.by_channel() for (each,) in spectra.values()), strict=True
    )
    return np.sum(sums, axis=0), np.sum(counts, axis=0)
