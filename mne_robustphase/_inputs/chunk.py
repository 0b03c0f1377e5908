"""A part of a recording that is at hand, and its spans continued past their edges."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .gaps import Span
from .samples import RowReader


@dataclass(frozen=True, eq=False)
class Chunk:
    """The samples from ``start`` to ``stop`` and a halo, with the spans among them."""

    start: int
    stop: int
    spans: list[Span]
    reader: RowReader
    data_start: int
    data_stop: int

    @property
    def data(self) -> NDArray[np.float64]:
        """All rows from ``data_start`` on, gaps included. This may cost a copy."""
        return self.reader(slice(None), self.data_start, self.data_stop)

    def overlap(self, span: Span) -> tuple[int, int]:
        """Return the part of a span that this chunk answers for."""
        return max(span.start, self.start), min(span.stop, self.stop)

    def read(
        self, span: Span, start: int, stop: int, *, reflect: int = 0
    ) -> NDArray[np.float64]:
        """Return a span's samples, continued past its edges. Never write to them.

        The continuation is a point reflection for ``reflect`` samples (at most the
        halo), which carries on an offset or drift without a step, then a constant.
        """
        before, after = max(span.start - start, 0), max(stop - span.stop, 0)
        first, last = max(start, span.start), min(stop, span.stop)
        if before:
            last = min(max(last, span.start + reflect + 1), span.stop)
        if after:
            first = max(min(first, span.stop - reflect - 1), span.start)
        if first < self.data_start or last > self.data_stop:
            raise IndexError(f"Samples {first} to {last} are beyond the chunk's halo.")
        data = self.reader(span.index, first, last)
        if not (before or after):
            return data
        before, after = max(first - start, 0), max(stop - last, 0)
        extended = np.concatenate(
            [
                _continue(data[:, ::-1], before, reflect)[:, ::-1],
                data,
                _continue(data, after, reflect),
            ],
            axis=1,
        )
        return extended[:, start - first + before : stop - first + before]


def _continue(data: NDArray, length: int, reflect: int) -> NDArray:
    """Return the ``length`` samples that follow the data."""
    reflect = min(reflect, length)
    tail = data[:, -reflect - 1 :]
    if tail.shape[1] > reflect:
        mirrored = 2 * tail[:, -1:] - tail[:, ::-1]
    else:  # too short to mirror once
        mirrored = np.pad(tail, ((0, 0), (0, reflect)), "reflect", reflect_type="odd")
        mirrored = mirrored[:, tail.shape[1] - 1 :]
    held = np.broadcast_to(mirrored[:, -1:], (len(data), length - reflect))
    return np.concatenate([mirrored[:, 1:], held], axis=1)
