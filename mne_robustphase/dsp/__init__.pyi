from .circular import half_sample_mode, wrap
from .spans import find_spans, invert_spans, merge_spans

__all__ = ["find_spans", "half_sample_mode", "invert_spans", "merge_spans", "wrap"]
