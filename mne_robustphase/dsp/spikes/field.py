"""Evidence across the scalp: a discharge is steep on many channels at once.

The measure is the fourth-highest of the channels' line lengths, each over its own
running median. Pops, muscle and blinks raise it too. Each must show several signs to
be discounted, since any one alone may be a discharge's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .grid import Grid
from .line_length import MEDIAN_SECONDS, line_length, running_median
from .sliding import sliding_mean, sliding_median, widen
from .transients import THRESHOLD

#: With fewer channels, four are too much of the head and their mean is no reference.
FEWEST_CHANNELS = 12

_RANK, _OF_CHANNELS = 4, 19
_PEAK_SECONDS = 0.03
# The line length, in medians, that scores the threshold.
_RATIO_AT_THRESHOLD = 3.2
# Channels that reach the field's level score up to this much less if they are small,
# so that the largest leads.
_RANKING_SHARE = 0.01
# A median of under 5 s is unsure, and is raised by this power of the shortfall.
_DOUBT_EXPONENT = 0.15
_FLOOR = 1e-6

# A pop is quicker than this, in the mean frequency of its slopes.
_POP_HZ = 20.0
# A pop is this many times the usual slope, and leaves a third of the electrodes equal,
# to within this share of its range. A source in the brain reaches them all.
_POP_JUMP, _POP_FLATNESS = 5.0, 0.025
# A large focal spike may do all that too, but it comes back to where it began. A pop
# steps or rings: within this time it goes both ways, each by this share of the other.
_SWING_SECONDS, _SWING_SHARE = 0.06, 0.5
# A pop lasts until the slope has stayed below this many times the usual for a moment.
_RECOVERED, _RECOVERY_SECONDS = 2.5, 0.125
# The average reference spreads a wave of up to three electrodes over all the others.
_LONE_FLATNESS = 0.08
# Muscle activity keeps the slope up by this factor, above a frequency and for half of
# a time. A burst as short as a polyspike has to be quicker than one.
_MUSCLE_RISE, _MUSCLE_KINDS = 1.5, ((24.0, 0.7), (27.0, 0.3))
# A blink is this many times larger on the forehead than behind it. The field's own
# score asks for more, since it is all that finds a blunt bifrontal discharge.
_BLINK_FALL, _SURE_BLINK_FALL, _BLINK_SECONDS = 2.2, 3.5, 0.2


@dataclass(frozen=True, eq=False)
class Field:
    """Each channel's score for each cell, and the bins that hold a pop or a blink."""

    score: NDArray[np.float32]
    pops: NDArray[np.bool_]
    blinks: NDArray[np.bool_]


