"""Adding waves to a recording, at sizes relative to its own background."""

from functools import cached_property

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

from .._inputs import brain_channels, resolve_picks
from . import _waves
from ._head import Head

_NEIGHBOUR_SHARE = 0.5
# Sizes on the scalp are measured in this band, as those of real discharges were.
_BAND_HZ = (3.0, 40.0)
_ECG_VOLTS, _ECG_NOISE = 1e-3, 0.01


def _robust_spreads(data: NDArray) -> NDArray[np.float64]:
    return np.array(
        [stats.median_abs_deviation(x[np.isfinite(x)], scale="normal") for x in data]
    )


class Planter:
    """Changes a loaded Raw. Each method returns the channels, the strongest first.

    ``on_scalp`` says whether any wave will have a field.
    """

    def __init__(
        self, raw: mne.io.BaseRaw, rng: np.random.Generator, *, on_scalp: bool
    ) -> None:
        self._raw, self._rng = raw, rng
        self._picks = resolve_picks(raw.info, None)
        self._spreads = _robust_spreads(raw.get_data(self._picks))
        if on_scalp:
            self.head = Head(raw.info, brain_channels(raw, None)[0])
            data = raw.get_data(self.head.rows)
            known = np.isfinite(data)
            data[~known] = 0.0
            if not self.head.is_bipolar:
                data -= data.mean(axis=0)
            spreads = _robust_spreads(np.where(known, self._in_band(data), np.nan))
            # A flat or missing channel must not set a wave's size.
            self._band_spreads = np.where(spreads > 0, spreads, np.inf)

    @cached_property
    def _band(self) -> NDArray[np.float64]:
        sfreq = self._raw.info["sfreq"]
        band = np.minimum(_BAND_HZ, 0.45 * sfreq)
        return signal.butter(4, band, "bandpass", fs=sfreq, output="sos")

    def _in_band(self, data: NDArray) -> NDArray[np.float64]:
        return signal.sosfiltfilt(self._band, data, padtype=None)

    def _add(self, rows: list[int], middle: int, waves: NDArray) -> None:
        start = middle - waves.shape[1] // 2
        times = slice(start, start + waves.shape[1])
        self._raw[rows, times] = self._raw[rows, times][0] + waves

    def on_neighbours(self, middle: int, wave: NDArray) -> list[str]:
        """Add a wave to one channel, and at half its size to those listed beside it."""
        picks = self._picks
        focus = int(self._rng.integers(len(picks)))
        rows = [picks[i] for i in (focus, focus - 1, focus + 1) if 0 <= i < len(picks)]
        sizes = np.array([1.0, _NEIGHBOUR_SHARE, _NEIGHBOUR_SHARE])[: len(rows)]
        self._add(rows, middle, np.outer(self._spreads[focus] * sizes, wave))
        return [self._raw.ch_names[row] for row in rows]

    def on_scalp(
        self, middle: int, wave: NDArray, field: NDArray, height: float
    ) -> list[str]:
        """Add a wave with a field, ``height`` robust SDs high where it stands out most.

        The channels returned have at least half of the largest amplitude.
        """
        sizes = np.abs(field)
        prominence = (sizes / self._band_spreads).max() * np.abs(
            self._in_band(wave)
        ).max()
        gains = field * (height / prominence if prominence else 0.0)
        self._add(self.head.rows, middle, gains[:, np.newaxis] * wave)
        order = np.argsort(-sizes, kind="stable")[: np.sum(sizes >= sizes.max() / 2)]
        return [self._raw.ch_names[self.head.rows[index]] for index in order]

    def artefact(self, label: str, middle: int) -> tuple[list[str], int]:
        """Add a muscle burst or another artefact; also return its mark's length."""
        rng, sfreq = self._rng, self._raw.info["sfreq"]
        if label == "muscle":
            wave = _waves.muscle(rng, sfreq)
            return self.on_neighbours(middle, wave), len(wave)
        head, length = self.head, 0
        if label == "blink":
            wave, field, heights = _waves.blink(rng, sfreq), head.blink(), (8, 20)
        elif label == "pop":
            wave, field, heights = _waves.pop(rng, sfreq), head.electrode(rng), (8, 60)
        elif label == "vertex_wave":
            field = head.patch(np.array([0.0, 0.0, 1.0]), 30.0)
            wave, heights = _waves.vertex_wave(rng, sfreq), (4, 8)
        else:
            wave = _waves.chewing(rng, sfreq, len(head.rows))
            field, heights, length = head.jaw(), (8, 20), wave.shape[1]
        return self.on_scalp(middle, wave, field, rng.uniform(*heights)), length

    def heartbeat(self, height: float) -> tuple[list[str], NDArray[np.intp]]:
        """Add an ECG channel and its trace on the scalp; also return the beats."""
        raw, rng = self._raw, self._rng
        ecg, beats = _waves.heartbeats(rng, raw.info["sfreq"], raw.n_times)
        names = self.on_scalp(raw.n_times // 2, ecg, self.head.heart(), height)
        ecg += _ECG_NOISE * rng.standard_normal(len(ecg))
        info = mne.create_info(["ECG"], raw.info["sfreq"], "ecg")
        lead = mne.io.RawArray(
            _ECG_VOLTS * ecg[np.newaxis], info, raw.first_samp, verbose="error"
        )
        raw.add_channels([lead], force_update_info=True)
        return names, beats
