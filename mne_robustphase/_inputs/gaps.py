"""Where a recording must not be filtered across: BAD spans, joins, NaN, flat data."""

from collections import defaultdict
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from ..dsp import find_spans, invert_spans
from .annotations import onsets_from_start, seconds_to_spans

# A channel counts as clipped when it rests on an extreme for this share of the time.
_CLIPPED_SHARE = 0.01
_CLIPPING_STRIDE = 37


@dataclass(frozen=True, eq=False)
class Span:
    """Rows that are all clean from ``start`` to ``stop``, with an edge at each end.

    ``take`` counts the joined recordings before this one.
    """

    rows: NDArray[np.intp]
    start: int
    stop: int
    take: int

    @property
    def index(self) -> slice | NDArray[np.intp]:
        """The rows as an index, which gives a view where they are consecutive."""
        first, last = self.rows[0], self.rows[-1]
        return (
            slice(first, last + 1) if last - first + 1 == len(self.rows) else self.rows
        )


class Gaps:
    """Collects the unusable samples of each row, and gives the clean spans."""

    def __init__(self, n_rows: int, n_times: int) -> None:
        self.n_rows, self.n_times = n_rows, n_times
        self.joins: set[int] = set()
        self._shared: list[tuple[int, int]] = []
        self._own: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def add(self, start: int, stop: int, rows: NDArray | list[int] | None) -> None:
        """Leave samples out of some rows, or of all; an empty gap only cuts."""
        if rows is None:
            self._shared.append((int(start), int(stop)))
        else:
            for row in rows:
                self._own[int(row)].append((int(start), int(stop)))

    def take_edges(self) -> NDArray[np.intp]:
        """Return the first sample of each joined take, then the length."""
        inner = [join for join in sorted(self.joins) if 0 < join < self.n_times]
        return np.array([0, *inner, self.n_times], dtype=np.intp)

    def spans(self) -> list[Span]:
        """Return the clean spans in order of their start."""
        edges = self.take_edges()
        shared = self._shared + [(edge, edge) for edge in edges]
        rows_with: dict[tuple, list[int]] = defaultdict(list)
        for row in range(self.n_rows):
            rows_with[tuple(self._own.get(row, ()))].append(row)
        rows_of: dict[tuple[int, int], list[int]] = defaultdict(list)
        for own, rows in rows_with.items():
            for start, stop in invert_spans([*shared, *own], self.n_times).tolist():
                rows_of[start, stop] += rows
        return [
            Span(
                np.sort(rows), start, stop, int(edges.searchsorted(start, "right")) - 1
            )
            for (start, stop), rows in sorted(rows_of.items())
        ]


def add_annotated_gaps(
    gaps: Gaps,
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    ch_names: list[str],
    reject_by_annotation: bool,
) -> None:
    """Add the joins and, if asked, the BAD spans of Raw or Epochs."""
    if isinstance(inst, mne.BaseEpochs):
        if reject_by_annotation and inst.annotations is not None:
            _add_epoch_gaps(gaps, inst, ch_names)
        return
    annotations = inst.annotations
    onsets = onsets_from_start(annotations, inst)
    spans = seconds_to_spans(onsets, annotations.duration, inst.info["sfreq"])
    for (start, stop), label, names in zip(
        spans, annotations.description, annotations.ch_names, strict=True
    ):
        label = label.lower()
        # "edge" alone would also catch a user's "edge of seizure".
        if label in ("edge", "edge boundary"):
            gaps.joins.add(int(start))
        elif label.startswith("bad" if reject_by_annotation else "bad_acq_skip"):
            gaps.add(start, stop, _rows_named(names, ch_names) if names else None)


def _add_epoch_gaps(gaps: Gaps, epochs: mne.BaseEpochs, ch_names: list[str]) -> None:
    annotations = epochs.annotations
    if not any(label.lower().startswith("bad") for label in annotations.description):
        return
    # MNE's per-epoch view omits the channels, so each label becomes its own index.
    epochs = epochs.copy()
    epochs.annotations.description = np.arange(len(annotations)).astype(str)
    for epoch, entries in enumerate(epochs.get_annotations_per_epoch()):
        for onset, duration, index in entries:
            if annotations.description[int(index)].lower().startswith("bad"):
                seconds = np.array([onset, onset + duration]) - epochs.tmin
                start, stop = np.round(seconds * epochs.info["sfreq"])
                names = annotations.ch_names[int(index)] or ch_names
                rows = np.array(_rows_named(names, ch_names)) + epoch * len(ch_names)
                gaps.add(start, stop, rows)


def _rows_named(names: tuple[str, ...] | list[str], ch_names: list[str]) -> list[int]:
    return [ch_names.index(name) for name in names if name in ch_names]


class Survey:
    """Finds non-finite, flat and clipped data, one chunk after another."""

    def __init__(self, gaps: Gaps) -> None:
        self._gaps, self._edges = gaps, gaps.take_edges()
        shape = (gaps.n_rows, len(self._edges) - 1)
        self._lowest, self._highest = np.full(shape, np.inf), np.full(shape, -np.inf)
        self._resting_share = np.zeros(gaps.n_rows)
        self.non_finite = np.zeros(gaps.n_rows, dtype=bool)

    def inspect(self, data: NDArray, start: int) -> None:
        """Take in the samples of all rows from ``start`` on."""
        stop = start + data.shape[1]
        takes = np.flatnonzero((self._edges[:-1] < stop) & (self._edges[1:] > start))
        cuts = np.maximum(self._edges[takes] - start, 0)
        parts = np.split(data, cuts[1:], axis=1)
        lowest = np.column_stack([part.min(axis=1) for part in parts])
        highest = np.column_stack([part.max(axis=1) for part in parts])
        finite_rows = (np.isfinite(lowest) & np.isfinite(highest)).all(axis=1)
        for row in np.flatnonzero(~finite_rows):
            finite = np.isfinite(data[row])
            self.non_finite[row] = True
            for first, last in find_spans(~finite) + start:
                self._gaps.add(first, last, [int(row)])
            lowest[row] = np.minimum.reduceat(np.where(finite, data[row], np.inf), cuts)
            highest[row] = np.maximum.reduceat(
                np.where(finite, data[row], -np.inf), cuts
            )
        self._lowest[:, takes] = np.minimum(self._lowest[:, takes], lowest)
        self._highest[:, takes] = np.maximum(self._highest[:, takes], highest)

        sample = data[:, :-2:_CLIPPING_STRIDE]
        resting = (sample == lowest.min(axis=1, keepdims=True)) | (
            sample == highest.max(axis=1, keepdims=True)
        )
        if resting.any():
            resting &= sample == data[:, 1:-1:_CLIPPING_STRIDE]
            resting &= sample == data[:, 2::_CLIPPING_STRIDE]
            resting &= (highest > lowest).any(axis=1, keepdims=True)
            weight = _CLIPPING_STRIDE / self._gaps.n_times
            self._resting_share += resting.sum(axis=1) * weight

    def drop_flat_takes(self) -> NDArray[np.bool_]:
        """Make a gap of each take in which a row never changes; return those rows."""
        flat = self._lowest == self._highest
        for row, take in np.argwhere(flat):
            self._gaps.add(self._edges[take], self._edges[take + 1], [row])
        return flat.any(axis=1)

    @property
    def clipped(self) -> NDArray[np.bool_]:
        """The rows that look clipped."""
        return self._resting_share > _CLIPPED_SHARE
