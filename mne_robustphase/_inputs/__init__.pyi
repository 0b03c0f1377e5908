from .annotations import onsets_from_start, spans_to_annotations
from .boundaries import FILE_ONSET, Meaning, join_samples, meaning_of, plain_label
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
from .edf_annotations import read_notes
from .edf_header import (
    EDF_SUFFIXES,
    EdfHeader,
    Signal,
    faster_channels,
    header_of,
    is_opened_for,
    read_edf_header,
)
from .gaps import Span
from .heart import beating_channels
from .labels import INTRACRANIAL, label_types, named_electrodes, sensor_type
from .marks import Marks, add_annotations, clock_time, place_marks
from .montage import (
    electrode_positions,
    match_names,
    recording_sites,
    set_standard_positions,
    standard_montage,
)
from .neuroscan_header import ANT_STARTS, NeuroscanHeader, read_neuroscan_header
from .other_inputs import as_instance
from .pauses import file_pauses, from_clock, pause_onsets, raw_pauses, to_clock
from .persyst_layout import Layout, layout_of, read_layout
from .recording import Recording
from .roles import brain_channels
from .samples import read_raw_samples
from .text import decode_text, number_repeats
from .trials import Trials, check_band, check_order, read_chunk, read_trials

__all__ = [
    "ANT_STARTS",
    "EDF_SUFFIXES",
    "FILE_ONSET",
    "INTRACRANIAL",
    "Chunk",
    "EdfHeader",
    "Layout",
    "Marks",
    "Meaning",
    "NeuroscanHeader",
    "Recording",
    "Signal",
    "Span",
    "Trials",
    "add_annotations",
    "as_instance",
    "beating_channels",
    "brain_channels",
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
    "decode_text",
    "describe_channel",
    "electrode_positions",
    "faster_channels",
    "file_pauses",
    "from_clock",
    "header_of",
    "is_opened_for",
    "join_samples",
    "label_types",
    "layout_of",
    "match_names",
    "meaning_of",
    "name_key",
    "name_some",
    "named_electrodes",
    "number_repeats",
    "onsets_from_start",
    "pause_onsets",
    "pick_channels",
    "place_marks",
    "plain_label",
    "raw_pauses",
    "read_chunk",
    "read_edf_header",
    "read_layout",
    "read_neuroscan_header",
    "read_notes",
    "read_raw_samples",
    "read_trials",
    "recording_sites",
    "resolve_picks",
    "sensor_type",
    "set_standard_positions",
    "spans_to_annotations",
    "standard_montage",
    "to_clock",
    "warn",
]
