"""A polar histogram of the table of phases at events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._inputs import check_count, name_some
from ..dsp import wrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLACES = {"channel": "{}", "freq": "{:g} Hz", "time": "{:.3g} s"}


def plot_phase_histogram(
    table: pd.DataFrame,
    *,
    by: str | None = None,
    weighted: bool = True,
    n_bins: int = 12,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot a table from :func:`~mne_robustphase.phase_at_events` round a circle.

    Parameters
    ----------
    table : pandas.DataFrame
        The rows of one channel, frequency and time, unless ``by`` parts them. Select
        them with ``table.query("channel == 'Oz'")``.
    by : str | None
        A column, such as ``"condition"``, each of whose values gets a histogram.
    weighted : bool
        Whether each trial counts by its ``weight``.
    n_bins : int
        The number of bins.
    axes : matplotlib.axes.Axes | None
        Polar axes to draw on.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The bars are shares of a group's trials, and a line marks its mean phase.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm(n_channels=1)
    >>> events = mne.make_fixed_length_events(raw, start=15.0, duration=0.5)
    >>> table = rp.phase_at_events(raw, 10.0, events=events)
    >>> fig = rp.trials.plot_phase_histogram(table, show=False)
    """
    from ..viz import MOST_GROUPS, plot_polar_histograms

    n_bins = check_count(n_bins, "n_bins", minimum=3)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be that of phase_at_events, got {type(table).__name__}."
        )
    for column in ("phase", "weight" if weighted else None, by):
        if column is not None and column not in table:
            raise ValueError(
                f"The table has no column {column!r}, only "
                f"{name_some(list(map(str, table)), 15)}. table.join(epochs.metadata, "
                "on='epoch') adds those of the metadata."
            )
    table = table if weighted else table.assign(weight=1.0)
    table = table[table["phase"].notna() & (table["weight"] >= 0)]
    groups = [("All", table)] if by is None else list(table.groupby(by, observed=True))
    groups = [(name, rows) for name, rows in groups if rows["weight"].any()]
    if not groups:
        raise ValueError(
            "No row has both a phase and a weight, so there is nothing to draw. "
            "weighted=False needs only the phase."
        )
    if len(groups) > MOST_GROUPS:
        raise ValueError(
            f"by={by!r} has {len(groups)} values, and {MOST_GROUPS} can be told apart. "
            "Select some, or bin them with pandas.qcut."
        )
    phases = {
        str(name) if by is None else f"{by} = {name}": (
            wrap(rows["phase"].to_numpy(np.float64)),
            rows["weight"].to_numpy(np.float64),
        )
        for name, rows in groups
    }
    return plot_polar_histograms(
        phases, n_bins, _title(table, by), axes=axes, show=show
    )


def _title(table: pd.DataFrame, by: str | None) -> str:
    """Name the one channel, frequency and time that the rows are from."""
    parts = []
    for column, form in _PLACES.items():
        if column == by or column not in table:
            continue
        values = table[column].unique().tolist()
        if len(values) > 1:
            raise ValueError(
                f"The table has {len(values)} values of {column}, whose phases do not "
                f'belong together. Pass table.query("{column} == {values[0]!r}").'
            )
        parts.append(form.format(values[0]))
    return ", ".join(parts)
