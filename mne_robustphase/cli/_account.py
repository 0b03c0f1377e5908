"""What every report says: the result, the channels used and left out, and the gaps."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib.metadata import version

from .._inputs import name_some

_SHOWN_GAPS, _LISTED_GAPS = 20, 1000
_PLAIN_STYLE = (
    "body{font-family:sans-serif;margin:2em}td,th{padding-right:2em;text-align:left}"
    ".alert{background:#fff3cd;padding:1em}"
)


@dataclass(frozen=True)
class Gap:
    """Data that were not analysed, or a join, in the words of a report."""

    start: str
    length: str
    channels: str
    cause: str


@dataclass(frozen=True)
class Account:
    """The facts that a reader needs to judge a result. All are plain text."""

    title: str
    file: str
    result: str
    warnings: list[str]
    used: list[str]
    left_out: dict[str, str]  # the reason for each channel
    gaps: list[Gap]

    def html(self) -> str:
        """Return all but the title as a fragment of a page."""
        return "".join(
            [
                paragraph(self.result),
                *(paragraph(text, "alert alert-warning") for text in self.warnings),
                "<h3>Channels</h3>",
                self._channels(),
                "<h3>Gaps</h3>",
                self._gaps(),
                paragraph(
                    f"{self.file}; mne-robustphase {version('mne-robustphase')}",
                    "small",
                ),
            ]
        )

    def page(self) -> str:
        """Return a whole page, for when nothing can be drawn."""
        title = escape(encodable(self.title))
        return (
            f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{title}'
            f"</title><style>{_PLAIN_STYLE}</style><h1>{title}</h1>{self.html()}</html>"
        )

    def left_out_in_brief(self) -> str:
        """Return the channels that were left out, and why, as one line."""
        groups = self._by_reason().items()
        return "; ".join(f"{name_some(names, 10)} ({why})" for why, names in groups)

    def _by_reason(self) -> dict[str, list[str]]:
        groups = defaultdict(list)
        for name, reason in self.left_out.items():
            groups[reason].append(name)
        return groups

    def _channels(self) -> str:
        used = paragraph(f"Used ({len(self.used)}): {', '.join(self.used)}.")
        if not self.left_out:
            return used + paragraph("None was left out.")
        rows = [(", ".join(names), why) for why, names in self._by_reason().items()]
        return used + table([f"Left out ({len(self.left_out)})", "Why"], rows)

    def _gaps(self) -> str:
        if not self.gaps:
            return paragraph("None: no pause, dropout or BAD span.")
        listed = self.gaps[:_LISTED_GAPS]
        rows = [(gap.start, gap.length, gap.channels, gap.cause) for gap in listed]
        text = (
            "The data on the two sides of a gap are analysed apart. Times are as in "
            "the exported marks."
        )
        if len(listed) < len(self.gaps):
            text += f" These are the first {len(listed)} of {len(self.gaps):,}."
        listing = table(["Start", "Length", "Channels", "Cause"], rows)
        return paragraph(text) + (
            f"<details{' open' * (len(rows) <= _SHOWN_GAPS)}>"
            f"<summary>{len(self.gaps):,} in all</summary>{listing}</details>"
        )


def encodable(text: str) -> str:
    """Replace the bytes of a file's name that are no text in any encoding."""
    return text.encode(errors="replace").decode()


def paragraph(text: str, classes: str = "") -> str:
    """Return text as HTML in which it stays text."""
    return f'<p class="{classes}">{escape(encodable(text))}</p>'


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return cells of text as an HTML table."""

    def line(cells: Sequence[str], tag: str) -> str:
        texts = (f"<{tag}>{escape(encodable(cell))}</{tag}>" for cell in cells)
        return f"<tr>{''.join(texts)}</tr>"

    body = "".join(line(row, "td") for row in rows)
    return f'<table class="table table-sm">{line(header, "th")}{body}</table>'
