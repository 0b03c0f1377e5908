"""A recording's peak frequency."""

from typing import Any

import mne
import numpy as np
from scipy.signal import find_peaks

from .._engine import passband, summed_densities
from .._inputs import Recording, check_positive, warn
from ..dsp.uncertainty import MIN_NEIGHBOURS, Neighbours, fit_power_law, frame_length

# A peak is taken seriously from twice the background up.
_CLEAR_PEAK = 2.0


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
    takes = sorted({span.take for span in recording.spans})
    sums, counts = summed_densities(
        recording, Neighbours(n_frame, np.arange(highest + 1), sfreq), takes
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
