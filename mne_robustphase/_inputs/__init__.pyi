from .annotations import onsets_from_start, spans_to_annotations
from .channels import describe_channel, name_key, pick_channels, resolve_picks
from .checks import (
    check_count,
    check_instance,
    check_memory,
    check_number,
    check_option,
    check_positive,
    check_probability,
    check_seed,
    name_some,
    warn,
)
from .chunk import Chunk
from .gaps import Span
from .marks import Marks, add_annotations, clock_time, place_marks
from .montage import electrode_positions, standard_montage
from .other_inputs import as_instance
from .recording import Recording
from .trials import Trials, check_band, check_order, read_chunk, read_trials

__all__ = [
    "Chunk",
    "Marks",
    "Recording",
    "Span",
    "Trials",
    "add_annotations",
    "as_instance",
    "check_band",
    "check_count",
    "check_instance",
    "check_memory",
    "check_number",
    "check_option",
    "check_order",
    "check_positive",
    "check_probability",
    "check_seed",
    "clock_time",
    "describe_channel",
    "electrode_positions",
    "name_key",
    "name_some",
    "onsets_from_start",
    "pick_channels",
    "place_marks",
    "read_chunk",
    "read_trials",
    "resolve_picks",
    "spans_to_annotations",
    "standard_montage",
    "warn",
]
