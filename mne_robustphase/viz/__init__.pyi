from . import decoding
from .coupling import plot_comodulogram
from .decoding import plot_time_course, plot_trajectory
from .maps import Map, plot_maps
from .phase import Trace, plot_traces
from .resets import plot_resets
from .scalp import can_map_scalp, plot_scalp
from .spectrum import draw_background
from .spikes import plot_sensitivity

__all__ = [
    "Map",
    "Trace",
    "can_map_scalp",
    "decoding",
    "draw_background",
    "plot_comodulogram",
    "plot_maps",
    "plot_resets",
    "plot_scalp",
    "plot_sensitivity",
    "plot_time_course",
    "plot_traces",
    "plot_trajectory",
]
