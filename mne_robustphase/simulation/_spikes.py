"""Interictal discharges and muscle bursts at known times."""

from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

from .._inputs import (
    check_count,
    check_instance,
    check_memory,
    check_positive,
    check_seed,
    resolve_picks,
    spans_to_annotations,
)
from ..dsp.uncertainty import power_law_noise

# The channels of Logesparan and Rodriguez-Villegas 2010, as a ring round the head.
_CH_NAMES = ("Fp1", "F7", "T3", "T5", "O1", "O2", "T6", "T4", "F8", "Fp2")
_VOLTS, _EXPONENT = 2e-6, 1.0
# Each event has a slot of its own, at least this long, and this far from its ends.
_SLOT_SECONDS, _MARGIN_SECONDS = 2.0, 0.8
_NEIGHBOUR_SHARE = 0.5
_LOWEST_SFREQ, _WIDEST_SECONDS = 64.0, 0.4
_OVERSAMPLING = 8


def simulate_spikes(
    background: mne.io.BaseRaw | None = None,
    *,
    duration: float = 60.0,
    sfreq: float = 256.0,
    n_spikes: int = 8,
    width: float | tuple[float, float] = (0.04, 0.14),
    amplitude: float | tuple[float, float] = (5.0, 10.0),
    slow_wave: float = 0.5,
    n_muscle: int = 2,
    random_state: Any = 0,
) -> tuple[mne.io.BaseRaw, mne.Annotations]:
    """Simulate spikes and muscle bursts, in 1/f noise or in a real recording.

    Each spike has a random polarity, asymmetry and sharpness. It appears on one
    channel, and at half its size on those listed before and after it.

    Parameters
    ----------
    background : instance of mne.io.Raw | None
        A recording to plant the events in; a copy is changed, in its good data
        channels. None draws 1/f noise on ten EEG channels.
    duration : float
        In seconds. Not used with a ``background``.
    sfreq : float
        The sampling rate in Hz, 64 or more. Not used with a ``background``.
    n_spikes : int
        The number of spikes. Spikes and bursts need 2 s of recording each.
    width : float | tuple of float
        A spike's length at its base in seconds, up to 0.4, or a range to draw from.
    amplitude : float | tuple of float
        A spike's height in robust standard deviations of its channel (1.48 median
        absolute deviations), or a range to draw from.
    slow_wave : float
        The probability that a slow wave of opposite sign follows a spike.
    n_muscle : int
        The number of muscle bursts: 0.5 to 1.5 s of noise above 20 Hz, with 2 to 4
        times the channel's standard deviation.
    random_state : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed.

    Returns
    -------
    raw : instance of mne.io.Raw
        The simulated recording. The events are not among its annotations.
    truth : instance of mne.Annotations
        A ``"spike"`` of no duration at each peak and a ``"muscle"`` over each burst,
        naming the channels, the strongest first.

    Examples
    --------
    >>> raw, truth = rp.simulation.simulate_spikes(n_spikes=5, n_muscle=1)
    >>> truth.count()
    {'muscle': 1, 'spike': 5}
    """
    labels = ["spike"] * check_count(n_spikes, "n_spikes", minimum=0)
    labels += ["muscle"] * check_count(n_muscle, "n_muscle", minimum=0)
    widths, heights = _check_range(width, "width"), _check_range(amplitude, "amplitude")
    if widths[1] > _WIDEST_SECONDS:
        raise ValueError(f"width is in seconds, up to {_WIDEST_SECONDS}; got {width}.")
    if check_positive(slow_wave, "slow_wave", zero=True) > 1:
        raise ValueError(f"slow_wave is a probability, up to 1; got {slow_wave}.")
    rng = np.random.default_rng(check_seed(random_state))
    raw = _background(background, duration, sfreq, rng)
    sfreq, picks = raw.info["sfreq"], resolve_picks(raw.info, None)
    spreads = [
        stats.median_abs_deviation(row[np.isfinite(row)], scale="normal")
        for row in raw.get_data(picks)
    ]

    runs, ch_names = [], []
    labels = rng.permutation(labels).tolist()
    for label, middle in zip(labels, _draw_times(raw, len(labels), rng), strict=True):
        if label == "spike":
            wave = _spike(rng, sfreq, rng.uniform(*widths), rng.random() < slow_wave)
            wave *= rng.uniform(*heights) * rng.choice([-1, 1])
        else:
            wave = _muscle(rng, sfreq)
        start, stop = middle - len(wave) // 2, middle + len(wave) // 2 + 1
        focus = int(rng.integers(len(picks)))
        rows = [picks[i] for i in (focus, focus - 1, focus + 1) if 0 <= i < len(picks)]
        for row in rows:
            size = spreads[focus] * (1.0 if row == rows[0] else _NEIGHBOUR_SHARE)
            raw[row, start:stop] = raw[row, start:stop][0] + size * wave
        runs.append((middle, middle) if label == "spike" else (start, stop))
        ch_names.append([raw.ch_names[row] for row in rows])
    return raw, spans_to_annotations(
        runs, labels, ch_names, info=raw.info, first_samp=raw.first_samp
    )


