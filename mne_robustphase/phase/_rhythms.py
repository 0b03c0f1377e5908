"""The rhythms that a recording has: the peaks of its spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mne

from .._engine import Rhythms, as_recording
from .._inputs import warn

if TYPE_CHECKING:
    import pandas as pd


@mne.verbose
def find_rhythms(
    inst: Any,
    *,
    fmin: float = 2.0,
    fmax: float = 45.0,
    sfreq: float | None = None,
    picks: Any = None,
    reject_by_annotation: bool = True,
    verbose: bool | str | int | None = None,
) -> pd.DataFrame:
    """List the peaks of each channel's power spectrum.

    A peak is a summit that falls away on both sides, by at least 3 dB and by more than
    chance allows in this much data. A bend in the spectrum, a filter's edge or a
    plateau of muscle activity is none.

    Parameters
    ----------
    inst : instance of mne.io.Raw | instance of mne.Epochs
        The data, preloaded or not, or another input of :func:`compute_phase`.
    fmin, fmax : float
        The range to search, in Hz.
    sfreq, picks, reject_by_annotation, verbose
        As in :func:`compute_phase`.

    Returns
    -------
    rhythms : pandas.DataFrame
        A row for each peak, and none for a channel that has no peak:

        ``channel``
            The channel's name.
        ``freq``
            The peak's centre in Hz.
        ``width``
            Its full width at half its height, in Hz. Take a ``bandwidth`` at least
            as large.
        ``prominence``
            Its height over the spectrum on either side, in dB.

    Notes
    -----
    The spectra come from windows of 4 s, or 8 cycles of ``fmin`` if that is longer, or
    the length of an epoch if that is shorter. A pure tone is 1.4 Hz wide in a window of
    1 s and 0.36 Hz in one of 4 s. In EEG so narrow a line is usually equipment or an
    alias of the mains.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(freq=11.3, n_channels=2)
    >>> rp.find_rhythms(raw)[["channel", "freq", "width"]].round(1)
      channel  freq  width
    0  SIM001  11.3    0.4
    1  SIM002  11.3    0.4
    """
    import pandas as pd

    recording = as_recording(inst, sfreq, picks, reject_by_annotation)
    peaks = Rhythms(recording, fmin, fmax).peaks()
    table = pd.DataFrame(
        [(recording.ch_names[channel], *peak[:3]) for channel, peak in peaks],
        columns=["channel", "freq", "width", "prominence"],
    )
    return table.astype(dict.fromkeys(table.columns[1:], float))


@mne.verbose
def find_peak_frequency(
    inst: Any,
    *,
    fmin: float = 4.0,
    fmax: float = 30.0,
    sfreq: float | None = None,
    picks: Any = None,
    reject_by_annotation: bool = True,
    verbose: bool | str | int | None = None,
) -> float:
    """Find the frequency of a recording's strongest rhythm.

    Each peak of :func:`find_rhythms` votes with its prominence, so channels of any
    type and scale count alike. A line as narrow as a pure tone is usually equipment,
    and wins only if there is next to nothing else.

    Parameters
    ----------
    inst : instance of mne.io.Raw | instance of mne.Epochs
        The data, preloaded or not, or another input of :func:`compute_phase`.
    fmin, fmax : float
        The range to search, in Hz.
    sfreq, picks, reject_by_annotation, verbose
        As in :func:`compute_phase`.

    Returns
    -------
    freq : float
        In Hz. If no channel has a peak, a warning says so, and this is merely the
        highest bump of the mean spectrum.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(freq=11.3)
    >>> round(rp.find_peak_frequency(raw), 1)
    11.3
    """
    rhythms = Rhythms(
        as_recording(inst, sfreq, picks, reject_by_annotation), fmin, fmax
    )
    if (freq := rhythms.strongest()) is None:
        freq = rhythms.highest_bump()
        warn(
            f"No rhythm stands out from {fmin:g} to {fmax:g} Hz: no channel's spectrum "
            f"has a peak there. {freq:.1f} Hz is only its highest bump, and the phase "
            "there will mostly be unreliable."
        )
    return freq
