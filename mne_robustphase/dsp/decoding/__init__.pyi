from . import distributions, embedding
from .covariance import band_covariances, geometric_mean, tangent_vectors
from .information import competition_information
from .laplacian import laplacian_weights
from .subtraction import subtract_noise_floor

__all__ = [
    "band_covariances",
    "competition_information",
    "distributions",
    "embedding",
    "geometric_mean",
    "laplacian_weights",
    "subtract_noise_floor",
    "tangent_vectors",
]
