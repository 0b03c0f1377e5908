from .measures import Pairs, mean_vector, modulation_index, synchrony, unit_phasors
from .resets import find_shifts
from .surrogates import Rotator, compare_with_surrogates

__all__ = [
    "Pairs",
    "Rotator",
    "compare_with_surrogates",
    "find_shifts",
    "mean_vector",
    "modulation_index",
    "synchrony",
    "unit_phasors",
]
