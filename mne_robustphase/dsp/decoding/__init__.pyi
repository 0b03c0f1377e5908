from . import distributions, embedding
from .covariance import (
    RunningMean,
    band_covariances,
    geometric_mean,
    shrink_symmetric,
    tangent_vectors,
    weighted_median,
)
from .information import competition_information
from .laplacian import laplacian_weights
from .levels import measure_levels
from .subtraction import subtract_noise_floor

__all__ = [
    "RunningMean",
    "band_covariances",
    "competition_information",
    "distributions",
    "embedding",
    "geometric_mean",
    "laplacian_weights",
    "measure_levels",
    "shrink_symmetric",
    "subtract_noise_floor",
    "tangent_vectors",
    "weighted_median",
]
