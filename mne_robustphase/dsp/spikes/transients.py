"""The adaptive spike score: phase-aligned energy over a running background.

The weights were chosen on discharges of many shapes simulated into public scalp
recordings, mostly PhysioNet's and Bonn set O, and on the real ones of Bonn set F.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .. import find_spans
from .log_gabor import LogGaborBank, rounding_floor
from .sliding import TypicalAmplitude, sliding_extreme, widen

_BACKGROUND_SECONDS = 4.0
_CENTERS = (2.0, 4.0, 8.0, 16.0, 32.0)
# Nothing from here up is used, so mains hum and the sampling rate don't matter.
_TOP_HZ, _FADE_HZ = 49.0, 11.0

_MUSCLE_SECONDS = 0.25
_BURST_WEIGHT, _TWITCH_WEIGHT = 1.8, 0.07

# A spike stands alone. Movement, or a run of a rhythm, raises the level all round it.
_RUN_SECONDS, _RUN_RATIO, _RUN_WEIGHT = 0.35, 1.9, 0.9

# A blink is blunt: it has far more at 4 Hz than at 16 Hz. It also has much at 2 Hz,
# which counts only against the slowest pair, since a spike may bring a slow wave.
_BLUNT_RATIO, _BLUNT_WEIGHT, _SLOW_WEIGHT = 1.5, 0.05, 0.12
# The slowest pair bears that extra discount, and is spared most muscle activity.
_SLOWEST_PAIR_GAIN = 1.45

# Only the two sides of the forehead together tell a quick blink from a sharp wave.
_BLINK_HEIGHT, _BLINK_SHARPNESS, _BLINK_ASYMMETRY = 3.5, 0.8, 0.25
_BLINK_REACH_SECONDS, _BLINK_WEIGHT = 0.1, 0.18

# A pop covers over half its range within the rise time, then stays there.
_POP_RISE_SECONDS, _POP_HOLD_SECONDS, _POP_REACH_SECONDS = 0.012, 0.03, 0.125
_POP_WEIGHT = 0.4

_DROPOUT_SECONDS = 0.25
_EDGE_SECONDS = 0.1


def transient_bank(sfreq: float) -> LogGaborBank:
    """Return five filters, wide enough to ring for only about one cycle."""
    top = min(_TOP_HZ, sfreq / 2)
    return LogGaborBank(
        sfreq, _CENTERS, octaves=2.0, seconds=1.5, fade=(top - _FADE_HZ, top)
    )


def transient_reach(bank: LogGaborBank) -> int:
    """Return the samples on each side that a score depends on."""
    # A pair's background rests on weights that have a background of their own.
    return bank.reach + 2 * round(_BACKGROUND_SECONDS * bank.sfreq)


def transient_score(
    x: NDArray[np.float64],
    bank: LogGaborBank,
    recorded: slice,
    blinking: NDArray[np.bool_],
) -> NDArray[np.float64]:
    """Score a 1-D signal; the result lacks the bank's reach at each end.

    ``recorded`` is the part of ``x`` that is data and not padding. ``blinking``
    has an entry for each sample of the result.
    """
    sfreq, inner = bank.sfreq, slice(bank.reach, -bank.reach)
    # At unit size, squares and their inverses stay in range whatever the unit.
    x = x / max(np.abs(x).max(), np.finfo(float).tiny)
    usable = _usable(x, recorded, sfreq)[inner]
    if not usable.any():
        return np.zeros(len(usable))
    floor = rounding_floor(x)
    coefficients = bank.apply(x)
    amplitudes = np.abs(coefficients)
    slow, blunt, _, sharp, fast = amplitudes

    background = TypicalAmplitude(usable, round(_BACKGROUND_SECONDS * sfreq))
    levels = [background.louder_side(row) + floor for row in amplitudes[1:]]
    nearby = TypicalAmplitude(usable, round(_MUSCLE_SECONDS * sfreq))
    burst = np.maximum(nearby.around(fast) - levels[-1], 0.0)
    blink = blunt * widen(blinking, round(_BLINK_REACH_SECONDS * sfreq))
    artefacts = (
        (_BURST_WEIGHT * burst) ** 2
        + (_TWITCH_WEIGHT * fast) ** 2
        + (_POP_WEIGHT * _pop_size(x, sfreq)[inner]) ** 2
        + (_BLUNT_WEIGHT * np.maximum(blunt - _BLUNT_RATIO * sharp, 0.0)) ** 2
        + (_BLINK_WEIGHT * blink) ** 2
        + floor**2
    )

    surroundings = TypicalAmplitude(usable, round(_RUN_SECONDS * sfreq))
    squared = np.zeros(len(usable))
    for scale in range(1, len(_CENTERS) - 1):
        # Neighbouring scales add up only where their phases agree. Each is weighted
        # by the inverse of its background power.
        share = 1 / (1 + (levels[scale] / levels[scale - 1]) ** 2)
        pair = coefficients[scale] * (1 - share) + coefficients[scale + 1] * share
        energy = np.abs(pair)
        level = background.louder_side(energy)
        run = np.maximum(surroundings.around(energy) - _RUN_RATIO * level, 0.0)
        noise = level**2 + (_RUN_WEIGHT * run) ** 2 + artefacts
        if scale == 1:
            noise = (noise + (_SLOW_WEIGHT * slow) ** 2) / _SLOWEST_PAIR_GAIN**2
        np.maximum(squared, pair.real**2 / noise, out=squared)

    score = np.sqrt(squared)
    score[widen(~usable, round(_EDGE_SECONDS * sfreq))] = 0.0
    return score


def blunt_waves(
    x: NDArray[np.float64], bank: LogGaborBank, recorded: slice
) -> NDArray[np.complex128]:
    """Return the 4 Hz coefficients where they could be a blink's, and 0 elsewhere."""
    usable = _usable(x, recorded, bank.sfreq)[bank.reach : -bank.reach]
    wave, sharp = replace(bank, centers=(_CENTERS[1], _CENTERS[3])).apply(x)
    size = np.abs(wave)
    background = TypicalAmplitude(usable, round(_BACKGROUND_SECONDS * bank.sfreq))
    tall = size > _BLINK_HEIGHT * background.louder_side(size) + rounding_floor(x)
    sharpest = widen(np.abs(sharp), round(_BLINK_REACH_SECONDS / 2 * bank.sfreq))
    return wave * (usable & tall & (sharpest < _BLINK_SHARPNESS * size))


