"""What a command's analysis hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._inputs import Marks
from ._account import Account

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Findings:
    """The outcome for one recording.

    ``row`` goes into the summary table. ``write_page`` does all the drawing, and is
    called once the marks are exported, so that its failure costs nothing else.
    """

    row: dict[str, Any]
    marks: "Marks | pd.DataFrame"  # a table for Epochs, which no viewer shows
    write_page: Callable[[Path, Account], None]
