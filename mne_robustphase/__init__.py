"""EEG and MEG phase with an honest error bar, for MNE-Python."""

from importlib.metadata import version as _version

import lazy_loader as _lazy_loader

from . import _accessor

__version__ = _version("mne-robustphase")
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
_accessor.register()
