from ._comodulogram import Comodulogram
from ._connectivity import phase_connectivity
from ._coupling import phase_amplitude_coupling
from ._reset_table import PhaseResets
from ._resets import find_phase_resets

__all__ = [
    "Comodulogram",
    "PhaseResets",
    "find_phase_resets",
    "phase_amplitude_coupling",
    "phase_connectivity",
]
