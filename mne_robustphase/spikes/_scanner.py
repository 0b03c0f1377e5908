"""Scores of a recording, a chunk at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import mne
import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from .._inputs.checks import check_instance, check_option, warn
from .._inputs.gaps import Span
from .._inputs.recording import Chunk, Recording
from ..dsp import congruency, transients

PUBLISHED_METHODS = ("modified", "denoised", "traditional")
METHODS = ("adaptive", *PUBLISHED_METHODS)

_LOWEST_SFREQ, _FULL_SFREQ = 64.0, 128.0
_SHORTEST_SECONDS = 2.0
# A channel is worked on in pieces of this many halos, which stay in the CPU's cache.
_PIECE_HALOS = 12
# The denoised method takes its median from at most this many evenly spaced samples.
_MEDIAN_SAMPLES = 2**16

# Takes a signal, the part of it that isn't padding, and its place in the span's rows.
_Measure = Callable[[NDArray[np.float64], slice, int], NDArray[np.float64]]


class Scanner:
    """Applies one method to each clean span of a Raw."""

    def __init__(
        self,
        raw: mne.io.BaseRaw,
        method: str,
        picks: Any,
        reject_by_annotation: bool,
        n_jobs: int | None,
    ) -> None:
        check_instance(raw, "raw", epochs=False)
        check_option(method, "method", METHODS)
        self.recording = Recording(
            raw, picks=picks, reject_by_annotation=reject_by_annotation
        )
        self._method, self._n_jobs = method, n_jobs
        sfreq = self.recording.sfreq
        _check_sfreq(sfreq)
        if method == "adaptive":
            self._bank = transients.transient_bank(sfreq)
            self._halo = transients.transient_reach(self._bank)
        else:
            self._bank = congruency.congruency_bank(sfreq, muscle=method == "modified")
            self._halo = self._bank.reach

    def scan(self, *, normalize: bool = True) -> Iterator[tuple[int, NDArray]]:
        """Yield each chunk's first sample and its values, NaN outside the spans.

        ``normalize`` divides the published measures by their running peak.
        """
        self._check_length()
        noise = self._noise_thresholds() if self._method == "denoised" else {}
        peaks: dict[Span, NDArray] = {}
        for chunk in self.recording.chunks("Scoring", halo=self._halo, copies=2):
            values = np.full((self.recording.n_rows, chunk.stop - chunk.start), np.nan)
            for span in chunk.spans:
                part = self._apply(self._measure(noise.get(span)), chunk, span)
                if normalize and self._method in PUBLISHED_METHODS:
                    peak = peaks.get(span, np.zeros(len(span.rows)))
                    peaks[span] = congruency.divide_by_running_peak(part, peak)
                start, stop = chunk.overlap(span)
                values[span.rows, start - chunk.start : stop - chunk.start] = part
            yield chunk.start, values

    def _measure(self, noise: NDArray | None) -> _Measure:
        bank = self._bank
        if self._method == "adaptive":
            return lambda x, recorded, _: transients.transient_score(x, bank, recorded)
        return lambda x, _, row: congruency.congruency(
            x, bank, 0.0 if noise is None else noise[row]
        )

    def _noise_thresholds(self) -> dict[Span, NDArray]:
        """Return the constant noise threshold of each row of each span."""
        thresholds: dict[Span, NDArray] = {}
        pending: dict[Span, list[NDArray]] = {}
        for chunk in self.recording.chunks("Estimating noise", halo=self._halo):
            for span in chunk.spans:
                energy = self._apply(
                    lambda x, *_: congruency.local_energy(x, self._bank), chunk, span
                )
                start, stop = chunk.overlap(span)
                stride = -(-(span.stop - span.start) // _MEDIAN_SAMPLES)
                sample = energy[:, (span.start - start) % stride :: stride].copy()
                pending.setdefault(span, []).append(sample)
                if stop == span.stop:
                    energy = np.hstack(pending.pop(span))
                    thresholds[span] = congruency.noise_threshold(energy)
        return thresholds

    def _apply(self, measure: _Measure, chunk: Chunk, span: Span) -> NDArray:
        """Measure the part of a span that lies in a chunk."""
        start, stop = chunk.overlap(span)
        reach, halo = self._bank.reach, self._halo
        origin = max(start - halo, span.start - reach - 1)
        end = min(stop + halo, span.stop + reach + 1)
        data = chunk.read(span, origin, end, reflect=reach)
        result = np.empty((len(span.rows), stop - start))

        def fill(row: int, first: int, last: int) -> None:
            left, right = max(first - halo, origin), min(last + halo, end)
            recorded = slice(max(span.start - left, 0), span.stop - left)
            values = measure(data[row, left - origin : right - origin], recorded, row)
            skip = first - left - reach
            result[row, first - start : last - start] = values[skip:][: last - first]

        length = max(_PIECE_HALOS * halo, 2**14)
        Parallel(self._n_jobs, require="sharedmem")(
            delayed(fill)(row, first, min(first + length, stop))
            for first in range(start, stop, length)
            for row in range(len(span.rows))
        )
        return result

    def _check_length(self) -> None:
        lengths = [span.stop - span.start for span in self.recording.spans]
        if lengths and max(lengths) < _SHORTEST_SECONDS * self.recording.sfreq:
            warn(
                "The longest stretch of usable data lasts "
                f"{max(lengths) / self.recording.sfreq:.3g} s, too short to tell a "
                f"spike from its background. Use {_SHORTEST_SECONDS:g} s or more."
            )


def _check_sfreq(sfreq: float) -> None:
    if sfreq < _LOWEST_SFREQ:
        raise ValueError(
            f"The sampling rate is {sfreq:g} Hz, and spikes can't be resolved below "
            f"{_LOWEST_SFREQ:g} Hz. Use the recording from before it was downsampled."
        )
    if sfreq < _FULL_SFREQ:
        warn(
            f"The sampling rate is {sfreq:g} Hz. Below {_FULL_SFREQ:g} Hz narrow "
            "spikes are missed and the muscle band is cut short. Use the recording "
            "from before it was downsampled, if there is one."
        )
