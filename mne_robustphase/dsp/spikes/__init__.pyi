from . import congruency, transients
from .retention import Retention, weighted_sensitivity

__all__ = ["Retention", "congruency", "transients", "weighted_sensitivity"]
