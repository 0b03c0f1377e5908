"""The phase command's frequency, and what the spectrum's peaks say of it."""

import math

import pandas as pd

from .._inputs import Recording, warn
from ..phase import find_peak_frequency

_LOWEST, _HIGHEST = 4.0, 30.0  # where a frequency is sought, in Hz
# Widths are measured with some scatter, and a slight excess costs little.
_TOLERATED_EXCESS = 1.25


class Peaks:
    """A recording's spectral peaks, and ``freq``: the one given, or else the best."""

    def __init__(self, recording: Recording, freq: float | None) -> None:
        self._is_given = freq is not None
        if freq is None:
            freq = round(
                find_peak_frequency(recording.inst, picks=recording.ch_names), 2
            )
        self.freq = freq
        self._table: pd.DataFrame | None = None

    def width(self, bandwidth: float) -> float | None:
        """Return the median width of the peaks at the frequency, if there are any."""
        if (table := self._table) is None:
            return None
        near = abs(table.freq - self.freq) <= table.width.clip(lower=bandwidth) / 2
        return round(float(table.width[near].median()), 2) if near.any() else None

    def warn_if_wider_than(self, bandwidth: float) -> None:
        """Warn when the band cuts off much of the rhythm."""
        width = self.width(bandwidth)
        if width is not None and width > _TOLERATED_EXCESS * bandwidth:
            wider = min(math.ceil(2 * width) / 2, 1.5 * self.freq)
            warn(
                f"The band is too narrow: the peak at {self.freq:g} Hz is {width:.1f} "
                f"Hz wide and the band {bandwidth:g} Hz, so the phase misses the "
                f"rhythm's quicker changes. Try --bandwidth {wider:g}."
            )

    def introduction(self, bandwidth: float) -> str:
        """Begin the result's sentence, with where its frequency comes from."""
        at = f"At {self.freq:g} Hz"
        if self._table is None or self.width(bandwidth) is not None:
            return at if self._is_given else f"{at} (the peak)"
        if self._is_given:
            return f"No channel has a peak in this band. {at}"
        return (
            f"No channel has a peak from {_LOWEST:g} to {_HIGHEST:g} Hz, so there is "
            f"no rhythm to follow. {at}, for want of a better frequency"
        )

    def of(self, channel: str) -> str:
        """List a channel's peaks."""
        if (table := self._table) is None:
            return ""
        freqs = sorted(table.freq[table.channel == channel])
        return ", ".join(f"{freq:.1f}" for freq in freqs) or "none"
