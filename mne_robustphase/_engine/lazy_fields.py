"""Fields that are computed from pieces of filtered data."""

from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from ..dsp import tiles
from ..dsp.uncertainty import phase_half_width
from .background import Background
from .fields import FIELDS, USUAL_FIELDS, Criterion, Fields
from .pieces import Piece
from .scheduling import run_all

_IN_GAPS = {bool: False, float: np.nan, complex: complex(np.nan, np.nan)}
_FROM_BACKGROUND = {"background", "snr", "effective_snr"}
# With no more series than this, the usual fields are worth computing together.
_FEW_SERIES = 400

Convert = Callable[[NDArray], NDArray]


class FilteredFields(Fields):
    """Fields assembled from pieces; what no piece covers is a gap."""

    def __init__(
        self,
        pieces: list[Piece],
        shape: tuple[int, int],
        samples: range,
        n_members: int,
        background: Background,
        n_jobs: int | None,
    ) -> None:
        super().__init__((*shape, len(samples)), n_members)
        self.pieces = [piece for piece in pieces if piece.samples]
        self._samples, self._background, self._n_jobs = samples, background, n_jobs
        self._decided: dict[Criterion, NDArray[np.bool_]] = {}

    def __getitem__(self, name: str) -> NDArray:
        """Give many epochs, bands or sources only the first field that is asked for."""
        is_first = name in USUAL_FIELDS and not self._known.keys() & USUAL_FIELDS
        if name in self._known or (
            is_first and self.shape[0] * self.shape[1] > _FEW_SERIES
        ):
            return self.keep([name])[name]
        return super().__getitem__(name)

    def compute(self, names: Collection[str]) -> dict[str, NDArray]:
        """Compute fields afresh."""
        values = {}
        if own := {*names} - _FROM_BACKGROUND:
            values = self._assemble({name: FIELDS[name] for name in own}, Piece.fill)
        for name in {*names} & _FROM_BACKGROUND:
            envelope = values.get("envelope")
            values[name] = self._derived(name, float, np.asarray, envelope)
        return values

    def decide(self, criterion: Criterion) -> None:
        """Apply a test now, and keep its outcome for whoever asks."""
        self._decided[criterion] = self.passes(criterion)

    def passes(self, criterion: Criterion) -> NDArray[np.bool_]:
        """Test piece by piece, which spares an array of ``snr``."""
        if criterion in self._decided:
            return self._decided[criterion]
        if criterion.field in self._known:
            return super().passes(criterion)
        passed = self._derived(
            criterion.field,
            bool,
            lambda snr: snr > criterion.least,
        )
        passed &= self.peek(["valid"])["valid"]
        return passed

    def interval(self, level: float) -> NDArray[np.float64]:
        """Convert piece by piece, which spares an array of ``effective_snr``."""
        return self._derived(
            "effective_snr",
            float,
            lambda snr: phase_half_width(snr, level),
        )

    def member(self, index: int) -> NDArray[np.complex128]:
        """Compute one member's analytic signal."""
        array = self._allocate(complex)
        for piece in self.pieces:
            array[self._place(piece)] = piece.member(index)
        return array

    def excerpt(
        self, names: Collection[str], row: int, band: int, times: slice
    ) -> dict[str, NDArray]:
        """Compute only the pieces that the excerpt lies in."""
        self._prepare(names)
        length = times.stop - times.start
        arrays = {name: np.full(length, _IN_GAPS[FIELDS[name]]) for name in names}
        for piece in self.pieces:
            own = self._place(piece)[2]
            start, stop = max(own.start, times.start), min(own.stop, times.stop)
            if start < stop and piece.band_index == band and row in piece.span.rows:
                shape = (len(piece.span.rows), len(piece.samples))
                parts: dict[str, NDArray] = {
                    name: np.empty(shape, FIELDS[name])
                    for name in {*names, "envelope"} - _FROM_BACKGROUND
                }
                piece.fill(parts)
                for name in {*names} & _FROM_BACKGROUND:
                    parts[name] = np.empty(shape)
                    self._derive(
                        name, piece, parts["envelope"], np.asarray, parts[name]
                    )
                inside = (
                    piece.span.rows == row,
                    slice(start - own.start, stop - own.start),
                )
                for name, array in arrays.items():
                    array[start - times.start : stop - times.start] = parts[name][
                        inside
                    ]
        return arrays

    def _prepare(self, names: Collection[str]) -> None:
        if {*names} & _FROM_BACKGROUND:
            self._background.prepare(errors="effective_snr" in names)

    def _derive(
        self, name: str, piece: Piece, envelope: NDArray, convert: Convert, out: NDArray
    ) -> None:
        divisor = self._background.divisor(piece, errors=name == "effective_snr")
        for rows, start, stop in tiles(*out.shape):
            values = divisor(rows, start, stop)
            if name == "background":
                values *= 0.5
            else:
                np.divide(envelope[rows, start:stop], values, out=values)
                values *= envelope[rows, start:stop]
            out[rows, start:stop] = convert(values)

    def _derived(
        self,
        name: str,
        dtype: type,
        convert: Convert,
        envelope: NDArray | None = None,
    ) -> NDArray:
        """Return what ``convert`` makes of a field of the background."""
        self._prepare([name])
        if envelope is None:
            envelope = self._known.get("envelope")

        def fill(piece: Piece, out: dict[str, NDArray]) -> None:
            part = np.empty(out[name].shape)
            if envelope is not None:
                part = envelope[self._place(piece)]
            elif name != "background":
                piece.fill({"envelope": part})
            self._derive(name, piece, part, convert, out[name])

        return self._assemble({name: dtype}, fill)[name]

    def _assemble(
        self, dtypes: dict[str, type], fill: Callable[[Piece, dict[str, NDArray]], None]
    ) -> dict[str, NDArray]:
        """Let each piece fill its place in new arrays."""
        arrays = {name: self._allocate(dtype) for name, dtype in dtypes.items()}

        def fill_place(piece: Piece) -> None:
            place = self._place(piece)
            parts = {name: array[place] for name, array in arrays.items()}
            fill(piece, parts)
            if not isinstance(place[0], slice):  # scattered rows gave copies
                for name, array in arrays.items():
                    array[place] = parts[name]

        run_all(fill_place, [(piece,) for piece in self.pieces], self._n_jobs)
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
