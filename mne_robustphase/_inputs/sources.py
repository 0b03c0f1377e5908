"""The rows of MNE's source estimates, and the way back to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from .checks import check_option

_SCALAR = ("SourceEstimate", "VolSourceEstimate", "MixedSourceEstimate")
_VECTOR = (
    "VectorSourceEstimate",
    "VolVectorSourceEstimate",
    "MixedVectorSourceEstimate",
)
_KINDS = (*_SCALAR, *_VECTOR)


def source_kind(value: Any) -> str | None:
    """Return the name of MNE's class for a source estimate; None for anything else."""
    return next(
        (name for name in _KINDS if isinstance(value, getattr(mne, name))), None
    )


@dataclass(frozen=True)
class SourceLayout:
    """Which vertex, and which direction of a vector, each signal stands for."""

    kind: str
    vertices: list[list[int]]
    subject: str | None

    def __post_init__(self) -> None:
        check_option(self.kind, "The kind of source estimate", _KINDS)

    @classmethod
    def of(cls, stc: Any) -> "SourceLayout":
        """Describe a source estimate."""
        vertices = [np.asarray(part).tolist() for part in stc.vertices]
        return cls(str(source_kind(stc)), vertices, stc.subject)

    @property
    def names(self) -> list[str]:
        """A name for each signal, such as ``lh-12``, ``vol0-12`` or ``rh-7-z``."""
        spaces = [] if self.kind.startswith("Vol") else ["lh", "rh"]
        spaces += [f"vol{index}" for index in range(len(self.vertices) - len(spaces))]
        directions = ("-x", "-y", "-z") if self.kind in _VECTOR else ("",)
        return [
            f"{space}-{vertex}{direction}"
            for space, part in zip(spaces, self.vertices, strict=True)
            for vertex in part
            for direction in directions
        ]

    def to_stc(
        self, values: NDArray, ch_names: Sequence[str], tmin: float, tstep: float
    ) -> Any:
        """Return values (n_signals, n_times) of the named signals as a source estimate.

        It has the vertices that are named. A direction that is not named is NaN.
        """
        row_of = {name: row for row, name in enumerate(ch_names)}
        rows = np.array([row_of.get(name, -1) for name in self.names])
        rows = rows.reshape(-1, 3 if self.kind in _VECTOR else 1)
        present = (rows >= 0).any(axis=1)
        ends = np.cumsum([len(part) for part in self.vertices])[:-1]
        vertices = [
            np.array(part, int)[kept]
            for part, kept in zip(self.vertices, np.split(present, ends), strict=True)
        ]
        rows = rows[present] if self.kind in _VECTOR else rows[present, 0]
        data = values[rows].astype(np.result_type(values, float), copy=False)
        data[rows < 0] = np.nan
        return getattr(mne, self.kind)(data, vertices, tmin, tstep, self.subject)
