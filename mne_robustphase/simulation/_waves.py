"""The time courses of discharges and artefacts, each centred on its middle sample."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal

# The width at the base of each shape's sharp part, in seconds.
SHAPE_WIDTHS = {
    "spike": (0.03, 0.07),
    "sharp_wave": (0.07, 0.2),
    "polyspike": (0.03, 0.06),
    "spike_and_wave": (0.04, 0.08),
}
_HALF_SECONDS, _OVERSAMPLING = 0.7, 8


def _times(sfreq: float, oversampling: int = 1) -> NDArray[np.float64]:
    half = int(_HALF_SECONDS * sfreq) * oversampling
    return np.arange(-half, half + 1) / (sfreq * oversampling)


def _hump(times: NDArray, start: float, stop: float) -> NDArray[np.float64]:
    return np.sin(np.interp(times, [start, stop], [0, np.pi]))


def discharge(
    rng: np.random.Generator, sfreq: float, shape: str, width: float, slow_wave: bool
) -> NDArray[np.float64]:
    """Draw a discharge of one of the ``SHAPE_WIDTHS``, whose main peak is 1."""
    times = _times(sfreq, _OVERSAMPLING)
    rise = rng.uniform(0.3, 0.5) * width
    roundness = rng.random()

    def spike(at: float) -> NDArray[np.float64]:
        pointed = np.interp(times - at, [-rise, 0, width - rise], [0, 1, 0])
        return (1 - roundness) * pointed + roundness * np.sin(np.pi / 2 * pointed) ** 2

    wave, end = spike(0.0), width - rise
    if shape == "polyspike":
        for _ in range(rng.integers(2, 5)):
            at = end + rise + rng.uniform(0.0, 0.02)
            if at + width < _HALF_SECONDS / 2:
                wave += rng.uniform(0.5, 0.85) * spike(at)
                end = at + width - rise
    if shape == "spike_and_wave":
        # A brief trough, then a dome on the spike's side.
        wave -= rng.uniform(0.3, 0.6) * _hump(times, end, end + 0.07)
        stop = min(end + rng.uniform(0.27, 0.4), _HALF_SECONDS)
        wave += rng.uniform(0.5, 0.9) * _hump(times, end + 0.07, stop)
    elif slow_wave:
        stop = end + rng.uniform(0.15, 0.4)
        wave -= rng.uniform(0.25, 0.6) * _hump(times, end, stop)
    # Decimating stands in for the amplifier's anti-aliasing filter.
    wave = signal.resample_poly(wave, 1, _OVERSAMPLING)
    return wave / wave[len(wave) // 2]


def _muscle_noise(rng: np.random.Generator, sfreq: float, *shape: int) -> NDArray:
    band = [20.0, min(150.0, 0.45 * sfreq)]
    sos = signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
    return signal.sosfilt(sos, rng.laplace(size=shape))


def muscle(rng: np.random.Generator, sfreq: float) -> NDArray[np.float64]:
    """Draw a burst with a standard deviation of 2 to 4."""
    length = 2 * round(rng.uniform(0.25, 0.75) * sfreq) + 1
    noise = _muscle_noise(rng, sfreq, length)
    return rng.uniform(2, 4) * noise / noise.std() * signal.windows.tukey(length)


def chewing(rng: np.random.Generator, sfreq: float, n_rows: int) -> NDArray[np.float64]:
    """Draw three bites, with muscle activity of its own for each row."""
    times = _times(sfreq)
    bites = sum(_hump(times, at - 0.15, at + 0.15) for at in (-0.55, 0.0, 0.55))
    noise = _muscle_noise(rng, sfreq, n_rows, len(times))
    return bites * (noise / noise.std() + bites)


def blink(rng: np.random.Generator, sfreq: float) -> NDArray[np.float64]:
    """Draw a quick blink, with the undershoot that a high-pass gives it."""
    times, width = _times(sfreq), rng.uniform(0.2, 0.3)
    lid = np.sin(
        np.interp(times, [-0.4 * width, 0, 0.6 * width], [0, np.pi / 2, np.pi])
    )
    high_pass = signal.butter(1, rng.uniform(0.5, 1.5), "highpass", fs=sfreq)
    wave = signal.lfilter(*high_pass, lid**2) * signal.windows.tukey(len(times))
    return wave / wave.max()


def pop(rng: np.random.Generator, sfreq: float) -> NDArray[np.float64]:
    """Draw a jump of either sign that decays."""
    times = _times(sfreq)
    decay = (times >= 0) * np.exp(-np.abs(times) / rng.uniform(0.1, 0.3))
    return rng.choice([-1, 1]) * decay * signal.windows.tukey(len(times))


def vertex_wave(rng: np.random.Generator, sfreq: float) -> NDArray[np.float64]:
    """Draw a wave of 0.15 to 0.25 s between two smaller ones of the other sign."""
    times, half = _times(sfreq), rng.uniform(0.075, 0.125)
    flanks = 0.15 * _hump(times, -2 * half, -half) + 0.4 * _hump(times, half, 3 * half)
    return _hump(times, -half, half) ** 2 - flanks


def heartbeats(
    rng: np.random.Generator, sfreq: float, n_times: int
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Draw an ECG at 60 to 80 beats a minute; return it and its R waves' samples."""
    duration, period = n_times / sfreq, rng.uniform(0.75, 1.0)
    beats = np.cumsum(period * rng.uniform(0.93, 1.07, int(2 * duration) + 1)) - 0.4
    beats = beats[beats < duration - 1 / sfreq]
    ecg = np.zeros(n_times)
    # The time, half-width and height of the P, Q, R, S and T waves.
    waves = [
        (-0.16, 0.025, 0.1),
        (-0.03, 0.008, -0.1),
        (0.0, 0.011, 1.0),
        (0.03, 0.01, -0.25),
        (0.25, 0.05, 0.25),
    ]
    for beat in beats:
        near = np.arange(round((beat - 0.3) * sfreq), round((beat + 0.5) * sfreq))
        near = near[(near >= 0) & (near < n_times)]
        size = rng.uniform(0.9, 1.1)
        for at, width, height in waves:
            lags = (near / sfreq - beat - at) / width
            ecg[near] += size * height * np.exp(-(lags**2) / 2)
    return ecg, np.round(beats * sfreq).astype(np.intp)
