from . import model
from .flanks import BACKGROUND_DOF
from .model import phase_half_width, power_ratio, snr_for_half_width, snr_threshold
from .noise import power_law_density, power_law_noise
from .peaks import CHANCE, OVERSAMPLING, Peak, find_peaks
from .selection import count_amplitudes, look_up, selection_factors
from .smoothing import smooth_random_walk
from .spectrum import SHORTEST_SPAN
from .surround import STUDENT_FACTOR, Shapes, Surround

__all__ = [
    "BACKGROUND_DOF",
    "CHANCE",
    "OVERSAMPLING",
    "SHORTEST_SPAN",
    "STUDENT_FACTOR",
    "Peak",
    "Shapes",
    "Surround",
    "count_amplitudes",
    "find_peaks",
    "look_up",
    "model",
    "phase_half_width",
    "power_law_density",
    "power_law_noise",
    "power_ratio",
    "selection_factors",
    "smooth_random_walk",
    "snr_for_half_width",
    "snr_threshold",
]
