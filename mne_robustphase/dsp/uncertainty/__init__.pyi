from . import model
from .background import (
    MIN_NEIGHBOURS,
    Neighbours,
    fit_power_law,
    frame_length,
    pool_typical,
    variance_in_band,
)
from .model import phase_half_width, power_ratio, snr_for_half_width, snr_threshold
from .noise import power_law_density, power_law_noise
from .smoothing import smooth_random_walk

__all__ = [
    "MIN_NEIGHBOURS",
    "Neighbours",
    "fit_power_law",
    "frame_length",
    "model",
    "phase_half_width",
    "pool_typical",
    "power_law_density",
    "power_law_noise",
    "power_ratio",
    "smooth_random_walk",
    "snr_for_half_width",
    "snr_threshold",
    "variance_in_band",
]
