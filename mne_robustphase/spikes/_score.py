"""Phase congruency and spike scores for every sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import (
    as_instance,
    check_memory,
    check_option,
    resolve_picks,
    warn_if_out_of_place,
)
from ._published import PUBLISHED_METHODS
from ._scanner import Scanner


@mne.verbose
def phase_congruency(
    raw: Any,
    *,
    sfreq: float | None = None,
    method: str = "modified",
    picks: Any = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> NDArray[np.float64]:
    r"""Measure how well the phases of five frequency bands agree at each sample.

    Parameters
    ----------
    raw : instance of mne.io.Raw | ndarray, shape (n_channels, n_times) | SourceEstimate
        A continuous recording, sampled at 64 Hz or more. It need not be preloaded. The
        rows of an array count as EEG channels.
    sfreq : float | None
        The sampling rate in Hz, which only an array needs.
    method : "modified" | "denoised" | "traditional"
        The form of the measure; see the notes.
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the data channels not marked bad, with a
        warning for any that doesn't look like brain signal.
    reject_by_annotation : bool
        Whether to leave out the spans whose label starts with ``BAD``.
    n_jobs : int | None
        The number of threads; -1 uses all cores.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    congruency : ndarray, shape (n_channels, n_times)
        From 0 to 1; NaN where data are left out.

    See Also
    --------
    spike_score

    Notes
    -----
    This follows Logesparan and Rodriguez-Villegas 2010. After a high-pass at 0.1 Hz,
    five one-octave log-Gabor filters from 1.5 to 15.5 Hz give complex coefficients
    :math:`c_n`, and three from 15.5 to 64 Hz give :math:`c_m`:

    .. math::

        \frac{\max(|\sum_n c_n| - T, 0)}{\sum_n |c_n| + M + \epsilon}

    ``"traditional"`` (eq. 2) has :math:`T = M = 0`. ``"modified"`` (eq. 7) has the
    muscle activity :math:`M = \sum_m |c_m|`. ``"denoised"`` has a constant :math:`T`
    for each channel and unbroken span: the mean plus two standard deviations of a
    Rayleigh distribution with the median of :math:`|\sum_n c_n|`.

    Examples
    --------
    All phases agree at an impulse, though noise alone is not far behind:

    >>> data = np.random.default_rng(0).normal(size=(1, 2560))
    >>> data[0, 1280] = 1000.0
    >>> raw = mne.io.RawArray(data, mne.create_info(1, 256.0, "eeg"))
    >>> congruency = rp.phase_congruency(raw, method="traditional")
    >>> print(congruency[0, 1280].round(2), np.median(congruency).round(1))
    1.0 0.7
    """
    check_option(method, "method", PUBLISHED_METHODS)
    raw, rows = _continuous(raw, sfreq, picks)
    scanner = Scanner(raw, method, rows, None, reject_by_annotation, n_jobs)
    return _gather(scanner, normalize=False)


@mne.verbose
def spike_score(
    raw: Any,
    *,
    sfreq: float | None = None,
    method: str = "adaptive",
    picks: Any = None,
    blink_channels: str | Sequence[str] | None = "auto",
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> NDArray[np.float64]:
    r"""Compute the score that :func:`annotate_spikes` applies its threshold to.

    Parameters
    ----------
    raw : instance of mne.io.Raw | ndarray, shape (n_channels, n_times) | SourceEstimate
        A continuous recording, sampled at 64 Hz or more. It need not be preloaded. The
        rows of an array count as EEG channels.
    sfreq : float | None
        The sampling rate in Hz, which only an array needs.
    method : "adaptive" | "modified" | "denoised" | "traditional"
        ``"adaptive"`` is described in the notes. The others are
        :func:`phase_congruency` divided by its highest value so far, so they are 1
        at the start of a recording and after each gap.
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the data channels not marked bad, with a
        warning for any that doesn't look like brain signal.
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
    score : ndarray, shape (n_channels, n_times)
        In multiples of the background for ``"adaptive"``, from 0 to 1 for the
        others; NaN where data are left out.

    Notes
    -----
    The adaptive score is the larger of two: a channel's own, and that of the field.

    A channel's own score sums the log-Gabor coefficients of neighbouring scales (4 and
    8, 8 and 16, 16 and 32 Hz) into :math:`S_k`, whose real part is large where their
    phases meet in a peak or a trough. With :math:`A_k = w_k |\operatorname{Re} S_k|`,
    its square is

    .. math::

        \max_k \max \left( \frac{A_k^2}{B_k^2 + D_k^2},
        \frac{A_k^2 - 6^2 D_k^2}{B_k^2} \right)

    :math:`B_k` is the typical :math:`|S_k|` in the 4 s before or after, whichever is
    larger, and :math:`w_k` is 1.45 for the slowest pair and 1 for the others. The
    discount :math:`D_k` measures muscle activity, blinks, electrode pops and runs of a
    rhythm. The two forms meet at 6, and above that the score is proportional to a
    wave's size.

    The field's score needs 12 scalp channels or more. It is the fourth-highest of their
    line lengths over 60 ms, each divided by its median over 5 s, and is scaled so that
    3.2 medians score 6. No channel gets more than its own line length gives.

    :ref:`spikes-adaptive` explains both. The score is 0 within 0.1 s of an edge.

    Examples
    --------
    >>> raw, truth = rp.simulation.simulate_spikes(n_spikes=1, n_muscle=0)
    >>> highest = rp.spike_score(raw).max(axis=0).argmax()
    >>> bool(abs(raw.times[highest] - truth.onset[0]) < 0.05)
    True
    """
    raw, rows = _continuous(raw, sfreq, picks)
    scanner = Scanner(raw, method, rows, blink_channels, reject_by_annotation, n_jobs)
    return _gather(scanner, normalize=True)


def _continuous(
    data: Any, sfreq: float | None, picks: Any
) -> tuple[mne.io.BaseRaw, list[int]]:
    """Return the input as a Raw, and the picked rows if a result for them fits."""
    raw = as_instance(data, sfreq)
    if not isinstance(raw, mne.io.BaseRaw):
        given = "Epochs" if isinstance(raw, mne.BaseEpochs) else type(raw).__name__
        raise TypeError(
            "raw must be one continuous recording: an MNE Raw, an array of shape "
            f"(n_channels, n_times) or a source estimate; got {given}. Pass epochs one "
            "at a time."
        )
    rows = resolve_picks(raw.info, picks)
    check_memory(
        8 * len(rows) * int(raw.n_times),
        f"A value for each of {len(rows)} channels and {raw.n_times:,} samples",
        "Pick fewer channels, crop, or use annotate_spikes, which keeps far less.",
    )
    warn_if_out_of_place(raw, rows, picks)
    return raw, rows.tolist()


def _gather(scanner: Scanner, *, normalize: bool) -> NDArray[np.float64]:
    result = np.empty((len(scanner.ch_names), scanner.n_times))
    for start, values in scanner.scan(normalize=normalize):
        result[:, start : start + values.shape[1]] = values
    return result
