from .band import Band
from .blocks import Blocks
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
