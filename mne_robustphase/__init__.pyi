from . import datasets, decoding, phase, realtime, simulation, spikes, synchrony
from ._inputs.annotations import add_annotations
from .io.export import export_annotations
from .spikes import annotate_spikes, phase_congruency, reduce_recording, spike_score
