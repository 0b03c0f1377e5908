"""Applying a measure to a span, one short piece of one channel at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._engine import run_all
from .._inputs import Chunk, Span

# Long enough that little is computed twice, and short enough for the CPU's cache.
_PIECE_HALOS, _PIECE_SAMPLES = 12, 2**14


@dataclass(frozen=True, eq=False)
class Piece:
    """The samples ``x`` of a span's ``row``-th row from ``start`` on.

    ``recorded`` is the part of ``x`` that is data and not padding.
    """

    x: NDArray[np.float64]
    start: int
    recorded: slice
    row: int


@dataclass(frozen=True)
class PieceRunner:
    """Runs a measure that drops ``reach`` samples at each end and needs ``halo``."""

    reach: int
    halo: int
    n_jobs: int | None

    def apply(
        self,
        measure: Callable[[Piece], NDArray],
        chunk: Chunk,
        span: Span,
        dtype: DTypeLike = float,
    ) -> NDArray:
        """Measure the part of a span that lies in a chunk, shape (n_rows, n_times)."""
        start, stop = chunk.overlap(span)
        origin = max(start - self.halo, span.start - self.reach)
        end = min(stop + self.halo, span.stop + self.reach)
        data = chunk.read(span, origin, end, reflect=self.reach)
        result = np.empty((len(span.rows), stop - start), dtype)

        def fill(row: int, first: int, last: int) -> None:
            left, right = max(first - self.halo, origin), min(last + self.halo, end)
            recorded = slice(max(span.start - left, 0), span.stop - left)
            x = data[row, left - origin : right - origin]
            values = measure(Piece(x, left, recorded, row))[first - left - self.reach :]
            result[row, first - start : last - start] = values[: last - first]

        length = max(_PIECE_HALOS * self.halo, _PIECE_SAMPLES)
        tasks = [
            (row, first, min(first + length, stop))
            for first in range(start, stop, length)
            for row in range(len(span.rows))
        ]
        run_all(fill, tasks, self.n_jobs)
        return result
