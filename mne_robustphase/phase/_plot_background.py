"""A picture of the background fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mne

from .._engine import Perturbation, PhasePipeline, Prototype
from .._inputs import (
    Recording,
    as_instance,
    check_instance,
    check_positive,
    pick_channels,
)

_MOST_CHANNELS = 4

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@mne.verbose
def plot_background(
    inst: Any,
    freq: float = 10.0,
    *,
    bandwidth: float | None = None,
    sfreq: float | None = None,
    picks: Any = None,
    prototype: Prototype = "moving_average",
    perturbation: Perturbation | None = Perturbation(),
    reject_by_annotation: bool = True,
    show: bool = True,
    verbose: bool | str | int | None = None,
) -> Figure:
    """Plot the spectrum, the background fitted beside a band, and the band's filter.

    Look at this before trusting the test of reliability: the fitted line should pass
    under the peak, where the background would be. The spectrum is the typical one, a
    geometric mean over time, so brief artefacts and rare bursts hardly show in it. Of
    joined recordings it shows the longest.

    Parameters
    ----------
    inst : instance of mne.io.Raw | instance of mne.Epochs
        The data, preloaded or not.
    freq : float
        The centre frequency in Hz.
    bandwidth, sfreq
        As in :func:`.compute_phase`.
    picks : str | array-like | slice | None
        Up to four channels. None takes the first data channel.
    prototype, perturbation, reject_by_annotation
        As in :func:`.compute_phase`.
    show : bool
        Whether to show the figure.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    fig : matplotlib.figure.Figure
        The spectrum above the filter, for each channel.

    Examples
    --------
    >>> raw, _ = rp.simulation.simulate_rhythm()
    >>> fig = rp.phase.plot_background(raw, 10.0, show=False)
    """
    from ..viz import draw_background

    inst = inst.inst if isinstance(inst, Recording) else as_instance(inst, sfreq)
    check_instance(inst, "inst")
    channels = pick_channels(inst.info, picks)[0][: 1 if picks is None else None]
    if len(channels) > _MOST_CHANNELS:
        raise ValueError(
            f"picks selects {len(channels)} channels, and this plot has room for "
            f"{_MOST_CHANNELS}. Pick fewer."
        )
    pipeline = PhasePipeline(
        inst,
        check_positive(freq, "freq"),
        bandwidth=bandwidth,
        picks=channels,
        prototype=prototype,
        perturbation=perturbation,
        reject_by_annotation=reject_by_annotation,
    )
    return draw_background(pipeline, range(len(channels)), show=show)
