from .design import ForecastDesign
from .dropouts import DropoutWatch
from .filters import CausalAnalytic, MovingMean, design_analytic
from .tracker import BACKGROUND_DOF, Tracked, Tracker

__all__ = [
    "BACKGROUND_DOF",
    "CausalAnalytic",
    "DropoutWatch",
    "ForecastDesign",
    "MovingMean",
    "Tracked",
    "Tracker",
    "design_analytic",
]
