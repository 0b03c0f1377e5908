"""A map of the scalp, from one value for each channel."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from .._inputs import electrode_positions, recording_sites
from .common import finish, panels, plain

_LEAST_SITES = 3
# Of several kinds of sensor, the first that is there is drawn.
_KINDS = ("eeg", "csd", "mag", "grad")


def scalp_positions(info: mne.Info) -> NDArray[np.float64]:
    """Return head coordinates (n_channels, 3); NaN for those that a map leaves out.

    They are the recording's own if it has any, and else those of the channels' names.
    """
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    positions[~positions.any(axis=1)] = np.nan
    kinds = np.array(info.get_channel_types())
    kind = next((kind for kind in _KINDS if kind in kinds), "misc")
    positions[kinds != kind] = np.nan
    if kind in ("mag", "grad") and info["dev_head_t"] is not None:
        return mne.transforms.apply_trans(info["dev_head_t"], positions)
    if np.isnan(positions).all():
        for index, site in enumerate(recording_sites(info["ch_names"])):
            if site and kinds[index] == kind:
                positions[index] = electrode_positions(mne.create_info([site], 1.0))[0]
    return positions


def can_map_scalp(info: mne.Info, values: ArrayLike = 0.0) -> bool:
    """Tell whether enough channels have a position and a value for ``plot_scalp``."""
    return len(_sites(info, np.asarray(values, float))[0]) >= _LEAST_SITES


def plot_scalp(
    values: ArrayLike,
    info: mne.Info,
    *,
    label: str = "",
    title: str = "",
    mask: ArrayLike | None = None,
    vlim: tuple[float | None, float | None] = (None, None),
    cmap: Any = None,
    circular: bool = False,
    axes: Axes | None = None,
    show: bool = False,
) -> Figure:
    """Draw one value for each channel of ``info``, with a colour bar of this ``label``.

    Channels without a position or a finite value are left out, and those that share a
    position are averaged. ``mask`` marks channels. ``circular`` values are angles.
    """
    values = np.asarray(values, float)
    positions, belongs = _sites(info, values)
    if len(positions) < _LEAST_SITES:
        raise ValueError(
            f"A scalp map needs {_LEAST_SITES} sites, and only {len(positions)} have "
            "both a position and a value. Give the recording its positions with "
            "set_montage, or use channel names of the 10-05 system."
        )
    values = np.where(belongs.any(axis=0), values, 0.0)
    if circular:
        at_sites = np.angle(belongs @ np.exp(1j * values))
        vlim, cmap = (-np.pi, np.pi), cmap or "hsv"
    else:
        at_sites = belongs @ values / belongs.sum(axis=1)
    sites = mne.create_info(len(positions), 1.0, "eeg")
    # MNE cannot triangulate sites on one circle, as two symmetric pairs always are.
    positions += np.random.default_rng(0).normal(scale=1e-5, size=positions.shape)
    for channel, position in zip(sites["chs"], positions, strict=True):
        channel["loc"][:3] = position
    fig, (ax,) = panels(axes, 1, figsize=(4.4, 3.6))
    image, _ = mne.viz.plot_topomap(
        at_sites,
        sites,
        mask=None if mask is None else belongs @ np.asarray(mask, bool),
        vlim=vlim,
        cmap=cmap or ("viridis" if at_sites.min() >= 0 else "RdBu_r"),
        contours=0,
        # Linear stays within the values; between angles, no way round is the right one.
        image_interp="nearest" if circular else "linear",
        res=128,
        axes=ax,
        show=False,
    )
    ax.set_title(plain(title))
    ax.figure.colorbar(image, ax=ax, label=plain(label), shrink=0.75)
    return finish(fig, show)


def _sites(info: mne.Info, values: NDArray) -> tuple[NDArray, NDArray[np.bool_]]:
    """Return the distinct positions, and which channels are at each."""
    positions = scalp_positions(info).round(4)
    usable = np.isfinite(positions).all(axis=1) & np.isfinite(values)
    distinct = np.unique(positions[usable], axis=0)
    return distinct, (distinct[:, np.newaxis] == positions).all(axis=2) & usable
