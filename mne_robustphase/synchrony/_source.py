"""The phases that a measure of synchrony is taken from."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import (
    Axes,
    Fields,
    PhasePipeline,
    PickedFields,
    check_frequencies,
    criterion,
    gather,
    unpack,
)
from .._inputs import check_count, check_seed, name_key, pick_channels
from ..dsp.synchrony import unit_phasors
from ..phase import PhaseEstimate, compute_phase

_PHASE_OPTIONS = signature(compute_phase).parameters.keys() - {"keep_members"}


class Source:
    """An estimate, or a recording that is filtered as it is read.

    Arrays have the shape (n_epochs, n_channels, n_freqs, n_times).
    """

    def __init__(
        self,
        inst: Any,
        freqs: Any,
        options: dict[str, Any],
        *,
        reliable_only: bool = False,
        p_false_alarm: float = 0.01,
        random_state: Any = 0,
    ) -> None:
        self._seed = check_seed(random_state)
        self._origin: PhasePipeline | Fields
        if unknown := options.keys() - _PHASE_OPTIONS:
            raise TypeError(f"There is no option named {', '.join(sorted(unknown))}.")
        if isinstance(inst, PhaseEstimate):
            if too_late := sorted(options.keys() - {"picks", "n_jobs"}):
                raise ValueError(
                    f"{', '.join(too_late)} cannot be applied to a PhaseEstimate, "
                    "which is filtered already. Give such options to compute_phase."
                )
            self.axes, self._origin = _select(inst, freqs, options.get("picks"))
        else:
            if freqs is None:
                raise ValueError("Raw and Epochs need freqs, for example freqs=10.0.")
            self._origin = PhasePipeline(
                inst,
                freqs,
                random_state=self._seed,
                needs_background=reliable_only,
                **options,
            )
            self.axes = self._origin.axes
        self.n_members = self._origin.n_members
        test = criterion(self.axes, p_false_alarm)
        self._test = test if reliable_only else None

    @cached_property
    def whole(self) -> Fields:
        """The fields of all times at once."""
        if isinstance(self._origin, Fields):
            return self._origin
        return gather(self._origin, needs_members=True)

    def parts(self, task: str) -> Iterable[tuple[Axes, Fields]]:
        """Return consecutive stretches of time, which are read one by one."""
        if isinstance(self._origin, Fields) or "whole" in vars(self):
            return [(self.axes, self.whole)]
        return self._origin.chunks(task)

    def shaped(self, values: NDArray) -> NDArray:
        """Part the rows of a field into epochs and channels."""
        return values.reshape(*self.axes.full_shape[:3], -1)

    def phases(self, fields: Fields) -> tuple[NDArray, NDArray[np.bool_]]:
        """Return the phase, and where it may be used."""
        if self._test is None:
            values = fields.peek(["phase", "valid"])
            return self.shaped(values["phase"]), self.shaped(values["valid"])
        phase = fields.keep(["phase", "envelope"])["phase"]
        return self.shaped(phase), self.shaped(fields.passes(self._test))

    def member_phasors(self, index: int, usable: NDArray[np.bool_]) -> NDArray:
        """Return one member's unit phasors."""
        return unit_phasors(np.angle(self.shaped(self.whole.member(index))), usable)

    def draws(self, n_surrogates: int) -> NDArray:
        """Return numbers in [0, 1), (n_surrogates, n_epochs, n_channels, 1).

        Those of a channel do not depend on which others there are.
        """
        shape = (n_surrogates, self.axes.full_shape[0])
        return np.stack(
            [
                np.random.default_rng([self._seed, name_key(name)]).random(shape)
                for name in self.axes.info["ch_names"]
            ],
            axis=-1,
        )[..., np.newaxis]


def _select(est: PhaseEstimate, freqs: Any, picks: Any) -> tuple[Axes, Fields]:
    """Narrow an estimate to some of its frequencies and channels."""
    axes, fields = unpack(est)
    if freqs is None and picks is None:
        return axes, fields
    channels, info = pick_channels(axes.info, est.ch_names if picks is None else picks)
    rows = np.arange(fields.shape[0]).reshape(-1, len(est.ch_names))[:, channels]
    wanted = axes.freqs if freqs is None else check_frequencies(freqs, "freqs")
    bands = [axes.freq_index(freq) for freq in wanted]
    narrowed = replace(
        axes,
        info=info,
        freqs=axes.freqs[bands],
        bandwidths=axes.bandwidths[bands],
        noise_bandwidths=axes.noise_bandwidths[bands],
        has_freq_axis=axes.has_freq_axis if freqs is None else np.ndim(freqs) > 0,
    )
    return narrowed, PickedFields(fields, rows.ravel(), bands)


def check_surrogates(n_surrogates: int) -> int:
    """Require none, or enough to give a p-value of 0.05."""
    if 0 < check_count(n_surrogates, "n_surrogates", minimum=0) < 19:
        raise ValueError(
            f"With n_surrogates={n_surrogates} no p-value can be as low as 0.05. Use "
            "199 or more, or 0 for no test."
        )
    return int(n_surrogates)


def resolve_pairs(indices: Any, ch_names: list[str]) -> tuple[NDArray, NDArray]:
    """Turn (seeds, targets), as positions or names, into two arrays of positions."""
    if isinstance(indices, str) or not hasattr(indices, "__len__") or len(indices) != 2:
        raise ValueError(
            "indices must be (seeds, targets), two lists of the same length, for "
            f"example (['C3', 'Cz'], ['C4', 'C4']), got {indices!r}."
        )

    def position(channel: Any) -> int:
        if isinstance(channel, str) and channel in ch_names:
            return ch_names.index(channel)
        if isinstance(channel, int | np.integer) and 0 <= channel < len(ch_names):
            return int(channel)
        raise ValueError(
            f"indices holds {channel!r}, which is neither the name nor the position of "
            f"one of the {len(ch_names)} picked channels."
        )

    seeds, targets = (
        np.array([position(c) for c in np.atleast_1d(np.array(side, object))], np.int64)
        for side in indices
    )
    if len(seeds) != len(targets) or not len(seeds):
        raise ValueError(
            f"indices has {len(seeds)} seeds and {len(targets)} targets; it needs as "
            "many of each, and at least one."
        )
    return seeds, targets
