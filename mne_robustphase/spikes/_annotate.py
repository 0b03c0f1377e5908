"""Candidate spikes as Annotations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne

from .._inputs import check_positive, check_probability, spans_to_annotations, warn
from ..dsp.spikes import THRESHOLD, Retention
from ._channels import searched_rows
from ._published import PUBLISHED_METHODS
from ._scanner import Scanner
from ._summary import ScoreSummary, window_reach

# Each found about 80% of the simulated discharges that the settings were chosen on.
DEFAULT_THRESHOLDS = {
    "adaptive": THRESHOLD,
    "modified": 0.8,
    "denoised": 0.7,
    "traditional": 0.95,
}


@mne.verbose
def annotate_spikes(
    raw: mne.io.BaseRaw,
    *,
    method: str = "adaptive",
    threshold: float | None = None,
    keep: float | None = None,
    window: float = 2.5,
    picks: Any = None,
    blink_channels: str | Sequence[str] | None = "auto",
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> mne.Annotations:
    """Mark the moments that may hold an interictal spike or sharp wave.

    This is a research tool that shortens a review. It does not diagnose.

    Parameters
    ----------
    raw : instance of mne.io.Raw
        The recording, sampled at 64 Hz or more. One that isn't preloaded is read a
        little at a time.
    method : "adaptive" | "modified" | "denoised" | "traditional"
        The score; see :func:`spike_score`.
    threshold : float | None
        An event is where the score of any channel exceeds this. None is 6
        for ``"adaptive"``. For the others it is the paper's β, between 0
        and 1, and None is 0.8, 0.7 and 0.95, in the order above.
    keep : float | None
        In place of ``threshold``, the share of the recording to keep, between 0 and
        1. The threshold is then the lowest with which :func:`reduce_recording` keeps
        no more than that, even in a recording without spikes.
    window : float
        The recording window in seconds that ``keep`` reckons with.
    picks : str | array-like | slice | None
        The channels to search, as in MNE. None takes the good data channels, less any
        that are not brain signal by their label or because they record the heart. A
        warning names those. Channels given by name are always searched.
    blink_channels : "auto" | pair of str | None
        The channels above the two eyes, with which ``"adaptive"`` recognises blinks.
        ``"auto"`` takes Fp1 and Fp2, however spelled, if both are there and good. They,
        the other good scalp channels and the ECG are consulted whether picked or not.
        With None each channel stands strictly alone: no eyes, no field and no ECG.
    reject_by_annotation : bool
        Whether to leave out the spans whose label starts with ``BAD``.
    n_jobs : int | None
        The number of threads; -1 uses all cores.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    annotations : instance of mne.Annotations
        One ``"spike"`` for each event, or none. Detections up to 0.2 s apart are one
        event, which lasts from the first to the last of them. ``ch_names`` lists its
        channels, the strongest first, and ``extras`` has its highest ``"score"``.

    See Also
    --------
    add_annotations, export_annotations, reduce_recording
    mne_robustphase.spikes.spike_events
    mne_robustphase.spikes.sensitivity_curve

    Examples
    --------
    >>> raw, truth = rp.simulation.simulate_spikes(duration=30.0, n_spikes=3)
    >>> spikes = rp.annotate_spikes(raw)
    >>> bool(np.allclose(spikes.onset, truth.onset[truth.description == "spike"],
    ...                  atol=0.15))
    True
    >>> sorted(spikes.extras[0])
    ['score']
    """
    rows = searched_rows(raw, picks)
    scanner = Scanner(raw, method, rows, blink_channels, reject_by_annotation, n_jobs)
    reach = window_reach(window, raw.info["sfreq"])
    if keep is None:
        threshold = _check_threshold(threshold, method)
        summary = ScoreSummary(scanner)
    elif threshold is None:
        keep = check_probability(keep, "keep")
        summary = ScoreSummary(scanner)
        threshold = Retention.from_score(summary.highest, reach).threshold_for(keep)
        if threshold == summary.highest.max() > 0:
            warn(
                f"keep={keep:g} is {keep * raw.duration:.3g} s, too little for even "
                f"the highest score with window={window:g}. Raise keep or shorten "
                "window."
            )
    else:
        raise ValueError(
            f"Give threshold or keep, not both; got {threshold} and {keep}."
        )
    events = list(summary.events(threshold))
    mne.utils.logger.info(f"Found {len(events)} events above {threshold:.4g}.")
    return spans_to_annotations(
        [(start, stop) for start, stop, _, _ in events],
        "spike",
        [names for *_, names in events],
        info=raw.info,
        first_samp=raw.first_samp,
        extras=[{"score": score} for _, _, score, _ in events],
    )


def _check_threshold(threshold: float | None, method: str) -> float:
    if threshold is None:
        return DEFAULT_THRESHOLDS[method]
    threshold = check_positive(threshold, "threshold", zero=True)
    if method in PUBLISHED_METHODS and threshold > 1:
        raise ValueError(
            f"threshold must be from 0 to 1 for method={method!r}, whose score is a "
            f"share of its running peak; got {threshold:g}."
        )
    return threshold
