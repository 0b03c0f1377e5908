"""Maps of a quantity against time and frequency, or time and channel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .common import binned, finish, panels, plain, time_unit

_MOST_COLUMNS = 2000
_MOST_NAMES = 64
_UNRELIABLE_OPACITY = 0.08
_LABELS = {
    "phase": "Phase (rad)",
    "phase_spread": "Phase spread (rad)",
    "phase_interval": "95% interval (± rad)",
    "frequency": "Frequency (Hz)",
    "frequency_spread": "Frequency spread (Hz)",
    "snr": "SNR (dB)",
    "reliable": "Share that is reliable",
}
_RELATIVE_LABELS = {
    "phase": "Phase, relative to a steady rhythm (rad)",
    "frequency": "Frequency, relative to the centre (Hz)",
}


@dataclass(frozen=True, eq=False)
class Map:
    """Values and their reliability, (n_rows, n_times), by frequency or name."""

    title: str
    values: NDArray
    reliable: NDArray[np.bool_] | None
    rows: NDArray | list[str]


def plot_maps(
    maps: list[Map],
    times: NDArray,
    field: str,
    unit: str,
    *,
    axes: Any = None,
    show: bool,
) -> Figure:
    """Draw maps one below another, on one colour scale."""
    images = [_shorten(each.values, field) for each in maps]
    style = _style(field, np.concatenate([image.ravel() for image in images]))
    by_name = isinstance(maps[0].rows, list)
    height = (
        1.8 + 0.13 * min(len(maps[0].rows), _MOST_NAMES) if by_name else 3.4 * len(maps)
    )
    fig, column = panels(axes, len(maps), sharex=True, figsize=(10, height))
    per_unit, unit_name = time_unit(times[-1] - times[0])
    for ax, each, image in zip(column, maps, images, strict=True):
        opacity, title = None, plain(each.title)
        if each.reliable is not None and field not in ("reliable", "valid"):
            share = binned(each.reliable, _MOST_COLUMNS)
            opacity = _UNRELIABLE_OPACITY + (1 - _UNRELIABLE_OPACITY) * share
            title += " (faded where unreliable)"
        # Rows are drawn evenly and labelled, so frequencies may have any spacing.
        extent = (times[0] / per_unit, times[-1] / per_unit, -0.5, len(image) - 0.5)
        drawn = ax.imshow(
            image,
            alpha=opacity,
            extent=extent,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            **style,
        )
        ax.set_title(title, loc="left")
        _label_rows(ax, each.rows)
    column[-1].set_xlabel(f"Time ({unit_name})")
    column[0].figure.colorbar(
        drawn, ax=column, label=field_label(field, unit), pad=0.02
    )
    return finish(fig, show)


def field_label(field: str, unit: str, *, relative: bool = True) -> str:
    """Name a quantity; phase and frequency may be ``relative`` to a steady rhythm."""
    if relative and field in _RELATIVE_LABELS:
        return _RELATIVE_LABELS[field]
    name = field.replace("_", " ").capitalize()
    return _LABELS.get(field, f"{name} ({unit})" if unit else name)


def _shorten(values: NDArray, field: str) -> NDArray:
    if field == "phase":
        return np.angle(binned(np.exp(1j * values), _MOST_COLUMNS))
    values = binned(values, _MOST_COLUMNS)
    return 10 * np.log10(np.maximum(values, 1e-6)) if field == "snr" else values


def _style(field: str, values: NDArray) -> dict[str, Any]:
    if field == "phase":
        return {"cmap": "hsv", "norm": Normalize(-np.pi, np.pi)}
    if field in ("reliable", "valid"):
        return {"cmap": "Blues", "norm": Normalize(0, 1)}
    values = values[np.isfinite(values)]
    if field == "frequency":
        limit = np.percentile(abs(values), 90) if len(values) else 1.0
        return {"cmap": "coolwarm", "norm": Normalize(-limit, limit)}
    top = np.percentile(values, 99.5) if len(values) else 0.0
    return {
        "cmap": "viridis",
        "norm": Normalize(0, max(top, 10.0 * (field == "snr")) or 1),
    }


def _label_rows(ax: Axes, rows: NDArray | list[str]) -> None:
    if isinstance(rows, list):
        ticks = range(0, len(rows), -(-len(rows) // _MOST_NAMES))
        ax.set_yticks(ticks, [plain(rows[tick]) for tick in ticks], fontsize="x-small")
        ax.invert_yaxis()
    else:
        ticks = range(0, len(rows), -(-len(rows) // 10))
        ax.set_yticks(ticks, [f"{rows[tick]:.3g}" for tick in ticks])
        ax.set_ylabel("Frequency (Hz)")
