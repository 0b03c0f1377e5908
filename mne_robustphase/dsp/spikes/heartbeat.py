"""Taking the heartbeat's trace out of a score, without hiding what meets it."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .grid import Grid, unit_slopes
from .line_length import band_slopes, line_length
from .sliding import median_of_known, widen
from .transients import THRESHOLD

_SHORTEST_BEAT_SECONDS, _LONGEST_BEAT_SECONDS = 0.3, 1.5
# The trace of one beat, round its R wave, and how much its timing may vary.
_BEFORE_SECONDS, _AFTER_SECONDS, _JITTER_SECONDS = 0.15, 0.35, 0.02
_FEWEST_BEATS, _MOST_BEATS = 3, 48
# What the usual score at each moment of the beat is brought down to.
_USUAL_SCORE = THRESHOLD / 2


def find_qrs(ecg: NDArray[np.float64], grid: Grid) -> NDArray[np.intp]:
    """Return the samples of the QRS complexes of a 1-D signal, of either polarity."""
    slopes, _ = unit_slopes(ecg, grid.sfreq)
    lengths = line_length(band_slopes(slopes, grid), grid)
    usual = np.median(widen(lengths, grid.cells(_LONGEST_BEAT_SECONDS / 2)))
    distance = grid.cells(_SHORTEST_BEAT_SECONDS)
    return grid.step * signal.find_peaks(lengths, usual / 2, distance=distance)[0]


def discount_beats(score: NDArray, beats: NDArray[np.intp], sfreq: float) -> None:
    """Scale each row down, in place, at the moments of a beat when it is usually high.

    The median over beats is high only for what comes with most of them. A discharge
    that meets a beat by chance stands above that, and other channels are untouched.
    """
    before, after = round(_BEFORE_SECONDS * sfreq), round(_AFTER_SECONDS * sfreq)
    whole = beats[(beats >= before) & (beats + after <= score.shape[1])]
    if len(whole) < _FEWEST_BEATS:
        return
    sample = whole[:: -(-len(whole) // _MOST_BEATS)]
    usual = median_of_known(score[:, np.arange(-before, after)[:, np.newaxis] + sample])
    usual = widen(np.fmax(usual, _USUAL_SCORE), round(_JITTER_SECONDS * sfreq))
    gains = _USUAL_SCORE / usual
    for start in (beats - before).tolist():
        part = score[:, max(start, 0) : max(start + before + after, 0)]
        part *= gains[:, max(-start, 0) :][:, : part.shape[1]]
