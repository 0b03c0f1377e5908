from .coherence import (
    LARGEST_SNR,
    cosine_at_observed_snr,
    expected_cosine,
    rayleigh_level,
    rayleigh_p_value,
    weighted_coherence,
)
from .locking import LockingTest, Matched, TrialSums, compare_locking, sum_trials
from .matching import band_noise, plan_matching, weaken
from .permutation import Permutations
from .regression import LEAST_TRIALS, OutcomeFit, bin_outcome, fit_outcome

__all__ = [
    "LARGEST_SNR",
    "LEAST_TRIALS",
    "LockingTest",
    "Matched",
    "OutcomeFit",
    "Permutations",
    "TrialSums",
    "band_noise",
    "bin_outcome",
    "compare_locking",
    "cosine_at_observed_snr",
    "expected_cosine",
    "fit_outcome",
    "plan_matching",
    "rayleigh_level",
    "rayleigh_p_value",
    "sum_trials",
    "weaken",
    "weighted_coherence",
]
