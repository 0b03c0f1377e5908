"""The phase command's work on one recording."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np

from .._engine import Axes, Fields, PhasePipeline, criterion, reliability_spans
from .._inputs import Marks
from ..dsp import wrap
from ..phase import PhaseEstimate, compute_phase, find_peak_frequency, plot_background
from ..simulation import simulate_rhythm
from ..viz import Map, plot_maps
from ._report import Findings

_COLUMNS = 1000
_NOTE = (
    "A sample is reliable when its envelope is so high that background alone would "
    "reach it 1% of the time. So a channel with about 1% has no rhythm in this band. "
    "Edges, gaps and BAD spans count as unreliable."
)


class _Tally:
    """Counts reliable samples as the parts of a recording pass by."""

    def __init__(self, axes: Axes) -> None:
        n_times = len(axes.samples)
        self._width = -(-n_times // _COLUMNS)
        self.sizes = np.diff([*range(0, n_times, self._width), n_times])
        self.reliable = np.zeros((axes.info["nchan"], len(self.sizes)))
        self.example: PhaseEstimate | None = None

    def watch(self, parts: Iterator[tuple[Axes, Any]]) -> Iterator[tuple[Axes, Fields]]:
        for axes, fields in parts:
            if self.example is None and fields["valid"].any():
                self.example = PhaseEstimate(axes, fields, False)
            start, stop = axes.samples.start, axes.samples.stop
            columns = np.arange(start // self._width, (stop - 1) // self._width + 1)
            cuts = np.maximum(columns * self._width - start, 0)
            for counts, passed in zip(
                self.reliable, fields.passes(criterion(axes))[:, 0], strict=True
            ):
                counts[columns] += np.add.reduceat(passed, cuts, dtype=int)
            yield axes, fields


def analyse_phase(
    raw: mne.io.BaseRaw,
    *,
    freq: float | None,
    bandwidth: float,
    background_window: float | None,
    min_duration: float | None,
    picks: list[str] | None,
    n_jobs: int,
) -> Findings:
    """Annotate the unreliable phase, and describe it."""
    origin = ""
    if freq is None:
        freq, origin = round(find_peak_frequency(raw, picks=picks), 2), " (the peak)"
    pipeline = PhasePipeline(
        raw,
        freq,
        bandwidth=bandwidth,
        picks=picks,
        background_window=background_window,
        n_jobs=n_jobs,
    )
    axes, tally = pipeline.axes, _Tally(pipeline.axes)
    spans = reliability_spans(
        axes,
        tally.watch(pipeline.chunks("Reliability")),
        criterion(axes),
        min_duration=min_duration or 0.0,
    )
    if tally.example is None:
        raise ValueError("No sample is valid, so there is no phase to report.")

    names = tally.example.ch_names
    shares = tally.reliable.sum(axis=1) / raw.n_times
    order = np.argsort(-shares, kind="stable")
    best = order[0]
    start = tally.example.times[
        max(tally.example.valid[best].argmax() - int(axes.sfreq), 0)
    ]
    overview = Map(f"{freq:g} Hz", tally.reliable / tally.sizes, None, names)
    figures = [
        (
            "Phase",
            tally.example.plot([best], tmin=start, show=False),
            f"The first seconds of {names[best]}, the most reliable channel.",
        ),
        (
            "Reliability",
            plot_maps(
                [overview], np.array([0, raw.duration]), "reliable", "", show=False
            ),
            "Where the phase is reliable, by channel.",
        ),
        (
            "Background",
            plot_background(
                raw, freq, bandwidth=bandwidth, picks=[names[best]], show=False
            ),
            "The test rests on the dashed line, which should pass under any peak.",
        ),
    ]
    row = {
        "result": (
            f"At {freq:g} Hz{origin}, bandwidth {bandwidth:g} Hz, the phase is "
            f"reliable {shares.mean():.0%} of the time on average, and "
            f"{shares[best]:.0%} in {names[best]}."
        ),
        "n_channels": len(names),
        "freq_hz": freq,
        "bandwidth_hz": bandwidth,
        "reliable_share": round(float(shares.mean()), 4),
        "best_channel": names[best],
        "best_reliable_share": round(float(shares[best]), 4),
    }
    table = [[names[index], f"{shares[index]:.1%}"] for index in order]
    return Findings(
        row,
        Marks.from_spans(*spans, axes.sfreq),
        figures,
        [("Channels", ["Channel", "Reliable"], table)],
        _NOTE,
    )


def simulate_demo() -> tuple[mne.io.BaseRaw, str]:
    """Return simulated bursts, and a sentence on how the estimate meets their truth."""
    bursts = [(2, 8), (12, 15), (19, 27), (33, 45), (50, 57)]
    raw, truth = simulate_rhythm(freq=10.0, snr_db=13.0, bursts=bursts)
    est = compute_phase(raw, 10.0)
    error = abs(wrap(est.phase - truth.phase))
    held = (error <= est.phase_interval())[est.valid & (truth.envelope > 0)]
    return raw, (
        f" The data are simulated: bursts fill {np.mean(truth.envelope > 0):.0%} of "
        "the time, and in them the 95% interval holds the true phase "
        f"{held.mean():.0%} of the time."
    )
