from .band import Band
from .blocks import Blocks, BlockSpectra, Layout
from .ensemble import Ensemble, Roots
from .gains import fade
from .interpolation import Upsampled, linear
from .moments import LowRateEnsemble, as_components

__all__ = [
    "Band",
    "BlockSpectra",
    "Blocks",
    "Ensemble",
    "Layout",
    "LowRateEnsemble",
    "Roots",
    "Upsampled",
    "as_components",
    "fade",
    "linear",
]
