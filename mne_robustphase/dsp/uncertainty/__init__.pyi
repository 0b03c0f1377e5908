from . import model
from .model import phase_half_width, power_ratio, snr_for_half_width, snr_threshold
from .noise import power_law_density, power_law_noise
from .smoothing import smooth_random_walk

__all__ = [
    "model",
    "phase_half_width",
    "power_law_density",
    "power_law_noise",
    "power_ratio",
    "smooth_random_walk",
    "snr_for_half_width",
    "snr_threshold",
]
