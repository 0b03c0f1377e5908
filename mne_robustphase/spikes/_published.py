"""The three published forms of phase congruency, for a chunk."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._inputs import Chunk, Recording, Span
from ..dsp.spikes import congruency
from ._spans import own_samples

PUBLISHED_METHODS = ("modified", "denoised", "traditional")

# The denoised method takes its median from at most this many evenly spaced samples.
_MEDIAN_SAMPLES = 2**16


class PublishedScore:
    """Measures every row of a recording alone."""

    def __init__(self, recording: Recording, method: str) -> None:
        self._n_rows = recording.n_rows
        self._bank = congruency.congruency_bank(
            recording.sfreq, muscle=method == "modified"
        )
        self._noise: dict[Span, NDArray] = {}
        self._peaks: dict[Span, NDArray] = {}
        self.halo = self._bank.reach

    def __call__(self, chunk: Chunk) -> NDArray[np.float64]:
        """Return the congruency of a chunk's own samples, NaN outside the spans."""
        values = np.full((self._n_rows, chunk.stop - chunk.start), np.nan)
        for span in chunk.spans:
            noises = self._noise.get(span, np.zeros(len(span.rows)))
            for row, x, noise in zip(
                span.rows, self._read(chunk, span), noises, strict=True
            ):
                values[row, own_samples(chunk, span)] = congruency.congruency(
                    x, self._bank, noise
                )
        return values

    def _read(self, chunk: Chunk, span: Span) -> NDArray[np.float64]:
        start, stop = chunk.overlap(span)
        return chunk.read(span, start - self.halo, stop + self.halo, reflect=self.halo)

    def sample_energy(self, chunk: Chunk) -> list[NDArray[np.float64]]:
        """Return the local energy of each span of a chunk, at evenly spaced samples."""
        samples = []
        for span in chunk.spans:
            stride = -(-(span.stop - span.start) // _MEDIAN_SAMPLES)
            kept = slice((span.start - chunk.overlap(span)[0]) % stride, None, stride)
            rows = (
                congruency.local_energy(x, self._bank) for x in self._read(chunk, span)
            )
            samples.append(np.array([row[kept] for row in rows]))
        return samples

    def learn_noise(self, samples: Iterator[tuple[Chunk, list[NDArray]]]) -> None:
        """Set each span's noise threshold, from ``sample_energy`` of every chunk."""
        pending: dict[Span, list[NDArray]] = {}
        for chunk, energies in samples:
            for span, energy in zip(chunk.spans, energies, strict=True):
                pending.setdefault(span, []).append(energy)
                if span.stop <= chunk.stop:
                    whole = np.hstack(pending.pop(span))
                    self._noise[span] = congruency.noise_threshold(whole)

    def divide_by_running_peak(self, chunk: Chunk, values: NDArray) -> None:
        """Turn the congruency of one chunk after another into the score, in place."""
        for span in chunk.spans:
            part = values[span.rows, own_samples(chunk, span)]
            peaks = self._peaks.get(span, np.zeros(len(span.rows)))
            self._peaks[span] = congruency.divide_by_running_peak(part, peaks)
            values[span.rows, own_samples(chunk, span)] = part
