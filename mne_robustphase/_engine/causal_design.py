"""From a user's frequencies to checked designs of their forecast."""

from typing import Any

import mne

from .._inputs import warn
from ..dsp.causal import ForecastDesign
from .band_design import check_bands, design_bands, passband

# A filter's edge this near the centre frequency, as a share of it, is refused.
_NEAREST_EDGE = 0.3
_LEAST_RATIO_OF_EDGES = 4.0
_MOST_BANDS_IN_FREQ = 100
_MOST_SAMPLES_IN_CYCLE = 100_000


def design_forecasts(
    info: mne.Info, freqs: Any, bandwidth: Any, ahead: float = 0.0
) -> list[ForecastDesign]:
    """Design the forecast of what ``compute_phase`` gives offline, for each band."""
    for freq, width in zip(*check_bands(freqs, bandwidth), strict=True):
        _check_unfiltered(info, freq)
        _check_length(info["sfreq"], freq, width)
    designs = []
    for band in design_bands(info, freqs, bandwidth, "moving_average", None, 1, 0):
        design = ForecastDesign(band, ahead, passband(info))
        if not design.has_flanks:
            warn(
                f"The background at {band.freq:g} Hz cannot be measured, so snr is NaN "
                "and no rhythm is found. It needs content on at least one side of the "
                "band: narrow the bandwidth, or use data with a higher sampling rate."
            )
        designs.append(design)
    return designs


def _check_length(sfreq: float, freq: float, bandwidth: float) -> None:
    if bandwidth < freq / _MOST_BANDS_IN_FREQ:
        raise ValueError(
            f"A bandwidth of {bandwidth:g} Hz is too narrow to forecast at "
            f"{freq:g} Hz. Take {freq / _MOST_BANDS_IN_FREQ:g} Hz or more."
        )
    if sfreq / min(freq, bandwidth) > _MOST_SAMPLES_IN_CYCLE:
        raise ValueError(
            f"At {sfreq:g} Hz, the frequency ({freq:g} Hz) and the bandwidth "
            f"({bandwidth:g} Hz) must be at least "
            f"{sfreq / _MOST_SAMPLES_IN_CYCLE:g} Hz to be forecast. Raise them, "
            "or lower the sampling rate."
        )


def _check_unfiltered(info: mne.Info, freq: float) -> None:
    """Refuse data in which an earlier filter has spread the future over the past."""
    low, high = passband(info)
    filtered = (
        f"The data were filtered to {low:g} to {high:g} Hz (info['highpass'] and "
        "info['lowpass'])"
    )
    remedy = (
        f"Use the data from before that filter, or keep its edges below {freq / 2:g} "
        f"and above {2 * freq:g} Hz. If the filter was itself causal, as an "
        "amplifier's is, pass the data as an array."
    )
    if high > 0.45 * info["sfreq"]:  # no more than the amplifier's guard on aliasing
        high = float("inf")
    if (
        high <= _LEAST_RATIO_OF_EDGES * low
        or min(freq - low, high - freq) <= _NEAREST_EDGE * freq
    ):
        raise ValueError(
            f"{filtered}. A filter so narrow or so near has mixed later samples into "
            f"earlier ones, so the phase at {freq:g} Hz cannot come from the past "
            f"alone. {remedy}"
        )
    if low >= freq / 2 or high < 2 * freq:
        warn(
            f"{filtered}, which is near enough to {freq:g} Hz to mix some of the "
            f"future into its phase. {remedy}"
        )
