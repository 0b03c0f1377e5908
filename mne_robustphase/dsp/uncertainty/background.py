"""The background under a band, from a power law fitted to the neighbouring bands."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

MIN_NEIGHBOURS = 5
# Hann frames that overlap by half carry this much independent information each.
_INDEPENDENT_SHARE = 0.947
# Stretches with more than this times the median power are artefacts, not background.
_ARTEFACT_RATIO = 4.0
# A real spectrum strays from a power law by about this much, in natural log units.
_LEAST_SCATTER = 0.1
_BIWEIGHT_CUTOFF = 4.685
_SCALE_STRIDE = 61
_N_ANCHORS = 8
_FITS_AT_ONCE = 512


def frame_length(freq: float, bandwidth: float, sfreq: float, n_times: int) -> int:
    """Return an even number of samples that resolves a band from its neighbours."""
    seconds = max(min(4 / bandwidth, 4.0), 12 / freq, 1.0)
    return 2 * max(min(round(seconds * sfreq / 2), n_times // 2), 1)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The bins of a short transform that lie beside a band."""

    n_frame: int
    bins: NDArray[np.intp]
    sfreq: float

    @classmethod
    def around(
        cls,
        freq: float,
        bandwidth: float,
        sfreq: float,
        n_frame: int,
        passband: tuple[float, float],
    ) -> "Neighbours":
        """Choose bins clear of the band's own rhythm and inside the pass band."""
        spacing = sfreq / n_frame
        gap = bandwidth / 2 + 2 * spacing
        width = np.clip(max(5 * bandwidth, 0.6 * freq), 8 * spacing, 30 * spacing)
        freqs = fft.rfftfreq(n_frame, 1 / sfreq)
        offsets = abs(freqs - freq) + 1e-9
        usable = (offsets >= gap) & (offsets <= gap + width)
        # Offset and drift leak into the first bins; filters sag before their cut-off.
        usable &= freqs >= max((freq - gap) * 0.4, 2.5 * spacing, passband[0] + spacing)
        usable &= freqs <= 0.95 * passband[1]
        return cls(n_frame, np.flatnonzero(usable), sfreq)

    @property
    def freqs(self) -> NDArray[np.float64]:
        """The bins' frequencies in Hz."""
        return self.bins * self.sfreq / self.n_frame

    @property
    def hop(self) -> int:
        """Samples from one frame to the next."""
        return self.n_frame // 2

    def densities(self, data: NDArray) -> tuple[NDArray, NDArray[np.bool_]]:
        """Return each frame's power per Hz, (n_rows, n_frames, n_bins).

        Also which frames hold a signal: a flat one says nothing of the background.
        """
        halves = data.reshape(len(data), -1, self.hop)
        # Each half frame is transformed once, for the few bins needed. Two halves make
        # a frame, and the Hann window is a sum of three neighbouring bins.
        padded = self._padded_bins
        # Without its offset and its unit, the signal can do with single precision.
        scale = np.ptp(data[:, ::_SCALE_STRIDE], axis=1)[:, np.newaxis, np.newaxis]
        scale[scale == 0] = 1.0
        unitless = np.empty(halves.shape, np.float32)
        np.multiply(halves - data[:, :1, np.newaxis], 1 / scale, out=unitless)
        of_halves = (unitless @ self._transform).view(np.complex64)
        plain = of_halves[:, 1:] * (1 - 2 * (padded % 2)).astype(np.complex64)
        plain += of_halves[:, :-1]
        spectra = plain[..., 1:-1] - 0.5 * (plain[..., :-2] + plain[..., 2:])
        power = np.square(abs(spectra).take(self.bins - padded[0] - 1, axis=-1) * scale)
        flat = halves[..., 0] == halves[..., -1]
        flat[flat] = np.ptp(halves[flat], axis=-1) == 0
        flat = flat[:, :-1] | flat[:, 1:]
        power[flat] = 0.0
        return power, ~flat

    @cached_property
    def _padded_bins(self) -> NDArray[np.intp]:
        return np.arange(self.bins[0] - 1, self.bins[-1] + 2)

    @cached_property
    def _transform(self) -> NDArray[np.float32]:
        """Half a frame's Fourier matrix, scaled to a density, as real pairs."""
        circle = np.exp(-2j * np.pi * np.arange(self.n_frame) / self.n_frame)
        circle *= np.sqrt(4 / (3 * self.sfreq * self.n_frame))
        steps = np.outer(np.arange(self.hop), self._padded_bins)
        return circle.astype(np.complex64)[steps % self.n_frame].view(np.float32)


