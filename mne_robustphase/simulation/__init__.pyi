from ._rhythm import RhythmTruth, simulate_rhythm
from ._spikes import simulate_spikes

__all__ = ["RhythmTruth", "simulate_rhythm", "simulate_spikes"]
