"""Putting results into mne-connectivity's classes, in a form that it can save."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import Axes
from ._windows import Measure

FORMAT_VERSION = 1


def to_connectivity(
    values: NDArray,
    extras: dict[str, NDArray],
    measure: Measure,
    axes: Axes,
    indices: tuple[NDArray, NDArray] | None,
    times: NDArray | None,
    settings: dict[str, Any],
) -> Any:
    """Drop the axes that a result does not have, and pick the class that fits."""
    import mne_connectivity

    by_epoch = axes.events is not None and not measure.pooled
    present = (by_epoch, True, axes.has_freq_axis, times is not None)
    index = tuple(slice(None) if shown else 0 for shown in present)
    spectral = "Spectro" if times is not None else "Spectral"
    name = "Epoch" * by_epoch + spectral * axes.has_freq_axis + "Temporal" * present[3]

    parameters = axes.parameters | settings
    parameters |= {"freqs": axes.freqs, "bandwidth": axes.bandwidths}
    options: dict[str, Any] = {}
    if axes.has_freq_axis:
        options["freqs"] = axes.freqs.tolist()
    if times is not None:
        options["times"] = times
    if axes.events is not None:
        options |= {"n_epochs_used": len(axes.events), "metadata": axes.metadata}
        # read_connectivity fails on a single event, which goes with the parameters.
        home = options if len(axes.events) > 1 else parameters
        labels = (axes.event_id or {}).items()
        home["events"] = axes.events.copy()
        home["event_id"] = {
            key: code for key, code in labels if code in axes.events[:, 2]
        }

    n_nodes = axes.info["nchan"]
    con = getattr(mne_connectivity, f"{name}Connectivity")(
        values[index],
        n_nodes=n_nodes,
        names=list(axes.info["ch_names"]),
        indices="all" if indices is None else indices,
        method=measure.method,
        parameters=json.dumps(parameters, default=lambda value: value.tolist()),
        robustphase_format_version=FORMAT_VERSION,
        **options,
    )
    for key, extra in extras.items():
        shape = list(extra[index].shape)
        if indices is None:
            shape[by_epoch : by_epoch + 1] = n_nodes, n_nodes
        con.attrs[key] = np.reshape(extra[index], shape)
    return con
