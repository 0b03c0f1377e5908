"""The adaptive score of a chunk: each channel's own, the field's, and the heart's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._engine import split_rows
from .._inputs import Chunk, Recording, Span
from ..dsp.spikes import MEDIAN_HOP, Field, Grid, discount_beats, find_qrs, transients
from ._channels import Consulted
from ._scalp import Scalp
from ._spans import SpanList, own_samples


class AdaptiveScore:
    """Scores the first ``n_picked`` rows of a recording, and consults the others."""

    def __init__(
        self, recording: Recording, n_picked: int, consulted: Consulted
    ) -> None:
        self._grid = Grid(recording.sfreq)
        row_of = {name: row for row, name in enumerate(recording.ch_names)}

        def spans_of(names: Sequence[str]) -> SpanList:
            return SpanList(recording.spans, np.array([row_of[name] for name in names]))

        self._n_picked = n_picked
        self._picked = spans_of(recording.ch_names[:n_picked])
        kinds = np.array(recording.info.get_channel_types()[:n_picked])
        self._eeg = np.flatnonzero(kinds == "eeg")
        self._eyes = [spans_of([name]) for name in consulted.eyes]
        self._hearts = [spans_of([name]) for name in consulted.heart]
        self._scalp = Scalp(recording, consulted)
        self._reach = round(transients.HALO_SECONDS * recording.sfreq)
        self._hop = MEDIAN_HOP * self._grid.bin_samples
        self.halo = self._reach + self._hop

    def __call__(self, chunk: Chunk) -> NDArray[np.float32]:
        """Return the scores of a chunk's own samples, NaN outside the clean spans."""
        score = np.full((self._n_picked, chunk.stop - chunk.start), np.nan, np.float32)
        blunt = self._blunt_at_both_eyes(chunk)
        for span in self._picked.meeting(chunk):
            piece = self._piece(chunk, span)
            for some in split_rows(span, len(piece)):
                x = chunk.read(some, piece.start, piece.stop)
                cells = transients.transient_score(
                    x, self._grid, _within(blunt, chunk, piece)
                )
                score[some.index, own_samples(chunk, span)] = self._to_samples(
                    cells, chunk, span
                )
        for span in self._scalp.spans.meeting(chunk):
            piece = self._piece(chunk, span)
            field = self._scalp.measure(chunk, piece, _within(blunt, chunk, piece) > 0)
            self._add_field(score, chunk, span, field)
        for heart in self._hearts:
            beats = self._beats(chunk, heart) - chunk.start
            discount_beats(score, beats, self._grid.sfreq)
        return score

    def _piece(self, chunk: Chunk, span: Span) -> range:
        """Return the samples that a span's part of a chunk depends on.

        Grids count from the start of the span, so the piece begins on a line of each.
        """
        skipped = (
            max(chunk.start - self._reach - span.start, 0) // self._hop * self._hop
        )
        return range(span.start + skipped, min(chunk.stop + self._reach, span.stop))

    def _to_samples(self, cells: NDArray, chunk: Chunk, span: Span) -> NDArray:
        """Spread a piece's cells over the span's part of the chunk."""
        origin, (start, stop) = self._piece(chunk, span).start, chunk.overlap(span)
        return self._grid.to_samples(cells, start - origin, stop - origin)

    def _blunt_at_both_eyes(self, chunk: Chunk) -> NDArray[np.float64]:
        """Return the size of a possible blink through a chunk and its halo, or 0."""
        waves = np.zeros((2, chunk.data_stop - chunk.data_start), dtype=complex)
        for wave, eye in zip(waves, self._eyes, strict=False):
            for span in eye.meeting(chunk):
                piece = self._piece(chunk, span)
                x = chunk.read(span, piece.start, piece.stop)
                cells = transients.blunt_waves(x, self._grid)[0]
                _within(wave, chunk, piece)[:] = self._grid.to_samples(
                    cells, 0, len(piece)
                )
        return transients.blink_size(*waves)

    def _add_field(
        self, score: NDArray[np.float32], chunk: Chunk, span: Span, field: Field
    ) -> None:
        """Clear the scores of the artefacts that the field shows, and add its own."""
        score = score[:, own_samples(chunk, span)]
        pops, blinks = (
            np.flatnonzero(self._to_samples(self._grid.to_cells(bins), chunk, span))
            for bins in (field.pops, field.blinks)
        )
        # Multiplying keeps the NaN of a channel's own gaps.
        score[np.ix_(self._eeg, pops)] *= 0.0
        scores = self._to_samples(field.score, chunk, span)
        for row, electrodes in self._scalp.electrodes_of.items():
            if row < self._n_picked:
                if self._scalp.forehead[electrodes].any():
                    score[row, blinks] *= 0.0
                for electrode in electrodes:
                    np.maximum(score[row], scores[electrode], out=score[row])

    def _beats(self, chunk: Chunk, heart: SpanList) -> NDArray[np.intp]:
        """Return the samples of the heartbeats in and round a chunk."""
        beats = [np.zeros(0, dtype=np.intp)]
        for span in heart.meeting(chunk):
            piece = self._piece(chunk, span)
            ecg = chunk.read(span, piece.start, piece.stop)[0]
            beats.append(piece.start + find_qrs(ecg, self._grid))
        return np.concatenate(beats)


def _within(values: NDArray, chunk: Chunk, piece: range) -> NDArray:
    """Return a piece of values that cover a chunk and its halo."""
    return values[piece.start - chunk.data_start : piece.stop - chunk.data_start]
