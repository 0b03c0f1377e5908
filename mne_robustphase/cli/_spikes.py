"""The spikes command's work on one recording."""

import mne
import numpy as np

from .._inputs import Recording, clock_time, place_marks, resolve_picks
from ..spikes import annotate_spikes
from ..viz import plot_strongest_events, plot_timeline
from ._report import Findings

_LISTED_EVENTS = 50
_NOTE = (
    "These are candidates for a person to review. This is a research tool and not a "
    "diagnostic one: its accuracy has been measured on simulated spikes only, never "
    "against an expert's marks."
)


def analyse_spikes(
    raw: mne.io.BaseRaw,
    *,
    threshold: float | None,
    keep: float | None,
    picks: list[str] | None,
    n_jobs: int,
) -> Findings:
    """Annotate the candidate spikes, and describe them."""
    events = annotate_spikes(
        raw, threshold=threshold, keep=keep, picks=picks, n_jobs=n_jobs
    )
    marks = place_marks(events, raw)
    onsets = marks.onsets
    scores = np.array([extra["score"] for extra in events.extras])
    rate = 60 * len(events) / raw.duration
    row = {
        "result": f"Candidate spikes: {len(events)} ({rate:.1f} a minute).",
        "n_channels": len(resolve_picks(raw.info, picks)),
        "n_events": len(events),
        "events_per_minute": round(rate, 3),
        "highest_score": round(float(scores.max()), 2) if len(events) else None,
    }
    if not len(events):
        if not Recording(raw, picks=picks).spans:
            raise ValueError("Nothing could be searched for spikes.")
        return Findings(row, marks, [], [], _NOTE)
    figures = [
        (
            "Strongest events",
            plot_strongest_events(raw, events),
            "The events of highest score, with the channels that they name in colour.",
        ),
        (
            "All events",
            plot_timeline(onsets, scores, raw.duration),
            "Each dot is one event.",
        ),
    ]
    listed = [
        [
            clock_time(onsets[index]),
            f"{scores[index]:.1f}",
            ", ".join(events.ch_names[index]),
        ]
        for index in np.argsort(-scores, kind="stable")[:_LISTED_EVENTS]
    ]
    table = (f"The {len(listed)} highest scores", ["Time", "Score", "Channels"], listed)
    return Findings(row, marks, figures, [table], _NOTE)