def are_alike(left: NDArray, right: NDArray) -> NDArray[np.bool_]:
    """Return where two channels' ``blunt_waves`` agree in size and in phase."""
    return np.abs(left - right) < _BLINK_ASYMMETRY * np.abs(left + right)


def _usable(x: NDArray, recorded: slice, sfreq: float) -> NDArray[np.bool_]:
    """Leave out padding and dropouts, which would pull the background down."""
    usable = np.zeros(len(x), dtype=bool)
    usable[recorded] = True
    still = find_spans(x[1:] == x[:-1])
    for start, stop in still[still[:, 1] - still[:, 0] >= _DROPOUT_SECONDS * sfreq]:
        usable[start : stop + 1] = False
    return usable


def _pop_size(x: NDArray, sfreq: float) -> NDArray:
    """Return by how much the most step-like jump nearby exceeds half its range."""
    hold = round(_POP_HOLD_SECONDS * sfreq)
    lag = hold - 1 + max(round(_POP_RISE_SECONDS * sfreq), 2)
    high = sliding_extreme(x, hold, np.maximum)
    low = sliding_extreme(x, hold, np.minimum)
    rise, fall = low[lag:] - high[:-lag], low[:-lag] - high[lag:]
    extent = np.maximum(high[lag:], high[:-lag]) - np.minimum(low[lag:], low[:-lag])
    excess = np.maximum(np.maximum(rise, fall) - extent / 2, 0.0)
    lost = len(x) - len(excess)
    excess = np.pad(excess, (lost // 2, lost - lost // 2))
    return widen(excess, round(_POP_REACH_SECONDS * sfreq))
