from .coupling import mean_vector, modulation_index
from .independence import (
    ENOUGH_OBSERVATIONS,
    independent_samples,
    too_few_left,
)
from .measures import Pairs, synchrony, unit_phasors
from .resets import (
    RandomCopies,
    count_shifts,
    find_shifts,
    phase_slope,
    reliable_throughout,
)
from .surrogates import Loop, compare_with_surrogates, shift_all
from .tally import Samples, Tally

__all__ = [
    "ENOUGH_OBSERVATIONS",
    "Loop",
    "Pairs",
    "RandomCopies",
    "Samples",
    "Tally",
    "compare_with_surrogates",
    "count_shifts",
    "find_shifts",
    "independent_samples",
    "mean_vector",
    "modulation_index",
    "phase_slope",
    "reliable_throughout",
    "shift_all",
    "synchrony",
    "too_few_left",
    "unit_phasors",
]
