"""The robust phase of a recording."""

from typing import Any

import mne
from numpy.typing import ArrayLike

from .._engine import (
    Perturbation,
    PhasePipeline,
    Prototype,
    gather,
)
from ._estimate import PhaseEstimate


@mne.verbose
def compute_phase(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    freqs: ArrayLike = 10.0,
    *,
    bandwidth: ArrayLike | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    prototype: Prototype = "moving_average",
    perturbation: Perturbation | None = Perturbation(),
    n_ensemble: int = 100,
    keep_members: bool = False,
    background_window: float | None = None,
    decim: int = 1,
    reject_by_annotation: bool = True,
    random_state: Any = 0,
    n_jobs: int | None = None,
    verbose: bool | str | int | None = None,
) -> PhaseEstimate:
    """Estimate phase, envelope and frequency, with their uncertainty.

    The data pass through an ensemble of slightly different zero-phase filters, whose
    outputs are averaged (Algorithm 1 of Sameni and Seraj 2017, and of Seraj and
    Sameni 2016). The background under the band is measured beside it, and gives each
    sample a signal-to-noise ratio, a phase interval and a test of reliability.

    Parameters
    ----------
    inst : instance of mne.io.Raw | instance of mne.Epochs
        The data, preloaded or not. Do not band-pass them first: the neighbouring
        frequencies are needed. They are not changed.
    freqs : float | array-like of float
        The centre frequencies in Hz. With a single number the results have no
        frequency axis.
    bandwidth : float | array-like of float | None
        The full width of the pass band in Hz, for all frequencies or for each. For
        the moving average it lies between the -3 dB points. None is 2 Hz, and below
        2 Hz the frequency itself.
    sfreq : float | None
        The sampling rate in Hz, for an array.
    picks : str | array-like | slice | None
        The channels, as in MNE. None takes the data channels that are not marked bad.
    prototype : str | Elliptic | Butterworth | Chebyshev1 | Chebyshev2
        The filter: ``"moving_average"`` (six passes; the shortest), ``"elliptic"``,
        ``"butterworth"``, ``"chebyshev1"`` or ``"chebyshev2"``, or an object that sets
        the options of one.
    perturbation : Perturbation | None
        How the members differ. None with ``n_ensemble=1`` is the conventional filter
        and Hilbert transform.
    n_ensemble : int
        The number of members.
    keep_members : bool
        Whether to offer every member's analytic signal as ``members``. That takes 16
        bytes for each member, channel and sample.
    background_window : float | None
        The length in seconds of a sliding window for the background, where that
        changes (sleep, long recordings); 10 or more is advisable. None measures it
        once for each joined run of a Raw, or over all epochs together.
    decim : int
        Keep every ``decim``-th sample of the results, which saves time and memory.
        The values that are kept do not change, beyond rounding.
    reject_by_annotation : bool
        Whether spans whose label starts with "bad" are left out. Their samples become
        NaN, and the data on each side are filtered apart. A span that names channels
        affects only those.
    random_state : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed of the perturbations.
    n_jobs : int | None
        The number of threads. The results do not depend on it.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    est : PhaseEstimate
        Arrays of shape ``([n_epochs,] n_channels[, n_freqs], n_times)``.

    See Also
    --------
    annotate_unreliable_phase : Mark a recording of any length without holding a result.
    find_peak_frequency : Choose ``freqs``.

    Examples
    --------
    >>> raw, truth = rp.simulation.simulate_rhythm(freq=10.0, snr_db=15.0)
    >>> est = rp.compute_phase(raw, 10.0, bandwidth=2.0)
    >>> est
    <PhaseEstimate | 4 channels, 10 Hz, 0 to 60 s at 250 Hz, 100 members>
    >>> error = np.angle(np.exp(1j * (est.phase - truth.phase)))
    >>> held = abs(error) <= est.phase_interval(level=0.95)
    >>> bool(0.92 < held[est.valid].mean() < 0.97)
    True
    """
    pipeline = PhasePipeline(
        inst,
        freqs,
        bandwidth=bandwidth,
        sfreq=sfreq,
        picks=picks,
        prototype=prototype,
        perturbation=perturbation,
        n_ensemble=n_ensemble,
        background_window=background_window,
        decim=decim,
        reject_by_annotation=reject_by_annotation,
        random_state=random_state,
        n_jobs=n_jobs,
    )
    return PhaseEstimate(pipeline.axes, gather(pipeline, keep_members), keep_members)
