"""What the features need of an estimate."""

from __future__ import annotations

from .axes import Axes
from .fields import Fields


class EstimateBase:
    """Axes and fields, on which ``PhaseEstimate`` builds its public methods."""

    def __init__(self, axes: Axes, fields: Fields, has_members: bool = False) -> None:
        self._axes, self._fields, self._has_members = axes, fields, has_members


def unpack(est: EstimateBase) -> tuple[Axes, Fields]:
    """Return an estimate's axes and fields."""
    return est._axes, est._fields
