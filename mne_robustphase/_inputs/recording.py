"""Raw or Epochs as rows of clean spans, read a chunk at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .channels import pick_channels
from .checks import check_instance, name_some, warn
from .gaps import Gaps, Span, Survey, add_annotated_gaps

# Up to this many values (64 MB) are read at once, and more in chunks of a quarter.
CHUNK_VALUES = 2**23


@dataclass(frozen=True, eq=False)
class Chunk:
    """The samples from ``start`` to ``stop`` and a halo, with the spans among them."""

    start: int
    stop: int
    spans: list[Span]
    data: NDArray[np.float64]
    data_start: int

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
        if first < self.data_start or last > self.data_start + self.data.shape[1]:
            raise IndexError(f"Samples {first} to {last} are beyond the chunk's halo.")
        data = self.data[span.index, first - self.data_start : last - self.data_start]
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


class Recording:
    """The picked channels of Raw or Epochs, as rows that share one time axis.

    A row is a channel of a Raw, or one channel of one epoch (epoch by epoch).
    No samples of a Raw are read before ``spans`` or ``chunks`` is used, so the
    size of a request can be checked first.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        *,
        picks: Any = None,
        reject_by_annotation: bool = True,
    ) -> None:
        check_instance(inst, "inst")
        self._picks, self.info = pick_channels(inst.info, picks)
        self._reject_by_annotation = reject_by_annotation
        self._loaded: NDArray[np.float64] | None = None
        self.ch_names: list[str] = list(self.info["ch_names"])
        self.sfreq: float = self.info["sfreq"]
        self.is_epochs = isinstance(inst, mne.BaseEpochs)
        if self.is_epochs:
            # Loading drops bad epochs, which must not happen to the caller's.
            inst = inst if inst.preload else inst.copy().load_data()
            if not len(inst):
                raise ValueError(
                    "The Epochs are empty. See epochs.drop_log for what removed them."
                )
        self.inst = inst
        self.n_times = len(inst.times) if self.is_epochs else int(inst.n_times)
        self.n_rows = len(self.ch_names) * (len(inst) if self.is_epochs else 1)

    @cached_property
    def _gaps(self) -> Gaps:
        gaps = Gaps(self.n_rows, self.n_times)
        add_annotated_gaps(gaps, self.inst, self.ch_names, self._reject_by_annotation)
        return gaps

    @cached_property
    def takes(self) -> list[range]:
        """The samples of each of the recordings that were joined into this one."""
        return [range(*ends) for ends in pairwise(self._gaps.take_edges())]

    @cached_property
    def spans(self) -> list[Span]:
        """The clean spans, in order of their start. Warns of what is lost."""
        gaps = self._gaps
        survey = Survey(gaps)
        for start, stop in self._windows("Checking", 0, 1):
            survey.inspect(self._read(start, stop), start)
        for rows, problem in (
            (survey.non_finite, "NaN or infinite samples are left out of {}."),
            (survey.drop_flat_takes(), "Flat data are left out: {}."),
            (
                survey.clipped,
                "The signal looks clipped in {}, which distorts it. Mark those "
                "spans with mne.preprocessing.annotate_amplitude.",
            ),
        ):
            if rows.any():
                warn(problem.format(self.name_rows(np.flatnonzero(rows))))
        spans = gaps.spans()
        if not spans:
            warn(
                "No usable data: every sample is flat, NaN or inside a BAD annotation "
                "(reject_by_annotation=False keeps the last)."
            )
        return spans

    def name_rows(self, rows: NDArray[np.intp]) -> str:
        """Name the channels of some rows, for a message."""
        channels = np.unique(rows % len(self.ch_names))
        return name_some([self.ch_names[channel] for channel in channels])

    def chunks(self, task: str, *, halo: int = 0, copies: int = 1) -> Iterator[Chunk]:
        """Read the recording in order, with ``halo`` samples more on each side.

        ``task`` labels the progress bar, which shows when there are several chunks.
        Work that makes several ``copies`` of each sample gets shorter chunks.
        """
        spans = self.spans
        starts = np.array([span.start for span in spans])
        stops = np.array([span.stop for span in spans])
        for start, stop in self._windows(task, halo, copies):
            inside = np.flatnonzero((starts < stop) & (stops > start))
            first, last = max(start - halo, 0), min(stop + halo, self.n_times)
            yield Chunk(
                start, stop, [spans[i] for i in inside], self._read(first, last), first
            )

    def _windows(self, task: str, halo: int, copies: int) -> Iterator[tuple[int, int]]:
        fitting = CHUNK_VALUES // (self.n_rows * copies)
        length = max(fitting // 4, 2 * halo, 1)
        if self.is_epochs or max(fitting, length) >= self.n_times:
            yield 0, self.n_times
            return
        for start in mne.utils.ProgressBar(range(0, self.n_times, length), mesg=task):
            yield start, min(start + length, self.n_times)

    def _read(self, start: int, stop: int) -> NDArray[np.float64]:
        if self._loaded is not None:
            return self._loaded[:, start:stop]
        if self.is_epochs:
            data = self.inst.get_data(picks=self._picks).reshape(self.n_rows, -1)
        else:
            # In MNE 1.11, get_data builds the whole recording's times at every call.
            data, _ = self.inst[self._picks, start:stop]
        if np.iscomplexobj(data):
            raise ValueError(
                "The data are complex, as after apply_hilbert. Pass the real signal "
                "from before that step."
            )
        data = np.asarray(data, dtype=np.float64)
        if stop - start == self.n_times:
            self._loaded = data
        return data
