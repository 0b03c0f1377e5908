"""A picture of the background fit."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._engine import (
    Perturbation,
    PhasePipeline,
    Prototype,
    neighbours_of,
    summed_densities,
)
from .._inputs import check_instance, check_positive, describe_channel
from ..dsp.uncertainty import MIN_NEIGHBOURS, Neighbours, fit_power_law
from ._plot import first_few

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@mne.verbose
def plot_background(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    freq: float = 10.0,
    *,
    bandwidth: float = 2.0,
    picks: Any = None,
    prototype: Prototype = "moving_average",
    perturbation: Perturbation | None = Perturbation(),
    reject_by_annotation: bool = True,
    show: bool = True,
    verbose: bool | str | int | None = None,
) -> "Figure":
    """Plot the spectrum, the background fitted beside a band, and the band's filters.

    Look at this before trusting the test of reliability: the fitted line should pass
    under the peak, where the background would be. Of joined takes it shows the longest.

    Parameters
    ----------
    inst : instance of mne.io.Raw | instance of mne.Epochs
        The data, preloaded or not.
    freq : float
        The centre frequency in Hz.
    bandwidth : float
        The full width of the pass band in Hz.
    picks : str | array-like | slice | None
        Up to four channels. None takes the first data channel.
    prototype, perturbation, reject_by_annotation
        As in :func:`.compute_phase`.
    show : bool
        Whether to show the figure.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The spectrum above the filters, for each channel.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm()
    >>> fig = rp.phase.plot_background(raw, 10.0, show=False)
    """
    from ..viz import Spectrum, plot_spectra

    check_instance(inst, "inst")
    pipeline = PhasePipeline(
        inst,
        check_positive(freq, "freq"),
        bandwidth=bandwidth,
        picks=first_few(inst.info, picks),
        prototype=prototype,
        perturbation=perturbation,
        reject_by_annotation=reject_by_annotation,
    )
    recording, (band,) = pipeline.recording, pipeline.bands
    takes = {span.take for span in recording.spans} or {0}
    take = max(takes, key=lambda index: len(recording.takes[index]))
    beside = neighbours_of(band, recording, recording.takes[take])
    if len(beside.bins) < MIN_NEIGHBOURS:
        raise ValueError(
            f"There is no background beside {freq:g} Hz to show: the data are too "
            "short or too narrowly filtered."
        )
    # The fit is that of compute_phase; a second, wider spectrum is for the eye.
    level, slope = fit_power_law(
        beside.freqs, *summed_densities(recording, beside, [take])
    )
    last = min(
        2 * max(beside.bins[-1], int(freq * beside.n_frame / band.sfreq)), beside.hop
    )
    wide = Neighbours(beside.n_frame, np.arange(2, last), band.sfreq)
    sums, counts = summed_densities(recording, wide, [take])
    spectra = [
        Spectrum(
            *describe_channel(recording.info, index),
            density=sums[index] / (counts[index] or np.nan),
            fit=np.exp(level[index]) * wide.freqs ** slope[index],
        )
        for index in range(len(recording.ch_names))
    ]
    used = np.isin(wide.bins, beside.bins)
    return plot_spectra(spectra, wide.freqs, used, band.freqs, band.gains, show=show)
