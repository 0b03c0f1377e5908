from . import datasets, decoding, phase, realtime, simulation, spikes, synchrony
from ._inputs.marks import add_annotations
from .io.export import export_annotations
from .phase import (
    Butterworth,
    Chebyshev1,
    Chebyshev2,
    Elliptic,
    Perturbation,
    PhaseEstimate,
    annotate_unreliable_phase,
    compute_phase,
    find_peak_frequency,
    read_phase,
)
from .spikes import annotate_spikes, phase_congruency, reduce_recording, spike_score
from .synchrony import find_phase_resets, phase_amplitude_coupling, phase_connectivity

__version__: str

__all__ = [
    "Butterworth",
    "Chebyshev1",
    "Chebyshev2",
    "Elliptic",
    "Perturbation",
    "PhaseEstimate",
    "add_annotations",
    "annotate_spikes",
    "annotate_unreliable_phase",
    "compute_phase",
    "datasets",
    "decoding",
    "export_annotations",
    "find_peak_frequency",
    "find_phase_resets",
    "phase",
    "phase_amplitude_coupling",
    "phase_congruency",
    "phase_connectivity",
    "read_phase",
    "realtime",
    "reduce_recording",
    "simulation",
    "spike_score",
    "spikes",
    "synchrony",
]
