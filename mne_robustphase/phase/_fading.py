"""The three-filter test: whether a rhythm faded, or left the band."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import check_instance, check_positive
from ..dsp import find_spans
from ._compute_phase import compute_phase

if TYPE_CHECKING:
    import pandas as pd

# In units of 1 / bandwidth, the time over which an envelope can change.
_SHORTEST_RHYTHM = 2.0
_LOOK_BACK = 20.0
_LOOK_AHEAD = 2.0
# Rises of a side band by less than this many σ are within the background's own.
_LEAST_RISE = 1.0


@mne.verbose
def classify_envelope_drops(
    raw: mne.io.BaseRaw,
    freq: float = 10.0,
    *,
    bandwidth: float | None = None,
    shift: float | None = None,
    p_false_alarm: float = 0.01,
    picks: Any = None,
    reject_by_annotation: bool = True,
    verbose: bool | str | int | None = None,
) -> "pd.DataFrame":
    """Tell whether a rhythm faded or drifted out of the band, each time it was lost.

    Three filters are compared (Sameni and Seraj 2017, §3.1): the band's own, and one
    on each side. When a rhythm fades, all three envelopes fall. When it drifts, the
    envelope on that side rises, and passes the test of reliability.

    Parameters
    ----------
    raw : instance of mne.io.Raw
        The recording.
    freq : float
        The centre frequency in Hz.
    bandwidth : float | None
        The full width of each pass band in Hz. None takes 2 Hz, or half of ``freq`` if
        that is less, which leaves room for the filter below.
    shift : float | None
        The side filters' distance from ``freq`` in Hz. None takes ``bandwidth``.
    p_false_alarm : float
        As in :meth:`.PhaseEstimate.reliable`.
    picks, reject_by_annotation, verbose
        As in :func:`.compute_phase`.

    Returns
    -------
    drops : pandas.DataFrame
        A row for each unreliable span that follows a reliable one of at least
        ``2 / bandwidth`` seconds: ``channel``, ``onset`` and ``duration`` in seconds,
        and ``cause``, which is ``"fading"``, ``"drift up"`` or ``"drift down"``.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(snr_db=20, bursts=[(0, 30)])
    >>> rp.phase.classify_envelope_drops(raw, 10.0, picks=0).cause.tolist()
    ['fading']
    """
    import pandas as pd

    check_instance(raw, "raw", epochs=False)
    freq = check_positive(freq, "freq")
    if bandwidth is None:
        bandwidth = min(2.0, freq / 2)
    bandwidth = check_positive(bandwidth, "bandwidth")
    shift = bandwidth if shift is None else check_positive(shift, "shift")
    est = compute_phase(
        raw,
        [freq, freq - shift, freq + shift],
        bandwidth=bandwidth,
        picks=picks,
        decim=max(int(raw.info["sfreq"] / (16 * bandwidth)), 1),
        reject_by_annotation=reject_by_annotation,
    )
    sfreq = est.info["sfreq"]
    unit = sfreq / bandwidth
    rows = []
    for name, envelopes, snr, reliable, valid in zip(
        est.ch_names,
        est.envelope,
        est.snr,
        est.reliable(p_false_alarm),
        est.valid,
        strict=True,
    ):
        drops = dict(find_spans(valid[0] & ~reliable[0]).tolist())
        for start, stop in find_spans(reliable[0]).tolist():
            if stop in drops and stop - start >= _SHORTEST_RHYTHM * unit:
                cause = _cause(envelopes, snr, reliable, range(start, stop), unit)
                rows.append((name, stop / sfreq, (drops[stop] - stop) / sfreq, cause))
    return pd.DataFrame(rows, columns=["channel", "onset", "duration", "cause"])


def _cause(
    envelopes: NDArray, snr: NDArray, reliable: NDArray, rhythm: range, unit: float
) -> str:
    """Compare each side while the rhythm was at full height, and just after."""
    first = max(rhythm.start, rhythm.stop - round(_LOOK_BACK * unit))
    centre = envelopes[0, first : rhythm.stop]
    full = first + np.flatnonzero(centre >= np.median(centre))
    fallen = first + np.flatnonzero(centre >= np.median(centre) / 2)[-1]
    after = slice(fallen, fallen + round(_LOOK_AHEAD * unit))
    in_sigmas = [np.sqrt(2 * snr[1:, times]) for times in (full, after)]
    rise = np.nanmedian(in_sigmas[1], axis=1) - np.median(in_sigmas[0], axis=1)
    took_over = reliable[1:, after] & (envelopes[1:, after] > envelopes[0, after])
    rise[~(took_over.mean(axis=1) > 0.5)] = -np.inf
    if not rise.max() > _LEAST_RISE:
        return "fading"
    return ("drift down", "drift up")[rise.argmax()]
