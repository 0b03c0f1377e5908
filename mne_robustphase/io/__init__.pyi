from .annotation_formats import text_cell
from .atomic import writing
from .export import export_marks
from .hdf5 import read_hdf5, write_hdf5

__all__ = ["export_marks", "read_hdf5", "text_cell", "write_hdf5", "writing"]
