"""The one path from a recording to fields, a chunk at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np

from .._inputs import (
    Chunk,
    Recording,
    Span,
    as_instance,
    check_count,
    check_positive,
    check_seed,
    name_key,
    warn,
)
from .axes import Axes, placement
from .background import Background, measure_backgrounds
from .band_design import design_bands
from .lazy_fields import FilteredFields
from .pieces import Dither, Piece
from .prototypes import Perturbation, Prototype
from .scheduling import PIECE_VALUES, run_all, split_rows

# Neighbouring pieces repeat a block, so a piece is not made much shorter than this.
_LEAST_BLOCKS_IN_PIECE = 12


class PhasePipeline:
    """A recording, its filters and its background, ready to be read in chunks.

    The options are those of ``compute_phase``. Without ``needs_background`` the pass
    that measures it is saved, and ``snr`` is NaN.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs,
        freqs: Any,
        *,
        bandwidth: Any = None,
        sfreq: float | None = None,
        picks: Any = None,
        prototype: Prototype = "moving_average",
        perturbation: Perturbation | None = Perturbation(),
        n_ensemble: int = 100,
        background_window: float | None = None,
        decim: int = 1,
        reject_by_annotation: bool = True,
        random_state: Any = 0,
        n_jobs: int | None = None,
        needs_background: bool = True,
    ) -> None:
        self.recording = recording = Recording(
            as_instance(inst, sfreq),
            picks=picks,
            reject_by_annotation=reject_by_annotation,
        )
        self.n_members = check_count(n_ensemble, "n_ensemble")
        if background_window is not None:
            background_window = check_positive(background_window, "background_window")
        seed = check_seed(random_state)
        self.bands = design_bands(
            recording.info,
            freqs,
            bandwidth,
            prototype,
            perturbation,
            self.n_members,
            seed,
        )
        self._window, self._needs_background = background_window, needs_background
        self._n_jobs = n_jobs
        self._dither = None
        if perturbation is not None and perturbation.dither:
            names = [name_key(name) for name in recording.ch_names]
            epochs = range(recording.n_rows // len(names))
            keys = [(seed, epoch, name) for epoch in epochs for name in names]
            self._dither = Dither(perturbation.dither, keys)
        self.axes = Axes(
            info=recording.info,
            freqs=np.array([band.freq for band in self.bands]),
            bandwidths=np.array([band.bandwidth for band in self.bands]),
            noise_bandwidths=np.array([band.noise_bandwidth for band in self.bands]),
            has_freq_axis=np.ndim(freqs) > 0,
            samples=range(0, recording.n_times, check_count(decim, "decim")),
            parameters={
                "prototype": str(prototype),
                "perturbation": str(perturbation),
                "n_ensemble": self.n_members,
                "background_window": background_window,
                "random_state": seed,
            },
            **placement(recording),
        )

    def chunks(self, task: str) -> Iterator[tuple[Axes, FilteredFields]]:
        """Yield the axes and fields of one stretch of time after another."""
        self._warn_if_short()
        backgrounds, step = self._backgrounds, self.axes.samples.step
        for chunk in self.recording.chunks(
            task,
            halo=max(band.halo for band in self.bands),
            copies=-(-len(self.bands) // step),
        ):
            samples = _on_grid(chunk.start, chunk.stop, step)
            if not samples:
                continue
            tasks = [
                (piece, chunk)
                for span in chunk.spans
                for piece in self._plan(chunk, span, backgrounds.get(span.take))
            ]
            pieces = run_all(Piece.filtered, tasks, self._n_jobs)
            yield replace(self.axes, samples=samples), self.assemble(pieces, samples)

    def assemble(self, pieces: list[Piece], samples: range) -> FilteredFields:
        """Make fields of the pieces that cover these samples."""
        shape = (self.recording.n_rows, len(self.bands))
        return FilteredFields(pieces, shape, samples, self.n_members, self._n_jobs)

    def _plan(
        self, chunk: Chunk, span: Span, backgrounds: list[Background] | None
    ) -> Iterator[Piece]:
        first, last = chunk.overlap(span)
        for index, band in enumerate(self.bands):
            background = None if backgrounds is None else backgrounds[index]
            n_signals = len(band.gains if self._dither else band.components)
            cost = max(n_signals // band.step, 1)
            block = band.size * band.step
            length = max(PIECE_VALUES // cost, _LEAST_BLOCKS_IN_PIECE * block)
            for start in range(first, last, length):
                stop = min(start + length, last)
                if samples := _on_grid(start, stop, self.axes.samples.step):
                    padded = stop - start + 2 * band.padding
                    for part in split_rows(span, cost * padded):
                        yield Piece(
                            band, index, part, samples, background, self._dither
                        )

    @cached_property
    def _backgrounds(self) -> dict[int, list[Background]]:
        if not self._needs_background:
            return {}
        recording = self.recording
        found = measure_backgrounds(recording, self.bands, self._window, self._n_jobs)
        unknown = {
            row
            for span in recording.spans
            for background in found[span.take]
            for row in span.rows[np.isnan(background.variance[span.rows, 0])]
        }
        if unknown:
            warn(
                f"The background of {recording.name_rows(np.array(list(unknown)))} "
                "cannot be measured, so snr is NaN and nothing counts as reliable "
                "there. It needs clean stretches of a few seconds, and content on at "
                "least one side of the band: pass data that are not yet narrowly "
                "filtered."
            )
        return found

    def _warn_if_short(self) -> None:
        recording = self.recording
        band = max(self.bands, key=lambda band: band.reach)
        longest = max(
            (span.stop - span.start for span in recording.spans), default=None
        )
        # The filter is about three reaches long.
        if longest is not None and longest < 3 * band.reach:
            share = (
                "Under a third of the samples are"
                if longest > 2 * band.reach
                else "No sample is"
            )
            remedy = (
                "Compute the phase on the Raw and cut it with est.epoch()"
                if recording.is_epochs
                else "Use a longer recording"
            )
            warn(
                f"{share} valid at {band.freq:g} Hz: the filter needs a margin of "
                f"{band.reach / band.sfreq:.2f} s on each side, and the longest clean "
                f"stretch is {longest / band.sfreq:.3g} s. {remedy}, or widen "
                "bandwidth."
            )


def _on_grid(start: int, stop: int, step: int) -> range:
    return range(start + -start % step, stop, step)
