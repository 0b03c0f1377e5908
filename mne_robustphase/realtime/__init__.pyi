from ._forecast import Forecast
from ._forecaster import PhaseForecaster
from ._replay import TriggerReplay
from ._stream import PhaseStream
from ._trigger import PhaseTrigger

__all__ = [
    "Forecast",
    "PhaseForecaster",
    "PhaseStream",
    "PhaseTrigger",
    "TriggerReplay",
]
