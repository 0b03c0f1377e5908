"""The phase command's frequency, and what the spectrum's peaks say of it."""

import math
from contextlib import suppress
from statistics import median

from .._engine import Rhythms
from .._inputs import Recording, warn
from ..dsp.uncertainty import Peak

_LOWEST, _HIGHEST = 4.0, 30.0  # where a frequency is sought, in Hz
# Widths are measured with some scatter, and a slight excess costs little.
_TOLERATED_EXCESS = 1.25


class Peaks:
    """A recording's spectral peaks, and ``freq``: the one given, or else the best."""

    def __init__(self, recording: Recording, freq: float | None) -> None:
        self._is_given, self._is_guess = freq is not None, False
        self._found: list[tuple[int, Peak]] | None = None
        if freq is None:
            rhythms = Rhythms(recording, _LOWEST, _HIGHEST)
            self._found, strongest = rhythms.peaks(), rhythms.strongest()
            self._is_guess = strongest is None
            freq = round(strongest or rhythms.highest_bump(), 2)
        else:
            with suppress(ValueError):  # too short for a spectrum, yet not for a phase
                searched = min(_LOWEST, freq / 2), max(_HIGHEST, 1.5 * freq)
                self._found = Rhythms(recording, *searched).peaks()
        self.freq = freq

    def width(self, bandwidth: float) -> float | None:
        """Return the median width of the peaks in the band, if there are any."""
        peaks = self._in_band(bandwidth)
        return round(float(median(peak.width for peak in peaks)), 2) if peaks else None

    def warn_of_misfit(self, bandwidth: float) -> None:
        """Warn when the band holds no rhythm, or cuts off much of one."""
        width = self.width(bandwidth)
        if self._is_guess:
            warn(
                f"No rhythm stands out from {_LOWEST:g} to {_HIGHEST:g} Hz. If you "
                "expect one, give its frequency with --freq or its channels with "
                "--picks."
            )
        elif width is not None and width > _TOLERATED_EXCESS * bandwidth:
            wider = min(math.ceil(2 * width) / 2, 1.5 * self.freq)
            remedy = f" Try --bandwidth {wider:g}." * (wider > bandwidth)
            warn(
                f"The band is too narrow: the peak at {self.freq:g} Hz is {width:.1f} "
                f"Hz wide and the band {bandwidth:g} Hz, so the phase misses the "
                f"rhythm's quicker changes.{remedy}"
            )

    def introduction(self, bandwidth: float) -> str:
        """Begin the result's sentence, with where its frequency comes from."""
        at = f"At {self.freq:g} Hz"
        if self._is_guess:
            return (
                f"The spectrum has no peak from {_LOWEST:g} to {_HIGHEST:g} Hz, so "
                f"there is no rhythm to follow. {at} (only its highest bump)"
            )
        if not self._is_given:
            return f"{at} (the peak)"
        if self._found is not None and not self._in_band(bandwidth):
            return f"The spectrum has no peak in this band. {at}"
        return at

    def caveat(self, bandwidth: float) -> str:
        """End the result with a sentence, if the peak is unlike a brain's."""
        peaks = self._in_band(bandwidth)
        if 2 * sum(peak.is_line for peak in peaks) <= len(peaks):
            return ""
        return (
            " The peak is a narrow line, which in real EEG usually comes from "
            "equipment or a stimulus."
        )

    def of(self, channel: int) -> str:
        """List the frequencies of a channel's peaks."""
        if self._found is None:
            return "unknown"
        freqs = sorted(peak.freq for index, peak in self._found if index == channel)
        return ", ".join(f"{freq:.1f}" for freq in freqs) or "none"

    def _in_band(self, bandwidth: float) -> list[Peak]:
        return [
            peak
            for _, peak in self._found or ()
            if abs(peak.freq - self.freq) <= max(peak.width, bandwidth) / 2
            and not self._is_guess
        ]
