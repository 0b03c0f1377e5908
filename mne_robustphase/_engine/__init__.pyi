from .axes import Axes
from .band_design import check_frequencies, passband
from .causal import forecast_recording, mask_gaps
from .causal_design import design_forecasts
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
    "design_forecasts",
    "forecast_recording",
    "gather",
    "mask_gaps",
    "passband",
    "reliability_spans",
    "run_all",
    "unpack",
]
