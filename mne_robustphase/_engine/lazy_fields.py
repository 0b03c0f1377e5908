"""Fields that are computed from pieces of filtered data."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ..dsp.uncertainty import power_ratio
from .fields import FIELDS, Criterion, Fields
from .pieces import Piece
from .scheduling import run_all

_IN_GAPS = {bool: False, float: np.nan, complex: complex(np.nan, np.nan)}


class FilteredFields(Fields):
    """Fields assembled from pieces; what no piece covers is a gap."""

    def __init__(
        self,
        pieces: list[Piece],
        shape: tuple[int, int],
        samples: range,
        n_members: int,
        n_jobs: int | None,
    ) -> None:
        super().__init__((*shape, len(samples)), n_members)
        self.pieces, self._samples, self._n_jobs = pieces, samples, n_jobs

    def compute(self, names: Collection[str]) -> dict[str, NDArray]:
        """Compute fields afresh."""
        if "effective_snr" in names:
            values = self.peek({*names, "snr"} - {"effective_snr"})
            return values | {"effective_snr": values["snr"]}
        if "snr" in names:
            values = self.peek({*names, "envelope"} - {"snr"})
            values["snr"] = self._allocate(float)
            for piece in self.pieces:
                place = self._place(piece)
                values["snr"][place] = power_ratio(
                    values["envelope"][place], piece.variance()
                )
            return values
        arrays = {name: self._allocate(FIELDS[name]) for name in names}

        def fill(piece: Piece) -> None:
            place = self._place(piece)
            parts = {name: array[place] for name, array in arrays.items()}
            piece.fill(parts)
            if not isinstance(place[0], slice):  # scattered rows gave copies
                for name, array in arrays.items():
                    array[place] = parts[name]

        run_all(fill, [(piece,) for piece in self.pieces], self._n_jobs)
        return arrays

    def member(self, index: int) -> NDArray[np.complex128]:
        """Compute one member's analytic signal."""
        array = self._allocate(complex)
        for piece in self.pieces:
            array[self._place(piece)] = piece.member(index)
        return array

    def passes(self, criterion: Criterion) -> NDArray[np.bool_]:
        """Test the envelope itself, which spares an array of ``snr``."""
        envelope = self.keep(["envelope"])["envelope"]
        passed = self.compute(["valid"])["valid"]
        for piece in self.pieces:
            place = self._place(piece)
            passed[place] &= envelope[place] > np.sqrt(
                2 * criterion.least * piece.variance()
            )
        return passed

    def excerpt(
        self, names: Collection[str], row: int, band: int, times: slice
    ) -> dict[str, NDArray]:
        """Compute only the pieces that the excerpt lies in."""
        if {"snr", "effective_snr"} & {*names}:
            return super().excerpt(names, row, band, times)
        length = times.stop - times.start
        arrays = {name: np.full(length, _IN_GAPS[FIELDS[name]]) for name in names}
        for piece in self.pieces:
            own = self._place(piece)[2]
            start, stop = max(own.start, times.start), min(own.stop, times.stop)
            if start < stop and piece.band_index == band and row in piece.span.rows:
                shape = (len(piece.span.rows), len(piece.samples))
                parts = {name: np.empty(shape, a.dtype) for name, a in arrays.items()}
                piece.fill(parts)
                inside = (
                    piece.span.rows == row,
                    slice(start - own.start, stop - own.start),
                )
                for name, array in arrays.items():
                    array[start - times.start : stop - times.start] = parts[name][
                        inside
                    ]
        return arrays

    def _allocate(self, dtype: type) -> NDArray:
        covered = sum(len(p.span.rows) * len(p.samples) for p in self.pieces)
        if covered == np.prod(self.shape):
            return np.empty(self.shape, dtype)
        return np.full(self.shape, _IN_GAPS[dtype])

    def _place(self, piece: Piece) -> tuple:
        first = self._samples.index(piece.samples.start)
        return (
            piece.span.index,
            piece.band_index,
            slice(first, first + len(piece.samples)),
        )
