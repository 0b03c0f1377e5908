"""Scores of a recording, a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import Recording, Span, check_instance, check_option, warn
from ..dsp.spikes import congruency, transients
from ._blinks import find_blinks, resolve_blink_channels
from ._pieces import Piece, PieceRunner

PUBLISHED_METHODS = ("modified", "denoised", "traditional")
METHODS = ("adaptive", *PUBLISHED_METHODS)

_LOWEST_SFREQ, _FULL_SFREQ = 64.0, 128.0
_SHORTEST_SECONDS = 2.0
# The denoised method takes its median from at most this many evenly spaced samples.
_MEDIAN_SAMPLES = 2**16


class Scanner:
    """Applies one method to each clean span of a Raw."""

    def __init__(
        self,
        raw: mne.io.BaseRaw,
        method: str,
        picks: Any,
        blink_channels: str | Sequence[str] | None,
        reject_by_annotation: bool,
        n_jobs: int | None,
    ) -> None:
        check_instance(raw, "raw", epochs=False)
        check_option(method, "method", METHODS)
        self._open = partial(Recording, raw, reject_by_annotation=reject_by_annotation)
        self.recording = self._open(picks=picks)
        self._method = method
        self._blink_channels = resolve_blink_channels(raw.info, blink_channels)
        sfreq = self.recording.sfreq
        _check_sfreq(sfreq)
        if method == "adaptive":
            self._bank = transients.transient_bank(sfreq)
            halo = transients.transient_reach(self._bank)
        else:
            self._bank = congruency.congruency_bank(sfreq, muscle=method == "modified")
            halo = self._bank.reach
        self._runner = PieceRunner(self._bank.reach, halo, n_jobs)

    def scan(self, *, normalize: bool = True) -> Iterator[tuple[int, NDArray]]:
        """Yield each chunk's first sample and its values, NaN outside the spans.

        ``normalize`` divides the published measures by their running peak.
        """
        self._check_length()
        measure = self._adaptive() if self._method == "adaptive" else self._published()
        peaks: dict[Span, NDArray] = {}
        for chunk in self.recording.chunks("Scoring", halo=self._runner.halo, copies=2):
            values = np.full((self.recording.n_rows, chunk.stop - chunk.start), np.nan)
            for span in chunk.spans:
                part = self._runner.apply(partial(measure, span), chunk, span)
                if normalize and self._method in PUBLISHED_METHODS:
                    peak = peaks.get(span, np.zeros(len(span.rows)))
                    peaks[span] = congruency.divide_by_running_peak(part, peak)
                start, stop = chunk.overlap(span)
                values[span.rows, start - chunk.start : stop - chunk.start] = part
            yield chunk.start, values

    def _adaptive(self) -> Callable[[Span, Piece], NDArray]:
        if self._blink_channels and self.recording.spans:
            blinks = find_blinks(self._open(picks=self._blink_channels), self._runner)
        else:
            blinks = np.zeros(self.recording.n_times, dtype=bool)
        reach = self._bank.reach

        def measure(_: Span, piece: Piece) -> NDArray:
            blinking = blinks[piece.start + reach : piece.start + len(piece.x) - reach]
            return transients.transient_score(
                piece.x, self._bank, piece.recorded, blinking
            )

        return measure

    def _published(self) -> Callable[[Span, Piece], NDArray]:
        noise = self._noise_thresholds() if self._method == "denoised" else {}
        return lambda span, piece: congruency.congruency(
            piece.x, self._bank, noise[span][piece.row] if noise else 0.0
        )

    def _noise_thresholds(self) -> dict[Span, NDArray]:
        """Return the constant noise threshold of each row of each span."""
        thresholds: dict[Span, NDArray] = {}
        pending: dict[Span, list[NDArray]] = {}
        for chunk in self.recording.chunks("Estimating noise", halo=self._runner.halo):
            for span in chunk.spans:
                energy = self._runner.apply(
                    lambda piece: congruency.local_energy(piece.x, self._bank),
                    chunk,
                    span,
                )
                start, stop = chunk.overlap(span)
                stride = -(-(span.stop - span.start) // _MEDIAN_SAMPLES)
                sample = energy[:, (span.start - start) % stride :: stride].copy()
                pending.setdefault(span, []).append(sample)
                if stop == span.stop:
                    energy = np.hstack(pending.pop(span))
                    thresholds[span] = congruency.noise_threshold(energy)
        return thresholds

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
