from .band import Band, Blocks
from .ensemble import Ensemble, Roots
from .interpolation import Upsampled
from .moments import LowRateEnsemble, as_components

__all__ = [
    "Band",
    "Blocks",
    "Ensemble",
    "LowRateEnsemble",
    "Roots",
    "Upsampled",
    "as_components",
]
