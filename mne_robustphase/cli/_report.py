"""A report of figures and tables, as MNE makes them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

from .._inputs import warn
from ._account import Account, encodable, paragraph, table

Drawing = tuple[str, Callable[[], Figure], str]  # title, what draws it, caption
Table = tuple[str, list[str], list[list[str]]]  # title, header, rows


def write_report(
    path: Path,
    account: Account,
    *,
    note: str,
    drawings: Sequence[Drawing],
    tables: Sequence[Table],
) -> None:
    """Write a page that needs no network. MNE escapes titles and captions itself."""
    with mne.use_log_level("warning"):
        report = mne.Report(title=encodable(account.title), image_format="png")
        report.add_html(account.html(), title="Summary", tags=("summary",))
        report.add_html(paragraph(note), title="How to read this", tags=("summary",))
        for title, draw, caption in drawings:
            try:
                report.add_figure(
                    draw(), title=title, caption=encodable(caption), tags=("figure",)
                )
            except Exception as error:  # one figure must not cost the others
                text = f'The figure "{title}" could not be drawn ({error!r}).'
                warn(text)
                report.add_html(paragraph(text), title=title, tags=("figure",))
            plt.close("all")
        for title, header, rows in tables:
            report.add_html(table(header, rows), title=title, tags=("table",))
        report.save(path, open_browser=False)
