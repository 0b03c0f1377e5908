"""Windows of time, and their sums over data that arrive in parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._inputs import check_positive
from ..dsp.synchrony import Samples, Tally

# Short windows are summed together, up to this many values at a time.
_GROUP_VALUES = 2**19


@dataclass(frozen=True)
class Windows:
    """``count`` windows of ``length`` kept samples, one every ``step``."""

    length: int
    step: float
    count: int

    @classmethod
    def sliding(
        cls, n_times: int, sfreq: float, window: float, step: float | None
    ) -> "Windows":
        """Lay out windows that are given in seconds."""
        length = round(check_positive(window, "window") * sfreq)
        hop = length if step is None else check_positive(step, "step") * sfreq
        if not 2 <= length <= n_times:
            raise ValueError(
                f"window is {window:g} s, and must lie between two samples "
                f"({2 / sfreq:.3g} s) and the data's length ({n_times / sfreq:g} s)."
            )
        if hop < 1 - 1e-9:
            raise ValueError(
                f"step is {step:g} s, less than a sample ({1 / sfreq:.3g} s)."
            )
        return cls(length, hop, int((n_times - length) / hop + 1e-9) + 1)

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """The first sample of each; a fractional step does not add up to a drift."""
        return np.round(np.arange(self.count) * self.step).astype(np.intp)

    @property
    def centres(self) -> NDArray[np.floating]:
        """The position halfway between each window's first and last sample."""
        return self.starts + (self.length - 1) / 2

    def thinned(self, stride: int) -> "Windows":
        """Return the same windows on every ``stride``-th sample."""
        return Windows(-(-self.length // stride), self.step / stride, self.count)


class WindowScan:
    """Hands consecutive samples to the tallies of the windows that they lie in."""

    def __init__(
        self, windows: Windows, n_pairs: int, new_tally: Callable[[], Tally]
    ) -> None:
        self._windows, self._n_pairs, self._new_tally = windows, n_pairs, new_tally
        self._unfinished: dict[int, Tally] = {}

    def add(self, first: int, samples: Samples) -> Iterator[tuple[slice, Tally]]:
        """Yield the windows that these samples complete, and a tally of them.

        Samples are (n_results, n_pooled, n_channels, n_times), and what a tally gives
        is (n_windows, n_results, n_pairs).
        """
        starts, length = self._windows.starts, self._windows.length
        *leading, n_channels, n_times = samples.signals.shape
        last = first + n_times
        begun, inside, unended, beyond = starts.searchsorted(
            [first - length + 1, first, last - length + 1, last]
        )
        size = np.prod(leading) * max(n_channels * length, self._n_pairs)
        together = _GROUP_VALUES // size
        unended = max(unended, inside) if together > 1 else inside
        for index in range(inside, unended, max(together, 1)):
            group, tally = (
                slice(index, min(index + together, unended)),
                self._new_tally(),
            )
            tally.add(_stacked(samples, starts[group] - first, length))
            yield group, tally
        for index in (*range(begun, inside), *range(unended, beyond)):
            start = starts[index] - first
            tally = self._new_tally() if start >= 0 else self._unfinished.pop(index)
            tally.add(
                samples.at(np.s_[np.newaxis, ..., max(start, 0) : start + length])
            )
            if start + length > n_times:
                self._unfinished[index] = tally
            else:
                yield slice(index, index + 1), tally


def _stacked(samples: Samples, starts: NDArray[np.intp], length: int) -> Samples:
    return samples.each(
        lambda values: np.moveaxis(sliding_window_view(values, length, -1), -2, 0)[
            starts
        ]
    )