def _check_range(value: Any, name: str) -> tuple[float, float]:
    ends = list(value) if isinstance(value, tuple | list) else [value, value]
    ends = [check_positive(end, name) for end in ends]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError(f"{name} must be a number or (lowest, highest), got {value}.")
    return ends[0], ends[1]


def _background(
    raw: mne.io.BaseRaw | None, duration: float, sfreq: float, rng: np.random.Generator
) -> mne.io.BaseRaw:
    if raw is not None:
        check_instance(raw, "background", epochs=False)
        duration, sfreq = raw.duration, raw.info["sfreq"]
    if check_positive(sfreq, "sfreq") < _LOWEST_SFREQ:
        raise ValueError(f"sfreq must be {_LOWEST_SFREQ:g} Hz or more, got {sfreq:g}.")
    n_times = max(round(check_positive(duration, "duration") * sfreq), 1)
    n_rows = len(_CH_NAMES if raw is None else raw.ch_names)
    check_memory(24.0 * n_rows * n_times, "The simulation", "Make it shorter.")
    if raw is not None:
        return raw.copy().load_data(verbose="error")
    info = mne.create_info(list(_CH_NAMES), sfreq, "eeg")
    info["description"] = "Simulated data"
    noise = _VOLTS * power_law_noise(rng, n_rows, n_times, sfreq, _EXPONENT)
    return mne.io.RawArray(noise, info, verbose="error")


def _draw_times(raw: mne.io.BaseRaw, count: int, rng: np.random.Generator) -> NDArray:
    slot = raw.duration / max(count, 1)
    if count and slot < _SLOT_SECONDS:
        raise ValueError(
            f"{count} events need {count * _SLOT_SECONDS:g} s, and the recording has "
            f"{raw.duration:g} s. Lower n_spikes or n_muscle."
        )
    offsets = _MARGIN_SECONDS + rng.random(count) * (slot - 2 * _MARGIN_SECONDS)
    return np.round((slot * np.arange(count) + offsets) * raw.info["sfreq"]).astype(int)


def _spike(
    rng: np.random.Generator, sfreq: float, width: float, slow_wave: bool
) -> NDArray:
    """Draw a spike of height 1 that peaks on the middle sample."""
    half = int(0.7 * sfreq) * _OVERSAMPLING
    times = np.arange(-half, half + 1) / (sfreq * _OVERSAMPLING)
    rise = rng.uniform(0.3, 0.5) * width
    pointed = np.interp(times, [-rise, 0, width - rise], [0, 1, 0])
    roundness = rng.random()
    wave = (1 - roundness) * pointed + roundness * np.sin(np.pi / 2 * pointed) ** 2
    if slow_wave:
        ends = width - rise + np.array([0, rng.uniform(0.15, 0.4)])
        wave -= rng.uniform(0.25, 0.6) * np.sin(np.interp(times, ends, [0, np.pi]))
    # Decimating stands in for the amplifier's anti-aliasing filter.
    wave = signal.resample_poly(wave, 1, _OVERSAMPLING)
    return wave / wave[len(wave) // 2]


def _muscle(rng: np.random.Generator, sfreq: float) -> NDArray:
    length = 2 * round(rng.uniform(0.25, 0.75) * sfreq) + 1
    band = [20.0, min(150.0, 0.45 * sfreq)]
    sos = signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
    noise = signal.sosfilt(sos, rng.laplace(size=length))
    return rng.uniform(2, 4) * noise / noise.std() * signal.windows.tukey(length)
