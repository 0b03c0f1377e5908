"""Plots of candidate spikes, and of sensitivity against data kept."""

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter
from mne.io.constants import FIFF
from numpy.typing import NDArray

from .._inputs import Marks, check_count, clock_time, electrode_positions, place_marks
from .common import BLUE, GREY, RED, finish

_SECONDS_SHOWN = 2.5
_MOST_CHANNELS, _MOST_EVENTS, _COLUMNS = 12, 60, 3
_UNITS = {FIFF.FIFF_UNIT_V: "V", FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m"}


def plot_sensitivity(
    data_kept: NDArray, sensitivity: NDArray, label: str, axes: Axes | None, show: bool
) -> Figure:
    """Draw one curve, and the line of chance unless it is there."""
    if axes is None:
        _, axes = plt.subplots(figsize=(5, 4.5), layout="constrained")
    if not any(line.get_label() == "chance" for line in axes.lines):
        axes.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1, label="chance")
    axes.step(data_kept, sensitivity, where="post", label=label)
    axes.set(xlabel="Data kept", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1.02))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1.0))
    axes.legend(loc="lower right")
    return finish(axes.figure.figure, show)


def plot_strongest_events(
    raw: mne.io.BaseRaw, annotations: mne.Annotations, *, n_events: int = 6
) -> Figure:
    """Draw the events of highest ``"score"`` on the EEG, reading only those windows.

    Each panel has an event's channels in red among their neighbours in the file.
    """
    marks = place_marks(annotations, raw)
    if check_count(n_events, "n_events") > _MOST_EVENTS:
        raise ValueError(f"n_events must be at most {_MOST_EVENTS}, got {n_events}.")
    scores = np.array([extra.get("score", np.nan) for extra in marks.extras], float)
    strongest = np.argsort(-scores, kind="stable")[:n_events]
    if not len(strongest):
        figure = plt.figure(figsize=(4, 1))
        figure.text(0.5, 0.5, "No events", ha="center", va="center")
        return figure
    picks = np.array(
        [row for row, name in enumerate(raw.ch_names) if name not in raw.info["bads"]]
        or [0]
    )
    n_columns = min(len(strongest), _COLUMNS)
    n_rows = -(-len(strongest) // n_columns)
    height = 1.6 + 0.17 * min(len(picks), _MOST_CHANNELS)
    figure = plt.figure(figsize=(4 * n_columns, height * n_rows), layout="constrained")
    for place, index in enumerate(strongest, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        _draw_event(axes, raw, marks, index, picks)
        score = "" if np.isnan(scores[index]) else f", score {scores[index]:.3g}"
        axes.set_title(clock_time(marks.onsets[index]) + score, fontsize="medium")
    return figure


def _draw_event(
    axes: Axes, raw: mne.io.BaseRaw, marks: Marks, index: int, picks: NDArray
) -> None:
    named = [raw.ch_names.index(name) for name in marks.ch_names[index]]
    rows = _rows_to_show(raw.info, named, picks)
    sfreq, (onset, end) = raw.info["sfreq"], marks.spans[index]
    half = round(_SECONDS_SHOWN / 2 * sfreq)
    middle = min((onset + end) // 2, onset + half // 2)
    start, stop = max(middle - half, 0), min(middle + half, raw.n_times)
    data = np.ma.masked_invalid(raw.get_data(rows, start, stop))
    data -= np.ma.median(data, axis=1, keepdims=True)
    # The event sets the gain, so that one wild channel doesn't flatten the rest.
    sizes = np.abs(data).max(axis=1).filled(0.0)
    spacing = 0.6 * (sizes[rows.index(named[0])] if named else np.median(sizes)) or 1.0
    times = (np.arange(start, stop) - onset) / sfreq
    for place, (row, trace) in enumerate(zip(rows, data, strict=True)):
        color = RED if row in named else "0.3"
        axes.plot(times, trace / spacing - place, color=color, linewidth=0.7)
    axes.axvspan(0, (end - onset) / sfreq, color=BLUE, alpha=0.2, linewidth=0)
    names = [raw.ch_names[row] for row in rows]
    axes.set_yticks(-np.arange(len(rows)), names, parse_math=False, fontsize="small")
    axes.set_xlim((middle - half - onset) / sfreq, (middle + half - onset) / sfreq)
    axes.set_ylim(-len(rows) - 0.9, 1.9)
    axes.set_xlabel("Time from onset (s)")
    if unit := _UNITS.get(raw.info["chs"][rows[0]]["unit"]):
        scale = f"rows {EngFormatter(unit, places=0)(spacing)} apart"
        axes.text(0.99, 0.01, scale, ha="right", transform=axes.transAxes, size="small")


def _rows_to_show(info: mne.Info, named: list[int], picks: NDArray) -> list[int]:
    """Take the event's channels, then the nearest others, of one type for one gain."""
    kinds = info.get_channel_types()
    anchor = named[0] if named else int(picks[0])
    others = sorted(set(picks.tolist()) - set(named), key=lambda row: abs(row - anchor))
    rows = [row for row in named + others if kinds[row] == kinds[anchor]]
    return sorted(rows[:_MOST_CHANNELS])


def plot_spike_counts(
    counts: dict[str, int], info: mne.Info, axes: Axes | None, show: bool
) -> Figure:
    """Draw each channel's count on the scalp."""
    placed = mne.pick_info(info, [info["ch_names"].index(name) for name in counts])
    for channel, at in zip(placed["chs"], electrode_positions(placed), strict=True):
        channel["loc"][:3] = at
    if axes is None:
        _, axes = plt.subplots(figsize=(5, 4.5), layout="constrained")
    mne.viz.plot_topomap(list(counts.values()), placed, axes=axes, show=False)
    return finish(axes.figure.figure, show)
