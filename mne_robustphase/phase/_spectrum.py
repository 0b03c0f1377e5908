"""A recording's spectrum: its peak, and a picture of the background fit."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from .._inputs.channels import describe_channel
from .._inputs.checks import check_instance, check_positive, warn
from .._inputs.recording import Recording
from ..dsp.background import MIN_NEIGHBOURS, Neighbours, fit_power_law, frame_length
from ._analysis import Analysis
from ._background import Spectra, fill_spectra, neighbours_of
from ._design import passband
from ._filters import Perturbation, Prototype
from ._plot import first_few

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A peak is taken seriously from twice the background up.
_CLEAR_PEAK = 2.0


def _measure(
    recording: Recording, neighbours: Neighbours, runs: list[int]
) -> tuple[NDArray, NDArray]:
    """Return each channel's summed densities over some runs, and its frame count."""
    spectra = {
        run: [Spectra(recording, neighbours, recording.runs[run])] for run in runs
    }
    fill_spectra(recording, spectra, None)
    sums, counts = zip(
        *(each.by_channel() for (each,) in spectra.values()), strict=True
    )
    return np.sum(sums, axis=0), np.sum(counts, axis=0)


@mne.verbose
def find_peak_frequency(
    inst: mne.io.BaseRaw | mne.BaseEpochs,
    *,
    fmin: float = 4.0,
    fmax: float = 30.0,
    picks: Any = None,
    reject_by_annotation: bool = True,
    verbose: bool | str | int | None = None,
) -> float:
    """Find the frequency at which a rhythm stands highest above the 1/f background.

    Each channel's power is divided by the background that :func:`compute_phase` would
    fit beside it, and the ratios are averaged, so channels of any type and scale count
    alike. A warning tells when nothing stands out.

    Parameters
    ----------
    inst : instance of mne.io.Raw | instance of mne.Epochs
        The data, preloaded or not.
    fmin, fmax : float
        The range to search, in Hz.
    picks, reject_by_annotation, verbose
        As in :func:`compute_phase`.

    Returns
    -------
    freq : float
        In Hz.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(freq=11.3)
    >>> round(rp.find_peak_frequency(raw), 1)
    11.3
    """
    recording = Recording(inst, picks=picks, reject_by_annotation=reject_by_annotation)
    if check_positive(fmin, "fmin") >= check_positive(fmax, "fmax"):
        raise ValueError(f"fmin ({fmin:g} Hz) must be below fmax ({fmax:g} Hz).")
    if not recording.spans:
        raise ValueError("There is no peak to find, since no data are usable.")
    sfreq, limits = recording.sfreq, passband(recording.info)
    longest = max(span.stop - span.start for span in recording.spans)
    width = min(2.0, fmin / 2)
    n_frame = frame_length(fmin, width, sfreq, longest)
    spacing = sfreq / n_frame
    # One bin more at each end shows whether an end of the range is a summit.
    first = max(np.ceil(max(fmin, limits[0]) / spacing) - 1, 2)
    last = min(min(fmax, limits[1]) // spacing + 1, n_frame // 2 - 1)
    beside = {
        index: neighbours.bins
        for index in range(int(first), int(last) + 1)
        for neighbours in [
            Neighbours.around(index * spacing, width, sfreq, n_frame, limits)
        ]
        if len(neighbours.bins) >= MIN_NEIGHBOURS
    }
    if len(beside) < 3:
        raise ValueError(
            f"No peak can be sought from {fmin:g} to {fmax:g} Hz: the recording passes "
            f"{limits[0]:g} to {limits[1]:g} Hz, and its longest clean stretch is "
            f"{longest / sfreq:.3g} s. Give the frequency yourself."
        )
    highest = max(max(beside), *(bins[-1] for bins in beside.values()))
    runs = sorted({span.run for span in recording.spans})
    sums, counts = _measure(
        recording, Neighbours(n_frame, np.arange(highest + 1), sfreq), runs
    )
    if not counts.any():
        raise ValueError(
            "There is no peak to find: the data are flat nearly throughout."
        )
    sums, counts = sums[counts > 0], counts[counts > 0]
    ratios = np.empty((len(beside), len(sums)))
    for ratio, (index, bins) in zip(ratios, beside.items(), strict=True):
        level, _ = fit_power_law(bins / index, sums[:, bins], counts)
        ratio[:] = sums[:, index] / counts / np.exp(level)
    # On this scale one odd channel cannot outvote the others.
    votes = np.log1p(ratios).mean(axis=1)

    summits = find_peaks(votes)[0]
    peak = summits[votes[summits].argmax()] if len(summits) else votes.argmax()
    freq = list(beside)[peak] * spacing
    if len(summits):  # the top of a parabola through three bins
        before, top, after = np.log(np.expm1(votes[peak - 1 : peak + 2]))
        freq += (after - before) / (4 * top - 2 * (before + after)) * spacing
    if (height := ratios[peak].mean()) < _CLEAR_PEAK:
        warn(
            f"No rhythm stands out from {fmin:g} to {fmax:g} Hz: the best, {freq:.1f} "
            f"Hz, has only {height:.1f} times the background's power."
        )
    return float(np.clip(freq, fmin, fmax))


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
    under the peak, where the background would be. Of joined runs, the longest is shown.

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
    from ..viz.spectrum import Spectrum, plot_spectra

    check_instance(inst, "inst")
    analysis = Analysis(
        inst,
        check_positive(freq, "freq"),
        bandwidth=bandwidth,
        picks=first_few(inst.info, picks),
        prototype=prototype,
        perturbation=perturbation,
        reject_by_annotation=reject_by_annotation,
    )
    recording, (band,) = analysis.recording, analysis.bands
    runs = {span.run for span in recording.spans} or {0}
    run = max(runs, key=lambda index: len(recording.runs[index]))
    beside = neighbours_of(band, recording, recording.runs[run])
    if len(beside.bins) < MIN_NEIGHBOURS:
        raise ValueError(
            f"There is no background beside {freq:g} Hz to show: the data are too "
            "short or too narrowly filtered."
        )
    # The fit is that of compute_phase; a second, wider spectrum is for the eye.
    level, slope = fit_power_law(beside.freqs, *_measure(recording, beside, [run]))
    last = min(
        2 * max(beside.bins[-1], int(freq * beside.n_frame / band.sfreq)), beside.hop
    )
    wide = Neighbours(beside.n_frame, np.arange(2, last), band.sfreq)
    sums, counts = _measure(recording, wide, [run])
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
