"""An estimate in a line of text, and as a table for notebooks."""

from collections import Counter
from html import escape

from .._engine import Axes
from .._inputs import name_some


def in_one_line(axes: Axes, n_members: int) -> str:
    """Return the repr."""
    n_epochs, n_channels, n_freqs, _ = axes.full_shape
    parts = [
        _count(n_channels, "channel"),
        f"{axes.freqs[0]:g} Hz" if n_freqs == 1 else f"{n_freqs} frequencies",
        _time_range(axes),
        "causal" if axes.is_causal else _count(n_members, "filter"),
    ]
    if axes.events is not None:
        parts.insert(0, _count(n_epochs, "epoch"))
    return f"<PhaseEstimate | {', '.join(parts)}>"


def as_html(axes: Axes) -> str:
    """Return the HTML repr, which computes no field."""
    names, rows = axes.info["ch_names"], {}
    if axes.events is not None:
        counts = Counter(axes.conditions)
        rows["Epochs"] = str(len(axes.events))
        rows["Conditions"] = name_some([f"{k}: {n}" for k, n in counts.items()], 10)
    if axes.metadata is not None:
        rows["Metadata"] = name_some([str(name) for name in axes.metadata.columns], 10)
    rows |= {
        "Channels": f"{len(names)} ({name_some(names)})",
        "Frequencies": name_some([f"{freq:g} Hz" for freq in axes.freqs]),
        "Bandwidths": name_some(dict.fromkeys(f"{b:g} Hz" for b in axes.bandwidths)),
        "Times": _time_range(axes),
        "Computed from": "the past alone"
        if axes.is_causal
        else "the data before and after each sample",
        "Shape of arrays": str(axes.shape),
    }
    body = "".join(
        f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>'
        for name, text in rows.items()
    )
    return f"<table><caption>PhaseEstimate</caption>{body}</table>"


def _time_range(axes: Axes) -> str:
    first, last = round(axes.tmin, 2), round(axes.tmax, 2)
    return f"{first:g} to {last:g} s at {axes.sfreq:g} Hz"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