def measure_field(
    slopes: NDArray[np.float32],
    usable: NDArray[np.bool_],
    grid: Grid,
    blunt: NDArray[np.bool_],
    forehead: NDArray[np.bool_],
) -> Field:
    """Score the ``band_slopes`` of the scalp channels, which are changed.

    They are 0 where they are not ``usable``. ``blunt`` marks the cells in which both
    eyes' channels show the same blunt wave, and ``forehead`` the rows over the eyes.
    """
    rank = max(round(_RANK * len(slopes) / _OF_CHANNELS), _RANK)
    counts = usable.sum(axis=0, dtype=np.float32)
    usable = usable & (counts > rank)
    slopes -= slopes.sum(axis=0) / np.maximum(counts, 1)
    slopes *= usable
    lengths = line_length(slopes, grid)
    usable_bins = grid.at_bins(usable)
    medians = _backgrounds(grid.at_bins(lengths), usable_bins, grid)
    lengths = widen(lengths, grid.cells(_PEAK_SECONDS))
    units = grid.to_cells(1 / medians)
    ratios = lengths * units
    ratios *= usable
    level = _ranked(ratios, rank)

    pooled = _Pooled(slopes, slopes * units, usable_bins, grid)
    pops = pooled.is_flat(len(slopes) // 3 + 1, _POP_FLATNESS)
    pops &= (pooled.hertz > _POP_HZ) & pooled.swings_both_ways()
    pops = pooled.until_recovered(pops)
    lone = widen(pooled.is_flat(len(slopes) - rank + 1, _LONE_FLATNESS), 1)
    excess = np.maximum(grid.at_bins(lengths) - medians, 0)
    blinks = grid.at_bins(widen(blunt, grid.cells(_BLINK_SECONDS)))
    fall = blinks * _fall_from_forehead(excess, forehead, rank // 2)
    weight = ~(pops | lone | (fall > _SURE_BLINK_FALL)) / pooled.muscle()

    score = np.minimum(ratios, level, out=ratios)
    lengths *= _RANKING_SHARE / (lengths.max(axis=0) + _FLOOR)
    lengths += 1 - _RANKING_SHARE
    score *= lengths
    score *= grid.to_cells(weight * np.float32(THRESHOLD / _RATIO_AT_THRESHOLD))
    return Field(score, pops, fall > _BLINK_FALL)


def _backgrounds(
    lengths: NDArray[np.float32], usable: NDArray[np.bool_], grid: Grid
) -> NDArray[np.float32]:
    """Return the usual line length at each bin, and infinity where there is none."""
    medians = running_median(np.where(usable, lengths, np.nan), grid)
    shortfall = grid.bins(MEDIAN_SECONDS) / max(int(usable.any(axis=0).sum()), 1)
    medians *= max(shortfall, 1.0) ** _DOUBT_EXPONENT
    return np.where(usable, medians + _FLOOR, np.inf)


def _ranked(values: NDArray, rank: int) -> NDArray:
    """Return the ``rank``-th highest value of each column."""
    columns = values.T.copy()
    columns.sort()
    return columns[:, -rank].copy()


def _fall_from_forehead(
    excess: NDArray[np.float32], forehead: NDArray[np.bool_], rank: int
) -> NDArray[np.float32]:
    """Return how many times larger each bin's wave is on the forehead than behind."""
    if not 0 < forehead.sum() <= len(forehead) - rank:
        return np.zeros_like(excess[0])
    front, behind = excess[forehead].max(axis=0), _ranked(excess[~forehead], rank)
    return widen(front, 1) / (widen(behind, 1) + _FLOOR)


class _Pooled:
    """All channels together, for each bin. ``relative`` slopes are over their usual."""

    def __init__(
        self,
        slopes: NDArray[np.float32],
        relative: NDArray[np.float32],
        usable: NDArray[np.bool_],
        grid: Grid,
    ) -> None:
        self._grid, self._slopes = grid, slopes
        bends = np.diff(relative, append=relative[:, -1:])
        power, bend_power = (np.einsum("ij,ij->j", x, x) for x in (relative, bends))
        size, bend = (
            np.sqrt(sliding_mean(grid.bin_means(x), 3)) for x in (power, bend_power)
        )
        turns = np.arcsin(np.minimum(bend / (2 * size + _FLOOR), 1)) / np.pi
        #: The mean frequency.
        self.hertz = turns * grid.sfreq / grid.step
        size = np.where(usable.any(axis=0), np.sqrt(grid.bin_means(power)), np.nan)
        self._rise = np.nan_to_num(size / (running_median(size, grid) + _FLOOR))

        self._jumps = np.flatnonzero(self._rise > _POP_JUMP)
        steepest = power.reshape(-1, grid.bin_cells)[self._jumps].argmax(axis=1)
        self._power, self._steepest = power, self._jumps * grid.bin_cells + steepest
        across = slopes[:, self._steepest]
        self._across = np.sort(np.where(usable[:, self._jumps], across, np.nan), axis=0)

    def is_flat(self, count: int, share: float) -> NDArray[np.bool_]:
        """Return the jumps in which so many rows lie within a share of the range."""
        across, flat = self._across, np.zeros(len(self._rise), dtype=bool)
        closest = np.fmin.reduce(across[count - 1 :] - across[: 1 - count])
        flat[self._jumps] = closest < share * (np.fmax.reduce(across) - across[0])
        return flat

    def swings_both_ways(self) -> NDArray[np.bool_]:
        """Return the jumps whose wave lies on both sides of the mean of its ends."""
        reach = self._grid.cells(_SWING_SECONDS)

        def around(cells: NDArray[np.intp], by: int) -> NDArray[np.intp]:
            near = cells[:, np.newaxis] + np.arange(-by, by + 1)
            return near.clip(0, len(self._power) - 1)

        # A jump may be the tail of a wave, which is judged at its steepest.
        near = around(self._steepest, 2 * reach)
        middles = near[np.arange(len(near)), self._power[near].argmax(axis=1)]
        rows = np.abs(self._slopes[:, middles]).argmax(axis=0)
        waves = self._slopes[rows[:, np.newaxis], around(middles, reach)].cumsum(axis=1)
        waves -= (waves[:, :1] + waves[:, -1:]) / 2
        less, more = np.sort([waves.max(axis=1), -waves.min(axis=1)], axis=0)
        swings = np.zeros(len(self._rise), dtype=bool)
        swings[self._jumps] = less > _SWING_SHARE * more
        return swings

    def until_recovered(self, pops: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Extend pops over the ringing before them and the recovery after."""
        raised = widen(self._rise > _RECOVERED, self._grid.bins(_RECOVERY_SECONDS))
        labels = ndimage.label(raised)[0]
        return np.isin(labels, labels[pops])

    def muscle(self) -> NDArray[np.float32]:
        """Return by what factor lasting, quick activity raises the background."""
        factor = np.ones_like(self._rise)
        for hertz, seconds in _MUSCLE_KINDS:
            lasting = sliding_median(self._rise, self._grid.bins(seconds), 1)
            is_muscle = widen(self.hertz > hertz, 1) & (lasting > _MUSCLE_RISE)
            np.maximum(factor, widen(lasting * is_muscle, 1), out=factor)
        return factor
