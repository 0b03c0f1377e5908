"""Plots of spike counts, and of sensitivity against data kept."""

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import NDArray

from .._inputs import electrode_positions, recording_sites, scalp_pair
from .common import GREY, finish, panels
from .scalp import plot_scalp, scalp_positions


def plot_sensitivity(
    data_kept: NDArray, sensitivity: NDArray, label: str, axes: Axes | None, show: bool
) -> Figure:
    """Draw one curve, and the line of chance unless it is there."""
    figure, (axes,) = panels(axes, 1, figsize=(5, 4.5))
    if not any(line.get_label() == "chance" for line in axes.lines):
        axes.plot([0, 1], [0, 1], "--", color=GREY, linewidth=1, label="chance")
    axes.step(data_kept, sensitivity, where="post", label=label)
    axes.set(xlabel="Data kept", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1.02))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1.0))
    axes.legend(loc="lower right")
    return finish(figure, show)


def plot_spike_counts(
    counts: dict[str, int], info: mne.Info, axes: Axes | None, show: bool
) -> Figure:
    """Draw the count of each channel of ``info`` that has one, on the scalp."""
    info = mne.pick_info(info, [info["ch_names"].index(name) for name in counts])
    names, positions = info["ch_names"], scalp_positions(info)
    for index, site in enumerate(recording_sites(names)):
        if not site and (pair := scalp_pair(names[index])):
            ends = [electrode_positions(mne.create_info([end], 1.0)) for end in pair]
            positions[index] = np.mean(ends, axis=0)
    placed = mne.create_info(names, 1.0, "eeg")
    for channel, position in zip(placed["chs"], positions, strict=True):
        channel["loc"][:3] = position
    values = np.array(list(counts.values()))
    title = f"{values.sum()} events"
    if elsewhere := values[np.isnan(positions).any(axis=1)].sum():
        title += f", {elsewhere} of them on channels off the map"
    highest = max(values.max(), 1)
    figure = plot_scalp(
        values,
        placed,
        label="Events led",
        title=title,
        vlim=(0, highest),
        cmap="Reds",
        axes=axes,
    )
    figure.axes[-1].yaxis.set_major_locator(MaxNLocator(integer=True))
    return finish(figure, show)
