from .axes import Axes
from .band_design import check_frequencies, passband
from .estimate import EstimateBase, unpack
from .fields import (
    FIELDS,
    USUAL_FIELDS,
    EpochedFields,
    Fields,
    PickedFields,
    StoredFields,
    bytes_per_sample,
)
from .gathering import gather
from .pipeline import PhasePipeline
from .prototypes import (
    Butterworth,
    Chebyshev1,
    Chebyshev2,
    Elliptic,
    Perturbation,
    Prototype,
)
from .reliability import INTERVAL_LEVEL, annotate, criterion, reliability_spans
from .rhythms import Rhythms
from .scheduling import run_all

__all__ = [
    "FIELDS",
    "INTERVAL_LEVEL",
    "USUAL_FIELDS",
    "Axes",
    "Butterworth",
    "Chebyshev1",
    "Chebyshev2",
    "Elliptic",
    "EpochedFields",
    "EstimateBase",
    "Fields",
    "Perturbation",
    "PhasePipeline",
    "PickedFields",
    "Prototype",
    "Rhythms",
    "StoredFields",
    "annotate",
    "bytes_per_sample",
    "check_frequencies",
    "criterion",
    "gather",
    "passband",
    "reliability_spans",
    "run_all",
    "unpack",
]
