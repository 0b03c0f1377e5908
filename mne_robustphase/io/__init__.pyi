from .annotation_formats import text_cell
from .atomic import writing
from .clock import to_file_time
from .export import export_marks
from .fif_outline import outline_fif
from .formats import Instance, format_of, is_recording, main_file
from .hdf5 import read_hdf5, write_hdf5
from .reader import read_recording
from .recording_parts import FOLDER_FORMATS, recording_files

__all__ = [
    "FOLDER_FORMATS",
    "Instance",
    "export_marks",
    "format_of",
    "is_recording",
    "main_file",
    "outline_fif",
    "read_hdf5",
    "read_recording",
    "recording_files",
    "text_cell",
    "to_file_time",
    "write_hdf5",
    "writing",
]
