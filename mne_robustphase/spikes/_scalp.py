"""The scalp's electrodes, from channels in any montage, and the field on them."""

import numpy as np
from numpy.typing import NDArray

from .._engine import split_rows
from .._inputs import Chunk, Recording
from ..dsp.spikes import (
    FEWEST_CHANNELS,
    Field,
    Grid,
    band_slopes,
    measure_field,
    single,
    unit_scale,
    unit_slopes,
)
from ._channels import Consulted
from ._spans import SpanList


class Scalp:
    """Measures the field in ``spans``, through which enough channels are clean.

    ``electrodes_of`` gives each scalp row of the recording its rows of the field, and
    ``forehead`` says which of those lie over the eyes.
    """

    def __init__(self, recording: Recording, consulted: Consulted) -> None:
        self._grid = Grid(recording.sfreq)
        rows = [recording.ch_names.index(name) for name in consulted.scalp]
        self._place = {row: place for place, row in enumerate(rows)}
        self._channel_spans = SpanList(recording.spans, np.array(rows))
        self.spans = self._channel_spans.shared_by(FEWEST_CHANNELS)

        channels = list(consulted.scalp.values())
        self._from_pairs: NDArray[np.float32] | None = None
        if any(len(own) == 2 for own in channels):
            sites = sorted({site for own in channels for site in own})
            indices = [[sites.index(site) for site in own] for own in channels]
            montage = np.zeros((len(channels), len(sites)), np.float32)
            for weights, own in zip(montage, indices, strict=True):
                weights[own] = [1, -1][: len(own)]
            # Differences give the electrodes back, but for the mean of each chain.
            self._from_pairs = np.linalg.pinv(montage, 1e-4)
            self._touches = np.abs(montage.T)
        else:
            sites, indices = (
                [own[0] for own in channels],
                [[i] for i in range(len(rows))],
            )
        self.electrodes_of = dict(zip(rows, indices, strict=True))
        eyes = {consulted.scalp.get(name, (name,))[0] for name in consulted.eyes}
        self.forehead = np.array(
            [site in eyes or site.startswith(("Fp", "AF")) for site in sites]
        )

    def measure(self, chunk: Chunk, piece: range, blunt: NDArray[np.bool_]) -> Field:
        """Measure a piece, of whose samples the ``blunt`` ones may be a blink's."""
        slopes, usable = self._slopes(chunk, piece)
        if self._from_pairs is not None:
            usable = self._touches @ usable.astype(np.float32) > 0
            slopes = self._from_pairs @ slopes * usable
        blunt = blunt[:: self._grid.step]
        blunt = np.pad(blunt, (0, usable.shape[1] - len(blunt)))
        return measure_field(slopes, usable, self._grid, blunt, self.forehead)

    def _slopes(self, chunk: Chunk, piece: range) -> tuple[NDArray, NDArray]:
        """Return the channels' band-passed slopes, and which of their cells are usable.

        Each channel's own spans are filtered alone, and laid on the piece's cells.
        """
        grid = self._grid
        shape = (len(self._place), grid.n_bins(len(piece)) * grid.bin_cells)
        slopes, usable = np.zeros(shape), np.zeros(shape, dtype=bool)
        for span in self._channel_spans.meeting(piece):
            first = -(-max(span.start - piece.start, 0) // grid.step)
            start, stop = piece.start + first * grid.step, min(span.stop, piece.stop)
            inner = grid.inner_cells(stop - start)
            if inner.start == inner.stop:
                continue
            cells = slice(first + inner.start, first + inner.stop)
            for some in split_rows(span, stop - start):
                own, scale = unit_slopes(chunk.read(some, start, stop), grid.sfreq)
                places = [self._place[row] for row in some.rows]
                slopes[places, cells] = band_slopes(own, grid)[:, inner] / scale
                usable[places, cells] = True
        return single(slopes, unit_scale(slopes, axis=None)), usable
