"""What a command found, and its page."""

from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

from .._inputs import Marks


@dataclass(frozen=True, eq=False)
class Findings:
    """The outcome for one recording; ``row`` goes into the summary table."""

    row: dict[str, Any]
    marks: Marks
    figures: list[tuple[str, Figure, str]]  # title, figure, caption
    tables: list[tuple[str, list[str], list[list[str]]]]  # title, header, rows
    note: str


def write_report(
    path: Path, title: str, findings: Findings, row: dict[str, Any]
) -> None:
    """Write a page that needs no network. MNE escapes titles and captions itself."""
    with mne.use_log_level("warning"):
        report = mne.Report(title=_encodable(title), image_format="png")
        summary = f"<p>{_text(row['result'])}</p><p>{_text(findings.note)}</p>"
        if row["message"]:
            summary += f'<p class="alert alert-warning">{_text(row["message"])}</p>'
        origin = f"{row['file']}; mne-robustphase {version('mne-robustphase')}"
        summary += f"<p><small>{_text(origin)}</small></p>"
        report.add_html(summary, title="Summary", tags=("summary",))
        for name, figure, caption in findings.figures:
            report.add_figure(
                figure, title=name, caption=_encodable(caption), tags=("figure",)
            )
            plt.close(figure)
        for name, header, rows in findings.tables:
            report.add_html(_table(header, rows), title=name, tags=("table",))
        report.save(path, open_browser=False)


def _encodable(text: str) -> str:
    """Replace the bytes of a file's name that are no text in any encoding."""
    return text.encode(errors="replace").decode()


def _text(text: str) -> str:
    return escape(_encodable(text))


def _table(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells)
            + "</tr>"
        )

    body = "".join(line(row, "td") for row in rows)
    return f'<table class="table table-sm">{line(header, "th")}{body}</table>'
