from .annotations import (
    onsets_from_start,
    seconds_to_spans,
    spans_to_annotations,
    spans_to_seconds,
)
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
from .derivations import (
    ELECTRODE_TYPES,
    Derivation,
    average_derivations,
    bipolar_derivations,
    electrode_labels,
    electrodes_of_pair,
    in_reading_order,
    merge_electrodes,
    without_type,
)
from .derived_raw import DerivedRaw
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
    scalp_pair,
    scalp_site,
    set_standard_positions,
    standard_montage,
)
from .neuroscan_header import ANT_STARTS, NeuroscanHeader, read_neuroscan_header
from .other_inputs import WrappedRaw, as_instance, source_layout
from .pairs import resolve_pairs
from .pauses import file_pauses, from_clock, pause_onsets, raw_pauses, to_clock
from .persyst_layout import Layout, layout_of, read_layout
from .recording import Recording
from .roles import (
    brain_channels,
    describe_left_out,
    heart_channels,
    warn_if_out_of_place,
)
from .samples import read_raw_samples
from .sources import SourceLayout
from .text import decode_text, number_repeats
from .trials import Trials, check_band, check_order, read_chunk, read_trials

__all__ = [
    "ANT_STARTS",
    "EDF_SUFFIXES",
    "ELECTRODE_TYPES",
    "FILE_ONSET",
    "INTRACRANIAL",
    "Chunk",
    "Derivation",
    "DerivedRaw",
    "EdfHeader",
    "Layout",
    "Marks",
    "Meaning",
    "NeuroscanHeader",
    "Recording",
    "Signal",
    "SourceLayout",
    "Span",
    "Trials",
    "WrappedRaw",
    "add_annotations",
    "as_instance",
    "average_derivations",
    "beating_channels",
    "bipolar_derivations",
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
    "describe_left_out",
    "electrode_labels",
    "electrode_positions",
    "electrodes_of_pair",
    "faster_channels",
    "file_pauses",
    "from_clock",
    "header_of",
    "heart_channels",
    "in_reading_order",
    "is_opened_for",
    "join_samples",
    "label_types",
    "layout_of",
    "match_names",
    "meaning_of",
    "merge_electrodes",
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
    "resolve_pairs",
    "resolve_picks",
    "scalp_pair",
    "scalp_site",
    "seconds_to_spans",
    "sensor_type",
    "set_standard_positions",
    "source_layout",
    "spans_to_annotations",
    "spans_to_seconds",
    "standard_montage",
    "to_clock",
    "warn",
    "warn_if_out_of_place",
    "without_type",
]
