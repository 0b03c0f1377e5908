"""Phase congruency and spike scores for every sample."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import check_memory, check_option
from ._scanner import PUBLISHED_METHODS, Scanner


@mne.verbose
def phase_congruency(
    raw: mne.io.BaseRaw,
    *,
    method: str = "modified",
    picks: Any = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> NDArray[np.float64]:
    r"""Measure how well the phases of five frequency bands agree at each sample.

    Parameters
    ----------
    raw : instance of mne.io.Raw
        The recording, sampled at 64 Hz or more. It need not be preloaded.
    method : "modified" | "denoised" | "traditional"
        The form of the measure; see the notes.
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the data channels not marked bad.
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
    scanner = Scanner(raw, method, picks, None, reject_by_annotation, n_jobs)
    return _gather(scanner, normalize=False)


@mne.verbose
def spike_score(
    raw: mne.io.BaseRaw,
    *,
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
    raw : instance of mne.io.Raw
        The recording, sampled at 64 Hz or more. It need not be preloaded.
    method : "adaptive" | "modified" | "denoised" | "traditional"
        ``"adaptive"`` is described in the notes. The others are
        :func:`phase_congruency` divided by its highest value so far, so they are 1
        at the start of a recording and after each gap.
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the data channels not marked bad.
    blink_channels : "auto" | pair of str | None
        The channels above the two eyes, with which ``"adaptive"`` recognises blinks.
        They are read whether picked or not. ``"auto"`` takes Fp1 and Fp2, however
        spelled, if both are there and good; with None each channel stands alone.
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
    The adaptive score sums the log-Gabor coefficients of neighbouring scales (4 and
    8, 8 and 16, 16 and 32 Hz) into :math:`S_k`, whose real part is large where
    their phases meet in a peak or a trough:

    .. math::

        \max_k \frac{w_k |\operatorname{Re} S_k|}{\sqrt{B_k^2 + D_k^2}}

    :math:`B_k` is the typical :math:`|S_k|` in the 4 s before or after, whichever is
    larger, and :math:`w_k` is 1.45 for the slowest pair and 1 for the others. The
    discount :math:`D_k` grows with muscle activity, blinks, electrode pops and runs
    of a rhythm; see :ref:`spikes-adaptive`. The score is 0 within 0.1 s of an edge
    or of a stretch where the signal stands still.

    Examples
    --------
    >>> raw, truth = rp.simulation.simulate_spikes(n_spikes=1, n_muscle=0)
    >>> highest = rp.spike_score(raw).max(axis=0).argmax()
    >>> bool(abs(raw.times[highest] - truth.onset[0]) < 0.05)
    True
    """
    scanner = Scanner(raw, method, picks, blink_channels, reject_by_annotation, n_jobs)
    return _gather(scanner, normalize=True)


def _gather(scanner: Scanner, *, normalize: bool) -> NDArray[np.float64]:
    shape = (scanner.recording.n_rows, scanner.recording.n_times)
    check_memory(
        8 * shape[0] * shape[1],
        f"A value for each of {shape[0]} channels and {shape[1]:,} samples",
        "Pick fewer channels, crop, or use annotate_spikes, which works in pieces.",
    )
    result = np.empty(shape)
    for start, values in scanner.scan(normalize=normalize):
        result[:, start : start + values.shape[1]] = values
    return result
