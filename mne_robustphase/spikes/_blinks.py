"""Finding the blinks of a recording in its two frontopolar channels."""

import re
from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import NDArray

from .._inputs import Recording, name_some
from ..dsp.spikes import transients
from ._pieces import PieceRunner

# As in "Fp1", "FP1.", "EEG Fp1-LE" and "Fp1-F7", but not "AFp1".
_FRONTOPOLAR = re.compile(r"(?<![a-z0-9])fp([12])(?![a-z0-9])", re.IGNORECASE)


def resolve_blink_channels(
    info: mne.Info, blink_channels: str | Sequence[str] | None
) -> list[str]:
    """Return the names of the channels above the two eyes, or no names."""
    if blink_channels is None:
        return []
    if isinstance(blink_channels, str) and blink_channels == "auto":
        good = sorted(set(info["ch_names"]) - set(info["bads"]))
        left, right = (
            [name for name in good if _FRONTOPOLAR.findall(name) == [side]]
            for side in "12"
        )
        return [left[0], right[0]] if left and right else []
    names = list(blink_channels) if isinstance(blink_channels, list | tuple) else []
    if len(names) != 2 or len(set(names) & set(info["ch_names"])) != 2:
        raise ValueError(
            'blink_channels must be "auto", None or two of the channel names '
            f"({name_some(info['ch_names'])}), got {blink_channels!r}."
        )
    return names


def find_blinks(eyes: Recording, runner: PieceRunner) -> NDArray[np.bool_]:
    """Return whether both channels show the same large, blunt wave at each sample."""
    bank = transients.transient_bank(eyes.sfreq)
    blinking = np.zeros(eyes.n_times, dtype=bool)
    for chunk in eyes.chunks("Finding blinks", halo=runner.halo, copies=8):
        waves = np.zeros((2, chunk.stop - chunk.start), dtype=complex)
        for span in chunk.spans:
            start, stop = chunk.overlap(span)
            waves[span.rows, start - chunk.start : stop - chunk.start] = runner.apply(
                lambda piece: transients.blunt_waves(piece.x, bank, piece.recorded),
                chunk,
                span,
                complex,
            )
        blinking[chunk.start : chunk.stop] = transients.are_alike(*waves)
    return blinking
