"""Scores of a recording, a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import mne
from numpy.typing import NDArray

from .._engine import run_in_order
from .._inputs import Chunk, Recording, check_option, warn
from ._adaptive import AdaptiveScore
from ._channels import Consulted, consulted_channels
from ._published import PUBLISHED_METHODS, PublishedScore

METHODS = ("adaptive", *PUBLISHED_METHODS)

_LOWEST_SFREQ, _FULL_SFREQ = 64.0, 128.0
_SHORTEST_SECONDS = 2.0
# A chunk is one thread's task, and long enough that little of it is halo.
_CHUNK_SAMPLES, _CHUNK_SECONDS = 2**15, 40.0

Result = TypeVar("Result")


class Scanner:
    """Applies one method to the ``rows`` of a Raw, which it knows by ``ch_names``."""

    def __init__(
        self,
        raw: mne.io.BaseRaw,
        method: str,
        rows: Sequence[int],
        blink_channels: str | Sequence[str] | None,
        reject_by_annotation: bool,
        n_jobs: int | None,
    ) -> None:
        check_option(method, "method", METHODS)
        self.sfreq: float = raw.info["sfreq"]
        _check_sfreq(self.sfreq)
        self.n_times = int(raw.n_times)
        self.ch_names: list[str] = [raw.ch_names[row] for row in rows]
        self._method, self._n_jobs = method, n_jobs
        self._consulted = Consulted()
        if method == "adaptive":
            self._consulted = consulted_channels(raw, blink_channels)
        others = sorted(self._consulted.names - set(self.ch_names))
        self._recording = Recording(
            raw,
            picks=[*rows, *map(raw.ch_names.index, others)],
            reject_by_annotation=reject_by_annotation,
        )

    def scan(self, *, normalize: bool = True) -> Iterator[tuple[int, NDArray]]:
        """Yield each chunk's first sample and its values, NaN outside the spans.

        ``normalize`` divides the published measures by their running peak.
        """
        self._check_length()
        if self._method == "adaptive":
            score = AdaptiveScore(self._recording, len(self.ch_names), self._consulted)
            for chunk, values in self._apply(score, "Scoring", score.halo):
                yield chunk.start, values
            return
        published = PublishedScore(self._recording, self._method)
        if self._method == "denoised":
            published.learn_noise(
                self._apply(published.sample_energy, "Estimating noise", published.halo)
            )
        for chunk, congruency in self._apply(published, "Scoring", published.halo):
            if normalize:
                published.divide_by_running_peak(chunk, congruency)
            yield chunk.start, congruency

    def _apply(
        self, measure: Callable[[Chunk], Result], task: str, halo: int
    ) -> Iterator[tuple[Chunk, Result]]:
        """Measure chunks of one length, which neither the picks nor the memory sets."""
        longest = max(_CHUNK_SAMPLES, round(_CHUNK_SECONDS * self.sfreq))
        n_chunks = -(-self.n_times // longest)
        length = -(-self.n_times // n_chunks)
        chunks = self._recording.chunks(task, halo=halo, length=length)
        return run_in_order(lambda chunk: (chunk, measure(chunk)), chunks, self._n_jobs)

    def _check_length(self) -> None:
        lengths = [span.stop - span.start for span in self._recording.spans]
        if lengths and max(lengths) < _SHORTEST_SECONDS * self._recording.sfreq:
            warn(
                "The longest span of usable data lasts "
                f"{max(lengths) / self._recording.sfreq:.3g} s, too short to tell a "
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
