from . import congruency, transients
from .field import FEWEST_CHANNELS, Field, measure_field
from .grid import Grid, single, unit_scale, unit_slopes
from .heartbeat import discount_beats, find_qrs
from .line_length import MEDIAN_HOP, band_slopes
from .retention import Retention, weighted_sensitivity
from .transients import THRESHOLD
from .waveform import find_peak, height_and_width, without_hum

__all__ = [
    "FEWEST_CHANNELS",
    "MEDIAN_HOP",
    "THRESHOLD",
    "Field",
    "Grid",
    "Retention",
    "band_slopes",
    "congruency",
    "discount_beats",
    "find_peak",
    "find_qrs",
    "height_and_width",
    "measure_field",
    "single",
    "transients",
    "unit_scale",
    "unit_slopes",
    "weighted_sensitivity",
    "without_hum",
]
