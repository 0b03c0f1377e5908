from .annotation_formats import table_rows, text_cell
from .atomic import writing
from .clock import to_file_time
from .export import export_marks
from .fif_outline import outline_fif
from .formats import Instance, format_of, is_recording, main_file
from .hdf5 import read_hdf5, write_hdf5
from .json_tables import table_from_json, table_from_version_1, table_to_json
from .reader import read_recording
from .recording_parts import FOLDER_FORMATS, recording_files
from .time_of_day import NO_DATE, first_sample_date, first_untimed_pause

__all__ = [
    "FOLDER_FORMATS",
    "NO_DATE",
    "Instance",
    "export_marks",
    "first_sample_date",
    "first_untimed_pause",
    "format_of",
    "is_recording",
    "main_file",
    "outline_fif",
    "read_hdf5",
    "read_recording",
    "recording_files",
    "table_from_json",
    "table_from_version_1",
    "table_rows",
    "table_to_json",
    "text_cell",
    "to_file_time",
    "write_hdf5",
    "writing",
]