def pool_typical(sums: NDArray, counts: NDArray) -> tuple[NDArray, NDArray]:
    """Add up the stretches of (n_rows, n_stretches, n_bins), without artefacts."""
    present = counts > 0
    means = sums / np.maximum(counts, 1)[..., np.newaxis]
    shape = _median(means, present[..., np.newaxis])
    levels = np.mean(means / np.maximum(shape, np.finfo(float).tiny), axis=-1)
    typical = present & (levels <= _ARTEFACT_RATIO * _median(levels, present))
    return np.einsum("rsb,rs->rb", sums, typical), np.sum(counts * typical, axis=1)


def _median(values: NDArray, present: NDArray) -> NDArray:
    """Return the upper median along axis 1 of the values that are present."""
    ordered = np.sort(np.where(present, values, np.inf), axis=1)
    return np.take_along_axis(ordered, present.sum(axis=1, keepdims=True) // 2, axis=1)


def fit_power_law(
    freqs: NDArray, sums: NDArray, counts: NDArray
) -> tuple[NDArray, NDArray]:
    """Fit ``log density = level + slope log f`` to sums of ``counts`` frames.

    Peaks, mains hum, notches and a filter's roll-off are outliers to the fit. ``sums``
    is (..., n_bins); the level and slope are NaN where there are no frames.
    """
    level, slope = np.full((2, counts.size), np.nan)
    flat_sums, flat_counts = sums.reshape(-1, len(freqs)), counts.ravel()
    fitted = np.flatnonzero(flat_counts > 0)
    for first in range(0, len(fitted), _FITS_AT_ONCE):
        batch = fitted[first : first + _FITS_AT_ONCE]
        count = flat_counts[batch, np.newaxis]
        dof = np.maximum(count * _INDEPENDENT_SHARE, 1.0)
        # The log of a noisy density is too low on average, by a known amount.
        logs = np.log(np.maximum(flat_sums[batch] / count, np.finfo(float).tiny))
        logs += np.log(dof) - special.digamma(dof)
        scatter = np.maximum(np.sqrt(special.polygamma(1, dof)), _LEAST_SCATTER)
        level[batch], slope[batch] = _robust_lines(np.log(freqs), logs, scatter)
    return level.reshape(counts.shape), slope.reshape(counts.shape)


def _robust_lines(x: NDArray, y: NDArray, scatter: NDArray) -> tuple[NDArray, NDArray]:
    """Start from the best line through two points, then refine with the biweight."""
    anchors = np.unique(np.linspace(0, len(x) - 1, _N_ANCHORS).round().astype(int))
    left, right = anchors[np.array(np.triu_indices(len(anchors), 1))]
    slopes = (y[:, right] - y[:, left]) / (x[right] - x[left])
    levels = y[:, left] - slopes * x[left]
    misses = abs(
        y[:, np.newaxis] - levels[..., np.newaxis] - slopes[..., np.newaxis] * x
    )
    best = np.minimum(misses, 5 * scatter[..., np.newaxis]).sum(axis=-1).argmin(axis=1)
    residuals = misses[np.arange(len(y)), best]
    scatter = np.maximum(scatter, 1.4826 * np.median(residuals, axis=1, keepdims=True))
    for _ in range(6):
        weights = (
            np.maximum(1 - (residuals / (_BIWEIGHT_CUTOFF * scatter)) ** 2, 0) ** 2
        )
        weights /= weights.sum(axis=1, keepdims=True)
        x_mean = weights @ x
        centred = x - x_mean[:, np.newaxis]
        slope = np.sum(weights * centred * y, 1) / np.sum(weights * centred**2, 1)
        level = np.sum(weights * y, axis=1) - slope * x_mean
        residuals = y - level[:, np.newaxis] - slope[:, np.newaxis] * x
    return level, slope


def variance_in_band(
    level: NDArray, slope: NDArray, freqs: NDArray, gain: NDArray
) -> NDArray:
    """Integrate power laws under a squared gain, given on an even grid of ``freqs``.

    The result is the variance of each of the analytic signal's two parts.
    """
    weights = gain**2 * (freqs[1] - freqs[0])
    inside = (weights > 1e-8 * weights.max()) & (freqs > 0)
    log_freqs, weights = np.log(freqs[inside]), weights[inside]
    # Across a band the integral is a smooth function of the slope alone.
    centre = np.average(log_freqs, weights=weights)
    slopes = np.linspace(-8.0, 8.0, 129)
    shapes = np.log(np.exp(np.outer(slopes, log_freqs - centre)) @ weights)
    return np.exp(level + slope * centre + np.interp(slope, slopes, shapes))
